"""The source against a second OPC UA stack."""

import asyncio
import math
from uuid import uuid4

import numpy as np
import pytest

from tests.servers.node_opcua import NodeOpcua
from tests.servers.relay import Relay
from tests.waiting import until
from twin.sources.opcua import channel, items, source, subscription
from twin.sources.opcua.certificates import generate_certificate

START_S = 1_767_225_600.0


class Variable:
    """It starts at 0, and its id has quotes, as Siemens writes them."""

    def __init__(self, server, name=None, first=0, **options):
        self.name, self._server = name or f'"DB1"."{uuid4()}"', server
        server.ask("add", names=[self.name], **options)
        self.put([first, START_S])

    def put(self, *changes):
        self._server.ask("put", name=self.name, changes=changes)

    def count(self, first, last):
        self.put(*([n, START_S + n] for n in range(first, last + 1)))


def distinct(readings):
    """node-opcua repeats its present value to a resumed session. The core counts that once."""
    return list(dict.fromkeys(zip(readings.time_s.tolist(), readings.value.tolist(), strict=True)))


def counted_up_to(last):
    return [(START_S + n, n) for n in range(last + 1)]


@pytest.fixture
def each_change(monkeypatch):
    """An interval of 0 makes node-opcua report every change, so a test needs no pacing."""
    create = subscription.Subscription.create
    monkeypatch.setattr(
        subscription.Subscription, "create", lambda session, nodes, _: create(session, nodes, 0)
    )


@pytest.fixture
async def relay(node_opcua):
    async with Relay(node_opcua.port) as relay:
        yield relay


async def test_every_change_arrives_and_stopping_frees_the_session(node_opcua, listen, each_change):
    x = Variable(node_opcua)
    before = node_opcua.ask("state")["sessions"]
    ours = listen(node_opcua.port, x.name)
    await ours.hears(0)
    x.count(1, 1500)
    await ours.hears(1500)
    assert ours.readings().value.tolist() == list(range(1501))
    assert ours.readings().time_s.tolist() == [START_S + n for n in range(1501)]
    assert abs(ours.source.sampling(ours.signals[0]).clock_offset_s) < 5
    await ours.stop()
    assert node_opcua.ask("state")["sessions"] <= before


async def test_no_request_that_could_change_the_server_is_ever_sent(node_opcua, listen):
    await listen(node_opcua.port, Variable(node_opcua).name).hears(0)
    sent = {name.removesuffix("Request") for name in node_opcua.ask("state")["requests"]}
    sessions = {"GetEndpoints", "CreateSession", "ActivateSession", "CloseSession"}
    subscribing = {"CreateSubscription", "CreateMonitoredItems", "DeleteMonitoredItems"}
    subscribing |= {"DeleteSubscriptions"}
    reading = {"Read", "Browse", "BrowseNext", "Publish", "Republish"}
    assert "Publish" in sent
    assert sent <= sessions | subscribing | reading


async def test_a_silent_link_is_noticed_and_loses_nothing(
    node_opcua, relay, listen, each_change, monkeypatch
):
    monkeypatch.setattr(subscription, "ANSWER_WITHIN_S", 1.0)
    x = Variable(node_opcua)
    ours = listen(relay.port, x.name)
    await ours.hears(0)
    relay.silence()
    x.count(1, 100)
    await ours.says("does not answer")
    x.count(101, 300)
    relay.restore()
    await ours.hears(300)
    assert distinct(ours.readings()) == counted_up_to(300)


async def test_the_overflow_bit_is_an_outage(node_opcua, relay, listen, each_change, monkeypatch):
    monkeypatch.setattr(items, "QUEUE_SIZE", 10)
    x = Variable(node_opcua)
    ours = listen(relay.port, x.name)
    await ours.hears(0)
    relay.cut()
    await until(lambda: ours.source.problem)
    x.count(1, 1000)
    relay.restore()
    await ours.hears(1000)
    readings = ours.readings()
    assert distinct(readings)[-9:] == counted_up_to(1000)[-9:]
    skips = np.flatnonzero(np.diff(readings.value) > 1)
    assert not skips.size, "values went missing with no outage between them"
    assert math.inf in readings.lost_s


async def test_a_cut_is_an_outage_where_the_queue_holds_one(node_opcua, relay, listen, monkeypatch):
    monkeypatch.setattr(items, "QUEUE_SIZE", 1)
    x = Variable(node_opcua)
    ours = listen(relay.port, x.name)
    await ours.hears(0)
    relay.cut()
    await until(lambda: ours.source.problem)
    x.count(1, 5)
    relay.restore()
    await ours.hears(5)
    assert 0 < ours.readings().lost_s[1] < math.inf


async def test_what_the_server_revised_is_shown(node_opcua, listen, monkeypatch):
    monkeypatch.setattr(items, "QUEUE_SIZE", 10)
    ours = listen(node_opcua.port, Variable(node_opcua, samplingMs=100).name, sampling_ms=10)
    await ours.hears(0)
    granted = ours.source.sampling(ours.signals[0])
    assert (granted.sampling_ms, granted.queue_size) == (100, 10)


async def test_a_repeated_value_arrives_and_a_bad_one_is_an_outage(node_opcua, listen, each_change):
    x = Variable(node_opcua)
    ours = listen(node_opcua.port, x.name)
    await ours.hears(0)
    x.put([0, START_S + 1], [7, START_S + 2, "BadSensorFailure"], [3, START_S - 60])
    await ours.hears(3)
    np.testing.assert_equal(ours.readings().value, [0, 0, math.nan, 3])
    assert ours.readings().lost_s.tolist() == [0, 0, math.inf, 0]
    assert ours.readings().time_s[[1, 3]].tolist() == [START_S + 1, START_S - 60]


async def test_a_buffer_is_spread_back_from_its_stamp(node_opcua, listen):
    x = Variable(node_opcua, first=[1, 2, 3], array=True)
    ours = listen(node_opcua.port, x.name, period_s=0.25)
    await ours.hears(3)
    x.put([[4, 5, 6], START_S + 0.75])
    await ours.hears(6)
    assert ours.readings().value.tolist() == [1, 2, 3, 4, 5, 6]
    assert (ours.readings().time_s - START_S).tolist() == [-0.5, -0.25, 0, 0.25, 0.5, 0.75]


async def test_more_nodes_than_one_call_takes_are_heard_and_a_late_one_joins(
    node_opcua, listen, monkeypatch
):
    monkeypatch.setattr(source, "RETRY_NODES_EVERY_S", 0.1)
    names = [str(uuid4()) for _ in range(251)]
    node_opcua.ask("add", names=names[1:])
    node_opcua.ask("put", name=names[-1], changes=[[8, START_S]])
    ours = listen(node_opcua.port, *names)
    await ours.hears(8, -1)
    await ours.says(f"{names[0]}: the server refuses it with BadNodeIdUnknown")
    assert sum(ours.source.sampling(signal) is not None for signal in ours.signals) == 250
    Variable(node_opcua, names[0])
    await ours.hears(0)


async def test_an_encrypted_session_outlives_new_keys_and_a_cut(
    node_opcua, relay, listen, each_change, monkeypatch, tmp_path
):
    opened = []

    class BriefKeys(channel.Client):
        async def open_secure_channel(self, renew=False):
            self.secure_channel_timeout = 4000
            await super().open_secure_channel(renew)
            opened.append(renew)

    monkeypatch.setattr(channel, "Client", BriefKeys)
    node_opcua.ask("trust", hex=generate_certificate(tmp_path / "pki")[0].read_bytes().hex())
    x = Variable(node_opcua)
    pinned = {"security": "Basic256Sha256", "server_cert_file": node_opcua.certificate_file}
    ours = listen(relay.port, x.name, username="twin", password="sésame", **pinned)
    await ours.hears(0)
    await until(lambda: True in opened)
    x.count(1, 5)
    await ours.hears(5)
    assert ours.source.problem is None
    relay.cut()
    await until(lambda: ours.source.problem)
    x.count(6, 50)
    relay.restore()
    await ours.hears(50)
    assert distinct(ours.readings()) == counted_up_to(50)


async def test_a_restart_is_an_outage_and_the_moved_namespace_is_followed(tmp_path, listen):
    with NodeOpcua(tmp_path / "server") as server:
        x = Variable(server)
        ours = listen(server.port, x.name)
        await ours.hears(0)
        server.stop()
        (server.folder / "moved").touch()
        await asyncio.to_thread(server.start)
        Variable(server, x.name, first=5)
        await ours.hears(5)
        await ours.stop()
    assert 0 < ours.readings().lost_s[1] < math.inf

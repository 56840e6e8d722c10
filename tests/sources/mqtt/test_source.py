import asyncio
import contextlib
import time

import numpy as np
import pytest
from amqtt.broker import Broker as OldBroker

from tests.servers.mqtt_client import MqttClient
from tests.servers.process import free_port
from tests.servers.relay import Relay
from tests.sources.batches import undecodable
from tests.tolerance import approx
from tests.waiting import until
from twin.axis.signals.readings import Readings
from twin.broker import Broker
from twin.config.connections import MqttSettings
from twin.config.signals import Signal
from twin.errors import RunError
from twin.sources.intake import Intake
from twin.sources.mqtt.browse import heard_tags
from twin.sources.mqtt.listener import MqttListener

X = Signal("x", "position", "position", topic="mill")
X_SPEED = Signal("x", "speed", "speed", topic="mill")
Y = Signal("y", "position", "y", topic="mill")
Z = Signal("z", "position", "position", topic="lift")


class Service:
    """Takes the intake's batches as the service does, and acknowledges when told to."""

    def __init__(self, port, signals, **options):
        self.intake = Intake()
        self.source = source = MqttListener(signals, self.intake, **options)
        settings = MqttSettings(url=f"mqtt://127.0.0.1:{port}")
        self.broker = Broker(settings, "under-test", listener=source, online_topic="online")
        self.batches = []
        self.pending = []

    def readings(self, axis="x"):
        self.batches.append(self.intake.take())
        self.pending.append(self.batches[-1].acknowledge)
        return Readings.join(
            [batch.readings[axis]["position"] for batch in self.batches if axis in batch.readings]
        )

    def values(self, axis="x"):
        values = self.readings(axis).value
        return values[np.isfinite(values)].tolist()

    def commit(self):
        while self.pending:
            self.pending.pop(0)()


@contextlib.asynccontextmanager
async def serving(port, signals=(X,), **options):
    service = Service(port, signals, **options)
    async with asyncio.TaskGroup() as tasks:
        task = tasks.create_task(service.broker.run())
        chores = tasks.create_task(service.source.run(service.broker))
        await until(lambda: service.broker.connected)
        yield service
        task.cancel()
        chores.cancel()


def positions(*values):
    return [{"t": 1767225600 + value, "position": value} for value in values]


async def test_only_what_was_not_committed_comes_again(mosquitto, mqtt_client):
    async with serving(mosquitto.port) as service:
        mqtt_client.publish_all("mill", positions(1, 2))
        await until(lambda: service.values() == [1, 2])
        committed, service.pending = service.pending, []
        mqtt_client.publish_all("mill", positions(3))
        await until(lambda: service.values() == [1, 2, 3])
        service.pending = committed
        service.commit()
    mqtt_client.publish_all("mill", positions(4))
    async with serving(mosquitto.port) as service:
        await until(lambda: 4 in service.values())
        assert service.values() == [3, 4]


async def test_mqtt_5_lets_thousands_of_messages_wait_for_one_commit(mosquitto, mqtt_client):
    async with serving(mosquitto.port) as service:
        await asyncio.to_thread(mqtt_client.publish_all, "mill", positions(*range(3000)))
        await until(lambda: service.values() == list(range(3000)))


async def test_a_window_that_fills_asks_for_a_save(mosquitto, mqtt_client, monkeypatch):
    monkeypatch.setattr("twin.broker.connect.RECEIVE_MAXIMUM", 20)
    monkeypatch.setattr("twin.broker.window.RECEIVE_MAXIMUM", 20)
    async with serving(mosquitto.port) as service:
        mqtt_client.publish_all("mill", positions(*range(500)))
        while len(service.values()) <= 490:
            service.commit()
            await asyncio.wait_for(service.intake.save_wanted.wait(), 60)
            service.intake.save_wanted.clear()
        service.commit()
        await until(lambda: service.values() == list(range(500)))


@pytest.mark.filterwarnings("ignore::DeprecationWarning:amqtt")
async def test_a_3_1_1_broker_is_used_and_gets_its_acknowledgements_sooner():
    port = free_port()
    anonymous = {"amqtt.plugins.authentication.AnonymousAuthPlugin": {"allow_anonymous": True}}
    listener = {"type": "tcp", "bind": f"127.0.0.1:{port}"}
    server = OldBroker({"listeners": {"default": listener}, "plugins": anonymous})
    await server.start()
    try:
        async with serving(port) as service:
            for value in range(20):
                await service.broker.publish("mill", f'{{"position": {value}}}'.encode())
            await until(service.intake.save_wanted.is_set)
            await until(lambda: service.values() == list(range(20)))
            service.commit()
    finally:
        await server.shutdown()


async def test_an_acknowledgement_does_not_cross_connections(mosquitto, mqtt_client):
    async with Relay(mosquitto.port) as relay, serving(relay.port) as service:
        mqtt_client.publish_all("mill", positions(1))
        await until(lambda: service.values() == [1])
        stale = list(service.pending)
        relay.restore()
        await until(lambda: service.values() == [1, 1] and service.broker.connected)
        service.pending = stale
        service.commit()
    async with serving(mosquitto.port) as service:
        await until(lambda: service.values() == [1])


async def test_a_retained_reading_counts_live_but_not_when_replayed(mosquitto, mqtt_client):
    mqtt_client.publish("mill", {"position": 1}, retain=True)
    async with serving(mosquitto.port) as service:
        mqtt_client.publish("mill", {"position": 2}, retain=True)
        assert await until(service.values) == [2]


async def test_a_topic_that_left_the_config_is_acknowledged_and_ignored(mosquitto, mqtt_client):
    async with serving(mosquitto.port, [X, Z]):
        pass
    mqtt_client.publish_all("lift", positions(1))
    mqtt_client.publish_all("mill", positions(2))
    async with serving(mosquitto.port, [X]) as service:
        assert await until(service.values) == [2]
        assert not undecodable(*service.batches)
        service.commit()
    mqtt_client.publish_all("lift", positions(3))
    async with serving(mosquitto.port, [X, Z]) as service:
        assert await until(lambda: service.values("z")) == [3]


async def test_a_bad_message_counts_once_an_axis_and_is_logged_once(mosquitto, mqtt_client, caplog):
    async with serving(mosquitto.port, [X, X_SPEED, Y, Z]) as service:
        mqtt_client.publish_all("mill", [b"\xff", b"{", b"[]", *positions(1)])
        await until(lambda: service.values() == [1])
    assert undecodable(*service.batches) == {"x": 3, "y": 3}
    assert sum(len(ids) for batch in service.batches for ids in batch.receipts.values()) == 4
    assert caplog.text.count("Rejected a message on mill") == 1


async def test_a_broker_restart_shows_as_a_link_down_and_then_an_outage(mosquitto):
    async with serving(mosquitto.port) as service:
        assert not service.intake.links_down
        assert len(service.readings()) == 0
        before_s = time.time()
        mosquitto.stop()
        assert mosquitto.url in await until(lambda: service.intake.links_down.get(X))
        down_s = time.time()
        mosquitto.start()
        up_s = time.time()
        await until(lambda: not service.intake.links_down)
        (lost_s,) = service.readings().lost_s
        assert up_s - down_s <= lost_s <= time.time() - before_s
        with MqttClient(mosquitto.port) as client:
            client.publish_all("mill", positions(1))
        await until(lambda: service.values() == [1])


async def test_the_services_downtime_is_marked_before_what_the_broker_kept(mosquitto, mqtt_client):
    async with serving(mosquitto.port):
        pass
    mqtt_client.publish_all("mill", positions(1))
    async with serving(mosquitto.port, away_since_s=time.time() - 3600) as service:
        await until(service.values)
        assert service.readings().lost_s.tolist() == [approx(3600, abs=60), 0]


async def test_a_full_intake_stops_the_reading_and_loses_nothing(
    mosquitto, mqtt_client, monkeypatch
):
    monkeypatch.setattr("twin.sources.intake.CAPACITY_READINGS", 10)
    async with serving(mosquitto.port) as service:
        mqtt_client.publish_all("mill", positions(*range(100)))
        for taken in range(10, 101, 10):
            await until(lambda: service.intake.full)
            assert service.values() == list(range(taken))


async def test_overlapping_wildcards_give_each_reading_once_and_skip_our_own(
    mosquitto, mqtt_client
):
    x = Signal("x", "position", "pos", topic="plant/#")
    y = Signal("y", "position", "pos", topic="+/mill/+")
    async with serving(mosquitto.port, [x, y], own_topics="plant/twin") as service:
        mqtt_client.publish("plant/twin/x/status", {"pos": 9})
        mqtt_client.publish("plant/mill/state", "RUNNING")
        mqtt_client.publish("plant/mill/other", "9")
        mqtt_client.publish_all("plant/mill/pos", ["1", "2"])
        await until(lambda: 2 in service.values())
        assert service.values() == service.values("y") == [1, 2]
        assert not undecodable(*service.batches)


async def test_an_earlier_configs_subscription_brings_no_second_copy(mosquitto, mqtt_client):
    async with serving(mosquitto.port) as service:
        memory = service.source.memory()
    wider = Signal("x", "position", "position", topic="mill/#")
    async with serving(mosquitto.port, [wider], memory=memory) as service:
        mqtt_client.publish_all("mill", positions(1, 2))
        await until(lambda: 2 in service.values())
        assert service.values() == [1, 2]


async def test_databus_names_are_fetched_unasked_and_outlast_a_restart(mosquitto, mqtt_client):
    topic = "ie/d/j/simatic/v1/s7c1/dp/r/Mill/default"
    points = [{"topic": topic, "dataPointDefinitions": [{"name": "X_Pos", "id": "101"}]}]
    metadata = {"connections": [{"dataPoints": points}]}
    mqtt_client.publish("ie/m/j/simatic/v1/s7c1/dp", metadata, retain=True)
    signals = [Signal("x", "position", "X_Pos", topic=topic)]
    async with serving(mosquitto.port, signals) as service:
        mqtt_client.publish(topic, {"vals": [{"id": "101", "val": 1}]})
        assert await until(service.values) == [1]
        service.commit()
        memory = service.source.memory()
    mqtt_client.publish(topic, {"vals": [{"id": "101", "val": 2}]})
    async with serving(mosquitto.port, signals, memory=memory) as service:
        assert await until(service.values) == [2]


def test_a_name_that_never_comes_is_logged_once_with_the_tags_that_do(caplog):
    source = MqttListener([X], Intake())
    for _ in range(3):
        source.received("mill", b'{"t": 1, "X_Pos": 1, "drive": {"load": 2}}')
    assert caplog.text.count("only ['X_Pos', 'drive.load']") == 1
    assert not undecodable(source.intake.take())


async def test_browsing_tells_live_tags_from_retained_ones(mosquitto, mqtt_client):
    mqtt_client.publish("old/depth", "3", retain=True)
    listening = asyncio.create_task(heard_tags(MqttSettings(url=mosquitto.url), "#", 2))
    while not listening.done():
        mqtt_client.publish("mill", {"values": [{"id": "X", "v": 1.5}]})
        await asyncio.wait([listening], timeout=0.05)
    live, old = listening.result().tags
    assert (live.topic, live.name, live.value, live.retained_only) == ("mill", "X", 1.5, False)
    assert (old.name, old.value, old.rate_hz, old.retained_only) == ("depth", 3, None, True)
    assert live.rate_hz > 0


async def test_browsing_a_broker_that_is_down_is_an_error(mosquitto):
    mosquitto.stop()
    with pytest.raises(RunError, match="Connection refused"):
        await heard_tags(MqttSettings(url=mosquitto.url), "#", 600)

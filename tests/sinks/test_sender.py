import asyncio
import json
from contextlib import asynccontextmanager

from tests.offline_service import LOADED, OfflineService
from tests.servers.mosquitto import Mosquitto
from tests.servers.mqtt_client import MqttClient
from tests.waiting import until
from twin.broker import Broker, retained
from twin.config.connections import MqttSettings
from twin.service import health
from twin.service.wiring import Wiring
from twin.sinks.mqtt import MqttSink
from twin.sinks.mqtt_messages import Topics, alert_message
from twin.sinks.sender import OutboxSender
from twin.store import outbox
from twin.store.commit import Commit, write
from twin.store.outbox import OutboxMessage, Priority
from twin.store.store import Store

TOPIC = "twin/a/x/alerts/overload"

REPLY = "twin/a/x/commands/result"


@asynccontextmanager
async def running(*jobs):
    tasks = [asyncio.create_task(job.run()) for job in jobs]
    try:
        yield
    finally:
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)


def queue(store, *messages):
    queued = [OutboxMessage("mqtt", Priority.EVENT, data, topic) for topic, data in messages]
    write(store, Commit(0.0, messages=queued), 10**6)


def sending(store, url):
    broker = Broker(MqttSettings(url=url), "sender")
    return broker, OutboxSender(store, MqttSink(broker, Topics("twin/a")))


def figures(monitor):
    return {sample.name: sample.value for each in monitor.collect() for sample in each.samples}


async def test_refused_messages_are_set_aside_shown_and_retried_but_undo_no_newer_state(tmp_path):
    (tmp_path / "acl").write_text(f"topic readwrite {TOPIC}\n")
    limits = ("max_packet_size 500", f"acl_file {tmp_path / 'acl'}")
    with OfflineService(tmp_path) as offline:
        store = offline.store
        queue(store, (TOPIC, b"1"), (REPLY, b"ok"), (TOPIC, b"2" * 900), (TOPIC, b"3"))
        with Mosquitto(tmp_path / "strict", *limits) as server, MqttClient(server.port) as client:
            client.subscribe(TOPIC)
            broker, sender = sending(store, server.url)
            async with running(broker, sender):
                await until(lambda: sender.emptied.is_set() and len(client.messages) == 2)
            assert client.payloads(TOPIC) == [b"1", b"3"]
        with Mosquitto(tmp_path / "open") as server, MqttClient(server.port) as client:
            client.subscribe("twin/a/x/#")
            broker, sender = sending(store, server.url)
            monitor = health.HealthMonitor(offline.live_axes, store, senders=[sender])
            assert REPLY in monitor.health().faults[0]
            assert figures(monitor)["twin_outbox_set_aside"] == 1
            async with running(broker, sender):
                await until(lambda: sender.emptied.is_set() and client.messages)
            assert [message.payload for message in client.messages] == [b"ok"]
            assert monitor.health().faults == []


def test_a_topic_keeps_only_its_latest_refused_messages(tmp_path, monkeypatch):
    monkeypatch.setattr(outbox, "SET_ASIDE_PER_TOPIC", 1)
    with Store(tmp_path) as store:
        queue(store, (TOPIC, b"1"), (REPLY, b"2"), (REPLY, b"3"))
        for message_id, message in outbox.waiting(store, "mqtt").items():
            outbox.set_aside(store, message_id, message, "no")
        assert [each.payload for each in outbox.refused(store, "mqtt").values()] == [b"1", b"3"]
        assert store.meta("dropped_points") == 1


async def test_an_outbox_that_is_stuck_shows(tmp_path, monkeypatch):
    monkeypatch.setattr(health, "STUCK_AFTER_S", 0)
    with OfflineService(tmp_path) as offline:
        queue(offline.store, (TOPIC, b"1"))
        _, sender = sending(offline.store, "mqtt://127.0.0.1:1")
        monitor = health.HealthMonitor(offline.live_axes, offline.store, senders=[sender])
        async with running(sender):
            await until(lambda: sender.stuck_s)
            assert "outbox for mqtt has been stuck" in monitor.health().faults[0]
            assert figures(monitor)["twin_outbox_stuck_seconds"] > 0


async def test_a_start_brings_the_retained_messages_in_line_with_the_store(tmp_path, monkeypatch):
    monkeypatch.setattr(retained, "QUIET_S", 0.5)
    topics = Topics("twin/twin")
    with (
        Mosquitto(tmp_path / "broker") as server,
        MqttClient(server.port) as client,
        OfflineService(tmp_path, LOADED + f'[mqtt]\nurl = "{server.url}"') as offline,
    ):
        offline.run(2, load_n=10_000.0)
        (alert,) = offline.status().alerts
        stale = [{"state": "cleared"}, {"rule": "life_used"}, {"rule": "gone"}, {"axis": "old"}]
        for change in [*stale, {"rule": "oil_low", "state": "cleared"}]:
            client.publish(*alert_message(topics, alert.model_copy(update=change), 0), retain=True)
        client.publish(topics.status("old"), offline.status().model_dump_json(), retain=True)
        client.publish(topics.status("foreign"), "on", retain=True)
        client.subscribe("twin/twin/#")
        wiring = Wiring(offline.config, offline.store.meta)
        (sink,) = wiring.sinks()
        offline.now_s += 31
        sink.committed(offline.round())

        def published():
            live = [m for m in client.messages if not m.retain]
            return {m.topic.removeprefix("twin/twin/"): m.payload for m in live}

        async with running(wiring.mqtt[0].broker, sink):
            await until(lambda: "x/alerts/overload" in published())
        events = {k: v for k, v in published().items() if k not in ("online", "axes", "x/status")}
        assert {k: v and json.loads(v)["data"]["state"] for k, v in events.items()} == {
            "old/alerts/overload": b"",
            "old/status": b"",
            "x/alerts/gone": b"",
            "x/alerts/life_used": "cleared",
            "x/alerts/overload": "raised",
        }

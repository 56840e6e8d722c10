import json
import time
from math import inf, isnan
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st

from tests.servers.nodejs import run_script
from tests.sources.batches import undecodable
from tests.sources.mqtt.test_source import serving
from tests.waiting import until
from twin.config.connections import MqttSettings
from twin.config.signals import Signal
from twin.sources.intake import Intake
from twin.sources.mqtt.browse import heard_tags
from twin.sources.mqtt.listener import MqttListener
from twin.sources.mqtt.sparkplug import wire
from twin.sources.mqtt.sparkplug.sequence import REORDER_WAIT_S

MS = 1767225600000
DATA = "spBv1.0/Plant/DDATA/Edge/Mill"
X = Signal("x", "position", "X/Pos", topic=DATA, period_s=0.5)


def encoded(*messages):
    """Each is (kind, seq, second, metrics), and perhaps a device other than Mill."""
    payloads = [
        {"timestamp": MS + 1000 * second, "metrics": metrics}
        | ({} if seq is None else {"seq": seq})
        for _, seq, second, metrics, *_ in messages
    ]
    output = run_script(Path(__file__).with_name("sparkplug_encode.js"), json.dumps(payloads))
    topics = [
        f"spBv1.0/Plant/{kind}/Edge" + (f"/{(device or ['Mill'])[0]}" if kind[0] == "D" else "")
        for kind, _, _, _, *device in messages
    ]
    return list(zip(topics, map(bytes.fromhex, json.loads(output)), strict=True))


def session(number):
    return [{"name": "bdSeq", "type": "UInt64", "value": number}]


def x(value, type="Double", **more):
    return [{"alias": 7, "type": type, "value": value, **more}]


def births(second, value, bd_seq=1):
    named = x(value, name="X/Pos")
    return ("NBIRTH", 0, second, session(bd_seq)), ("DBIRTH", 1, second, named)


def stored(second, value):
    return x(value, timestamp=MS + 1000 * second, isHistorical=True)


def play(*messages, **options):
    source = MqttListener([X], Intake(), **options)
    source.connected()
    for topic, payload in encoded(*messages):
        source.received(topic, payload)
    return source


def taken(source):
    readings = source.intake.take().readings["x"]["position"]
    return [
        ("lost", lost_s) if isnan(value) else (time_s - MS / 1000, value)
        for time_s, value, _, lost_s, _ in readings.table.T.tolist()
    ]


@pytest.mark.parametrize("type", ["Int8", "Int16", "Int32", "Float", "String"])
def test_a_negative_value_keeps_its_sign(type):
    source = play(*births(0, 1), ("DDATA", 2, 1, x("-5" if type == "String" else -5, type)))
    assert taken(source) == [(0, 1), (1, -5)]


def test_an_integer_with_no_type_of_its_own_takes_the_births():
    birth = ("DBIRTH", 1, 0, x(1, "Int64", name="X/Pos"))
    source = play(birth)
    # Payload.metrics { alias: 7, long_value: 2**64 - 2 }
    source.received(DATA, bytes.fromhex("120d100758feffffffffffffffff01"))
    assert taken(source)[1][1] == -2


def test_a_templates_member_is_named_by_its_path():
    member = {"name": "Pos", "type": "Double", "value": 4}
    template = [{"name": "X", "type": "Template", "value": {"metrics": [member]}}]
    assert taken(play(*births(0, 1), ("DDATA", 2, 2, template))) == [(0, 1), (2, 4)]


def test_an_array_is_little_endian_and_spaced_by_the_signals_period():
    source = play(*births(0, 1))
    # The encoder has no arrays. Timestamp MS + 1000; alias 7, Int16Array, bytes of [2, -3].
    source.received(DATA, bytes.fromhex("08e8d7eab6b733 120b 1007 2017 820104 0200fdff"))
    assert taken(source) == [(0, 1), (1, 2), (1.5, -3)]


def test_null_and_bad_quality_are_outages():
    stale, good = ({"Quality": {"type": "Int32", "value": code}} for code in (500, 192))
    source = play(
        *births(0, 1),
        ("DDATA", 2, 1, x(None)),
        ("DDATA", 3, 2, x(9, properties=stale)),
        ("DDATA", 4, 3, x(2, properties=good)),
    )
    assert taken(source) == [(0, 1), ("lost", inf), ("lost", inf), (3, 2)]


def test_the_sequence_is_shared_by_the_devices_and_wraps():
    source = play(
        ("DBIRTH", 254, 0, x(1, name="X/Pos")),
        ("DDATA", 255, 1, x(99), "Lathe"),
        ("DDATA", 0, 2, x(2)),
        ("DDATA", 2, 4, x(3)),
    )
    source._sparkplug.release_held(time.time() + REORDER_WAIT_S)
    assert taken(source) == [(0, 1), (2, 2), ("lost", 1), (4, 3)]


@pytest.mark.parametrize("order", [(3, 2, 4), (4, 3, 2), (3, 3, 2, 4)])
def test_messages_that_overtake_each_other_are_no_outage(order):
    source = play(*births(0, 1), *(("DDATA", n, n, x(n)) for n in order))
    assert taken(source) == [(0, 1), (2, 2), (3, 3), (4, 4)]


def test_a_message_that_comes_again_does_not_set_the_sequence_back():
    source = play(*births(0, 1), *(("DDATA", n, n, x(n)) for n in (2, 3, 4, 2, 5)))
    assert taken(source) == [(0, 1), (2, 2), (3, 3), (4, 4), (2, 2), (5, 5)]


def test_a_message_that_waits_for_its_turn_outlasts_a_restart():
    memory = play(*births(0, 1), ("DDATA", 3, 3, x(3))).memory()
    assert taken(play(("DDATA", 4, 4, x(4)), memory=memory)) == [(3, 3), (4, 4)]


def test_a_nodes_death_covers_its_devices_unless_it_is_an_old_sessions():
    assert not play(*births(0, 1, 5), ("NDEATH", None, 1, session(4))).intake.links_down
    assert not play(*births(0, 1), ("DDEATH", 2, 1, [], "Lathe")).intake.links_down
    for death in (("NDEATH", None, 1, session(5)), ("DDEATH", 2, 1, [])):
        source = play(*births(0, 1, 5), death)
        source.connected()
        assert "offline" in source.intake.links_down[X]
        assert taken(source) == [(0, 1), ("lost", inf)]


def test_history_goes_before_the_birth_that_it_follows_and_late_history_is_passed_on():
    source = play(
        *births(0, 1),
        ("NDEATH", None, 0, session(1)),
        *births(10, 4, 2),
        ("DDATA", 2, 10, stored(0, 1) + stored(1, 2)),
        ("DDATA", 3, 10, stored(2, 3)),
        ("DDATA", 4, 11, x(5)),
        ("DDATA", 5, 11, stored(2, 3)),
    )
    history = [(0, 1), (1, 2), (2, 3)]  # the core drops what it has counted
    assert taken(source) == [(0, 1), ("lost", inf), *history, (10, 4), (11, 5), (2, 3)]
    assert not source.intake.links_down


def test_aliases_outlast_a_restart_and_an_unknown_one_is_counted(caplog):
    first = play(*births(0, 1))
    memory = first.memory()
    assert first.memory() is None
    assert taken(play(("DDATA", 9, 1, x(2)), memory=memory)) == [(1, 2)]
    assert undecodable(play(("DDATA", 9, 1, x(2))).intake.take()) == {"x": 1}
    assert "sparkplug_rebirth = true" in caplog.text


@pytest.mark.parametrize("allowed", [False, True])
async def test_a_birth_is_asked_for_once_and_only_if_allowed(mosquitto, mqtt_client, allowed):
    command = "spBv1.0/Plant/NCMD/Edge"
    messages = encoded(("DDATA", 8, 0, x(9)), ("DDATA", 9, 0, x(9)), *births(1, 1))
    mqtt_client.subscribe(command)
    async with serving(mosquitto.port, [X], sparkplug_rebirth=allowed) as service:
        for topic, payload in messages:
            mqtt_client.publish(topic, payload, qos=0)
        assert await until(service.values) == [1]
        await service.broker.publish(command, b"")
        *requests, _ = await until(lambda: b"" in (got := mqtt_client.payloads(command)) and got)
    asked = [(m.name, m.boolean_value) for each in requests for m in wire.parse(each).metrics]
    assert asked == [(b"Node Control/Rebirth", True)] * allowed


async def test_browsing_names_the_data_topic(mosquitto, mqtt_client):
    mqtt_client.publish(*encoded(*births(0, 1.5))[1], retain=True)
    tags = (await heard_tags(MqttSettings(url=mosquitto.url), "#", 2)).tags
    assert [(tag.topic, tag.name, tag.value) for tag in tags] == [(DATA, "X/Pos", 1.5)]


FIELD = st.tuples(st.sampled_from(b"\x08\x10\x18\x20\x28\x38\x50\x58\x70"), st.integers(0, 31))
METRIC = st.lists(FIELD.map(bytes), max_size=6).map(lambda f: b"\x0a\x05X/Pos" + b"".join(f))
PAYLOAD = st.binary() | METRIC.map(lambda metric: bytes([0x12, len(metric)]) + metric)
TOPIC = st.sampled_from(["DDATA/Edge/Mill", "DBIRTH/Edge/Mill", "NBIRTH/Edge", "NDEATH/Edge", ""])


@given(st.lists(st.tuples(TOPIC, PAYLOAD), max_size=5))
def test_any_bytes_leave_a_batch_and_a_memory_that_can_be_read(messages):
    source = MqttListener([X], Intake())
    for topic, payload in messages:
        source.received(f"spBv1.0/Plant/{topic}", payload)
    assert undecodable(source.intake.take())["x"] <= len(messages)
    assert MqttListener([X], Intake(), memory=source.memory()).memory() is None


def test_a_will_from_before_a_reboot_does_not_blind_the_axis():
    wills = [("NDEATH", None, 1, session(number)) for number in (1, 17, 200)]
    source = play(*births(0, 1, bd_seq=0), *wills, ("DDATA", 2, 2, x(2)))
    assert taken(source) == [(0, 1), (2, 2)]

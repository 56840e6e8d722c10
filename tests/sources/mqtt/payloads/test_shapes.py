import contextlib
import gzip
import json
from math import isnan, nan

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from twin.config.signals import Signal
from twin.sources.mqtt.payloads import Decoder, Undecodable
from twin.sources.mqtt.payloads.shapes import SHAPES

MS = 1767225600100  # 2026-01-01T00:00:00.1Z
ISO = "2026-01-01T00:00:00.1000000Z"
LATER = "2026-01-01T00:00:09Z"
READING, UNTIMED, OUTAGE = [(0.1, 120.5)], [(None, 120.5)], [(0.1, "outage")]


def decoder(*names, **options):
    return Decoder([Signal("x", "position", name) for name in names], **options)


def heard(decoder, document, topic=None):
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    return [
        (None if isnan(t) else round(t - 1767225600, 4), "outage" if i in each.outages else value)
        for each in decoder.decode(payload, nan, topic) + decoder.release()
        for i, (t, value) in enumerate(zip(each.time_s, each.values, strict=True))
    ]


def kepware(**item):
    return {"timestamp": MS + 900, "values": [{"id": "Y", "v": 1}, {"id": "X", "t": MS, **item}]}


def cc7(quality):
    item = {"Variable": "X", "Type": "LREAL", "Value": "120.5", "QualityCode": quality}
    return {"Timestamp": ISO, "DataItems": [item]}


def telegraf(**more):
    return {"fields": {"X": 120.5, **more}, "name": "opcua", "tags": {}, "timestamp": MS}


def pubsub(**field):
    message = {"Timestamp": LATER, "Payload": {"X": {"SourceTimestamp": ISO, **field}}}
    return {"MessageType": "ua-data", "Messages": [message]}


def ignition(quality, name="X"):
    return {"name": name, "value": 120.5, "timestamp": MS, "qualityCode": quality}


def metadata(**names_by_topic):
    points = [
        {"topic": topic, "dataPointDefinitions": [{"name": name, "id": "101"}]}
        for topic, name in names_by_topic.items()
    ]
    return {"connections": [{"dataPoints": [each]} for each in points]}


def databus(qc=3):
    return {"vals": [{"id": "101", "val": 120.5, "ts": ISO, "qc": qc}]}


GOOD = [
    *({key: MS, "X": "120.5"} for key in ("t", "Time", "TIMESTAMP", "ts", "timestamp_ms")),
    kepware(v=120.5, q=True),
    kepware(v=120.5),
    cc7("GOOD"),
    telegraf(),
    {"metrics": [telegraf(Quality="The operation succeeded. StatusGood (0x0)")]},
    pubsub(Value=120.5),
    [pubsub(Value={"Type": 11, "Body": 120.5})],
    gzip.compress(json.dumps(pubsub(Value=120.5)).encode()),
    {"X": {"Value": 120.5, "SourceTimestamp": ISO}},
    {"value": 120.5, "timestamp_ms": MS},
    {"WagoProtocol": "1.5.0", "TagData": [{"Time": ISO, "Values": {"X": 120.5}}]},
    ignition(192),
    b"\xef\xbb\xbf" + json.dumps({"t": MS, "X": 120.5}).encode() + b"\0\0",
]


@pytest.mark.parametrize("document", GOOD)
def test_each_shape_gives_its_value_at_its_own_time_and_lists_it(document):
    assert heard(decoder("X"), document) == READING
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    assert ("X", [120.5]) in decoder().tags(payload, "mill/X")


@pytest.mark.parametrize(
    "document",
    [
        kepware(v=0, q=False),
        cc7("BAD"),
        telegraf(Quality="StatusBadNoCommunication (0x80310000)"),
        pubsub(StatusCode={"Symbol": "BadNoCommunication", "Code": 0x80310000}),
        pubsub(Value=1, StatusCode=0x40000000),
        ignition(0),
        ignition(-2147483136),
    ],
)
def test_bad_quality_is_an_outage_at_its_time(document):
    assert heard(decoder("X"), document) == OUTAGE


@pytest.mark.parametrize(
    "document",
    [
        {"Timestamp": "2026-01-01T00:00:00.100", "Values": {"stX": {"fPos": 120.5}}},
        {"stX": {"ts": MS, "fPos": 120.5}},
        {"values": [{"id": "stX.fPos", "v": 120.5, "t": MS}]},
    ],
)
def test_a_dotted_name_reaches_into_groups(document):
    assert heard(decoder("stX.fPos"), document) == READING


def test_a_tag_may_repeat_and_may_be_an_array():
    items = [{"id": "X", "v": [1, 2], "t": MS}, {"id": "X", "v": 3, "t": MS + 200}]
    found = heard(decoder("X"), {"period_ms": 100, "values": items})
    assert found == [(0.1, 1), (0.2, 2), (0.3, 3)]


@pytest.mark.parametrize(
    "document",
    [{"Y": 1}, {"Messages": [{"MessageType": "ua-keepalive"}]}, ignition(192, "Y"), {"vals": []}],
)
def test_other_tags_are_no_rejection(document):
    assert heard(decoder("X"), document) == []


@pytest.mark.parametrize("payload", [b"120.5", b'"120.5"', b"+120.5\r\n"])
def test_a_bare_number_needs_no_name_except_under_a_wildcard(payload):
    assert heard(decoder("X"), payload, "mill/any") == UNTIMED
    assert heard(decoder("X", wildcard=True), payload, "mill/X") == UNTIMED
    assert heard(decoder("X", wildcard=True), payload, "mill/Y") == []


def test_a_signal_with_no_name_takes_one_named_tag_but_never_two():
    unnamed = decoder("position")
    assert heard(unnamed, ignition(192)) == READING
    with pytest.raises(Undecodable, match="several tags"):
        heard(unnamed, ignition(192, "Y"))


def test_databus_ids_are_named_by_their_connections_metadata():
    siemens = decoder("X")
    with pytest.raises(Undecodable, match="metadata"):
        heard(siemens, databus())
    assert heard(siemens, metadata(mill="X")) == []
    assert heard(siemens, databus()) + heard(siemens, databus(qc=0)) == READING + OUTAGE
    heard(siemens, metadata(mill="X", lathe="Y"))
    assert (heard(siemens, databus(), "mill"), heard(siemens, databus(), "lathe")) == (READING, [])
    with pytest.raises(Undecodable, match="one name"):
        heard(siemens, databus())


WORDS = "X t id v q qc val value Value name Variable Status StatusCode Code Quality period_ms"
KEYS = st.sampled_from([*SHAPES, *WORDS.split(), "connections", "dataPoints"])
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=4) | KEYS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(KEYS, inner, max_size=4),
    max_leaves=12,
)


@settings(max_examples=300)
@given(st.binary() | JSON.map(lambda each: json.dumps(each).encode()), st.booleans())
def test_any_bytes_and_any_json_give_samples_or_a_rejection(payload, packed):
    payload = gzip.compress(payload) if packed else payload
    for each in (decoder("X"), decoder("X.value", "Value")):
        with contextlib.suppress(Undecodable):
            for samples in each.decode(payload, nan, "mill") + each.release():
                assert len(samples.time_s) == len(samples.values)
                assert all(type(number) is float for number in samples.time_s + samples.values)
            assert all(values for _, values in each.tags(payload))

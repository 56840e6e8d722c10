"""Tags anywhere in a document, elements of arrays, and hexadecimal text."""

import json
from math import isnan, nan

import pytest

from tests.sources.mqtt.payloads.test_shapes import ISO, MS, OUTAGE, READING, decoder, heard
from twin.config.signals import Signal
from twin.sources.mqtt.payloads import Decoder, Undecodable

PDIN = "/iolinkmaster/port[1]/iolinkdevice/pdin"


def litmus(name, value=120.5, **more):
    fields = {"deviceName": "plc", "tagName": name, "success": True, "timestamp": MS}
    return fields | {"value": value} | more


def mtconnect(value):
    items = [{"name": "X", "dataItemId": "xp", "value": value, "timestamp": ISO}]
    device = {"name": "mill", "ComponentStream": [{"Samples": {"Position": items}}]}
    return {"MTConnectStreams": {"Streams": {"DeviceStream": [device]}}}


def ifm(**reply):
    return {"code": "event", "ts": MS, "data": {"payload": {PDIN: reply}}}


def listed(name_key, value_key):
    items = [{name_key: "Y", value_key: 7}, {name_key: "X", value_key: 120.5, "unit": "mm"}]
    return {"ts": ISO, "a": {"d": items}}


def signal(name="X", **keys):
    return Decoder([Signal("x", "position", name, **keys)])


def problem(reader, document):
    samples = (reader.decode(json.dumps(document).encode(), nan) + reader.release())[0]
    assert all(map(isnan, samples.values))
    return samples.problem


GOOD = [
    {"d": [{"tag": "X", "value": 120.5}], "ts": ISO},
    {"timestamp": MS, "node": "plc", "group": "g", "tags": [{"name": "X", "value": 120.5}]},
    {"timestamp": MS, "values": {"X": 120.5}, "errors": {"Y": 3002}},
    {"Mill": [{"ts": MS, "values": {"X": 120.5}}]},
    {"X": [{"ts": MS, "value": 120.5}]},
    {"rows": [{"ts": MS, "X": 120.5}]},
    mtconnect(120.5),
    litmus("X"),
    [litmus("Y", 7), litmus("X")],
    {"data": litmus("X")},
    {"point_name": "X", "v": 120.5, "t": MS},
    *(listed(*keys) for keys in [("n", "v"), ("TagID", "Reading"), ("kennung", "wert")]),
]


@pytest.mark.parametrize("document", GOOD)
def test_a_tag_is_found_once_and_only_by_its_name(document):
    assert heard(decoder("X"), document, "plant/Z") == READING
    assert heard(decoder("Z"), document, "plant/Z") == []
    assert ("X", [120.5]) in decoder().tags(json.dumps(document).encode())


@pytest.mark.parametrize(
    "document",
    [
        {"timestamp": MS, "values": {}, "errors": {"X": 3002}},
        {"timestamp": MS, "tags": [{"name": "X", "error": 2014}]},
        litmus("X", success=False),
        {"tagName": "X", "success": False, "timestamp": MS},
        mtconnect("UNAVAILABLE"),
    ],
)
def test_a_failed_read_is_an_outage_and_is_not_listed(document):
    assert heard(decoder("X"), document) == OUTAGE
    assert decoder().tags(json.dumps(document).encode()) == []


@pytest.mark.parametrize("name", ["X", "position"])
@pytest.mark.parametrize("key", ["tagName", "id", "kennung"])
def test_the_next_tag_on_the_topic_is_not_ours(name, key):
    reader = decoder(name)
    assert heard(reader, {key: name, "value": 120.5, "t": MS}) == READING
    assert heard(reader, {key: "Y", "value": 7, "t": MS}) == []


def test_the_name_value_does_not_mix_tags():
    reader = decoder("value")
    assert heard(reader, litmus("X")) == READING
    with pytest.raises(Undecodable, match="several tags"):
        heard(reader, litmus("Y"))


def test_one_name_on_two_devices_needs_the_device():
    both = {name: [{"ts": MS, "values": {"X": x}}] for name, x in (("Mill", 120.5), ("Saw", 7))}
    assert heard(decoder("Mill.X"), both) == READING
    assert "['Mill.X', 'Saw.X']" in problem(decoder("X"), both)
    assert heard(decoder("plc.X"), litmus("X")) == READING
    assert heard(decoder("saw.X"), litmus("X")) == []


def test_index_takes_one_element_of_a_vector_or_of_each():
    assert heard(signal(index=1), {"t": MS, "X": [9, 120.5, -50]}) == READING
    rows = {"t": MS, "period_ms": 100, "X": [[9, 1], [9, 2]]}
    assert heard(signal(index=1), rows) == [(0.1, 1), (0.2, 2)]
    assert "has 2 elements" in problem(signal(index=2), {"X": [1, 2]})
    assert "no array" in problem(signal(index=0), {"X": 1})


@pytest.mark.parametrize("name", [PDIN, f"data.payload.{PDIN}", f"data.payload.{PDIN}.data"])
def test_io_link_process_data_is_hexadecimal(name):
    assert heard(signal(name, encoding="hex"), ifm(code=200, data="0190")) == [(0.1, 400)]
    assert heard(signal(name, encoding="hex"), ifm(code=503)) == OUTAGE
    assert "encoding" in problem(signal(name), ifm(code=200, data="0190"))


@pytest.mark.parametrize("text", ["0190", "1234", "12E4", "ff", "0x10"])
def test_bare_hexadecimal_text_is_never_read_as_json(text):
    assert heard(signal(encoding="hex"), text.encode()) == [(None, int(text, 16))]

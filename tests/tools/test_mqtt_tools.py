"""The lines of `twin browse` work, and `twin check --live` judges as the service counts."""

import asyncio
import json
import time
from datetime import UTC, datetime, timedelta

from tests.rig import THK, config_of
from tests.sources.mqtt.payloads.test_named_tags import GOOD, ifm, litmus
from tests.tolerance import approx
from twin.sources.mqtt.payloads import Decoder
from twin.tools.browse import browse
from twin.tools.live_check import check_live


async def while_sending(work, client, messages):
    task, count = asyncio.create_task(work), 0
    while not task.done():
        for topic, message in messages(count).items():
            client.publish(topic, message, qos=0)
        count += 1
        await asyncio.wait([task], timeout=0.03)
    return task.result()


def config_with(line, mosquitto):
    return config_of(f'{THK}{line}\n[mqtt]\nurl = "{mosquitto.url}"\n')


async def test_each_pasted_line_reads_the_value_that_was_shown(mosquitto, mqtt_client):
    two = {name: [{"values": {"X": x}}] for name, x in (("Mill", 1), ("Saw", 7))}
    documents = [*GOOD, two, {"X": [120.5, 900, -50]}, ifm(code=200, data="0190")]
    sent = {f"shape/{number}": document for number, document in enumerate(documents)}
    work = browse(mosquitto.url, None, topic="#", match=None, seconds=0.7)
    found = (await while_sending(work, mqtt_client, lambda _: sent)).signals
    assert {each.topic for each in found} == set(sent)
    assert {each.value for each in found} == {1, 7, 120.5, 900, -50, 400}
    for each in found:
        keys = each.line.partition(" = ")[2].replace('"?"', '"mm"')
        signals = config_with(f"signals.position = {keys}", mosquitto).own_signals
        decoder, payload = Decoder(signals), json.dumps(sent[each.topic]).encode()
        (samples,) = decoder.decode(payload, 0, each.topic) + decoder.release()
        assert samples.values == [each.value]


async def test_the_check_fails_what_the_service_does_not_count(mosquitto, mqtt_client):
    cases = {
        "good": ('name = "X", topic = "a", unit = "mm"', None),
        "range": ('name = "X", topic = "a", unit = "mm", max = -1', "min and max"),
        "jumps": ('name = "X", topic = "a", unit = "m", scale = 10', "too fast"),
        "missing": ('name = "Z", topic = "a", unit = "mm"', 'These tags came: "X", "Y"'),
        "index": ('name = "X", topic = "a", unit = "mm", index = 0', "no array"),
        "mixed": ('topic = "b", unit = "mm"', "several tags"),
    }
    text = "".join(
        THK.replace("axes.x", f"axes.{axis}") + f"signals.position = {{ {keys} }}\n"
        for axis, (keys, _) in cases.items()
    )
    config = config_of(f'{text}[mqtt]\nurl = "{mosquitto.url}"\n')

    def messages(count):
        return {"a": {"t": time.time(), "X": count, "Y": 1}, "b": litmus("XY"[count % 2])}

    check = await while_sending(check_live(config, 1.5), mqtt_client, messages)
    for axis, (_, words) in cases.items():
        fault = check.axes[axis].signals["position"].fault
        assert words in (fault or "") if words else fault is None, (axis, fault)
    assert not check.ok


def two_parked_axes(count):
    axis, x, now_s = "XY"[count % 2], (120, 340)[count % 2], time.time()
    return {
        "flat": {"ts": now_s, "axis": axis, "position": x},
        "odd": {"ts": now_s, "kanal": 1 + count % 2, "position": x},
        "list": {"ts": now_s, "axes": [{"position": 120}, {"position": 340}]},
        "lines": f"motion,unit={axis} position={x} {round(now_s * 1e9)}",
    }


async def test_browse_gives_each_of_two_axes_a_line_that_the_check_passes(mosquitto, mqtt_client):
    work = browse(mosquitto.url, None, topic="#", match=None, seconds=1)
    listing = await while_sending(
        work, mqtt_client, lambda n: two_parked_axes(n) | {"raw": b"\xff"}
    )
    assert "not JSON" in listing.unread["raw"]
    assert sorted((each.topic, each.value) for each in listing.signals) == [
        (topic, x) for topic in sorted(two_parked_axes(0)) for x in (120, 340)
    ]
    assert {each.time_from for each in listing.signals} == {'"ts" in s', '"timestamp" in ns'}

    lines = [each.line for each in listing.signals]
    lines += [f'position = {{ unit = "mm", topic = "{topic}" }}' for topic in two_parked_axes(0)]
    text = "".join(
        THK.replace("axes.x", f"axes.a{n}") + f"signals.{x}\n" for n, x in enumerate(lines)
    )
    config = config_of(f'{text}[mqtt]\nurl = "{mosquitto.url}"\n')
    check = await while_sending(check_live(config, 1.5), mqtt_client, two_parked_axes)
    checked = [axis.signals["position"] for axis in check.axes.values()]
    for found, chosen in zip(listing.signals, checked, strict=False):
        assert (chosen.fault, chosen.time_from) == (None, found.time_from)
        assert (chosen.least, chosen.most) == approx((found.value, found.value))
    remedies = ('"axis" is "', '"kanal" is ', "axes.0.position", '"tags.unit" is "')
    for mixed, remedy in zip(checked[8:], remedies, strict=True):
        assert remedy in mixed.fault


async def test_the_check_advises_a_time_zone_only_where_that_helps(mosquitto, mqtt_client):
    def messages(count):
        ahead = datetime.now(UTC) + timedelta(hours=10)
        stamps = {"local": ahead.replace(tzinfo=None).isoformat(), "utc": ahead.isoformat()}
        return {topic: {"ts": stamp, "position": count} for topic, stamp in stamps.items()}

    text = "".join(
        THK.replace("axes.x", f"axes.{topic}")
        + f'signals.position = {{ unit = "mm", topic = "{topic}" }}\n'
        for topic in messages(0)
    )
    config = config_of(f'{text}[mqtt]\nurl = "{mosquitto.url}"\n')
    check = await while_sending(check_live(config, 1), mqtt_client, messages)
    local, utc = (axis.signals["position"] for axis in check.axes.values())
    assert utc.clock_offset_s == approx(36_000, abs=5)
    assert "service.timezone" in " ".join(local.hints)
    assert "service.timezone" not in " ".join(utc.hints)
    assert "10 h ahead" in " ".join(utc.hints)

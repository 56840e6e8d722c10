"""The decoder checks its guesses of time, owner and quality, message by message."""

import json
import math

import numpy as np
import pytest

from tests.tolerance import approx
from twin.config.signals import Signal
from twin.sources.mqtt.payloads import Decoder, Undecodable

NOW_S = 1_797_000_000.0


def played(messages, every_s=0.05, **keys):
    """The decoder, its signal, and the times and values. NaN marks an outage or a rejection."""
    signal = Signal("x", keys.pop("key", "position"), keys.pop("name", "X"), si_gain=1e-3, **keys)
    decoder, found = Decoder([signal]), []
    for number, message in enumerate(messages):
        payload = message if isinstance(message, bytes) else json.dumps(message).encode()
        found += decoder.decode(payload, NOW_S + number * every_s)
    found += decoder.release()
    time_s, values = ([each for s in found for each in getattr(s, k)] for k in ("time_s", "values"))
    return decoder, signal, np.array(time_s), np.array(values)


def test_a_date_is_believed_at_once_also_in_a_late_burst():
    decoder = Decoder([Signal("x", "position", "X")])
    for number in range(3):
        sent_s = NOW_S - 86_400 + number
        (samples,) = decoder.decode(json.dumps({"ts": sent_s, "X": 1}).encode(), NOW_S)
        assert samples.time_s == [sent_s]


def test_an_uptime_of_the_size_of_a_date_is_found_out():
    """20 days in ms. As seconds, that is a date in 2024."""
    messages = [{"time": 1_728_000_000 + 50 * n, "X": n} for n in range(80)]
    decoder, signal, time_s, _ = played(messages)
    assert np.diff(time_s) == approx([0.05] * 79, rel=1e-4)
    assert decoder.times[signal].taken.words == '"time" in ms'


@pytest.mark.parametrize(
    ("stamps", "every_s", "why"),
    [
        ([0.8 + math.sin(n) for n in range(150)], 0.05, "does not rise"),
        ([7 * n for n in range(150)], 0.05, "in which unit"),
        ([86_400_000 + 50 * n for n in range(150)], 1e-4, "in which unit"),
    ],
    ids=["a torque", "a counter", "an uptime in one burst"],
)
def test_a_number_that_proves_nothing_gives_way_to_the_arrival(stamps, every_s, why):
    decoder, signal, time_s, values = played([{"t": t, "X": 1} for t in stamps], every_s)
    assert np.isnan(time_s).all()
    assert len(values) == 150
    assert why in decoder.times[signal].doubt


def test_a_slow_clock_that_proves_itself_later_goes_on_from_the_arrivals():
    decoder, signal, time_s, _ = played([{"ts": 10_000 * n, "X": n} for n in range(1, 9)], 10)
    assert np.isnan(time_s[0])
    assert time_s[-2:] == approx([NOW_S + 60, NOW_S + 70], abs=1e-3, rel=0)
    assert decoder.times[signal].doubt is None


def test_a_date_that_freezes_gives_way_to_one_that_runs():
    messages = [{"ts": NOW_S + n / 20, "d": {"time": NOW_S, "X": n}} for n in range(200)]
    time_s = played(messages, name="d.X")[2]
    assert time_s[-1] == NOW_S + 199 / 20


def test_time_from_and_time_unit_need_no_proof():
    messages = [{"t": NOW_S, "up": {"ticks": 500 * n}, "X": n} for n in range(3)]
    assert played(messages, 0, time_from="up.ticks", time_unit="ms")[2].tolist() == [0, 0.5, 1]
    assert np.isnan(played(messages, time_from="arrival")[2]).all()
    assert np.isnan(played(messages, time_from="no.such", time_unit="s")[3]).all()


@pytest.mark.parametrize(
    ("key", "good", "bad"),
    [
        ("quality", "good", "bad"),
        ("Quality", 192, 0),
        ("X_q", True, False),
        ("status", "Good", "Bad_NoCommunication"),
        ("StatusCode", 0, 0x80310000),
        ("valid", 1, 0),
        ("quality", {"X": "GOOD", "Y": "BAD"}, {"X": "STALE", "Y": "GOOD"}),
    ],
)
def test_a_bad_quality_beside_a_value_is_an_outage(key, good, bad):
    messages = [{"t": NOW_S + n, "X": 5, key: each} for n, each in enumerate([good, bad, good])]
    np.testing.assert_equal(played(messages)[3], [5, np.nan, 5])


@pytest.mark.parametrize(
    ("key", "values"),
    [
        ("q", [0.5, 0, 7]),
        ("quality", [98, 0, 64]),
        ("status", ["run", "error", False]),
        ("good", [3, 0, 1]),
        ("Y_quality", ["bad"] * 3),
    ],
)
def test_another_meaning_of_such_a_key_is_no_outage(key, values):
    messages = [{"t": NOW_S + n, "X": 5, key: each} for n, each in enumerate(values)]
    assert played(messages)[3].tolist() == [5, 5, 5]


def test_a_gateway_that_is_replaced_or_sends_its_store_is_still_one_axis():
    replaced = [{"t": NOW_S + n, "X": 9 * n, "device": "AB"[n > 20]} for n in range(40)]
    assert not np.isnan(played(replaced, 1)[3]).any()
    stored = [
        {"t": NOW_S + n / 20 - 600 * (n % 2), "X": 500 * (n % 2), "origin": ["live", "disk"][n % 2]}
        for n in range(40)
    ]
    assert not np.isnan(played(stored)[3]).any()


def test_two_speeds_are_told_from_one_that_follows_its_state():
    two = [{"t": NOW_S + n / 20, "X": 400 * (n % 2), "kanal": "ab"[n % 2]} for n in range(40)]
    assert np.isnan(played(two, key="speed")[3][1:]).all()
    assert played(two, key="speed", where=())[3].sum() == 20 * 400
    one = [each | {"t": NOW_S + 3 * n} for n, each in enumerate(two)]
    assert played(one, 3, key="speed")[3].sum() == 20 * 400


def test_a_number_in_a_path_is_a_place_in_a_list_or_a_key():
    for message in ({"a": [{"X": 1}, {"X": 2}]}, {"a": {"1": {"X": 2}}}, {"a.1.X": 2}):
        assert played([message], name="a.1.X")[3].tolist() == [2]
    assert played([[{"X": 1}, {"X": 2}]], name="1.X")[3].tolist() == [2]


def test_line_protocol_is_read_with_its_tags_and_its_time():
    lines = (
        b"# a comment\n"
        b'motion,axis=X\\ 1,host=gw X=1.5,n=3i,on=t,note="a, b=\\"c\\"" 1797000000250000000\n'
        b"motion,axis=Y X=7i 1797000000250000000\r\n"
    )
    _, _, time_s, values = played([lines], where=(("axis", "X 1"),))
    assert (time_s.tolist(), values.tolist()) == ([approx(NOW_S + 0.25, abs=1e-6, rel=0)], [1.5])
    assert played([lines], where=(("tags.axis", "Y"),))[3].tolist() == [7]
    with pytest.raises(Undecodable, match="nor line protocol"):
        played([lines + b"motion X=\n"])


def timed(arrivals, **keys):
    """The times of the values in these messages, each with the seconds at which it arrives."""
    signal = Signal("x", "position", "X", si_gain=1e-3, **keys)
    decoder, found = Decoder([signal]), []
    for at_s, message in arrivals:
        found += decoder.release(NOW_S + at_s)
        found += decoder.decode(json.dumps(message).encode(), NOW_S + at_s)
    time_s = [each for samples in found + decoder.release() for each in samples.time_s]
    return np.array(time_s), decoder.times[signal].doubt


@pytest.mark.parametrize("waiting", [30, 160, 3000])
@pytest.mark.parametrize(("per_s", "key"), [(1, "t"), (1, "time"), (1000, "ts")])
def test_an_uptime_is_proven_after_a_brokers_backlog(waiting, per_s, key):
    at_s = [n * 1e-4 if n < waiting else (n - waiting + 1) / 10 for n in range(waiting + 100)]
    counts = [(700 + n) * per_s / 10 for n in range(waiting + 100)]
    time_s, doubt = timed((s, {key: count, "X": 1}) for s, count in zip(at_s, counts, strict=True))
    assert doubt is None
    assert np.diff(time_s) == approx([0.1] * (waiting + 99), rel=1e-4)


def test_an_uptime_is_proven_at_a_thousand_messages_a_second():
    time_s, _ = timed((n / 1000, {"time": 86_400_000 + n, "X": 1}) for n in range(3000))
    assert np.diff(time_s) == approx([0.001] * 2999, rel=1e-4)


@pytest.mark.parametrize("in_one_message", [True, False])
def test_seconds_in_bursts_are_kept_after_a_lone_first_sample(in_one_message):
    arrivals = [(0, {"t": 0.0, "X": 0})]
    for burst in range(6):
        samples = [{"t": 8 * burst + n / 10, "X": n} for n in range(1, 81)]
        messages = [{"samples": samples}] if in_one_message else samples
        arrivals += [(8 * burst + 8 + n * 1e-4, each) for n, each in enumerate(messages)]
    time_s, doubt = timed(arrivals)
    assert doubt is None
    assert time_s[2:] - NOW_S == approx(np.arange(2, 481) / 10, abs=0.02, rel=0)


def test_offsets_that_start_again_in_each_message_are_no_clock():
    samples = [{"t": 100 * n, "X": n} for n in range(20)]
    time_s, _ = timed((2 * n, {"timestamp": NOW_S + 2 * n, "samples": samples}) for n in range(9))
    assert set(time_s) == {NOW_S + 2 * n for n in range(9)}


def test_a_mistyped_time_from_does_not_take_the_time_of_another_signal():
    signals = [Signal("x", "position", "X"), Signal("x", "speed", "V", time_from="tstamp")]
    decoder = Decoder(signals)
    found = decoder.decode(json.dumps({"ts": NOW_S, "X": 1, "V": 2}).encode(), NOW_S)
    _, speed = found + decoder.release()
    assert "no time at its time_from" in speed.problem


def test_where_finds_its_axis_among_groups_of_any_name():
    message = {"ts": NOW_S, "a": {"axis": "02", "X": 5}, "b": {"axis": "01", "X": 7}}
    assert played([message], where=(("axis", "1"),))[3].tolist() == [7]


def test_lines_are_chosen_by_their_tag_since_their_order_may_change():
    lines = [
        f"m,drv=A X=1 {NOW_S + n:.0f}\nm,drv=B X=90 {NOW_S + n:.0f}".encode() for n in range(9)
    ]
    decoder, signal, _, _ = played(lines, 1)
    assert decoder.choices(signal).keys == [{"where": {"tags.drv": name}} for name in "AB"]

import gzip
import json
from datetime import timedelta, timezone
from math import nan

import pytest
from hypothesis import example, given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from twin.config.signals import Signal
from twin.sources.mqtt.payloads import Decoder, Undecodable

NEW_YEAR_S = 1767225600  # 2026-01-01T00:00:00Z: 20,454 days of 86,400 s
ARRIVED_S = NEW_YEAR_S + 100.0
POSITION = Signal("x", "position", "position")
LOAD = Signal("x", "load", "load")


def decode(document, signals=(POSITION, LOAD), **options):
    payload = document if isinstance(document, bytes) else json.dumps(document).encode()
    decoder = Decoder(signals, **options)
    return decoder.decode(payload, ARRIVED_S) + decoder.release()


def assert_times(samples, after_new_year_s):
    assert_allclose([t - NEW_YEAR_S for t in samples.time_s], after_new_year_s, atol=1e-6, rtol=0)


@pytest.mark.parametrize(
    "stamp",
    [
        1767225600.25,
        1767225600250,
        1767225600250000,
        1767225600250000000,
        "1767225600250",
        "2026-01-01T00:00:00.25",
        "2026-01-01T00:00:00.2500000Z",
        "2026-01-01 08:00:00.25+08:00",
    ],
)
def test_every_spelling_of_a_time_gives_the_same_instant(stamp):
    for document in ({"t": stamp, "position": 120}, {"t": [stamp], "position": [120]}):
        (samples,) = decode(document)
        assert_times(samples, [0.25])
        assert samples.values == [120]


def test_a_time_with_no_zone_is_in_the_given_one():
    zone = timezone(timedelta(hours=1))
    assert_times(decode({"t": "2026-01-01T01:00:00", "position": 1}, zone=zone)[0], [0])


def test_a_list_of_times_serves_every_signal():
    position, load = decode({"t": [NEW_YEAR_S, NEW_YEAR_S + 1], "position": [1, 2], "load": [3, 4]})
    assert (position.values, load.values) == ([1, 2], [3, 4])
    assert_times(load, [0, 1])


def test_an_array_starts_at_its_time_and_the_payloads_period_wins():
    signal = Signal("x", "position", "position", period_s=0.5)
    document = {"t": NEW_YEAR_S, "position": [1, 2, 3]}
    assert_times(decode(document, [signal])[0], [0, 0.5, 1])
    assert_times(decode(document | {"period_ms": 1}, [signal])[0], [0, 0.001, 0.002])


def test_with_no_time_an_array_ends_at_its_arrival_and_one_value_has_none():
    position, load = decode({"period_ms": 500, "position": [1, 2, 3], "load": 4})
    assert_times(position, [99, 99.5, 100])
    assert_times(load, [nan])


@pytest.mark.parametrize("bad", ["null", '"n/a"', "true", "NaN", "[1]", "{}", "9" * 400])
def test_a_bad_value_costs_only_itself(bad):
    position, load = decode(f'{{"period_ms": 1, "position": [1, {bad}, "3"], "load": 4}}'.encode())
    assert_array_equal(position.values, [1, nan, 3])
    assert load.values == [4]


def test_a_bad_time_in_a_list_costs_only_its_sample():
    (samples,) = decode({"t": [NEW_YEAR_S, "soon", NEW_YEAR_S + 2], "position": [1, 2, 3]})
    assert_array_equal(samples.values, [1, nan, 3])


@pytest.mark.parametrize(
    ("timing", "hint"),
    [({"t": [1]}, "2 values for 1 times"), ({}, "period_ms"), ({"period_ms": -1}, "period_ms")],
)
def test_an_array_that_cannot_be_timed_is_rejected_alone(timing, hint):
    position, load = decode(timing | {"position": [1, 2], "load": 4})
    assert_array_equal(position.values, [nan, nan])
    assert hint in position.problem
    assert load.values == [4]


@pytest.mark.parametrize("document", [{"x.pump": True}, {"x": {"pump": True}}])
def test_a_dotted_name_is_a_key_or_a_path_and_a_switch_may_be_a_boolean(document):
    assert decode(document, [Signal("x", "lubrication_pump", "x.pump")])[0].values == [1]


@pytest.mark.parametrize(
    ("payload", "hint"),
    [
        (b"", "not JSON"),
        (b"[1]", "could be any of"),
        pytest.param(b"[" * 100_000, "at most 64 levels", id="deep"),
        pytest.param(b" " * 9_000_000, "at most", id="large"),
        pytest.param(gzip.compress(b" " * 9_000_000), "unpacks to too much", id="bomb"),
        pytest.param(gzip.compress(b'{"load": 1}')[:-4], "not one whole", id="cut"),
    ],
)
def test_a_message_with_no_samples_says_why(payload, hint):
    with pytest.raises(Undecodable, match=hint):
        decode(payload)


def test_a_time_that_cannot_be_read_rejects_its_values():
    (samples,) = decode({"t": "soon", "position": 1})
    assert_array_equal(samples.values, [nan])
    assert "has the time 'soon'" in samples.problem


def test_brackets_in_a_string_are_no_nesting():
    assert decode({"note": '"[' * 200, "position": 1})[0].values == [1]


SCALARS = st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=8)
VALUES = SCALARS | st.lists(SCALARS, max_size=3)


@given(st.binary() | st.dictionaries(st.sampled_from(["t", "period_ms", "position"]), VALUES))
@example({"t": "\ud800", "position": "\ud800"})
@example({"t": [10**400], "position": 10**400})
def test_any_message_gives_samples_or_a_rejection(message):
    try:
        found = decode(message)
    except Undecodable:
        return
    for samples in found:
        assert len(samples.time_s) == len(samples.values)
        assert all(type(number) is float for number in samples.time_s + samples.values)

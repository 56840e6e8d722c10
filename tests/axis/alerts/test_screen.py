"""The screen at its limit: C0 = 20 kN and a static safety of 3 allow 6,667 N on a block."""

import sys

import numpy as np
import pytest

from tests.axis.alerts.screening import suspicions
from tests.rig import PLAIN, POSITION, axis_of
from twin.axis.alerts.screen import Suspicion
from twin.axis.signals.readings import Readings

# Each block has 245 N of the weight, and 125 N for each m/s²: the limit is at 51 m/s².
TALL = axis_of(
    "[axes.x]\nguide = { c_kn = 10, c0_kn = 20, rail_spacing_mm = 200, block_spacing_mm = 200 }\n"
    f'masses = [{{ name = "tower", mass_kg = 100, at_mm = [0, 0, 500] }}]\n{POSITION}'
)


def stop_from(speed_m_s):
    """Positions 10 ms apart. The stop takes one step; second differences show half of it."""
    return np.cumsum([0, 1, 1, 1, 0.5, 0, 0]) * speed_m_s / 100


def verdicts(position_m, batch):
    readings = {"position": Readings.of(np.arange(len(position_m)) / 100, position_m)}
    return [bool(each) for each in suspicions(TALL, readings, batch)]


@pytest.mark.parametrize("batch", [1, 7])
@pytest.mark.parametrize(("speed_m_s", "is_overload"), [(0.45, False), (0.55, True)])
def test_a_stop_within_one_step_is_taken_at_its_full_height(speed_m_s, is_overload, batch):
    assert any(verdicts(stop_from(speed_m_s), batch)) == is_overload


@pytest.mark.parametrize(("temperature_c", "is_overload"), [(20, False), (200, True)])
def test_hot_blocks_bear_less(temperature_c, is_overload):
    """At 200 °C, ft is 0.8, so the limit is 5,333 N."""
    axis = axis_of(PLAIN + POSITION + 'signals.load.unit = "N"\nsignals.temperature.unit = "degC"')
    readings = {"load": Readings.of(0, 6000), "temperature": Readings.of(0, temperature_c)}
    assert any(suspicions(axis, readings, 1)) == is_overload


@pytest.mark.parametrize("marker", [sys.float_info.max, sys.float_info.max / 1000, 3.4e38])
def test_a_marker_for_invalid_does_not_blind_the_screen(marker):
    position_m = np.concatenate([[0, marker, marker], np.zeros(11), stop_from(0.55)])
    assert verdicts(position_m, 7) == [False, False, True]


STAMPS = {
    "3 ms of jitter": lambda true_s, chance: true_s + chance.uniform(-0.003, 0.003, len(true_s)),
    "on arrival, in fives": lambda true_s, chance: np.ceil(true_s * 20 - 1e-6) / 20,
}


@pytest.mark.parametrize("stamps", STAMPS)
def test_uneven_stamps_are_no_suspect_and_hide_no_hard_stop(stamps):
    """By such stamps, a steady 1 m/s changes by far over 50 m/s² from step to step."""
    true_s = np.arange(1000) / 100
    time_s = STAMPS[stamps](true_s, np.random.default_rng(1))
    readings = {"position": Readings.of(time_s, np.minimum(true_s, 8.5))}
    assert np.flatnonzero(suspicions(TALL, readings, 100)).tolist() == [8]


def test_a_long_rest_before_a_crash_does_not_hide_it():
    """The source sends on change, so the first of these readings is ten minutes old."""
    time_s = np.append(-600, np.arange(30) / 100)
    position_m = np.append(0, np.minimum(np.arange(30) / 100, 0.2))
    assert any(suspicions(TALL, {"position": Readings.of(time_s, position_m)}, 100))


def test_only_a_load_beyond_the_recent_suspects_is_new():
    axis = axis_of(PLAIN + POSITION + 'signals.load.unit = "N"')
    load_n = [7000, 7100, 7050, 7000, 7100, 7050, 7000, 12_000] + [7000] * 114
    found = suspicions(axis, {"load": Readings.of(np.arange(len(load_n)), load_n)}, 2)
    assert found[:4] == [Suspicion.NEW, Suspicion.USUAL, Suspicion.USUAL, Suspicion.NEW]
    assert found[4:] == [Suspicion.USUAL] * 56 + [Suspicion.NEW]  # a minute after the first

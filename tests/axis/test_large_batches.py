"""A large batch costs no more memory than it must, and is counted as small ones are."""

import dataclasses

import msgspec
import numpy as np
import pytest

from tests.accuracy import machines, plant
from tests.accuracy.product import ALL_THREE, EPOCH_S, axis_table, config_of, readings_of
from tests.axis.lone_axis import new_twin
from twin.axis.live.pieces import in_pieces
from twin.axis.live.update import Arrivals, update_axis
from twin.axis.signals.pipeline import Tracking
from twin.axis.signals.readings import Readings


def held_bytes(value):
    """The most memory that one array within the value keeps alive."""
    if isinstance(value, np.ndarray):
        return held_bytes(value.base) if isinstance(value.base, np.ndarray) else value.nbytes
    if isinstance(value, msgspec.Struct):
        value = msgspec.structs.astuple(value)
    elif dataclasses.is_dataclass(value):
        value = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif isinstance(value, dict):
        value = list(value.values())
    return max(map(held_bytes, value), default=0) if isinstance(value, list | tuple) else 0


@pytest.mark.parametrize("signals", [["speed"], ALL_THREE])
def test_an_account_keeps_nothing_of_the_size_of_its_last_batch(signals):
    machine = machines.pick()
    table = axis_table(machine, signals)
    readings = readings_of(table, plant.polled(machine, 0.01, 600))
    twin = new_twin(config_of(table).axes["x"], EPOCH_S)
    update = update_axis(twin, Arrivals(readings), {}, EPOCH_S + 600, fell_silent=False)
    assert update.status.quality.samples > 59_000
    assert held_bytes(update.twin.account) < 50_000  # a duty may have 40 kB, the batch 480 kB


def steady(count, rate_hz, start_s=EPOCH_S):
    return Readings.of(start_s + np.arange(count) / rate_hz, np.arange(count))


def test_all_signals_are_cut_at_the_same_instants_and_nothing_is_left_out():
    readings = {"position": steady(100_000, 1000), "load": steady(100, 1)}
    pieces = in_pieces(Arrivals(readings, undecodable=5), Tracking())
    assert [each.undecodable for each in pieces] == [0, 0, 5]
    assert [len(each.readings["load"]) for each in pieces] == [34, 33, 33]
    for key, whole in readings.items():
        joined = Readings.join([each.readings[key] for each in pieces])
        np.testing.assert_array_equal(joined.table, whole.table)


@pytest.mark.parametrize(
    "load",
    [steady(100, 1, start_s=0), steady(100, 1)[::-1], steady(100, 1, start_s=np.nan)],
    ids=["another clock", "out of order", "no stamps"],
)
def test_a_batch_whose_stamps_are_in_doubt_stays_whole(load):
    arrivals = Arrivals({"position": steady(100_000, 1000), "load": load})
    assert in_pieces(arrivals, Tracking()) == [arrivals]

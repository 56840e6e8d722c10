"""A cheap look at new readings, before they are counted: their extremes, and how hard they change.

The service looks at every signal of every axis each second. So all signals are laid end to end and
take one pass together: a numpy call costs more than a second's readings do.
"""

import math
from collections.abc import Sequence

import numpy as np
from msgspec import Struct
from msgspec.structs import astuple

from twin.axis.signals.readings import Readings
from twin.mechanics.arrays import Floats, Indexes

LARGEST_VALUE = 1e30
"""Beyond it a value marks an invalid reading."""
SHORTEST_STEP_S = 1e-4
LONGEST_JITTER_S = 0.1
"""A longer step between two stamps is a real pause, and does not lengthen the mean step."""


class Tail(Struct, frozen=True, gc=False):
    """A signal's last two valid readings, which the next look goes on from. NaN: not known."""

    earlier_s: float = math.nan
    last_s: float = math.nan
    earlier: float = math.nan
    last: float = math.nan


class Glance(Struct, frozen=True, gc=False):
    """What one look has seen of a signal. Its tail from the look before is included."""

    valid: int
    """How many of the new readings are valid."""
    least: float
    most: float
    rate: float
    """The largest change in a second, in size."""
    rate_of_rate: float
    """The largest change of that rate in a second, in size."""
    tail: Tail


def glances(readings: Readings, counts: Sequence[int], tails: Sequence[Tail]) -> list[Glance]:
    """`readings` has those of one signal after the other, and `counts` how many each has.

    Stamps that jitter make a steady move look violent. So each rate is the smaller of two: by the
    stamps, and as if the readings were evenly spaced. A hard stop shows in both.
    """
    time_s = np.where(np.isnan(readings.time_s), readings.arrived_s, readings.time_s)
    value, ends = readings.value, np.cumsum(counts)
    if not (is_valid := np.abs(value) < LARGEST_VALUE).all():
        time_s, value = time_s[is_valid], value[is_valid]
        ends = np.append(0, np.cumsum(is_valid))[ends]
    valid, held = np.diff(ends, prepend=0), np.array([astuple(each) for each in tails])
    places = np.repeat(ends - valid, 2)
    time_s = np.insert(time_s, places, held[:, :2].ravel())
    value = np.insert(value, places, held[:, 2:].ravel())
    ends = ends + 2 * np.arange(1, len(ends) + 1)
    starts = ends - valid - 2

    rate, rate_of_rate = _largest_rates(time_s, value, starts)
    last_two = [row[ends - back].tolist() for row in (time_s, value) for back in (2, 1)]
    figures = (valid, np.fmin.reduceat(value, starts), np.fmax.reduceat(value, starts))
    rows = (each.tolist() for each in (*figures, rate, rate_of_rate))
    return list(map(Glance, *rows, map(Tail, *last_two)))


def _largest_rates(time_s: Floats, value: Floats, starts: Indexes) -> tuple[Floats, Floats]:
    def largest(figures: Floats) -> Floats:
        return np.nan_to_num(np.fmax.reduceat(np.abs(figures), starts))

    # Each reading gets the step that ends at it. NaN where there is none.
    step_s = np.maximum(np.diff(time_s, prepend=np.nan), SHORTEST_STEP_S)
    step_s[starts] = np.nan
    is_step = ~np.isnan(step_s)
    change = np.where(is_step, np.diff(value, prepend=np.nan), np.nan)
    rate = change / step_s
    rate_of_rate = np.diff(rate, prepend=np.nan) / np.minimum(step_s, np.roll(step_s, 1))

    total_s = np.add.reduceat(np.where(is_step, step_s.clip(max=LONGEST_JITTER_S), 0.0), starts)
    per_s = np.add.reduceat(is_step, starts, dtype=int) / np.maximum(total_s, SHORTEST_STEP_S)
    return (
        np.minimum(largest(rate), largest(change) * per_s),
        np.minimum(largest(rate_of_rate), largest(np.diff(change, prepend=np.nan)) * per_s**2),
    )

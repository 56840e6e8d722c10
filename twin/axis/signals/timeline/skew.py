"""Signals of one axis that come from devices with different clocks.

Readings that arrive together were taken at about the same time. So the skew of a signal is how much
further its stamps are ahead of their arrivals than those of the travel signal are. A backlog shows
a skew as well, but one that melts away. Only a skew that holds steady is taken off.
"""

import math

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.signals.readings import NO_READINGS, Readings
from twin.mechanics.arrays import Floats

SMALLEST_SKEW_S = 3.0
"""Up to this, a signal may simply be delivered later than another."""
DRIFT_S = 0.25
"""Once a skew is taken off, it is followed this closely."""
STEADY_FOR_S, STEADY_WITHIN_S, LEAST_ARRIVALS = 2.0, 0.6, 3
FRESH_S = 1.5
"""A travel reading that came longer ago says nothing of its clock now."""


class Skew(Struct, frozen=True):
    """The evidence so far."""

    seen: Floats = field(default_factory=lambda: np.empty((2, 0)))
    """Rows: a stamp, and the skew that its arrival showed."""
    waiting: Readings = NO_READINGS
    """Readings whose place is in doubt."""
    doubted_since_s: float = math.nan
    """The time is by our own clock."""
    is_taken_off: bool = False


def find_skew(
    state: Skew, readings: Readings, offset_s: float, travel: Floats, *, final: bool
) -> tuple[Skew, Readings, float]:
    """The readings to go on with, and what to add to this signal's offset.

    `travel` has a column for each recent travel reading: its corrected time, and its arrival.
    """
    limit_s = DRIFT_S if state.is_taken_off else SMALLEST_SKEW_S
    new = _skews(readings, offset_s, travel, limit_s, bool(state.seen.size))
    if not (new.size or state.seen.size):
        return state, readings, 0.0
    seen, readings = np.hstack([state.seen, new]), Readings.join([state.waiting, readings])
    if abs(seen[1, -1]) <= limit_s:
        return Skew(is_taken_off=state.is_taken_off), readings, 0.0

    first = min(
        np.searchsorted(seen[0], seen[0, -1] - STEADY_FOR_S, "right") - 1,
        seen.shape[1] - LEAST_ARRIVALS,
    )
    seen = seen[:, max(int(first), 0) :]
    low_s, skew_s, high_s = np.percentile(seen[1], [10, 50, 90]).tolist()
    if first >= 0 and high_s - low_s < STEADY_WITHIN_S and abs(skew_s) > limit_s:
        return Skew(is_taken_off=True), readings, -skew_s
    if new.size and not state.is_taken_off:
        # No delay can explain a stamp that is ahead of our own clock, too.
        ahead_s = float(np.median(readings.time_s[-3:] + offset_s - readings.arrived_s[-3:]))
        if len(readings) > 1 and ahead_s > 2 * SMALLEST_SKEW_S and abs(ahead_s - skew_s) < 1.0:
            return Skew(is_taken_off=True), readings, -skew_s

    now_s = float(travel[1, -1])
    since_s = now_s if math.isnan(state.doubted_since_s) else state.doubted_since_s
    may_wait = abs(now_s - since_s) < STEADY_FOR_S + 1 and abs(skew_s) > SMALLEST_SKEW_S
    state = replace(state, seen=seen, doubted_since_s=since_s)
    if may_wait and first < 0 and not final:
        return replace(state, waiting=readings), NO_READINGS, 0.0
    return replace(state, waiting=NO_READINGS), readings, 0.0


def _skews(
    readings: Readings, offset_s: float, travel: Floats, limit_s: float, in_doubt: bool
) -> Floats:
    """For the newest reading of each arrival: its stamp and its skew."""
    none = np.empty((2, 0))
    if not (len(readings) and travel.size):
        return none
    last_s = readings.time_s[-1] + offset_s - readings.arrived_s[-1] - travel[0, -1] + travel[1, -1]
    if not (abs(last_s) > limit_s or in_doubt) or math.isnan(last_s):
        return none
    newest_s = np.maximum.accumulate(readings.time_s)
    chosen = np.append(np.diff(readings.arrived_s) != 0, True) & (readings.time_s == newest_s)
    time_s, arrived_s = readings.time_s[chosen], readings.arrived_s[chosen]
    index = np.maximum(np.searchsorted(travel[1], arrived_s, side="right") - 1, 0)
    travel_s, travel_arrived_s = np.maximum.accumulate(travel[0])[index], travel[1, index]
    skew_s = (time_s + offset_s - arrived_s) - (travel_s - travel_arrived_s)
    return np.array([time_s, skew_s])[:, np.abs(arrived_s - travel_arrived_s) < FRESH_S]

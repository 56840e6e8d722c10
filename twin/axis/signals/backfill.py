"""Readings that come long after their time, such as a gateway's stored ones after an outage.

Each long step of the travel signal is remembered as a hole, with the readings at its two ends and
what was counted across it. Late readings inside a hole are new; any others were counted before. The
new ones wait until no more come. Then they run through the same stages as live readings, between
the hole's two ends, and replace the step across it. What is still missing makes smaller holes.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from msgspec import Struct

from twin.axis.signals.align import Frames
from twin.axis.signals.motion import Motion
from twin.axis.signals.readings import NO_READINGS, Readings
from twin.axis.signals.timeline.clock import OLDEST_HISTORY_S, Span, in_spans
from twin.axis.signals.timeline.spread import Spread, spread
from twin.axis.signals.timing import Pace
from twin.axis.signals.travel import Travel, Travelled, travel
from twin.axis.signals.wild import WildCheck, plausible_of, without_wild_values
from twin.axis.spec import Axis

GAPS_KEPT, SILENCES_KEPT = 32, 8
"""A source that sends on change is often silent, and seldom has anything to add there."""
QUIET_S = 5.0
MOST_WAITING = 5000
_UNTIL_PROVEN_S = 1e9
"""This `lost_s` makes the step before a reading a gap, unless that is an ordinary step."""


class Hole(Struct, frozen=True):
    """A span with no reading of the travel signal."""

    ends: Frames
    """The frame on either side. Before the very first reading there is only the later one."""
    step: Motion
    """What was counted across it."""
    lost_s: float

    @property
    def span(self) -> Span:
        time_s = self.ends.travel.time_s
        start_s = time_s[0] - OLDEST_HISTORY_S * (len(time_s) == 1)
        return float(start_s), float(time_s[-1])


class Backfill(Struct, frozen=True):
    """The holes, oldest first, and the late readings that wait."""

    holes: list[Hole] = []
    waiting: dict[str, Readings] = {}
    last_came_s: float = -math.inf
    """How far the live readings were when the last late one came."""


@dataclass(frozen=True)
class Filled:
    """The steps that replace the step across a hole. They begin and end with its ends."""

    hole: Hole
    moved: Travelled


def holes_of(moved: Travelled) -> list[Hole]:
    """The latest holes among these steps."""
    lost_s, frames = moved.findings.lost_s, moved.frames
    first = len(frames) - len(moved.motion)
    gaps, silences = np.flatnonzero(lost_s), np.flatnonzero(moved.is_silent & (lost_s == 0))
    steps = sorted([*gaps[-GAPS_KEPT:].tolist(), *silences[-SILENCES_KEPT:].tolist()])
    if not first and not math.isnan(frames.travel.arrived_s[0]):
        steps = [0, *steps]
    return [
        Hole(
            frames[np.arange(max(first + step - 1, 0), first + step + 1)],
            moved.motion[np.array([step])],
            float(lost_s[step]),
        )
        for step in steps
    ]


def backfill(
    axis: Axis,
    state: Backfill,
    live: Travel,
    new_holes: list[Hole],
    late: Mapping[str, Readings],
    *,
    final: bool,
) -> tuple[Backfill, list[Filled]]:
    """`live` is the state of the live readings, which gave `new_holes`."""
    if not (new_holes or late or state.waiting):
        return state, []
    holes, counted_s = state.holes + new_holes, live.counted_until_s
    spans = [*(hole.span for hole in holes), (counted_s, math.inf)]
    joined = {
        key: Readings.join([state.waiting.get(key, NO_READINGS), late.get(key, NO_READINGS)])
        for key in axis.sensing.keys & (state.waiting.keys() | late.keys())
    }
    waiting = _within(joined, spans)
    last_came_s = counted_s if _within(late, spans) else state.last_came_s
    is_full = max(map(len, waiting.values()), default=0) > MOST_WAITING
    filled = []
    if waiting and (final or is_full or counted_s - last_came_s > QUIET_S):
        left = []
        for hole in holes:
            inside = _within(waiting, [hole.span])
            if moved := _moved_through(axis, hole, inside, live.period_s):
                filled.append(Filled(hole, moved))
            left += _holes_left(hole, moved) if moved else [hole]
        holes, waiting = left, _within(waiting, spans[-1:])
        waiting = {key: each[-MOST_WAITING:] for key, each in waiting.items()}
    return Backfill(_latest(holes), waiting, last_came_s), filled


def _within(readings: Mapping[str, Readings], spans: list[Span]) -> dict[str, Readings]:
    chosen = {key: each[in_spans(each.time_s, spans)] for key, each in readings.items()}
    return {key: each for key, each in chosen.items() if len(each)}


def _latest(holes: list[Hole]) -> list[Hole]:
    gaps = [hole for hole in holes if hole.lost_s or len(hole.ends) == 1]
    silences = [hole for hole in holes if not hole.lost_s and len(hole.ends) == 2]
    return sorted(gaps[-GAPS_KEPT:] + silences[-SILENCES_KEPT:], key=lambda hole: hole.span[1])


def _holes_left(hole: Hole, moved: Travelled) -> list[Hole]:
    return [each for each in holes_of(moved) if len(each.ends) == 2 or len(hole.ends) == 1]


def _moved_through(
    axis: Axis, hole: Hole, inside: Mapping[str, Readings], period_s: float
) -> Travelled | None:
    ordered = {key: _in_order(axis, key, readings) for key, readings in inside.items()}
    inner = ordered.pop(axis.sensing.travel_from, NO_READINGS)
    if not len(inner):
        return None
    start, end = hole.ends[:-1], hole.ends[-1:]
    held = {}
    for key in axis.sensing.keys & hole.ends.held.keys():
        other = ordered.get(key, NO_READINGS)
        values = np.concatenate([hole.ends.held[key][:1], other.value])
        held[key] = values[np.searchsorted(other.time_s, inner.time_s, side="right")]
    frames = start.then(Frames(inner, held)).then(
        Frames(end.travel, {k: end.held[k] for k in held})
    )
    frames = Frames(frames.travel.copy(), frames.held)
    frames.travel.lost_s[0] = 0.0
    if hole.lost_s:
        frames.travel.lost_s[[1, -1]] = _UNTIL_PROVEN_S
    return travel(axis.sensing, Travel(stamps=Pace(period_s, 0.0)), frames, final=True)[1]


def _in_order(axis: Axis, key: str, readings: Readings) -> Readings:
    """Each once, by its stamp, and with no wild value."""
    pairs = readings.time_s + 1j * readings.value
    readings = readings[np.sort(np.unique(pairs, return_index=True)[1])]
    readings = readings[np.argsort(readings.time_s, kind="stable")]
    readings.lost_s[:] = 0.0
    _, readings = spread(Spread(), readings, final=True)
    return without_wild_values(WildCheck(), readings, plausible_of(axis, key), math.inf, True)[1]

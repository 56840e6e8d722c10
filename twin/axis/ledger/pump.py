"""The PLC's lubrication pump: each rising edge of its signal is a lubrication."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np
from msgspec import Struct, field

from twin.axis.counting import Counted, State, flush
from twin.axis.ledger.entries import Entry
from twin.axis.signals.readings import Readings
from twin.axis.signals.timeline.host_clock import AGREE_S
from twin.axis.signals.timeline.track import Track, clean
from twin.axis.spec import Axis
from twin.axis.wear.counts import SignalCounts

SAME_LUBRICATION_M, SAME_LUBRICATION_S = 0.1, 3600.0
"""Strokes of the pump with less than both between them are one lubrication."""
FEWEST_INTERVALS, MOST_INTERVALS = 2, 20


class PumpState(Struct, frozen=True):
    """What the detection of lubrication pump strokes keeps between batches."""

    track: Track = field(default_factory=Track)
    on: bool = True
    """A pump that is already on when it is first heard has shown no edge."""
    last_s: float | None = None
    last_m: float = 0.0


@dataclass(frozen=True)
class PumpStroke:
    """One stroke of the lubrication pump."""

    time_s: float
    arrived_s: float
    distance_m: float
    """The tally of live data at that time."""


def find_pump_strokes(
    axis: Axis,
    pump: PumpState,
    readings: Mapping[str, Readings],
    state: State,
    counted: Counted,
    start_m: float = 0.0,
) -> tuple[PumpState, list[PumpStroke]]:
    """Find the lubrication pump's strokes in a batch of readings.

    `state` and `counted` are what `advance` made of the same readings. `start_m` is the distance
    that the axis had run before this state began to count.
    """
    if "lubrication_pump" not in readings:
        return pump, []
    cleaned = clean(pump.track, readings["lubrication_pump"], final=True)
    track, switch = cleaned.track, cleaned.ordered
    offset_s = track.clock.offset_s
    if offset_s and abs(track.clock.newest_s - track.clock.arrived_s) < AGREE_S:
        track, switch = track.later_by(-offset_s), switch.later_by(-offset_s)
    on = np.concatenate([[pump.on], switch.value > 0.5])
    edges = switch[on[1:] & ~on[:-1]]
    found, last_s, last_m = [], pump.last_s, pump.last_m
    if len(edges):
        state, pending = flush(axis, state)
        motions = [steps.motion for steps in (counted.moving, pending.moving) if steps]
        for time_s, arrived_s in zip(edges.time_s.tolist(), edges.arrived_s.tolist(), strict=True):
            later_m = sum(float(m.path_m @ (m.time_s > time_s)) for m in motions)
            at_m = start_m + state.wear.distance_m - later_m
            if (
                last_s is None
                or abs(time_s - last_s) > SAME_LUBRICATION_S
                or at_m - last_m > SAME_LUBRICATION_M
            ):
                found.append(PumpStroke(time_s, arrived_s, at_m))
                last_s, last_m = time_s, at_m
    return PumpState(track, bool(on[-1]), last_s, last_m), found


@dataclass(frozen=True)
class PumpSilence:
    """What has passed since the pump's last stroke, and what usually does between two."""

    run_m: float | None
    """None if it has never been heard."""
    passed_s: float = 0.0
    usual_m: float | None = None
    """None until it has shown some intervals."""
    usual_s: float = 0.0


def pump_silence(
    pump: PumpState, entries: Iterable[Entry], distance_m: float, counts: SignalCounts
) -> PumpSilence:
    """`distance_m` is the tally of live data. The newest stroke may have no entry yet."""
    logged = sorted((e.tally.distance_m, e.at_s) for e in entries if e.by_pump and e.strokes == 1)
    if (last := (pump.last_m, pump.last_s) if pump.last_s else max(logged, default=None)) is None:
        return PumpSilence(None)
    # In an outage, the pump may have run unheard.
    passed_s = (counts.last_s or 0.0) - max([last[1], *(end_s for _, end_s in counts.holes[-1:])])
    steps = np.diff(np.reshape(logged, (-1, 2)), axis=0)
    steps = steps[steps[:, 0] > SAME_LUBRICATION_M][-MOST_INTERVALS:]
    if len(steps) < FEWEST_INTERVALS:
        return PumpSilence(distance_m - last[0], passed_s)
    # A pump may go by distance or by the clock. Nights and breaks lengthen some of its times.
    usual_m, usual_s = np.quantile(steps[:, 0], 0.75), np.quantile(steps[:, 1], 0.5, method="lower")
    return PumpSilence(distance_m - last[0], passed_s, float(usual_m), float(usual_s))

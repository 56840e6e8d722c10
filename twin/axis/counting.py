"""The fold at the heart of the twin: `advance(axis, state, readings)` gives the next state.

Readings become motion (`signals`), motion gets its inertia and its loads (`loads`), and these add
to the sums (`wear`, `friction`). How readings are cut into batches never changes the result. The
price is that the last few wait in the state for their successors; `flush` counts them.
"""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.friction.trend import FrictionTrend, update_friction
from twin.axis.loads.blocks import Steps
from twin.axis.loads.bounds import Estimate
from twin.axis.loads.inertia import estimate_inertia
from twin.axis.loads.inertial_thrust import SteadyThrust, inertial_thrust, is_steady
from twin.axis.loads.planned import without_idle_time
from twin.axis.loads.thrust import loads_of
from twin.axis.loads.thrust_check import ThrustCheck, check_thrust
from twin.axis.loads.thrust_gain import Learned, thrust_gain
from twin.axis.signals.backfill import Filled
from twin.axis.signals.odometer import CounterCheck, missed_distance_m
from twin.axis.signals.pipeline import Tracking, follow
from twin.axis.signals.readings import Readings
from twin.axis.signals.speed_bands import SpeedBands, in_bands
from twin.axis.signals.travel import Findings, Travelled
from twin.axis.signals.windows import MIDDLE
from twin.axis.spec import Axis
from twin.axis.wear.counts import SignalCounts
from twin.axis.wear.days import (
    DAY_S,
    Day,
    Days,
    day_of,
    last_active_days,
    moved_to_today,
    spans,
)
from twin.axis.wear.reach import Reach, reach_after
from twin.axis.wear.sums import Wear, wear_of
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Floats


class State(Struct, frozen=True):
    """What has been counted of an axis, and what waits to be counted."""

    usage: Usage
    """A live axis hands this to the ledger at the end of each period, and starts again."""
    quality: SignalCounts = field(default_factory=SignalCounts)
    net_m: float = 0.0
    """The sum of the shifts. Jumps and outages are left out, so it is no position."""
    reach: Reach = field(default_factory=Reach)
    tracking: Tracking = field(default_factory=Tracking)
    thrust_check: ThrustCheck = field(default_factory=ThrustCheck)
    steady_thrust: SteadyThrust = field(default_factory=SteadyThrust)
    speed_bands: SpeedBands = field(default_factory=SpeedBands)
    learned: Learned = field(default_factory=Learned)
    counter_check: CounterCheck = field(default_factory=CounterCheck)
    friction: FrictionTrend | None = None
    """None with no thrust signal."""

    @classmethod
    def new(cls, axis: Axis) -> Self:
        """The state of an axis that has not run."""
        return cls(Usage.none(len(axis.blocks)))

    @property
    def wear(self) -> Wear:
        return self.usage.wear

    @property
    def days(self) -> Days:
        return self.usage.days

    def plus(self, usage: Usage) -> Self:
        """The state with more usage."""
        return replace(self, usage=self.usage + usage)


@dataclass(frozen=True)
class Counted:
    """The steps that one call added to the wear."""

    moving: Steps | None = None
    """A step for each reading of the travel signal."""
    at_rest: Steps | None = None
    """Loads that were read while no travel reading came. They count only towards the peaks."""
    backfilled: tuple[Steps, ...] = ()
    """Steps from late readings, for each hole that they filled."""

    @property
    def parts(self) -> list[Steps]:
        return [steps for steps in (*self.backfilled, self.moving, self.at_rest) if steps]


def advance(
    axis: Axis,
    state: State,
    readings: Mapping[str, Readings],
    undecodable: int = 0,
    earlier: Usage | None = None,
) -> tuple[State, Counted]:
    """Take in readings, by signal key. `undecodable` counts the messages that gave none.

    `earlier` is the usage before the state's own. It says how unseen distance wears the axis.
    """
    if undecodable:
        quality = replace(state.quality, discarded=state.quality.discarded + undecodable)
        state = replace(state, quality=quality)
    return _advance(axis, state, readings, earlier, math.nan, final=False)


def flush(
    axis: Axis, state: State, now_s: float = math.nan, earlier: Usage | None = None
) -> tuple[State, Counted]:
    """The state as it would be if the signals ended here. `now_s` is our clock, for live data.

    Going on from it loses no distance. But the result then depends on when it was flushed, so it is
    mostly just shown.
    """
    return _advance(axis, state, {}, earlier, now_s, final=True)


def interim_states(
    axis: Axis, before: State, steps: Steps | None, every_s: float
) -> Iterator[State]:
    """The state at the last reading of each span of time that these steps leave behind."""
    if not steps:
        return
    state, parts = before, list(spans(steps.motion.time_s, every_s))
    for number, part in parts:
        if state.quality.last_s is not None and state.quality.last_s // every_s < number:
            yield state
        if number != parts[-1][0]:
            time_s = (piece := steps[part]).motion.time_s
            # A reading has several steps where its ramps are rebuilt. They share its time.
            samples = state.quality.samples + 1 + int(np.count_nonzero(np.diff(time_s)))
            quality = replace(state.quality, samples=samples, last_s=float(time_s[-1]))
            state = replace(state.plus(Usage(wear_of(axis, piece))), quality=quality)


def _advance(
    axis: Axis,
    state: State,
    readings: Mapping[str, Readings],
    earlier: Usage | None,
    now_s: float,
    *,
    final: bool,
) -> tuple[State, Counted]:
    tracking, tracked = follow(axis, state.tracking, readings, final=final, now_s=now_s)
    state = replace(state, tracking=tracking)
    if tracked.shift_s:
        state = _on_corrected_clock(state, tracked.shift_s)
    moving = at_rest = None
    if moved := tracked.moved:
        if axis.sensing.travel_from == "odometer":
            moved = dataclasses.replace(moved, motion=without_idle_time(axis.duty, moved.motion))
        state, estimate = _with_inertia(axis, state, moved)
        state, moving = _with_steps(axis, state, moved, estimate, earlier)
    if len(between := tracked.between):
        if "thrust" in between.inputs:
            _, between, _ = check_thrust(axis, state.thrust_check, between)
        at_rest = loads_of(axis, between)
        state = state.plus(Usage(wear_of(axis, at_rest)))
    backfilled = []
    for filled in tracked.filled:
        state, steps = _with_backfill(axis, state, filled)
        backfilled.append(steps)
    return state, Counted(moving, at_rest, tuple(backfilled))


def _on_corrected_clock(state: State, shift_s: float) -> State:
    quality = state.quality.on_corrected_clock(shift_s)
    days = moved_to_today(state.days, quality.last_s or 0.0)
    return replace(state, quality=quality, usage=replace(state.usage, days=days))


def _with_backfill(axis: Axis, state: State, filled: Filled) -> tuple[State, Steps]:
    """Count the late steps apart, and put them in the place of the step across their hole."""
    shared = ("thrust_check", "steady_thrust", "speed_bands", "learned")
    alone = replace(State.new(axis), **{name: getattr(state, name) for name in shared})
    alone, estimate = _with_inertia(axis, alone, filled.moved)
    alone, steps = _with_steps(axis, alone, filled.moved, estimate, None)
    quality = state.quality.with_hole_filled(filled.hole, alone.quality)
    if "odometer" in axis.sensing.keys:  # it has given the distance already; only peaks are new
        return replace(state.plus(Usage(alone.wear * 0)), quality=quality), steps

    across = wear_of(axis, loads_of(axis, filled.hole.step)) * -1
    taken_back = Day(across.damage, across.distance_m, loaded_m=across.loaded_m)
    usage = (
        state.usage + Usage(across, {int(filled.hole.span[1] // DAY_S): taken_back}) + alone.usage
    )
    if filled.hole.lost_s:
        unbounded_m = max(usage.duty.unbounded_m + across.distance_m, 0.0)
        usage = replace(usage, duty=replace(usage.duty, unbounded_m=unbounded_m))
    return replace(state, usage=usage, quality=quality), steps


def _with_inertia(axis: Axis, state: State, moved: Travelled) -> tuple[State, Estimate]:
    motion, banded, gain = moved.motion, None, None
    keys = motion.inputs.keys()
    # With only a position beside it, no acceleration is taken from the speed.
    is_speed_sampled = axis.sensing.travel_from == "speed" or {"speed", "acceleration"} <= keys
    if axis.masses and ("thrust" in keys or is_speed_sampled):
        speed_bands, banded = in_bands(state.speed_bands, moved, is_steady(axis, moved))
        state = replace(state, speed_bands=speed_bands)
    if "thrust" in motion.inputs:
        check, motion, is_sound = check_thrust(axis, state.thrust_check, motion)
        trend = state.friction or FrictionTrend()
        friction = update_friction(axis, trend, moved, motion)
        state = replace(state, thrust_check=check, friction=friction)
        if banded:
            steady, inertial = inertial_thrust(
                axis, state.steady_thrust, moved, motion, is_sound, banded.is_steady
            )
            learned, gain = thrust_gain(axis, state.learned, moved, motion, inertial, banded)
            state = replace(state, steady_thrust=steady, learned=learned)
    return state, estimate_inertia(axis, moved, motion, banded.sums if banded else None, gain)


def _with_steps(
    axis: Axis, state: State, moved: Travelled, estimate: Estimate, earlier: Usage | None
) -> tuple[State, Steps]:
    motion, findings, rows = moved.motion, moved.findings, estimate.rows
    if len(rows) > len(motion):  # a row that only bounds the wear must not give a peak
        rows = rows[(rows.path_m > 0) | estimate.is_step]
    steps = loads_of(axis, rows)
    duty = state.usage.duty.with_rows(axis, estimate)
    state = replace(state, usage=replace(state.usage, duty=duty))
    missed_m = np.zeros(len(motion))
    if "odometer" in motion.inputs and axis.sensing.travel_from != "odometer":
        incomplete = (findings.lost_s > 0) | findings.jump
        incomplete |= findings.hides_moves & ~moved.has_read_speed
        check, missed_m = missed_distance_m(axis.sensing, state.counter_check, motion, incomplete)
        state = replace(state, counter_check=check)

    for part in _parts(motion.time_s, missed_m):
        first_s, last_s = motion.time_s[part][[0, -1]]
        own = slice(
            int(np.searchsorted(steps.motion.time_s, first_s)),
            int(np.searchsorted(steps.motion.time_s, last_s, side="right")),
        )
        wear = wear_of(axis, steps[part if len(steps) == len(motion) else own])
        number = int(last_s // DAY_S)
        state, ends_m = _with_shifts(axis, state, findings[part], number)
        day = day_of(motion[part], findings[part], estimate.evidence[part], wear, ends_m)
        state = replace(
            state.plus(Usage(wear, {number: day})),
            quality=state.quality.after(motion[part], findings[part]),
        )
        if distance_m := float(missed_m[part].sum()):
            seen = earlier + state.usage if earlier else state.usage
            state = state.plus(_like(seen, distance_m, number))
    return state, steps


def _with_shifts(
    axis: Axis, state: State, findings: Findings, day_number: int
) -> tuple[State, tuple[float, float]]:
    """Also the ends of the longest stroke. Each day and each period finds its own."""
    reach = state.reach
    if day_number not in state.days:
        reach = Reach(has_gone_back=reach.has_gone_back)
    by_speed_alone = "position" not in axis.sensing.keys
    reach, ends_m = reach_after(reach, findings, state.net_m, by_speed_alone=by_speed_alone)
    return replace(state, reach=reach, net_m=state.net_m + float(findings.shift_m.sum())), ends_m


def _parts(time_s: Floats, missed_m: Floats) -> list[slice]:
    """The steps, cut at each midnight and after each window in which distance was missed."""
    cuts = {part.start for _, part in spans(time_s, DAY_S) if part.start}
    cuts |= set(((np.flatnonzero(missed_m) // MIDDLE + 1) * MIDDLE).tolist())
    inner = sorted(cut for cut in cuts if cut < len(time_s))
    return list(map(slice, [0, *inner], [*inner, len(time_s)]))


def _like(seen: Usage, distance_m: float, day_number: int) -> Usage:
    """Distance that only the odometer saw wears the axis as the days before it did."""
    recent, nothing = last_active_days(seen.days), Wear.none(len(seen.wear.damage))
    wear = replace(nothing, distance_m=distance_m)
    if recent and recent.loaded_m and seen.wear.loaded_m:
        wear = replace(
            seen.wear * (distance_m / seen.wear.loaded_m),
            distance_m=distance_m,
            damage=recent.damage * distance_m / recent.loaded_m,
            peak_n=nothing.peak_n,
            hot_peak_n=nothing.hot_peak_n,
        )
    duty = replace(seen.duty * (distance_m / (seen.duty.total_m or math.inf)), samples=0)
    return Usage(wear, {day_number: Day(wear.damage, distance_m, loaded_m=wear.loaded_m)}, duty)

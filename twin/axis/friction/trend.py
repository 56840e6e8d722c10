"""Friction through time: a moving window of sums, and how long it has stayed off its baseline.

Ticks fill a slot of 30 running seconds. Each full slot moves the window on, and only then is the
window fitted and compared with the baseline. A normal slot teaches the baseline. A high or a low
one lengthens a streak, and the alert rules ask whether that streak has lasted.
"""

import dataclasses
import math
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.friction.baseline import Baseline, Comparison
from twin.axis.friction.fit import (
    SIGN,
    SPEED,
    Fit,
    FitSums,
    along_travel,
    fit_friction,
)
from twin.axis.friction.slow_readings import LastReadings, ticks_of_slow_readings
from twin.axis.friction.ticks import SLOW_PERIOD_S, STEADY_M_S2, OpenTick, Ticks, cut_into_ticks
from twin.axis.loads.thrust import MEASURED_THRUST
from twin.axis.signals.motion import Motion
from twin.axis.signals.travel import Travelled
from twin.axis.spec import Axis
from twin.axis.wear.days import DAY_S
from twin.axis.wear.stroke_map import StrokeMap
from twin.mechanics.arrays import Floats
from twin.mechanics.statics import GRAVITY_M_S2

SLOT_S, SLOTS = 30.0, 4
"""The window moves on by slots of running time."""
COLD_AFTER_S, WARM_UP_S = 2 * 3600.0, 1800.0
"""Cold grease is stiff, so after a long rest a rise must outlast the warm-up."""
RISE_LASTS_S, FALL_LASTS_S, LASTING_DAYS = 300.0, 1800.0, 3
"""Preload that is lost does not come back, so a fall can be watched for longer."""
STREAK_ENDS = 0.75
"""A streak ends below this share of the limit. The margin keeps noise from ending it."""
MAP_KEEPS = 0.95
"""The map keeps this share of its sums at each slot, and so shows about ten running minutes."""
GREASINGS_KEPT = 20


class Streak(Struct, frozen=True):
    """Since friction was last found normal, how long it has been found high, or low."""

    warm_s: float = 0.0
    days: int = 0
    last_day: int = -1

    def has_lasted(self, least_s: float) -> bool:
        """Whether it has run for so long on a warm axis, or on several days."""
        return self.warm_s >= least_s or self.days >= LASTING_DAYS

    def longer(self, now_s: float, *, is_warm: bool) -> Self:
        """Add one more slot to the streak."""
        day = int(now_s // DAY_S)
        return type(self)(self.warm_s + SLOT_S * is_warm, self.days + (day != self.last_day), day)


class LubricationEffect(Struct, frozen=True):
    entry_id: int
    before_n: float
    after_n: float


class FormerBaseline(Struct, frozen=True):
    """What the latest lubrication put aside: to be compared with, or to come back by an undo."""

    entry_id: int
    baseline: Baseline
    streak: Streak
    window: FitSums | None
    fall_streak: Streak = field(default_factory=Streak)

    def change_to(self, baseline: Baseline) -> LubricationEffect | None:
        if self.window is None or not isinstance(before := fit_friction(self.window), Fit):
            return None
        change = baseline.compared(self.window, before)
        return (
            LubricationEffect(self.entry_id, change.friction_n, change.baseline_n)
            if change
            else None
        )


class FrictionTrend(Struct, frozen=True):
    """All that is kept of an axis's friction."""

    ticker: OpenTick = field(default_factory=OpenTick)
    slots: list[FitSums] = []
    filling: FitSums = field(default_factory=FitSums)
    by_position: StrokeMap = field(default_factory=lambda: StrokeMap.empty(6))
    moved_at_s: float = -math.inf
    warmed_s: float = 0.0
    baseline: Baseline = field(default_factory=Baseline)
    streak: Streak = field(default_factory=Streak)
    former: FormerBaseline | None = None
    greasings: list[LubricationEffect] = []
    blind_s: float = 0.0
    """The running time since the last tick."""
    fall_streak: Streak = field(default_factory=Streak)
    last_readings: LastReadings | None = None
    """None until readings are slow."""
    resolved_lead_m: float = 0.0
    """The distance whose ramps the readings resolved, less the rest of the distance."""
    stale: dict[str, float] = {}
    """By key, the values that have not changed since the last outage."""

    @property
    def has_mass(self) -> bool:
        """Whether the fitted mass can be shown. It reads high if a ramp has too few readings."""
        return self.resolved_lead_m > 0 and not self.window.is_slow

    @property
    def rise_has_lasted(self) -> bool:
        return self.streak.has_lasted(RISE_LASTS_S)

    @property
    def fall_has_lasted(self) -> bool:
        return self.fall_streak.has_lasted(FALL_LASTS_S)

    @property
    def window(self) -> FitSums:
        return sum(self.slots, self.filling)

    def compared(self, axis: Axis, fit: Fit) -> Comparison | None:
        lifted = abs(axis.gravity_m_s2[0]) / GRAVITY_M_S2
        return (
            self.baseline.compared(self.window, fit, lifted) if self.baseline.is_learned else None
        )

    @property
    def last_greasing(self) -> LubricationEffect | None:
        """While the baseline is learned, from as much of it as there is."""
        former = self.former
        if former is None or self.baseline.is_learned:
            return next(
                (g for g in self.greasings if former and g.entry_id == former.entry_id), None
            )
        return former.change_to(self.baseline)

    def coulomb_at(self, fit: Fit, position_m: Floats) -> Floats:
        """NaN where the axis has not lately passed."""
        bins = self.by_position.bins
        if not bins.sums.size:
            return np.full(len(position_m), np.nan)
        sums = bins.sums
        passed_m = np.where(sums[SIGN] > self.by_position.width_m / 2, sums[SIGN], np.nan)
        coulomb_n = (fit.friction_in(sums) - fit.viscous_n_s_m * sums[SPEED]) / passed_m
        index = np.searchsorted(self.by_position.edges_m, position_m, side="right")
        found: Floats = np.concatenate([[np.nan], coulomb_n, [np.nan]])[index]
        return found

    def lubricated(self, entry_id: int, *, just_now: bool) -> Self:
        """The baseline is learned anew. Only if it was `just_now` is the window from before."""
        former = FormerBaseline(
            entry_id,
            self.baseline,
            self.streak,
            self.window if just_now else None,
            self.fall_streak,
        )
        if self.former and not self.slots:  # the same visit, with a second entry
            former = replace(self.former, entry_id=entry_id)
        fresh = type(self)(
            self.ticker, former=former, greasings=self.greasings, last_readings=self.last_readings
        )
        return replace(fresh, moved_at_s=self.moved_at_s, warmed_s=self.warmed_s)

    def without(self, entry_id: int) -> Self:
        kept = replace(self, greasings=[g for g in self.greasings if g.entry_id != entry_id])
        if self.former is None or self.former.entry_id != entry_id:
            return kept
        was = self.former
        return replace(
            kept, baseline=was.baseline, streak=was.streak, fall_streak=was.fall_streak, former=None
        )


def update_friction(
    axis: Axis, friction: FrictionTrend, moved: Travelled, motion: Motion
) -> FrictionTrend:
    """Take in the steps. How they are cut into batches does not change the result.

    `motion` is that of `moved`, with its thrust checked.
    """
    lead_m = friction.resolved_lead_m + float(
        motion.path_m @ np.where(moved.is_resolved, 1.0, -1.0)
    )
    stale, motion = _without_stale(friction.stale, moved, motion)
    friction, period_s = replace(friction, stale=stale), moved.findings.period_s
    is_slow, last = period_s > SLOW_PERIOD_S, friction.last_readings
    ticker, ticks = cut_into_ticks(axis, friction.ticker, motion, period_s)
    if is_slow.any():
        slow_s = np.where(is_slow, period_s, np.nan)
        last, slow_ticks = ticks_of_slow_readings(axis, last or LastReadings(), motion, slow_s)
        ticks = ticks.merged(slow_ticks)
    elif last:
        last = replace(last, rows=LastReadings().rows)
    friction = replace(friction, ticker=ticker, last_readings=last, resolved_lead_m=lead_m)
    while len(ticks):
        # The small shift keeps a round sum of ticks clear of the slot's end.
        room_s = SLOT_S - 1e-3 - friction.filling.duration_s
        count = int(np.searchsorted(np.cumsum(ticks.counted_s), room_s)) + 1
        friction = _filled(friction, ticks[:count])
        if count <= len(ticks):
            friction = _judged(axis, friction)
        ticks = ticks[count:]
    blind_s = float(motion.running_s @ (motion.time_s > friction.moved_at_s))
    return replace(friction, blind_s=friction.blind_s + blind_s)


def _without_stale(
    stale: dict[str, float], moved: Travelled, motion: Motion
) -> tuple[dict[str, float], Motion]:
    """After an outage the signals come back one by one. Until its value changes, a signal may
    still show the motion from before."""
    is_outage, read = moved.findings.lost_s > 0, moved.motion.inputs
    if not (stale or is_outage.any()):
        return stale, motion
    inputs, still_stale = dict(motion.inputs), {}
    for key, fitted in (("thrust", MEASURED_THRUST), ("speed", "speed")):
        if (values := read.get(key)) is None:
            continue
        changes = np.cumsum(np.diff(values, prepend=stale.get(key, np.nan)) != 0)
        is_stale = changes == np.maximum.accumulate(changes * is_outage)
        inputs[fitted] = np.where(is_stale, np.nan, inputs[fitted])
        if is_stale[-1]:
            still_stale[key] = float(values[-1])
    return still_stale, dataclasses.replace(motion, inputs=inputs)


def _filled(friction: FrictionTrend, ticks: Ticks) -> FrictionTrend:
    rests = np.flatnonzero(np.diff(ticks.time_s, prepend=friction.moved_at_s) > COLD_AFTER_S)
    start, warmed_s = (rests[-1], 0.0) if len(rests) else (0, friction.warmed_s)
    if math.isinf(friction.moved_at_s):  # no rest was seen
        warmed_s = WARM_UP_S
    # Where a ramp starts or ends, the least error in timing would show as a spot on the map.
    is_smooth = np.where(
        ticks.is_slow, ticks.is_steady, np.abs(ticks.ramp_shape) * ticks.duration_s < STEADY_M_S2
    )
    travel_m = ticks.speed_m_s * ticks.duration_s * is_smooth
    passed = StrokeMap.of(ticks.position_m + travel_m / 2, travel_m, along_travel(ticks))
    return replace(
        friction,
        filling=friction.filling + FitSums.of(ticks),
        by_position=friction.by_position + passed,
        moved_at_s=float(ticks.time_s[-1]),
        blind_s=0.0,
        warmed_s=warmed_s + float(ticks.counted_s[start:].sum()),
    )


def _judged(axis: Axis, friction: FrictionTrend) -> FrictionTrend:
    """Move the full slot into the window, and compare the window with the baseline."""
    slot = friction.filling
    friction = replace(friction, slots=[*friction.slots, slot][-SLOTS:], filling=FitSums())
    fit = fit_friction(friction.window)
    if not isinstance(fit, Fit):
        return replace(friction, by_position=StrokeMap.empty(6))
    friction = replace(friction, by_position=friction.by_position * MAP_KEEPS)
    limit, comparison = axis.limits.friction_rise, friction.compared(axis, fit)
    high, low = friction.streak, friction.fall_streak
    if comparison is None:
        return friction if high.days or low.days else _learning(friction, slot, fit)
    if axis.limits.friction_fall / 2 < comparison.rise < limit / 2:
        friction = _learning(friction, slot, fit)
    now_s, is_warm = friction.moved_at_s, friction.warmed_s > WARM_UP_S
    if comparison.has_risen(limit):
        high = high.longer(now_s, is_warm=is_warm)
    elif comparison.rise < STREAK_ENDS * limit:
        high = Streak()
    if comparison.has_fallen(axis.limits.friction_fall):
        low = low.longer(now_s, is_warm=is_warm)
    elif comparison.rise > STREAK_ENDS * axis.limits.friction_fall:
        low = Streak()
    return replace(friction, streak=high, fall_streak=low)


def _learning(friction: FrictionTrend, slot: FitSums, fit: Fit) -> FrictionTrend:
    baseline, greasings = friction.baseline.learning(slot, fit), friction.greasings
    is_new = baseline.is_learned and not friction.baseline.is_learned
    if is_new and friction.former and (greasing := friction.former.change_to(baseline)):
        greasings = [*greasings, greasing][-GREASINGS_KEPT:]
    return replace(friction, baseline=baseline, greasings=greasings)

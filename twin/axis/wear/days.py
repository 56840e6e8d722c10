"""The last four weeks, day by day. Forecasts and warnings rest on these, and so stay fresh."""

import math
from collections.abc import Iterator
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import asdict

from twin.axis.loads.inertia import EVIDENCE
from twin.axis.signals.motion import Motion
from twin.axis.signals.travel import Findings
from twin.axis.spec import SPEED_TOLERANCE
from twin.axis.wear.sums import Wear
from twin.mechanics.arrays import Floats, Indexes
from twin.mechanics.lubrication import GREASE_TOP_SPEED_M_S

DAY_S = 86400.0
DAYS_KEPT = 28
SLOWEST_PERIOD_S = 0.051
"""Servo ramps take 50 to 200 ms: slower sampling cannot show them."""


class Day(Struct, frozen=True):
    """The sums of one day, or of a part of it."""

    damage: Floats
    distance_m: float = 0.0
    timed_m: float = 0.0
    running_s: float = 0.0
    undersampled_m: float = 0.0
    compared_m: float = 0.0
    other_m: float = 0.0
    """Over the same steps, the travel signal gave `compared_m` and the other one this."""
    jumps: int = 0
    lowest_m: float = math.inf
    highest_m: float = -math.inf
    """The ends of the longest stroke. A jump or an outage shifts them, so those of two strokes
    cannot be compared."""
    loaded_m: float = 0.0
    fast_m: float = 0.0
    fast_s: float = 0.0
    """The distance and the time that were too fast for grease."""
    by_evidence_m: Floats = field(default_factory=lambda: np.zeros(len(EVIDENCE)))
    """The distance by where its inertia came from, in the order of `EVIDENCE`."""
    hidden_m: float = 0.0
    """The distance that was run while whole moves may have lain between the readings."""

    @property
    def stroke_m(self) -> float:
        return max(self.highest_m - self.lowest_m, 0.0)

    def __add__(self, other: Self) -> Self:
        longer = other if other.stroke_m > self.stroke_m else self
        return type(self)(
            self.damage + other.damage,
            self.distance_m + other.distance_m,
            self.timed_m + other.timed_m,
            self.running_s + other.running_s,
            self.undersampled_m + other.undersampled_m,
            self.compared_m + other.compared_m,
            self.other_m + other.other_m,
            self.jumps + other.jumps,
            longer.lowest_m,
            longer.highest_m,
            self.loaded_m + other.loaded_m,
            self.fast_m + other.fast_m,
            self.fast_s + other.fast_s,
            self.by_evidence_m + other.by_evidence_m,
            self.hidden_m + other.hidden_m,
        )

    def __mul__(self, share: float) -> Self:
        sums = {name: value * share for name, value in asdict(self).items()}
        kept = {"lowest_m": self.lowest_m, "highest_m": self.highest_m}
        return type(self)(**sums | kept | {"jumps": round(self.jumps * share)})


Days = dict[int, Day]
"""The totals, by the number of the day in corrected time."""


def spans(time_s: Floats, length_s: float) -> Iterator[tuple[int, slice]]:
    """Cut rising times at every multiple of `length_s`: each span's number, and its slice."""
    start = 0
    while start < len(time_s):
        number = int(time_s[start] // length_s)
        end = max(int(time_s.searchsorted((number + 1) * length_s)), start + 1)
        yield number, slice(start, end)
        start = end


def day_of(
    motion: Motion, findings: Findings, evidence: Indexes, wear: Wear, ends_m: tuple[float, float]
) -> Day:
    """`wear` is that of the steps, and `ends_m` are those of their longest stroke."""
    compared = ~np.isnan(findings.other_m)
    fast = np.abs(motion.speed_m_s) > GREASE_TOP_SPEED_M_S * SPEED_TOLERANCE
    return Day(
        damage=wear.damage,
        distance_m=wear.distance_m,
        timed_m=wear.timed_m,
        running_s=wear.running_s,
        undersampled_m=float(motion.path_m @ (findings.period_s > SLOWEST_PERIOD_S)),
        compared_m=float(np.abs(motion.travel_m) @ compared),
        other_m=float(findings.other_m[compared].sum()),
        jumps=int(np.count_nonzero(findings.jump)),
        lowest_m=ends_m[0],
        highest_m=ends_m[1],
        loaded_m=wear.loaded_m,
        fast_m=float(motion.path_m @ fast),
        fast_s=float(motion.running_s @ fast),
        by_evidence_m=np.bincount(evidence, motion.path_m, len(EVIDENCE)).astype(float),
        hidden_m=float(motion.path_m @ findings.hides_moves),
    )


def with_day(days: Days, number: int, day: Day) -> Days:
    if number in days:
        return days | {number: days[number] + day}
    newest = max([number, *days])
    return {n: each for n, each in (days | {number: day}).items() if n > newest - DAYS_KEPT - 1}


def moved_to_today(days: Days, now_s: float) -> Days:
    """Days in the future or in 1970 were counted by a wrong clock. Past ones age out in time."""
    today, moved = int(now_s // DAY_S), dict[int, Day]()
    for number, day in sorted(days.items()):
        moved = with_day(moved, today if number > today or number < DAYS_KEPT else number, day)
    return moved


def days_since(days: Days, first: int) -> Day | None:
    chosen = [day for number, day in days.items() if number >= first]
    return sum(chosen[1:], chosen[0]) if chosen else None


def last_active_days(days: Days) -> Day | None:
    """The last two days with travel: two, so that the first minutes of a day do not stand alone."""
    active = [days[number] for number in sorted(days) if days[number].distance_m]
    if not active:
        return days[max(days)] if days else None
    return active[-1] + active[-2] if len(active) > 1 else active[-1]

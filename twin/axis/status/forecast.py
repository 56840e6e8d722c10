"""When a limit will be reached if the axis goes on as it has lately, or when it was passed.

Both come from the daily totals. A live axis is seen within an update of passing its limit, when the
estimate is close. That first estimate is kept, because the daily totals are coarse and are dropped
after four weeks.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from msgspec import Struct

from twin.axis.counting import State
from twin.axis.ledger.estimates import Stretch
from twin.axis.ledger.totals import Totals
from twin.axis.wear.days import DAY_S, DAYS_KEPT, Day

WINDOW_DAYS = 14
"""Whole weeks, so that idle weekends count in their true share."""
ONE_SHIFT = 35 / 168
"""Recordings that cover less of their time than one shift a day have missed some of the work."""
SAME_LIMIT = 0.02
"""An interval that follows the mean load drifts a little, and is still the same limit."""

Dates = tuple[float | None, ...]
"""Expected, earliest and latest. None is never, or not known."""


class PassedLimit(Struct, frozen=True):
    """A limit, the time of the work that it counts from, and when it was passed."""

    limit: float
    counted_from_s: float
    passed_s: float


@dataclass(frozen=True)
class Rate:
    """An amount per second of the calendar."""

    usual: float = 0.0
    slowest: float = 0.0
    fastest: float = 0.0


@dataclass(frozen=True)
class Forecast:
    """The dates of one status."""

    state: State
    totals: Totals
    now_s: float
    known: Mapping[str, PassedLimit] = field(default_factory=dict)
    passed: dict[str, PassedLimit] = field(default_factory=dict)
    """The limits that this status shows as passed. They are `known` to the next one."""

    @property
    def estimated(self) -> Stretch | None:
        """How an axis with no travel signal is taken to run."""
        return self.totals.travel.present if self.totals.travel else None

    @cached_property
    def days(self) -> Mapping[int, Day]:
        """The days that a rate may come from. A short recording does not stand for its days."""
        days, live_s = self.state.days, self.state.quality.first_s or self.now_s
        spans = [s for each in self.totals.recordings for s in each.spans if s[0] < live_s]
        recorded_s = sum(min(end_s, live_s) - start_s for start_s, end_s in spans)
        if not spans or recorded_s >= ONE_SHIFT * (live_s - min(spans)[0]):
            return days
        is_live = self.state.quality.first_s is not None
        return {n: day for n, day in days.items() if is_live and n >= live_s // DAY_S}

    @cached_property
    def travel(self) -> Rate:
        return self._rate(_distance_m)

    def of_distance(self, remaining_m: float) -> Dates:
        """A remainder below zero was run in the past."""
        return self._dates(_distance_m, self.travel, remaining_m)

    def of_damage(self, block: int, remaining: float) -> Dates:
        """The dates on which the block with this index has taken the remaining damage."""

        def damage(day: Day) -> float:
            return float(day.damage[block])

        return self._dates(damage, self._rate(damage), remaining)

    def as_first_seen(
        self, part: str, limit: float, counted_from_s: float | None, dates_s: Dates
    ) -> Dates:
        """The dates of a limit that is passed. They must not move afterwards."""
        new = PassedLimit(limit, int(counted_from_s or 0), int(dates_s[0] or self.now_s))
        old = self.known.get(part, new)
        is_same = old.counted_from_s == new.counted_from_s and old.passed_s <= self.now_s
        self.passed[part] = old if is_same and abs(old.limit - limit) <= SAME_LIMIT * limit else new
        return (self.passed[part].passed_s,) * 3

    def _dates(self, amount: Callable[[Day], float], rate: Rate, remaining: float) -> Dates:
        if remaining <= 0 and self.estimated:
            return (self.now_s + (remaining / rate.usual if rate.usual else 0.0),) * 3
        if remaining <= 0:
            return (self._passed_s(amount, -remaining),) * 3
        rates = (rate.usual, rate.fastest, rate.slowest)
        return tuple(self.now_s + remaining / each if each else None for each in rates)

    def _rate(self, amount: Callable[[Day], float]) -> Rate:
        """It needs a day of history. The range is that of whole weeks; at first, of days."""
        days, now_s = self.days, self.now_s
        if self.estimated:
            wear, tolerance = self.estimated.estimate.cycle.wear, self.estimated.tolerance
            usual = amount(Day(wear.damage, wear.distance_m)) / wear.distance_m
            usual *= self.estimated.m_per_s
            return Rate(usual, usual * (1 - tolerance), usual * (1 + tolerance))
        if not days:
            return Rate()
        today, start_s = int(now_s // DAY_S), min(days) * DAY_S
        if (first_s := self.state.quality.first_s) is not None and first_s < start_s + DAY_S:
            start_s = first_s
        if now_s - start_s < DAY_S:
            return Rate()
        whole_days = min(today + int(-start_s // DAY_S), DAYS_KEPT)
        back = [amount(day) if (day := days.get(today - n)) else 0.0 for n in range(DAYS_KEPT + 1)]
        usual = sum(back[: WINDOW_DAYS + 1]) / (now_s - max(start_s, (today - WINDOW_DAYS) * DAY_S))
        span = 7 if whole_days >= WINDOW_DAYS else 1
        starts = range(1, whole_days - span + 2, span)
        rates = [usual, *(sum(back[n : n + span]) / (span * DAY_S) for n in starts)]
        return Rate(usual, min(rates), max(rates))

    def _passed_s(self, amount: Callable[[Day], float], excess: float) -> float:
        """When an amount was less by `excess`. Before the kept days, at their mean pace."""
        first_s, last_s = self.state.quality.first_s, self.state.quality.last_s
        if first_s is None or last_s is None:
            return self.now_s
        start_s, total = last_s, 0.0
        for number, day in sorted(self.state.days.items(), reverse=True):
            start_s, end_s = max(number * DAY_S, first_s), min((number + 1) * DAY_S, last_s)
            if (grown := amount(day)) > 0 and total + grown >= excess:
                return min(end_s - (end_s - start_s) * (excess - total) / grown, self.now_s)
            total += grown
        earlier_s = (last_s - start_s) * (excess - total) / total if total else 0.0
        return min(max(start_s - earlier_s, first_s), self.now_s)


def _distance_m(day: Day) -> float:
    return day.distance_m

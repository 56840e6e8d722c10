"""A period: what was counted in one stretch of time, under one config.

What was counted never changes. An entry of the log that concerns the past only puts its mark on
periods: a recompute or a discard on those in its span, a replacement or a baseline on those before
it. The mark has an effect as long as the entry stands, so an undo changes no period.
"""

from collections.abc import Callable, Iterable
from typing import Self

from msgspec import Struct
from msgspec.structs import replace

from twin.axis.counting import Counted
from twin.axis.ledger.entries import Log
from twin.axis.ledger.fingerprint import LoadModel
from twin.axis.ledger.history import NO_DISTANCE_M, Tally
from twin.axis.signals.timeline.clock import FURTHEST_AHEAD_S, SET_CLOCK_FROM_S
from twin.axis.wear.days import DAY_S, moved_to_today
from twin.axis.wear.sums import Wear
from twin.axis.wear.usage import Usage

DAYS_APART, MERGED_DAYS = 35, 30
"""Periods that are older than the first figure are merged into spans of the second."""


class Recomputed(Struct, frozen=True):
    """The result of a recompute in a store of format 2, which did not keep that config."""

    wear: Wear
    is_estimate: bool


class Period(Struct, frozen=True):
    """One row of the store's `periods` table."""

    start_s: float
    end_s: float
    start: Tally
    """The tally of live data at its start. A recording counts from zero."""
    counted: Usage
    model: LoadModel
    recording: int | None = None
    """The entry that added it, if it is a recording or a part of one.
    It is 0 for a recording that format 1 added without an entry."""
    marks: tuple[int, ...] = ()
    recomputed: dict[int, Recomputed] = {}
    """The results, by the id of the recompute."""
    is_duty_guessed: bool = False
    """It was cut from a longer one, and nothing said which values of the signals were its own."""
    tolerance: float | None = None
    """Only for an estimate: how far its distance may be off, as a share. Such a period is derived,
    and never stored. Like a recording, it is placed by its time."""

    @property
    def distance_m(self) -> float:
        return self.counted.wear.distance_m

    @property
    def end_m(self) -> float:
        return self.start.distance_m + self.distance_m

    def marked(self, entry_id: int) -> Self:
        """This period with the mark of one more entry."""
        return replace(self, marks=(*self.marks, entry_id))


class OpenPeriod(Struct, frozen=True):
    """The period that is being counted. Its usage is in the state of the fold."""

    model: LoadModel
    start: Tally
    start_s: float | None = None
    """The time of its first step."""
    opened_s: float | None = None
    """The service's clock at that step."""

    def begun(self, counted: Counted, now_s: float) -> Self:
        """A period begins with its first step."""
        if self.start_s is not None or not counted.moving:
            return self
        return replace(self, start_s=float(counted.moving.motion.time_s[0]), opened_s=now_s)


def joined(periods: Iterable[Period], log: Log) -> list[Period]:
    """The fewest periods with the same totals. They are quick to add up, but too coarse to cut."""
    return _joined(periods, log, lambda first, second: True)


def with_old_ones_merged(periods: Iterable[Period], log: Log, now_s: float) -> list[Period]:
    """The periods as the store keeps them: by day, and when they are old, by month."""

    def share_a_span(first: Period, second: Period) -> bool:
        span_s = DAY_S * (MERGED_DAYS if second.end_s < now_s - DAYS_APART * DAY_S else 1)
        return first.start_s // span_s == second.start_s // span_s

    return _joined(periods, log, share_a_span)


def is_misdated(period: Period, last_s: float) -> bool:
    """Whether a period of live data has a time that the latest reading, `last_s`, rules out."""
    is_unset = period.start_s < SET_CLOCK_FROM_S < last_s
    return period.recording is None and (is_unset or period.end_s > last_s + FURTHEST_AHEAD_S)


def redated(period: Period, last_s: float) -> Period:
    """A period that was counted by a wrong clock moves to the time of the latest reading."""
    if not is_misdated(period, last_s):
        return period
    counted = replace(period.counted, days=moved_to_today(period.counted.days, last_s))
    start_s = period.start_s if SET_CLOCK_FROM_S < period.start_s < last_s else last_s
    return replace(period, start_s=start_s, end_s=last_s, counted=counted)


def _joined(
    periods: Iterable[Period], log: Log, may_join: Callable[[Period, Period], bool]
) -> list[Period]:
    found: list[Period] = []
    for period in periods:
        if period.recording and period.recording not in log:
            continue
        period = replace(period, marks=tuple(mark for mark in period.marks if mark in log))
        if found and _are_alike(last := found[-1], period) and may_join(last, period):
            found[-1] = replace(last, end_s=period.end_s, counted=last.counted + period.counted)
        else:
            found.append(period)
    return found


def _are_alike(first: Period, second: Period) -> bool:
    """Whether every correction, made or yet to come, treats both in the same way."""
    return first.marks == second.marks and all(
        each.recording is None
        and each.model.settings is not None
        and each.model == first.model
        and not (each.recomputed or each.is_duty_guessed)
        and (each.counted.duty.total_m > 0 or each.distance_m < NO_DISTANCE_M)
        for each in (first, second)
    )

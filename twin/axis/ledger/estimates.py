"""The travel of an axis that has no travel signal. It is derived, and never counted.

The facts are the estimates, one for each duty that the config has had, and the log. From them
follows a rate for each instant:

1. It is that of the planned duty, and zero in a discarded span.
2. Before the twin's start, it is the one that a baseline with `installed` has stored.
3. Between two meter readings, it is scaled to give what they differ by.
4. After the last reading, it is that of the latest readings, until the duty changes.

The travel counts from the twin's start, or from an earlier installation or meter reading. It does
not count where live data or a recording has the same time. The result is periods like any other,
with the marks of the entries that concern them. So corrections and undo need nothing more.
"""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from msgspec import Struct
from msgspec.structs import replace

from twin.axis.ledger.entries import DIVIDING, Entry, Log, MeterUnit
from twin.axis.ledger.fingerprint import LoadModel
from twin.axis.ledger.history import Tally
from twin.axis.ledger.period import Period
from twin.axis.signals.timeline.clock import Span
from twin.axis.wear.days import DAY_S
from twin.axis.wear.usage import Usage

WEEK_S = 7 * DAY_S
"""A rate is taken from readings that span at least this, if there are any: a week has a weekend."""
UNUSUAL_BY = 3.0
"""A meter that is so far from the planned duty is in doubt: three shifts for one, or a weekend."""
_SUREST_LAST: tuple[MeterUnit, ...] = ("hours", "cycles", "km")
_END_S = 1e11


class Estimate(Struct, frozen=True):
    """A span of time in which the config gave a duty, and no travel signal."""

    start_s: float
    end_s: float
    """For the present one, the time of the last update."""
    cycle: Usage
    """The usage of one planned cycle."""
    model: LoadModel
    cycles_per_hour: float
    hours_per_week: float
    tolerance: float
    follows_live_data: bool = False
    is_present: bool = True

    @property
    def m_per_s(self) -> float:
        return self.metres_of("hours") * self.hours_per_week / WEEK_S

    def metres_of(self, unit: MeterUnit) -> float:
        """The travel for one count of a meter."""
        cycle_m = self.cycle.wear.distance_m
        return {"km": 1000.0, "cycles": cycle_m, "hours": cycle_m * self.cycles_per_hour}[unit]

    def usage_of(self, distance_m: float) -> Usage:
        """The usage of so much travel. It has no days: those are for what was measured."""
        cycles = distance_m / self.cycle.wear.distance_m
        return Usage(self.cycle.wear * cycles, {}, self.cycle.duty * cycles)


class Stretch(NamedTuple):
    """A span of time with one rate."""

    start_s: float
    end_s: float
    estimate: Estimate
    m_per_s: float
    tolerance: float

    @property
    def distance_m(self) -> float:
        return self.m_per_s * (self.end_s - self.start_s)


class MeterStep(NamedTuple):
    """What a meter has counted from one reading to the next."""

    start_s: float
    end_s: float
    unit: MeterUnit
    counted: float
    was_reset: bool
    """The count is then only that since the reset."""


@dataclass(frozen=True)
class EstimatedTravel:
    """The rate at each instant, and the spans of time in which it counts."""

    stretches: list[Stretch]
    """They cover all time, in order."""
    counted: list[Span]
    discarded: list[Span]
    start_s: float
    """When the twin began to estimate."""
    counted_from_s: float
    """The time before which nothing counts. 0 if live data came before the first estimate."""
    present: Stretch | None
    """How the axis is taken to go on. None once it has a travel signal."""
    is_metered: bool
    """The present rate comes from meter readings."""

    def between(self, start_s: float, end_s: float) -> Tally:
        """The distance and the running time, also before the count began. Discards are left out."""
        spans = _without([(start_s, end_s)], self.discarded)
        parts = [each for span in spans for each in _within(self.stretches, *span)]
        running_s = sum(
            each.distance_m / (each.estimate.cycle.wear.mean_speed_m_s or math.inf)
            for each in parts
        )
        return Tally(sum(each.distance_m for each in parts), running_s=running_s)

    def counted_m(self, start_s: float, end_s: float) -> float:
        """The distance that is counted between these times, before any discard."""
        spans = ((max(start_s, a), min(end_s, b)) for a, b in self.counted)
        return sum(each.distance_m for span in spans for each in _within(self.stretches, *span))

    def periods(self, log: Log) -> list[Period]:
        """The fewest periods that keep the totals at each entry that matters exact."""
        cuts_s = sorted({self.start_s, *_times_that_matter(log)})
        periods: list[Period] = []
        for span in self.counted:
            inner_s = [time_s for time_s in cuts_s if span[0] < time_s < span[1]]
            for start_s, end_s in pairwise([span[0], *inner_s, span[1]]):
                by_estimate = defaultdict(list)
                for each in _within(self.stretches, start_s, end_s):
                    by_estimate[id(each.estimate)].append(each)
                periods += filter(None, (_period(own, log) for own in by_estimate.values()))
        return periods


def estimated_travel(
    estimates: Sequence[Estimate], log: Log, first_live_s: float | None, recorded: Iterable[Span]
) -> EstimatedTravel:
    """`first_live_s` is the time of the first live reading, and `recorded` those of recordings."""
    first, last = estimates[0], estimates[-1]
    steps, installed = meter_steps(log.values()), installation(log)
    stretches = _planned(estimates)
    back_to_s = min([first.start_s, *(step.start_s for step in steps)])
    if installed and installed.work.installed_s and installed.work.km_per_day is not None:
        then = next(each for each in reversed(stretches) if each.start_s <= installed.at_s).estimate
        m_per_s = installed.work.km_per_day * 1000 / DAY_S
        before = Stretch(0.0, back_to_s, then, m_per_s, then.tolerance)
        stretches = _with(stretches, [before])
        back_to_s = min(back_to_s, installed.work.installed_s)
    discarded = [_span(e) for e in log.values() if e.work.kind == "discard"]
    running = stretches
    for span in discarded:
        running = _with(running, [each._replace(m_per_s=0.0) for each in _within(running, *span)])
    for step in sorted(steps, key=lambda step: _SUREST_LAST.index(step.unit)):
        stretches = _with(stretches, _metered(stretches, running, step))
    onward = _after_readings(stretches, running, steps)
    stretches = _with(stretches, onward)

    counted = [(each.start_s, each.end_s) for each in estimates]
    if not first.follows_live_data:
        counted[0] = (back_to_s, first.end_s)
    if first_live_s is not None:  # live data may reach back, by a broker's or a gateway's store
        counted = [
            (start_s, end_s if each.follows_live_data else min(end_s, first_live_s))
            for each, (start_s, end_s) in zip(estimates, counted, strict=True)
        ]
    return EstimatedTravel(
        stretches,
        _without(counted, recorded),
        discarded,
        first.start_s,
        0.0 if first.follows_live_data else back_to_s,
        stretches[-1] if last.is_present else None,
        last.is_present and bool(onward) and onward[-1].estimate is last,
    )


def installation(log: Log) -> Entry | None:
    """The baseline that makes the estimate reach back. A later one with a distance outdates it."""
    stating = (e for e in log.values() if e.work.installed_s or e.work.distance_km is not None)
    latest = max(stating, key=lambda entry: (entry.at_s, entry.id), default=None)
    return latest if latest and latest.work.distance_km is None else None


def meter_steps(entries: Iterable[Entry]) -> list[MeterStep]:
    """The steps between the meter readings. Of two for the same time, the later entry holds."""
    readings: defaultdict[MeterUnit, dict[float, float]] = defaultdict(dict)
    for entry in sorted(entries, key=lambda entry: entry.id):
        if reading := entry.work.meter:
            readings[reading[0]][entry.at_s] = reading[1]
    return [
        MeterStep(start_s, end_s, unit, later - earlier * (later >= earlier), later < earlier)
        for unit, by_time in readings.items()
        for (start_s, earlier), (end_s, later) in pairwise(sorted(by_time.items()))
    ]


def _planned(estimates: Sequence[Estimate]) -> list[Stretch]:
    edges_s = [0.0, *(each.start_s for each in estimates[1:]), _END_S]
    return [
        Stretch(start_s, end_s, each, each.m_per_s, each.tolerance)
        for each, (start_s, end_s) in zip(estimates, pairwise(edges_s), strict=True)
    ]


def _counts(stretches: Iterable[Stretch], unit: MeterUnit) -> float:
    return sum(each.distance_m / each.estimate.metres_of(unit) for each in stretches)


def _metered(stretches: list[Stretch], running: list[Stretch], step: MeterStep) -> list[Stretch]:
    """`running` has the planned rates, which say how the count is spread over its time."""
    planned = list(_within(running, step.start_s, step.end_s))
    if not (expected := _counts(planned, step.unit)):
        return []
    is_sure = step.unit != "hours" and not step.was_reset  # the cycles in an hour stay a guess
    return [
        part._replace(
            m_per_s=each.m_per_s * step.counted / expected, tolerance=part.tolerance * (not is_sure)
        )
        for each in planned
        if each.m_per_s
        for part in _within(stretches, each.start_s, each.end_s)
    ]


def _after_readings(
    stretches: list[Stretch], running: list[Stretch], steps: list[MeterStep]
) -> list[Stretch]:
    if not steps:
        return []
    latest = max(steps, key=lambda step: (step.end_s, _SUREST_LAST.index(step.unit)))
    count = span_s = 0.0
    for step in reversed(steps):
        if step.unit == latest.unit and not step.was_reset and span_s < WEEK_S:
            parts = _within(running, step.start_s, step.end_s)
            count += step.counted
            span_s += sum(each.end_s - each.start_s for each in parts if each.m_per_s)
    later = list(_within(stretches, latest.end_s, _END_S))
    planned = later[0].estimate.m_per_s / later[0].estimate.metres_of(latest.unit)
    if span_s < DAY_S or (span_s < WEEK_S and count / span_s < planned / UNUSUAL_BY):
        return []  # it may be one shift, or a weekend
    onward = []
    for each in later:
        if not math.isclose(each.estimate.m_per_s, later[0].estimate.m_per_s):
            break
        onward.append(each._replace(m_per_s=count / span_s * each.estimate.metres_of(latest.unit)))
    return onward


def _within(stretches: Iterable[Stretch], start_s: float, end_s: float) -> Iterator[Stretch]:
    for each in stretches:
        if max(each.start_s, start_s) < min(each.end_s, end_s):
            yield each._replace(start_s=max(each.start_s, start_s), end_s=min(each.end_s, end_s))


def _with(stretches: list[Stretch], new: list[Stretch]) -> list[Stretch]:
    """The stretches, with new ones in place of those of the same time."""
    for each in new:
        before = _within(stretches, 0.0, each.start_s)
        stretches = [*before, each, *_within(stretches, each.end_s, _END_S)]
    return stretches


def _without(spans: list[Span], holes: Iterable[Span]) -> list[Span]:
    for from_s, to_s in holes:
        parts = (part for a, b in spans for part in ((a, min(b, from_s)), (max(a, to_s), b)))
        spans = [(a, b) for a, b in parts if a < b]
    return [(a, b) for a, b in spans if a < b]


def _span(entry: Entry) -> Span:
    """The span of a discard or a recompute."""
    return entry.work.from_s or 0.0, min(entry.work.to_s or math.inf, entry.at_s)


def _times_that_matter(log: Log) -> Iterator[float]:
    latest_s: dict[tuple[str, bool], float] = {}
    for entry in log.values():
        kind = entry.work.kind
        if kind in ("discard", "recompute"):
            yield from _span(entry)
        elif kind in DIVIDING:
            yield entry.at_s
        elif kind != "meter":
            key = kind, entry.by_pump
            latest_s[key] = max(latest_s.get(key, 0.0), entry.at_s)
    yield from latest_s.values()


def _period(stretches: list[Stretch], log: Log) -> Period | None:
    """The stretches are of one estimate, and no entry that matters lies between them."""
    start_s, end_s, estimate = stretches[0].start_s, stretches[-1].end_s, stretches[0].estimate
    if not (distance_m := sum(each.distance_m for each in stretches)):
        return None

    def is_marked(entry: Entry) -> bool:
        if entry.work.kind in DIVIDING:
            return end_s <= entry.at_s
        if entry.work.kind == "recompute" and entry.at_s < estimate.start_s:
            return False  # a later estimate that reaches back has a later config
        from_s, to_s = _span(entry)
        return entry.work.kind in ("discard", "recompute") and from_s <= start_s < to_s

    period = Period(start_s, end_s, Tally(), estimate.usage_of(distance_m), estimate.model, 0)
    return replace(
        period,
        marks=tuple(key for key, entry in log.items() if is_marked(entry)),
        tolerance=sum(each.distance_m * each.tolerance for each in stretches) / distance_m,
    )

"""What to order: the blocks, screws and lubricants that the jobs of the next years will use.

The first job of each task has the plan's date. Further ones follow at today's daily travel.
"""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import datetime
from typing import NamedTuple

from twin.axis.plan.jobs import deadlines, intervals, lubricant_of
from twin.axis.plan.plant import PlantAxis, ServiceState
from twin.axis.status.document import Document, RatedLife, Status
from twin.axis.status.life_end import life_end, seconds_for
from twin.axis.wear.days import DAY_S
from twin.dates import date_of
from twin.errors import InputError
from twin.wording import natural_order

YEAR_S, MOST_YEARS = 365 * DAY_S, 100


class Part(Document):
    """How many blocks of one model will be used up."""

    part: str | None
    """None for guides whose config has only ratings."""
    expected: int
    """The count by the best estimate."""
    at_worst: int
    """The count by the short end of the range."""
    axes: list[str]
    preload: str | None
    """Each class is ordered by itself."""


class ScrewOrder(Document):
    """How many ball screws one axis will use up."""

    axis: str
    part: str
    expected: int
    at_worst: int


class Lubricant(Document):
    """How much of one grease or oil will be used."""

    lubricant: str
    amount_cm3: float | None
    jobs: int
    jobs_without_amount: int
    """The config gives no amount for these, so `amount_cm3` lacks them."""


class Parts(Document):
    """What to order for the next `years`."""

    made_at: datetime | None
    years: float
    parts: list[Part]
    screws: list[ScrewOrder]
    lubricants: list[Lubricant]
    unknown_axes: list[str]
    """Their life or their daily travel is not known, or they are silent. They may need more."""
    unbounded_axes: list[str]
    """Their life has no short end. At worst, they are taken to need at least one guide or screw."""
    services: list[ServiceState] = []


class _Need(NamedTuple):
    expected: int
    at_worst: int
    is_unbounded: bool = False


def parts_of(axes: Sequence[PlantAxis], now_s: float, years: float = 1.0) -> Parts:
    """Raises InputError if the years are out of range."""
    if not 0 < years <= MOST_YEARS:
        raise InputError(f"years is {years:g}. Give a number above 0, up to {MOST_YEARS}.")
    until_s = now_s + years * YEAR_S
    blocks: defaultdict[tuple[str, str], list[tuple[str, int, int]]] = defaultdict(list)
    greased: defaultdict[str, list[tuple[int, float | None]]] = defaultdict(list)
    spellings: dict[str, str] = {}
    screws, unknown, unbounded = [], [], []
    for axis in sorted(axes, key=lambda axis: natural_order(axis.full_name)):
        name, status, upkeep = axis.full_name, axis.status, axis.status.upkeep
        guide, screw = (_need(status, life, now_s, until_s) for life in (status.life, status.screw))
        if guide.at_worst:
            counts = (guide.expected * len(status.blocks), guide.at_worst * len(status.blocks))
            blocks[upkeep.part or "", upkeep.preload or ""].append((name, *counts))
        if screw.at_worst:
            part = ", ".join(filter(None, ["Ball screw", upkeep.screw]))
            screws.append(
                ScrewOrder(axis=name, part=part, expected=screw.expected, at_worst=screw.at_worst)
            )
        lubricant = spellings.setdefault(lubricant_of(status).casefold(), lubricant_of(status))
        greased[lubricant] += _lubrications(status, now_s, until_s)
        is_known = status.life.rated_km and status.km_per_day is not None
        if not is_known or axis.is_offline or status.is_silent_at(now_s):
            unknown.append(name)
        if guide.is_unbounded or screw.is_unbounded:
            unbounded.append(name)
    return Parts(
        made_at=date_of(now_s),
        years=years,
        parts=[_part(*key, needs) for key, needs in sorted(blocks.items())],
        screws=screws,
        lubricants=[_lubricant(name, uses) for name, uses in sorted(greased.items()) if uses],
        unknown_axes=unknown,
        unbounded_axes=unbounded,
    )


def _need(status: Status, life: RatedLife | None, now_s: float, until_s: float) -> _Need:
    """How often a guide or a screw wears out."""
    if life is None or life.used is None:
        return _Need(0, 0)
    soonest_s, expected_s, _ = life_end(status, life)
    expected = _count(max(expected_s, now_s), seconds_for(status, life.rated_km), until_s)
    shortest_km = life.rated_km_range[0] if life.rated_km_range else life.rated_km
    if life.rated_km_range and not shortest_km:
        return _Need(expected, max(expected, 1), is_unbounded=True)
    every_s = seconds_for(status, shortest_km) / (1 + status.upkeep.travel_tolerance)
    may_be_over = ((life.used_range and life.used_range[1]) or 0.0) >= 1
    at_worst = _count(now_s if may_be_over else max(soonest_s, now_s), every_s, until_s)
    return _Need(expected, max(at_worst, expected))


def _lubrications(
    status: Status, now_s: float, until_s: float
) -> Iterator[tuple[int, float | None]]:
    """For each task, its number of jobs and the amount for all of them."""
    due_s = {task: time_s for task, time_s, *_ in deadlines(status, now_s)}
    due, blocks = status.lubrication, len(status.blocks)
    for task, interval in intervals(status).items():
        every_s = min(
            seconds_for(status, interval.interval_km), (interval.interval_days or math.inf) * DAY_S
        )
        if not (jobs := _count(max(due_s.get(task, math.inf), now_s), every_s, until_s)):
            continue
        each_cm3 = {
            "lubrication": due.amount_cm3 and due.amount_cm3 * blocks,
            "refill": status.upkeep.reservoir_cm3,
        }.get(task)
        if (
            task == "lubrication"
            and due.oil_cm3_h
            and status.km_per_day
            and status.mean_speed_m_min
        ):
            run_m = status.km_per_day * 1000 * (until_s - now_s) / DAY_S
            yield jobs, run_m / (status.mean_speed_m_min * 60) * due.oil_cm3_h * blocks
        else:
            yield jobs, each_cm3 and each_cm3 * jobs


def _count(first_s: float, every_s: float, until_s: float) -> int:
    """
    >>> _count(10, 30, 100), _count(10, math.inf, 100), _count(101, 1, 100)
    (4, 1, 0)
    """
    return 1 + int((until_s - first_s) / every_s) if first_s <= until_s else 0


def _part(part: str, preload: str, needs: list[tuple[str, int, int]]) -> Part:
    names, expected, at_worst = zip(*needs, strict=True)
    return Part(
        part=part or None,
        preload=preload or None,
        expected=sum(expected),
        at_worst=sum(at_worst),
        axes=list(names),
    )


def _lubricant(name: str, uses: list[tuple[int, float | None]]) -> Lubricant:
    amounts_cm3 = [amount_cm3 for _, amount_cm3 in uses if amount_cm3]
    return Lubricant(
        lubricant=name,
        amount_cm3=round(sum(amounts_cm3), 1) if amounts_cm3 else None,
        jobs=sum(jobs for jobs, _ in uses),
        jobs_without_amount=sum(jobs for jobs, amount_cm3 in uses if not amount_cm3),
    )

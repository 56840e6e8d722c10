"""The maintenance plan: which job is due on which axis, and when.

It is made from the status documents alone, so it is the same with and without a running service.
A date is never later than the status can vouch for: where a life has a range, the job is due at
the short end of it. A job that has no date is listed only if its alert would stand, and then as
due now, because a planner must not miss it.
"""

import math
from collections.abc import Iterator, Sequence
from datetime import datetime, tzinfo
from typing import Literal

from twin.axis.plan.plant import PlantAxis, ServiceState
from twin.axis.status.document import Document, Interval, RatedLife, Status
from twin.axis.status.due_words import due_words
from twin.axis.status.life_end import life_end, seconds_for
from twin.axis.wear.days import DAY_S
from twin.dates import date_of
from twin.errors import InputError
from twin.wording import counted, natural_order

Task = Literal["lubrication", "refill", "screw_lubrication", "replacement", "screw_replacement"]
_INSTRUCTIONS: dict[Task, str] = {
    "lubrication": "{verb} {blocks}",
    "refill": "Refill the reservoir",
    "screw_lubrication": "Lubricate the screw",
    "replacement": "Replace the guide",
    "screw_replacement": "Replace the screw",
}
DEFAULT_DAYS, MOST_DAYS = 7, 36_500
_SILENT = "The axis is silent: no data arrives, so some travel may not be counted."
_OFFLINE = "The service of this axis is offline, so this is the last that it said."
_NO_RATE = "The daily travel is not known yet, so the distance limit may come first."
_FIRST_DAY = "No whole day is measured yet. The date rests on the planned duty or the first hours."
_ESTIMATED = "The travel is estimated from the planned duty."
_METERED = "The travel is estimated from readings of the machine's meter."
_CALENDAR_ONLY = "The axis has neither signals nor a duty, so only the calendar counts."
_OPEN_RANGE = "The life is only an upper bound, so it may end sooner."
_SHORT_END = "The life is known only as a range. This date is for the short end of it."
_NO_DATE = "Little life is left, but there is too little recent travel to give a date."
_WIDEST_SURE = 1.25
"""A life whose range is wider than this factor gives no firm date."""


class Job(Document):
    """One piece of work on one axis."""

    id: str
    """It stays when the date moves, and changes once the job is done."""
    axis: str
    machine: str | None
    area: str | None
    task: Task
    due_at: datetime
    overdue: bool
    due_words: str
    """Such as "Due in 4 days" or "Overdue by 3 days"."""
    unsure: bool
    unsure_reason: str | None
    part: str | None
    blocks: int | None
    """None for a screw."""
    lubricant: str | None = None
    amount_cm3: float | None = None
    """The amount for each block; for a refill, what the reservoir holds."""
    label: str | None = None
    machine_label: str | None = None
    estimated: bool = False
    """The axis has no travel signal, and is counted by its duty."""
    instruction: str = ""
    """Such as "Grease 4 blocks"."""
    preload: str | None = None
    """The class of the blocks to be replaced, if it is known."""
    screw: str | None = None
    """The lead and the rating of the screw to be replaced."""
    service: str | None = None
    """Only in a plan of all services."""


class Plan(Document):
    """The jobs that are overdue or due within `days`, earliest first."""

    made_at: datetime | None
    days: float
    jobs: list[Job]
    silent_axes: list[str]
    """More may be due on these than the plan shows."""
    services: list[ServiceState] = []
    """Only in a plan of all services."""


def plan_of(
    axes: Sequence[PlantAxis], now_s: float, zone: tzinfo, days: float = DEFAULT_DAYS
) -> Plan:
    """Plan the next `days`. Raises `InputError` if they are out of range."""
    if not 0 <= days <= MOST_DAYS:
        raise InputError(f"days is {days:g}. Give a number from 0 to {MOST_DAYS}.")
    jobs = [job for axis in axes for job in jobs_of(axis, now_s, zone, now_s + days * DAY_S)]
    return Plan(
        made_at=date_of(now_s),
        days=days,
        jobs=sorted(jobs, key=lambda j: (j.due_at, not j.overdue, natural_order(j.axis), j.task)),
        silent_axes=[a.full_name for a in axes if a.is_offline or a.status.is_silent_at(now_s)],
    )


def jobs_of(
    axis: PlantAxis, now_s: float, zone: tzinfo, until_s: float = math.inf
) -> Iterator[Job]:
    """The next job of each task on one axis, if it is due by `until_s`."""
    status, upkeep, blocks = axis.status, axis.status.upkeep, len(axis.status.blocks)
    caveat = _OFFLINE if axis.is_offline else _caveat(status, now_s)
    amounts_cm3 = {"lubrication": status.lubrication.amount_cm3, "refill": upkeep.reservoir_cm3}
    for task, due_s, overdue, doubt in deadlines(status, now_s):
        if due_s > until_s or (due_at := date_of(due_s)) is None:
            continue
        is_of_blocks = task in ("lubrication", "replacement")
        yield Job(
            id=f"{axis.name}/{task}/{int(_last_done_s(status, task))}",
            axis=axis.name,
            machine=status.machine,
            area=status.area,
            task=task,
            due_at=due_at,
            overdue=overdue,
            due_words=due_words(due_s, now_s, zone, overdue=overdue)
            if overdue or due_s > now_s
            else "May be due now",
            unsure=bool(caveat or doubt),
            unsure_reason=" ".join(filter(None, [caveat, doubt])) or None,
            part=upkeep.part if is_of_blocks else None,
            blocks=blocks if is_of_blocks else None,
            lubricant=None if task.endswith("replacement") else lubricant_of(status),
            amount_cm3=amounts_cm3.get(task),
            label=status.label,
            machine_label=status.machine_label,
            estimated=status.is_estimated,
            instruction=_INSTRUCTIONS[task].format(
                verb=upkeep.lubricant_kind.capitalize(), blocks=counted(blocks, "block")
            ),
            preload=upkeep.preload if task == "replacement" else None,
            screw=upkeep.screw if task == "screw_replacement" else None,
            service=axis.service,
        )


def by_route(jobs: Sequence[Job]) -> list[Job]:
    """Sort into the order of a walk: by area, machine and axis."""

    def place(job: Job) -> list[object]:
        return [natural_order(name or "") for name in (job.area, job.machine or job.axis, job.axis)]

    return sorted(jobs, key=place)


def lubricant_of(status: Status) -> str:
    """Its name, or else its kind."""
    return status.lubrication.lubricant or status.upkeep.lubricant_kind


def _caveat(status: Status, now_s: float) -> str | None:
    """What makes every date of an axis unsure."""
    if status.is_silent_at(now_s):
        return _SILENT
    if status.is_estimated:
        return _ESTIMATED if status.duty.actual.km_per_day is None else _METERED
    return _CALENDAR_ONLY if status.quality.travel_from == "none" else None


def intervals(status: Status) -> dict[Task, Interval]:
    """The lubrication that people must do on an axis, by task."""
    found: dict[Task, Interval | None] = {
        "refill" if status.refill else "lubrication": status.refill or status.lubrication,
        "screw_lubrication": status.screw_lubrication,
    }
    return {task: interval for task, interval in found.items() if interval}


def _last_done_s(status: Status, task: Task) -> float:
    done_at = {
        "replacement": status.life.replaced_at,
        "screw_replacement": status.screw and status.screw.replaced_at,
        **{key: interval.lubricated_at for key, interval in intervals(status).items()},
    }[task]
    return done_at.timestamp() if done_at else 0.0


def _end_of_interval(
    status: Status, interval: Interval, now_s: float
) -> tuple[float, bool, str | None] | None:
    due_s = interval.due_at.timestamp() if interval.due_at else math.inf
    if interval.lubricated_at is None:
        return None  # the service has never seen the axis
    if interval.used >= 1 or due_s <= now_s:
        return min(due_s, now_s), True, None
    if status.has_daily_travel or not interval.interval_km or status.quality.travel_from == "none":
        return due_s, False, None
    if interval.since_km >= status.upkeep.lubrication_warning * interval.interval_km:
        return now_s, False, _NO_RATE
    counted_s = status.updated_at.timestamp() if status.updated_at else now_s
    assumed_s = counted_s + seconds_for(status, interval.remaining_km)
    if assumed_s < due_s:
        return max(assumed_s, now_s), False, _FIRST_DAY
    return due_s, False, _NO_RATE


def deadlines(status: Status, now_s: float) -> Iterator[tuple[Task, float, bool, str | None]]:
    """Each task with its time, whether it is overdue, and why its time is unsure."""
    for task, interval in intervals(status).items():
        if end := _end_of_interval(status, interval, now_s):
            yield task, *end
    lives: dict[Task, RatedLife | None] = {
        "replacement": status.life,
        "screw_replacement": status.screw,
    }
    for task, life in lives.items():
        if life and (end := _end_of_life(status, life, now_s)):
            yield task, *end


def _end_of_life(
    status: Status, life: RatedLife, now_s: float
) -> tuple[float, bool, str | None] | None:
    if life.used is None:
        return None
    least, most = life.used_range or (life.used, life.used)
    if life.used >= 1:
        passed_s = life.l10_reached_at.timestamp() if life.l10_reached_at else now_s
        doubt = "By its range, the life may not be used up yet." if (least or 0.0) < 1 else None
        return min(passed_s, now_s), True, doubt
    end = life_end(status, life)
    due_s = max(end.expected_s if most is None else end.soonest_s, now_s)
    if life.l10_reached_at is None:
        if max(life.used, most or 0.0) >= status.upkeep.life_warning:
            return now_s, False, _NO_DATE
        return (due_s, False, _FIRST_DAY) if status.duty.assumed_km_per_day else None
    if most is None:
        return due_s, False, _OPEN_RANGE
    is_wide = life.is_rough or most > _WIDEST_SURE * (least or 0.0) or due_s <= now_s
    return due_s, False, _SHORT_END if is_wide else None

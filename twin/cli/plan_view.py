"""What is due, on a terminal: the plan, the parts, and the status with one line an axis."""

import math
import sys
import time
from collections.abc import Sequence
from datetime import tzinfo

from rich.table import Table
from rich.text import Text

from twin.axis.plan.files import lacking_words, part_words, remarks_on, supplies_words
from twin.axis.plan.jobs import Plan, jobs_of
from twin.axis.plan.parts import Part, Parts, ScrewOrder
from twin.axis.plan.plant import PlantAxis, ServiceState
from twin.axis.status.document import Report, Status
from twin.axis.status.life_words import used_words
from twin.cli.status_view import STALE_S, console, local_time, marked_name, table
from twin.wording import UNKNOWN, counted, figure, first_names, natural_order

_STATES = {"critical": "bold red", "warning": "bold yellow", "unknown": "magenta", "ok": "green"}
"""Most urgent first, with their styles."""
_UNWRAPPED_WIDTH = 1000


def print_plan(plan: Plan, zone: tzinfo) -> None:
    """Print the jobs, and below them why some dates are unsure."""
    owner = ["Service"] * bool(plan.services)
    rows = table(f"Date ({zone})", "When", *owner, "Place", "Axis", "Job", "Parts and lubricant")
    notes: dict[str, int] = {}
    for job in plan.jobs:
        note = job.unsure_reason and notes.setdefault(job.unsure_reason, len(notes) + 1)
        rows.add_row(
            f"{job.due_at.astimezone(zone):%Y-%m-%d}",
            Text(job.due_words + f" [{note}]" * bool(note), "bold red" if job.overdue else ""),
            *[job.service] * bool(owner),
            ", ".join(filter(None, [job.area, job.machine_label or job.machine])) or UNKNOWN,
            job.axis,
            job.instruction,
            supplies_words(job),
        )
    if plan.jobs:
        print_unwrapped(rows)
    else:
        print(f"No job is known to be due within {plan.days:g} day{'s' * (plan.days != 1)}.")
    for reason, number in notes.items():
        print(f"[{number}] {reason}")
    if silent := plan.silent_axes:
        axes = counted(len(silent), "silent axis", "silent axes")
        print(f"More may be due on {axes}: {first_names(silent)}")


def print_unforecast(plan: Plan, axes: Sequence[PlantAxis]) -> None:
    """Name the axes that have no lubrication in the plan, but no daily travel to forecast from."""
    named = {
        *plan.silent_axes,
        *(job.axis for job in plan.jobs if job.task in ("lubrication", "refill")),
    }
    names = [
        name
        for name, status, *_ in axes
        if name not in named and not (status.has_daily_travel or status.duty.assumed_km_per_day)
    ]
    if names:
        print(
            f"Lubrication may be due sooner on {counted(len(names), 'axis', 'axes')} whose daily "
            f"travel is not known yet: {first_names(names)}"
        )


def print_parts(parts: Parts) -> None:
    """Print what to order, and below it what makes that unsure."""
    span = f"the next {parts.years:g} years" if parts.years != 1 else "the next year"
    rows = table("Part", "Expected", "At worst", "Axes")
    for part in parts.parts:
        rows.add_row(part_words(part), *_counts(part), first_names(part.axes))
    for screw in parts.screws:
        rows.add_row(screw.part, *_counts(screw), screw.axis)
    if rows.row_count:
        print(f"Blocks and screws for {span}:")
        print_unwrapped(rows)
    else:
        print(f"No block or screw is known to wear out in {span}.")
    rows = table("Lubricant", "Amount", "Jobs", "")
    for each in parts.lubricants:
        amount = figure(each.amount_cm3, "cm³")
        rows.add_row(each.lubricant, amount, f"{each.jobs:,}", lacking_words(each))
    if rows.row_count:
        print()
        print_unwrapped(rows)
    for text, axes in remarks_on(parts):
        print(f"{text}, on {counted(len(axes), 'axis', 'axes')}: {first_names(axes)}")


def _counts(need: Part | ScrewOrder) -> tuple[str, str]:
    return f"{need.expected:,}", f"{need.at_worst:,}"


def print_axis_lines(report: Report, now_s: float, zone: tzinfo) -> None:
    """Print one line for each axis, the most urgent first."""
    lines = []
    for name, status in report.axes.items():
        jobs = list(jobs_of(PlantAxis(name, status), now_s, zone))
        state = _state(status, now_s, is_overdue=any(job.overdue for job in jobs))
        due_s = min((job.due_at.timestamp() for job in jobs), default=math.inf)
        lines.append((list(_STATES).index(state), due_s, natural_order(name), name, state))
    rows = table("Axis", "State", "Lubrication", "Life used", "Notes")
    for *_, name, state in sorted(lines):
        status = report.axes[name]
        rows.add_row(
            marked_name(name, status),
            Text(state, _STATES[state]),
            status.lubrication.due_words or UNKNOWN,
            used_words(status.life),
            _notes(status, now_s),
        )
    print_unwrapped(rows)
    print("`twin status AXIS` shows the detail.")


def warn_of_old_figures(
    axes: Sequence[PlantAxis], services: Sequence[ServiceState], zone: tzinfo
) -> None:
    """Say on stderr which services are offline, or that none has updated the store lately."""
    lines = [fault for service in services for fault in service.faults(zone)]
    oldest = min(filter(None, (axis.status.updated_at for axis in axes)), default=None)
    if not services and oldest and time.time() - oldest.timestamp() > STALE_S:
        lines.append(f"Counted as of {local_time(oldest, zone)}: is the service running?")
    for line in lines:
        print(line, file=sys.stderr)


def _state(status: Status, now_s: float, *, is_overdue: bool) -> str:
    severities = {alert.severity for alert in status.alerts if alert.rule != "no_data"}
    if is_overdue or "critical" in severities:
        return "critical"
    if severities:
        return "warning"
    is_known = not status.is_silent_at(now_s) and status.quality.travel_from != "none"
    return "ok" if is_known else "unknown"


def _notes(status: Status, now_s: float) -> str:
    notes = [alert.rule for alert in status.alerts if alert.rule != "lubrication_due"]
    if status.is_silent_at(now_s):
        days = (
            int((now_s - status.last_sample_at.timestamp()) / 86400) if status.last_sample_at else 0
        )
        silent = f"silent for {counted(days, 'day')}" if days > 0 else "silent"
        notes.insert(0, silent if status.quality.samples else "never heard")
    warnings = [name for name in status.quality.warnings if name != "never_heard"]
    return ", ".join(dict.fromkeys(notes + warnings))


def print_unwrapped(rows: Table) -> None:
    """A row stays one line, for grep and for the eye."""
    for column in rows.columns:
        column.justify = "left"
    out = console()
    out.width = _UNWRAPPED_WIDTH
    out.print(rows)

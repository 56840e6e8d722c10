"""The plan as a CSV table and as a calendar, and the parts as a CSV table."""

from datetime import timedelta, tzinfo
from uuid import NAMESPACE_URL, uuid5

from twin.axis.plan.jobs import Job, Plan
from twin.axis.plan.parts import Lubricant, Part, Parts
from twin.axis.status.document import Document
from twin.axis.status.log_csv import csv_rows
from twin.wording import counted

NO_MODEL = "Block with no model in the config"
_UTC_ZONE = (
    "BEGIN:VTIMEZONE\nTZID:UTC\nBEGIN:STANDARD\nDTSTART:19700101T000000\n"
    "TZOFFSETFROM:+0000\nTZOFFSETTO:+0000\nEND:STANDARD\nEND:VTIMEZONE\n"
)


def plan_csv(plan: Plan) -> str:
    """One row for each job, after a header row."""
    return "".join(csv_rows(Job, plan.jobs))


class _OrderLine(Document):
    part: str | None = None
    preload: str | None = None
    expected: int | None = None
    at_worst: int | None = None
    lubricant: str | None = None
    amount_cm3: float | None = None
    jobs: int | None = None
    axes: str = ""
    remark: str = ""


def parts_csv(parts: Parts, zone: tzinfo) -> str:
    """One row for each part and each lubricant, and then the remarks."""
    lines = [
        _OrderLine(**vars(each) | {"part": each.part or NO_MODEL, "axes": " ".join(each.axes)})
        for each in parts.parts
    ]
    lines += [_OrderLine(axes=each.axis, **vars(each)) for each in parts.screws]
    lines += [_OrderLine(**vars(each), remark=lacking_words(each)) for each in parts.lubricants]
    lines += [_OrderLine(axes=" ".join(axes), remark=text) for text, axes in remarks_on(parts)]
    lines += [_OrderLine(remark=fault) for each in parts.services for fault in each.faults(zone)]
    return "".join(csv_rows(_OrderLine, lines))


def part_words(part: Part) -> str:
    """Such as "HGH30CA ZA"."""
    return " ".join(filter(None, [part.part or NO_MODEL, part.preload]))


def lacking_words(lubricant: Lubricant) -> str:
    """Empty if the amount is whole."""
    jobs = lubricant.jobs_without_amount
    return f"No amount is known for {counted(jobs, 'job')}." if jobs else ""


def remarks_on(parts: Parts) -> list[tuple[str, list[str]]]:
    """What makes the list unsure, with the axes that it concerns."""
    remarks = [
        (
            "More may be needed, since the life or the present travel is not known",
            parts.unknown_axes,
        ),
        ("The life has no short end, so one is counted at worst", parts.unbounded_axes),
    ]
    return [(text, axes) for text, axes in remarks if axes]


def supplies_words(job: Job) -> str:
    """Such as "4 blocks HGH30CA, G05, 7 cm³ each"."""
    blocks = counted(job.blocks, "block") if job.blocks else None
    amount = f"{job.amount_cm3:g} cm³{' each' * bool(blocks)}" if job.amount_cm3 else None
    parts = [
        " ".join(filter(None, [blocks, job.part, job.preload])),
        job.screw,
        job.lubricant,
        amount,
    ]
    return _printable(", ".join(filter(None, parts)))


def plan_ics(plan: Plan, service_name: str, zone: tzinfo) -> str:
    """An iCalendar with one whole-day event for each job.

    An overdue job stands on today, because nobody looks for work in a calendar's past.
    """
    from icalendar import Calendar, Event, Timezone  # slow to import, and seldom needed

    calendar = Calendar()
    calendar.add("prodid", "-//guideway-twin//plan//EN")
    calendar.add("version", "2.0")
    calendar.add("x-wr-calname", _printable(f"Maintenance plan: {service_name}"))
    if not plan.jobs:  # RFC 5545 asks for at least one component
        calendar.add_component(Timezone.from_ical(_UTC_ZONE))
    for job in plan.jobs:
        made_at = plan.made_at or job.due_at
        day = max(job.due_at, made_at).astimezone(zone).date()
        remark = " (overdue)" if job.overdue else " (date unsure)" * job.unsure
        remark += " (estimated)" * job.estimated
        due = f"Due on {job.due_at.astimezone(zone):%Y-%m-%d}."
        event = Event()
        owner = job.service or service_name
        event.add("uid", str(uuid5(NAMESPACE_URL, f"guideway-twin:{owner}/{job.id}")))
        event.add("dtstamp", made_at)
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(days=1))
        event.add("summary", f"{job.instruction}: {_printable(job.label or job.axis)}{remark}")
        lines = [due, supplies_words(job), job.unsure_reason]
        event.add("description", "\n".join(filter(None, lines)))
        if place := ", ".join(
            filter(None, [job.service, job.area, job.machine_label or job.machine])
        ):
            event.add("location", _printable(place))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    text: str = calendar.to_ical().decode()
    return text


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

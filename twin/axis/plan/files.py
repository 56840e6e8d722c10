"""The plan as a CSV table and as a calendar."""

from datetime import timedelta, tzinfo
from uuid import NAMESPACE_URL, uuid5

from twin.axis.plan.jobs import TASK_WORDS, Job, Plan
from twin.axis.status.log_csv import csv_rows
from twin.wording import counted

_UTC_ZONE = (
    "BEGIN:VTIMEZONE\nTZID:UTC\nBEGIN:STANDARD\nDTSTART:19700101T000000\n"
    "TZOFFSETFROM:+0000\nTZOFFSETTO:+0000\nEND:STANDARD\nEND:VTIMEZONE\n"
)


def plan_csv(plan: Plan) -> str:
    """One row for each job, after a header row."""
    return "".join(csv_rows(Job, plan.jobs))


def supplies_words(job: Job) -> str:
    """Such as "4 blocks HGH30CA, G05, 7 cm³ each"."""
    blocks = counted(job.blocks, "block") if job.blocks else None
    amount = f"{job.amount_cm3:g} cm³{' each' * bool(blocks)}" if job.amount_cm3 else None
    parts = [" ".join(filter(None, [blocks, job.part])), job.lubricant, amount]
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
        event.add("uid", str(uuid5(NAMESPACE_URL, f"guideway-twin:{service_name}/{job.id}")))
        event.add("dtstamp", made_at)
        event.add("dtstart", day)
        event.add("dtend", day + timedelta(days=1))
        event.add("summary", f"{TASK_WORDS[job.task]}: {_printable(job.label or job.axis)}{remark}")
        lines = [due, supplies_words(job), job.unsure_reason]
        event.add("description", "\n".join(filter(None, lines)))
        if place := ", ".join(filter(None, [job.area, job.machine_label or job.machine])):
            event.add("location", _printable(place))
        event.add("transp", "TRANSPARENT")
        calendar.add_component(event)
    text: str = calendar.to_ical().decode()
    return text


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else " " for letter in text)

"""What a notification says. The queue holds CloudEvents, which are worded when they are sent."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any, NamedTuple, Self
from urllib.parse import quote
from zoneinfo import ZoneInfo

from twin.axis.alerts.rules import RULES
from twin.config.load import Config
from twin.sinks.notify.notice import Notice, Paragraph
from twin.wording import counted, figure, natural_order

Event = dict[str, Any]
Fits = Callable[[Notice], bool]
DIGEST, TRIAL = "guideway-twin.digest", "guideway-twin.test"
FLAPS_FROM = 3
"""An alert that is raised so often, each time within an hour of its clear, comes and goes."""
MOST_ALONE = 3
"""More alerts of one kind are summed up."""


class Told(NamedTuple):
    """An event to tell of, and how often its alert has lately been raised."""

    event: Event
    raises: int = 1
    is_reminder: bool = False


class _Detail(NamedTuple):
    worst: int
    """So many alerts of a group get a line."""
    names: int
    """So many more are named."""
    has_action: bool = True


_DETAILS = (_Detail(5, 200), _Detail(3, 40), _Detail(3, 10), _Detail(2, 0, has_action=False))


@dataclass(frozen=True)
class Wording:
    """Words the events of one service."""

    service: str
    zone: ZoneInfo
    public_url: str | None

    @classmethod
    def of(cls, config: Config) -> Self:
        return cls(config.service.name, config.zone, config.web.public_url)

    def link(self, axis: str | None = None) -> str | None:
        """The address of an axis's page, or of the first screen."""
        if self.public_url is None:
            return None
        return self.public_url.rstrip("/") + (f"/#axis={quote(axis)}" if axis else "/")

    def of_event(self, event: Event) -> Notice:
        """The whole message for one event of any type."""
        return self.notice([Told(event)], lambda _: True)[0]

    def notice(self, waiting: Sequence[Told], fits: Fits) -> tuple[Notice, list[Event]]:
        """One message for some alerts, or one digest or trial, and the events that it tells of.

        It leaves out detail until it fits, and then the least urgent alerts.
        """
        first = waiting[0].event
        if first["type"] == DIGEST:
            return self._digest(first["data"], fits), [first]
        if first["type"] == TRIAL:
            trial = Paragraph(first["data"]["message"], link=self.link())
            return self._titled("Trial message", [trial], "info"), [first]
        groups = _grouped(waiting)
        for count in range(len(groups), 0, -1):
            for detail in _DETAILS:
                if fits(notice := self._alerts(groups[:count], detail)):
                    return notice, [told.event for group in groups[:count] for told in group]
        return notice, [told.event for told in groups[0]]

    def _titled(self, title: str, paragraphs: list[Paragraph], tone: str) -> Notice:
        return Notice(f"[{self.service}] {title}", paragraphs, tone)

    def _alerts(self, groups: Sequence[Sequence[Told]], detail: _Detail) -> Notice:
        paragraphs = [
            self._alert(group[0], detail) if len(group) == 1 else self._summary(group, detail)
            for group in groups
        ]
        title, alert = paragraphs[0].head, groups[0][0].event["data"]
        if others := sum(map(len, groups[1:])):
            title += f" (and {counted(others, 'more alert')})"
        tone = "failure" if alert["severity"] == "critical" else "warning"
        return self._titled(title, paragraphs, tone if alert["state"] == "raised" else "success")

    def _alert(self, told: Told, detail: _Detail) -> Paragraph:
        alert = told.event["data"]
        lines = []
        # A fault of the signals is told in the engineer's words, which are on the page.
        if detail.has_action and alert["status"] != "failure":
            lines.append(("" if alert["state"] == "raised" else "Was: ") + alert["message"])
        if detail.has_action and alert["state"] == "raised":
            lines.append(_action(alert))
        lines += [self._times(told), _flapping([told]), _place(alert)]
        return Paragraph(
            "Reminder: " * told.is_reminder + title_of(alert), lines, self.link(alert["axis"])
        )

    def _summary(self, group: Sequence[Told], detail: _Detail) -> Paragraph:
        alerts = [told.event["data"] for told in group]
        first, worst = alerts[0], alerts[: detail.worst]
        head = f"{len(alerts):,} axes {RULES[first['rule']].of_many}"
        if len(causes := {_own_title(alert).partition(": ")[0] for alert in alerts}) == 1:
            head = f"{causes.pop()}: {head}"
        lines = [f"• {_own_title(alert)}" for alert in worst]
        if others := sorted((alert["axis"] for alert in alerts[len(worst) :]), key=natural_order):
            named, unnamed = ", ".join(others[: detail.names]), len(others) - detail.names
            more = f"and {unnamed:,} more" if unnamed > 0 else ""
            lines.append(f"• {' '.join(filter(None, [named, more]))}")
        if detail.has_action and first["state"] == "raised":
            lines += actions if len(actions := {_action(alert) for alert in alerts}) == 1 else ()
        lines += [self._times(min(group, key=_began)), _flapping(group)]
        reminder = "Reminder: " * all(told.is_reminder for told in group)
        return Paragraph(reminder + _state_words(first) + head, lines, self.link())

    def _times(self, told: Told) -> str:
        alert, began = told.event["data"], self._local(_began(told), "%H:%M %Z")
        if alert["state"] == "cleared":
            return f"Raised {began}, cleared {self._local(told.event['time'], '%H:%M %Z')}."
        again = "again " * (told.raises > 1)
        return f"{alert['severity'].capitalize()}, {again}since {began}."

    def _digest(self, plan: Event, fits: Fits) -> Notice:
        jobs, silent = plan["jobs"], plan["silent_axes"]
        summary = f"{counted(len(jobs), 'job')} this week" if jobs else "No job is due this week"
        if overdue := sum(job["overdue"] for job in jobs):
            summary += f", {overdue} overdue"
        if silent:
            summary += f"; no data from {counted(len(silent), 'axis', 'axes')}"
        top = Paragraph(summary, [f"As of {self._local(plan['made_at'], '%H:%M %Z')}"], self.link())
        shown = max(len(jobs), len(silent))
        while True:
            paragraphs = [top, *map(self._job, jobs[:shown])]
            if len(jobs) > shown:
                paragraphs.append(
                    Paragraph(f"The page has {counted(len(jobs) - shown, 'more job')}")
                )
            if names := _listed(*silent[:shown], "…" * (len(silent) > shown > 0)):
                paragraphs.append(Paragraph("More may be due on the silent axes", [names]))
            notice = self._titled(summary, paragraphs, "warning" if overdue else "info")
            if not shown or fits(notice):
                return notice
            shown = shown * 4 // 5

    def _job(self, job: Event) -> Paragraph:
        blocks = job["blocks"] and counted(job["blocks"], "block")
        amount = job["amount_cm3"] and figure(job["amount_cm3"], "cm³") + " a block" * bool(blocks)
        lines = [
            f"{job['due_words']} ({self._local(job['due_at'])})",
            _listed(job["part"], blocks, job["lubricant"], amount),
            _place(job),
            job["unsure_reason"] or "",
        ]
        what = job.get("instruction") or job["task"]  # an older release may have queued it
        return Paragraph(
            f"{what}: {job.get('label') or job['axis']}", lines, self.link(job["axis"])
        )

    def _local(self, stamp: str, time_format: str = "") -> str:
        local = datetime.fromisoformat(stamp).astimezone(self.zone)
        return local.strftime(f"%a %Y-%m-%d {time_format}").strip()


def title_of(alert: Event) -> str:
    """Such as "Cleared: saw-x sends no data"."""
    renamed = f" (renamed from {alert['renamed_from']})" if alert.get("renamed_from") else ""
    return _state_words(alert) + _own_title(alert) + renamed


def _own_title(alert: Event) -> str:
    """An alert that an older version has queued has no title."""
    return str(alert.get("title") or f"{alert['axis']}: {alert['rule'].replace('_', ' ')}")


def _state_words(alert: Event) -> str:
    return "" if alert["state"] == "raised" else f"{alert['state'].capitalize()}: "


def _action(alert: Event) -> str:
    """What a fitter can do, without the advice for the controls engineer."""
    return str(alert["action"].removesuffix(alert.get("advice", "")).strip())


def _began(told: Told) -> str:
    return str(told.event["data"].get("since") or told.event["time"])


def _flapping(group: Sequence[Told]) -> str:
    if not any(t.raises >= FLAPS_FROM and t.event["data"]["state"] == "raised" for t in group):
        return ""
    return "This comes and goes. The next message comes when it has stayed clear for a while."


def _place(fields: Event) -> str:
    place = _listed(fields.get("area"), fields.get("machine_label") or fields.get("machine"))
    return place and f"Place: {place}"


def _grouped(waiting: Sequence[Told]) -> list[list[Told]]:
    """Many alerts of one kind are a group, and any other is one alone. The most urgent first."""
    kinds = defaultdict(list)
    for told in waiting:
        alert = told.event["data"]
        is_raised = alert["state"] == "raised"
        is_critical = is_raised and alert["severity"] == "critical"
        kinds[not is_raised, not is_critical, alert["rule"] != "overload", alert["rule"]].append(
            told
        )
    groups = []
    for kind in sorted(kinds, key=lambda kind: (kind[:3], -len(kinds[kind]))):
        worst_first = sorted(kinds[kind], key=_mildness)
        groups += [worst_first] if len(worst_first) > MOST_ALONE else [[t] for t in worst_first]
    return groups


def _mildness(told: Told) -> tuple[float, object]:
    alert = told.event["data"]
    excess = abs((alert["value"] or 0.0) - (alert["limit"] or 0.0))
    return -round(excess, 2), natural_order(alert["axis"])


def _listed(*words: str | None) -> str:
    return ", ".join(filter(None, words))

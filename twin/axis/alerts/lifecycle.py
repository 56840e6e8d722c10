"""The states of an alert, and the changes between them.

Each rule gives a verdict on the `Situation`. Compared with the standing alert, the verdict becomes
an event, such as "found", "worse" or "gone". The table `NEXT` maps state and event to the next
state, and only the changes that it lists are announced. A user's acknowledging and shelving are
events too.
"""

from collections.abc import Mapping
from typing import Literal

from msgspec import Struct

from twin.axis.alerts.rules import RULES
from twin.axis.alerts.situation import UNDECIDED, Finding, Situation, Verdict
from twin.axis.spec import Axis
from twin.axis.status.document import Alert, AlertState
from twin.dates import date_of
from twin.errors import InputError

Event = Literal["found", "worse", "better", "gone", "reminder", "unshelved", "ack", "shelve"]
LONGEST_SHELF_H = 24 * 90

# An event that a state does not list changes nothing, and is not announced.
NEXT: dict[AlertState, dict[Event, AlertState]] = {
    "cleared": {"found": "raised"},
    "raised": {
        "worse": "raised",
        "better": "raised",
        "reminder": "raised",
        "ack": "acknowledged",
        "shelve": "shelved",
        "gone": "cleared",
    },
    "acknowledged": {
        "worse": "raised",
        "better": "acknowledged",
        "shelve": "shelved",
        "gone": "cleared",
    },
    "shelved": {
        "worse": "raised",
        "unshelved": "raised",
        "ack": "acknowledged",
        "shelve": "shelved",
        "gone": "cleared",
    },
}


class Alerts(Struct, frozen=True):
    """An axis's standing alerts, and how long each rule is shelved."""

    standing: dict[str, Alert] = {}
    shelved_until_s: dict[str, float] = {}
    """It outlasts a clearing, so that an alert which comes and goes stays on its shelf."""


def evaluate_rules(alerts: Alerts, now: Situation) -> tuple[Alerts, list[Alert]]:
    """The alerts after a look at the situation, and the changes to announce."""
    off = now.axis.limits.off
    verdicts = {name: rule.check(now) for name, rule in RULES.items() if name not in off}
    return with_verdicts(alerts, verdicts, now.axis, now.now_s)


def with_verdicts(
    alerts: Alerts, verdicts: Mapping[str, Verdict], axis: Axis, now_s: float
) -> tuple[Alerts, list[Alert]]:
    """The alerts after these verdicts, and the changes. A rule with no verdict is undecided."""
    shelves = {rule: t for rule, t in alerts.shelved_until_s.items() if t > now_s}
    standing, changes = {}, []
    for name in RULES:
        was = alerts.standing.get(name)
        verdict = None if name in axis.limits.off else verdicts.get(name, UNDECIDED)
        alert = _worded(name, was, verdict, axis, now_s)
        if alert is None:
            continue
        event = _event(was, alert, verdict, name in shelves, axis, now_s)
        renamed = {"renamed_from": was.axis} if was and was.axis != alert.axis else {}
        if event and (state := NEXT[was.state if was else "cleared"].get(event)):
            if event == "found" and name in shelves:
                state = "shelved"
            elif state == "raised":
                shelves.pop(name, None)
            alert = _in_state(alert, state, shelves.get(name), _reminders_due(alert, axis, now_s))
            changes.append(alert.model_copy(update=renamed))
        elif was and (was.axis, was.machine, was.area) != (alert.axis, alert.machine, alert.area):
            changes.append(alert.model_copy(update=renamed))  # receivers lack its new names
        if alert.state != "cleared":
            standing[name] = alert
    return Alerts(standing, shelves), changes


def acknowledge_or_shelve(
    alerts: Alerts, axis: str, rule: str | None, by: str, shelve_h: float | None, now_s: float
) -> tuple[Alerts, list[Alert]]:
    """Acknowledge, or shelve for some hours, one rule or all that stand. Raises InputError."""
    if shelve_h is not None and not 0 < shelve_h <= LONGEST_SHELF_H:
        raise InputError(f"hours: {shelve_h:g} is not above 0 and up to {LONGEST_SHELF_H}.")
    chosen = [alert for alert in alerts.standing.values() if rule in (None, alert.rule)]
    if not chosen:
        others = f" It has {', '.join(alerts.standing)}." if alerts.standing else ""
        raise InputError(f"{axis} has no standing alert{f' {rule!r}' if rule else ''}.{others}")
    standing, shelves, changes = dict(alerts.standing), dict(alerts.shelved_until_s), []
    for alert in chosen:
        if state := NEXT[alert.state].get("ack" if shelve_h is None else "shelve"):
            shelves.pop(alert.rule, None)
            if shelve_h is not None:
                shelves[alert.rule] = now_s + shelve_h * 3600
            moved = _in_state(alert, state, shelves.get(alert.rule), alert.reminders)
            standing[alert.rule] = moved.model_copy(update={"by": by, "axis": axis})
            changes.append(standing[alert.rule])
    return Alerts(standing, shelves), changes


def _worded(
    rule: str, was: Alert | None, verdict: Verdict, axis: Axis, now_s: float
) -> Alert | None:
    """The alert with the latest figures. They are kept fresh without an announcement."""
    owner = {"axis": axis.name, "machine": axis.machine, "area": axis.area}
    if not isinstance(verdict, Finding):
        return was and was.model_copy(update=owner)
    figures = {key: value for key, value in vars(verdict).items() if key != "is_news"}
    figures["action"] = f"{verdict.action} {verdict.advice}".strip()
    if was:
        return was.model_copy(update=figures | owner)
    where = {**owner, "rule": rule, "status": RULES[rule].namur_status}
    return Alert(state="raised", since=date_of(now_s), **where, **figures)


def _event(
    was: Alert | None, alert: Alert, verdict: Verdict, shelved: bool, axis: Axis, now_s: float
) -> Event | None:
    if was is None:
        return "found"
    if verdict is None:
        return "gone"
    if isinstance(verdict, Finding) and verdict.is_news:
        return "worse"
    if alert.severity != was.severity:
        return "worse" if alert.severity == "critical" else "better"
    if was.state == "shelved":
        return None if shelved else "unshelved"
    return "reminder" if _reminders_due(alert, axis, now_s) > was.reminders else None


def _reminders_due(alert: Alert, axis: Axis, now_s: float) -> int:
    every_s = axis.limits.reminder_h * 3600
    return int((now_s - alert.since.timestamp()) // every_s) if alert.since and every_s else 0


def _in_state(alert: Alert, state: AlertState, shelf_s: float | None, reminders: int) -> Alert:
    shelved_until = date_of(shelf_s) if state == "shelved" else None
    by = "" if state == "raised" else alert.by
    moved = {"state": state, "shelved_until": shelved_until, "by": by, "reminders": reminders}
    return alert.model_copy(update=moved)

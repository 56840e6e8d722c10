"""What every `[notify.NAME]` does: it queues the events that pass its filters, and its digest.

The messages, and the memory of which alerts were queued and when the digest is due, go into the
commit that caused them. So a kill neither loses a message nor queues one twice.
"""

import json
import time
from abc import abstractmethod
from collections.abc import Callable, Mapping
from typing import Any, ClassVar

from twin.axis.alerts.rules import RULES
from twin.axis.plan.jobs import plan_of
from twin.axis.plan.plant import plant_axes
from twin.axis.status.document import Alert, Status
from twin.axis.wear.days import DAY_S
from twin.config.load import Config
from twin.sinks.cloud_event import alert_event, cloud_event
from twin.sinks.interface import Sink
from twin.sinks.notify.schedule import next_digest_s
from twin.sinks.notify.wording import DIGEST, TRIAL, Event, Wording
from twin.store.commit import Commit
from twin.store.outbox import OutboxMessage, Priority


class NotifySink(Sink):
    """One receiver. A reload makes it anew."""

    kind: ClassVar[str]
    """The key of the config that has its address."""

    def __init__(
        self,
        name: str,
        config: Config,
        stored: Callable[[str], Any],
        remember: Callable[[str, bytes], None],
    ) -> None:
        """`stored` looks a key up in the store's `meta` table, and `remember` writes one."""
        self.name = f"notify.{name}"
        self._config, self._settings = config, config.notify[name]
        self._stored, self._remember = stored, remember
        self._wording = Wording.of(config)
        prefix = config.mqtt.prefix if config.mqtt else "twin"
        self._source = f"{prefix}/{config.service.name}"
        memory = json.loads(stored(self.name) or "{}")
        self._is_other_kind = memory.get("kind", self.kind) != self.kind
        told = {} if self._is_other_kind else memory.get("told", {})
        self._queued: dict[str, str] = told if isinstance(told, dict) else dict.fromkeys(told, "")
        """By AXIS/RULE, the gist of each standing alert that was queued. Format 2 has no gists."""
        self._has_caught_up = False
        self._schedule = f"{self._settings.digest} {config.service.timezone}"
        is_same = memory.get("schedule") == self._schedule
        self._digest_due_s: float | None = memory["digest_due_s"] if is_same else None
        self._is_schedule_stored = is_same

    @abstractmethod
    async def send_trial(self) -> dict[str, str | None]:
        """Send a test message past the filters and the queue. By recipient, why it failed."""

    @abstractmethod
    async def warnings(self) -> list[str]:
        """What looks like a mistake in the address. It contacts nobody."""

    @abstractmethod
    def _follow_up(self, alert: Alert, time_s: float) -> list[OutboxMessage]:
        """The messages for a change that raises nothing, such as an acknowledgement."""

    def _outdated(self, time_s: float) -> list[OutboxMessage]:
        """For when alerts have left `_queued` without a clear: they are renamed, or told anew."""
        return []

    def messages_for(self, commit: Commit) -> list[OutboxMessage]:
        """The commit's alerts that this receiver is to get."""
        if not commit.alerts:
            return []
        renames = {a.renamed_from: name for name, a in self._config.axes.items() if a.renamed_from}
        before = self._queued
        self._queued = {
            f"{renames.get(axis, axis)}/{rule}": gist
            for topic, gist in before.items()
            for axis, rule in [topic.split("/")]
        }
        messages = [] if before == self._queued else self._outdated(commit.time_s)
        for alert in commit.alerts:
            messages += self._messages_of(alert, commit.time_s)
        self._note_in(commit)
        return messages

    def _messages_of(self, alert: Alert, time_s: float) -> list[OutboxMessage]:
        """Whoever got the raise gets the clear, past any filter."""
        topic = _topic(alert)
        is_wanted = self._is_wanted(alert)
        if not (is_wanted or topic in self._queued):
            return []
        if alert.state == "cleared":
            del self._queued[topic]
        else:
            self._queued[topic] = _gist(alert)
            if not is_wanted:
                return self._follow_up(alert, time_s)
        return [self._alert_message(alert, time_s)]

    def _is_wanted(self, alert: Alert) -> bool:
        settings = self._settings
        return (
            alert.state == "raised"
            and settings.min_severity in ("warning", alert.severity)
            and (settings.rules is None or alert.rule in settings.rules)
            and settings.covers(alert.machine, alert.area)
        )

    def scheduled_messages(
        self, commit: Commit, statuses: Mapping[str, Status]
    ) -> list[OutboxMessage]:
        """The standing alerts that a new or returning receiver has missed, and the digest."""
        messages = []
        if not self._has_caught_up and self._config.axes.keys() <= statuses.keys():
            messages += self._caught_up(commit, statuses)
        return messages + self._digest_if_due(commit, statuses)

    def _caught_up(self, commit: Commit, statuses: Mapping[str, Status]) -> list[OutboxMessage]:
        standing = {_topic(alert): alert for each in statuses.values() for alert in each.alerts}
        messages = self._outdated(commit.time_s) if self._is_other_kind else []
        missed = [_missed_clear(topic) for topic in sorted(self._queued.keys() - standing)]
        missed += [a for t, a in standing.items() if self._queued.get(t) not in ("", _gist(a))]
        for alert in missed:
            messages += self._messages_of(alert, commit.time_s)
        self._has_caught_up, self._is_other_kind = True, False
        self._note_in(commit)
        return messages

    def _digest_if_due(self, commit: Commit, statuses: Mapping[str, Status]) -> list[OutboxMessage]:
        """The digest, if it is due. Any downtime gives one, with the present plan."""
        weekly, due_s, now_s = self._settings.digest, self._digest_due_s, commit.time_s
        # A date more than two weeks ahead stems from a clock that was wrong.
        is_waiting = due_s is not None and 0 < due_s - now_s < 15 * DAY_S
        if self._is_schedule_stored and (weekly is None or is_waiting):
            return []
        self._digest_due_s = next_digest_s(weekly, self._config.zone, now_s) if weekly else None
        self._is_schedule_stored = True
        self._note_in(commit)
        if due_s is None or due_s > now_s:
            return []
        axes = [
            a.name for a in self._config.axes.values() if self._settings.covers(a.machine, a.area)
        ]
        known = plant_axes({name: statuses[name] for name in axes if name in statuses})
        plan = plan_of(known, now_s, self._config.zone).model_dump(mode="json")
        plan["silent_axes"] += [name for name in axes if name not in statuses]
        return [self._message("digest", cloud_event(self._source, DIGEST, "plan", now_s, plan))]

    def _note_in(self, commit: Commit) -> None:
        memory: dict[str, Any] = {"told": self._queued}
        memory["kind"] = "" if self._is_other_kind else self.kind
        if self._is_schedule_stored:
            memory |= {"schedule": self._schedule, "digest_due_s": self._digest_due_s}
        commit.meta[self.name] = json.dumps(memory).encode()

    def _alert_message(self, alert: Alert, time_s: float) -> OutboxMessage:
        return self._message(_topic(alert), alert_event(self._source, alert, time_s))

    def _message(self, topic: str, event: bytes) -> OutboxMessage:
        return OutboxMessage(self.name, Priority.EVENT, event, topic)

    def _trial_event(self) -> Event:
        data = {"message": f"This is a trial of {self.name}. Nothing needs to be done."}
        event: Event = json.loads(cloud_event(self._source, TRIAL, "test", time.time(), data))
        return event


def _topic(alert: Alert) -> str:
    return f"{alert.axis}/{alert.rule}"


def _gist(alert: Alert) -> str:
    return f"{alert.severity} since {alert.since and round(alert.since.timestamp())}"


def _missed_clear(topic: str) -> Alert:
    axis, rule = topic.split("/")
    return Alert(
        axis=axis,
        rule=rule,
        state="cleared",
        severity="warning",
        status=RULES[rule].namur_status,
        value=None,
        limit=None,
        message="The alert has cleared at some time before this message.",
        action="",
    )

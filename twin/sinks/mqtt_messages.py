"""What the service says over MQTT: its topics, and alerts as CloudEvents."""

import json
from dataclasses import dataclass

from twin.axis.live.requests import Reply
from twin.axis.status.document import Alert
from twin.sinks.cloud_event import alert_event


@dataclass(frozen=True)
class Topics:
    """The topics of one service, which all start with `base`."""

    base: str

    @property
    def online(self) -> str:
        return f"{self.base}/online"

    @property
    def axes(self) -> str:
        return f"{self.base}/axes"

    def status(self, axis: str) -> str:
        """The topic of an axis's status."""
        return f"{self.base}/{axis}/status"

    def alert(self, axis: str, rule: str) -> str:
        """The topic of one rule's alert on an axis."""
        return f"{self.base}/{axis}/alerts/{rule}"

    def commands(self, axis: str) -> str:
        """The topic on which an axis takes commands."""
        return f"{self.base}/{axis}/commands"


def is_retained(topic: str) -> bool:
    """Whether messages on this topic are retained: all but command results are."""
    return not topic.endswith("/commands/result")


def content_type_of(topic: str) -> str | None:
    """The MQTT 5 content type for a topic. Receivers need it to recognise a CloudEvent."""
    is_alert = topic.split("/")[-2] == "alerts"
    return "application/cloudevents+json; charset=utf-8" if is_alert else None


def reply_message(topics: Topics, reply: Reply) -> tuple[str, bytes]:
    """Topic and payload of the answer to a command."""
    result = {
        "id": reply.command_id,
        "ok": reply.answer.ok,
        "reason": reply.answer.reason,
        "entry_id": reply.answer.entry_id,
        **reply.answer.note_field,
    }
    return f"{topics.commands(reply.axis)}/result", json.dumps(result).encode()


def alert_message(topics: Topics, alert: Alert, time_s: float) -> tuple[str, bytes]:
    """Topic and payload. The payload is stored as it is, so a resend keeps its id."""
    return topics.alert(alert.axis, alert.rule), alert_event(topics.base, alert, time_s)

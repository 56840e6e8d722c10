"""Brings the broker's retained alerts and statuses in line with the store.

A restored store cannot know what was published after its backup, so the broker is asked. That takes
a short connection of its own: the service's lasting session must not subscribe to its own output.
"""

import json
from collections.abc import Mapping

from twin.axis.alerts.rules import RULES
from twin.axis.status.document import Alert
from twin.sinks.mqtt_messages import Topics, alert_message


def correction(
    topics: Topics,
    topic: str,
    found: bytes,
    standing: Mapping[str, Mapping[str, Alert]],
    now_s: float,
) -> bytes | None:
    """What to publish on a topic that retains `found`; None if that is right.

    `standing` has the alerts of each axis in the config. What is not ours is left alone.
    """
    axis, kind, *rest = topic.removeprefix(f"{topics.base}/").split("/")
    if kind == "status":
        return b"" if axis not in standing and b'"distance_km"' in found else None
    retained, alert = _alert_in(found), standing.get(axis, {}).get(rest[0])
    if alert:
        is_right = retained and _gist(retained) == _gist(alert)
        return None if is_right else alert_message(topics, alert, now_s)[1]
    if retained is None:
        return None
    if axis not in standing or rest[0] not in RULES:
        return b""
    if retained.state == "cleared":
        return None
    return alert_message(topics, retained.model_copy(update={"state": "cleared"}), now_s)[1]


def _gist(alert: Alert) -> tuple[object, ...]:
    return alert.state, alert.severity, alert.since, alert.shelved_until


def _alert_in(payload: bytes) -> Alert | None:
    try:
        return Alert.model_validate_json(json.dumps(json.loads(payload)["data"]))
    except (ValueError, LookupError, TypeError, RecursionError):
        return None

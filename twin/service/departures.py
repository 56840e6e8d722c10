"""The alerts of axes that leave the config, and of those that come back.

An axis that has left keeps its standing alerts in the store. But nobody would ever clear them, so
their clear is announced, once. If the axis returns, they are announced again.
"""

import json
from collections.abc import Collection

from twin.axis.status.document import Alert
from twin.store import axes
from twin.store.commit import Commit
from twin.store.store import Store

DEPARTED_KEY = "departed_axes"


def note_departures(store: Store, commit: Commit, present: Collection[str]) -> list[Alert]:
    """The changes to announce. `present` are the stored names of the config's axes."""
    known = set(json.loads(store.meta(DEPARTED_KEY) or "[]"))
    departed = axes.names(store) - set(present)
    if departed == known:
        return []
    commit.meta[DEPARTED_KEY] = json.dumps(sorted(departed)).encode()
    changes = []
    for name in sorted(departed - known):
        cleared = [_cleared(alert) for alert in _standing(store, name)]
        commit.former_axes += [name] if cleared and name not in commit.former_axes else []
        changes += cleared
    for name in sorted(known - departed - set(commit.renames.values())):
        announced = {alert.rule for alert in commit.alerts if alert.axis == name}
        changes += [alert for alert in _standing(store, name) if alert.rule not in announced]
    return changes


def _standing(store: Store, name: str) -> list[Alert]:
    status = axes.status(store, name)
    return status.alerts if status else []


def _cleared(alert: Alert) -> Alert:
    title = f"{alert.title or alert.rule} (the axis has left the config)"
    return alert.model_copy(update={"state": "cleared", "title": title})

"""What each recipient of a `url` receiver has still to be told. It does no I/O.

People need the present state of an alert, not each step on the way. So the log has one entry for
each alert: its latest event, and who lacks that. A bad address therefore holds up nobody, and what
waits for it is bounded by the number of alerts.

An alert that comes and goes is damped by holding back its clear. So a recipient may believe for a
while that an alert stands when it is gone, but never the other way round.
"""

from collections.abc import Mapping
from datetime import datetime
from typing import Self

import msgspec
from msgspec import Struct

from twin.sinks.notify.wording import DIGEST, FLAPS_FROM, Event, Told
from twin.store.codec import packed, unpacked

DROP, KEEP_ONLY = "guideway-twin.drop", "guideway-twin.keep"
ORDERS = (DROP, KEEP_ONLY)
"""Events for the log itself. They go through the outbox, which keeps them in their order."""
SHORTEST_HOLD_S, LONGEST_HOLD_S = 30.0, 3600.0
HOLD_FACTOR = 3
"""A clear is believed once it has lasted so many times as long as any of the recent ones."""


def log_key(sink: str) -> str:
    """The key of a receiver's log in the store."""
    return f"{sink}/log"


class Entry(Struct):
    """One alert, or the digest."""

    event: Event
    lacking: set[str]
    """The keys of the recipients that have not got this event."""
    raises: int = 1
    """The raises in a row, each within `LONGEST_HOLD_S` of the clear before it."""
    longest_clear_s: float = 0.0
    held_clear: Event | None = None
    is_reminder: bool = False

    @property
    def is_raised(self) -> bool:
        return bool(self.event["type"].endswith(".raised"))

    @property
    def is_critical(self) -> bool:
        return self.is_raised and self.event["data"]["severity"] == "critical"

    @property
    def told(self) -> Told:
        return Told(self.event, self.raises, self.is_reminder and self.is_raised)


class NoticeLog(Struct):
    """The log of one receiver."""

    recipients: dict[str, str] = {}
    """By key, words for each that hold no part of the address."""
    problems: dict[str, str] = {}
    """By key, why the last attempt failed."""
    entries: dict[str, Entry] = {}
    """The entries, by the subject of the event."""
    last_taken: set[str] = set()
    """The ids of the latest events. After a kill, the outbox may hand them over again."""

    @classmethod
    def from_bytes(cls, data: bytes | None) -> Self:
        return msgspec.json.decode(unpacked(data), type=cls) if data else cls()

    def to_bytes(self) -> bytes:
        return packed(msgspec.json.encode(self))

    def address_to(self, recipients: Mapping[str, str]) -> None:
        """A new recipient gets the standing alerts, and what has waited for one that is gone."""
        new, gone = recipients.keys() - self.recipients, self.recipients.keys() - recipients
        for entry in self.entries.values():
            if entry.is_raised or entry.lacking & gone:
                entry.lacking = (entry.lacking - gone) | new
        self.recipients = dict(recipients)
        self.problems = {key: why for key, why in self.problems.items() if key in recipients}

    def take(self, events: list[Event]) -> None:
        """Take the next events of the outbox."""
        for event in events:
            if event["id"] in self.last_taken:
                continue
            if event["type"] == DROP:
                self._drop()
            elif event["type"] == KEEP_ONLY:
                kept = set(event["data"])
                self.entries = {s: e for s, e in self.entries.items() if s in kept or _is_over(e)}
            elif (entry := self.entries.get(event["subject"])) and event["type"] != DIGEST:
                self._change(entry, event)
            else:
                self.entries[event["subject"]] = Entry(event, set(self.recipients))
        self.last_taken = {event["id"] for event in events}

    def _drop(self) -> None:
        for entry in self.entries.values():
            entry.event, entry.held_clear = entry.held_clear or entry.event, None
            entry.lacking = set()

    def _change(self, entry: Entry, event: Event) -> None:
        """A critical alert is never damped: each is a new event that somebody must see to."""
        is_calm = entry.is_raised and not entry.is_critical and entry.raises >= FLAPS_FROM
        if event["data"]["state"] == "cleared" and is_calm:
            entry.held_clear = event
            return
        clear = entry.held_clear or (None if entry.is_raised else entry.event)
        if clear and event["data"]["state"] == "raised":
            clear_s = abs(_time_s(event) - _time_s(clear))
            is_return = clear_s < LONGEST_HOLD_S
            entry.raises = entry.raises + 1 if is_return else 1
            entry.longest_clear_s = max(entry.longest_clear_s, clear_s) if is_return else 0.0
            if entry.held_clear and is_return and event["data"]["severity"] != "critical":
                entry.held_clear = None
                return
        was, now = entry.event["data"], event["data"]
        is_same = not clear and was["severity"] == now["severity"]
        entry.is_reminder = is_same and now["reminders"] > was["reminders"]
        entry.event, entry.lacking, entry.held_clear = event, set(self.recipients), None

    def follow_time(self, now_s: float) -> bool:
        """Release the clears that have lasted, and forget old ones. Returns whether any has."""
        is_changed = False
        for subject, entry in list(self.entries.items()):
            if clear := entry.held_clear:
                hold_s = max(HOLD_FACTOR * entry.longest_clear_s, SHORTEST_HOLD_S)
                if abs(now_s - _time_s(clear)) >= min(hold_s, LONGEST_HOLD_S):
                    entry.event, entry.lacking, entry.held_clear = clear, set(self.recipients), None
                    is_changed = True
            elif not (entry.is_raised or entry.lacking) and _is_old(entry.event, now_s):
                del self.entries[subject]
        return is_changed

    def waiting_for(self, recipient: str) -> list[Entry]:
        """What this recipient lacks."""
        return [entry for entry in self.entries.values() if recipient in entry.lacking]

    def note_sent(self, recipient: str, events: list[Event]) -> None:
        """An alert that has changed meanwhile is still lacking."""
        self.problems.pop(recipient, None)
        for event in events:
            if (entry := self.entries.get(event["subject"])) and entry.event["id"] == event["id"]:
                entry.lacking.discard(recipient)


def _is_over(entry: Entry) -> bool:
    return not entry.is_raised or entry.held_clear is not None


def _is_old(event: Event, now_s: float) -> bool:
    return abs(now_s - _time_s(event)) > LONGEST_HOLD_S


def _time_s(event: Event) -> float:
    return datetime.fromisoformat(event["time"]).timestamp()

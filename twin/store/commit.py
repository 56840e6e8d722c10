"""The one transaction in which wear, cursors, alerts, history, log and outbox change."""

from dataclasses import dataclass, field

from twin.axis.ledger.entries import Entry
from twin.axis.ledger.history import HistoryRow
from twin.axis.ledger.period import Period
from twin.axis.live.account import Account
from twin.axis.live.redating import Redating
from twin.axis.live.requests import Answer, Reply
from twin.axis.status.document import Alert
from twin.axis.status.series import Point
from twin.store import axes, codec, history, journal, outbox, periods, records
from twin.store.journal import Progress
from twin.store.outbox import OutboxMessage
from twin.store.store import Store


@dataclass
class Commit:
    """What one round of updates has changed. It goes to disk together, or not at all."""

    time_s: float
    axes: dict[str, tuple[Account, bytes]] = field(default_factory=dict)
    """Each changed axis's account, and its status as JSON."""
    unchanged: set[str] = field(default_factory=set)
    """The axes for which only time has passed. The sinks get them, and the disk does not."""
    renames: dict[str, str] = field(default_factory=dict)
    """The stored name of each axis that takes a new one with this commit."""
    stored_as: dict[str, str] = field(default_factory=dict)
    """The stored name of each axis that could not take its config, and so keeps that name."""
    journal: Progress = field(default_factory=Progress)
    history: list[tuple[str, HistoryRow]] = field(default_factory=list)
    periods: dict[str, tuple[list[Period], bool]] = field(default_factory=dict)
    """By axis: closed periods, and whether they are all that it has."""
    entries: list[Entry] = field(default_factory=list)
    alerts: list[Alert] = field(default_factory=list)
    messages: list[OutboxMessage] = field(default_factory=list)
    dropped_queues: list[str] = field(default_factory=list)
    """The sinks whose earlier messages are given up."""
    answers: dict[int, Answer] = field(default_factory=dict)
    """The answers, by the request's ticket."""
    meta: dict[str, float | bytes] = field(default_factory=dict)
    redatings: list[Redating] = field(default_factory=list)
    """What to apply to the stored history of the changed axes."""

    # These three are stored only as the messages that the sinks make of them.
    points: list[Point] = field(default_factory=list)
    replies: list[Reply] = field(default_factory=list)
    former_axes: list[str] = field(default_factory=list)
    """Names that an axis has given up."""

    def __bool__(self) -> bool:
        return bool(self.axes or self.messages or self.answers or self.meta or self.journal.counted)


def write(store: Store, commit: Commit, outbox_cap_bytes: int) -> int:
    """Write a commit in one transaction. Returns how many points the outbox had to drop."""
    encode = codec.encode
    rows = [(axis, row.time_s, records.encode(row)) for axis, row in commit.history]
    entries = [(e.id, e.work.axis, e.by_pump, records.encode(e)) for e in commit.entries]
    answers = [(encode(answer), ticket) for ticket, answer in commit.answers.items()]
    alerts = [(alert.axis, commit.time_s, encode(alert)) for alert in commit.alerts]
    with store.transaction(writes=True) as db:
        for new, old in commit.renames.items():
            axes.rename(db, old, new)
        for redating in commit.redatings:
            for name in commit.axes:
                history.redate(db, name, redating)
        for name, (account, status_json) in commit.axes.items():
            if name not in commit.unchanged:
                axes.write(db, commit.stored_as.get(name, name), account, status_json)
        journal.note(db, commit.journal)
        db.executemany("INSERT OR REPLACE INTO history VALUES (?, ?, ?)", rows)
        db.executemany("INSERT OR REPLACE INTO maintenance VALUES (?, ?, ?, ?)", entries)
        db.executemany("UPDATE requests SET answer = ? WHERE id = ?", answers)
        db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", commit.meta.items())
        db.executemany("INSERT INTO alerts (axis, time_s, alert) VALUES (?, ?, ?)", alerts)
        for name, (closed, are_all) in commit.periods.items():
            periods.write(db, name, closed, are_all=are_all)
        for sink in commit.dropped_queues:
            outbox.drop(db, sink)
        outbox.add(db, commit.messages)
        return outbox.trim(db, outbox_cap_bytes)

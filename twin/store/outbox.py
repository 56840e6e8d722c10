"""The outbox: messages that wait on disk for InfluxDB, the MQTT broker or a notified receiver.

A message is added in the transaction that caused it, and deleted once its sink has delivered it.
Above the size cap, the oldest detail is dropped first, then every other message of totals. Alerts
and maintenance events are never dropped for room.

A message that its receiver refuses is set aside: it keeps its row, with the reason, and leaves the
queue. Each topic keeps its latest `SET_ASIDE_PER_TOPIC`.
"""

import sqlite3
import zlib
from collections.abc import Iterable
from contextlib import closing
from enum import IntEnum
from typing import NamedTuple

from twin.store.codec import sealed, unsealed
from twin.store.store import Store

BYTES_AT_ONCE = 1_000_000
MESSAGES_AT_ONCE = 500
SET_ASIDE_PER_TOPIC = 100
_SET_ASIDE = "outbox INDEXED BY outbox_set_aside WHERE refusal NOT NULL AND sink = ?"
_OLDEST = "SELECT id, points FROM outbox WHERE grade = ? AND id > ? ORDER BY id LIMIT 16"


class Priority(IntEnum):
    """The order in which messages are given up when the outbox is full."""

    DETAIL = 0
    TOTALS = 1
    EVENT = 2
    """Alerts and maintenance: never."""


class OutboxMessage(NamedTuple):
    """One message for a sink. `points` is how many are lost if it is dropped."""

    sink: str
    priority: Priority
    payload: bytes
    topic: str = ""
    points: int = 1


def add(db: sqlite3.Connection, messages: Iterable[OutboxMessage]) -> None:
    """Queue messages, within the caller's transaction."""
    db.executemany(
        "INSERT INTO outbox (sink, grade, points, topic, payload) VALUES (?, ?, ?, ?, ?)",
        [
            (x.sink, x.priority, x.points, x.topic, sealed(zlib.compress(x.payload, 1)))
            for x in messages
        ],
    )


def trim(db: sqlite3.Connection, cap_bytes: int) -> int:
    """Bring the outbox under its cap, as far as series allow. Returns the points that it cost."""
    dropped = 0
    while _meta(db, "outbox_bytes") > cap_bytes and (doomed := _oldest_detail(db) or _thinned(db)):
        db.executemany("DELETE FROM outbox WHERE id = ?", [row[:1] for row in doomed])
        dropped += sum(points for _, points in doomed)
    _count_dropped(db, dropped)
    return dropped


def _count_dropped(db: sqlite3.Connection, points: int) -> None:
    if points:
        db.execute("UPDATE meta SET value = value + ? WHERE key = 'dropped_points'", (points,))


def _oldest_detail(db: sqlite3.Connection) -> list[tuple[int, int]]:
    return db.execute(_OLDEST, (Priority.DETAIL, 0)).fetchall()


def _thinned(db: sqlite3.Connection) -> list[tuple[int, int]]:
    """Every other message of totals, in sweeps from old to new. The newest always stays."""
    rows = db.execute(_OLDEST, (Priority.TOTALS, _meta(db, "thinned_through"))).fetchall()
    if len(rows) < 2:
        rows = db.execute(_OLDEST, (Priority.TOTALS, 0)).fetchall()
    if rows:
        db.execute("UPDATE meta SET value = ? WHERE key = 'thinned_through'", rows[-1][:1])
    return rows[:-1:2]


def _meta(db: sqlite3.Connection, key: str) -> int:
    return int(db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()[0])


def waiting(
    store: Store, sink: str, most: int = MESSAGES_AT_ONCE, after_id: int = 0
) -> dict[int, OutboxMessage]:
    """The oldest messages for a sink, by id: about as many as one request should carry."""
    return _oldest(store, "outbox WHERE refusal IS NULL AND sink = ?", sink, most, after_id)


def refused(
    store: Store, sink: str, most: int = MESSAGES_AT_ONCE, after_id: int = 0
) -> dict[int, OutboxMessage]:
    """Like `waiting`, for the messages that are set aside."""
    return _oldest(store, _SET_ASIDE, sink, most, after_id)


def _oldest(
    store: Store, among: str, sink: str, most: int, after_id: int
) -> dict[int, OutboxMessage]:
    query = f"SELECT id, grade, payload, topic, points FROM {among} AND id > ? ORDER BY id LIMIT ?"
    messages, size, values = {}, 0, (sink, after_id, most)
    with store.transaction() as db, closing(db.execute(query, values)) as rows:
        for message_id, priority, payload, topic, points in rows:
            messages[message_id] = OutboxMessage(
                sink, priority, zlib.decompress(unsealed(payload)), topic, points
            )
            size += len(messages[message_id].payload)
            if size > BYTES_AT_ONCE:
                break
    return messages


def sinks(store: Store) -> list[str]:
    """The names of those that have messages."""
    with store.transaction() as db:
        return [name for (name,) in db.execute("SELECT DISTINCT sink FROM outbox")]


def everything(store: Store, sink: str) -> list[tuple[OutboxMessage, str | None]]:
    """All messages of a sink, each with the reason why it is set aside."""
    query = "SELECT grade, payload, topic, refusal FROM outbox WHERE sink = ? ORDER BY id"
    with store.transaction() as db:
        return [
            (OutboxMessage(sink, priority, zlib.decompress(unsealed(payload)), topic), refusal)
            for priority, payload, topic, refusal in db.execute(query, (sink,))
        ]


def drop(db: sqlite3.Connection, sink: str) -> None:
    """Give up all messages of a receiver, or the refused ones of another sink."""
    only_refused = "" if sink.startswith("notify.") else "AND refusal NOT NULL"
    db.execute(f"DELETE FROM outbox WHERE sink = ? {only_refused}", (sink,))


def delivered(store: Store, ids: Iterable[int], states: Iterable[int] = ()) -> None:
    """Delete the messages that a sink has delivered.

    Those among them in `states` outdate all that was set aside before them on their topic.
    """
    outdated = (
        "DELETE FROM outbox INDEXED BY outbox_set_aside WHERE refusal NOT NULL AND id < :id "
        "AND (sink, topic) = (SELECT sink, topic FROM outbox WHERE id = :id)"
    )
    with store.transaction(writes=True) as db:
        db.executemany(outdated, [{"id": each} for each in states])
        db.executemany("DELETE FROM outbox WHERE id = ?", [(each,) for each in ids])


def set_aside(store: Store, message_id: int, message: OutboxMessage, reason: str) -> None:
    """Take a refused message out of its queue, and keep it for another try."""
    surplus = (
        f"SELECT id, points FROM {_SET_ASIDE} AND topic = ? ORDER BY id DESC LIMIT -1 OFFSET ?"
    )
    with store.transaction(writes=True) as db:
        db.execute("UPDATE outbox SET refusal = ? WHERE id = ?", (reason, message_id))
        doomed = db.execute(surplus, (message.sink, message.topic, SET_ASIDE_PER_TOPIC)).fetchall()
        db.executemany("DELETE FROM outbox WHERE id = ?", [row[:1] for row in doomed])
        _count_dropped(db, sum(points for _, points in doomed))


def refusals(store: Store, sink: str) -> tuple[int, str | None]:
    """How many messages of a sink are set aside, and why the latest was."""
    with store.transaction() as db:
        query = f"SELECT count(*), refusal, max(id) FROM {_SET_ASIDE}"
        count, reason, _ = db.execute(query, (sink,)).fetchone()
    return count, reason

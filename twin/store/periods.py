"""The closed periods of each axis: its wear and its duty, day by day and then month by month."""

import sqlite3
from collections.abc import Sequence

from twin.axis.ledger.period import Period
from twin.store import records
from twin.store.store import Store


def periods_of(store: Store, axis: str) -> list[Period]:
    """The periods of an axis, in the order in which they were closed."""
    with store.transaction() as db:
        rows = db.execute("SELECT period FROM periods WHERE axis = ? ORDER BY id", (axis,))
        return [records.decode(data, Period) for (data,) in rows]


def write(db: sqlite3.Connection, axis: str, periods: Sequence[Period], *, are_all: bool) -> None:
    """Add these periods; if they `are_all`, in the place of those that are stored."""
    if are_all:
        db.execute("DELETE FROM periods WHERE axis = ?", (axis,))
    rows = [(axis, records.encode(period)) for period in periods]
    db.executemany("INSERT INTO periods (axis, period) VALUES (?, ?)", rows)

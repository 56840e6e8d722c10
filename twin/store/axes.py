"""The stored account and status of each axis. One that left the config stays here.

Most of an account stays the same from one update to the next. So `axes` has a whole account, and
`axis_changes` has today's account compressed against that one. When the difference has grown too
large, the whole account is written anew.
"""

import sqlite3
from collections.abc import Iterator

from twin.axis.live.account import Account
from twin.axis.live.twin import PUMP_ENTRIES_AT_HAND, Facts
from twin.axis.status.document import Status
from twin.store import checkpoint, maintenance, periods
from twin.store.codec import packed, unpacked
from twin.store.store import Store

LARGEST_CHANGE = 0.6
"""A share of the whole account. A change grows with time, so a new whole soon pays."""
_LATEST = "FROM axes LEFT JOIN axis_changes USING (name)"


def names(store: Store) -> set[str]:
    """The names of the stored axes."""
    with store.transaction() as db:
        return {name for (name,) in db.execute("SELECT name FROM axes")}


def facts(store: Store, stored_as: str, name: str) -> Facts | None:
    """What is stored of an axis, which may be about to get another name. None for a new axis."""
    with store.transaction() as db:
        row = db.execute(f"SELECT record, change {_LATEST} WHERE name = ?", (stored_as,)).fetchone()
        if row is None:
            return None
        account = _account(*row)
    entries = maintenance.entries(store, name, PUMP_ENTRIES_AT_HAND, stored_as)
    return Facts(account, periods.periods_of(store, stored_as), entries)


def accounts(db: sqlite3.Connection) -> Iterator[Account]:
    """The account of every axis. Raises Garbled if one is damaged."""
    return (_account(*row) for row in db.execute(f"SELECT record, change {_LATEST}"))


def status(store: Store, name: str) -> Status | None:
    """The last committed status of an axis."""
    query = f"SELECT coalesce(new_status, status) {_LATEST} WHERE name = ?"
    with store.transaction() as db:
        row = db.execute(query, (name,)).fetchone()
        return Status.model_validate_json(unpacked(row[0])) if row else None


def write(db: sqlite3.Connection, name: str, account: Account, status_json: bytes) -> None:
    """Store an axis's account and its status, within the caller's transaction."""
    (whole,) = db.execute("SELECT record FROM axes WHERE name = ?", (name,)).fetchone() or (None,)
    data, shown = checkpoint.to_bytes(account), packed(status_json)
    if whole and len(change := packed(data, unpacked(whole))) <= LARGEST_CHANGE * len(whole):
        db.execute("INSERT OR REPLACE INTO axis_changes VALUES (?, ?, ?)", (name, change, shown))
    else:
        db.execute("INSERT OR REPLACE INTO axes VALUES (?, ?, ?)", (name, packed(data), shown))
        db.execute("DELETE FROM axis_changes WHERE name = ?", (name,))


def rename(db: sqlite3.Connection, old: str, new: str) -> None:
    """Move an axis's stored data to a new name. Of what is stored as `new`, only the log stays."""
    for table in ("axes", "axis_changes"):
        db.execute(f"DELETE FROM {table} WHERE name = ?", (new,))
        db.execute(f"UPDATE {table} SET name = ? WHERE name = ?", (new, old))
    for table in ("history", "periods", "inbox_taken"):
        db.execute(f"DELETE FROM {table} WHERE axis = ?", (new,))
    for table in ("history", "periods", "maintenance", "alerts", "inbox_taken"):
        db.execute(f"UPDATE {table} SET axis = ? WHERE axis = ?", (new, old))


def _account(whole: bytes, change: bytes | None) -> Account:
    data = unpacked(whole)
    return checkpoint.from_bytes(data if change is None else unpacked(change, data))

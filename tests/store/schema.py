"""Describes all that the store holds, without the names of any class.

After a change that `records.py` or `checkpoint.py` allows, write the description again:
python -m tests.store.schema
"""

import sqlite3
from contextlib import closing
from pathlib import Path

from msgspec import inspect

from twin.axis.live.requests import Answer, Request
from twin.service.clock import ClockState
from twin.sources.mqtt import listener
from twin.store import checkpoint, inbox, journal, records, schema

SNAPSHOT = Path(__file__).with_name("schema.txt")
ROOTS = {
    "axes.record": checkpoint.Row,
    f"axes.record.checkpoint (version {checkpoint.VERSION})": checkpoint.Checkpoint,
    "periods.period": records.Period,
    "maintenance.entry": records.Entry,
    "history.mark": records.HistoryRow,
    "journal.row": journal.Row,
    "journal_configs.axes": dict[str, journal.StoredAxis],
    "inbox.parcel": inbox.Arrival,
    "requests.request": Request,
    "requests.answer": Answer,
    "meta.calendar": ClockState,
    "meta.source_memory": listener._Memory,
}


def described():
    """One line for each table and index, and one for each stored field."""
    with closing(sqlite3.connect(":memory:", isolation_level=None)) as db:
        schema.migrate(db)
        tables = [
            " ".join(sql.split()) for (sql,) in db.execute("SELECT sql FROM sqlite_master") if sql
        ]
    seen = {}
    fields = [
        line for name, kind in ROOTS.items() for line in _lines(name, inspect.type_info(kind), seen)
    ]
    return "".join(f"{line}\n" for line in [f"format {len(schema.STEPS)}", *tables, *fields])


def _lines(path, kind, seen):
    if hasattr(kind, "fields"):
        path += f"<{kind.tag}>" if getattr(kind, "tag", None) else ""
        if seen.setdefault(kind.cls, path) != path:
            yield f"{path}: as {seen[kind.cls]}"
            return
        by_position = getattr(kind, "array_like", False) or isinstance(kind, inspect.NamedTupleType)
        for index, field in enumerate(kind.fields):
            name = f"{index} {field.encode_name}" if by_position else field.encode_name
            yield from _lines(f"{path}.{name}{'' if field.required else '?'}", field.type, seen)
    elif parts := getattr(kind, "types", None) or getattr(kind, "item_types", None):
        for part in parts:
            yield from _lines(path, part, seen)
    elif part := getattr(kind, "value_type", None) or getattr(kind, "item_type", None):
        yield from _lines(f"{path}[]", part, seen)
    else:
        name = type(kind).__name__.removesuffix("Type").lower()
        yield f"{path}: {sorted(kind.values) if name == 'literal' else name}"


if __name__ == "__main__":
    SNAPSHOT.write_text(described(), "utf-8")

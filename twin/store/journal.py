"""The journal: readings that are safe on the disk, and that their axis has not counted yet.

A row has all that came between two writes, for all axes. Rows are numbered in that order. The
commit of an axis notes the last row that it has counted, and a row goes when no axis needs it.

Readings must be counted under the config that they came under, even if the file has changed by the
next start. So the journal also keeps the axes of the config, from the first row of each config on.
"""

import sqlite3
import struct
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self, TypeVar

import numpy as np
from msgspec import Struct

from twin.axis.ledger.fingerprint import model_of
from twin.axis.signals.readings import Readings
from twin.axis.spec import Axis
from twin.store import codec
from twin.store.store import Store

COMMANDS = "/commands"
"""It stands among the names of the axes, for the last row whose commands have been carried out."""
Part = TypeVar("Part")
_unpack_one = struct.Struct("d").unpack_from


class Column(Struct, frozen=True, array_like=True, gc=False):
    """The readings of one signal, as doubles. They take less than half the room of `Readings`."""

    time_s: bytes
    value: bytes
    arrivals: bytes
    """For each message: when it came, and how many readings it had."""
    lost_s: tuple[tuple[int, float], ...] = ()
    """The index and the `Readings.lost_s` of each mark of an outage."""

    @classmethod
    def of(cls, readings: Readings) -> Self:
        """Pack readings."""
        arrivals = np.column_stack([readings.arrived_s, np.ones(len(readings))])
        marks = np.flatnonzero(readings.lost_s)
        lost_s = tuple(zip(marks.tolist(), readings.lost_s[marks].tolist(), strict=True))
        return cls(readings.time_s.tobytes(), readings.value.tobytes(), arrivals.tobytes(), lost_s)

    @classmethod
    def joined(cls, columns: Sequence[Self]) -> Self:
        """The readings of these columns, one after the other."""
        marks, start = list[tuple[int, float]](), 0
        for column in columns:
            if column.lost_s:
                marks += [(start + at, lost_s) for at, lost_s in column.lost_s]
            start += len(column)
        return cls(
            b"".join([column.time_s for column in columns]),
            b"".join([column.value for column in columns]),
            b"".join([column.arrivals for column in columns]),
            tuple(marks),
        )

    def __len__(self) -> int:
        return len(self.value) // 8

    @property
    def last_times_s(self) -> tuple[float, float]:
        """The stamp and the arrival of the last reading."""
        return _unpack_one(self.time_s, -8)[0], _unpack_one(self.arrivals, -16)[0]

    def readings(self) -> Readings:
        """Unpack the readings."""
        arrived_s, counts = np.frombuffer(self.arrivals).reshape(-1, 2).T
        readings = Readings.of(
            np.frombuffer(self.time_s),
            np.frombuffer(self.value),
            arrived_s=np.repeat(arrived_s, counts.astype(int)),
        )
        for at, lost_s in self.lost_s:
            readings.lost_s[at] = lost_s
        return readings


class Share(Struct, array_like=True, gc=False):
    """What has come for one axis."""

    columns: dict[str, Column] = {}
    """The columns, by the signal's key. The values are in SI units."""
    undecodable: int = 0
    """The messages that gave no readings."""

    @classmethod
    def joined(cls, shares: Sequence[Self]) -> Self:
        """All that is in these shares, which came one after the other."""
        if len(shares) == 1:
            return shares[0]
        columns = _gathered(share.columns for share in shares)
        undecodable = sum(share.undecodable for share in shares)
        return cls({key: Column.joined(parts) for key, parts in columns.items()}, undecodable)

    @property
    def size(self) -> int:
        """The number of readings."""
        return sum([len(column.value) for column in self.columns.values()]) // 8

    def readings(self) -> dict[str, Readings]:
        """Unpack the readings of each signal."""
        return {key: column.readings() for key, column in self.columns.items()}


class Row(Struct):
    """All that has come between two writes."""

    shares: dict[str, Share] = {}
    """The share of each axis."""
    commands: list[tuple[str, bytes]] = []
    """The axis and the payload of each command that came by MQTT."""
    clock_offset_s: float = 0.0
    """The service's time less the host's clock, by which the arrivals are stamped."""

    @classmethod
    def joined(cls, rows: Sequence[Self]) -> Self:
        """All that is in these rows, which came one after the other."""
        if len(rows) == 1:
            return rows[0]
        parts = _gathered(row.shares for row in rows)
        shares = {name: Share.joined(each) for name, each in parts.items()}
        return cls(shares, [command for row in rows for command in row.commands])


def _gathered(mappings: Iterable[Mapping[str, Part]]) -> dict[str, list[Part]]:
    gathered: defaultdict[str, list[Part]] = defaultdict(list)
    for mapping in mappings:
        for key, part in mapping.items():
            gathered[key].append(part)
    return gathered


class StoredAxis(Struct, array_like=True):
    """An axis of the config, stored as the live classes stand."""

    spec: bytes
    digest: str
    """The digest of its load model. It shows whether another release reads `spec` as meant."""

    @classmethod
    def of(cls, axis: Axis) -> Self:
        """Two axes that are configured alike give equal results."""
        return cls(codec.to_bytes(axis), model_of(axis).digest)

    def axis(self) -> Axis | None:
        """None if a release with other classes stored it."""
        try:
            axis = codec.from_bytes(self.spec, Axis)
        except codec.Garbled:
            return None
        return axis if model_of(axis).digest == self.digest else None


@dataclass
class Progress:
    """How far a commit has taken the journal."""

    counted: dict[str, int] = field(default_factory=dict)
    """By axis, the last row that it has counted."""
    needed_from: int = 0
    """The rows before this one can go."""


def add(
    store: Store,
    number: int,
    row: Row,
    meta: Mapping[str, float | bytes],
    new_axes: Iterable[Axis] | None,
) -> None:
    """Store a row. `new_axes` are those of the config, if no earlier row has come under it."""
    packed = codec.packed(codec.to_bytes(row))
    with store.transaction(writes=True) as db:
        if new_axes is not None:
            _start_config(db, number, new_axes)
        db.execute("INSERT INTO journal VALUES (?, ?)", (number, packed))
        db.executemany("INSERT OR REPLACE INTO meta VALUES (?, ?)", meta.items())


def _start_config(db: sqlite3.Connection, number: int, axes: Iterable[Axis]) -> None:
    stored = codec.packed(codec.to_bytes({axis.name: StoredAxis.of(axis) for axis in axes}))
    db.execute("INSERT INTO journal_configs VALUES (?, ?)", (number, stored))
    oldest = "SELECT coalesce(min(id), ?) FROM journal"
    in_use = f"SELECT max(first_row) FROM journal_configs WHERE first_row <= ({oldest})"
    db.execute(f"DELETE FROM journal_configs WHERE first_row < ({in_use})", (number,))
    # What format 2 left in its inbox has been decoded into the first row.
    db.execute("DELETE FROM inbox")
    db.execute("DELETE FROM inbox_taken")


def note(db: sqlite3.Connection, progress: Progress) -> None:
    """Store the progress, in the transaction that stores its effects."""
    if not progress.counted:
        return
    needed = [each for each in progress.counted.items() if each[1] >= progress.needed_from]
    db.executemany("INSERT OR REPLACE INTO journal_counted VALUES (?, ?)", needed)
    db.execute("DELETE FROM journal_counted WHERE through < ?", (progress.needed_from,))
    db.execute("DELETE FROM journal WHERE id < ?", (progress.needed_from,))


def last_number(store: Store) -> int:
    """No row and no config in the journal has a higher number."""
    numbers = "SELECT max(id) AS n FROM journal UNION SELECT max(first_row) FROM journal_configs"
    with store.transaction() as db:
        return int(db.execute(f"SELECT coalesce(max(n), 0) FROM ({numbers})").fetchone()[0])


def has_rows(store: Store) -> bool:
    """Whether anything may be left to count."""
    with store.transaction() as db:
        return db.execute("SELECT 1 FROM journal").fetchone() is not None


def oldest_config(store: Store) -> tuple[dict[str, StoredAxis], range] | None:
    """The axes of the oldest row, and the numbers of their rows. None if the journal is empty."""
    with store.transaction() as db:
        (first,) = db.execute("SELECT min(id) FROM journal").fetchone()
        if first is None:
            return None
        query = "SELECT axes, max(first_row) FROM journal_configs WHERE first_row <= ?"
        stored, _ = db.execute(query, (first,)).fetchone()
        query = "SELECT min(first_row) FROM journal_configs WHERE first_row > ?"
        end = db.execute(query, (first,)).fetchone()[0] or last_number(store) + 1
        return codec.from_bytes(codec.unpacked(stored), dict[str, StoredAxis]), range(first, end)


def uncounted(store: Store, numbers: range) -> Iterator[Row]:
    """These rows, oldest first, without what has been counted or carried out."""
    query = "SELECT id, row FROM journal WHERE id >= ? AND id < ? ORDER BY id"
    with store.transaction() as db:
        counted = dict(db.execute("SELECT axis, through FROM journal_counted"))
        for number, stored in db.execute(query, (numbers.start, numbers.stop)):
            row = codec.from_bytes(codec.unpacked(stored), Row)
            shares = {name: s for name, s in row.shares.items() if counted.get(name, 0) < number}
            commands = row.commands if counted.get(COMMANDS, 0) < number else []
            yield Row(shares, commands, row.clock_offset_s)

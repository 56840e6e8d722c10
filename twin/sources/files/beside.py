"""What stands beside a signal's values in a table: the columns of their owner and their quality."""

from collections.abc import Collection, Mapping, Sequence
from itertools import groupby

import numpy as np

from twin.config.signals import Signal
from twin.mechanics.arrays import Flags, Floats
from twin.sources.files.cells import is_datum
from twin.sources.files.contents import Unreadable
from twin.sources.files.names import column_named, listing, split_unit
from twin.sources.files.numbers import number
from twin.sources.files.table import Table
from twin.sources.owners import (
    MOST_KEYS,
    KeyKind,
    KeyWatch,
    Label,
    Run,
    is_chosen,
    is_watched,
    kind_of_key,
    mixture_words,
)
from twin.sources.quality import QualityKeys, is_quality_of

Cells = Mapping[int, Sequence[str]]
"""The cells of some rows, by column."""


def where_columns(table: Table, signal: Signal) -> dict[int, str]:
    """The text that the signal's rows have, by column. Raises Unreadable if one is missing."""
    columns = {}
    for key, text in signal.where or ():
        column = column_named(key, table.names)
        if column is None and (column := column_named(key.rpartition(".")[2], table.names)) is None:
            raise Unreadable(
                f'has no column "{key}", which the {signal.key} of axis {signal.axis} has in its '
                f"where. It has {listing(table.names, key)}"
            )
        columns[column] = text
    return columns


def is_chosen_cell(cell: str, wanted: str) -> bool:
    """A spreadsheet may have saved 7 as 7.0."""
    return is_chosen(cell, wanted) or (cell[-1:] == "0" and is_chosen(number(cell), wanted))


class Beside:
    """Watches the columns beside one signal, for one pass through a table."""

    def __init__(
        self, table: Table, signal: Signal, name: str, own: int, taken: Collection[int]
    ) -> None:
        """The signal has this `name`, and its values in column `own`.

        `taken` are the columns of all values and times.
        """
        self._table, self._signal = table, signal
        self.where = where_columns(table, signal)
        free = [i for i in range(len(table.names)) if i not in taken and i not in self.where]
        qualities = [
            i
            for i in free
            if is_quality_of(table.names[i], split_unit(name)[0]) and table.may_hold_labels(i)
        ]
        # Where each value has a column of the same name, its own is the next one.
        nearest_last = sorted(qualities, key=lambda i: (i > own, -abs(i - own)))
        self.qualities = list({table.names[i]: i for i in nearest_last}.values())
        kinds = {i: kind_of_key(table.names[i]) for i in free if i not in qualities}
        self.watches: dict[int, KeyWatch] = {}
        for column in sorted(kinds, key=lambda i: kinds[i] is not KeyKind.OWNER):
            may_own = is_watched(signal) and kinds[column] is not KeyKind.NO_OWNER
            if may_own and len(self.watches) < MOST_KEYS and table.may_hold_labels(column):
                self.watches[column] = KeyWatch(signal, kinds[column], in_file=True)
        self._quality_keys = QualityKeys()

    @property
    def columns(self) -> set[int]:
        """Those whose cells it needs."""
        return {*self.where, *self.qualities, *self.watches}

    def are_own(self, cells: Cells, rows: int) -> Flags:
        """Which rows are the signal's, by its `where`."""
        are_own = np.ones(rows, bool)
        for column, wanted in self.where.items():
            own = {cell for cell in set(cells[column]) if is_chosen_cell(cell, wanted)}
            are_own &= np.array([cell in own for cell in cells[column]], bool)
        return are_own

    def are_bad(self, cells: Cells, rows: int) -> Flags:
        """Which rows have a bad quality."""
        are_bad = np.zeros(rows, bool)
        for column in self.qualities:
            start = 0
            for cell, run in groupby(cells[column]):
                end = start + len(list(run))
                are_bad[start:end] |= self._quality_keys.is_bad(self._table.names[column], cell)
                start = end
        return are_bad

    def watch(self, cells: Cells, time_s: Floats, raw: Floats) -> None:
        """Raise Unreadable if the values come from several owners. NaN is no value."""
        rows = np.flatnonzero(np.isfinite(raw + time_s))
        for column, watch in self.watches.items() if len(rows) else ():
            labels = np.asarray(cells[column], dtype=object)[rows]
            starts = np.flatnonzero(np.append(True, labels[1:] != labels[:-1]))
            firsts, lasts = rows[starts], rows[np.append(starts[1:], len(rows)) - 1]
            counts = np.diff(starts, append=len(rows))
            steps = np.abs(np.diff(raw[rows], prepend=0))
            steps[starts] = 0
            ends = (raw[firsts], raw[lasts], time_s[firsts], time_s[lasts])
            figures = (counts, *ends, np.maximum.reduceat(steps, starts))
            for cell, *run in zip(labels[starts], *(f.tolist() for f in figures), strict=True):
                if (label := _label(cell)) is not None:
                    watch.see(Run(label, *run))
                if watch.is_mixed or watch.is_cleared:
                    break
        if mixed := [column for column, watch in self.watches.items() if watch.is_mixed]:
            mixed.sort(key=lambda column: not self.watches[column].is_owner)
            found = {self._table.names[column]: self.watches[column].labels for column in mixed}
            raise Unreadable(f'"{self._signal.name}" {mixture_words(found)}')
        self.watches = {column: w for column, w in self.watches.items() if not w.is_cleared}


def _label(cell: str) -> Label | None:
    if (text := cell.strip()).isdecimal() and len(text) < 19:
        return int(text)
    return None if not text or is_datum(text) else text

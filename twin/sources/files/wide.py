"""Wide CSV and TSV: a row for each time, a column for each signal."""

import io
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from functools import partial

import numpy as np

from twin.config.signals import Signal
from twin.mechanics.arrays import Flags, Floats
from twin.sources.files.beside import Beside, Cells
from twin.sources.files.cells import split_block
from twin.sources.files.contents import (
    UNAVAILABLE,
    Contents,
    Piece,
    Unreadable,
    readings_of,
)
from twin.sources.files.merge import merge_by_time
from twin.sources.files.names import check_unit, column_named
from twin.sources.files.options import ReadOptions
from twin.sources.files.sections import Sections
from twin.sources.files.table import Table
from twin.sources.files.text import Text
from twin.sources.files.times import RowTimes, holds_values

_PIECE_ROWS = 65_536
"""Fewer rows show the fold's fixed cost. More do not fit into the processor's cache."""
_SPARSE_FROM = 1 / 3
"""A column with this share of empty cells belongs to a signal on its own clock."""

Parsed = tuple[Floats, dict[int, tuple[Floats, Flags]], Cells]
"""The times; for each column its values and which of its cells are empty; the cells beside them."""


def open_wide(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents:
    """Open a table with one column for each signal."""
    table = Table(text, signals, options)
    columns = {s: i for s in signals if (i := _column_of(s, table)) is not None}
    for signal, column in columns.items():
        check_unit(signal, table.unit(column))
    overlong = [row for row in table.sample if "".join(row[len(table.names) :]).strip()]
    if columns and len(overlong) > max(len(table.sample) / 4, 1):
        raise Unreadable(
            f'the row "{table.separator.join(overlong[0])[:80]}" and many others have more cells '
            f"than the table's {len(table.names)} columns. Name every column; with a decimal "
            "comma, save with semicolons"
        )
    absent = [signal for signal in signals if signal not in columns]
    useless = [name for i, name in enumerate(table.names) if not holds_values(table, i)]
    return Contents(
        pieces=lambda: _pieces(table, columns),
        names=[name for name in table.names if name not in useless],
        absent=absent,
        noun="column",
        other_names=useless,
        why_absent=None if table.has_header else partial(_why_absent, table),
    )


def _column_of(signal: Signal, table: Table) -> int | None:
    if table.has_header and (named := column_named(signal.name, table.names)) is not None:
        return named
    return signal.column - 1 if signal.column and signal.column <= len(table.names) else None


def _pieces(table: Table, columns: dict[Signal, int]) -> Iterator[Piece]:
    """Signals that name different times each have a pass of their own."""
    by_time: defaultdict[object, dict[Signal, int]] = defaultdict(dict)
    for signal, column in columns.items():
        by_time[signal.time_from, signal.time_unit][signal] = column
    passes = [_Pass(table, own, columns.values()).pieces() for own in by_time.values()]
    return passes[0] if len(passes) == 1 else merge_by_time(passes)


def _why_absent(table: Table, signal: Signal) -> str:
    role, width = f"the {signal.key} of axis {signal.axis}", len(table.names)
    if not table.sample or not width:
        return "has no rows of numbers, in any format that can be read. Save it as CSV"
    row = table.text.head[table.first_line].strip()[:80]
    if signal.column:
        return f'has no column {signal.column}, {role}. Its rows end at column {width}: "{row}"'
    lack = "has no header that names each column"
    if table.unfit_header:
        names = sum(map(bool, table.unfit_header))
        lack = f"has {names} names in its header, but only {width} cells in a row"
    return (
        f'{lack}, so "{signal.name}" cannot be found. Give {role} '
        f'a column from 1 to {width}, as column = N. The first row is "{row}"'
    )


class _Pass:
    def __init__(self, table: Table, columns: dict[Signal, int], taken: Collection[int]) -> None:
        """`taken` are the columns of all signals, also those of another pass."""
        self._table, self._columns = table, columns
        self._numbers = {i: table.numbers(i) for i in columns.values()}
        self._times = RowTimes(table, taken, next(iter(columns)))
        used = {*taken, *self._times.columns}
        self._beside = {s: Beside(table, s, table.names[i], i, used) for s, i in columns.items()}
        self._sections = Sections(table, columns)
        self._rows: Counter[Signal] = Counter()
        self._empty: Counter[Signal] = Counter()

    def pieces(self) -> Iterator[Piece]:
        for block in self._table.blocks():
            if parsed := self._parse_clean(block) or self._parse_any(block):
                yield from self._cut(*parsed)

    def _cut(
        self, time_s: Floats, values: dict[int, tuple[Floats, Flags]], cells: Cells
    ) -> Iterator[Piece]:
        own = {
            s: self._own(s, time_s, *values[column], cells) for s, column in self._columns.items()
        }
        size = -(-len(time_s) // max(round(len(time_s) / _PIECE_ROWS), 1))
        for start in range(0, len(time_s), size):
            part, piece = slice(start, start + size), {}
            for signal, (raw, is_read) in own.items():
                readings = readings_of(signal, time_s[part], raw[part])
                piece[signal] = readings if is_read[part].all() else readings[is_read[part]]
            yield piece

    def _own(
        self, signal: Signal, time_s: Floats, raw: Floats, empty: Flags, cells: Cells
    ) -> tuple[Floats, Flags]:
        """The signal's values, and in which rows it has a reading."""
        beside = self._beside[signal]
        is_read = beside.are_own(cells, len(raw))
        if beside.qualities:
            raw = np.where(beside.are_bad(cells, len(raw)), UNAVAILABLE, raw)
        if beside.watches:
            beside.watch(cells, time_s, np.where(is_read, raw, np.nan))
        self._rows[signal] += int(np.count_nonzero(is_read))
        self._empty[signal] += int(np.count_nonzero(empty & is_read))
        shared = len(self._table.names) - len(self._times.columns) > 1
        is_sparse = shared and self._empty[signal] >= _SPARSE_FROM * self._rows[signal]
        return raw, is_read & ~empty if is_sparse else is_read

    @property
    def _columns_beside(self) -> set[int]:
        return {column for beside in self._beside.values() for column in beside.columns}

    def _parse_clean(self, block: str) -> Parsed | None:
        """Full rows of plain numbers, at the speed of pandas. None for anything else."""
        table, times = self._table, self._times
        mark = self._common_mark(block) if self._sections.is_own else None
        if mark is None or len(block) < 2**14 or table.separator == " ":
            return None
        data = block.encode(errors="replace")
        codes = np.frombuffer(data, np.uint8)
        rows = int(np.count_nonzero(codes == ord("\n")))
        if np.count_nonzero(codes == ord(table.separator)) != rows * (len(table.names) - 1):
            return None
        import pandas as pd

        kinds: dict[int, type] = dict.fromkeys(times.columns, float if times.numeric else object)
        kinds |= dict.fromkeys(self._columns_beside, object) | dict.fromkeys(self._numbers, float)
        try:
            # Without usecols, a row with too many cells is an error and not a silent shift.
            frame = pd.read_csv(
                io.BytesIO(data),
                sep=table.separator,
                decimal=mark,
                header=None,
                dtype=kinds,
                keep_default_na=False,
                na_values=[""],
                low_memory=False,
            )
        except ValueError:
            return None
        if frame.shape != (rows, len(table.names)) or frame[0].isna().any():
            return None
        if times.numeric:
            time_s = times.of_numbers(frame[times.columns[0]].to_numpy(float))
        else:
            time_s = times.of_cells([frame[i].fillna("").tolist() for i in times.columns], rows)
        raws = {i: frame[i].to_numpy(float) for i in self._numbers}
        values = {
            i: (np.where(np.isinf(raw), np.nan, raw), np.isnan(raw)) for i, raw in raws.items()
        }
        cells = {i: frame[i].fillna("").astype(str).tolist() for i in self._columns_beside}
        return time_s, values, cells

    def _common_mark(self, block: str) -> str | None:
        columns = [*self._numbers.values(), *([self._times.numbers] if self._times.numeric else [])]
        marks = {column.mark for column in columns}
        if self._table.separator == ",":
            return "." if marks <= {".", None} else None
        if marks == {None}:
            return None if "." in block or "," in block else "."
        marks.discard(None)
        return marks.pop() if len(marks) == 1 else None

    def _parse_any(self, block: str) -> Parsed | None:
        width = len(self._table.names)
        rows = list(self._sections.records(split_block(block, self._table.separator)))
        if not rows:
            return None
        if not block.endswith("\n") and len(rows[-1]) < width:
            rows[-1] = ["?"] * width  # cut off, perhaps in the middle of a number
        if self._table.separator == " ":  # spaces do not show which cell is missing
            rows = [row if len(row) >= width else ["?"] * width for row in rows]
        rows = [row if len(row) == width else _fitted(row, width) for row in rows]
        time_s = self._times.of_cells(
            [[r[i] for r in rows] for i in self._times.columns], len(rows)
        )
        values = {}
        for column, numbers in self._numbers.items():
            cells = [row[column] for row in rows]
            raw, empty = numbers.parse(cells), np.array([not cell.strip() for cell in cells])
            values[column] = raw, empty
        return time_s, values, {i: [row[i] for row in rows] for i in self._columns_beside}


def _fitted(row: list[str], width: int) -> list[str]:
    """In a row with cells to spare, no cell is known to be under its own header."""
    return ["?"] * width if "".join(row[width:]).strip() else (row + [""] * width)[:width]

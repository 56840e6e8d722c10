"""Wide CSV and TSV: a row for each time, a column for each signal."""

import io
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import partial

import numpy as np

from twin.config.signals import Signal
from twin.mechanics.arrays import Flags, Floats
from twin.sources.files.cells import split_block
from twin.sources.files.contents import (
    UNAVAILABLE,
    Contents,
    Piece,
    Unreadable,
    readings_of,
)
from twin.sources.files.names import check_unit, column_named, folded
from twin.sources.files.numbers import is_bad_quality
from twin.sources.files.options import ReadOptions
from twin.sources.files.sections import Sections
from twin.sources.files.table import Table
from twin.sources.files.text import Text
from twin.sources.files.times import RowTimes, holds_values

_PIECE_ROWS = 65_536
"""With fewer, the fold's fixed cost shows. More no longer fit into the processor's cache."""
_SPARSE_FROM = 1 / 3
"""A column with this share of empty cells belongs to a signal on its own clock."""

Parsed = tuple[Floats, dict[int, tuple[Floats, Flags]]]
"""The times, and for each column its values and which of its cells are empty."""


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
        pieces=lambda: _Pass(table, columns).pieces() if columns else iter(()),
        names=[name for name in table.names if name not in useless],
        absent=absent,
        noun="column",
        other_names=useless,
        why_absent=None if table.has_header else partial(_why_absent, table),
    )


def _column_of(signal: Signal, table: Table) -> int | None:
    if table.has_header:
        return column_named(signal.name, table.names)
    return signal.column - 1 if signal.column and signal.column <= len(table.names) else None


def _why_absent(table: Table, signal: Signal) -> str:
    role, width = f"the {signal.key} of axis {signal.axis}", len(table.names)
    if not table.sample or not width:
        return "has no rows of numbers, in any format that can be read. Save it as CSV"
    row = table.text.head[table.first_line].strip()[:80]
    if signal.column:
        return f'has no column {signal.column}, {role}. Its rows end at column {width}: "{row}"'
    return (
        f'has no header that names each column, so "{signal.name}" cannot be found. Give {role} '
        f'a column from 1 to {width}, as column = N. The first row is "{row}"'
    )


class _Pass:
    def __init__(self, table: Table, columns: dict[Signal, int]) -> None:
        self._table, self._columns = table, columns
        self._numbers = {i: table.numbers(i) for i in columns.values()}
        self._times = RowTimes(table, self._numbers)
        self._quality = {
            i: found
            for i in self._numbers
            if (found := table.find(_quality_names(table.names[i]))) is not None
        }
        self._sections = Sections(table, columns)
        self._rows = 0
        self._empty: Counter[int] = Counter()

    def pieces(self) -> Iterator[Piece]:
        for block in self._table.blocks():
            if parsed := self._parse_clean(block) or self._parse_any(block):
                yield from self._cut(*parsed)

    def _cut(self, time_s: Floats, values: dict[int, tuple[Floats, Flags]]) -> Iterator[Piece]:
        self._rows += len(time_s)
        self._empty.update({i: int(np.count_nonzero(empty)) for i, (_, empty) in values.items()})
        shared = len(self._table.names) - len(self._times.columns) > 1
        sparse = {i for i in values if shared and self._empty[i] >= _SPARSE_FROM * self._rows}
        size = -(-len(time_s) // max(round(len(time_s) / _PIECE_ROWS), 1))
        for start in range(0, len(time_s), size):
            part, piece = slice(start, start + size), {}
            for signal, column in self._columns.items():
                raw, empty = values[column]
                readings = readings_of(signal, time_s[part], raw[part])
                piece[signal] = readings[~empty[part]] if column in sparse else readings
            yield piece

    def _parse_clean(self, block: str) -> Parsed | None:
        """Full rows of plain numbers, at the speed of pandas. None for anything else."""
        table, times = self._table, self._times
        mark = self._common_mark(block) if self._sections.is_own else None
        if mark is None or self._quality or len(block) < 2**14 or table.separator == " ":
            return None
        data = block.encode(errors="replace")
        codes = np.frombuffer(data, np.uint8)
        rows = int(np.count_nonzero(codes == ord("\n")))
        if np.count_nonzero(codes == ord(table.separator)) != rows * (len(table.names) - 1):
            return None
        import pandas as pd

        kinds: dict[int, type] = dict.fromkeys(times.columns, float if times.numeric else object)
        kinds |= dict.fromkeys(self._numbers, float)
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
        return time_s, {
            i: (np.where(np.isinf(raw), np.nan, raw), np.isnan(raw)) for i, raw in raws.items()
        }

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
            if column in self._quality:
                raw[[is_bad_quality(row[self._quality[column]]) for row in rows]] = UNAVAILABLE
            values[column] = raw, empty
        return time_s, values


def _fitted(row: list[str], width: int) -> list[str]:
    """In a row with cells to spare, no cell is known to be under its own header."""
    return ["?"] * width if "".join(row[width:]).strip() else (row + [""] * width)[:width]


def _quality_names(name: str) -> list[str]:
    return [*(f"{folded(name)}{joint}quality" for joint in "_. "), "quality"]

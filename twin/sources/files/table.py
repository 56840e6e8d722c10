"""Delimited text: its separator, its header, and its rows."""

import re
from collections.abc import Callable, Iterator, Sequence
from functools import cached_property
from itertools import chain

from twin.config.signals import Signal
from twin.sources.files.cells import is_data, is_datum, split_block, split_line
from twin.sources.files.header import find_layout
from twin.sources.files.names import folded, split_unit
from twin.sources.files.numbers import Numbers, mark_shown_by
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import Text

_REMARKS = re.compile(
    r"^$|comment|remark|note|event|message|alarm|mark|status|error|info|text|label|annot|bemerk"
    r"|kommentar|meldung",
    re.IGNORECASE,
)


class Table:
    """A delimited text file, with its separator and header detected."""

    def __init__(self, text: Text, signals: Sequence[Signal], options: ReadOptions) -> None:
        self.text, self.options = text, options
        self.separator, names, width, self.first_line = find_layout(text.head, signals, options)
        self.has_header = bool(names)
        self.names = names or [str(number + 1) for number in range(width)]
        """The names are the columns' numbers if there is no header."""
        self.headings: list[list[str]] = []
        """The header and the rows of text under it, which may all come again."""
        if names:
            self._take_headings()
        self._holds_labels: dict[int, bool] = {}
        self.unfit_header: list[str] = []
        """One that has more names than the rows have cells. It is not used."""
        if names and (cells := self._cells_under_surplus_names()):
            self.unfit_header, self.has_header = names, False
            self.names = [names[0], *map(str, range(2, cells + 1))]
            self.__dict__.pop("sample", None)

    def _cells_under_surplus_names(self) -> int:
        """The rows' width, if names hold the separator themselves. Else 0.

        Rows may leave out their last cells where those are empty. But then some row has them, or
        they are for remarks.
        """
        rows = split_block("\n".join(self.text.head[self.first_line :]), self.separator)
        lengths = [(len(row), _filled_length(row)) for row in rows if is_data(row)]
        cells, filled = (max(each) for each in zip(*lengths or [(0, 0)], strict=True))
        surplus = self.names[cells : _filled_length(self.names)]
        if len(lengths) < 3 or all(_REMARKS.search(name) for name in surplus):
            return 0
        return int(filled)

    def _take_headings(self) -> None:
        self.headings.append(self.names)
        for line in self.text.head[self.first_line : self.first_line + 3]:
            row = [cell.strip() for cell in split_line(line, self.separator)]
            if is_data(row):
                break
            self.first_line += 1
            if any(row):
                self.headings.append(row)

    def blocks(self) -> Iterator[str]:
        """The text of the data rows, in blocks of whole lines."""
        return self.text.blocks(self.first_line)

    def rows(self) -> Iterator[list[str]]:
        """All data rows, split into cells."""
        blocks = (split_block(block, self.separator) for block in self.blocks())
        return filter(None, chain.from_iterable(blocks))

    def column(self, index: int) -> Iterator[str]:
        """All cells of one column. Rows that are too short are skipped."""
        return (row[index] for row in self.rows() if index < len(row))

    @cached_property
    def sample(self) -> list[list[str]]:
        """The first rows, up to any other table, and none of them shorter than the header."""
        rows: list[list[str]] = []
        after_empty = False
        for row in split_block("\n".join(self.text.head[self.first_line :]), self.separator):
            if row and row not in self.headings and not row[0].startswith("#"):
                if self._is_other_header(row, after_empty and bool(rows)):
                    break
                rows.append(row + [""] * (len(self.names) - len(row)))
            after_empty = not row
        return rows

    def _is_other_header(self, row: list[str], after_empty: bool) -> bool:
        if is_data(row):
            return False
        cells = set(filter(None, row))
        return len(cells if after_empty else cells & set(self.names)) > 1

    def filled(self, column: int) -> list[str]:
        """A column's non-empty cells in the sample rows."""
        return [cell for row in self.sample if (cell := row[column].strip())]

    def mostly(self, column: int, test: Callable[[str], object]) -> bool:
        """Whether most of a column's first 20 non-empty cells pass `test`."""
        cells = self.filled(column)[:20]
        return sum(bool(test(cell)) for cell in cells) > len(cells) / 2

    def may_hold_labels(self, column: int) -> bool:
        """Whether a column has only words and whole numbers, as names and codes are."""
        if column not in self._holds_labels:
            cells = set(self.filled(column)[:50])
            self._holds_labels[column] = all(c.isdecimal() or not is_datum(c) for c in cells)
        return self._holds_labels[column]

    def unit(self, column: int) -> str:
        """A column's unit, from its name or a header row below; empty if there is none."""
        below = (row[column] for row in self.headings[1:] if column < len(row))
        return split_unit(self.names[column])[1] or min(filter(None, below), key=len, default="")

    def find(self, names: Sequence[str]) -> int | None:
        """The index of the column with the first of `names` that exists, or None."""
        own = [folded(split_unit(name)[0]) for name in self.names]
        return next((own.index(name) for name in names if name in own), None)

    def numbers(self, column: int) -> Numbers:
        """A parser for a column's numbers, which finds out their decimal mark."""

        def search() -> str | None:
            near = mark_shown_by(chain.from_iterable(self.sample))
            if near or (self.separator == "," and "," not in "".join(self.filled(column))):
                return near or "."
            return mark_shown_by(chain.from_iterable(self.rows()))

        mark = self.options.decimal or mark_shown_by(self.filled(column))
        return Numbers(self.names[column], mark, search)


def _filled_length(row: Sequence[str]) -> int:
    return next((len(row) - n for n, cell in enumerate(reversed(row)) if cell.strip()), 0)

"""Tell a wide table's own rows from what else its file holds: notes, totals and other tables.

Words after an empty line begin a note, which lasts until a row looks like the table's own again.
If those words fill every column, they head another table, which lasts until our header comes again.
"""

from collections.abc import Iterable, Iterator
from enum import Enum, auto

from twin.config.signals import Signal
from twin.sources.files.cells import is_data, is_datum, is_word
from twin.sources.files.contents import Unreadable
from twin.sources.files.names import column_named, folded
from twin.sources.files.table import Table


class _Section(Enum):
    OWN = auto()
    NOTE = auto()
    OTHER_TABLE = auto()
    NOTE_OR_OTHER_TABLE = auto()


class Sections:
    """Follows one pass through a wide table."""

    def __init__(self, table: Table, columns: dict[Signal, int]) -> None:
        self._table, self._columns, self._width = table, columns, len(table.names)
        self._headings = {folded("".join(row)) for row in table.headings}
        self._numeric = [i for i in range(self._width) if table.mostly(i, is_datum)]
        has_own_words = sum(is_word(row[0]) for row in table.sample[:-10]) > 2
        self._labels_totals = 0 in self._numeric and not (0 in columns.values() or has_own_words)
        self._section, self._after_empty, self._heading = _Section.OWN, False, ""

    @property
    def is_own(self) -> bool:
        """Whether a row of plain numbers that comes next is surely the table's own."""
        return self._section is _Section.OWN and not self._after_empty

    def records(self, rows: Iterable[list[str]]) -> Iterator[list[str]]:
        """The table's own rows. One that cannot be trusted has "?" in every cell."""
        for row in rows:
            if not row:
                self._after_empty = True
            elif self.is_own and row[0][:1].isdigit():
                yield row
            elif not row[0].startswith("# ") and row[0].strip() != "EOF":
                after_empty, self._after_empty = self._after_empty, False
                if record := self._record(row, after_empty):
                    yield record

    def _record(self, row: list[str], after_empty: bool) -> list[str] | None:
        if self._is_own_header(row):
            self._section = _Section.OWN
            return None
        if self._section is _Section.OTHER_TABLE:
            return None
        if not any(is_word(row[i]) for i in self._numeric if i < len(row)):
            return self._numbers(row)
        if len({cell for cell in row if is_word(cell)}) >= max(self._width, 2):
            signs = after_empty + (self._width > 2)
            if signs:
                self._heading = self._table.separator.join(row)[:80]
                self._section = _Section.OTHER_TABLE if signs > 1 else _Section.NOTE_OR_OTHER_TABLE
                return None
        if after_empty and self._section is _Section.OWN:
            self._section = _Section.NOTE
        if self._section is _Section.OWN and not (self._labels_totals and is_word(row[0])):
            return row
        return ["?"] * self._width if is_data(row) else None

    def _numbers(self, row: list[str]) -> list[str]:
        if self._section is not _Section.OWN and len(row) <= max(self._numeric, default=0):
            return ["?"] * self._width
        if self._section is _Section.NOTE_OR_OTHER_TABLE:
            raise Unreadable(
                f'the row "{self._heading}" may be a note, or the header of another table. '
                "Take out that row, or the other table"
            )
        self._section = _Section.OWN
        return row

    def _is_own_header(self, row: list[str]) -> bool:
        if folded("".join(row)) in self._headings:
            return True
        if not self._table.has_header or len(row) < 2:
            return False
        for signal, column in self._columns.items():
            if is_data(row[column : column + 1]):
                return False
            if (again := column_named(signal.name, row)) is None:
                continue
            if again != column and len(row) >= self._width and not is_data(row):
                raise Unreadable(
                    f'a later header has "{signal.name}" in column {again + 1}, not '
                    f"{column + 1}. Split the file there, and give both parts"
                )
            if again == column and len(row) >= self._width:
                return True
        return False

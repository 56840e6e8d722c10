"""A spreadsheet of axes, as people save it: its header, and its cells as numbers and dates."""

import math
import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from itertools import islice, pairwise
from pathlib import Path

from twin.sources.dates import Dates, UnclearDate, order_shown_by
from twin.sources.files.cells import split_block
from twin.sources.files.contents import Unreadable
from twin.sources.files.formats import open_text
from twin.sources.files.numbers import mark_shown_by, number
from twin.sources.files.options import ReadOptions
from twin.sources.time_units import UNITS

MOST_ROWS = 10_000
DATE_COLUMNS = ("installed", "lubricated_at")
TEXT_COLUMNS = ("machine", "axis", "area", "model", "mounting")
_SEPARATORS = ("\t", ";", ",", "|")
_SERIAL_DAYS = (27_000, 80_000)
"""The years 1973 to 2119, as a spreadsheet counts days."""


class BadCell(Exception):
    """Its text says what is wrong, and the way out."""


@dataclass(frozen=True)
class Row:
    """One row below the header."""

    number: int
    """The row's number as the spreadsheet shows it."""
    cells: dict[str, str]
    """The filled ones, by column."""
    surplus: list[str]
    """Filled cells that have no name above them."""


class Sheet:
    """The rows of a CSV file or a workbook. Making one raises `Unreadable`."""

    def __init__(self, path: Path, options: ReadOptions) -> None:
        text = open_text(path, {"machine"}, options)
        lines = list(islice(text.lines(), MOST_ROWS + 1))
        if len(lines) > MOST_ROWS:
            raise Unreadable(f"has over {MOST_ROWS:,} rows. Import it in parts")
        if any("\N{REPLACEMENT CHARACTER}" in line for line in lines):
            raise Unreadable("has letters of an unknown encoding. Give it, as in --encoding cp850")
        separator, table, self.header_row = _find_header("\n".join(lines))
        header = table[self.header_row - 1]
        self.columns = [_column(cell) for cell in header]
        self.as_typed = {_column(cell): cell.strip() for cell in header}
        self.rows = [
            row
            for number, cells in enumerate(table, 1)
            if number > self.header_row and list(map(_column, cells)) != self.columns
            if (row := self._row(number, cells)).cells or row.surplus
        ]
        for above, row in pairwise(self.rows):
            if "machine" not in row.cells and "axis" in row.cells:  # merged cells are saved so
                merged = {
                    key: above.cells[key] for key in ("machine", "area") if key in above.cells
                }
                row.cells.update(merged | row.cells)
        others = set(self.columns) - {*DATE_COLUMNS, *TEXT_COLUMNS}
        by_separator = "." if separator == "," else None
        self._mark = options.decimal or mark_shown_by(self._cells(others)) or by_separator
        order = options.date_order or order_shown_by(self._cells(DATE_COLUMNS))
        self._dates, self._zone = Dates(True, UTC, lambda: order), options.zone

    def _row(self, number: int, cells: list[str]) -> Row:
        columns = [*self.columns, *[""] * len(cells)]
        filled = [
            (c, text) for c, cell in zip(columns, cells, strict=False) if (text := _tidy(cell))
        ]
        named = {column: text for column, text in filled if column and column[0] != "#"}
        return Row(number, named, [text for column, text in filled if not column])

    def _cells(self, columns: Iterable[str]) -> list[str]:
        return [row.cells[column] for column in columns for row in self.rows if column in row.cells]

    def number(self, cell: str) -> float:
        """Raises BadCell. A whole number is an int."""
        value = number(cell, self._decimal_mark) if any(map(str.isdigit, cell)) else math.nan
        if not math.isfinite(value):
            raise BadCell(f'"{cell[:60]}" is not a number. Give it without its unit.')
        return int(value) if value.is_integer() and abs(value) < 1e15 else value

    def _decimal_mark(self, cell: str) -> str:
        if self._mark is None:
            raise BadCell(
                f'"{cell}" may be a little over one, or over a thousand. Give --decimal . or '
                "--decimal ,"
            )
        return self._mark

    def time_s(self, cell: str) -> float:
        """Raises BadCell. A year or a month alone stands for its first day."""
        if re.fullmatch(r"\d{5}(\.\d+(e\+04)?)?|\d\.\d+e\+04", cell):
            days = float(cell)
            local_s = (
                UNITS["days"].second(days) if _SERIAL_DAYS[0] < days < _SERIAL_DAYS[1] else math.nan
            )
            offset_s = math.nan
        else:
            day = re.sub(r"^(\d\d?)[./-](\d{4})$", r"\2-\1", cell)
            day = re.sub(r"^\d{4}$", r"\g<0>-01", day)
            day = re.sub(r"^\d{4}-\d\d?$", r"\g<0>-01", day)
            try:
                local_s, offset_s = self._dates.local_and_offset_s(
                    day + " 00:00" * (":" not in day)
                )
            except UnclearDate as error:
                raise BadCell(f"{error}.".replace(" 00:00", "")) from None
        if math.isnan(local_s):
            raise BadCell(f'"{cell[:60]}" is not a date like 2026-12-18 or 18.12.2026.')
        if not math.isnan(offset_s):
            return local_s - offset_s
        local = datetime(1970, 1, 1, tzinfo=self._zone) + timedelta(seconds=local_s)
        return local.timestamp()


def _find_header(text: str) -> tuple[str, list[list[str]], int]:
    """The separator, all rows, and the number of the first that names machine and axis."""
    for separator in _SEPARATORS:
        table = list(split_block(text, separator))
        for place, cells in enumerate(table, 1):
            if {"machine", "axis"} <= set(map(_column, cells)):
                return separator, table, place
    raise Unreadable(
        "has no row that names the columns machine and axis. `twin import --template` prints an "
        "example"
    )


def _tidy(cell: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", cell).split())
    return "" if text in ("-", "\N{EN DASH}") else text


def _column(cell: str) -> str:
    """
    >>> [_column(cell) for cell in ("Mass (kg)", "Speed [m/min]", "Duty.Start_mm", "# To do")]
    ['mass_kg', 'speed_m_min', 'duty.start_mm', '#to_do']
    """
    words = re.findall(r"[\w.]+", unicodedata.normalize("NFKC", cell).casefold())
    return "#" * cell.lstrip().startswith("#") + "_".join(words)

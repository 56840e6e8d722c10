"""Find a table's separator and its header, or find that it has none.

Every line of the file's start is tried as the header, with every separator, and the best is taken.
A row with numbers in it is tried only if it has a word above a column of numbers, so a name is
never matched against data. If the best names no signal and does not fit the rows, there is none.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from twin.config.signals import Signal
from twin.sources.dates import stamp_in
from twin.sources.files.cells import is_data, is_datum, is_word, split_line, without_brackets
from twin.sources.files.contents import Unreadable
from twin.sources.files.names import spellings, wanted_names
from twin.sources.files.options import ReadOptions

VALUE_NAMES = ("_value", "value", "wert", "varvalue", "val", "v")
_SEPARATORS = "\t;|, "
_DECIMAL_COMMA = re.compile(r"[-+]?\d+,\d+(?:[eE][-+]?\d+)?")
_BETWEEN_NAMES = (r"\s+", r"\s{2,}|\t", r"\s+(?![\[(])")
_LONGEST_LINE = 2**20
MOST_COLUMNS = 50_000


class Layout(NamedTuple):
    """How a table is laid out."""

    separator: str
    names: list[str]
    """Empty if there is no header."""
    width: int
    first_line: int
    """The one after the header; with no header, the first row."""


def find_layout(head: list[str], signals: Sequence[Signal], options: ReadOptions) -> Layout:
    """The layout that explains the first lines of a file best."""
    cells = (max(line.count(each) for each in _SEPARATORS[:-1]) + 1 for line in head)
    if (columns_found := max(cells)) > MOST_COLUMNS or any(
        len(x.split(None, MOST_COLUMNS)) > MOST_COLUMNS for x in head
    ):
        about = f"{columns_found:,}" if columns_found > MOST_COLUMNS else "too many"
        raise Unreadable(
            f"has {about} columns, and a table may have at most {MOST_COLUMNS:,}. Save one row "
            "for each time, with only the columns that you need"
        )
    head, wanted = [line[:_LONGEST_LINE] for line in head], wanted_names(signals)
    declared = re.fullmatch(r'"?sep=(.)"?\s*', head[0], re.IGNORECASE)
    lines = [without_brackets(x) for x in head if re.search(r"\d", x) and not x.startswith("#")]
    separator = declared[1] if declared else _separator_of(lines[-50:], options)
    headed = _best_header(head, declared[1] if declared else _SEPARATORS, wanted, separator == " ")
    named = set().union(*map(spellings, headed.names))
    if named & wanted and len(headed.names) >= headed.width / 2:
        return headed
    bare = _without_header(head, separator)
    if not bare.width:
        return headed
    fits = len(headed.names) >= bare.width or bool(named & set(VALUE_NAMES))
    fits |= len(headed.names) == 1 and all(map(stamp_in, lines))  # a date and its time are one
    if columns := {signal.column for signal in signals} - {None}:
        # A comment, or any title that is split at its spaces, may fit by chance.
        is_title = headed.separator == " " or head[headed.first_line - 1].startswith("#")
        is_title &= not named & set(VALUE_NAMES)
        fits &= not is_title and headed.first_line <= bare.first_line
    if fits:
        return headed
    is_unsaid = columns == {1} and not (options.decimal or options.time_column)
    if is_unsaid and lines and all(map(_DECIMAL_COMMA.fullmatch, lines)):
        raise Unreadable(
            f"\"{lines[0]}\" may be one number or two. Give --decimal ',' for one, or "
            "--decimal '.' for two"
        )
    return bare


def _separator_of(lines: list[str], options: ReadOptions) -> str:
    """The separator by the rows alone."""
    for separator in "\t;|":
        if sum(separator in line for line in lines) > len(lines) / 2:
            return separator
    by_commas = sum("," in line and not _has_only_decimal_commas(line) for line in lines)
    return "," if by_commas > len(lines) / 2 and options.decimal != "," else " "


def _has_only_decimal_commas(line: str) -> bool:
    cells = line.split()
    with_comma = [cell for cell in cells if "," in cell and not stamp_in(cell)]
    return len(cells) > 1 and bool(with_comma) and all(map(_DECIMAL_COMMA.fullmatch, with_comma))


def _best_header(head: list[str], separators: str, wanted: set[str], by_spaces: bool) -> Layout:
    best: tuple[tuple[int, ...], Layout] = ((), Layout(",", [], 0, 0))
    for separator in separators:
        rows = [split_line(line, separator) for line in head]
        data = [is_data(row) for row in rows]
        widths = Counter(len(row) for row, datum in zip(rows, data, strict=True) if datum)
        width = max(widths, key=widths.__getitem__, default=0)
        for index, cells in enumerate(rows):
            if data[index] and (index >= 50 or not _stands_over_data(rows, index)):
                continue
            row = _spaced_names(head[index], cells, width) if separator == " " else cells
            names = set().union(*map(spellings, row))
            if separator == " " and (len(row) != width or not (by_spaces or names & wanted)):
                continue
            annotation = bool(row) and row[0].lower() in ("#group", "#datatype", "#default")
            score = (
                not annotation and bool(names & {*wanted, *VALUE_NAMES}) and len(row) >= width / 2,
                len(row) > 1 and width > 1,
                len(row) >= width > 0 and any(row) and not annotation,
                not is_data(row),
                len(names & wanted),
                min(sum(map(bool, row)), width),
                any(data[index + 1 : index + 3]),
                not "".join(row).startswith("#"),
            )
            if score > best[0] and any(row):
                best = score, Layout(separator, [name.strip() for name in row], width, index + 1)
    return best[1]


def _stands_over_data(rows: list[list[str]], index: int) -> bool:
    """Whether a row has a word where the rows below have numbers, and is not amid such rows."""
    row = rows[index]
    words = [i for i, cell in enumerate(row) if is_word(cell)]
    below = [each for each in rows[index + 1 : index + 9] if is_data(each)] if words else []
    above = rows[index - 1] if index else []
    if len(above) == len(row) and all(map(is_datum, above)):
        return False
    for i, cell in enumerate(row if below else ()):
        # No column is named after a time, so a time above others makes it a row of data.
        if stamp_in(cell) and all(i < len(each) and stamp_in(each[i]) for each in below):
            return False
    return any(sum(is_data(each[i : i + 1]) for each in below) > len(below) / 2 for i in words)


def _spaced_names(line: str, cells: list[str], width: int) -> list[str]:
    """Names may hold spaces themselves, where the columns are aligned or a unit follows."""
    if '"' in line:
        return cells
    splits = (re.split(between, line.strip().lstrip("#% ")) for between in _BETWEEN_NAMES)
    return next((names for names in splits if len(names) == width), [])


def _without_header(head: list[str], separator: str) -> Layout:
    rows = [[] if line.startswith("#") else split_line(line, separator) for line in head]
    for row in rows:
        while row and not row[-1].strip():
            row.pop()
    widths = Counter(len(row) for row in rows if is_data(row))
    width = max(widths, key=widths.__getitem__, default=0)
    firsts = (
        index
        for index, row in enumerate(rows)
        if len(row) > width / 2 and is_data(row) and not _stands_over_data(rows, index)
    )
    first = next(firsts, 0)
    if width > 2 and rows[first] == list(map(str, range(width))):  # as pandas numbers its columns
        first += not any(map(str.isdigit, rows[(first + 1) % len(rows)]))
    return Layout(separator, [], width, first)

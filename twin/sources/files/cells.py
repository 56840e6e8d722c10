"""Lines to cells, and what kind of thing a cell holds."""

import csv
import re
from collections.abc import Iterator, Sequence

from twin.sources.dates import duration_s, stamp_in
from twin.sources.files.text import lines_of

_MAX_CELL_LINES = 20
_NUMERIC = re.compile(r"\s*[-+]?[.,]?\d[\d.,eE+\-/: ]*")
_NO_VALUE = re.compile(r"\W*(?:nan|inf|null|none|n/?a|unavailable.*|bad.*|true|false)?\W*", re.I)
_MATRIX_ROW = re.compile(r"\[?([-+.,\deE\s]*)[;\]]*")


def without_brackets(line: str) -> str:
    """
    >>> without_brackets("[ 0  1.5;"), without_brackets("time pos[2]")
    ('0  1.5', 'time pos[2]')
    """
    line = line.strip()
    if (line.startswith("[") or line.endswith((";", "]"))) and (row := _MATRIX_ROW.fullmatch(line)):
        return row[1].strip()
    return line


def split_line(line: str, separator: str) -> list[str]:
    """Split one line into cells, respecting CSV quotes."""
    if separator == " ":
        line = without_brackets(line)
    if '"' in line:
        try:
            return next(csv.reader([line], delimiter=separator, skipinitialspace=True))
        except csv.Error:
            return [line]
    return line.split(None if separator == " " else separator)


def split_block(block: str, separator: str) -> Iterator[list[str]]:
    """The rows; an empty one has no cells. A quote that is never closed costs only its own row."""
    lines = lines_of(block)
    end = 0
    for start, line in enumerate(lines):
        if start < end:
            continue
        row = split_line(line, separator)
        if line.count('"') % 2 and line.rpartition('"')[0][-1:] in ("", separator):
            following = lines[start + 1 : start + _MAX_CELL_LINES]
            closing = next((i for i, more in enumerate(following) if more.count('"') % 2), None)
            if closing is None or following[closing].partition('"')[2][:1] not in ("", separator):
                row[-1] += '"'  # cut off inside the quotes, so not to be taken as a number
            else:
                end = start + closing + 2
                row = split_line(" ".join(lines[start:end]), separator)
        yield row if "".join(row).strip(" \t\x1a\xa0") else []


def is_datum(cell: str) -> bool:
    """Whether a cell holds a number or a timestamp."""
    return bool(_NUMERIC.fullmatch(cell) or stamp_in(cell) or duration_s(cell) is not None)


def is_data(row: Sequence[str]) -> bool:
    """Whether a row holds a number or a timestamp."""
    return any(map(is_datum, row))


def is_word(cell: str) -> bool:
    """Whether a cell holds text that a column of values would not.

    >>> [is_word(cell) for cell in ("X_Pos", "1.5", "NaN", "UNAVAILABLE", "")]
    [True, False, False, False, False]
    """
    return not (is_datum(cell) or _NO_VALUE.fullmatch(cell[:80])) and any(map(str.isalpha, cell))

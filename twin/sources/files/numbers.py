"""Numbers as people save them: either decimal mark, thousands separators, words for no value."""

import math
import re
import unicodedata
from collections.abc import Callable, Iterable, Sequence

import numpy as np

from twin.mechanics.arrays import Floats
from twin.sources.files.contents import UNAVAILABLE, Unreadable

_WORDS = {"true": 1.0, "false": 0.0, "wahr": 1.0, "falsch": 0.0, "on": 1.0, "off": 0.0}
_OUTAGES = ("unavailable", "bad")
_EITHER = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")
_PLAIN = re.compile(r"[-+]?(?=[.,]?\d)\d*(?:([.,])\d*)?(?:[eE][-+]?\d+)?")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([., '])(?:\d{2,3}\1)*\d{3}(?:(?!\1)([.,])\d*)?")
_SIGNS = str.maketrans("\u2212\u2013\u2019", "--'")


def _typed(cell: str) -> str:
    """The cell as a plain keyboard gives it: no full-width digits, thin spaces or long minus."""
    plain = cell if cell.isascii() else unicodedata.normalize("NFKC", cell).translate(_SIGNS)
    return plain.strip(" \t'")


def mark_shown_by(cells: Iterable[str]) -> str | None:
    """The decimal mark of the first cell that can be read in only one way.

    >>> mark_shown_by(["1.234", "7"]), mark_shown_by(["1.234", "0,5"]), mark_shown_by(["1.234,5"])
    (None, ',', ',')
    """
    for cell in map(_typed, cells):
        if _EITHER.fullmatch(cell):
            continue
        if (plain := _PLAIN.fullmatch(cell)) and plain[1]:
            return plain[1]
        if (grouped := _GROUPED.fullmatch(cell)) and grouped[2]:
            return grouped[2]
    return None


def number(written: str, mark_for: Callable[[str], str] = lambda cell: cell[-4]) -> float:
    """Parse a cell. `mark_for` gives the decimal mark where it is unclear, as in 1.234.

    >>> number("1 234,5"), number("1.234"), number("1.234", lambda _: ","), number("1.2.3")
    (1234.5, 1.234, 1234.0, nan)
    """
    cell = _typed(written)
    if _EITHER.fullmatch(cell) and mark_for(cell) != cell[-4]:
        return float(cell.replace(cell[-4], ""))
    if _PLAIN.fullmatch(cell):
        value = float(cell.replace(",", "."))
    elif grouped := _GROUPED.fullmatch(cell):
        value = float(cell.replace(grouped[1], "").replace(",", "."))
    else:
        return UNAVAILABLE if is_outage(cell) else _WORDS.get(cell.lower(), math.nan)
    return value if math.isfinite(value) else math.nan


def is_outage(cell: str) -> bool:
    """Whether a cell holds a word that reports an outage of the source."""
    return cell.strip().lower().startswith(_OUTAGES)


class Numbers:
    """Parses the numbers of one column.

    The rest of the file is searched for the decimal mark only if a cell needs it.
    """

    def __init__(self, name: str, mark: str | None, search: Callable[[], str | None]) -> None:
        self.mark = mark
        self._name, self._search = name, search

    def parse(self, cells: Sequence[str]) -> Floats:
        """Parse cells into floats, with NaN where a cell holds no finite number."""
        self.mark = self.mark or mark_shown_by(cells)
        if self.mark == ".":
            try:
                values = np.array(cells, dtype=float)
                return np.where(np.isfinite(values), values, np.nan)
            except ValueError:
                pass
        return np.array([number(cell, self._mark_for) for cell in cells], dtype=float)

    def _mark_for(self, cell: str) -> str:
        self.mark = self.mark or self._search()
        if self.mark is None:
            other = "," if cell[-4] == "." else "."
            raise Unreadable(
                f'"{cell}" in column "{self._name}" may have a decimal mark or a thousands '
                f"separator, and no row settles it. Give --decimal '{cell[-4]}' for the first, "
                f"or --decimal '{other}' for {cell.replace(cell[-4], '')}"
            )
        return self.mark

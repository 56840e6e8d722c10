"""The size of a workbook, found before it is loaded.

A sheet is loaded as a full grid, so one far cell could take all the memory. The cells are found
with an XML parser, as XML has many ways to spell the same thing.
"""

import io
import zipfile
from functools import lru_cache
from xml.parsers import expat

from twin.sources.files.contents import Unreadable

MAX_UNPACKED_BYTES = 2**30
MAX_CELLS = 30_000_000


def check_size(data: bytes) -> None:
    """Raise Unreadable unless this is an xlsx workbook within the limits."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            raise Unreadable(
                "is a zip archive, but not an xlsx workbook. Unpack it, or save as CSV"
            )
        if sum(part.file_size for part in archive.infolist()) > MAX_UNPACKED_BYTES:
            raise Unreadable(f"unpacks to over {MAX_UNPACKED_BYTES:,} bytes. Save it as CSV")
        cells = 0
        for part in archive.infolist():
            if _is_sheet(archive, part):
                check_cells(cells := cells + _grid_cells(archive, part))


def check_cells(cells: int) -> None:
    """Raise Unreadable if these are more cells than a workbook may span."""
    if cells > MAX_CELLS:
        raise Unreadable(f"spans over {MAX_CELLS:,} cells. Save it as CSV")


def _is_sheet(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> bool:
    """Tell by the content, in UTF-8 or UTF-16: a sheet may have any name and folder."""
    with archive.open(part) as stream:
        chunk = b""
        while more := stream.read(2**20):
            if b"sheetData" in (chunk := chunk[-8:] + more.replace(b"\0", b"")):
                return True
    return False


def _grid_cells(archive: zipfile.ZipFile, part: zipfile.ZipInfo) -> int:
    grid, parser = _Grid(), expat.ParserCreate()
    parser.StartElementHandler = grid.take
    try:
        with archive.open(part) as stream:
            while chunk := stream.read(2**20):
                parser.Parse(chunk)
                check_cells(grid.cells)
    except (expat.ExpatError, ValueError) as error:
        raise Unreadable(
            f"has a damaged sheet, {part.filename!r} ({error}). Save it as CSV"
        ) from None
    return grid.cells


class _Grid:
    """The extent of a sheet. A row or cell that does not give its place follows the one before."""

    def __init__(self) -> None:
        self._row = self._column = self._rows = self._columns = self._written = 0

    @property
    def cells(self) -> int:
        return max(self._rows * self._columns, self._written)

    def take(self, name: str, attributes: dict[str, str]) -> None:
        name = name.rpartition(":")[2]
        if name == "row":
            self._row, self._column = int(attributes.get("r", self._row + 1)), 0
        elif name == "c":
            place = attributes.get("r", "")
            letters = place.rstrip("0123456789")
            self._column = _column_number(letters) if letters else self._column + 1
            self._rows = max(self._rows, int(place[len(letters) :] or self._row), 1)
            self._columns = max(self._columns, self._column)
            self._written += 1


@lru_cache(maxsize=2**14)
def _column_number(letters: str) -> int:
    """
    >>> _column_number("a"), _column_number("XFD")
    (1, 16384)
    """
    if not (letters.isascii() and letters.isalpha() and len(letters) < 10):
        raise ValueError(f"{letters[:20]!r} is not a column")
    return sum((ord(each) - 64) * 26**power for power, each in enumerate(letters.upper()[::-1]))

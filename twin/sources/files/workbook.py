"""An xlsx workbook, as the tab-separated text of the sheet that holds the recording."""

import csv
import io
from collections.abc import Iterator
from itertools import islice
from typing import TYPE_CHECKING

from twin.sources.files.contents import Unreadable, batches
from twin.sources.files.names import folded, spellings
from twin.sources.files.text import HEAD_LINES, Text
from twin.sources.files.workbook_size import check_cells, check_size

if TYPE_CHECKING:
    from python_calamine import CalamineSheet

MAX_PACKED_BYTES = 2**28


def is_workbook(text: Text) -> bool:
    """Whether the file is a ZIP archive, as an Excel workbook is."""
    return text.first_bytes.startswith(b"PK\x03\x04")


class SheetText(Text):
    """A workbook's sheet, presented as delimited text."""

    def __init__(
        self, packed: Text, wanted: set[str], name: str | None, *, any_may_do: bool = False
    ) -> None:
        """The sheet with this `name`, else the one that has a `wanted` name in a cell."""
        super().__init__(packed.path)
        sheets = _load(packed)
        self._sheet = _named(sheets, name) if name else _choose(sheets, wanted, any_may_do)

    def _chunks(self) -> Iterator[str]:
        sheet = self._sheet
        done = 0
        for rows in batches(sheet.iter_rows() if sheet.height else ()):
            out = io.StringIO()
            writer = csv.writer(out, delimiter="\t", lineterminator="\n")
            writer.writerows(map(_spelled, row) for row in rows)
            done += len(rows)
            self.share_read = min(done / sheet.height, 1.0)
            yield out.getvalue()


def _spelled(cell: object) -> str:
    # With an exponent, a true number cannot be taken for one with a thousands separator.
    if isinstance(cell, float):
        return f"{cell:.0f}" if cell.is_integer() else f"{cell:.16e}"
    return " ".join(str(cell).split())


def _load(packed: Text) -> list["CalamineSheet"]:
    from python_calamine import CalamineWorkbook

    with packed.unpacked() as (stream, _):
        data = stream.read(MAX_PACKED_BYTES + 1)
    if len(data) > MAX_PACKED_BYTES:
        raise Unreadable(f"is a workbook of over {MAX_PACKED_BYTES:,} bytes. Save it as CSV")
    check_size(data)
    sheets: list[CalamineSheet] = []
    cells = 0
    with CalamineWorkbook.from_filelike(io.BytesIO(data)) as book:
        for name in book.sheet_names:  # several names may stand for one part of the archive
            sheets.append(book.get_sheet_by_name(name))
            check_cells(cells := cells + sheets[-1].height * sheets[-1].width)
    return sheets


def _named(sheets: list["CalamineSheet"], name: str) -> "CalamineSheet":
    """A sheet's name goes before another's number."""
    by_number = {str(number): sheet for number, sheet in enumerate(sheets, start=1)}
    found = (by_number | {folded(sheet.name): sheet for sheet in sheets}).get(folded(name))
    if found is None:
        raise Unreadable(f'has no sheet "{name}". It has {_quoted(sheets)}')
    return found


def _quoted(sheets: list["CalamineSheet"]) -> str:
    return ", ".join(f'"{sheet.name}"' for sheet in sheets)


def _choose(sheets: list["CalamineSheet"], wanted: set[str], any_may_do: bool) -> "CalamineSheet":
    naming = [
        sheet
        for sheet in sheets
        if sheet.height
        and any(
            isinstance(cell, str) and wanted & spellings(cell)
            for row in islice(sheet.iter_rows(), HEAD_LINES)
            for cell in row
        )
    ]
    # A short sheet that names a signal is a legend or a summary.
    longest = max(naming or sheets, key=lambda sheet: sheet.height)
    unnamed = sheets if any_may_do else []
    rivals = [s for s in naming or unnamed if s.height >= min(longest.height, 50)]
    if len(rivals) > 1:
        raise Unreadable(
            f"has its data on several sheets: {_quoted(rivals)}. Choose one with --sheet"
        )
    return longest

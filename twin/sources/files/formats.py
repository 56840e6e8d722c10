"""The formats that we read. Each looks at the text, and passes if it is not its own."""

from collections.abc import Sequence
from pathlib import Path

from twin.config.signals import Signal
from twin.sources.files.codesys import open_codesys
from twin.sources.files.contents import Contents, Unreadable
from twin.sources.files.halscope import open_halscope
from twin.sources.files.json_lines import open_json_lines
from twin.sources.files.long import open_long
from twin.sources.files.names import wanted_names
from twin.sources.files.options import ReadOptions
from twin.sources.files.shdr import open_shdr
from twin.sources.files.sinumerik import open_sinumerik
from twin.sources.files.text import Text
from twin.sources.files.twincat import open_twincat
from twin.sources.files.wide import open_wide
from twin.sources.files.workbook import SheetText, is_workbook

FORMATS = (
    *(open_sinumerik, open_json_lines, open_twincat, open_codesys, open_halscope, open_shdr),
    *(open_long, open_wide),
)
_SAVE, _UNPACK = "Save it as CSV or xlsx", "Unpack it first"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": f"an old or encrypted Excel workbook. {_SAVE}",
    b"PAR1": f"Parquet. {_SAVE}",
    b"%PDF": f"a PDF. {_SAVE}",
    b"\x89HDF": f"HDF5. {_SAVE}",
    b"MATLAB 5.0 MAT": "a MATLAB MAT-file. Export it as CSV, with writetable or writematrix",
    b"MATLAB 7.3 MAT": "a MATLAB MAT-file. Export it as CSV, with writetable or writematrix",
    b"TDSm": "a LabVIEW TDMS file. Export it as CSV or xlsx, with NI's TDM add-in for Excel",
    b"TDSh": "the index of a LabVIEW TDMS file. Export the .tdms file itself as CSV or xlsx",
    b"MDF     ": "an ASAM MDF measurement. Export it as CSV",
    b"SQLite format 3": "an SQLite database. Export the table as CSV",
    b"\x93NUMPY": "a NumPy array. Export it as CSV, with numpy.savetxt",
    b"\xfd7zXZ": f"packed with xz. {_UNPACK}",
    b"BZh9": f"packed with bzip2. {_UNPACK}",
    b"\x28\xb5\x2f\xfd": f"packed with zstd. {_UNPACK}",
    b"7z\xbc\xaf": f"packed with 7-Zip. {_UNPACK}",
    b"Rar!\x1a": f"packed with RAR. {_UNPACK}",
}


def open_text(
    path: Path, wanted: set[str], options: ReadOptions, *, any_sheet_may_do: bool = False
) -> Text:
    """A file as text. Of a workbook, that is the sheet with a `wanted` name in a cell."""
    if path.exists() and not path.is_file():
        raise Unreadable("is a folder or a pipe. Name the files that hold the data")
    text = Text(path, options.encoding)
    for magic, kind in _FOREIGN.items():
        if text.first_bytes.startswith(magic):
            raise Unreadable(f"is {kind}")
    if is_workbook(text):
        return SheetText(text, wanted, options.sheet, any_may_do=any_sheet_may_do)
    return text


def open_recording(
    path: Path, signals: Sequence[Signal], options: ReadOptions
) -> tuple[Text, Contents]:
    """Detect a file's format from its content, and open it."""
    by_column = any(signal.column for signal in signals)
    text = open_text(path, wanted_names(signals), options, any_sheet_may_do=by_column)
    if not any(map(str.strip, text.head)):
        return text, Contents(lambda: iter(()), names=(), absent=signals)
    return text, next(found for form in FORMATS if (found := form(text, signals, options)))

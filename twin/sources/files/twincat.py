"""TwinCAT Scope's CSV export: groups of channels, each group after its own time column."""

from collections.abc import Iterator, Sequence

import numpy as np

from twin.config.signals import Signal
from twin.sources.files.cells import split_line
from twin.sources.files.contents import Contents, Piece, batches, readings_of
from twin.sources.files.merge import merge_by_time
from twin.sources.files.names import check_unit, column_named
from twin.sources.files.numbers import number
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import Text
from twin.sources.time_units import UNITS, unit_by_size

_START = "Starttime of export"


def open_twincat(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open a TwinCAT Scope export; None if the text has another format."""
    start = next((line for line in text.head[:10] if line.lstrip('"').startswith(_START)), "")
    after = start.lstrip('"').removeprefix(_START).lstrip('"')
    if len(after) < 2:
        return None
    separator = after[0]
    rows = [split_line(line, separator) or [""] for line in text.head]
    first = next((i for i, row in enumerate(rows) if np.isfinite(number(row[0]))), len(rows))
    about = {row[0]: row for row in rows[text.head.index(start) : first]}
    if "Name" not in about:
        return None
    header, units = about["Name"], about.get("Unit", [])
    names = ["" if name == "Name" else name for name in header]
    groups: dict[int, dict[Signal, int]] = {}
    for signal in signals:
        if (column := column_named(signal.name, names)) is not None:
            clock = max(i for i in range(column) if header[i] == "Name")
            groups.setdefault(clock, {})[signal] = column
            if len(units) == len(header):
                check_unit(signal, units[column].partition(" (")[0])
    start = after[1:].split(separator)[0]
    start_s = UNITS["filetime"].second(number(start)) if number(start) > 1.2e17 else 0.0

    def group(clock: int, columns: dict[Signal, int]) -> Iterator[Piece]:
        for batch in batches(_cells(text, first, separator, [clock, *columns.values()])):
            counts, *values = np.array(batch).T
            if counts[0] > 1e17:  # exported with full time stamps
                time_s = UNITS[unit_by_size(counts[0])].seconds(counts)
            else:
                time_s = start_s + UNITS[options.time_unit or "ms"].seconds(counts)
            yield {s: readings_of(s, time_s, v) for s, v in zip(columns, values, strict=True)}

    return Contents(
        pieces=lambda: merge_by_time(group(*item) for item in groups.items()),
        names=names,
        absent=[s for s in signals if not any(s in columns for columns in groups.values())],
        noun="channel",
    )


def _cells(text: Text, first: int, separator: str, columns: list[int]) -> Iterator[list[float]]:
    for line in text.lines(first):
        row = line.split(separator)
        # A slower group runs out of rows first.
        if columns[0] < len(row) and row[columns[0]].strip() not in ("", "EOF"):
            yield [number(row[i]) if i < len(row) else np.nan for i in columns]

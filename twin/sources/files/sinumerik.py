"""A Sinumerik Edge capture: one JSON document, whose rows are timed by a cycle counter."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import numpy as np

from twin.config.signals import Signal
from twin.mechanics.arrays import Floats
from twin.sources.dates import Dates
from twin.sources.files.contents import Contents, Piece, Unreadable, batches, readings_of
from twin.sources.files.names import column_named
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import MAX_LINE_CHARS, Text
from twin.sources.mqtt.payloads.values import number

_OWN_KEY = re.compile(r'"(?:SignalListHFData|HFData)"\s*:')


def open_sinumerik(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open a Sinumerik Edge capture; None if the text has another format."""
    if not any(map(_OWN_KEY.search, text.head)):
        return None
    try:
        header: dict[str, Any] = next(_values_of(text, "Header"), {})
        names = [str(each["Address"]) for each in header["SignalListHFData"]]
        counter, cycle_s = names.index("CYCLE"), float(header["CycleTimeMs"]) / 1000
        start, first_count = header["Initial"]["Time"], float(header["Initial"]["HFProbeCounter"])
    except (KeyError, TypeError, ValueError):
        raise Unreadable(
            "is a Sinumerik Edge capture, but its Header lacks the signal CYCLE, CycleTimeMs, or "
            "Initial with Time and HFProbeCounter. Export it again, whole"
        ) from None
    start_s = Dates(True, options.zone, lambda: options.date_order).parse([str(start)])[0]
    columns = {s: i for s in signals if (i := column_named(s.name, names)) is not None}

    def cells(rows: Sequence[list[object]], column: int) -> Floats:
        return np.array([number(row[column]) if len(row) == len(names) else np.nan for row in rows])

    def pieces() -> Iterator[Piece]:
        for rows in batches(chain.from_iterable(_values_of(text, "HFData"))):
            time_s = start_s + (cells(rows, counter) - first_count) * cycle_s
            yield {s: readings_of(s, time_s.copy(), cells(rows, i)) for s, i in columns.items()}

    absent = [signal for signal in signals if signal not in columns]
    return Contents(pieces, [name for name in names if name != "CYCLE"], absent, noun="address")


def _values_of(text: Text, key: str) -> Iterator[Any]:
    """Every value of a key, at any depth, without loading the whole document."""
    label, parser, rest = re.compile(rf'(?<!\\)"{key}"\s*:\s*'), json.JSONDecoder(), ""
    for block in text.blocks():
        rest, at = rest + block, 0
        while found := label.search(rest, at):
            try:
                value, at = parser.raw_decode(rest, found.end())
            except ValueError:
                break
            yield value
        rest = rest[found.start() :] if found else ""
        if len(rest) > MAX_LINE_CHARS:
            break
    if rest:
        raise Unreadable(f'is cut off, or is not valid JSON, in a "{key}". Export it again')

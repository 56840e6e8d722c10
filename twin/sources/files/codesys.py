"""A CODESYS trace saved as CSV: one block of times and values for each variable."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from twin.config.signals import Signal
from twin.sources.files.contents import Contents, Piece, batches, readings_of
from twin.sources.files.merge import merge_by_time
from twin.sources.files.names import Tags
from twin.sources.files.numbers import number
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import Text
from twin.sources.time_units import UNITS

_VARIABLE = re.compile(r"\d+\.Variable;(.*)")


def open_codesys(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open a CODESYS trace export; None if the text has another format."""
    if text.head[0].replace(" ", "") != "[key];[value]":
        return None
    tags = Tags(signals)

    def series(signal: Signal) -> Iterator[Piece]:
        for batch in batches(_samples(text, tags, signal)):
            counts, raw = np.array(batch).T
            yield {
                signal: readings_of(signal, UNITS[options.time_unit or "ms"].seconds(counts), raw)
            }

    return Contents(lambda: merge_by_time(map(series, signals)), tags.seen, noun="variable")


def _samples(text: Text, tags: Tags, signal: Signal) -> Iterator[tuple[float, float]]:
    own = False
    for line in text.lines():
        if variable := _VARIABLE.match(line):
            own = signal in tags.signals_named(variable[1].strip())
        elif own and line.startswith(";"):
            time, _, value = line[1:].partition(";")
            yield number(time), number(value.rstrip("; "))

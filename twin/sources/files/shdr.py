"""MTConnect SHDR, as an adapter sends it: time|item|value|item|value..."""

import re
from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np

from twin.config.signals import Signal
from twin.sources.dates import Dates
from twin.sources.files.contents import Contents, Piece, batches, readings_of
from twin.sources.files.names import Tags
from twin.sources.files.numbers import is_outage, number
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import Text, lines_of

_LINE = re.compile(r"\d{4}-\d\d-\d\d[T ][^|,;\t]{5,40}\|")
_PIPE_HEADER = re.compile(r"[^\W\d][^|]*\|.*")


def open_shdr(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open an MTConnect SHDR log; None if the text has another format."""
    first = next((i for i, line in enumerate(text.head) if _LINE.match(line)), None)
    if first is None or any(map(_PIPE_HEADER.fullmatch, text.head[:first])):
        return None
    tags = Tags(signals)

    def pieces() -> Iterator[Piece]:
        clocks = {signal: Dates(True, options.zone, lambda: None) for signal in signals}
        for batch in batches(_observations(text, tags)):
            own: dict[Signal, list[tuple[str, float]]] = defaultdict(list)
            for signal, stamp, value in batch:
                own[signal].append((stamp, value))
            yield {
                signal: readings_of(
                    signal,
                    clocks[signal].parse([stamp for stamp, _ in pairs]),
                    np.array([value for _, value in pairs]),
                )
                for signal, pairs in own.items()
            }

    return Contents(pieces, tags.with_values, other_names=tags.with_text)


def _observations(text: Text, tags: Tags) -> Iterator[tuple[Signal, str, float]]:
    for block in text.blocks():
        # Other lines are commands, and the XML of assets.
        for line in filter(_LINE.match, lines_of(block)):
            stamp, *cells = line.split("|")
            if not block.endswith("\n") and not is_outage(cells[-1]):
                cells[-1] = ""  # an adapter ends every line, so this one was cut off
            if cells[0].startswith("@"):
                continue
            for item, value in zip(cells[::2], cells[1::2], strict=False):
                for signal in tags.signals_named(item):
                    yield signal, stamp.partition("@")[0], number(value)
                tags.note_value(item, value)

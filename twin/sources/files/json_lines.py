"""MQTT payloads saved as JSON Lines, or as one JSON array."""

import json
import math
import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress
from functools import cache

import numpy as np

from twin.config.signals import Signal
from twin.sources.dates import order_shown_by
from twin.sources.files.contents import (
    ROWS_AT_ONCE,
    UNAVAILABLE,
    Contents,
    Piece,
    Unreadable,
    readings_of,
)
from twin.sources.files.names import MAX_NAMES
from twin.sources.files.options import ReadOptions
from twin.sources.files.text import MAX_LINE_CHARS, Text
from twin.sources.mqtt.payloads.decoder import Decoder
from twin.sources.mqtt.payloads.samples import Samples, Undecodable
from twin.sources.mqtt.payloads.time_choice import FileOptions

_START = re.compile(r'\s*(\[\s*)?\{\s*["}]')
_DATE = re.compile(r'"([^":]{6,30}\d:\d\d[^"]{0,40})"')
_BETWEEN = re.compile(r"[\s,\[\]]*")
_SECOND_BYTE = re.compile(r"(?<=[^\x00-\x7f])\\")
"""In Shift-JIS, GBK and Big5, the second byte of a character may be that of a backslash."""


def open_json_lines(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open a file of JSON messages; None if the text has another format."""
    lines = [line for line in text.head if line.strip()][:5]
    if not (_START.match("".join(lines)) or any(map(_START.match, lines))):
        return None
    names: dict[str, None] = {}
    return Contents(lambda: _pieces(text, signals, options, names), names)


def _pieces(
    text: Text, signals: Sequence[Signal], options: ReadOptions, names: dict[str, None]
) -> Iterator[Piece]:
    done: Counter[Signal] = Counter()
    for batch in _batches(_samples(text, signals, options, names)):
        piece = {}
        for signal, (times, values) in batch.items():
            time_s, raw = np.array(times, float), np.array(values, float)
            if options.period_ms:
                time_s = (done[signal] + np.arange(len(raw))) * options.period_ms / 1000
            elif not done[signal] and np.isnan(time_s).all() and np.isfinite(raw).any():
                raise Unreadable(
                    f'gives "{signal.name}" no time that can be read. Add one, such as '
                    '"t": 1767225600.1, name its key with --time-column, or give the spacing '
                    "with --period-ms"
                )
            done[signal] += len(raw)
            piece[signal] = readings_of(signal, time_s, raw)
        yield piece


def _batches(found: Iterator[Samples]) -> Iterator[dict[Signal, tuple[list[float], list[float]]]]:
    batch: dict[Signal, tuple[list[float], list[float]]] = defaultdict(lambda: ([], []))
    for samples in found:
        times, values = batch[samples.signal]
        if len(values) >= ROWS_AT_ONCE:
            yield dict(batch)
            batch.clear()
            times, values = batch[samples.signal]
        start = len(values)
        times += samples.time_s
        values += samples.values
        for index in samples.outages:
            values[start + index] = UNAVAILABLE
    yield batch


def _samples(
    text: Text, signals: Sequence[Signal], options: ReadOptions, names: dict[str, None]
) -> Iterator[Samples]:
    problems: dict[Signal, str | None] = {}
    for samples in _decoded(text, signals, options, names, problems.keys()):
        if not samples.problem or samples.signal not in problems:
            problems[samples.signal] = samples.problem
        yield samples
    for signal, problem in problems.items():
        if problem and signal.kind.role == "travel":  # every message had one
            raise Unreadable(problem)


def _decoded(
    text: Text,
    signals: Sequence[Signal],
    options: ReadOptions,
    names: dict[str, None],
    heard: Collection[Signal],
) -> Iterator[Samples]:
    """A line that is no JSON is a rejected reading of each signal that has been `heard`."""
    order = cache(lambda: options.date_order or order_shown_by(_all_dates(text)))
    file = FileOptions(order, options.time_column, options.time_unit, bool(options.period_ms))
    decoder, lister = Decoder(signals, options.zone, file=file), Decoder((), options.zone)
    for count, payload in enumerate(_payloads(text)):
        message, found = payload.encode(errors="replace"), []
        with suppress(Undecodable):
            found = decoder.decode(message, math.nan)
        if not found and not _is_json(payload):
            unread = signals if decoder.held else list(heard)
            found = [Samples(signal, [math.nan], [math.nan]) for signal in unread]
        elif (not found or count < 100) and len(names) < MAX_NAMES:
            with suppress(Undecodable):
                names.update(dict.fromkeys(name for name, _ in lister.tags(message)))
        _check(decoder)
        yield from found
    found = decoder.release()
    _check(decoder)
    yield from found


def _check(decoder: Decoder) -> None:
    for signal in decoder.news():
        if choices := decoder.choices(signal):
            raise Unreadable(f'"{signal.name}" {choices.words}')
        if doubt := decoder.times[signal].doubt:
            raise Unreadable(
                f'gives "{signal.name}" no sure time: {doubt}. Give --time-unit, name another key '
                "with --time-column, or give the spacing with --period-ms"
            )


def _all_dates(text: Text) -> Iterator[str]:
    for block in text.blocks():
        yield from (date.replace("\\/", "/") for date in _DATE.findall(block))


def _is_json(payload: str) -> bool:
    try:
        json.loads(payload)
    except (ValueError, RecursionError):
        return False
    return True


def _mended(line: str) -> str:
    if line.isascii() or "\\" not in line or _is_json(line):
        return line
    return _SECOND_BYTE.sub("\ufffd", line)


def _payloads(text: Text) -> Iterator[str]:
    first = next(line for line in text.head if line.strip()).strip()
    if first.startswith("[") or first == "{":
        return _documents(text)
    return (_mended(line.rstrip(", ")) for line in text.lines() if line.strip())


def _documents(text: Text) -> Iterator[str]:
    """The objects of an array, or objects that are spread over several lines."""
    parser, rest = json.JSONDecoder(), ""
    for block in text.blocks():
        rest, at = rest + block, 0
        while between := _BETWEEN.match(rest, at):
            start = between.end()
            try:
                at = parser.raw_decode(rest, start)[1]
            except (ValueError, RecursionError):
                rest, at = rest[start:], 0
                if text.encoding != "cp1252" or not _SECOND_BYTE.search(rest):
                    break
                rest = _SECOND_BYTE.sub("\ufffd", rest)
                continue
            yield rest[start:at]
        if len(rest) > MAX_LINE_CHARS:
            break
    if len(rest) > MAX_LINE_CHARS or "}" in rest:
        raise Unreadable(f"is not valid JSON from {rest[:60]!r} on. Mend it there")
    if rest:
        yield rest

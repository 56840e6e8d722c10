"""Long CSV, as Grafana and InfluxDB export it: a row for each series and time."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from twin.config.signals import Signal
from twin.sources.files.beside import Beside, is_chosen_cell, where_columns
from twin.sources.files.cells import is_word
from twin.sources.files.contents import (
    UNAVAILABLE,
    Contents,
    Piece,
    Unreadable,
    batches,
    readings_of,
)
from twin.sources.files.header import VALUE_NAMES
from twin.sources.files.merge import merge_by_time
from twin.sources.files.names import Tags, check_unit, folded, spellings, wanted_names
from twin.sources.files.options import ReadOptions
from twin.sources.files.table import Table
from twin.sources.files.text import Text
from twin.sources.files.times import RowTimes, holds_values
from twin.sources.owners import mixture_words

_SERIES_NAMES = (
    *("_field", "series", "field", "metric", "tag", "tagname", "tag name", "tag_name", "signal"),
    *("variable", "varname", "item", "channel", "sensor", "name", "key", "id"),
)
_OWNER_NAMES = ("_measurement", "measurement", "machine", "device", "host", "asset", "axis")
_INFLUX_OWN = ("", "result", "table", "_start", "_stop", "_time", "_value", "_field", "quality")


def open_long(text: Text, signals: Sequence[Signal], options: ReadOptions) -> Contents | None:
    """Open a table with a name column and a value column; None for any other layout."""
    table = Table(text, signals, options)
    series, value = table.find(_SERIES_NAMES), table.find(VALUE_NAMES)
    if not table.has_header:
        series, value = _unnamed_columns(table, signals)
    if series is None or value is None:
        return None
    if table.has_header and wanted_names(signals) & set().union(*map(spellings, table.names)):
        labels = set(table.filled(series))
        chooses = any(
            folded(k) == folded(table.names[series]) for s in signals for k, _ in s.where or ()
        )
        if len(labels) <= 1 or len(labels) == len(table.sample) or chooses:
            return None
    tags = Tags(signals)

    def pieces() -> Iterator[Piece]:
        # One series may follow another, so each signal has its own pass through the file.
        return merge_by_time(_series(table, tags, signal, series, value) for signal in signals)

    return Contents(pieces, tags.with_values, noun="series", other_names=tags.with_text)


def _unnamed_columns(table: Table, signals: Sequence[Signal]) -> tuple[int | None, int | None]:
    """A table with no header is long if it has tags, and after them one column of values."""
    columns = range(len(table.names))
    series = next((i for i in columns if table.mostly(i, is_word)), None)
    values = [i for i in columns if holds_values(table, i)]
    if series is None or len(values) != 1 or values[0] < series:
        return None, None
    tags = table.filled(series)
    take_turns = sum(one != other for one, other in pairwise(tags)) > len(tags) / 2
    is_named = wanted_names(signals) & set().union(*map(spellings, tags))
    if any(signal.column for signal in signals) and not (is_named or take_turns):
        return None, None
    if table.separator == " ":
        del table.names[values[0] + 1 :]  # an alarm's words come and go
    return series, values[0]


def _series(table: Table, tags: Tags, signal: Signal, series: int, value: int) -> Iterator[Piece]:
    times, numbers = RowTimes(table, (series, value), signal), table.numbers(value)
    beside = Beside(table, signal, table.names[value], value, {series, value, *times.columns})
    unit = table.find(["unit", "einheit"])
    for rows in batches(_own_rows(table, tags, signal, series, value)):
        for stated in {table.unit(value)} if unit is None else {row[unit] for row in rows}:
            check_unit(signal, stated)
        raw = numbers.parse([row[value] for row in rows])
        cells = {column: [row[column] for row in rows] for column in beside.columns}
        raw[beside.are_bad(cells, len(rows))] = UNAVAILABLE
        time_s = times.of_cells([[row[i] for row in rows] for i in times.columns], len(rows))
        beside.watch(cells, time_s, raw)
        yield {signal: readings_of(signal, time_s, raw)}


def _own_rows(
    table: Table, tags: Tags, signal: Signal, series: int, value: int
) -> Iterator[list[str]]:
    """A field is called by its name, or by OWNER.NAME where several owners have one."""
    first: dict[str, str] | None = None
    where = where_columns(table, signal)
    for row, owners in _rows(table, series):
        field = row[series].strip()
        names = (field, *(f"{owner}.{field}" for owner in owners.values()))
        if not [name for name in names if signal in tags.signals_named(name)]:
            for name in names:
                tags.note_value(name, row[value])
            continue
        if not all(is_chosen_cell(row[column], text) for column, text in where.items()):
            continue
        first = owners if first is None else first
        key = next((key for key in first if owners.get(key, first[key]) != first[key]), None)
        if key is not None and signal.where != ():
            one, other = first[key], owners[key]
            raise Unreadable(
                f'has several series "{field}". Name one, as "{one}.{field}" or "{other}.{field}". '
                f"It {mixture_words({key: [one, other]})}"
            )
        yield row


def _rows(table: Table, series: int) -> Iterator[tuple[list[str], dict[str, str]]]:
    """Rows in the order of the first header, though later ones differ, and their owners."""
    label = table.names[series]
    places, owners = _layout(table.names, table.names)
    width = len(table.names)
    for row in table.rows():
        if table.separator == " " and len(row) > width and all(map(is_word, row[width:])):
            # EPICS puts the words of an alarm after the value.
            row[width - 1 :] = ["UNAVAILABLE" if "INVALID" in row[width:] else row[width - 1]]
        if table.has_header and label in row:
            (places, owners), width = _layout(table.names, row), len(row)
        elif not row[0].startswith("#"):
            whole = row + [""] * (width - len(row))
            if len(row) < width or "".join(row[width:]).strip():
                # Cut off or shifted: a rejected reading, if it still tells whose it is.
                yield [whole[p] if i == series and p >= 0 else "" for i, p in enumerate(places)], {}
            else:
                yield (
                    [row[p] if p >= 0 else "" for p in places],
                    {key: row[i] for key, i in owners.items() if row[i]},
                )


def _layout(first: list[str], header: list[str]) -> tuple[list[int], dict[str, int]]:
    names = [folded(name) for name in header]
    places = [names.index(folded(name)) if folded(name) in names else -1 for name in first]
    if "_field" in names:
        return places, {header[i]: i for i, name in enumerate(names) if name not in _INFLUX_OWN}
    return places, {header[i]: i for i, name in enumerate(names) if name in _OWNER_NAMES}

"""Find a table's time column, and turn its cells into seconds."""

import re
from collections.abc import Collection, Sequence
from datetime import UTC
from functools import cache
from itertools import islice

import numpy as np

from twin.config.signals import Signal
from twin.dates import EPOCH_FROM_S
from twin.mechanics.arrays import Floats
from twin.sources import time_units
from twin.sources.dates import Dates, duration_s, order_shown_by, stamp_in
from twin.sources.files.contents import Unreadable
from twin.sources.files.names import column_named, folded, listing, split_unit
from twin.sources.files.numbers import is_outage, number
from twin.sources.files.table import Table
from twin.sources.time_units import UNITS, TimeUnit, date_unit, rises, unit_by_size
from twin.sources.wall_clock import WallClock

ROWS_COMPARED = 20_000
"""At 1 kHz, a clock with whole seconds has ticked often enough in these."""
_UNIT_SPELLINGS = {
    "ms": "ms|msecs?|millis|millise[ck]\\w*",
    "us": "[uμ]s|[uμ]secs?|micros|mi[ck]rose[ck]\\w*",
    "ns": "ns|nsecs?|nanos|nanose[ck]\\w*",
    "s": "s|se[ck]s?|seconds?|sekunden?",
    "min": "mins?|minute[sn]?",
    "h": "h|hrs?|hours?|stunden?",
}
_NAMES = (
    *("time", "timestamp", "sourcetimestamp", "datetime", "t", "ts", "zeit", "zeitstempel"),
    *("uhrzeit", "datumzeit", "datumuhrzeit", "timeofday", "timestring", "eventtime", "logtime"),
    *("elapsed", "elapsedtime", "timeelapsed", "relativetime", "reltime", "epoch", "unixtime"),
    *("temps", "heure", "horodatage", "tiempo", "hora", "tempo", "tijd", "czas", "时间", "時間"),
    *("時刻", "время", "date", "datum"),
)
_DAY = re.compile(r"\d{1,4}[./-] ?\w{1,9}[./-] ?\d{2,4}|\d\d?\.? \w+ \d{4}|\w+ \d\d?, \d{4}")

_TRACE_TIME = re.compile(r"X ?\((\w+)\)(?: ?\[(.*)\])?")
"""TIA Portal's header: the unit, and when the trace began."""
_MULTIPLE = re.compile(r"[x*\u00d7]? ?(\d+(?:[.,]\d+)?) ?(\w+)")
_NO_UNIT = re.compile(r"(?:utc|gmt|local|rel|abs|unix|epoch).*|")


class RowTimes:
    """The times of a table's rows, for one pass through it."""

    def __init__(self, table: Table, taken: Collection[int], signal: Signal) -> None:
        """The command's flags go before the signal's `time_from` and `time_unit`."""
        self._table, self._options = table, table.options
        self._rows, self._origin_s = 0, 0.0
        self._dates: Dates | None = None
        self._unit: TimeUnit | None = None
        self._local = WallClock(self._options.zone)
        self._asked_unit = self._options.time_unit or signal.time_unit
        self.columns: list[int] = []
        if self._options.period_ms:
            return
        asked = self._options.time_column or (signal.time_from != "arrival" and signal.time_from)
        free = [i for i in range(len(table.names)) if i not in taken]
        self._days = [i for i in free if table.mostly(i, _DAY.fullmatch)]
        others = [i for i in free if i not in self._days]
        self._take(_asked_column(table, asked, taken) if asked else _find_time(table, others))
        if self._unit and not self._asked_unit:
            self._check_unit(others, is_asked=bool(asked))

    def _take(self, column: int) -> None:
        table = self._table
        clock_only = table.mostly(column, lambda cell: (s := stamp_in(cell)) and not s["day"])
        self.columns = [self._days[0], column] if self._days and clock_only else [column]
        self.numbers, self._dates, self._unit = table.numbers(column), None, None
        sample = self._joined([[row[i] for row in table.sample] for i in self.columns])
        stamps = [stamp for cell in sample if (stamp := stamp_in(cell))]
        if len(stamps) > len(table.filled(column)) / 2:
            dated = sum(bool(stamp["day"]) for stamp in stamps) > len(stamps) / 2
            self._dates = Dates(dated, self._options.zone, cache(self._date_order))
        elif not table.mostly(column, _is_duration):
            self._unit, self._is_unit_stated = self._unit_of(column)

    @property
    def numeric(self) -> bool:
        return self._unit is not None

    def of_cells(self, columns: Sequence[Sequence[str]], rows: int) -> Floats:
        """The times of the next rows in seconds, from time cells or a fixed period."""
        if self._dates:
            return self._dates.parse(self._joined(columns))
        if self._unit:
            return self.of_numbers(self.numbers.parse(columns[-1]))
        if self.columns:
            return np.array([duration_s(cell) for cell in columns[-1]], dtype=float)
        self._rows += rows
        return np.arange(self._rows - rows, self._rows) * (self._options.period_ms or 0) / 1000

    def of_numbers(self, values: Floats) -> Floats:
        """Convert the values of a numeric time column to seconds."""
        with np.errstate(over="ignore"):
            time_s = (self._unit or UNITS["s"]).seconds(values) + self._origin_s
        is_local = self._unit is UNITS["days"] and np.nanmax(time_s, initial=0) > EPOCH_FROM_S
        return self._local.to_epoch(time_s) if is_local else time_s

    @staticmethod
    def _joined(columns: Sequence[Sequence[str]]) -> Sequence[str]:
        if len(columns) == 1:
            return columns[0]
        return [f"{day.strip()} {time.strip()}" for day, time in zip(*columns, strict=True)]

    def _date_order(self) -> str | None:
        return self._options.date_order or order_shown_by(self._table.column(self.columns[0]))

    def _unit_of(self, column: int) -> tuple[TimeUnit, bool]:
        """The unit that a column of numbers seems to have, and whether anybody has stated it."""
        cells, name = self._table.filled(column), self._table.names[column]
        values = self.numbers.parse(cells)
        values = values[np.isfinite(values)]
        if len(values) < len(cells) / 2:
            raise Unreadable(
                f'"{cells[0][:60]}" in column "{name}" is not a time like 2026-01-31 14:30:00.5 '
                "or 12.5. Name another column with --time-column, or give --period-ms"
            )
        if (trace := _TRACE_TIME.fullmatch(name)) and (unit := _time_unit(trace[1])):
            self._origin_s = self._start_s(trace[2] or "")
            return UNITS[self._asked_unit or unit], True
        if self._asked_unit:
            return UNITS[self._asked_unit], True
        size = float(np.sort(values)[len(values) // 2]) if len(values) else 0.0
        stated = _stated_unit(self._table, column)
        if stated and size / stated.counts_per_s < 1e11:
            return stated, True
        if size > EPOCH_FROM_S:
            return UNITS[unit_by_size(size)], False
        if _are_serial_dates(values, size, name):
            return UNITS["days"], False
        if not _NO_UNIT.fullmatch(folded(word := split_unit(name)[1])):
            raise Unreadable(
                f'"{word}" in column "{name}" is not a unit of time. Give --time-unit, or the '
                "spacing of the rows with --period-ms"
            )
        return UNITS["s"], False

    def _check_unit(self, others: list[int], *, is_asked: bool) -> None:
        """Compare a column of numbers with another time column, and correct the guess."""
        table, (column,) = self._table, self.columns
        counts = _numbers_in(table, column)
        for other in others:
            if other != column and _holds_dates(table, other) and _varies(table, other):
                rate = _rate_against(table, column, other)
                if not rate:
                    continue
                if self._unit and time_units.is_near(rate, self._unit.counts_per_s):
                    return
                unit = time_units.unit_of_rate(rate, float(np.median(counts)))
                if unit and not self._is_unit_stated:
                    self._unit = UNITS[unit]
                    return
                if not is_asked:
                    self._take(other)
                    return
                raise Unreadable(
                    f'column "{table.names[column]}" does not run as column "{table.names[other]}" '
                    "does. Give its unit with --time-unit, or name that other column"
                )
        if not self._is_unit_stated and time_units.is_uptime_in_doubt(counts):
            raise Unreadable(
                f'{counts[0]:.0f} in column "{table.names[column]}" is no date, and nothing shows '
                "in which unit it counts. Give --time-unit, or set the signal's time_unit"
            )

    def _start_s(self, start: str) -> float:
        """The time in a trace's header, whose fraction follows a space; 0 if it has none."""
        cell = re.sub(r"(:\d\d)((?: \d{3})+)\b", lambda m: f"{m[1]}.{m[2].replace(' ', '')}", start)
        order = self._options.date_order or order_shown_by([cell])
        return float(np.nan_to_num(Dates(True, self._options.zone, lambda: order).parse([cell])[0]))


def holds_values(table: Table, column: int) -> bool:
    """Whether a column could be a signal: it has numbers, and they are not the time."""
    name, cells = table.names[column], table.filled(column)[:20]
    is_asked = table.options.time_column in (name, str(column + 1))
    if is_asked or _name_and_unit(name)[0] in set(_NAMES) - {"t"}:
        return False
    if not table.has_header and table.mostly(column, _is_recent_epoch):
        return False
    return not cells or any(is_outage(cell) or np.isfinite(number(cell)) for cell in cells)


def _stated_unit(table: Table, column: int) -> TimeUnit | None:
    """The unit in the header, or in a row of units under it."""
    return _unit_in(table.unit(column)) or UNITS.get(_name_and_unit(table.names[column])[1] or "")


def _unit_in(text: str) -> TimeUnit | None:
    """The unit that a header's words name.

    >>> _unit_in("in ms").counts_per_s, _unit_in("x10 ms").counts_per_s, _unit_in("1/10 s")
    (1000.0, 100.0, None)
    """
    text = re.sub(r"^in | (?:since|from|seit) .*", "", folded(text).strip("[]() "))
    multiple = _MULTIPLE.fullmatch(text)
    if not (known := _time_unit(multiple[2] if multiple else text)):
        return None
    return TimeUnit(UNITS[known].counts_per_s / ((multiple and number(multiple[1])) or 1))


def _are_serial_dates(values: Floats, size: float, name: str) -> bool:
    """A spreadsheet's days since 1900. Taken as seconds, the rows would come at over 10 kHz."""
    if not time_units.may_be_days(size):
        return False
    step, finest = time_units.usual_step(values) or 1.0, time_units.LONGEST_FINE_STEP_DAYS
    if finest < step < 10 * finest:
        raise Unreadable(
            f'{size} in column "{name}" may be seconds or a spreadsheet\'s date. Give '
            "--time-unit s, or save the column formatted as date and time"
        )
    return step <= finest


def _time_unit(text: str) -> str | None:
    word = folded(text).strip("[]()")
    return next((u for u, words in _UNIT_SPELLINGS.items() if re.fullmatch(words, word)), None)


def _name_and_unit(header: str) -> tuple[str, str | None]:
    """
    >>> _name_and_unit("Time_ms"), _name_and_unit("timestampUtc"), _name_and_unit("_time")
    (('time', 'ms'), ('timestamp', None), ('time', None))
    """
    if (trace := _TRACE_TIME.fullmatch(header)) and (unit := _time_unit(trace[1])):
        return "time", unit
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", split_unit(header)[0])
    words = [w for w in re.findall(r"[^\W_]+", folded(spaced)) if w not in ("utc", "local", "in")]
    unit = _time_unit(words[-1]) if words else None
    if unit and len(words) == 1:
        return ("elapsed" if len(words[0]) > 3 or unit == "ms" else ""), unit
    return "".join(words[:-1] if unit else words), unit


def _asked_column(table: Table, asked: str, taken: Collection[int]) -> int:
    column = column_named(asked, table.names)
    if column is None and "." in asked:  # the path in a message
        column = column_named(asked.rpartition(".")[2], table.names)
    if column is None and asked.isdecimal() and 0 < int(asked) <= len(table.names):
        column = int(asked) - 1
    if column is None:
        raise Unreadable(
            f'has no column "{asked}". {_choice(table, asked)}. Name one with --time-column'
        )
    if column in taken:
        raise Unreadable(
            f"--time-column {asked} is the column of a signal. Columns are counted from 1"
        )
    following = table.names[column + 1 : column + 2]
    if following and table.mostly(column, _DAY.fullmatch) and table.mostly(column + 1, stamp_in):
        return column + 1  # the date is joined to it
    return column


def _choice(table: Table, near: str) -> str:
    if table.has_header:
        return f"It has {listing(table.names, near)}"
    return f"It has no header, so its columns are numbered from 1 to {len(table.names)}"


def _find_time(table: Table, free: list[int]) -> int:
    """The likeliest column that behaves as a clock does."""
    plain = {i: _name_and_unit(table.names[i])[0] for i in free}
    named = sorted((i for i in free if plain[i] in _NAMES), key=lambda i: _NAMES.index(plain[i]))
    stamped = [i for i in free if table.mostly(i, stamp_in) or table.mostly(i, _is_duration)]
    epoch = [i for i in free if table.mostly(i, _is_recent_epoch)]
    running = [i for i in (*stamped, *epoch) if _varies(table, i)]
    by_unit = [i for i in free if _stated_unit(table, i) and rises(_numbers_in(table, i))]
    # A lone T may be a temperature or a tool number, so any true stamp goes before it.
    sure = [i for i in named if plain[i] not in ("t", "ts")]
    lack = "has no time column"
    for column in dict.fromkeys((*sure, *running, *named, *by_unit, *stamped)):
        if table.filled(column) or not table.sample:
            if _may_be_clock(table, column):
                return column
            lack = f'has no time column: "{table.names[column]}" does not rise as a clock does'
    raise Unreadable(
        f"{lack}. Name it with --time-column, or give the spacing of the rows with "
        f"--period-ms. {_choice(table, 'time')}"
    )


def _may_be_clock(table: Table, column: int) -> bool:
    cells = table.filled(column)
    if len(cells) < 5:
        return True
    if not _varies(table, column):  # many rows may share a time, but not all
        return any(cell.strip() not in ("", cells[0]) for cell in table.column(column))
    counts = _numbers_in(table, column)
    is_number = len(counts) > len(cells) / 2 and not date_unit(float(np.median(counts)))
    return not is_number or rises(counts) or rises(counts[::-1])


def _numbers_in(table: Table, column: int) -> Floats:
    """The numbers of the first rows, however their decimal mark is meant."""
    cells = table.filled(column)
    counts = np.array([number(cell) if (s := duration_s(cell)) is None else s for cell in cells])
    known: Floats = counts[np.isfinite(counts)]
    return known


def _holds_dates(table: Table, column: int) -> bool:
    return table.mostly(column, stamp_in) or table.mostly(column, _is_recent_epoch)


def _rate_against(table: Table, column: int, other: int) -> float | None:
    """The counts of one column in a second of the other."""
    rows = [row for row in islice(table.rows(), ROWS_COMPARED) if len(row) > max(column, other)]
    cells = [row[other] for row in rows]
    if stamp := next(filter(None, map(stamp_in, table.filled(other))), None):
        order = order_shown_by(cells) or "dmy"  # only the steps matter
        other_s = Dates(bool(stamp["day"]), UTC, lambda: order).parse(cells)
    else:
        unit = UNITS[unit_by_size(float(np.median(_numbers_in(table, other))))]
        other_s = unit.seconds(table.numbers(other).parse(cells))
    return time_units.rate_against(table.numbers(column).parse([r[column] for r in rows]), other_s)


def _varies(table: Table, column: int) -> bool:
    return len(set(table.filled(column))) > 1


def _is_duration(cell: str) -> bool:
    return duration_s(cell) is not None


def _is_recent_epoch(cell: str) -> bool:
    unit = date_unit(value := number(cell))
    return unit is not None and 1.2e9 < UNITS[unit].second(value) < 2.5e9

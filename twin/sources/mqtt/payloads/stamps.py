"""A JSON value as a time: a number, a date in any spelling, an IEC literal, or a list of them."""

import math
from collections.abc import Callable
from contextlib import suppress
from datetime import UTC, datetime, timedelta
from functools import cached_property
from typing import NamedTuple

import msgspec

from twin.sources.dates import Dates, UnclearDate, duration_s, stamp_in
from twin.sources.mqtt.payloads.values import number
from twin.sources.time_units import UNITS, unit_by_size
from twin.sources.wall_clock import WallClock

_FLOATS = list[float]
_EPOCH = datetime(1970, 1, 1)  # noqa: DTZ001  (a time with no zone)
_NOTHING = (math.nan, math.nan)


class Peek(NamedTuple):
    """What a stamp says, before anything is believed."""

    value: float
    """Seconds for a text, with a local time taken as UTC. NaN if it cannot be read."""
    is_text: bool = False
    is_dated: bool = False
    is_local: bool = False


def unwrapped(stamp: object) -> object:
    """The stamp in MongoDB's `{"$date": ...}`, or the one of `{"seconds", "nanos"}`."""
    while type(stamp) is dict and len(stamp) == 1 and next(iter(stamp)).startswith("$"):
        (stamp,) = stamp.values()
    if type(stamp) is dict and len(stamp) == 2:
        seconds, nanos = (
            next((number(value) for key, value in stamp.items() if key.startswith(start)), math.nan)
            for start in ("sec", ("nano", "nsec"))
        )
        return stamp if math.isnan(seconds + nanos) else seconds + nanos / 1e9
    return stamp


class Stamps:
    """Reads the stamps of one signal, which it must be given in their order."""

    def __init__(self, clock: WallClock, find_order: Callable[[], str | None] | None) -> None:
        """In a file, `find_order` tells day from month. Live, the arrival does."""
        self._clock, self._find_order = clock, find_order

    @cached_property
    def _dates(self) -> list[Dates]:
        orders = [self._find_order] if self._find_order else [lambda: "dmy", lambda: "mdy"]
        return [Dates(True, UTC, order) for order in orders]

    @cached_property
    def _times_of_day(self) -> Dates:
        return Dates(False, UTC, lambda: None)

    def peek(self, stamp: object, arrived_s: float) -> Peek:
        """The time of a stamp, or of the last in a list. This changes nothing."""
        stamp = unwrapped(stamp[-1] if type(stamp) is list and stamp else stamp)
        if not math.isnan(count := number(stamp)) or type(stamp) is not str:
            return Peek(count)
        if (length_s := duration_s(stamp)) is not None:
            return Peek(length_s, is_text=True)
        found = stamp_in(stamp)
        if found and not found["day"]:
            return Peek(self._times_of_day.local_and_offset_s(stamp)[0], is_text=True)
        local_s, offset_s = _NOTHING
        with suppress(UnclearDate):
            local_s, offset_s = self._local_and_offset_s(stamp, arrived_s)
        is_local = math.isnan(offset_s)
        return Peek(local_s - (0 if is_local else offset_s), True, True, is_local)

    def time_s(self, stamp: object, unit: str | None, arrived_s: float) -> float:
        """Seconds since 1970, or since the clock's zero. With no `unit`, a number's size tells."""
        if type(stamp) is dict:
            stamp = unwrapped(stamp)
        count = stamp if type(stamp) is float else number(stamp)
        if not 0 <= count < 1e20:
            return self._text_s(stamp, arrived_s) if type(stamp) is str else math.nan
        unit = unit or unit_by_size(count)
        time_s = UNITS[unit].second(stamp if type(stamp) is int else count)
        return self._local_s(time_s, arrived_s) if unit == "days" and count > 25_569 else time_s

    def times_s(self, stamps: list[object], unit: str | None, arrived_s: float) -> list[float]:
        """The times of a list of stamps."""
        try:
            counts = msgspec.convert(stamps, _FLOATS)
        except (ValueError, OverflowError):
            counts = []
        if counts and (least := min(counts)) >= 0 and (most := max(counts)) < 1e20:
            own = unit or unit_by_size(least)
            if own in ("s", "ms", "us", "ns") and own == (unit or unit_by_size(most)):
                per_s = UNITS[own].counts_per_s
                return counts if per_s == 1 else [count / per_s for count in counts]
        return [self.time_s(stamp, unit, arrived_s) for stamp in stamps]

    def _text_s(self, text: str, arrived_s: float) -> float:
        if (length_s := duration_s(text)) is not None:
            return length_s
        local_s, offset_s = self._local_and_offset_s(text, arrived_s)
        if math.isnan(local_s):
            return float(self._times_of_day.parse([text])[0])
        return self._local_s(local_s, arrived_s) if math.isnan(offset_s) else local_s - offset_s

    def _local_s(self, local_s: float, arrived_s: float) -> float:
        try:
            return self._clock.epoch_s(_EPOCH + timedelta(seconds=local_s), arrived_s)
        except (ValueError, OverflowError):
            return math.nan

    def _local_and_offset_s(self, text: str, arrived_s: float) -> tuple[float, float]:
        with suppress(ValueError, OverflowError):
            moment = datetime.fromisoformat(text)
            offset = moment.utcoffset()
            local_s = (moment.replace(tzinfo=None) - _EPOCH).total_seconds()
            return local_s, math.nan if offset is None else offset.total_seconds()
        readable = [
            each
            for dates in self._dates
            if not math.isnan((each := dates.local_and_offset_s(text))[0])
        ]
        return min(readable, key=lambda each: abs(each[0] - arrived_s), default=_NOTHING)

"""Dates and times of day in their usual spellings, to seconds."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from datetime import UTC, date, datetime, tzinfo

import numpy as np

from twin.mechanics.arrays import Floats
from twin.sources.time_units import DAY_S
from twin.sources.wall_clock import WallClock

_STAMP = re.compile(
    r"(?P<day>.*?)(?<![\d:])(?P<h>\d{1,4}):(?P<m>\d\d)(?::(?P<s>\d\d))?(?:[.,:;](?P<part>\d+))?"
    r"\s*(?:(?P<half>[ap])\.?m\.?)?\s*(?P<zone>[a-z]{1,4})?\s*"
    r"(?:(?P<sign>[-+])(?P<zh>\d\d?):?(?P<zm>\d\d)?)?(?: [a-z]{3,4}|\[.*\])?(?P<year> \d{4})?"
)
_COMPACT = re.compile(r"((?:19|20)\d\d)(\d\d)(\d\d)[t_ -]?(\d\d)(\d\d)(\d\d)(?!\d)")
_COMPACT_TIME = re.compile(r"^(\S{10})[t_ -](\d\d)[.-](\d\d)[.-](\d\d)(?!\d)")
_IEC_DATE = re.compile(r"^(?:l?dt|l?date_and_time)#(\d{4}-\d\d?-\d\d?)-|^l?(?:tod|time_of_day)#")
_IEC_DURATION = re.compile(r"l?t(?:ime)?#((?:\d+(?:\.\d+)?(?:ms|us|ns|[dhms]))+)")
_IEC_UNITS_S = {"d": DAY_S, "h": 3600, "m": 60, "s": 1, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_ISO = re.compile(r"(\d{4}-\d\d-\d\d[T ]\d\d:\d\d:\d\d(?:\.\d{1,9})?)(Z?)")
_MONTHS = {
    name: number
    for number, names in enumerate(
        (
            *("jan jän", "feb", "mar mär mrz", "apr", "may mai", "jun", "jul", "aug", "sep"),
            *("oct okt", "nov", "dec dez"),
        ),
        start=1,
    )
    for name in names.split()
}
_ZONE_HOURS = {"z": 0, "utc": 0, "gmt": 0, "cet": 1, "mez": 1, "cest": 2, "mesz": 2, "jst": 9}
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_BAD = (math.nan, math.nan)


class UnclearDate(Exception):
    """Day and month may be either way round. The text gives the remedy."""


def duration_s(cell: str) -> float | None:
    """The seconds of an IEC 61131-3 duration; None for any other text.

    >>> duration_s("LTIME#1s50ms0us"), duration_s("T#1h_2m"), duration_s("1s")
    (1.05, 3720.0, None)
    """
    if "#" not in cell[:8] or not (
        found := _IEC_DURATION.fullmatch(cell[:80].strip().lower().replace("_", ""))
    ):
        return None
    parts = re.findall(r"([\d.]+)([a-z]+)", found[1])
    return math.fsum(float(count) * _IEC_UNITS_S[unit] for count, unit in parts)


def stamp_in(cell: str) -> re.Match[str] | None:
    """Match a cell as a date or a time of day; None if it is neither."""
    if len(cell) > 80:
        return None
    text = cell.strip().lower()
    if "#" in text:
        text = _IEC_DATE.sub(lambda found: f"{found[1]} " if found[1] else "", text)
    if ":" not in text[:17]:
        text = _COMPACT.sub(r"\1-\2-\3 \4:\5:\6", text, count=1)
        text = _COMPACT_TIME.sub(r"\1 \2:\3:\4", text)
    return _STAMP.fullmatch(text)


def order_shown_by(cells: Iterable[str]) -> str | None:
    """
    >>> order_shown_by(["01/02/2026 10:00", "01/13/2026 10:00"])
    'mdy'
    """
    for cell in cells:
        if found := re.match(r"\D*(\d\d?)[./ -]+(\d\d?)[./ -]+\d{2}", cell[:40]):
            first, second = int(found[1]), int(found[2])
            if min(first, second) <= 12 < max(first, second):
                return "dmy" if first > 12 else "mdy"
    return None


class Dates:
    """One column of dates, or of times of day. It remembers midnights and the repeated hour."""

    def __init__(self, dated: bool, zone: tzinfo, find_order: Callable[[], str | None]) -> None:
        self._dated, self._find_order = dated, find_order
        self._wall = WallClock(zone)
        self._days: dict[str, float] = {}
        self._last_s, self._wrapped_s, self._wrap_period_s = math.nan, 0.0, DAY_S

    def parse(self, cells: Sequence[str]) -> Floats:
        """Parse the next cells of a date column into seconds."""
        local_s, offset_s = (
            _uniform_iso(cells) or np.array([self.local_and_offset_s(c) for c in cells]).T
        )
        if not self._dated:
            return self._unwrapped(local_s)
        time_s: Floats = local_s - offset_s
        unzoned = np.isnan(offset_s)
        time_s[unzoned] = self._wall.to_epoch(local_s[unzoned])
        return time_s

    def local_and_offset_s(self, cell: str) -> tuple[float, float]:
        """Seconds on the local clock, and its offset from UTC if the cell tells it."""
        stamp = stamp_in(cell)
        if not stamp or bool(stamp["day"]) != self._dated:
            return _BAD
        hour, minute, second = int(stamp["h"]), int(stamp["m"]), int(stamp["s"] or 0)
        if stamp["part"] and not stamp["s"]:
            # A spreadsheet shows times with fractions as 17:33.3, and saves them so.
            hour, minute, second, self._wrap_period_s = 0, hour, minute, 3600
        if stamp["half"]:
            hour = hour % 12 + 12 * (stamp["half"] == "p")
        if minute > 59 or second > 60 or (self._dated and hour > 24):
            return _BAD
        day_s = self._day_s(stamp["day"] + (stamp["year"] or ""), cell) if self._dated else 0
        fraction = float(f"0.{stamp['part'] or 0}")
        return day_s + hour * 3600 + minute * 60 + second + fraction, _offset_s(stamp)

    def _day_s(self, text: str, cell: str) -> float:
        if text not in self._days:
            if len(self._days) > 1000:
                self._days.clear()
            try:
                year, month, day = self._fields(text, cell)
                year += 0 if year > 99 else 2000 if year < 70 else 1900
                self._days[text] = (date(year, month, day) - _EPOCH.date()).days * DAY_S
            except (ValueError, OverflowError):
                self._days[text] = math.nan
        return self._days[text]

    def _fields(self, text: str, cell: str) -> tuple[int, int, int]:
        digits = re.findall(r"\d+", re.sub(r"^(\d{4})(\d\d)(\d\d)", r"\1-\2-\3", text))
        named = [_MONTHS[w[:3]] for w in re.findall(r"[^\W\d_]+", text) if w[:3] in _MONTHS]
        if named:
            one, other = map(int, digits)
            return (one, named[-1], other) if one > 31 else (other, named[-1], one)
        first, second, third = map(int, digits)
        if first > 31:
            return first, second, third
        order = self._find_order()
        is_dotted = re.search(r"\d\. ?\d+\.", text)  # whoever writes dots puts the day first
        if order is None and not is_dotted and first != second and max(first, second) <= 12:
            raise UnclearDate(
                f'in "{cell.strip()}" day and month may be either way round, and no row settles '
                "it. Give --date-order dmy or --date-order mdy"
            )
        return (third, first, second) if order == "mdy" else (third, second, first)

    def _unwrapped(self, time_s: Floats) -> Floats:
        known = np.isfinite(time_s)
        if known.any():
            steps_s = np.diff(time_s[known], prepend=self._last_s)
            wraps = (steps_s < -self._wrap_period_s / 2).astype(int) - (
                steps_s > self._wrap_period_s * 0.95
            )
            wrapped_s = self._wrapped_s + np.cumsum(wraps) * self._wrap_period_s
            self._last_s, self._wrapped_s = time_s[known][-1], wrapped_s[-1]
            time_s[known] += wrapped_s
        return time_s


def _offset_s(stamp: re.Match[str]) -> float:
    if stamp["sign"]:
        size_s = int(stamp["zh"]) * 3600 + int(stamp["zm"] or 0) * 60
        return size_s if stamp["sign"] == "+" else -size_s
    # Other abbreviations, such as CST and IST, stand for several zones: --timezone decides.
    return _ZONE_HOURS.get(stamp["zone"], math.nan) * 3600


def _uniform_iso(cells: Sequence[str]) -> tuple[Floats, Floats] | None:
    """The commonest spelling, at numpy's speed."""
    shapes = set("\n".join(cells).translate(str.maketrans("123456789", "0" * 9)).split("\n"))
    found = [_ISO.fullmatch(shape) for shape in shapes]
    zones = {match[2] if match else None for match in found}
    if zones not in ({""}, {"Z"}):
        return None
    try:
        stamps = np.array([cell.removesuffix("Z") for cell in cells], dtype="datetime64[us]")
    except ValueError:
        return None
    return stamps.astype(np.int64) / 1e6, np.full(len(cells), 0.0 if "Z" in zones else np.nan)

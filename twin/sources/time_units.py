"""Numbers as times: their units, and whether they come from a clock at all.

A name such as `t` or `time` may stand for a torque, a duration or an uptime. So a number is a date
only if it has the size of one. Any other must rise as a clock does, at the rate of a known unit.
"""

from typing import NamedTuple

import numpy as np

from twin.mechanics.arrays import Floats

DAY_S = 86_400
EARLIEST_DATE_S, LATEST_DATE_S = 946_684_800, 4_102_444_800
"""The years 2000 and 2100."""
SHORTEST_PROOF_S = 1.5
"""A network's jitter is a small part of this."""
LONGEST_BURST_S = 0.25
RATE_TOLERANCE = 1.3
LONGEST_UPTIME_S = 1e7
"""Four months. As ms, the same number is three hours."""
LONGEST_FINE_STEP_DAYS = 9e-5
"""Such steps would be over 10 kHz if they were seconds. So they are a spreadsheet's days."""


class TimeUnit(NamedTuple):
    """How a number stands for a time."""

    counts_per_s: float
    epoch_count: int = 0
    """The count at the start of 1970."""

    def seconds(self, counts: Floats) -> Floats:
        """Convert counts to seconds since 1970. Those that lie before it count from their zero."""
        time_s: Floats = (
            counts - self.epoch_count * (counts >= self.epoch_count)
        ) / self.counts_per_s
        return time_s

    def second(self, count: float) -> float:
        """Convert one count to seconds. A whole number keeps all its digits."""
        return (count - self.epoch_count * (count >= self.epoch_count)) / self.counts_per_s

    def count_at(self, time_s: float) -> float:
        """The count at so many seconds since 1970."""
        return self.epoch_count + time_s * self.counts_per_s


UNITS = {
    "s": TimeUnit(1.0),
    "ms": TimeUnit(1e3),
    "us": TimeUnit(1e6),
    "ns": TimeUnit(1e9),
    "filetime": TimeUnit(1e7, 116_444_736_000_000_000),
    "ticks": TimeUnit(1e7, 621_355_968_000_000_000),
    "days": TimeUnit(1 / DAY_S, 25_569),
    "min": TimeUnit(1 / 60),
    "h": TimeUnit(1 / 3600),
}
"""Days are on the local clock, and the others in UTC."""
_DATE_SIZES = [
    (name, UNITS[name].count_at(EARLIEST_DATE_S), UNITS[name].count_at(LATEST_DATE_S))
    for name in ("s", "ms", "us", "ns", "filetime", "ticks")
]
_PROVABLE = ("s", "ms", "us", "ns", "ticks", "days", "min")


def date_unit(count: float) -> str | None:
    """The unit in which this number is a date of our century.

    >>> [date_unit(n) for n in (1767225600, 1767225600500, 134182116000000000, 86400050)]
    ['s', 'ms', 'filetime', None]
    """
    for name, least, most in _DATE_SIZES:
        if least <= count < most:
            return name
    return None


def unit_by_size(count: float) -> str:
    """The unit of a date, also of a clock that was never set: 1e11 s is the year 5138."""
    fitting = (name for name in ("s", "ms", "us") if count / UNITS[name].counts_per_s < 1e11)
    return date_unit(count) or next(fitting, "ns")


def may_be_days(count: float) -> bool:
    """Whether this is a date of our century, as a spreadsheet counts it."""
    return EARLIEST_DATE_S < UNITS["days"].second(count) < LATEST_DATE_S and count < 1e5


def rises(counts: Floats) -> bool:
    """Whether these numbers rise as a clock does. It may jitter, and be set back now and then.

    >>> rises(np.array([1, 2, 1.9, 3, 4])), rises(np.array([50, 50.7, 50.3, 51, 50.6]))
    (True, False)
    """
    steps = np.diff(counts)
    ups, downs = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    if not ups or 4 * downs <= ups:
        return bool(ups)
    return bool((np.maximum.accumulate(counts) - counts).max() < np.ptp(counts) / 4)


def usual_step(counts: Floats) -> float:
    """The median step from one count to the next higher one; 0 if they are all the same."""
    steps = np.diff(np.unique(counts))
    return float(np.median(steps)) if len(steps) else 0.0


def is_uptime_in_doubt(counts: Floats) -> bool:
    """Whether whole numbers that are no date are too large or too far apart to pass for seconds.

    >>> is_uptime_in_doubt(86_400_000 + 50 * np.arange(9)), is_uptime_in_doubt(60 * np.arange(9))
    (True, False)
    """
    if len(counts) < 3 or (counts % 1).any() or date_unit(size := float(np.median(counts))):
        return False
    step, per_s = (
        np.ptp(counts) / (len(np.unique(counts)) - 1 or 1),
        UNITS[unit_by_size(size)].counts_per_s,
    )
    return bool(
        size / per_s > LONGEST_UPTIME_S or (step / per_s >= 5 and counts.min() > 100 * step)
    )


def rate_against(counts: Floats, reference_s: Floats) -> float | None:
    """The counts in a second of another clock. None if that has not run long enough to say.

    The other clock may be coarse, and messages may come in bursts. So only the last count before
    each of its steps is compared.
    """
    known = np.isfinite(counts + reference_s)
    counts, reference_s = counts[known], reference_s[known]
    ticks = np.flatnonzero(np.diff(reference_s // LONGEST_BURST_S) > 0)
    if len(ticks) < 3 or np.ptp(reference_s[ticks]) < SHORTEST_PROOF_S:
        return None
    half = len(ticks) // 2
    earlier, later = ticks[: len(ticks) - half], ticks[half:]
    spans_s = reference_s[later] - reference_s[earlier]
    is_timed = spans_s > SHORTEST_PROOF_S / 4  # a burst says nothing
    rates = (counts[later] - counts[earlier])[is_timed] / spans_s[is_timed]
    if not len(rates):
        return None
    rate = float(np.median(rates))
    is_steady = np.mean(np.abs(rates - rate) <= (RATE_TOLERANCE - 1) * rate) > 0.7
    return rate if is_steady else 0.0


def unit_of_rate(counts_per_s: float, size: float) -> str | None:
    """The unit of a clock that runs at this rate, and has come to this size."""
    for name in _PROVABLE:
        if is_near(counts_per_s, UNITS[name].counts_per_s):
            return "filetime" if name == "ticks" and date_unit(size) == "filetime" else name
    return None


def is_near(rate: float, other: float) -> bool:
    """Whether two clocks run at the same rate, as far as a short look can tell."""
    return other / RATE_TOLERANCE < rate < other * RATE_TOLERANCE

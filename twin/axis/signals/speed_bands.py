"""What the readings of the speed say about the ramps, at any rate.

A ramp crosses each band of speed below its top, whether or not a reading falls into it. The
readings that do fall into a band say how long the crossings took. Over many ramps, that gives the
mean acceleration in each band, and it shows what is wrong with the readings:

- A lone reading at the top of a move, or in a rest, means that other moves were missed.
- A speed that the drive smooths lags the position, and stays long in the lowest bands.
- A poll in step with the machine's cycle meets the same few speeds again and again.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from msgspec import Struct, field

from twin.axis.signals.differences import SPEED_NOISE_M_S, SPEED_NOISE_SHARE
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import MIDDLE, band_sums, fading_sums, window_of_steps, window_sums
from twin.mechanics.arrays import Flags, Floats, Indexes, finite_or_zero

BANDS, BINS_IN_A_BAND = 22, 8
EDGES_M_S = 0.0047 * np.sqrt(2) ** np.arange(BANDS + 1)
"""The edges have no sign, and keep clear of the round speeds that machines run at."""
WIDTHS_M_S, MIDDLES_M_S = np.diff(EDGES_M_S), np.sqrt(EDGES_M_S[1:] * EDGES_M_S[:-1])
RAMPS_REMEMBERED = 3000.0
MOST_LONE_SHARE = 0.18
"""A share of a band's crossings. Below it, the readings miss only a few per cent of the moves."""
LEAST_RAMPS = 12
UPPER, LOW = (0.3, 0.7), (0.01, 0.08)
"""The bands in the full ramp, and those in the tail of a stop, as shares of the top speed."""
USUAL_SHORT_GAIN = 0.7
"""The gain of ramps which take a period and a half."""
JERK_TAIL = 0.2
"""An axis that ramps with a limited jerk stays up to this long in the low bands, as a share of its
time in the upper ones."""
MOST_LOW_CROSSINGS = 1.6
"""A multiple of the crossings of the upper bands, of which slow readings miss more."""
LEAST_LAG_SHARE = 0.08
"""A share of a ramp's time. A shorter lag changes the wear by under a tenth."""
SHORTEST_RAMP_S = 0.02
LEAST_EXPECTED = 12
"""So many readings must be expected in ramps, before a lack of them means anything."""
ENOUGH_IN_A_RAMP = 2.5
"""If each ramp has so many readings, it matters little that they are always the same."""


class SpeedBands(Struct, frozen=True):
    """Fading sums, in the order of `BandSums`, and what they say."""

    sums: Floats = field(default_factory=lambda: np.zeros(BANDS * (5 + BINS_IN_A_BAND) + 3))
    ramps: float = 0.0
    lag_s: float = 0.0
    is_in_step: bool = False


@dataclass(frozen=True)
class BandSums:
    """Each array has a row for each window, and most have a column for each band."""

    crossed_m_s: Floats
    """The changes of speed."""
    lone_m_s: Floats
    """The changes that lead to a lone reading and back."""
    ramps_s: Floats
    long_m_s: Floats
    short_m_s: Floats
    """The changes that the readings in long ramps show, and those in short ramps."""
    readings: Floats
    """The counts of readings, in finer bins."""
    lag: Floats
    """The travel that the speed does not explain, times the change of speed: its sum and the
    sum of squares. Then the sum of the squared changes."""
    period_s: Floats

    @classmethod
    def of(cls, sums: Floats, period_s: Floats) -> "BandSums":
        edges = BANDS * np.array([1, 2, 3, 4, 5, 5 + BINS_IN_A_BAND])
        crossed, lone, ramps_s, long, short, readings, lag = np.split(sums, edges, axis=1)
        return cls(crossed, lone, ramps_s, long, short, readings, lag, period_s)

    @property
    def is_fully_seen(self) -> Flags:
        """The bands in which the readings miss next to no crossing."""
        return self.lone_m_s < MOST_LONE_SHARE * self.crossed_m_s

    @cached_property
    def has_feed(self) -> Flags:
        """The bands below the rapids in which the axis also runs steadily, as in a cut."""
        readings = self.readings.reshape(-1, BANDS, BINS_IN_A_BAND).sum(axis=2)
        is_steady: Flags = readings * self.period_s[:, None] > 1.5 * self.ramps_s
        return is_steady & (self._of_top < UPPER[0])

    @cached_property
    def ramps(self) -> Floats:
        """How many have crossed the upper bands."""
        crossings = self.crossed_m_s / WIDTHS_M_S
        return _ratio((crossings * self._is_upper).sum(axis=1), self._is_upper.sum(axis=1))

    @cached_property
    def ramp_s(self) -> Floats:
        """The time that a ramp to the usual top speed takes."""
        return self._rise_s(self._is_upper) / math.sqrt(UPPER[0] * UPPER[1])

    @cached_property
    def short_gain(self) -> Floats:
        """From the change of speed around a reading in a short ramp, to its acceleration times the
        period. The short ramps make all the crossings that the long ones do not."""
        by_band = (self.crossed_m_s, self.long_m_s, self.short_m_s)
        crossed, long, short = ((each * self.is_fully_seen) @ MIDDLES_M_S for each in by_band)
        prior = 0.03 * crossed  # where they are few, an error in the long ramps must not decide
        return _ratio(crossed - long + USUAL_SHORT_GAIN * prior, short + prior).clip(0.4, 3.0)

    @cached_property
    def shows_mean_accel(self) -> Flags:
        """Whether enough ramps were seen, each with a reading or more."""
        is_seen = (self.is_fully_seen & self._is_upper).any(axis=1) & ~self.is_in_step
        shows: Flags = is_seen & (self.ramps >= LEAST_RAMPS) & (self.ramp_s > 0.8 * self.period_s)
        return shows

    @cached_property
    def lag_s(self) -> Floats:
        """The time constant by which the speed is smoothed, at least."""
        product, squares, changes = self.lag.T
        by_position_s = _ratio(product - 2 * np.sqrt(squares), changes)
        is_low = (
            (self._of_top > LOW[0]) & (self._of_top < LOW[1]) & (MIDDLES_M_S > 2 * SPEED_NOISE_M_S)
        )
        # Slow moves and a table that rings cross the low bands more often than the ramps do.
        is_low &= self.crossed_m_s / WIDTHS_M_S < MOST_LOW_CROSSINGS * self.ramps[:, None]
        is_low &= ~self.has_feed
        lone = _ratio(self.lone_m_s, self.crossed_m_s)
        is_middle = (self._of_top > 0.1) & (self._of_top < UPPER[1])
        is_low &= lone < np.where(is_middle, lone, 1.0).min(axis=1, keepdims=True) + 0.1
        # Only the stops have a tail, and they are half of the ramps.
        tail_s = self._rise_s(is_low) - JERK_TAIL * self._rise_s(self._is_upper)
        in_tail = (self.ramps_s * is_low).sum(axis=1) / self.period_s
        by_tail_s = 2 * tail_s - 4 * self._rise_s(is_low) / np.sqrt(in_tail + 1)
        lag_s: Floats = np.where(changes > 0, by_position_s, by_tail_s).clip(0)
        return lag_s * (self.ramps >= LEAST_RAMPS)

    @cached_property
    def lag_share(self) -> Floats:
        """The lag over the time of a ramp. Zero where it is too small to matter."""
        share = _ratio(self.lag_s, self.ramp_s).clip(max=1)
        return share * (share > LEAST_LAG_SHARE)

    @cached_property
    def is_in_step(self) -> Flags:
        """Whether the ramps have met far fewer speeds than even the shortest ramps would."""
        is_middle = ((self._of_top > 0.15) & (self._of_top < 0.8)).repeat(BINS_IN_A_BAND, axis=1)
        met = ((self.readings > 0.05) & is_middle).sum(axis=1)
        expected = self.ramps * 0.65 * np.maximum(SHORTEST_RAMP_S, self.ramp_s / 3) / self.period_s
        read = (self.ramps_s * is_middle[:, ::BINS_IN_A_BAND]).sum(axis=1) / self.period_s
        expected = np.minimum(np.maximum(expected, read), is_middle.sum(axis=1))
        is_in_step: Flags = (expected >= LEAST_EXPECTED) & (met < expected / 4)
        return is_in_step & (self.ramp_s < ENOUGH_IN_A_RAMP * self.period_s)

    @cached_property
    def top_m_s(self) -> Floats:
        """The usual top speed of the ramps. Their mean speed by distance is two thirds of it."""
        by_speed = self.crossed_m_s * MIDDLES_M_S
        return 1.5 * _ratio(by_speed @ MIDDLES_M_S, by_speed.sum(axis=1))

    @cached_property
    def _of_top(self) -> Floats:
        return _ratio(MIDDLES_M_S, self.top_m_s[:, None])

    @cached_property
    def _is_upper(self) -> Flags:
        return (self._of_top > UPPER[0]) & (self._of_top < UPPER[1])

    def _rise_s(self, bands: Flags) -> Floats:
        """The time in which the speed changes by the factor e, in these bands."""
        # The readings miss most crossings in the upper bands, where the axis is for less time.
        crossings = self.crossed_m_s / WIDTHS_M_S
        lower = (crossings * (self._of_top > 0.1)).max(axis=1, keepdims=True)
        crossings = np.where(self.is_fully_seen, crossings, np.maximum(crossings, lower))
        rises = (crossings * WIDTHS_M_S / MIDDLES_M_S * bands).sum(axis=1)
        return _ratio((self.ramps_s * bands).sum(axis=1), rises)


@dataclass(frozen=True)
class Banded:
    """The steps in their bands, and the sums up to the end of each window."""

    sums: BandSums
    cell: Indexes
    """For each step, its window times `BANDS`, plus its band."""
    is_steady: Flags
    is_counted: Flags
    """The step lies in a band, and its speed may be changing."""
    kept: Floats
    """The share of the sums that each window has kept, as a column."""
    accel_m_s2: Floats
    """The acceleration of each step, by the speed alone."""


def in_bands(was: SpeedBands, moved: Travelled, is_steady: Flags) -> tuple[SpeedBands, Banded]:
    """Add these steps to the sums."""
    motion, samples, is_resolved = moved.motion, moved.samples, moved.is_resolved
    window = window_of_steps(len(motion))
    count, period_s = int(window[-1]) + 1, moved.findings.period_s
    # Between quick readings the noise is as large as the change, so the smoothed speed is better.
    own_m_s = np.where(is_resolved, motion.speed_m_s, samples.speed_m_s)
    last_m_s = np.append(np.nan, motion.speed_m_s[:-1])
    last_m_s[::MIDDLE] = np.nan
    last_m_s = np.where(is_resolved, last_m_s, samples.last_m_s)
    rise_m_s, fall_m_s = own_m_s - last_m_s, own_m_s - samples.next_m_s
    changes = ~np.isnan(rise_m_s) & (~is_steady | (np.abs(rise_m_s) > 2 * SPEED_NOISE_M_S))
    is_lone = changes & ~is_resolved & (rise_m_s * fall_m_s > 0)
    nearer_m_s = np.where(np.abs(rise_m_s) < np.abs(fall_m_s), last_m_s, samples.next_m_s)
    crossed_m_s, lone_m_s = (
        _crossed_m_s(window[chosen], own_m_s[chosen], other_m_s[chosen], count)
        for chosen, other_m_s in ((changes, last_m_s), (is_lone, nearer_m_s))
    )

    fine = _bin(finite_or_zero(own_m_s), BINS_IN_A_BAND) + window * BANDS * BINS_IN_A_BAND
    is_moving = (np.abs(own_m_s) >= EDGES_M_S[0]) & ~np.isnan(rise_m_s)
    cell, is_counted = fine // BINS_IN_A_BAND, is_moving & ~is_steady
    long_m_s, short_m_s = (each * is_counted for each in _changes_m_s(moved))
    added = [
        crossed_m_s,
        lone_m_s,
        band_sums(cell, is_counted * period_s, count, BANDS),
        *(band_sums(cell, np.abs(each), count, BANDS) for each in (long_m_s, short_m_s)),
        band_sums(fine, is_moving, count, BANDS * BINS_IN_A_BAND),
        window_sums(_lag_terms(moved)),
    ]
    kept = 1 / (1 + (crossed_m_s / WIDTHS_M_S).max(axis=1, keepdims=True) / RAMPS_REMEMBERED)
    sums = fading_sums(was.sums, np.hstack(added), kept)
    found = BandSums.of(sums, period_s[::MIDDLE])
    is_used = moved.has_read_speed[-1] and not (is_resolved[-1] and moved.compares_speed[-1])
    lag_s = float(found.lag_s[-1]) if is_used and found.lag_share[-1] else 0.0
    is_in_step = bool(found.is_in_step[-1] and not is_resolved[-1])
    now = SpeedBands(sums[-1].copy(), float(found.ramps[-1]), lag_s, is_in_step)
    accel_m_s2 = (long_m_s + short_m_s * found.short_gain[window]) / period_s
    return now, Banded(found, cell, is_steady, is_counted, kept, accel_m_s2)


def _changes_m_s(moved: Travelled) -> tuple[Floats, Floats]:
    """At a reading in a long ramp, the change of speed in one period. In a short ramp, all the
    change around it, which is the same wherever in the ramp it falls."""
    samples = moved.samples
    rise_m_s = finite_or_zero(samples.speed_m_s - samples.last_m_s)
    fall_m_s = finite_or_zero(samples.next_m_s - samples.speed_m_s)
    smaller_m_s, larger_m_s = np.sort(np.abs([rise_m_s, fall_m_s]), axis=0)
    way, is_long = np.sign(rise_m_s + fall_m_s), samples.in_long_ramp | moved.is_resolved
    # At the end of a ramp, one of the two steps lies partly outside it.
    long_m_s = np.where(
        smaller_m_s > 0.7 * larger_m_s,
        0.5 * smaller_m_s + 0.5 * larger_m_s,
        0.25 * smaller_m_s + 0.75 * larger_m_s,
    )
    is_inside = smaller_m_s > SPEED_NOISE_M_S + SPEED_NOISE_SHARE * np.abs(samples.speed_m_s)
    short_m_s = np.where(rise_m_s * fall_m_s > 0, smaller_m_s + larger_m_s, larger_m_s) * is_inside
    return way * long_m_s * is_long, way * short_m_s * ~is_long


def _lag_terms(moved: Travelled) -> list[Floats]:
    """Behind a lag τ, a step is longer than its speeds say, by τ times their change."""
    samples, motion = moved.samples, moved.motion
    change_m_s = finite_or_zero(samples.speed_m_s - samples.last_m_s) * moved.compares_speed
    by_speed_m = (samples.speed_m_s + samples.last_m_s) / 2 * samples.step_s
    product = finite_or_zero((motion.travel_m - by_speed_m) * change_m_s)
    return [product, product**2, change_m_s**2 * (product != 0)]


def _crossed_m_s(window: Indexes, one_m_s: Floats, other_m_s: Floats, count: int) -> Floats:
    """For each window, how much of each band lies between these pairs of speeds.

    >>> crossed = _crossed_m_s(np.array([0, 0]), np.array([1.0, 0.5]), np.array([0.5, -0.5]), 1)
    >>> round(float(crossed.sum() + 2 * EDGES_M_S[0]), 9)
    1.5
    """
    # From zero up to the faster speed, less up to the slower. After a turn, plus up to the slower.
    sizes_m_s = np.sort(np.abs([one_m_s, other_m_s]), axis=0).clip(*EDGES_M_S[[0, -1]]).ravel()
    signs = np.append(np.where(one_m_s * other_m_s > 0, -1.0, 1.0), np.ones(len(window)))
    band = _bin(sizes_m_s, 1)
    cell = np.tile(window, 2) * BANDS + band
    ends, within_m_s = (
        band_sums(cell, each, count, BANDS)
        for each in (signs, signs * (sizes_m_s - EDGES_M_S[band]))
    )
    beyond = ends.sum(axis=1, keepdims=True) - ends.cumsum(axis=1)
    crossed_m_s: Floats = (within_m_s + beyond * WIDTHS_M_S).clip(0)
    return crossed_m_s


def _bin(speed_m_s: Floats, in_a_band: int) -> Indexes:
    bands = 2 * np.log2(np.maximum(np.abs(speed_m_s) / EDGES_M_S[0], 1.0))
    index: Indexes = np.minimum(bands * in_a_band, BANDS * in_a_band - 1).astype(np.intp)
    return index


def _ratio(part: Floats, whole: Floats) -> Floats:
    """Zero where there is no whole."""
    ratio: Floats = part / np.where(whole > 0, whole, np.inf)
    return ratio

"""Each reading as a sample of the motion: its speed, and the distance that it stands for.

Wear is a mean over distance, so it needs fair samples and not fast ones. A reading of the speed is
one at any rate, and stands for |v|·dt. A reading of the position stands for half of the step on
either side of it.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from twin.axis.signals.differences import SPEED_NOISE_M_S, SPEED_NOISE_SHARE, Differences
from twin.axis.signals.increments import Increments
from twin.axis.signals.timing import Timing
from twin.axis.signals.windows import COLUMNS, IN_MIDDLE, MARGIN, WIDTH, after, before
from twin.axis.spec import TravelSource
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

STEADY_FOR_S = 0.1
"""A speed must hold for this long to be steady: for less, it may only be stale."""
AT_REST = 0.03
"""A share of the next speed. Behind a deadband, the speed at rest need not be zero."""
LONE = 0.3
"""A reading is lone if both neighbours differ by this share of its speed, on the same side."""
PEAK_BREADTH = 5
"""A peak of the speed's histogram is compared with the bins within so many times its width."""
_PLACES = np.array([-2, -1, 1, 2])[:, None, None]


@dataclass(frozen=True)
class ReadSpeed:
    """The speed signal, at each step of each window."""

    m_s: Floats
    duration_s: Floats
    """The time that the reading stands for."""
    is_held: Flags
    """The source sends on change, and for a while had nothing new to send."""


def read_speed(
    m_s: Floats, travel: Floats, moves: Increments, time: Timing, source: TravelSource
) -> ReadSpeed:
    """`travel` has the values of the travel signal, which is a position or this speed."""
    is_long = (time.elapsed_s > 1.5 * time.period_s) & (moves.duration_s > 0)
    if not is_long.any():
        return ReadSpeed(m_s, moves.duration_s, is_long)
    if source == "speed":
        repeats = (travel == before(travel)).sum(axis=1, keepdims=True)
        return ReadSpeed(m_s, moves.duration_s, is_long & (repeats < 3))
    # A position that is sent on change says nothing at rest, and a rest ends with the next reading.
    was_resting = np.abs(before(m_s)) <= SPEED_NOISE_M_S + AT_REST * np.abs(m_s)
    ends_rest = is_long & (
        was_resting | (np.abs(moves.move_m) < 0.75 * np.abs(m_s) * time.elapsed_s)
    )
    duration_s = np.where(ends_rest, time.period_s, moves.duration_s)
    return ReadSpeed(m_s, duration_s, after(ends_rest.astype(float)) > 0)


@dataclass(frozen=True)
class Samples:
    """The readings in the middle of each window."""

    speed_m_s: Floats
    weight_m: Floats
    is_steady: Flags
    """The speed holds for a while around the reading, so the axis is not in a ramp."""
    last_m_s: Floats
    next_m_s: Floats
    """The speeds of the readings before and after. The next is the own one where that was held."""
    step_s: Floats
    """The time since the reading before. NaN unless that is one ordinary period."""
    in_long_ramp: Flags
    """The read speed is one of three or more in a ramp, so its changes show the acceleration."""
    is_held: Flags
    earlier_m_s: Floats
    later_m_s: Floats
    """The read speeds a tenth of a second before and after, or one reading if that is longer."""

    @cached_property
    def trend(self) -> Floats:
        """The sign of the acceleration. Zero for a lone reading, which may lie in either ramp."""
        rise, fall = (self.speed_m_s - each for each in (self.last_m_s, self.next_m_s))
        is_lone = (rise * fall > 0) & (
            np.minimum(np.abs(rise), np.abs(fall)) > LONE * np.abs(self.speed_m_s)
        )
        return finite_or_zero(np.sign(rise - fall)) * ~is_lone


def samples_of(
    moves: Increments,
    derived: Differences,
    period_s: Floats,
    read: ReadSpeed | None,
    trusted: Flags,
) -> Samples:
    """`trusted` says in which windows the speed signal is used."""
    size_m = np.abs(moves.move_m)
    next_m = np.where(after(moves.duration_s) > 0, after(size_m), size_m)
    is_smoothed = (derived.smoothing > 1)[:, None] & ~np.isnan(derived.speed_m_s)
    weight_m = np.where(
        is_smoothed, np.abs(derived.speed_m_s) * period_s, (size_m + next_m)[:, IN_MIDDLE] / 2
    )
    speed_m_s = derived.speed_m_s
    compared = np.where(
        moves.even, moves.move_m / np.where(moves.even, moves.duration_s, 1), np.nan
    )
    # The steps on both sides of the reading must be alike, and then one more.
    is_steady = _is_steady(compared, period_s) & _alike(compared, after(compared))[:, IN_MIDDLE]
    around_m_s = np.pad(speed_m_s, ((0, 0), (1, 1)), constant_values=np.nan)
    last_m_s, next_m_s = around_m_s[:, :-2], around_m_s[:, 2:]
    in_long_ramp = is_held = np.zeros(speed_m_s.shape, bool)
    earlier_m_s, later_m_s = last_m_s, next_m_s
    if read and trusted.any():
        used = trusted & ~np.isnan(read.m_s[:, IN_MIDDLE])
        # An unsigned speed takes the direction of the position.
        is_signed = (read.m_s < 0).any(axis=1, keepdims=True)
        way = np.where(is_signed | ~(moves.move_m + after(moves.move_m) < 0), 1.0, -1.0)
        signed_m_s = read.m_s * way
        speed_m_s = np.where(used, signed_m_s[:, IN_MIDDLE], speed_m_s)
        last_m_s = np.where(used, before(signed_m_s)[:, IN_MIDDLE], last_m_s)
        following_m_s = np.where(read.is_held, signed_m_s, after(signed_m_s))
        next_m_s = np.where(used, following_m_s[:, IN_MIDDLE], next_m_s)
        weight_m = np.where(used, np.abs(read.m_s * read.duration_s)[:, IN_MIDDLE], weight_m)
        is_held = used & (read.is_held & (read.duration_s > STEADY_FOR_S / 2))[:, IN_MIDDLE]
        is_steady = np.where(used, _is_steady(read.m_s, period_s) | is_held, is_steady)
        apart = np.clip(np.round(STEADY_FOR_S / period_s), 1, MARGIN).astype(np.intp)
        apart[read.is_held.any(axis=1)] = 1  # a rest may lie between two readings
        earlier_m_s, later_m_s = (
            np.where(
                apart > 1, np.take_along_axis(signed_m_s, COLUMNS[IN_MIDDLE] + way * apart, 1), near
            )
            for way, near in ((-1, last_m_s), (1, next_m_s))
        )
        in_long_ramp = used & _in_long_ramp(signed_m_s, read.is_held)
    is_ordinary = moves.even & (moves.duration_s < 1.5 * period_s)
    step_s = np.where(is_ordinary, moves.duration_s, np.nan)[:, IN_MIDDLE]
    return Samples(
        speed_m_s,
        finite_or_zero(weight_m),
        is_steady,
        last_m_s,
        next_m_s,
        step_s,
        in_long_ramp,
        is_held,
        earlier_m_s,
        later_m_s,
    )


def at_common_speed(speed_m_s: Floats) -> Flags:
    """Ramps spread their readings over all speeds, so a peak of the histogram is a steady speed."""
    own_m_s = speed_m_s[:, IN_MIDDLE]
    width_m_s = SPEED_NOISE_M_S + SPEED_NOISE_SHARE * np.abs(own_m_s)
    counts = np.empty((2, *own_m_s.shape))
    for row, all_m_s in enumerate(speed_m_s):
        moving_m_s = np.sort(all_m_s[np.abs(all_m_s) > SPEED_NOISE_M_S])
        reach_m_s = np.outer((1, 1 + PEAK_BREADTH), width_m_s[row])
        lower, upper = (np.searchsorted(moving_m_s, own_m_s[row] + s * reach_m_s) for s in (-1, 1))
        counts[:, row] = upper - lower
    by_chance = (counts[1] - counts[0]) / PEAK_BREADTH
    is_common: Flags = counts[0] >= 3 + by_chance + 2 * np.sqrt(by_chance)
    return is_common


def _in_long_ramp(speed_m_s: Floats, is_held: Flags) -> Flags:
    last_m_s = before(speed_m_s)
    way = np.sign(speed_m_s - last_m_s) * ~_alike(speed_m_s, last_m_s)
    goes_on = (way * after(way) > 0) & ~is_held
    between = goes_on & np.roll(goes_on, 1, axis=1) & np.roll(goes_on, -1, axis=1)
    in_ramp: Flags = between | np.roll(between, 1, axis=1) | np.roll(between, -1, axis=1)
    return in_ramp[:, IN_MIDDLE]


def _alike(one_m_s: Floats, other_m_s: Floats) -> Flags:
    return np.abs(one_m_s - other_m_s) <= SPEED_NOISE_M_S + SPEED_NOISE_SHARE * np.abs(one_m_s)


def _is_steady(speed_m_s: Floats, period_s: Floats) -> Flags:
    """One of three like speeds in a row. Two may be alike by chance.

    The first of them does not count if it lies just after a ramp, which a late thrust still shows.
    """
    apart = np.clip(np.round(STEADY_FOR_S / 2 / period_s), 1, MARGIN // 2).astype(np.intp)
    own = COLUMNS[IN_MIDDLE] + WIDTH * np.arange(len(speed_m_s))[:, None]
    beside = speed_m_s.take((own + _PLACES * apart).astype(np.intp, copy=False))
    earlier, last, following, later = _alike(speed_m_s[:, IN_MIDDLE], beside)
    is_steady: Flags = (
        (earlier & last)
        | (last & following)
        | (following & later & (period_s > 1.5 * STEADY_FOR_S))
    )
    return is_steady

"""How far the axis went in each step between two readings of its travel signal.

Entry i of a row is the step from reading i - 1 to reading i.
"""

from dataclasses import dataclass

import numpy as np

from twin.axis.signals.jumps import SMALLEST_JUMP_M, find_jumps
from twin.axis.signals.timing import LONGEST_STALL_S, Timing, is_polled
from twin.axis.signals.windows import after, before
from twin.axis.spec import LONGEST_STROKE_M, Sensing
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

ABRUPT_M_S2 = 20.0
WIDEST_DEADBAND = 0.03
"""A share of the top speed. A larger smallest change shows slow readings, and not a deadband."""


@dataclass(frozen=True)
class Increments:
    """The steps of each window."""

    move_m: Floats
    duration_s: Floats
    """Zero where it is not known."""
    even: Flags
    """An ordinary step, from which speed and acceleration may be derived."""
    jump: Flags
    lost_s: Floats


def unwrapped_m(move_m: Floats, modulo_m: float | None) -> Floats:
    """The shortest way round a counter that wraps.

    >>> unwrapped_m(np.array([0.1, -0.9, 0.7]), 1.0).round(6).tolist()
    [0.1, 0.1, -0.3]
    """
    return move_m - modulo_m * np.round(move_m / modulo_m) if modulo_m else move_m


def from_position(
    sensing: Sensing, position_m: Floats, speed_m_s: Floats | None, time: Timing
) -> Increments:
    """A silence is standstill, and the move after it took one usual period."""
    move_m = unwrapped_m(position_m - before(position_m), sensing.modulo_m)
    gap = time.lost_s > 0
    duration_s = np.where(time.silent & ~gap, time.period_s, time.elapsed_s)
    jump, lost_s = np.zeros(move_m.shape, bool), time.lost_s
    if time.silent.any() or (np.abs(move_m) > SMALLEST_JUMP_M).any():
        found = find_jumps(position_m, move_m, duration_s, time, sensing.top_speed_m_s)
        jump, lost_s = found.jump, np.where(gap, lost_s, found.hole_s)
        across_m = 0.0 if speed_m_s is None else finite_or_zero(speed_m_s) * duration_s * ~gap
        move_m = np.where(jump, across_m, move_m)
    untimed = time.rough | (lost_s > 0)
    even = ~(untimed | jump | np.isnan(move_m) | _freezes(move_m, speed_m_s, time.period_s))
    return Increments(move_m, np.where(untimed, 0.0, duration_s), even, jump, lost_s)


def _freezes(move_m: Floats, speed_m_s: Floats | None, period_s: Floats) -> Flags:
    """A value that freezes goes from whole steps to none. Most crashes leave a part of a step,
    and in the others the speed falls too."""
    last_m = before(move_m)
    stops: Flags = (move_m == 0) & (np.abs(last_m) > ABRUPT_M_S2 * period_s**2)
    if stops.any():
        earlier_m = before(move_m, 2)
        stops &= (after(move_m) == 0) & (last_m * earlier_m > 0.8 * earlier_m**2)
        if speed_m_s is not None:
            stops &= ~(np.abs(speed_m_s) < np.abs(before(speed_m_s, 2)) / 5)
    return stops


def from_speed(
    sensing: Sensing, speed_m_s: Floats, position_m: Floats | None, time: Timing
) -> Increments:
    """A speed holds until the next reading. A silence is steady motion, unless the source polls."""
    held_m_s = before(speed_m_s)
    jump = np.abs(held_m_s) > sensing.top_speed_m_s
    move_m = np.where(jump, 0.0, held_m_s) * np.where(time.rough, time.period_s, time.elapsed_s)
    stale = np.abs(move_m) > LONGEST_STROKE_M
    if (long_move := time.silent & (time.elapsed_s > LONGEST_STALL_S / 2) & (move_m != 0)).any():
        # A source that sends on change takes up its ramp where it left off.
        change = np.abs(speed_m_s - held_m_s)
        has_leapt = (change > 3 * after(np.where(time.silent, np.nan, change))) & (
            after(change) > 0
        )
        stale |= long_move & ~time.rough & (is_polled(speed_m_s) | has_leapt)
    lost_s = np.where(stale, time.elapsed_s, time.lost_s)
    if lost_s.any():
        across_m = np.zeros(move_m.shape)
        if position_m is not None:
            across_m = unwrapped_m(
                finite_or_zero(position_m - before(position_m)), sensing.modulo_m
            )
            across_m *= np.abs(across_m) <= LONGEST_STROKE_M
        move_m = np.where(lost_s > 0, across_m, move_m)
    untimed = time.rough | (lost_s > 0)
    # A silence at rest counts as one usual step, so that the ramps beside it are still seen.
    # If the speed does not rise from zero after it, the start of the move was missed.
    rests = (
        time.silent
        & (held_m_s == 0)
        & (np.abs(speed_m_s) < 1.5 * np.abs(after(speed_m_s) - speed_m_s))
    )
    even = ~(untimed | jump | (time.silent & ~rests) | np.isnan(move_m))
    duration_s = np.where(rests, time.period_s, time.elapsed_s)
    return Increments(move_m, np.where(untimed, 0.0, duration_s), even, jump, lost_s)


def without_deadband_rest(speed_m_s: Floats) -> Floats:
    """Behind a deadband, the last speed of a stop is held all through the rest. So a speed under
    the smallest change that the source sends is no motion."""
    change = np.abs(speed_m_s - before(speed_m_s))
    deadband_m_s = np.fmin.reduce(change, axis=1, keepdims=True)
    top_m_s = np.fmax.reduce(np.abs(speed_m_s), axis=1, keepdims=True)
    is_rest = np.abs(speed_m_s) < np.minimum(deadband_m_s, WIDEST_DEADBAND * top_m_s)
    return np.where(is_rest, 0.0, speed_m_s)


def from_odometer(sensing: Sensing, counter_m: Floats, time: Timing) -> Increments:
    """A counter misses nothing in an outage. Where it steps back or leaps, it was set."""
    move_m = counter_m - before(counter_m)
    jump = is_set(sensing, move_m, np.maximum(time.elapsed_s, time.period_s))
    untimed = time.rough | time.silent | (time.lost_s > 0)
    # A first count was partly run before we listened, or before the counter was set.
    untimed |= np.isnan(before(np.where(jump, np.nan, move_m)))
    return Increments(
        np.where(jump, 0.0, move_m),
        np.where(untimed, 0.0, time.elapsed_s),
        np.zeros(move_m.shape, bool),
        jump,
        time.lost_s * jump,
    )


def is_set(sensing: Sensing, rise_m: Floats, elapsed_s: Floats) -> Flags:
    """Whether a change of an odometer is no travel. It may count in whole metres or kilometres."""
    count_m = max(abs(sensing.calibrations["odometer"][0]), 1.0)
    return (rise_m < 0) | (rise_m > sensing.max_speed_m_s * elapsed_s + 1.001 * count_m)

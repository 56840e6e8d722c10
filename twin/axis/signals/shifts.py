"""How far each step took the axis along its rail, for the stroke.

Distance forgives an error in one step. The place of the axis does not: the error stays in it for
good. So each shift comes with its doubt, and `wear.reach` keeps doubts out of the stroke.
"""

import numpy as np

from twin.axis.signals.increments import Increments, from_position, unwrapped_m
from twin.axis.signals.jumps import SMALLEST_JUMP_M
from twin.axis.signals.timing import Timing, is_polled
from twin.axis.signals.windows import IN_MIDDLE, after, before
from twin.axis.spec import LONGEST_STROKE_M, SPEED_TOLERANCE, Sensing
from twin.mechanics.arrays import Floats, finite_or_zero

ANYWHERE_M = LONGEST_STROKE_M
"""The doubt of a step after which the axis may be at any place."""


def shifts_m(
    sensing: Sensing, values: Floats, other: Floats | None, moves: Increments, time: Timing
) -> tuple[Floats, Floats]:
    """The signed shift of each step, and how far it may be off.

    `values` are of the travel signal, and `other` of the other of position and speed.
    """
    if sensing.travel_from == "odometer":  # it does not say which way
        return np.zeros(values.shape), np.zeros(values.shape)
    if sensing.travel_from == "position":
        return _by_position(sensing, values, moves, time)
    shift_m, doubt_m = _by_speed(values, moves, time)
    if other is None:
        return shift_m, doubt_m
    is_read = ~np.isnan(other - before(other))
    read_m, read_doubt_m = _by_position(
        sensing, other, from_position(sensing, other, None, time), time
    )
    return np.where(is_read, read_m, shift_m), np.where(is_read, read_doubt_m, doubt_m)


def _by_position(
    sensing: Sensing, position_m: Floats, moves: Increments, time: Timing
) -> tuple[Floats, Floats]:
    """A jump may be a new zero, or travel that a stale value hid. And in an outage the axis may
    have been homed, or its counter may have wrapped. Neither step says where the axis went."""
    step_m = unwrapped_m(position_m - before(position_m), sensing.modulo_m)
    is_outage = (time.lost_s > 0) | (time.silent & (moves.lost_s > 0))
    is_blind = moves.jump | (is_outage & (np.abs(step_m) > SMALLEST_JUMP_M)) | np.isnan(step_m)
    if not is_blind[:, IN_MIDDLE].any():
        return step_m, np.zeros(step_m.shape)
    shift_m = np.where(is_blind, 0.0, step_m)
    doubt_m = (np.abs(step_m) + sensing.top_speed_m_s * time.elapsed_s) * is_blind
    # Where the axis runs straight through a jump, as at a wrap, its neighbours give the step.
    seen_m = np.where(is_outage | time.silent, 0.0, shift_m)
    last_m, next_m = before(seen_m), after(seen_m)
    runs_on = moves.jump & ~(is_outage | time.silent) & (last_m * next_m > 0)
    return (
        np.where(runs_on, (last_m + next_m) / 2, shift_m),
        np.where(runs_on, np.abs(last_m + next_m) / 2, np.fmin(doubt_m, ANYWHERE_M)),
    )


def _by_speed(speed_m_s: Floats, moves: Increments, time: Timing) -> tuple[Floats, Floats]:
    """The speed may have changed at any instant between two readings."""
    is_blind = moves.jump | (moves.lost_s > 0) | np.isnan(moves.move_m)
    if time.silent.any():  # a source that polls is not silent at rest either
        is_blind |= time.silent & is_polled(speed_m_s)
    is_blind |= before(moves.lost_s) > 0  # the first value after an outage may be a retained one
    shift_m = np.where(is_blind, 0.0, moves.move_m)
    unsure_m = finite_or_zero(np.abs(speed_m_s - before(speed_m_s))) * time.period_s
    doubt_m = (unsure_m + (SPEED_TOLERANCE - 1) * np.abs(shift_m)) * (shift_m != 0)
    return shift_m, np.where(is_blind, ANYWHERE_M, doubt_m)

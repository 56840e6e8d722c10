"""How well the readings show the moves and their ramps.

One window holds too few moves to say, so each measure is a sum that fades from window to window.
"""

from dataclasses import dataclass

import numpy as np

from twin.axis.signals.backlash import SHAKE_M
from twin.axis.signals.increments import Increments
from twin.axis.signals.jumps import is_staircase
from twin.axis.signals.samples import ReadSpeed
from twin.axis.signals.windows import IN_MIDDLE, before, fading_sums, last_before
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

KEPT = 0.9
"""The share of the sums that is kept at each window in which the axis moves."""
HIDDEN_SHARE = 0.03
"""If the position misses more of the travel than this, whole moves may lie between readings."""
SPEED_IS_BETTER_SHARE = 0.015
AGREEMENT = 1.25


@dataclass(frozen=True)
class MovesSeen:
    """What the position shows of the moves. Each array is a column, with a row for each window."""

    sums: Floats
    hides_moves: Flags
    speed_is_better: Flags
    """The speed signal gives the distance better than the position does."""
    speed_agrees: Flags


def moves_seen(carried: Floats, moves: Increments, read: ReadSpeed | None) -> MovesSeen:
    """`carried` is the last row of `sums` from the windows before.

    Where the axis turns between two readings, the way there and back is lost. For a sine, and for
    a ramp through zero, that is on average an eighth of the two steps next to it.
    """
    move_m = np.where(moves.duration_s > 0, moves.move_m, 0.0)
    last_m = before(move_m)
    if (staircase := is_staircase(move_m)).any():
        last_step_m = np.take_along_axis(move_m, last_before(move_m != 0), axis=1)
        last_m = np.where(staircase, last_step_m, last_m)
    turn_m = np.abs(move_m - last_m)
    lost_m = np.where((move_m * last_m < 0) & (turn_m > 2 * SHAKE_M), turn_m / 8, 0.0)
    by_speed_m = finite_or_zero(read.m_s * read.duration_s) if read else 0 * move_m
    terms_m = (move_m, lost_m, by_speed_m)
    added = np.column_stack([np.abs(each[:, IN_MIDDLE]).sum(axis=1) for each in terms_m])
    sums = fading_sums(carried, added, np.where(added[:, :1] > SHAKE_M, KEPT, 1.0))
    path_m, missed_m, other_m = sums.T[:, :, None]
    return MovesSeen(
        sums,
        hides_moves=missed_m > HIDDEN_SHARE * path_m,
        speed_is_better=(missed_m > SPEED_IS_BETTER_SHARE * path_m) & (other_m > 0.9 * path_m),
        speed_agrees=(other_m < AGREEMENT * path_m) & (path_m < AGREEMENT * other_m),
    )


def roughness_of(carried: Floats, squares: Floats) -> tuple[Floats, Floats]:
    """The sums, and for each window about 1 / n for ramps of n readings. See `differences`."""
    sums = fading_sums(carried, squares, np.full((len(squares), 1), KEPT))
    return sums, sums[:, 0] / (sums[:, 1] + 1e-9)

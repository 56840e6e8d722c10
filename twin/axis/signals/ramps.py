"""Ramps rebuilt from the speeds of the steps, for readings that are too few to show them.

At an acceleration A, a change of speed from v₁ to v₂ takes the distance |v₂² − v₁²| / 2A, however
it falls between the readings. Only the top speed of a short move is not seen, as each step gives a
mean. It is put between the fastest step and what the move's length and the drive allow.
"""

from dataclasses import dataclass

import numpy as np

from twin.axis.signals.increments import Increments
from twin.axis.signals.windows import after, before
from twin.mechanics.arrays import Floats

OVERSHOOT = 0.3
"""At the tip of a triangle, the top speed lies about this share of the fall on either side above
the mean of its step."""


@dataclass(frozen=True)
class Ramps:
    """The ramps next to each step, given to the faster of two steps."""

    distance_m: Floats
    speed_m_s: Floats
    """Their mean speed by distance, unsigned."""


def rebuilt_ramps(moves: Increments, accel_m_s2: float, max_speed_m_s: float) -> Ramps:
    """The ramps of each window, if the drive ramps at this acceleration."""
    timed = (moves.duration_s > 0) & ~moves.jump
    speed_m_s = np.where(timed, moves.move_m, np.nan) / np.where(timed, moves.duration_s, 1.0)
    way, size = np.sign(speed_m_s), np.abs(speed_m_s)
    # The neighbours' speeds within the same move; zero beyond its ends, and own where unknown.
    last, following = (
        np.maximum(np.where(np.isnan(other), size, other * way), 0.0)
        for other in (before(speed_m_s), after(speed_m_s))
    )
    earlier = np.fmax(before(speed_m_s, 2) * way, 0.0) * (last > 0)
    later = np.fmax(after(speed_m_s, 2) * way, 0.0) * (following > 0)
    fall = 2 * size - np.maximum(last + following, np.maximum(earlier + last, following + later))
    length_m = (earlier + last + size + following + later) * moves.duration_s
    is_short = (earlier + later == 0) & (last * following == 0)
    guess = np.where(is_short, np.inf, size + OVERSHOOT * np.maximum(fall, 0.0))
    possible = np.minimum(np.sqrt(length_m * accel_m_s2), max_speed_m_s)
    is_top = (size > last) & (size >= following)
    top = np.where(is_top, np.maximum(np.minimum(guess, possible), size), size)

    squares, cubes = np.zeros((2, *size.shape))
    for other in (last, following):
        slower = other < size if other is last else (other < size) | is_top
        squares += np.where(slower, top**2 - other**2, 0.0)
        cubes += np.where(slower, top**3 - other**3, 0.0)
    return Ramps(squares / (2 * accel_m_s2), 2 / 3 * cubes / np.where(squares > 0, squares, 1.0))

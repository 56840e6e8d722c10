"""Whether the thrust is smoothed or late. Such a thrust still brakes when the axis stands.

The leak is the squared thrust just after the stops, over the squared thrust in the ramps. It needs
no particular rate, as both sums are fair samples. Behind a first-order lag τ, with ramps of a time
t that is longer, it is about τ / 4t.

An axis that brakes gently, or never rests, leaks little. But a sound thrust goes as much with the
change of speed before its reading as with that after it. One that lags goes more with the first.
Where each ramp has a reading, that skew is about τ / t.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.inertial_thrust import InertialThrust
from twin.axis.loads.thrust import moving_mass_kg
from twin.axis.signals.differences import SPEED_NOISE_M_S
from twin.axis.signals.speed_bands import LEAST_RAMPS, Banded
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import MIDDLE, fading_sums, steps_since, window_of_steps, window_sums
from twin.axis.spec import Axis
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

LEAST_LEAK = 0.025
"""A sound thrust stays under half of this."""
LEAST_SKEW, MOST_FRICTION_M_S2 = 0.2, 1.5
"""Friction has a skew too. It is allowed for, up to this force for each kilogram of the table."""
AFTER_STOP_S = 0.3
"""A smoothed thrust has faded after this long."""
WAY_KNOWN_UP_TO_S = 0.2
"""Between slower readings, the last move need not be the last one that was seen."""
FLOOR = (0.15, 0.4)
"""Friction can hold a thrust at rest, so less than that is no leak. It is taken as between these
shares of the thrust in ramps."""


class LeakSums(Struct, frozen=True):
    """Sums that fade with those of the speed's bands, and the leak that they last gave."""

    sums: Floats = field(default_factory=lambda: np.zeros(9))
    way: float = 0.0
    stood: int = 0
    """The direction of the last move, and the count of readings since."""
    leak: float = 0.0


@dataclass(frozen=True)
class Leak:
    """What the stops have shown."""

    share: Floats
    """The leak up to the end of each window. Zero for a sound thrust."""
    may_lag: Flags
    """There is a hint of a lag, or the axis never rests, so that a lag looks like friction."""
    way: Floats
    """For each step, the direction of the last move."""
    braking_n: Floats
    """For each step at rest, the thrust that still brakes that move. Zero elsewhere."""


def thrust_leak(
    axis: Axis,
    was: LeakSums,
    moved: Travelled,
    thrust: InertialThrust,
    banded: Banded,
    sign: Floats,
) -> tuple[LeakSums, Leak]:
    """`sign` is for each window: -1 where the signal points against the position."""
    speed_m_s, period_s = moved.sampled_m_s, moved.findings.period_s
    stood = steps_since(np.abs(speed_m_s) > SPEED_NOISE_M_S / 2, was.stood)
    last = (np.arange(1, len(stood) + 1) - stood).clip(0)
    way = np.append(was.way, np.sign(speed_m_s))[last]
    window = window_of_steps(len(way))
    along_n = thrust.beyond_rest_n * way * sign[window]
    floor_n = np.clip(np.abs(thrust.friction_n), *np.outer(FLOOR, thrust.usual_n))
    is_slow = period_s > WAY_KNOWN_UP_TO_S
    is_after_stop = thrust.is_resting & (is_slow | ((stood - 1) * period_s < AFTER_STOP_S))
    brakes = is_after_stop & (along_n < -floor_n)
    pushes = is_after_stop & (along_n > floor_n + np.abs(thrust.friction_n) / 2)
    leaked = np.where(brakes | pushes, along_n**2 * period_s, 0.0)
    in_ramps = finite_or_zero(thrust.force_n) ** 2 * banded.is_counted * period_s
    terms = [in_ramps, leaked * brakes, leaked * pushes, leaked**2, leaked > 0, thrust.is_resting]
    terms += _skew_terms(axis, moved, thrust, sign[window])
    sums = fading_sums(was.sums, window_sums(terms), banded.kept)

    energy, braking, pushing, squares, leaking, resting, skewed, skewed_squares, matched = sums.T
    if axis.drive.process_at_m is None:  # a process force pushes, and a table that rings does both
        braking = braking + np.where(is_slow[::MIDDLE], pushing, -pushing)
    share = (braking - np.sqrt(squares)) / np.where(energy > 0, energy, np.inf)
    # Where it lasts through most of each rest, the next move hides the remainder.
    share /= (1 - leaking / (resting + 1)).clip(0.25)
    skew = (skewed - 2 * np.sqrt(skewed_squares)) / np.where(matched > 0, matched, np.inf)
    is_skewed = (skew > LEAST_SKEW) & banded.sums.shows_mean_accel & ~is_slow[::MIDDLE]
    share = np.maximum(share, (skew - LEAST_SKEW / 2) / 4 * is_skewed)
    share = share.clip(max=1.0) * (share > LEAST_LEAK) * (banded.sums.ramps >= LEAST_RAMPS / 3)
    may_lag = (
        (share > 0) | (resting == 0) | ((skewed > LEAST_SKEW / 3 * matched) & ~is_slow[::MIDDLE])
    )
    now = LeakSums(sums[-1].copy(), float(way[-1]), int(stood[-1]), float(share[-1]))
    # Where the direction is not known, all that stands out must have been braking.
    left_n = np.where(
        is_slow, -np.abs(along_n) * (leaked > 0) / (1 - FLOOR[1]), along_n.clip(max=0)
    )
    is_left = is_after_stop & (~is_slow | (share[window] > 0))
    return now, Leak(share, may_lag, way, np.where(is_left, left_n * way * sign[window], 0.0))


def _skew_terms(axis: Axis, moved: Travelled, thrust: InertialThrust, sign: Floats) -> list[Floats]:
    samples, is_read = moved.samples, moved.has_read_speed & ~np.isnan(thrust.force_n)
    before_m_s = samples.speed_m_s - samples.earlier_m_s
    after_m_s = samples.later_m_s - samples.speed_m_s
    most_n = axis.drive.friction_n or MOST_FRICTION_M_S2 * moving_mass_kg(axis, moved.motion)
    friction_n = np.minimum(np.abs(thrust.friction_n), most_n) * np.sign(samples.speed_m_s)
    force_n = (thrust.beyond_rest_n * sign - friction_n) * is_read
    skewed, matched = (finite_or_zero(force_n * (before_m_s + way * after_m_s)) for way in (-1, 1))
    return [skewed, skewed**2, matched]

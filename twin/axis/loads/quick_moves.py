"""The thrust in quick moves, without the inertia that shows in the wrong reading.

Every thrust lags a little. So just after a ramp it still holds the inertia of table and rotor,
which looks like a cutting force, and the mean in each band of speed is off too. The screw's wear
grows with the cube of such errors. But over a whole move and its stop they cancel. So in and just
after a quick ramp, the thrust is taken as the mean of all such readings, plus its inertial part.
"""

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.inertial_thrust import READINGS_REMEMBERED, InertialThrust
from twin.axis.loads.thrust_leak import AFTER_STOP_S, WAY_KNOWN_UP_TO_S, Leak
from twin.axis.signals.speed_bands import Banded
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import fading_sums, steps_since, window_of_steps, window_sums
from twin.mechanics.arrays import Flags, Floats

QUICK = 0.25
"""A share of the usual top speed. Slower ramps are too short to leave much behind."""
VISCOUS_SHARE = 0.25
"""Friction at top speed is up to this much above its mean in a move."""
PRIOR_RAMPS = 4.0
"""Among so few, a move that is not yet complete upsets the mean."""


class QuickMoves(Struct, frozen=True):
    """Fading sums of the readings in and just after quick ramps."""

    sums: Floats = field(default_factory=lambda: np.zeros(4))
    """Their counts and then their thrusts, each backwards and forwards."""
    settled: int = 0
    """The count of readings since the last ramp."""
    age: int = 0
    """And since the last new thrust."""
    old_m: Floats = field(default_factory=lambda: np.zeros(2))
    """The distance that was run on a held thrust or speed, and all the distance."""

    @property
    def is_often_old(self) -> bool:
        return bool(self.old_m[0] > 0.1 * self.old_m[1])


def misplaced_n(
    was: QuickMoves,
    moved: Travelled,
    thrust: InertialThrust,
    banded: Banded,
    leak: Leak,
    signed_kg: Floats,
) -> tuple[QuickMoves, Floats, Flags]:
    """For each step, what is to be taken off its thrust, and whether that is outdated by a ramp.

    `signed_kg` is the drive's inertia in each window, with the sign of the signal.
    """
    speed_m_s, window = moved.sampled_m_s, window_of_steps(len(thrust.force_n))
    has_leapt = (
        np.abs(speed_m_s - moved.samples.last_m_s) > QUICK * np.abs(speed_m_s)
    ) & ~moved.is_resolved
    settled = steps_since(banded.is_counted | has_leapt, was.settled)
    is_unsettled = (settled * moved.findings.period_s < AFTER_STOP_S) & ~np.isnan(thrust.force_n)
    is_quick = np.abs(speed_m_s) > QUICK * banded.sums.top_m_s[window]
    # The slow ends of a ramp belong to the sum too, or speeding up and braking would not cancel.
    # Slow readings cannot tell them from a cut.
    is_ramp = banded.is_counted & (moved.findings.period_s <= WAY_KNOWN_UP_TO_S)
    is_summed = is_unsettled & (is_quick | is_ramp)
    ways = [leak.way < 0, leak.way > 0]
    known_n = signed_kg[window] * thrust.resolved_m_s2  # taking it off steadies the mean
    summed_n = np.where(is_summed, thrust.beyond_rest_n - known_n, leak.braking_n)
    added = window_sums([*(is_summed & way for way in ways), *(summed_n * way for way in ways)])
    sums = fading_sums(was.sums, added, np.tile(1 / (1 + added[:, :2] / READINGS_REMEMBERED), 2))
    ramps = banded.sums.ramps[:, None]
    means_n = sums[:, 2:] / np.maximum(sums[:, :2], 1) * ramps / (ramps + PRIOR_RAMPS)
    mean_n = means_n[window, (speed_m_s > 0).astype(int)]
    # At speed, a lag can only add to the thrust along the travel. So can viscous friction.
    along = np.sign(speed_m_s * signed_kg[window])
    viscous_n = VISCOUS_SHARE * np.abs(mean_n) * (leak.share[window] == 0)
    excess_n = (thrust.beyond_rest_n - thrust.force_n - mean_n) * along - viscous_n
    off_n = np.where(is_unsettled & is_quick & (excess_n > 0), excess_n * along, 0.0)
    age, path_m = steps_since(~thrust.is_stale, was.age), moved.motion.path_m
    is_outdated = thrust.is_stale & ((settled - age) * moved.findings.period_s < AFTER_STOP_S)
    added = window_sums([path_m * (thrust.is_stale | moved.samples.is_held), path_m])
    old_m = fading_sums(was.old_m, added, banded.kept)
    return (
        QuickMoves(sums[-1].copy(), int(settled[-1]), int(age[-1]), old_m[-1].copy()),
        off_n,
        is_outdated,
    )

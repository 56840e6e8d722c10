"""How hard the axis accelerates, from the best evidence at hand, and how sure that is.

| Evidence | When | Gives |
|---|---|---|
| An acceleration signal | Always | Fair samples |
| Differences | They resolve the ramps | The truth. No cut or wrong scale can mislead them. |
| The thrust | It is sound, and the masses are known | Fair samples, if the speed is read with it |
| Differences | A ramp has a few readings | A little too little |
| The drive's limits | `max_accel_m_s2` is given | Ramps rebuilt, on the safe side |
| None | | What the differences show, which is the least that happened |

Each step becomes one or more rows with an acceleration and three distances: the best guess, and
those that give the least and the most wear. The best is counted; all three go into the duty.
"""

from dataclasses import dataclass, replace
from typing import Literal, get_args

import numpy as np

from twin.axis.loads.bounds import Estimate, Rows, widened, with_bounds
from twin.axis.loads.planned import as_planned
from twin.axis.loads.thrust import (
    BY_CONFIG,
    FROM_THRUST,
    INERTIAL_THRUST,
    LEAST_BY_ROTOR,
    NOT_BY_CONFIG,
)
from twin.axis.loads.thrust_gain import LEAK_LOSS, Gain
from twin.axis.signals.motion import Motion
from twin.axis.signals.speed_bands import BandSums
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import MIDDLE, window_of_steps
from twin.axis.spec import Axis
from twin.mechanics.arrays import Flags, Floats, Indexes

Evidence = Literal["acceleration", "thrust", "speed", "position", "limits", "none"]
EVIDENCE: tuple[Evidence, ...] = get_args(Evidence)
ACCELERATION, THRUST, SPEED, POSITION, LIMITS, NONE = range(len(EVIDENCE))

THRUST_RANGE = (0.92, 1.06)
"""What friction that varies, and the screw's losses, make of the wear from a sound thrust."""
IN_STEP_LEAST = 0.3
"""The few instants that a poll in step with the cycle meets may be the worst ones."""
LAG_LOSS, LAG_GAIN = 3.5, 0.6
"""A speed with a lag τ, in ramps that seem to take t, hides an acceleration of up to 1 + the first
times τ / t. With a sound thrust it moves distance into the braking, by the second."""
LONG_LAG_S = 0.05
"""This lag is as long as a quick ramp."""
LEAST_RESOLVED_SHARE = 0.2
"""Below this share, the position says too little of the speed at which a thrust was read."""


@dataclass
class _Margins:
    """For each step, the least and the most of its distance, and of its acceleration as factors."""

    least_m: Floats
    most_m: Floats
    least: Floats
    most: Floats
    unbounded: Flags

    def allow_for(
        self, axis: Axis, moved: Travelled, thrust: Gain, used: Flags, lag: Floats
    ) -> None:
        """Widen them by what is not sure about the thrust. It gives the `used` steps' inertia."""
        if axis.drive.process_at_m is not None:
            self.unbounded |= thrust.is_stale
            # The inertia that a late thrust shows outside the ramps is taken for a process force.
            self.least_m /= 1 + LEAK_LOSS * thrust.leak
        share = np.where(moved.has_read_speed, 1.0, np.minimum(thrust.resolved_share, 1.0))
        self.unbounded |= used & ((share < LEAST_RESOLVED_SHARE) | np.isinf(thrust.most))
        self.least_m[used] *= THRUST_RANGE[0]
        self.most_m[used] *= THRUST_RANGE[1] / np.maximum(share[used], 0.1) ** 0.6
        self.least[used] = (thrust.least / (1 + LAG_GAIN * lag))[used]
        self.most[used] *= np.where(np.isinf(thrust.most), 1.0, thrust.most)[used]


def estimate_inertia(
    axis: Axis, moved: Travelled, motion: Motion, bands: BandSums | None, thrust: Gain | None
) -> Estimate:
    """`motion` is that of `moved`, with its thrust checked."""
    evidence = _evidence(axis, moved, motion, thrust)
    # With a load signal, the acceleration does not matter, and each reading is a sample as well.
    sampled = (evidence <= THRUST) | ("load" in motion.inputs)
    unresolved = sampled & ~moved.is_resolved
    if unresolved.any():
        motion = _as_samples(
            moved, motion, unresolved & (moved.has_read_speed | (evidence <= THRUST))
        )
    lag = np.zeros(len(motion))
    rests_on_speed = ((evidence == THRUST) | (evidence == SPEED)) & moved.has_read_speed
    if bands and rests_on_speed.any():
        lag = bands.lag_share[window_of_steps(len(motion))] * rests_on_speed
    motion = _with_evidence(axis, moved, motion, evidence, thrust, lag > 0)

    path_m, hidden = motion.path_m, moved.findings.hides_moves
    unbounded = np.where(sampled, hidden & ~moved.has_read_speed, hidden | ~moved.is_derived)
    if axis.sensing.max_accel_m_s2:
        unbounded &= sampled
    ones = np.ones(len(motion))
    margins = _Margins(path_m.copy(), path_m.copy(), ones, 1 + LAG_LOSS * lag, unbounded)
    if bands and (unresolved | rests_on_speed).any():
        window = window_of_steps(len(motion))
        in_step = unresolved & bands.is_in_step[window]
        # Whole moves between the readings seem slow, and so hide how much the lag matters.
        is_blurred = (
            (lag > 0) & (bands.lag_s > LONG_LAG_S)[window] & ~bands.shows_mean_accel[window]
        )
        margins.unbounded |= in_step | is_blurred
        margins.least_m[in_step] *= IN_STEP_LEAST
    if thrust:
        margins.allow_for(axis, moved, thrust, evidence == THRUST, lag)
    steps = np.arange(len(motion))
    base = Rows(steps, motion.accel_m_s2, motion.speed_m_s, path_m, margins.least_m, margins.most_m)
    parts = [base]
    if (doubtful := ~sampled & ~moved.is_resolved & (path_m > 0)).any():
        parts = with_bounds(
            axis.sensing,
            moved,
            base,
            doubtful & (evidence < LIMITS),
            doubtful & (evidence >= LIMITS),
        )
    if axis.duty and axis.sensing.travel_from == "odometer":
        parts = as_planned(axis.duty, parts, path_m)
    if (margins.least != margins.most).any():
        parts = widened(parts, margins.least, margins.most)
    return Estimate.of(motion, parts, path_m * margins.unbounded, path_m * unresolved, evidence)


def _evidence(axis: Axis, moved: Travelled, motion: Motion, thrust: Gain | None) -> Indexes:
    derived = POSITION if axis.sensing.travel_from == "position" else SPEED
    evidence = np.full(len(motion), LIMITS if axis.sensing.max_accel_m_s2 else NONE)
    if axis.sensing.travel_from == "odometer":
        return np.full(len(motion), NONE)
    evidence[moved.shows_ramps] = derived
    if thrust:
        evidence[~np.isnan(thrust.accel_m_s2) & ~moved.is_resolved] = THRUST
    if "acceleration" in motion.inputs:
        evidence[~np.isnan(motion.inputs["acceleration"])] = ACCELERATION
    return evidence


def _as_samples(moved: Travelled, motion: Motion, chosen: Flags) -> Motion:
    """Share each window's distance out by what its readings stand for. The total stays."""
    samples = moved.samples
    chosen = chosen & ~np.isnan(samples.speed_m_s) & ~np.isnan(motion.speed_m_s)
    window = window_of_steps(len(motion))
    weight_m = samples.weight_m * chosen
    whole_m, whole_s, weights_m, weights_s = (
        np.bincount(window, each)[window]
        for each in (motion.path_m * chosen, motion.running_s * chosen, weight_m, weight_m > 0)
    )
    chosen &= weights_m > 0
    path_m = np.where(chosen, weight_m * whole_m / np.where(chosen, weights_m, 1), motion.path_m)
    shared_s = (weight_m > 0) * whole_s / np.maximum(weights_s, 1)
    way = np.where(np.abs(samples.speed_m_s) > 1e-9, samples.speed_m_s, motion.travel_m)
    size_m = np.where(motion.travel_m == 0, path_m, motion.travel_m)
    return Motion(
        motion.time_s,
        np.where(chosen, np.copysign(size_m, way), motion.travel_m),
        path_m,
        np.where(chosen, shared_s, motion.running_s),
        np.where(chosen, samples.speed_m_s, motion.speed_m_s),
        motion.accel_m_s2,
        motion.inputs,
    )


def _with_evidence(
    axis: Axis,
    moved: Travelled,
    motion: Motion,
    evidence: Indexes,
    thrust: Gain | None,
    lags: Flags,
) -> Motion:
    """A drive does not report a crash, so differences far beyond what it reports are kept."""
    if thrust is None and "acceleration" not in motion.inputs:
        return motion
    reported = motion.inputs.get("acceleration", np.full(len(motion), np.nan))
    if thrust:
        reported = np.where(evidence == THRUST, thrust.accel_m_s2, reported)
    starts = np.arange(0, len(motion), MIDDLE)
    highest_m_s2 = np.repeat(np.fmax.reduceat(np.abs(reported), starts), MIDDLE)[: len(motion)]
    is_crash = np.abs(motion.accel_m_s2) > 2 * highest_m_s2 + 5
    if is_crash.any():  # a speed that goes on as before says that the position is at fault
        samples = moved.samples
        change_m_s = np.abs(samples.next_m_s - samples.last_m_s)
        goes_on = change_m_s < np.abs(motion.accel_m_s2) * moved.findings.period_s / 3
        is_crash &= ~(goes_on & moved.compares_speed)
    is_reported, added = (evidence <= THRUST) & ~is_crash, {}
    if thrust:
        by_thrust = is_reported & (evidence == THRUST)
        added = {
            "thrust": thrust.reading,
            INERTIAL_THRUST: thrust.inertial_n,
            FROM_THRUST: np.where(
                thrust.follows_config & ~lags, by_thrust * BY_CONFIG, NOT_BY_CONFIG
            ),
        }
        if not axis.drive.knows_rotor:
            added[LEAST_BY_ROTOR] = np.where(
                by_thrust & (reported != 0), thrust.least_by_rotor, np.nan
            )
    accel_m_s2 = np.where(is_reported, reported, motion.accel_m_s2)
    return replace(motion, accel_m_s2=accel_m_s2, inputs={**motion.inputs, **added})

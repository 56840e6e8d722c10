"""The part of the thrust that accelerates the axis, at any rate of reading.

Over whole moves an axis speeds up through each speed as much as it slows down through it. So the
mean thrust at one signed speed holds no inertia: it is friction, gravity and any steady process
force. That mean is learned for bands of speed, and what a reading has beyond it is inertial.
At a steady speed there is no inertia, so there the rest is a cutting force or noise.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.thrust import USUAL_ROTOR, moving_mass_kg, standing_n
from twin.axis.signals.differences import SPEED_NOISE_M_S
from twin.axis.signals.motion import Motion
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import band_sums, fading_sums, window_of_steps, window_sums
from twin.axis.spec import HARDEST_ACCEL_M_S2, Axis
from twin.mechanics.arrays import Flags, Floats

_RISING_M_S = 1.19 * 2.0 ** np.arange(-7, 3)
BAND_EDGES_M_S = np.concatenate([-_RISING_M_S[::-1], [0.0], _RISING_M_S])
"""A factor of two apart, and clear of the round speeds that machines run at."""
BANDS = len(BAND_EDGES_M_S) + 1
READINGS_REMEMBERED = 3000.0
"""The readings for each band. Fewer make the mean noisy; more follow a warm-up too slowly."""
PRIOR_READINGS = 50.0
"""Until a band has this many, its ramps do not cancel, and it leans on its direction's mean."""
KEPT = 0.95
BRAKED = 0.2
"""If the drive holds less than this share of the weight at rest, a brake holds it."""
LEAST_FRESH = 0.3
"""In ramps, the share of readings with a new thrust. With less, it is read more slowly."""


class SteadyThrust(Struct, frozen=True):
    """Fading sums."""

    by_speed: Floats = field(default_factory=lambda: np.zeros(2 * BANDS))
    """For each band the count of readings; then for each their sum."""
    in_ramps: Floats = field(default_factory=lambda: np.zeros(4))
    """The squared force from thrust and from differences; the readings, and those with news."""
    last_n: float = 0.0
    last_travel: float = 0.0
    last_m_s2: float = 0.0
    at_rest: Floats = field(default_factory=lambda: np.zeros(2))
    """The count of readings at rest, and their sum."""


@dataclass(frozen=True)
class InertialThrust:
    """The inertial part of each step's thrust."""

    force_n: Floats
    """NaN where the thrust does not tell."""
    resolved_share: Floats
    """The share of its mean square that the differences show, with the config's inertia."""
    usual_n: Floats
    """The root of its mean square in ramps."""
    friction_n: Floats
    """The mean thrust along the travel."""
    beyond_rest_n: Floats
    """The thrust beyond its mean at rest."""
    resolved_m_s2: Floats
    """The acceleration at the instant of the reading, if the differences resolve it. Else zero."""
    is_resting: Flags
    is_stale: Flags
    """The thrust is read more slowly than the travel, and this step has an old one."""


def is_steady(axis: Axis, moved: Travelled) -> Flags:
    """The steps that are in no ramp. Where the differences resolve the ramps, they say so too."""
    steady = moved.samples.is_steady
    if axis.drive.process_at_m is not None:  # a feed may have only a reading or two
        steady = steady | moved.is_at_common_speed
    return steady & ~(moved.is_resolved & (np.abs(moved.motion.accel_m_s2) > 0.05))


def inertial_thrust(
    axis: Axis, was: SteadyThrust, moved: Travelled, motion: Motion, is_sound: Flags, steady: Flags
) -> tuple[SteadyThrust, InertialThrust]:
    """`motion` is that of `moved`, with its thrust checked."""
    window, drive = window_of_steps(len(motion)), axis.drive
    mass_kg = moving_mass_kg(axis, motion) + drive.rotor_kg
    reading_n = motion.inputs["thrust"] * drive.newtons_per_unit
    free_n, speed_m_s = reading_n - standing_n(axis, motion), moved.sampled_m_s
    known = is_sound & ~np.isnan(free_n + speed_m_s)
    moving = known & (np.abs(speed_m_s) > SPEED_NOISE_M_S / 10)

    # Resolved inertia averages out as well, and taking it off steadies the mean.
    accel_m_s2 = motion.accel_m_s2
    if axis.sensing.travel_from == "speed":  # its differences lie half a step after the reading
        accel_m_s2 = (accel_m_s2 + np.append(was.last_m_s2, accel_m_s2[:-1])) / 2
    derived_n = mass_kg * accel_m_s2
    cell = window * BANDS + np.searchsorted(BAND_EDGES_M_S, speed_m_s)
    steady_n = np.where(moving, free_n - derived_n * moved.is_resolved, 0.0)
    count = int(window[-1]) + 1
    counts, sums_n = (band_sums(cell, each, count, BANDS) for each in (moving, steady_n))
    kept = np.tile(1 / (1 + counts / READINGS_REMEMBERED), 2)
    by_speed = fading_sums(was.by_speed, np.hstack([counts, sums_n]), kept)
    resting = known & (np.abs(speed_m_s) <= SPEED_NOISE_M_S / 2)
    resting &= np.abs(reading_n) >= BRAKED * np.abs(reading_n - free_n)
    added = window_sums([resting, np.where(resting, free_n, 0.0)])
    at_rest = fading_sums(was.at_rest, added, 1 / (1 + added[:, :1] / READINGS_REMEMBERED))
    has_rests = _has_rests(at_rest[:, 0], by_speed[:, :BANDS])
    rest_n = at_rest[:, 1] / np.maximum(at_rest[:, 0], 1) * has_rests
    means_n, friction_n = _means_n(by_speed, rest_n, has_process=drive.process_at_m is not None)

    in_ramp = moving & ~steady
    force_n = np.where(in_ramp, free_n - means_n.reshape(-1)[cell], 0.0)
    heaviest_kg = mass_kg * (1 if drive.knows_rotor else 1 + USUAL_ROTOR)
    force_n[np.abs(force_n) > 2 * HARDEST_ACCEL_M_S2 * heaviest_kg] = 0.0  # a blow, not a ramp

    is_news = np.diff(reading_n, prepend=was.last_n) != 0
    travel = motion.inputs[axis.sensing.travel_from]
    is_fresh = in_ramp & (np.diff(travel, prepend=was.last_travel) != 0)
    added = window_sums(
        [force_n**2, np.where(moving, derived_n, 0.0) ** 2, is_fresh, is_fresh & is_news]
    )
    in_ramps = fading_sums(was.in_ramps, added, np.where(added[:, 2:3] > 0, KEPT, 1.0))
    own, derived, readings, news = in_ramps[window].T
    is_slow = news < LEAST_FRESH * readings
    found = InertialThrust(
        force_n=np.where(known & ~is_slow, force_n, np.nan),
        resolved_share=(derived + 1e-9) / (own + 1e-9),
        usual_n=np.sqrt(own / np.maximum(readings, 1)),
        friction_n=friction_n[window],
        beyond_rest_n=free_n - rest_n[window],
        resolved_m_s2=accel_m_s2 * moved.is_resolved,
        is_resting=resting & has_rests[window],
        is_stale=is_slow & ~is_news,
    )
    last_n, last_travel, last_m_s2 = (float(e[-1]) for e in (reading_n, travel, motion.accel_m_s2))
    now = SteadyThrust(
        by_speed[-1].copy(), in_ramps[-1].copy(), last_n, last_travel, last_m_s2, at_rest[-1].copy()
    )
    return now, found


def _has_rests(resting: Floats, counts: Floats) -> Flags:
    """An axis that only turns round passes through zero too, but is longer in the lowest bands."""
    lowest = counts[:, BANDS // 2 - 1 : BANDS // 2 + 1].sum(axis=1)
    moving = counts.sum(axis=1)
    has_rests: Flags = resting > 3 + np.minimum(lowest + 0.02 * moving, 0.1 * moving)
    return has_rests


def _means_n(by_speed: Floats, rest_n: Floats, *, has_process: bool) -> tuple[Floats, Floats]:
    """For each window, the mean thrust in each band, and the friction."""
    counts, sums_n = by_speed.reshape(len(by_speed), 2, 2, BANDS // 2).swapaxes(0, 1)
    sums_n = sums_n - counts * rest_n[:, None, None]
    way_counts, way_sums_n = (each.sum(axis=2, keepdims=True) for each in (counts, sums_n))
    # A process force acts at the speed of the feed alone, so the other bands must not lean on it.
    prior_n = way_sums_n / (way_counts + PRIOR_READINGS) * (not has_process)
    means_n = rest_n[:, None, None] + (sums_n + PRIOR_READINGS * prior_n) / (
        counts + PRIOR_READINGS
    )
    backward_n, forward_n = (way_sums_n / np.maximum(way_counts, 1))[:, :, 0].T
    return means_n, (forward_n - backward_n) / np.maximum((way_counts > 0).sum(axis=(1, 2)), 1)

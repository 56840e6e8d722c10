"""From the inertial part of the thrust to the acceleration, and how sure that is.

| If | The acceleration rests on |
|---|---|
| The thrust lags or is out of step, and each ramp has a reading | The speed alone |
| The config has a rotor, and the signals do not contradict it | The config's inertia |
| The signals give the inertia | That inertia |
| They give only a limit | The config's inertia within that limit, with a guess for no rotor |

The first that applies is taken.
"""

from dataclasses import dataclass

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.drive_inertia import DriveInertia, InertiaSums, drive_inertia
from twin.axis.loads.inertial_thrust import InertialThrust
from twin.axis.loads.quick_moves import QuickMoves, misplaced_n
from twin.axis.loads.thrust import HEAVIEST_ROTOR, USUAL_ROTOR, moving_mass_kg
from twin.axis.loads.thrust_leak import Leak, LeakSums, thrust_leak
from twin.axis.signals.motion import Motion
from twin.axis.signals.speed_bands import Banded, BandSums
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import MIDDLE, window_of_steps
from twin.axis.spec import Axis
from twin.mechanics.arrays import Flags, Floats

AGREEMENT = 1.06
"""Friction that varies and the screw's losses move the signals' inertia by up to this factor."""
PLAINLY_OFF = 1.15
"""Less is not worth a warning: masses that are estimated are often off by a tenth."""
LEAK_LOSS = 4.5
"""A thrust behind a first-order lag is too low by up to 1 + this times the leak."""
SLIGHT_LEAK = 0.18
"""Below this leak, the thrust is still better than a speed with one reading in each ramp."""
MOST_LEAK = 0.3
"""Above this leak, the lag is as long as a ramp, so speeding up partly cancels braking."""
BY_SPEED_RANGE = (0.88, 1.16)
"""The readings round a ramp's shape off, and one at top speed may seem to lie in a ramp."""
LEAST_EXPLAINED = 0.6
"""A share of the least acceleration, which differences show. Far less from the thrust means
that its scale, or the mass, is wrong."""
ALIASED_FROM_S, ALIASED_KG = 0.2, 4.0
"""A poll this slow can be as long as a machine's cycle. That looks like one slow move, of many
times the inertia."""


class Learned(Struct, frozen=True):
    """What the thrust has shown of the drive so far."""

    inertia: InertiaSums = field(default_factory=InertiaSums)
    leak: LeakSums = field(default_factory=LeakSums)
    quick: QuickMoves = field(default_factory=QuickMoves)
    contradiction_kg: tuple[float, float] | None = None
    """The inertia of table and rotor by the signals and by the config, if they plainly differ."""
    is_in_doubt: bool = False
    """Inertia may be passing for friction or for a cutting force."""


@dataclass(frozen=True)
class Gain:
    """How each step's thrust gives an acceleration."""

    accel_m_s2: Floats
    """NaN where the thrust does not tell."""
    follows_config: Flags
    least: Floats
    most: Floats
    """Factors on the acceleration. `most` is infinite at an open end."""
    least_by_rotor: Floats
    """Where the rotor is only guessed: the factor for the heaviest one that fits. Else NaN."""
    resolved_share: Floats
    """The share of its mean square that the differences show: 1 if they resolve the ramps."""
    reading: Floats
    inertial_n: Floats
    """The signal and its inertial part, with the right sign. NaN where that part is not known."""
    leak: Floats
    is_stale: Flags


@dataclass(frozen=True)
class _Choice:
    """The row of the table above that each window takes, and what follows from it."""

    by_speed: Flags
    by_config: Flags
    is_learned: Flags
    kg: Floats
    config_kg: Floats
    least: Floats
    most: Floats
    least_by_rotor: Floats
    contradiction_kg: tuple[float, float] | None


def thrust_gain(
    axis: Axis,
    was: Learned,
    moved: Travelled,
    motion: Motion,
    thrust: InertialThrust,
    banded: Banded,
) -> tuple[Learned, Gain]:
    """`motion` is that of `moved`, with its thrust checked."""
    fixed_kg = sum(mass.mass_kg or 0.0 for mass in axis.masses)
    weighed_kg = moving_mass_kg(axis, motion) - fixed_kg
    inertia_sums, found = drive_inertia(was.inertia, moved, thrust, banded, weighed_kg)
    signs = np.where(found.is_reversed, -1.0, 1.0)
    leak_sums, leak = thrust_leak(axis, was.leak, moved, thrust, banded, signs)
    table_kg = np.fmax(fixed_kg + found.weighed_kg, 1e-3)
    chosen = _choice(axis, moved, banded.sums, found, table_kg, leak)
    true_kg = np.where(
        chosen.is_learned & (leak.share == 0), found.kg, np.maximum(chosen.kg, chosen.config_kg)
    )
    quick, off_n, is_outdated = misplaced_n(was.quick, moved, thrust, banded, leak, signs * true_kg)

    window = window_of_steps(len(motion))
    sign, heavier = signs[window], (chosen.kg / chosen.config_kg)[window]
    payload_kg = (weighed_kg - found.weighed_kg[window]) * np.minimum(heavier, 1.0)
    accel_m_s2 = sign * thrust.force_n / np.fmax(chosen.kg[window] + payload_kg, 1e-3)
    resolved_share = thrust.resolved_share * heavier**2
    tells = (chosen.by_speed | chosen.is_learned)[window] | (resolved_share < LEAST_EXPLAINED**-2)
    tells &= ~np.isnan(accel_m_s2)
    if chosen.by_speed.any():
        accel_m_s2 = np.where(chosen.by_speed[window], banded.accel_m_s2, accel_m_s2)
    reading = np.where(is_outdated, np.nan, motion.inputs["thrust"])
    if axis.drive.process_at_m is None:
        # In a ramp, the config's rotor takes its share of whatever is read.
        off_n *= tells & ~(chosen.by_config[window] & banded.is_counted)
        reading -= off_n / axis.drive.newtons_per_unit
    is_unsound = (leak.may_lag | found.is_out_of_step | banded.sums.is_in_step)[-1]
    is_in_doubt = bool(is_unsound or quick.is_often_old or chosen.contradiction_kg)
    now = Learned(inertia_sums, leak_sums, quick, chosen.contradiction_kg, is_in_doubt)
    return now, Gain(
        accel_m_s2=np.where(tells, accel_m_s2, np.nan),
        follows_config=chosen.by_config[window],
        least=chosen.least[window],
        most=chosen.most[window],
        least_by_rotor=chosen.least_by_rotor[window],
        resolved_share=resolved_share,
        reading=sign * reading,
        inertial_n=np.where(tells, sign * thrust.force_n, np.nan),
        leak=leak.share[window],
        is_stale=thrust.is_stale,
    )


def _choice(
    axis: Axis,
    moved: Travelled,
    bands: BandSums,
    found: DriveInertia,
    table_kg: Floats,
    stops: Leak,
) -> _Choice:
    drive, leak = axis.drive, stops.share
    # A screw's losses make the table heavier to drive, and lighter to brake.
    efficiency = drive.efficiency if drive.reports_torque else 1.0
    config_kg = table_kg * (efficiency + 1 / efficiency) / 2 + drive.rotor_kg
    heaviest_kg = config_kg if drive.knows_rotor else (1 + HEAVIEST_ROTOR) * table_kg

    may_be_aliased = (bands.period_s > ALIASED_FROM_S) & ~moved.compares_speed[::MIDDLE]
    plausible_kg = np.where(may_be_aliased, np.maximum(ALIASED_KG * config_kg, heaviest_kg), np.inf)
    is_learned = (found.kg < plausible_kg) & (leak < MOST_LEAK)
    is_off = np.abs(np.log(found.kg / config_kg)) > np.log(AGREEMENT) + 2 * found.scatter
    is_contradicted = np.where(is_learned, is_off, config_kg > found.most_kg * AGREEMENT)
    lags = leak > np.where(bands.ramp_s > 1.25 * bands.period_s, 0, SLIGHT_LEAK)
    by_speed = (
        (lags | found.is_out_of_step) & bands.shows_mean_accel & moved.has_read_speed[::MIDDLE]
    )
    by_config = drive.knows_rotor & ~is_contradicted & (leak == 0) & ~by_speed
    cases = [by_speed, by_config, is_learned]
    is_guessed = ~np.any(cases, axis=0) & (not drive.knows_rotor)

    limited_kg, least, most = _within_limit(axis, found, config_kg, heaviest_kg, leak)
    # A late thrust shows the speeding up at a higher speed, where it counts for more.
    least_by_signals = np.where(is_guessed, 1.0, least) / (1 + leak)
    unseen = np.sqrt(bands.short_gain.clip(1))  # some ramps are shorter than a period
    spread = 1.02 * np.exp(1.3 * found.scatter) * (1 + leak)
    signals_kg = float(np.where(is_learned, found.kg, found.most_kg)[-1])
    is_possible = config_kg[-1] / PLAINLY_OFF < signals_kg < heaviest_kg[-1] * PLAINLY_OFF
    # A thrust that lags shows too little inertia, too.
    is_lag = leak[-1] > 0 or (stops.may_lag[-1] and signals_kg < config_kg[-1])
    is_plain = is_contradicted[-1] and not (is_lag or is_possible or bands.is_in_step[-1])
    return _Choice(
        by_speed=by_speed,
        by_config=by_config,
        is_learned=is_learned,
        kg=np.select(cases, [config_kg, config_kg, found.kg], limited_kg),
        config_kg=config_kg,
        least=np.select(cases, [BY_SPEED_RANGE[0] / unseen, 1.0, 1 / spread], least_by_signals),
        most=np.select(cases, [BY_SPEED_RANGE[1] * unseen, 1.0, spread], most),
        least_by_rotor=np.where(is_guessed, least, np.nan),
        contradiction_kg=(signals_kg, float(config_kg[-1])) if is_plain else None,
    )


def _within_limit(
    axis: Axis, found: DriveInertia, config_kg: Floats, heaviest_kg: Floats, leak: Floats
) -> tuple[Floats, Floats, Floats]:
    """The inertia to take, and the least and the most factor on the acceleration that it gives.

    A smoothed thrust is too low, so it needs less inertia than the drive has.
    """
    upper_kg, usual_kg = np.minimum(found.most_kg, heaviest_kg), config_kg
    if not axis.drive.knows_rotor:
        usual_kg = np.minimum(np.sqrt(config_kg * upper_kg), (1 + USUAL_ROTOR) * config_kg)
    loss = 1 + LEAK_LOSS * leak
    kg = np.minimum(usual_kg / loss ** (1 / 3), upper_kg)
    is_unexplained = (leak >= MOST_LEAK) | (found.most_kg * AGREEMENT**4 < config_kg / loss)
    most = np.where(is_unexplained, np.inf, np.maximum(loss * kg / usual_kg, 1.0))
    return kg, kg / upper_kg, most

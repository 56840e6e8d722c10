"""The drive's force on the table, along +x: by the model, and by its signal.

All here is a function of the config and of each step alone. So the stored duty can be run through
it again under another config. What needs a memory is in `thrust_check` and `inertial_thrust`, and
arrives among the motion's inputs.
"""

import dataclasses

import numpy as np

from twin.axis.loads.blocks import PROCESS_FORCE, Steps, block_loads
from twin.axis.loads.carried import added_thrust_n
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.mechanics import screw
from twin.mechanics.arrays import Floats, finite_or_zero
from twin.mechanics.friction import guide_friction_n

MEASURED_THRUST = "thrust_n"
"""The key, among a motion's inputs, of the signal as a force on the table."""
THRUST_FAULT = "thrust_fault"
"""The key of what is wrong with the signal: 0, or one of the next two."""
FROZEN, LACKS_SIGN = 1.0, -1.0
INERTIAL_THRUST = "inertial_thrust_n"
"""The key of the part of the signal that accelerates table and rotor; NaN where it is not known."""
FROM_THRUST = "accel_from_thrust"
"""The key of how that part is used: one of the next two, or 0. With 0 it is believed, but the
acceleration is known better."""
BY_CONFIG, NOT_BY_CONFIG = 1.0, -1.0
"""It gives the acceleration with the config's inertia. Or that inertia does not fit it, and the
step's own acceleration says what the table takes."""
LEAST_BY_ROTOR = "least_by_rotor"
"""The key of a factor on an acceleration that rests on a guessed rotor: the least that fits the
speed. NaN for any other. Once the config has a rotor, such a step follows it."""
HEAVIEST_ROTOR, USUAL_ROTOR = 10.0, 1.5
"""Multiples of the moving mass. Most drives are sized for a ratio between 0.2 and 5."""


def loads_of(axis: Axis, motion: Motion) -> Steps:
    """The load on each block and on the screw, in each step."""
    if FROM_THRUST in motion.inputs and axis.masses:
        motion = dataclasses.replace(motion, accel_m_s2=_accel_m_s2(axis, motion))
    steps = block_loads(axis, motion)
    has_signal, drive = "thrust" in motion.inputs, axis.drive
    if not (drive.screw or (has_signal and drive.process_at_m)):
        return steps
    model_n = modelled_n(axis, steps)
    known_n = model_n if axis.masses or axis.forces else np.full(len(motion), np.nan)
    if not has_signal:
        return Steps(motion, steps.load_n, known_n, static_n=steps.static_n)

    fault = motion.inputs.get(THRUST_FAULT, np.zeros(len(motion)))
    # With the model's sign, an unsigned reading gives the least process force that fits it.
    turned = np.where(fault == LACKS_SIGN, -1.0, 1.0)
    own_m_s2 = thrust_accel_m_s2(axis, motion)
    is_own = ~np.isnan(own_m_s2)
    rotor_m_s2 = np.where(is_own, own_m_s2, motion.accel_m_s2)
    reading, mass_kg = motion.inputs["thrust"] * turned, moving_mass_kg(axis, motion)
    thrust_n = on_table_n(axis, reading, rotor_m_s2, motion.travel_m)
    if (is_apart := is_own & (motion.inputs.get(FROM_THRUST, 0.0) == NOT_BY_CONFIG)).any():
        steady = reading - motion.inputs[INERTIAL_THRUST] / drive.newtons_per_unit
        steady_n = on_table_n(axis, steady, np.zeros(len(motion)), motion.travel_m)
        thrust_n = np.where(is_apart, steady_n + mass_kg * motion.accel_m_s2, thrust_n)
    # Thrust and a derived acceleration are never quite in step, so the rotor leaves a false rest.
    rotor_kg = drive.rotor_kg if drive.knows_rotor else USUAL_ROTOR * mass_kg
    rotor_n = 2 * rotor_kg * np.abs(motion.accel_m_s2) * bool(axis.masses)
    false_rest_n = finite_or_zero(np.clip(thrust_n - model_n, -rotor_n, rotor_n)) * ~is_own
    screw_n = thrust_n - false_rest_n
    screw_n[(fault == FROZEN) & (np.abs(screw_n) < np.abs(model_n))] = np.nan
    # Unsigned, it is all on one side of the nut, which gives the shortest life.
    screw_n = np.where(np.isnan(screw_n), known_n, screw_n * turned)
    if drive.process_at_m is not None:
        process_n = _process_n(axis, motion, model_n, thrust_n, rotor_n)
        motion = dataclasses.replace(motion, inputs={**motion.inputs, PROCESS_FORCE: process_n})
        steps = block_loads(axis, motion)
    return Steps(motion, steps.load_n, screw_n, static_n=steps.static_n)


def _accel_m_s2(axis: Axis, motion: Motion) -> Floats:
    by_config_m_s2 = thrust_accel_m_s2(axis, motion)
    accel_m_s2 = np.where(motion.inputs[FROM_THRUST] > 0, by_config_m_s2, motion.accel_m_s2)
    if not axis.drive.knows_rotor or LEAST_BY_ROTOR not in motion.inputs:
        return accel_m_s2
    least_m_s2 = np.abs(motion.accel_m_s2) * motion.inputs[LEAST_BY_ROTOR]
    size_m_s2 = np.maximum(np.abs(by_config_m_s2), least_m_s2)
    return np.where(np.isnan(size_m_s2), accel_m_s2, np.copysign(size_m_s2, by_config_m_s2))


def moving_mass_kg(axis: Axis, motion: Motion) -> Floats:
    """All the masses together, in each step."""
    mass_kg = np.zeros(len(motion))
    for mass in axis.masses:
        mass_kg += np.asarray(motion.inputs.get(mass.key, mass.mass_kg))
    return mass_kg


def standing_n(axis: Axis, motion: Motion) -> Floats:
    """What the drive holds at rest: gravity, less the forces along x."""
    thrust_n = -axis.gravity_m_s2[0] * moving_mass_kg(axis, motion)
    for force in axis.forces:
        thrust_n -= force.direction[0] * np.asarray(motion.inputs.get(force.key, force.force_n))
    return thrust_n + added_thrust_n(axis, motion) if axis.carried else thrust_n


def modelled_n(axis: Axis, steps: Steps) -> Floats:
    """Inertia, gravity and friction, less the forces along x."""
    motion = steps.motion
    inertia_n = moving_mass_kg(axis, motion) * motion.accel_m_s2
    return friction_n(axis, steps) * np.sign(motion.travel_m) + inertia_n + standing_n(axis, motion)


def friction_n(axis: Axis, steps: Steps) -> Floats:
    """What resists the travel: from the config, else by the guide's catalogue."""
    if axis.drive.friction_n is not None:
        return np.full(len(steps), axis.drive.friction_n)
    return guide_friction_n(finite_or_zero(steps.load_n), axis.guide.seal_drag_n or 0.0)


def on_table_n(axis: Axis, reading: Floats, accel_m_s2: Floats, travel_m: Floats) -> Floats:
    """The thrust signal, less what the rotor takes and what the screw loses."""
    drive = axis.drive
    lossless_n = reading * drive.newtons_per_unit - drive.rotor_kg * accel_m_s2
    if not drive.reports_torque:
        return lossless_n
    return screw.after_losses_n(lossless_n, travel_m, drive.efficiency)


def thrust_accel_m_s2(axis: Axis, motion: Motion) -> Floats:
    """The acceleration that the inertial part of the thrust gives; NaN where that is not known."""
    if INERTIAL_THRUST not in motion.inputs or not axis.masses:
        return np.full(len(motion), np.nan)
    drive, inertial_n = axis.drive, motion.inputs[INERTIAL_THRUST]
    mass_kg = moving_mass_kg(axis, motion)
    if drive.reports_torque:  # a screw's losses make the table heavier to drive, lighter to brake
        mass_kg = mass_kg / drive.efficiency ** np.sign(inertial_n * motion.travel_m)
    return inertial_n / np.maximum(mass_kg + drive.rotor_kg, 1e-3)


def _process_n(
    axis: Axis, motion: Motion, model_n: Floats, thrust_n: Floats, rotor_n: Floats
) -> Floats:
    """Only what neither a brake at rest nor inertia in a ramp could explain."""
    braked = (motion.travel_m == 0) & (np.abs(thrust_n) < np.abs(model_n))
    unexplained_n = model_n - thrust_n
    doubt_n = rotor_n + moving_mass_kg(axis, motion) * np.abs(motion.accel_m_s2)
    process_n = unexplained_n - np.clip(unexplained_n, -doubt_n, doubt_n)
    return finite_or_zero(np.where(braked, 0.0, process_n))

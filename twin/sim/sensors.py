"""What the sensors of a simulated axis read as it runs its duty."""

import numpy as np

from twin.axis.cycle import cycle_s, distance_m, sample
from twin.axis.loads.blocks import block_loads
from twin.axis.loads.thrust import friction_n, modelled_n
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.mechanics.arrays import Floats
from twin.mechanics.screw import after_losses_n

TEMPERATURE_DEGC = 25.0
PUMP_EVERY_S = 60.0


def sensed(axis: Axis, time_s: Floats, ungreased_m: float | None = None) -> dict[str, Floats]:
    """The simulated sensor values at these times, by signal key and in SI.

    Friction has grown over the distance `ungreased_m`; by default, since the time 0.
    """
    is_pumping = axis.lubrication.is_central & (time_s % PUMP_EVERY_S > PUMP_EVERY_S - 1)
    read = sample(axis, time_s) | {
        "temperature": np.full_like(time_s, TEMPERATURE_DEGC),
        "lubrication_pump": np.where(is_pumping, 1.0, 0.0),
    }
    if "odometer" in axis.sensing.keys:
        read["odometer"] = distance_m(axis, time_s)
    if "thrust" in axis.sensing.keys and axis.duty:
        cycle_m = sum(abs(move.distance_m) for move in axis.duty.moves)
        run_m = time_s / cycle_s(axis.duty) * cycle_m if ungreased_m is None else ungreased_m
        read["thrust"] = _thrust(axis, time_s, read, run_m * axis.duty.friction_growth_per_m)
    return read


def _thrust(axis: Axis, time_s: Floats, read: dict[str, Floats], growth: Floats | float) -> Floats:
    drive, way, accel_m_s2 = axis.drive, np.sign(read["speed"]), read["acceleration"]
    steps = block_loads(
        axis, Motion(time_s, way, np.abs(way), np.abs(way), read["speed"], accel_m_s2, read)
    )
    thrust_n: Floats = modelled_n(axis, steps) + growth * friction_n(axis, steps) * way
    if not drive.reports_torque:
        return thrust_n + drive.rotor_kg * accel_m_s2
    lossless_n = after_losses_n(thrust_n, way, 1 / drive.efficiency)
    return (lossless_n + drive.rotor_kg * accel_m_s2) / drive.motor_rad_per_m

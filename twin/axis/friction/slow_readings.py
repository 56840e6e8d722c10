"""Ticks from readings that come too slowly to follow a ramp. Each reading is one tick.

A reading's acceleration is then unknown, but its neighbours show whether it was taken at a steady
speed, while speeding up or while braking. A steady reading holds no inertia at all. In the others
inertia averages out, because an axis brakes through every speed that it sped up through. Their
rough acceleration and its sign only help the fit to get there with fewer readings.
"""

import numpy as np
from msgspec import Struct, field

from twin.axis.friction.ticks import SLOWEST_M_S, Ticks, known_loads
from twin.axis.loads.thrust import MEASURED_THRUST
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.mechanics.arrays import Flags, Floats

LONGEST_PERIOD_S = 1.1
"""One second, and room for a late poll."""
SPEED_RIPPLE, STEP_RIPPLE = 0.02, 0.05
"""How far a steady speed varies: as a signal, and from positions that are a PLC cycle old."""
MID_RAMP = 0.9
"""A change of speed that is this share of the largest around it lies well inside its ramp."""
RAMP_WORTH, MOST_STAND_INS = 0.1, 6
"""A reading in a ramp counts for this share of its time, so more of them are averaged. The next
steady reading stands in for the rest of that time, but for no more than this many readings."""
SPARSE_PERIOD_S = 0.25
"""Beyond this period few speeds last for three readings, so two must do. Only the second
counts, as a late thrust may still show the ramp in the first; and only if it is not braking."""
_ROWS, _REACH = 8, 2
_BEFORE, _NOW, _AFTER = slice(1, -3), slice(2, -2), slice(3, -1)


class LastReadings(Struct, frozen=True):
    """The readings that wait for their successors, and those before them."""

    rows: Floats = field(default_factory=lambda: np.full((_ROWS, 2 * _REACH), np.nan))
    speed_is_signed: bool = False
    uncounted_s: float = 0.0
    """The running time since the last steady reading that no tick stands for."""


def ticks_of_slow_readings(
    axis: Axis, last: LastReadings, motion: Motion, period_s: Floats
) -> tuple[LastReadings, Ticks]:
    """`period_s` is NaN for the steps that are not slow. Ticks come out two readings late."""
    inputs, unknown = motion.inputs, np.full(len(motion), np.nan)
    payload_kg, known_n = known_loads(axis, motion)
    read_m_s = np.where(np.isnan(period_s), np.nan, inputs.get("speed", unknown))
    is_signed = np.logical_or.accumulate(read_m_s < -SLOWEST_M_S) | last.speed_is_signed
    fresh = [
        motion.time_s,
        np.where(period_s <= LONGEST_PERIOD_S, period_s, np.nan),
        np.where(np.isnan(motion.speed_m_s), np.nan, motion.travel_m),
        read_m_s,
        is_signed,
        inputs[MEASURED_THRUST] - known_n,
        np.broadcast_to(payload_kg, len(motion)),
        inputs.get("position", unknown),
    ]
    rows = np.concatenate([last.rows, np.array(fresh)], axis=1)
    ticks, uncounted_s = _ticks(axis, rows, last.uncounted_s)
    return LastReadings(rows[:, -2 * _REACH :].copy(), bool(is_signed[-1]), uncounted_s), ticks


def _ticks(axis: Axis, rows: Floats, uncounted_s: float) -> tuple[Ticks, float]:
    time_s, period_s, travel_m, read_m_s, is_signed, thrust_n, payload_kg, position_m = rows
    if "speed" in axis.sensing.keys:
        speed_m_s, gain_m_s, is_steady = _from_speed(read_m_s, period_s[_NOW])
        if axis.sensing.travel_from == "position":
            # An unsigned speed takes the direction of the steps on both sides, if they agree.
            ways = np.sign(np.sign(travel_m[_NOW]) + np.sign(travel_m[_AFTER]))
            way = np.where(is_signed[_NOW] == 1, 1.0, ways)
            speed_m_s, gain_m_s = speed_m_s * way, gain_m_s * way
    else:
        speed_m_s, gain_m_s, is_steady = _from_position(time_s, travel_m, period_s)
    around_s = period_s[_BEFORE] + period_s[_NOW] + period_s[_AFTER] + period_s[2 * _REACH :]
    is_running = (np.abs(speed_m_s) > SLOWEST_M_S) & np.isfinite(around_s + thrust_n[_NOW])
    sound = is_running & np.isfinite(gain_m_s)
    counted_s, uncounted_s = _counted_s(
        np.where(is_running, period_s[_NOW], 0.0), sound, sound & is_steady, uncounted_s
    )
    time_s, period_s, *_, thrust_n, payload_kg, position_m = rows[:, _NOW][:, sound]
    accel_m_s2, is_steady = gain_m_s[sound] / period_s, is_steady[sound]
    return Ticks(
        time_s=time_s,
        duration_s=period_s,
        counted_s=counted_s[sound],
        accel_m_s2=accel_m_s2,
        ramp_shape=np.sign(accel_m_s2),
        speed_m_s=speed_m_s[sound],
        thrust_n=thrust_n,
        payload_kg=payload_kg,
        position_m=position_m,
        period_s=period_s,
        is_steady=is_steady,
        is_slow=np.ones(len(time_s), dtype=bool),
    ), uncounted_s


def _counted_s(
    running_s: Floats, sound: Flags, is_steady: Flags, uncounted_s: float
) -> tuple[Floats, float]:
    """The time that each reading stands for, and what is left for the next steady one."""
    counted_s = running_s * np.where(is_steady, 1.0, RAMP_WORTH * sound)
    left_s = np.cumsum(running_s - counted_s) + uncounted_s
    owed_s = np.diff(np.concatenate([[0.0], left_s[is_steady], left_s[-1:]]))
    counted_s[is_steady] += np.minimum(owed_s[:-1], MOST_STAND_INS * running_s[is_steady])
    return counted_s, float(owed_s[-1])


def _from_speed(read_m_s: Floats, period_s: Floats) -> tuple[Floats, Floats, Flags]:
    """The speed, its gain in one period, and whether it is steady.

    The gain is NaN at the end of a ramp, where the reading could be on either side of it.
    """
    speed_m_s = read_m_s[_NOW]
    back_m_s, ahead_m_s = speed_m_s - read_m_s[_BEFORE], read_m_s[_AFTER] - speed_m_s
    back, ahead, size_m_s = np.abs(back_m_s), np.abs(ahead_m_s), np.abs(speed_m_s)
    least_m_s = np.minimum(back, ahead)
    is_steady = np.maximum(back, ahead) <= SPEED_RIPPLE * size_m_s
    is_second = (back <= SPEED_RIPPLE * size_m_s) & (size_m_s >= np.abs(read_m_s[_BEFORE]))
    is_steady |= is_second & (period_s > SPARSE_PERIOD_S)
    # One of the two steps may lie partly outside the ramp, so the larger is nearer the truth.
    gain_m_s = np.where(back > ahead, back_m_s, ahead_m_s) * (back_m_s * ahead_m_s > 0)
    gain_m_s[least_m_s <= SPEED_RIPPLE * size_m_s] = np.nan
    return speed_m_s, np.where(is_steady, 0.0, gain_m_s), is_steady


def _from_position(
    time_s: Floats, travel_m: Floats, period_s: Floats
) -> tuple[Floats, Floats, Flags]:
    """Do what `_from_speed` does, from the steps on both sides of each reading."""
    elapsed_s = np.diff(time_s)
    by_stamp_m_s = travel_m[1:] / np.where(elapsed_s > 0, elapsed_s, np.nan)
    speed_m_s, gain_m_s, is_steady = _from_steps(by_stamp_m_s)
    # Often the readings are evenly spaced and only their stamps are not.
    even_m_s, _, is_even = _from_steps(travel_m[1:] / period_s[1:])
    speed_m_s = np.where(is_even & ~is_steady, even_m_s, speed_m_s)
    is_steady |= is_even
    return speed_m_s, np.where(is_steady, 0.0, gain_m_s), is_steady


def _from_steps(step_m_s: Floats) -> tuple[Floats, Floats, Flags]:
    back_m_s, ahead_m_s, gains_m_s = step_m_s[1:-2], step_m_s[2:-1], np.diff(step_m_s)
    speed_m_s, gain_m_s = (back_m_s + ahead_m_s) / 2, gains_m_s[1:-1]
    earlier, now, later = np.abs(gains_m_s[:-2]), np.abs(gain_m_s), np.abs(gains_m_s[2:])
    ripple_m_s = STEP_RIPPLE * np.abs(speed_m_s)
    ways = np.sign(gains_m_s[:-2]) + np.sign(gain_m_s) + np.sign(gains_m_s[2:])
    # In a long ramp each gain is as small as a ripple, but they all point one way.
    is_long_ramp = (np.abs(ways) == 3) & (np.minimum(earlier, later) > ripple_m_s / 5)
    # At the top of a short move the two steps are alike too, so a third must be.
    is_steady = (np.maximum(now, np.minimum(earlier, later)) <= ripple_m_s) & ~is_long_ramp
    is_mid_ramp = (now >= MID_RAMP * np.maximum(earlier, later)) & (back_m_s * ahead_m_s > 0)
    return speed_m_s, np.where(is_mid_ramp, gain_m_s, np.nan), is_steady

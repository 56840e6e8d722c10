"""Ticks: the samples of motion and thrust that the friction fit takes.

Fast readings are averaged over a fixed 40 ms. The friction equation is linear, so it holds for
means as well, and they carry far less noise. `slow_readings` makes ticks of the others.
"""

import math
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct, field

from twin.axis.loads.thrust import MEASURED_THRUST
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.mechanics.arrays import Flags, Floats

TICK_S = 0.04
SLOW_PERIOD_S = 0.055
"""Readings further apart than this cannot follow the ramps of a usual drive."""
STEADY_M_S2 = 0.1
SLOWEST_M_S = 0.0001
"""Below it the balls may still be springing, not rolling."""
_SUMS = 8


@dataclass(frozen=True)
class Ticks:
    """A run of ticks: only those that were spent moving one way, with every value known."""

    time_s: Floats
    duration_s: Floats
    counted_s: Floats
    """The running time that it stands for, in the friction force and in filling the window."""
    accel_m_s2: Floats
    ramp_shape: Floats
    """Stands for what the acceleration misses of a ramp. It is the jerk in m/s³, which takes up a
    delay of the thrust; for a slow reading it is the sign of the acceleration."""
    speed_m_s: Floats
    thrust_n: Floats
    """Less what the masses and forces that follow a signal explain."""
    payload_kg: Floats
    """The masses that follow a signal."""
    position_m: Floats
    period_s: Floats
    """The time between the readings of each tick."""
    is_steady: Flags
    is_slow: Flags

    def __len__(self) -> int:
        return len(self.time_s)

    def __getitem__(self, part: slice) -> Self:
        return type(self)(*(values[part] for values in vars(self).values()))

    def merged(self, other: Self) -> Self:
        """The ticks of both, in the order of time."""
        if not (len(self) and len(other)):
            return self if len(self) else other
        order = np.argsort(np.concatenate([self.time_s, other.time_s]), kind="stable")
        pairs = zip(vars(self).values(), vars(other).values(), strict=True)
        return type(self)(*(np.concatenate(pair)[order] for pair in pairs))


NO_TICKS = Ticks(*[np.empty(0)] * 10, *[np.empty(0, dtype=bool)] * 2)  # type: ignore[arg-type]


class OpenTick(Struct, frozen=True):
    """The tick that is under way."""

    number: float = -math.inf
    sums: Floats = field(default_factory=lambda: np.full(_SUMS, np.nan))
    speed_m_s: float = math.nan
    accel_m_s2: float = math.nan


def cut_into_ticks(
    axis: Axis, ticker: OpenTick, motion: Motion, period_s: Floats
) -> tuple[OpenTick, Ticks]:
    """The ticks that these steps complete, from the readings that are not slow."""
    is_slow = period_s > SLOW_PERIOD_S
    last = float(motion.speed_m_s[-1]), float(motion.accel_m_s2[-1])
    # The small shift keeps round stamps clear of a tick's edge.
    numbers = np.concatenate([[ticker.number], (motion.time_s + 2e-4) // TICK_S])
    if math.isnan(ticker.sums[0]) and is_slow.all():
        return OpenTick(float(numbers[-1]), ticker.sums, *last), NO_TICKS
    starts = np.concatenate([[0], np.flatnonzero(numbers[1:] != numbers[:-1]) + 1])
    terms = np.column_stack([ticker.sums, _terms(axis, ticker, motion, is_slow)])
    sums = np.add.reduceat(terms, starts, axis=1)
    duration_s, directed_s = sums[:2, :-1]
    sound = (np.abs(directed_s) > 0.999 * duration_s) & np.isfinite(sums[:-1, :-1]).all(axis=0)
    accel, jerk, speed, thrust, payload, position = sums[2:, :-1][:, sound] / duration_s[sound]
    ticks = Ticks(
        time_s=numbers[starts[:-1]][sound] * TICK_S,
        duration_s=duration_s[sound],
        counted_s=duration_s[sound],
        accel_m_s2=accel,
        ramp_shape=jerk,
        speed_m_s=speed,
        thrust_n=thrust,
        payload_kg=payload,
        position_m=position,
        period_s=period_s[starts[1:] - 1][sound],
        is_steady=np.abs(accel) < STEADY_M_S2,
        is_slow=np.zeros(len(accel), dtype=bool),
    )
    return OpenTick(float(numbers[-1]), sums[:, -1].copy(), *last), ticks


def known_loads(axis: Axis, motion: Motion) -> tuple[Floats | float, Floats | float]:
    """The masses that follow a signal, and the thrust that holds them and such forces."""
    inputs = motion.inputs
    payload_kg = sum(inputs[mass.key] for mass in axis.masses if mass.mass_kg is None)
    pushes_n = sum(f.direction[0] * inputs[f.key] for f in axis.forces if f.force_n is None)
    return payload_kg, -payload_kg * axis.gravity_m_s2[0] - pushes_n


def _terms(axis: Axis, ticker: OpenTick, motion: Motion, is_slow: Flags) -> Floats:
    """What each step adds to the sums of its tick. NaN spoils the tick."""
    speed_m_s, inputs = motion.speed_m_s, motion.inputs
    sound = (np.abs(speed_m_s) > SLOWEST_M_S) & ~is_slow
    step_s = np.where(sound & (motion.running_s > 0), motion.running_s, np.nan)
    # The smoothed acceleration errs low by design; a difference of speeds does not.
    gain_m_s = np.diff(speed_m_s, prepend=ticker.speed_m_s)
    payload_kg, known_n = known_loads(axis, motion)
    explained_n_s = payload_kg * gain_m_s + known_n * step_s
    return np.array(
        [
            step_s,
            np.sign(speed_m_s) * step_s,
            gain_m_s,
            np.diff(motion.accel_m_s2, prepend=ticker.accel_m_s2),
            speed_m_s * step_s,
            inputs[MEASURED_THRUST] * step_s - explained_n_s,
            payload_kg * step_s,
            inputs.get("position", np.nan) * step_s,
        ]
    )

"""Wild values: readings that no machine gave, such as a PLC's marker for "invalid".

A reading outside its signal's `min` and `max` is rejected. Where the config gives none, so is one
that the axis could not survive, and a marker that is large enough to matter. A smaller one is only
suspect. It waits for the next reading, and is rejected if the signal comes straight back. So a real
overload still counts, if it lasts or if it is physically possible.

A force sensor at the end of its range gives a marker too. That is believed only beside a reading of
at least half its size, and never because it stands: a signal sent on change may stand for hours.
"""

import math
from dataclasses import dataclass, replace
from functools import lru_cache

import numpy as np
from msgspec import Struct

from twin.axis.signals.jumps import SMALLEST_JUMP_M
from twin.axis.signals.readings import NO_READINGS, Readings
from twin.axis.spec import HARDEST_ACCEL_M_S2, LONGEST_STROKE_M, Axis
from twin.mechanics.arrays import Flags, Floats
from twin.mechanics.statics import GRAVITY_M_S2

MARKERS = np.array([2**15 - 1, 2**15, 2**16 - 1, 2**31 - 1, 2**31, 2**32 - 1, 9999, 99999, 999999])
"""The ends of integer types, and rows of nines, as raw values of either sign."""
LASTS_S = 2.0
"""A suspect value that stands for this long is real."""
MOST_SCREW_RATINGS = 5
STRONGEST_DRIVE_N = 1e6
"""The force of a large servo press. A signal's `max` can allow more."""
HOTTEST_USUAL_C = 90.0
TEMPERATURE_RANGE_C, TEMPERATURE_STEP_K = (-100.0, 400.0), 10.0


@dataclass(frozen=True)
class Plausible:
    """What one signal can do, in SI."""

    least: float = -math.inf
    most: float = math.inf
    usual: float = math.inf
    """A value of a larger size is suspect."""
    step: tuple[float, float] = (math.inf, 0.0)
    """So is a step of over a + b·t, where t is its time."""
    only_rises: bool = False
    lasts_s: float = LASTS_S
    markers: tuple[float, ...] = ()
    """Smallest first."""
    saturates: bool = False
    """A sensor at the end of its range gives a marker too, so here that is only suspect."""
    keeps_extremes: bool = False


class WildCheck(Struct, frozen=True):
    """The last reading that passed, and the suspect one after it, if any."""

    last: Readings = NO_READINGS
    suspect: Readings = NO_READINGS
    rejected: int = 0
    extremes: tuple[float, ...] = ()
    """The lowest and the highest value that passed, if `keeps_extremes`."""


@lru_cache(maxsize=16384)
def plausible_of(axis: Axis, key: str) -> Plausible:
    """The limits from `min` and `max`, and from what the guide and the drive can bear."""
    default = _default(axis, key)
    least, most = axis.sensing.ranges.get(key, (None, None))
    gain, offset = axis.sensing.calibrations[key]
    markers = np.concatenate([MARKERS, -MARKERS]) * gain + offset
    is_stated = least is not None and most is not None
    harmless = {"position": LONGEST_STROKE_M, "temperature": HOTTEST_USUAL_C}
    matters = np.abs(markers) > harmless.get(key, default.usual / 10)
    return replace(
        default,
        least=default.least if least is None else least,
        most=default.most if most is None else most,
        markers=() if is_stated else tuple(sorted(markers[matters].tolist(), key=abs)),
    )


def _default(axis: Axis, key: str) -> Plausible:
    block_n, top_m_s, drive = axis.guide.c0_n, axis.sensing.top_speed_m_s, axis.drive
    guide_n = block_n * len(axis.blocks)
    drive_n = MOST_SCREW_RATINGS * drive.screw.ca_n if drive.screw else STRONGEST_DRIVE_N
    thrust_n = min(guide_n, drive_n)
    mass_kg = drive.rotor_kg + sum(mass.mass_kg or 0.0 for mass in axis.masses)
    usual_thrust_n = max(mass_kg * HARDEST_ACCEL_M_S2, thrust_n / 20)
    if drive.process_at_m is not None or not drive.knows_rotor:  # the masses do not limit it
        usual_thrust_n = max(usual_thrust_n, thrust_n / 4)

    def sized(most: float, usual: float, unit: float = 1.0) -> Plausible:
        return Plausible(-most / unit, most / unit, usual / unit, saturates=True)

    defaults = {
        "position": Plausible(step=(axis.sensing.modulo_m or SMALLEST_JUMP_M, top_m_s)),
        "speed": Plausible(usual=top_m_s, step=(0.1, HARDEST_ACCEL_M_S2)),
        "odometer": Plausible(step=(0.0, top_m_s / 3), only_rises=True),
        "acceleration": sized(100 * HARDEST_ACCEL_M_S2, 5 * HARDEST_ACCEL_M_S2),
        "load": sized(10 * block_n, 2 * block_n),
        "forces": sized(10 * guide_n, guide_n),
        # No heavy part is put on and taken off again within LASTS_S.
        "masses": replace(sized(10 * guide_n, guide_n / 30, GRAVITY_M_S2), saturates=False),
        "thrust": sized(thrust_n, usual_thrust_n, drive.newtons_per_unit),
        "temperature": Plausible(
            *TEMPERATURE_RANGE_C, step=(TEMPERATURE_STEP_K, 0), lasts_s=120, keeps_extremes=True
        ),
    }
    kind, _, name = key.partition(".")
    if kind == "carrier_position":
        return Plausible(step=(SMALLEST_JUMP_M, axis.sensing.carriers[name].top_speed_m_s))
    return defaults.get(kind.removeprefix("carrier_"), Plausible())


def without_wild_values(
    state: WildCheck, readings: Readings, plausible: Plausible, until_s: float, final: bool
) -> tuple[WildCheck, Readings]:
    """The readings that pass. A suspect one that has stood for `LASTS_S` at `until_s` passes."""
    check, passed = _judged(state, readings, plausible, until_s, final)
    if plausible.keeps_extremes and len(values := np.append(passed.value, state.extremes)):
        extremes = (float(values.min()), float(values.max()))
        check = WildCheck(check.last, check.suspect, check.rejected, extremes)
    return check, passed


def _judged(
    state: WildCheck, readings: Readings, plausible: Plausible, until_s: float, final: bool
) -> tuple[WildCheck, Readings]:
    possible = (readings.value >= plausible.least) & (readings.value <= plausible.most)
    if not plausible.saturates:
        possible &= ~_is_marker(readings.value, plausible)
    rejected = state.rejected + len(readings) - int(np.count_nonzero(possible))
    run = Readings.join([state.last, state.suspect, readings.only(possible)])
    known = len(state.last)
    if len(run) == known:
        return WildCheck(state.last, NO_READINGS, rejected), NO_READINGS

    value, elapsed_s = run.value, np.diff(run.time_s)
    change = np.diff(value)
    is_leap = _is_leap(change, elapsed_s, plausible)
    suspect = np.abs(value) > plausible.usual
    marker = _is_marker(value, plausible)
    if not (is_leap.any() or suspect.any() or marker.any()):
        return WildCheck(run[-1:].copy(), NO_READINGS, rejected), run[known:]

    # Alone above the usual size; or there by a leap, and straight back by another.
    has_come = np.concatenate([[False], suspect[:-1]])
    wild = suspect & ~has_come & ~np.concatenate([suspect[1:], [False]])
    comes_back = (change[:-1] * change[1:] < 0) & (is_leap[:-1] | plausible.only_rises)
    if plausible.only_rises:
        comes_back &= (value[2:] >= value[:-2]) & (is_leap[:-1] | is_leap[1:])
        comes_back &= (value[1:-1] < value[:-2]) | (value[1:-1] > value[2:])
    else:
        comes_back &= is_leap[1:]
    wild[1:-1] |= comes_back
    wild[-1] |= bool(is_leap[-1]) if len(is_leap) else False
    if math.isfinite(plausible.usual) or not plausible.step[1]:  # a level, which may simply hold
        wild &= np.append(elapsed_s, until_s - run.time_s[-1]) <= plausible.lasts_s
    elif final:
        wild[-1] = False  # the next stage judges a last step
    wild |= marker & ~_has_like_neighbour(value)
    wild[:known] = False

    waiting = run[-1:].copy() if wild[-1] else NO_READINGS
    passed = run[: len(run) - len(waiting)].only(~wild[: len(run) - len(waiting)])
    rejected += int(np.count_nonzero(wild)) - len(waiting)
    return WildCheck(passed[-1:].copy(), waiting, rejected), passed[known:]


def _is_marker(value: Floats, plausible: Plausible) -> Flags:
    found: Flags = (
        np.abs(value) >= abs(plausible.markers[0] if plausible.markers else np.inf) * 0.99
    )
    if found.any():
        found[found] = np.isclose(value[found, None], plausible.markers, 1e-7).any(axis=1)
    return found


def _has_like_neighbour(value: Floats) -> Flags:
    beside = np.concatenate([[0.0], value, [0.0]])
    is_like: Flags = np.maximum(beside[:-2] * value, beside[2:] * value) >= value**2 / 2
    return is_like


def _is_leap(change: Floats, elapsed_s: Floats, plausible: Plausible) -> Flags:
    fixed, per_s = plausible.step
    leap: Flags = np.abs(change) > fixed + per_s * elapsed_s
    return leap | (change < 0) if plausible.only_rises else leap

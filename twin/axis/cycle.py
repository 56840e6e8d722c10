"""The planned cycle of an axis: its exact steps and their wear, and samples for simulation."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import accumulate

import numpy as np

from twin.axis.counting import State
from twin.axis.loads.blocks import Steps
from twin.axis.loads.bounds import Estimate
from twin.axis.loads.thrust import loads_of
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis, DutyCycle, Move
from twin.axis.wear.days import Day
from twin.axis.wear.duty import StoredDuty
from twin.axis.wear.sums import Wear, wear_of
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Floats, Indexes

# The load factor follows the speed and, under moving rails, the load follows the position.
SLICES_PER_PHASE = 500


@dataclass(frozen=True)
class Phase:
    """A stretch of constant acceleration."""

    move: int
    name: str
    start_s: float
    duration_s: float
    start_m: float
    start_m_s: float
    accel_m_s2: float
    values: Mapping[str, float]


def cruise_s(move: Move) -> float:
    """A move's time at constant speed; negative if the ramps alone exceed the move."""
    return abs(move.distance_m) / move.speed_m_s - (move.accel_s + move.decel_s) / 2


def moving_s(move: Move) -> float:
    """The duration of a move: acceleration, cruise and deceleration."""
    return move.accel_s + max(cruise_s(move), 0.0) + move.decel_s


def cycle_s(duty: DutyCycle) -> float:
    """The duration of one cycle, rests included.

    Where more cycles are planned than fit an hour, they follow each other without a rest.
    """
    return max(3600 / (duty.cycles_per_hour or math.inf), sum(map(moving_s, duty.moves)))


def planned_m_per_s(axis: Axis) -> float:
    """The travel in a second of the calendar; 0 with no duty."""
    if (duty := axis.duty) is None:
        return 0.0
    cycle_m = sum(abs(move.distance_m) for move in duty.moves)
    return cycle_m / cycle_s(duty) * duty.hours_per_week / (7 * 24)


def phases(duty: DutyCycle) -> Iterator[Phase]:
    """Split the duty cycle into phases of constant acceleration.

    The time that the moves leave of a cycle is shared out as a rest after each.
    """
    rest_s = (cycle_s(duty) - sum(map(moving_s, duty.moves))) / len(duty.moves)
    time_s, at_m = 0.0, duty.start_m
    for number, move in enumerate(duty.moves, start=1):
        top = move.speed_m_s if move.distance_m > 0 else -move.speed_m_s
        for name, duration_s, first, last in (
            ("accelerate", move.accel_s, 0.0, top),
            ("constant", cruise_s(move), top, top),
            ("decelerate", move.decel_s, top, 0.0),
            ("rest", rest_s, 0.0, 0.0),
        ):
            if duration_s > 1e-9:
                accel = (last - first) / duration_s
                yield Phase(number, name, time_s, duration_s, at_m, first, accel, move.values)
                time_s, at_m = time_s + duration_s, at_m + (first + last) / 2 * duration_s


def sample(axis: Axis, time_s: Floats) -> dict[str, Floats]:
    """What ideal sensors would read at these times from the start of the first cycle, by key."""
    duty = _duty_of(axis)
    table = list(phases(duty))
    cycles, within_s = np.divmod(time_s, cycle_s(duty))
    start_s = np.array([phase.start_s for phase in table])
    index = np.searchsorted(start_s, within_s, side="right") - 1
    read = _read(axis, table, index, within_s - start_s[index])
    read["position"] += cycles * sum(move.distance_m for move in duty.moves)
    return read


def distance_m(axis: Axis, time_s: Floats) -> Floats:
    """How far the axis has run at these times from the start of the first cycle."""
    duty = _duty_of(axis)
    onward = replace(
        duty, moves=tuple(replace(m, distance_m=abs(m.distance_m)) for m in duty.moves)
    )
    return sample(replace(axis, duty=onward), time_s)["position"] - duty.start_m


def motion_of(axis: Axis, phase: Phase) -> Motion:
    """The motion of one phase, in slices that are sampled at their middles."""
    slice_s = np.full(SLICES_PER_PHASE, phase.duration_s / SLICES_PER_PHASE)
    end_s = np.cumsum(slice_s)
    read = _read(axis, [phase], np.zeros(SLICES_PER_PHASE, np.intp), end_s - slice_s / 2)
    speed, accel = read["speed"], read["acceleration"]
    return Motion(
        phase.start_s + end_s,
        speed * slice_s,
        np.abs(speed) * slice_s,
        slice_s * (speed != 0),
        speed,
        accel,
        read,
    )


def _duty_of(axis: Axis) -> DutyCycle:
    if axis.duty is None:
        raise ValueError(f"axis {axis.name} has no duty")
    return axis.duty


def _read(axis: Axis, table: list[Phase], index: Indexes, since_s: Floats) -> dict[str, Floats]:
    start_m, start_m_s, accel = np.array(
        [(phase.start_m, phase.start_m_s, phase.accel_m_s2) for phase in table]
    )[index].T
    read = {
        "position": start_m + (start_m_s + accel * since_s / 2) * since_s,
        "speed": start_m_s + accel * since_s,
        "acceleration": accel,
    }
    for key, usual in _usual_values(axis).items():
        read[key] = np.array([phase.values.get(key, usual) for phase in table])[index]
    return read


def _usual_values(axis: Axis) -> dict[str, float]:
    """What a mass or force is in a move that does not name it: its configured size, else zero."""
    usual = {key: 0.0 for move in _duty_of(axis).moves for key in move.values}
    usual |= {mass.key: mass.mass_kg or 0.0 for mass in axis.masses}
    return usual | {force.key: force.force_n or 0.0 for force in axis.forces}


@dataclass(frozen=True)
class PlannedPhase:
    """One phase of the planned cycle, with its loads and its wear."""

    phase: Phase
    steps: Steps
    wear: Wear


def planned_phases(axis: Axis) -> list[PlannedPhase]:
    """Loads and wear for each phase of the duty cycle; empty if the axis has none."""
    planned = []
    for phase in phases(axis.duty) if axis.duty else ():
        steps = loads_of(axis, motion_of(axis, phase))
        planned.append(PlannedPhase(phase, steps, wear_of(axis, steps)))
    return planned


def cycle_wear(axis: Axis) -> Wear:
    """The wear of one whole planned cycle."""
    return sum((each.wear for each in planned_phases(axis)), Wear.none(len(axis.blocks)))


def cycle_duty(axis: Axis) -> StoredDuty:
    """One planned cycle, in the form in which a measured duty is kept. Its motion is sure.

    A mass that no move changes is left to the config, so that a recompute can correct it.
    """
    duty, moves = StoredDuty(), axis.duty.moves if axis.duty else ()
    varying = {*axis.sensing.keys, *(key for move in moves for key in move.values)}
    fixed = {key for key in (_usual_values(axis) if moves else ()) if key not in varying}
    for phase in phases(axis.duty) if axis.duty else ():
        motion = motion_of(axis, phase)
        motion = replace(motion, inputs={k: v for k, v in motion.inputs.items() if k not in fixed})
        path_m, none = motion.path_m, np.zeros(len(motion))
        sure = Estimate(motion, path_m, path_m, none, none, none.astype(np.intp), none == 0)
        duty = duty.with_rows(axis, sure)
    return duty


@lru_cache(maxsize=4096)
def as_planned(axis: Axis) -> Axis:
    """The axis as if signals gave the values that its moves give."""
    signals = dict.fromkeys(cycle_state(axis).usage.duty.names, (1.0, 0.0))
    return replace(axis, sensing=replace(axis.sensing, calibrations=signals))


@lru_cache(maxsize=4096)
def cycle_state(axis: Axis) -> State:
    """A new axis after one cycle."""
    wear = cycle_wear(axis)
    stops_m = [0.0, *accumulate(move.distance_m for move in (axis.duty.moves if axis.duty else ()))]
    day = Day(
        wear.damage,
        wear.distance_m,
        wear.timed_m,
        wear.running_s,
        loaded_m=wear.loaded_m,
        lowest_m=min(stops_m),
        highest_m=max(stops_m),
    )
    return State(Usage(wear, {0: day}, cycle_duty(axis)))

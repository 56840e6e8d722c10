"""An odometer alone tells only how far the axis ran. The planned duty then tells how."""

from dataclasses import replace
from math import copysign

import numpy as np

from twin.axis.loads.bounds import Rows
from twin.axis.signals.motion import Motion
from twin.axis.spec import DutyCycle
from twin.mechanics.arrays import Floats

RAMP_SPEED_SHARE = 2 / 3
"""The mean speed over the distance of a ramp, as a share of its top speed."""
LONGEST_TIMED_STEP_S = 2.5
"""A longer step of a counter may hold rests, so its time is no running time."""


def without_idle_time(duty: DutyCycle | None, motion: Motion) -> Motion:
    """The steps of an odometer, with only the time in which the axis has moved.

    Where the counter is too coarse to show that time, the planned speed gives it. With no duty, it
    is not known.
    """
    path_m, running_s = motion.path_m, motion.running_s
    is_coarse, planned_s = running_s > LONGEST_TIMED_STEP_S, np.zeros(len(motion))
    if duty:
        lengths_m = [abs(move.distance_m) for move in duty.moves]
        cycle_s = sum(
            length_m / move.speed_m_s + (move.accel_s + move.decel_s) / 2
            for length_m, move in zip(lengths_m, duty.moves, strict=True)
        )
        is_coarse |= (running_s == 0) | (path_m > min(lengths_m) / 2)
        planned_s = np.minimum(
            path_m * cycle_s / sum(lengths_m), np.where(running_s, running_s, np.inf)
        )
    is_coarse &= path_m > 0
    speed_m_s = path_m / np.where(planned_s, planned_s, np.nan)
    return replace(
        motion,
        running_s=np.where(is_coarse, planned_s, running_s),
        speed_m_s=np.where(is_coarse, speed_m_s, motion.speed_m_s),
    )


def as_planned(duty: DutyCycle, parts: list[Rows], path_m: Floats) -> list[Rows]:
    """Share the best guess out among the planned phases. A plan is no bound, so those stay."""
    phases = []
    for move in duty.moves:
        top_m_s = copysign(move.speed_m_s, move.distance_m)
        ramps = [
            (move.speed_m_s * ramp_s / 2, way * top_m_s / ramp_s, RAMP_SPEED_SHARE * top_m_s)
            for way, ramp_s in ((1, move.accel_s), (-1, move.decel_s))
            if ramp_s > 0
        ]
        steady_m = max(abs(move.distance_m) - sum(ramp[0] for ramp in ramps), 0.0)
        phases += [*ramps, (steady_m, 0.0, top_m_s)]
    cycle_m, step = sum(phase[0] for phase in phases), np.flatnonzero(path_m)
    if not cycle_m:
        return parts
    each, none = np.ones(len(step)), np.zeros(len(step))
    return [replace(part, best_m=np.zeros(len(part.step))) for part in parts] + [
        Rows(step, each * accel_m_s2, each * speed_m_s, path_m[step] * run_m / cycle_m, none, none)
        for run_m, accel_m_s2, speed_m_s in phases
    ]

"""The least, the likely and the most wear of steps whose ramps the readings do not resolve."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from twin.axis.signals.motion import Motion
from twin.axis.signals.travel import Travelled
from twin.axis.signals.windows import window_of_steps
from twin.axis.spec import HARDEST_ACCEL_M_S2, Sensing
from twin.mechanics.arrays import Flags, Floats, Indexes, finite_or_zero

REBUILT_RANGE = (0.45, 1.1)
"""Factors on the distance in ramps. A drive rounds its ramps off, and a top speed may be higher."""
ROUNDED_OFF = 0.6
"""The true acceleration of a ramp with a few readings is higher by at most this times the
roughness."""


@dataclass(frozen=True)
class Rows:
    """Parts of steps, each with its own acceleration and speed."""

    step: Indexes
    accel_m_s2: Floats
    speed_m_s: Floats
    best_m: Floats
    least_m: Floats
    most_m: Floats


@dataclass(frozen=True)
class Estimate:
    """The steps as rows, with what is not sure about them."""

    rows: Motion
    """Its `path_m` is the best guess. Rows that only bound the wear have none."""
    least_m: Floats
    most_m: Floats
    unbounded_m: Floats
    """The distance of each row whose wear has no upper bound."""
    sampled_m: Floats
    """The distance of each row that is a sample of a motion which the readings do not resolve."""
    evidence: Indexes
    """For each step, not each row: an index into `EVIDENCE`."""
    is_step: Flags
    """For each row: whether it is the first of its step."""

    @classmethod
    def of(
        cls,
        motion: Motion,
        parts: list[Rows],
        unbounded_m: Floats,
        sampled_m: Floats,
        evidence: Indexes,
    ) -> Self:
        """The first part has one row for each step of the motion."""
        if len(parts) == 1:
            least_m, most_m, is_first = (
                parts[0].least_m,
                parts[0].most_m,
                np.ones(len(motion), bool),
            )
            return cls(motion, least_m, most_m, unbounded_m, sampled_m, evidence, is_first)
        columns = zip(*(vars(part).values() for part in parts), strict=True)
        step, *others = map(np.concatenate, columns)
        order = np.argsort(step, kind="stable")
        accel_m_s2, speed_m_s, best_m, least_m, most_m = (each[order] for each in others)
        whole, is_first = motion[step[order]], order < len(motion)
        running_s = whole.running_s * best_m / np.where(whole.path_m > 0, whole.path_m, 1.0)
        rows = replace(
            whole, path_m=best_m, running_s=running_s, speed_m_s=speed_m_s, accel_m_s2=accel_m_s2
        )
        unbounded_m, sampled_m = (each[step[order]] * is_first for each in (unbounded_m, sampled_m))
        return cls(rows, least_m, most_m, unbounded_m, sampled_m, evidence, is_first)


def with_bounds(
    sensing: Sensing, moved: Travelled, base: Rows, rounded: Flags, unseen: Flags
) -> list[Rows]:
    """`rounded` steps have ramps of a few readings; `unseen` steps have fewer."""
    harder_m_s2 = base.accel_m_s2 * (1 + ROUNDED_OFF * moved.roughness)
    parts = [_part(rounded, harder_m_s2, base.speed_m_s, most_m=base.most_m)]
    base = replace(base, most_m=base.most_m * ~rounded)
    if not unseen.any():
        return [base, *parts]

    path_m, limit_m_s2 = base.best_m, sensing.max_accel_m_s2
    ramp_m, steady_m = _shared_out(moved.ramps.distance_m * unseen, path_m * unseen)
    way = np.sign(moved.motion.travel_m)
    ramp_m_s, in_ramp = moved.ramps.speed_m_s * np.where(way, way, 1.0), ramp_m > 0
    if limit_m_s2 is None:
        parts += _both_ways(in_ramp, HARDEST_ACCEL_M_S2, ramp_m_s, most_m=ramp_m)
        return [base, *parts]

    # Where whole moves may be hidden, the least is what the differences show. The most is that the
    # axis ran at its limits all the time.
    hidden = unseen & (moved.findings.hides_moves | np.isnan(base.speed_m_s))
    hidden |= unseen & (sensing.travel_from == "odometer")
    seen, is_crash = unseen & ~hidden, np.abs(base.accel_m_s2) > 1.5 * limit_m_s2
    # Where a ramp is much shorter than a step, the top speed of a short move is hardly seen.
    ramps_a_step = moved.findings.period_s * limit_m_s2 / np.maximum(1.5 * np.abs(ramp_m_s), 1e-9)
    low, high = REBUILT_RANGE[0], REBUILT_RANGE[1] * np.clip(ramps_a_step / 1.3, 1.0, 3.0)
    parts += _both_ways(
        in_ramp, limit_m_s2, ramp_m_s, ramp_m, low * ramp_m * seen, high * ramp_m * seen
    )
    spared_m = steady_m + (1 - low) * ramp_m
    steady_m_s2 = base.accel_m_s2 * is_crash
    parts.append(
        _part(unseen, steady_m_s2, base.speed_m_s, steady_m, spared_m * seen, steady_m * seen)
    )
    top_m_s = np.full(len(path_m), sensing.max_speed_m_s)
    all_the_time = moved.findings.hides_moves & (sensing.travel_from == "position")
    longest_m = np.maximum(top_m_s * moved.findings.period_s * all_the_time, path_m)
    parts += _both_ways(hidden, limit_m_s2, top_m_s, most_m=longest_m)
    rest = replace(
        base, best_m=path_m * ~unseen, least_m=base.least_m * ~seen, most_m=base.most_m * ~unseen
    )
    return [rest, *parts]


def widened(parts: list[Rows], least: Floats, most: Floats) -> list[Rows]:
    """The acceleration of each step may be as much lower or higher as these factors say."""
    kept, added = [], []
    for part in parts:
        lower, higher = least[part.step], most[part.step]
        is_lower, is_higher = ((f != 1) & (part.accel_m_s2 != 0) for f in (lower, higher))
        for chosen, factor, end in ((is_lower, lower, "least_m"), (is_higher, higher, "most_m")):
            distance_m = getattr(part, end)
            if (chosen := chosen & (distance_m > 0)).any():
                rows = _part(chosen, part.accel_m_s2 * factor, part.speed_m_s, **{end: distance_m})
                added.append(replace(rows, step=part.step[rows.step]))
        kept.append(
            replace(part, least_m=part.least_m * ~is_lower, most_m=part.most_m * ~is_higher)
        )
    return kept + added


def _shared_out(ramp_m: Floats, path_m: Floats) -> tuple[Floats, Floats]:
    """The distance in ramps and outside them. In each window they add up to the path."""
    window = window_of_steps(len(path_m))
    ramp_m = finite_or_zero(ramp_m) * (path_m > 0)
    steady_m = np.maximum(path_m - ramp_m, 0.0)
    paths_m, ramps_m, steadies_m = (
        np.bincount(window, x)[window] for x in (path_m, ramp_m, steady_m)
    )
    in_ramps_m = np.where(steadies_m > 0, np.minimum(ramps_m, paths_m), paths_m)
    return (
        ramp_m * in_ramps_m / np.maximum(ramps_m, 1e-30),
        steady_m * (paths_m - in_ramps_m) / np.maximum(steadies_m, 1e-30),
    )


def _part(
    chosen: Flags,
    accel_m_s2: Floats | float,
    speed_m_s: Floats,
    best_m: Floats | float = 0.0,
    least_m: Floats | float = 0.0,
    most_m: Floats | float = 0.0,
) -> Rows:
    step = np.flatnonzero(chosen)
    columns = (accel_m_s2, speed_m_s, best_m, least_m, most_m)
    return Rows(step, *(np.broadcast_to(each, len(chosen))[step] for each in columns))


def _both_ways(
    chosen: Flags,
    accel_m_s2: float,
    speed_m_s: Floats,
    best_m: Floats | float = 0.0,
    least_m: Floats | float = 0.0,
    most_m: Floats | float = 0.0,
) -> list[Rows]:
    """Over a whole move, as much distance is run speeding up as slowing down."""
    halves = (best_m / 2, least_m / 2, most_m / 2)
    return [_part(chosen, way * accel_m_s2, speed_m_s, *halves) for way in (1, -1)]

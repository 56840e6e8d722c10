"""The load on every block of an axis, step by step."""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Self

import numpy as np

from twin.axis.loads.carried import added_wrench, possible_wrenches
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.mechanics import statics
from twin.mechanics.arrays import Flags, Floats

PROCESS_FORCE = "process_force_n"
"""The key, among a motion's inputs, of the force along x that the thrust reveals."""


@dataclass(frozen=True, slots=True)
class Steps:
    """Motion with its loads."""

    motion: Motion
    load_n: Floats
    """The equivalent load P without preload, a row for each block; NaN where it is not known."""
    screw_n: Floats | None = None
    """The axial load on the ball screw, if there is one; NaN where it is not known."""
    static_n: Floats = field(kw_only=True)
    """The static equivalent load P0, for peaks and static safety. For most guides it equals P, and
    is then the same array as `load_n`."""

    def __len__(self) -> int:
        return len(self.motion)

    def __getitem__(self, steps: slice | Flags) -> Self:
        screw_n = None if self.screw_n is None else self.screw_n[steps]
        load_n = self.load_n[:, steps]
        static_n = load_n if self.static_n is self.load_n else self.static_n[:, steps]
        return type(self)(self.motion[steps], load_n, screw_n, static_n=static_n)


def block_loads(axis: Axis, motion: Motion) -> Steps:
    """Take the loads from the `load` signal, or else from masses, forces and acceleration."""
    if "load" in motion.inputs or not axis.has_modelled_load:
        given_n = np.abs(motion.inputs.get("load", np.nan))
        load_n = np.broadcast_to(given_n, (len(axis.blocks), len(motion)))
        return Steps(motion, load_n, static_n=load_n)
    guide, carried = axis.guide, carried_loads(axis, motion)
    roll, pitch, yaw = (guide.c0_n / m0 if m0 else 0.0 for m0 in guide.moment_ratings_nm)
    static_n = load_n = statics.equivalent_load_n(
        carried, (roll, pitch, yaw), guide.side_load_weight, guide.direction_factors
    )
    if guide.has_own_static_load:
        static_n = statics.equivalent_load_n(
            carried, (roll, pitch, yaw), side_weight=1.0, factors=guide.static_direction_factors
        )
    return Steps(motion, load_n, static_n=static_n)


def carried_loads(axis: Axis, motion: Motion) -> Floats:
    """What the blocks carry, in the rows of `statics.sharing_matrix`."""
    carried = influence(axis) @ _causes(axis, motion)
    return carried + _sharing(axis) @ added_wrench(axis, motion) if axis.carried else carried


@lru_cache(maxsize=4096)
def influence(axis: Axis) -> Floats:
    """What the blocks carry for one unit of each of `_causes`: statics is linear in them."""
    wrenches = [statics.wrench(axis.gravity_m_s2, mass.at_m) for mass in axis.masses]
    wrenches += [statics.wrench((-1, 0, 0), mass.at_m) for mass in axis.masses]
    wrenches += [statics.wrench(force.direction, force.at_m) for force in axis.forces]
    if axis.drive.process_at_m is not None:
        wrenches.append(statics.wrench((1, 0, 0), axis.drive.process_at_m))
    columns = np.array(wrenches).reshape(-1, 6).T
    if axis.guide.centred_at_m is not None:
        columns = np.hstack([columns, statics.shift_per_metre(columns)])
    return _sharing(axis) @ columns


def _sharing(axis: Axis) -> Floats:
    return _sharing_matrix(axis.guide.layout, axis.drive.at_m)


_sharing_matrix = lru_cache(maxsize=1024)(statics.sharing_matrix)


def needed_moments(axis: Axis) -> dict[str, float | None]:
    """The moments that this axis's loads put on the blocks themselves, and their ratings."""
    moved = _sharing(axis) @ np.array(list(possible_wrenches(axis))).reshape(-1, 6).T
    moments = np.hstack([influence(axis), moved])[-3:]
    rows = zip(statics.MOMENTS, axis.guide.moment_ratings_nm, moments, strict=True)
    return {name: rating_nm for name, rating_nm, row in rows if (np.abs(row) > 1e-12).any()}


def _causes(axis: Axis, motion: Motion) -> Floats:
    """A row for each mass, then for each mass times the acceleration, then for each force.

    The process force is the last force. Under moving rails they all follow once more, times the
    shift from the centre.
    """
    masses = len(axis.masses)
    causes = np.empty((2 * masses + len(axis.forces), len(motion)))
    for row, mass in enumerate(axis.masses):
        causes[row] = motion.inputs.get(mass.key, mass.mass_kg)
    causes[masses : 2 * masses] = causes[:masses] * motion.accel_m_s2
    for row, force in enumerate(axis.forces, start=2 * masses):
        causes[row] = motion.inputs.get(force.key, force.force_n)
    if axis.drive.process_at_m is not None:
        causes = np.vstack([causes, motion.inputs.get(PROCESS_FORCE, np.zeros(len(motion)))])
    if axis.guide.centred_at_m is None:
        return causes
    return np.vstack([causes, causes * (motion.inputs["position"] - axis.guide.centred_at_m)])

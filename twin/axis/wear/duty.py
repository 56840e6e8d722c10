"""The duty: what the axis did, as distance by what caused the load, free of the geometry.

The causes are speed, acceleration, and each signal that the load depends on. They are sorted into
the cells of a sparse grid, and each cell keeps its distance and the mean of its causes. The cells
are about a fifth wide, and are widened when there are too many. Running the cells through the load
and life equations gives the damage under any config, to within a fraction of a per cent.
"""

from collections.abc import Mapping
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.loads.blocks import PROCESS_FORCE, Steps
from twin.axis.loads.bounds import Estimate
from twin.axis.loads.thrust import (
    FROM_THRUST,
    INERTIAL_THRUST,
    LEAST_BY_ROTOR,
    MEASURED_THRUST,
    THRUST_FAULT,
    loads_of,
)
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.axis.wear.screw import screw_damage_per_m
from twin.axis.wear.sums import block_damage_per_m, load_factor
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

MOST_CELLS, MOST_VALUES = 400, 5000
"""A duty with many causes has fewer cells, so that it stays under 40 kB."""
CELL_WIDTH = 0.2
BEST, LEAST, MOST = range(3)
_FLAG = 1e-30
_LINEAR_BELOW = {
    "speed": 0.2,
    "accel": 1.0,
    "direction": _FLAG,
    THRUST_FAULT: _FLAG,
    FROM_THRUST: _FLAG,
    INERTIAL_THRUST: 200.0,
    LEAST_BY_ROTOR: 0.5,
    "thrust": 1.0,
    "position": 0.5,
    "temperature": 100.0,
    "masses": 20.0,
    "carrier_position": 0.3,
    "carrier_acceleration": 4.0,
    "carrier_doubt": _FLAG,
}
"""Below this size a cause has cells of one width, and above it they grow in proportion."""
_NO_CAUSES = {"speed", "acceleration", "odometer", MEASURED_THRUST, PROCESS_FORCE}
_HASH = np.random.default_rng(0).integers(1, 2**62, 256) | 1


class StoredDuty(Struct, frozen=True):
    """The arrays have a column for each cell."""

    names: tuple[str, ...] = ()
    causes: Floats = field(default_factory=lambda: np.empty((0, 0)))
    """A row for each name. NaN where a cause was not known."""
    distance_m: Floats = field(default_factory=lambda: np.empty((3, 0)))
    """The rows `BEST`, `LEAST` and `MOST`: they differ where the signals leave a doubt."""
    widenings: int = 0
    unbounded_m: float = 0.0
    """The distance whose wear has no upper bound."""
    sampled_m: float = 0.0
    samples: int = 0
    """The distance whose wear rests on samples of a motion that was not resolved; their count."""

    @property
    def total_m(self) -> float:
        return float(self.distance_m[BEST].sum())

    def with_rows(self, axis: Axis, estimate: Estimate) -> Self:
        """This duty, and what these steps did."""
        rows = estimate.rows
        distance_m = np.array([rows.path_m, estimate.least_m, estimate.most_m])
        moving = np.flatnonzero(distance_m.any(axis=0))
        if not len(moving):
            return self
        causes = {"speed": rows.speed_m_s, "accel": rows.accel_m_s2}
        causes["direction"] = np.sign(rows.travel_m)
        causes |= {key: values for key, values in rows.inputs.items() if _is_cause(axis, key)}
        return self + type(self)(
            tuple(causes),
            np.array(list(causes.values())).take(moving, axis=1),
            distance_m.take(moving, axis=1),
            unbounded_m=float(estimate.unbounded_m.sum()),
            sampled_m=float(estimate.sampled_m.sum()),
            samples=int(np.count_nonzero(estimate.sampled_m)),
        )

    def __add__(self, other: Self) -> Self:
        if not other.distance_m.size:
            return self
        names = self.names + tuple(name for name in other.names if name not in self.names)
        causes = np.hstack([part.causes_named(names) for part in (self, other)])
        distance_m = np.hstack([self.distance_m, other.distance_m])
        widenings = max(self.widenings, other.widenings)
        while True:
            causes, distance_m = _in_cells(names, causes, distance_m, widenings)
            if causes.shape[1] <= min(
                MOST_CELLS, MOST_VALUES // (len(names) + 3)
            ) or widenings >= 8 * len(names):
                break
            widenings += 1
        return type(self)(
            names,
            causes,
            distance_m,
            widenings,
            self.unbounded_m + other.unbounded_m,
            self.sampled_m + other.sampled_m,
            self.samples + other.samples,
        )

    def __mul__(self, share: float) -> Self:
        return replace(
            self,
            distance_m=self.distance_m * share,
            unbounded_m=self.unbounded_m * share,
            sampled_m=self.sampled_m * share,
        )

    def part(self, taken: Floats) -> Self:
        """A share of each cell. Cells that are left empty are dropped."""
        distance_m = self.distance_m * taken
        used = distance_m.max(axis=0, initial=0.0) > 1e-9
        share = float(distance_m[BEST].sum()) / (self.total_m or 1.0)
        return replace(
            self * share,
            causes=self.causes.compress(used, axis=1),
            distance_m=distance_m.compress(used, axis=1),
            samples=round(self.samples * share),
        )

    def cells_within(self, ranges: Mapping[str, tuple[float, float]]) -> Flags:
        """The cells that hold values between these ends, by the name of the cause."""
        is_within = np.ones(self.distance_m.shape[1], bool)
        for row, name in enumerate(self.names):
            if name in ranges:
                values = np.append(self.causes[row], ranges[name])
                index = _cell_index(self.names, values[None], self.widenings)[row]
                is_within &= (index[-2] <= index[:-2]) & (index[:-2] <= index[-1])
        return is_within

    def with_causes(self, causes: dict[str, Floats]) -> Self:
        """Give the cells other causes, by name."""
        return replace(self, names=tuple(causes), causes=np.array(list(causes.values())))

    def causes_named(self, names: tuple[str, ...]) -> Floats:
        """The causes in this order, with NaN for one that this duty does not have."""
        if names == self.names:
            return self.causes
        rows = dict(zip(self.names, self.causes, strict=True))
        unknown = np.full(self.distance_m.shape[1], np.nan)
        return np.array([rows.get(name, unknown) for name in names])


def _is_cause(axis: Axis, key: str) -> bool:
    return axis.guide.centred_at_m is not None if key == "position" else key not in _NO_CAUSES


def _cell_index(names: tuple[str, ...], causes: Floats, widenings: int) -> Floats:
    count = len(names)
    scale = np.array([[_LINEAR_BELOW.get(name.partition(".")[0], 50.0)] for name in names])
    width = CELL_WIDTH * 2.0 ** ((widenings + np.arange(count)[::-1, None]) // count)
    # The shift keeps round values clear of a cell's edge.
    index: Floats = np.floor(np.arcsinh(causes / scale) / width + 1e-7)
    index[np.isnan(index)] = 1e6
    return index


def _in_cells(
    names: tuple[str, ...], causes: Floats, distance_m: Floats, widenings: int
) -> tuple[Floats, Floats]:
    """Each widening doubles the cells of one cause, in turn. A cell's mean lies within the cell,
    and so within every wider one: the order in which steps are added does not matter."""
    index, count = _cell_index(names, causes, widenings), len(names)
    key = _HASH[:count] @ index.astype(np.int64) + _HASH[-3:] @ (distance_m > 0)
    # Steps in a row mostly share their cell, and sorting is dear.
    starts = np.flatnonzero(np.concatenate([[True], key[1:] != key[:-1]]))
    _, first, cell = np.unique(key[starts], return_index=True, return_inverse=True)
    first, cell = starts[first], cell.repeat(np.diff(starts, append=len(key)))
    # Means are taken from a cell's first member. A cell that gains nothing then keeps its very
    # bytes, which the store need not write again. Seven digits halve what it does write.
    start = causes.take(first, axis=1)
    away = (causes - start.take(cell, axis=1)) * distance_m.sum(axis=0)
    sums = np.array([np.bincount(cell, row) for row in (*distance_m, *away)])
    means = start + sums[3:] / sums[:3].sum(axis=0)
    return means.astype(np.float32).astype(float), sums[:3]


def steps_of(axis: Axis, duty: StoredDuty) -> Steps:
    """A loaded step for each cell, with the best guess of its distance. No other gives a peak."""
    steps = _all_steps(axis, duty)
    has_run = duty.distance_m[BEST] > 0
    static_n = load_n = np.where(has_run, steps.load_n, np.nan)
    if steps.static_n is not steps.load_n:
        static_n = np.where(has_run, steps.static_n, np.nan)
    return Steps(steps.motion, load_n, steps.screw_n, static_n=static_n)


def cell_loads(axis: Axis, duty: StoredDuty) -> tuple[Floats, Floats]:
    """For each cell, the damage of all blocks in a metre, and each block's static load."""
    steps = steps_of(axis, duty)
    per_m = block_damage_per_m(axis, steps, load_factor(axis, steps.motion))[1]
    return finite_or_zero(per_m).sum(axis=0), finite_or_zero(steps.static_n)


def damage_of(axis: Axis, duty: StoredDuty) -> Floats:
    """The damage that this duty does to this axis.

    The rows are the blocks, then the two sides of the screw's nut. The columns are `BEST`, `LEAST`
    and `MOST`. A cell whose load is not known does none.
    """
    if not duty.distance_m.size:
        return np.zeros((len(axis.blocks) + 2, 3))
    steps = _all_steps(axis, duty)
    fw = load_factor(axis, steps.motion)
    per_m = [block_damage_per_m(axis, steps, fw)[1], screw_damage_per_m(axis, steps, fw)[1]]
    return finite_or_zero(np.vstack(per_m)) @ duty.distance_m.T


def _all_steps(axis: Axis, duty: StoredDuty) -> Steps:
    """The duty's steps, with the signals that the config has now."""
    causes = dict(zip(duty.names, duty.causes, strict=True))
    path_m, speed_m_s = duty.distance_m[BEST], causes["speed"]
    unknown = np.full(len(path_m), np.nan)
    inputs = {key: causes.get(key, unknown) for key in axis.sensing.keys if _is_cause(axis, key)}
    for name in axis.sensing.carriers:
        inputs |= {key: causes[key] for key in CarrierKeys.of(name) if key in causes}
    if "thrust" in inputs:
        derived = (THRUST_FAULT, FROM_THRUST, INERTIAL_THRUST, LEAST_BY_ROTOR)
        inputs |= {key: causes[key] for key in derived if key in causes}
    running_s = np.where(np.abs(speed_m_s) > 0, path_m / np.fmax(np.abs(speed_m_s), 1e-9), 0.0)
    motion = Motion(
        unknown, causes["direction"], path_m, running_s, speed_m_s, causes["accel"], inputs
    )
    return loads_of(axis, motion)

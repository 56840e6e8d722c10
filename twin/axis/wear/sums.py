"""What has happened to an axis: sums and maxima, so that the wear of two spans adds up."""

from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.loads.blocks import Steps
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.axis.wear.histogram import Histogram
from twin.axis.wear.screw import UNWORN, ScrewWear, screw_wear_of
from twin.axis.wear.stroke_map import StrokeMap
from twin.mechanics import factors, life
from twin.mechanics.arrays import Flags, Floats, Indexes

LOAD_BINS_PER_DECADE = 20
LOAD_RANGE_N = (1.0, 1e8)
# Where only the distance is known, fw is taken at the speed where the catalogue's bands meet.
ASSUMED_SPEED_M_S = 1.0


class Wear(Struct, frozen=True):
    """The arrays have an entry for each block."""

    distance_m: float
    timed_m: float
    """The part of the distance that was run in `running_s`; of the rest, the time is unknown."""
    running_s: float
    loaded_m: float
    """The part of the distance over which the loads were known."""
    damage: Floats
    """Miner's sum: the share of L10 that is used."""
    peak_n: Floats
    """The peak of the static equivalent load P0."""
    hot_peak_n: Floats
    """The peak of P0 / ft, which static safety is taken from."""
    load_distance_m: Histogram
    """Distance by the bin of the load Pc."""
    load_cubes_n3m: Histogram
    """Σ Pc³·dx in the same bins, which gives each bin its own mean load."""
    stroke: StrokeMap
    """Distance, and the damage of the most loaded block, by the position of the axis."""
    screw: ScrewWear = UNWORN

    @classmethod
    def none(cls, blocks: int) -> Self:
        """The wear of a new guide."""
        nothing = Histogram.empty(blocks)
        zero = np.zeros(blocks)
        return cls(0.0, 0.0, 0.0, 0.0, zero, zero, zero, nothing, nothing, StrokeMap.empty(2))

    def __add__(self, other: Self) -> Self:
        return type(self)(
            self.distance_m + other.distance_m,
            self.timed_m + other.timed_m,
            self.running_s + other.running_s,
            self.loaded_m + other.loaded_m,
            self.damage + other.damage,
            np.maximum(self.peak_n, other.peak_n),
            np.maximum(self.hot_peak_n, other.hot_peak_n),
            self.load_distance_m + other.load_distance_m,
            self.load_cubes_n3m + other.load_cubes_n3m,
            self.stroke + other.stroke,
            self.screw.plus(other.screw),
        )

    def __mul__(self, repeats: float) -> Self:
        return type(self)(
            self.distance_m * repeats,
            self.timed_m * repeats,
            self.running_s * repeats,
            self.loaded_m * repeats,
            self.damage * repeats,
            self.peak_n,
            self.hot_peak_n,
            self.load_distance_m * repeats,
            self.load_cubes_n3m * repeats,
            self.stroke * repeats,
            UNWORN.plus(self.screw, repeats),
        )

    def of_blocks(self, rows: Indexes) -> Self:
        """Give the wear to other blocks: each takes that of the block at its index."""
        return replace(
            self,
            damage=self.damage[rows],
            peak_n=self.peak_n[rows],
            hot_peak_n=self.hot_peak_n[rows],
            load_distance_m=self.load_distance_m.of_rows(rows),
            load_cubes_n3m=self.load_cubes_n3m.of_rows(rows),
        )

    def without_loads_of(self, blocks: Flags) -> Self:
        """This wear less the peaks and load steps of some blocks.

        The stroke map is the rails', so it goes only with all of the blocks.
        """
        kept = ~blocks
        return replace(
            self,
            peak_n=self.peak_n * kept,
            hot_peak_n=self.hot_peak_n * kept,
            load_distance_m=self.load_distance_m * kept[:, None],
            load_cubes_n3m=self.load_cubes_n3m * kept[:, None],
            stroke=self.stroke if kept.any() else StrokeMap.empty(2),
        )

    @property
    def mean_speed_m_s(self) -> float | None:
        """Ve: the mean speed while moving."""
        return self.timed_m / self.running_s if self.running_s else None

    def load_steps(self) -> tuple[Floats, Floats]:
        """The P1·L1 ... Pn·Ln of the catalogue's formula: loads and distances, by block."""
        sums_m = self.load_distance_m.sums
        distance_m = sums_m * (sums_m > 1e-9)  # less is what rounding leaves of a step taken back
        return np.cbrt(self.load_cubes_n3m.sums / np.where(distance_m, distance_m, 1)), distance_m


def block_damage_per_m(axis: Axis, steps: Steps, fw: Floats) -> tuple[Floats, Floats]:
    """The load Pc of each block in each step, and the damage that it does in a metre."""
    guide = axis.guide
    load_n = life.preloaded_n(steps.load_n, guide.preload_n, guide.preload_model)
    return load_n, life.damage_per_m(
        guide.c_n * guide.derating,
        load_n * (fw / temperature_factor(axis, steps.motion)),
        exponent=guide.exponent,
        basis_m=guide.basis_m,
    )


def wear_of(axis: Axis, steps: Steps) -> Wear:
    """What these steps do to the guide and the screw."""
    motion = steps.motion
    counted = (motion.path_m > 0) & ~np.isnan(steps.load_n[0])
    loaded_m = motion.path_m[counted]
    fw, ft = load_factor(axis, motion), temperature_factor(axis, motion)
    load_n, damage_per_m = (
        x.compress(counted, axis=1) for x in block_damage_per_m(axis, steps, fw)
    )
    # The small shift keeps a round load, such as 1000 N, clear of a bin's edge.
    bins = (np.log10(load_n.clip(*LOAD_RANGE_N)) * LOAD_BINS_PER_DECADE + 1e-6).astype(np.intp)
    by_load_m, cubes_n3m = Histogram.of(
        bins, loaded_m[None].repeat(len(bins), axis=0), load_n * load_n * load_n * loaded_m
    )
    peak_n = np.fmax.reduce(steps.static_n, axis=1, initial=0.0)
    return Wear(
        distance_m=float(motion.path_m.sum()),
        timed_m=float(motion.path_m[motion.running_s > 0].sum()),
        running_s=float(motion.running_s.sum()),
        loaded_m=float(loaded_m.sum()),
        damage=damage_per_m @ loaded_m,
        peak_n=peak_n,
        hot_peak_n=peak_n if (ft == 1).all() else np.fmax.reduce(steps.static_n / ft, 1, initial=0),
        load_distance_m=by_load_m,
        load_cubes_n3m=cubes_n3m,
        stroke=_stroke_map(motion, counted, damage_per_m),
        screw=screw_wear_of(axis, steps, fw),
    )


def _stroke_map(motion: Motion, counted: Flags, damage_per_m: Floats) -> StrokeMap:
    if "position" not in motion.inputs:
        return StrokeMap.empty(2)
    per_m = np.zeros((2, len(motion)))
    per_m[0], per_m[1][counted] = 1.0, damage_per_m.max(axis=0)
    per_m *= motion.path_m / np.maximum(np.abs(motion.travel_m), 1e-12)
    return StrokeMap.of(motion.inputs["position"], motion.travel_m, per_m)


def load_factor(axis: Axis, motion: Motion) -> Floats:
    """fw for each step."""
    if axis.load_factor is not None:
        return np.full(len(motion), axis.load_factor)
    speed_m_s = motion.speed_m_s
    return factors.load_factor(np.where(np.isnan(speed_m_s), ASSUMED_SPEED_M_S, speed_m_s))


def temperature_factor(axis: Axis, motion: Motion) -> Floats:
    """ft for each step."""
    fixed_c = axis.temperature_c or 0.0
    if "temperature" not in motion.inputs:
        return factors.temperature_factor(np.array([fixed_c])).repeat(len(motion))
    return factors.temperature_factor(np.nan_to_num(motion.inputs["temperature"], nan=fixed_c))

"""What the twin is told about an axis, in SI units."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from datetime import UTC, tzinfo
from functools import cached_property
from typing import Literal

from twin.mechanics import factors
from twin.mechanics.arrays import Vector
from twin.mechanics.life import PreloadModel
from twin.mechanics.screw import RATED_REVOLUTIONS
from twin.mechanics.statics import DirectionFactors, Layout

HARDEST_ACCEL_M_S2 = 100.0
"""About the most that a drive gives an axis. Only a crash is harder."""
LONGEST_STROKE_M = 30.0
SPEED_TOLERANCE = 1.05
TravelSource = Literal["position", "speed", "odometer"]
CountedBy = Literal[TravelSource, "duty", "none"]


@dataclass(frozen=True)
class Guide:
    model: str | None
    source: str | None
    """The catalogue's maker and edition."""
    layout: Layout
    centred_at_m: float | None
    """The position at which the loads are where given. None unless the rails move."""
    c_n: float
    c0_n: float
    exponent: float
    basis_m: float
    side_load_weight: float
    direction_factors: DirectionFactors
    static_direction_factors: DirectionFactors
    moment_ratings_nm: tuple[float | None, float | None, float | None]
    """Static roll, pitch and yaw ratings."""
    preload_n: float
    preload_model: PreloadModel
    hardness_hrc: float
    touching_blocks: int
    block_length_m: float | None
    seal_drag_n: float | None
    stiffness_n_m: float | None
    temperature_range_c: tuple[float | None, float | None]
    origins: Mapping[str, str]
    """Where each value came from, by config key."""
    doubts: Mapping[str, str]
    """Warnings about these values, by name."""
    catalog: str | None = None
    """The name or path of the catalog that has the model."""
    preload_class: str = ""
    heaviest_preload_n: float = 0.0
    """The force of the heaviest class, where the code on the block does not show the class."""

    @cached_property
    def derating(self) -> float:
        """fh·fc, which scales both ratings."""
        return factors.hardness_factor(self.hardness_hrc) * factors.contact_factor(
            self.touching_blocks
        )

    @cached_property
    def has_own_static_load(self) -> bool:
        """Whether static safety combines a block's loads in another way than life does."""
        return self.side_load_weight != 1 or self.static_direction_factors != self.direction_factors

    @property
    def derated_c0_n(self) -> float:
        """fh·fc·C0, which static safety is taken from."""
        return self.c0_n * self.derating

    def suits(self, temperature_c: float) -> bool:
        least_c, most_c = self.temperature_range_c
        too_cold = least_c is not None and temperature_c < least_c
        return not too_cold and (most_c is None or temperature_c <= most_c)


@dataclass(frozen=True)
class Carrier:
    """Another axis, which moves a mass or a force on this one."""

    axis: str
    direction: Vector
    """A unit vector: where the load goes as that axis's position rises."""
    centred_at_m: float
    """That axis's position when the load is at its `at_m`."""
    usual_m: float
    """Where that axis is taken to be until it is heard."""
    planned_m: tuple[float, float] | None = None
    """The ends of its planned duty."""


@dataclass(frozen=True)
class Mass:
    name: str
    at_m: Vector
    mass_kg: float | None
    """None: it follows its signal."""
    tolerance: float = 0.0
    tolerance_m: float = 0.0
    """How far its size may be off, as a share; and its centre, in each direction."""
    moves_with: tuple[Carrier, ...] = ()

    @property
    def key(self) -> str:
        return f"masses.{self.name}"


@dataclass(frozen=True)
class Force:
    name: str
    at_m: Vector
    direction: Vector
    """A unit vector."""
    force_n: float | None
    """None: it follows its signal."""
    tolerance: float = 0.0
    tolerance_m: float = 0.0
    moves_with: tuple[Carrier, ...] = ()

    @property
    def key(self) -> str:
        return f"forces.{self.name}"


@dataclass(frozen=True)
class BallScrew:
    ca_n: float
    lead_m: float
    preload_n: float

    @property
    def basis_m(self) -> float:
        """The distance that Ca is rated for."""
        return RATED_REVOLUTIONS * self.lead_m


@dataclass(frozen=True)
class Drive:
    at_m: tuple[float, float]
    screw: BallScrew | None
    reports_torque: bool
    """Its thrust signal is the motor's torque, not a force."""
    motor_rad_per_m: float
    efficiency: float
    knows_efficiency: bool
    rotor_kg: float
    """The turning parts, as a mass on the table. Zero if they are not known."""
    knows_rotor: bool
    friction_n: float | None
    """None: the guide's own."""
    process_at_m: Vector | None

    @property
    def newtons_per_unit(self) -> float:
        """The force of one unit of the thrust signal, before any loss."""
        return self.motor_rad_per_m if self.reports_torque else 1.0


@dataclass(frozen=True)
class LubricationPlan:
    kind: Literal["grease", "oil"]
    interval_m: float | None
    """None: it follows the mean load."""
    interval_s: float
    fill_cm3: float | None
    oil_cm3_h: float | None
    """The feed for each block and running hour."""
    reservoir_cm3: float | None
    may_last_longer: bool
    """The block stores lubricant, but its maker states no interval."""
    lubricant: str | None = None
    """The name of the grease or oil."""
    is_central: bool = False
    """A pump feeds the blocks."""
    screw_interval_m: float | None = None
    screw_interval_s: float | None = None


@dataclass(frozen=True)
class Limits:
    """The alerts' thresholds, and the life that is required."""

    min_static_safety: float
    life_warning: float
    lubrication_warning: float
    friction_rise: float

    @property
    def friction_fall(self) -> float:
        """The fall by the same factor as the rise: -0.17 for 0.2."""
        return 1 / (1 + self.friction_rise) - 1

    no_data_after_s: float
    reminder_h: float
    off: Collection[str]
    """The rules that are switched off."""
    required_life_km: float | None = None
    required_life_h: float | None = None

    def required_km(self, mean_speed_m_min: float | None) -> float | None:
        """The distance that meets both requirements at this speed."""
        by_hours_km = (self.required_life_h or 0.0) * (mean_speed_m_min or 0.0) * 60 / 1000
        return max(self.required_life_km or 0.0, by_hours_km) or None


@dataclass(frozen=True)
class Move:
    distance_m: float
    speed_m_s: float
    accel_s: float
    decel_s: float
    values: Mapping[str, float] = field(default_factory=dict)
    """Masses, forces and signals during this move, by key."""


@dataclass(frozen=True)
class DutyCycle:
    moves: tuple[Move, ...]
    cycles_per_hour: float | None
    start_m: float
    friction_growth_per_m: float
    hours_per_week: float = 168.0
    tolerance: float = 0.3
    """How far the distance may be off, as a share."""


@dataclass(frozen=True)
class Sensing:
    """How to read the axis's signals."""

    calibrations: Mapping[str, tuple[float, float]]
    """By key, the gain and offset that made each signal SI."""
    ranges: Mapping[str, tuple[float | None, float | None]]
    """By key, the least and the most that the config lets a reading be."""
    travel_from: TravelSource
    travel_is_chosen: bool
    """The config names the travel signal, so no other may stand in for it."""
    max_speed_m_s: float
    max_accel_m_s2: float | None
    modulo_m: float | None
    dither_m: float
    max_silence_s: float | None
    carriers: Mapping[str, "Sensing"] = field(default_factory=dict)
    """How the axes that carry this one's loads read their own signals, by name."""
    sources: Mapping[str, str] = field(default_factory=dict)
    """By key, where each signal is read. It stays the same when a mass or an axis is renamed."""

    @cached_property
    def keys(self) -> frozenset[str]:
        return frozenset(self.calibrations)

    @property
    def top_speed_m_s(self) -> float:
        """Above this, a step or a reading is no travel."""
        return self.max_speed_m_s * SPEED_TOLERANCE


@dataclass(frozen=True, eq=False)
class Axis:
    name: str
    guide: Guide
    gravity_m_s2: Vector
    masses: tuple[Mass, ...]
    forces: tuple[Force, ...]
    drive: Drive
    load_factor: float | None
    """None: it follows the speed."""
    temperature_c: float | None
    """It holds until a signal says otherwise."""
    reliability_percent: int
    lubrication: LubricationPlan
    limits: Limits
    sensing: Sensing
    duty: DutyCycle | None
    simulated: bool = False
    machine: str | None = None
    area: str | None = None
    renamed_from: str | None = None
    zone: tzinfo = UTC
    """The zone in which a message says "today" or "Tuesday"."""
    label: str | None = None
    machine_label: str | None = None

    @cached_property
    def counted_by(self) -> CountedBy:
        """Where its distance comes from."""
        if self.sensing.travel_from in self.sensing.keys:
            return self.sensing.travel_from
        return "duty" if self.duty else "none"

    @property
    def is_estimated(self) -> bool:
        return self.counted_by == "duty"

    @property
    def blocks(self) -> tuple[str, ...]:
        return self.guide.layout.names

    @cached_property
    def carried(self) -> list[Mass | Force]:
        """The masses and forces that another axis moves."""
        items: list[Mass | Force] = [*self.masses, *self.forces]
        return [item for item in items if item.moves_with]

    @property
    def reliability_factor(self) -> float:
        return factors.RELIABILITY_FACTORS[self.reliability_percent]

    @property
    def has_modelled_load(self) -> bool:
        return bool(self.masses or self.forces or self.drive.process_at_m)

    @property
    def has_load(self) -> bool:
        return self.has_modelled_load or "load" in self.sensing.keys

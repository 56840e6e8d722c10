"""What a look-up gives: a block, and what its ordering code said."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from twin.catalog.schema import Element, GreaseRule
from twin.errors import InputError


@dataclass(frozen=True)
class Block:
    """One block model, in the catalogue's units. A figure that the catalogue lacks is None."""

    model: str
    catalog: str
    source: str
    series: str
    size: int | None
    shape: str
    c_kn: float | None
    c0_kn: float | None
    rolling_element: Element
    rating_basis_km: float
    side_load_weight: float
    pull_off_factor: float
    lateral_factor: float
    static_pull_off_factor: float | None  # None: the same as for life
    static_lateral_factor: float | None
    roll_moment_knm: float | None
    pitch_moment_knm: float | None
    yaw_moment_knm: float | None
    block_length_mm: float | None
    body_length_mm: float | None
    grease_cm3: float | None
    oil_cm3_h: float | None
    seal_drag_n: float | None  # the whole block, with standard seals
    stiffness_n_um: Mapping[str, float]
    preload_classes: Mapping[str, tuple[float, float]]  # lightest first; fractions of C
    assumed_preloads: tuple[str, ...]  # the classes whose force the maker does not state
    asks_for_preload: bool  # the class is not read from the code on the block
    preload_model: Literal["additive", "liftoff"] | None
    grease_rule: GreaseRule
    grease_interval_km: float | None
    grease_interval_days: float | None
    lubrication_advice: str | None
    min_static_safety: float | None
    static_safety_advice: str | None
    aliases: tuple[str, ...]
    note: str | None  # a rating was repaired or is suspect
    remark: str | None  # anything else worth knowing


@dataclass(frozen=True)
class Order:
    """What an ordering code specifies: the block with its preload, rails and options."""

    block: Block
    preload: str | None
    blocks_per_rail: int | None
    rails: int | None
    rail_length_mm: float | None
    options: tuple[str, ...]
    temperature_c: tuple[float | None, float | None]
    seal_drag_n: float | None  # the whole block, with the seals ordered
    stores_lubricant: bool  # by an option
    unread: str
    base: Block | None = None  # what the code starts with, where a later letter makes it another


class UnknownModel(InputError):
    """No catalog that was searched has the block."""


class Unrated(InputError):
    """The catalog names the block but has no C or C0. The rest of `order` still holds."""

    def __init__(self, problem: str, order: Order) -> None:
        super().__init__(problem)
        self.order = order

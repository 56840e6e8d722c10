"""The inputs of the config that are guesses, and the axis as it would be at their ends."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from itertools import product

import numpy as np
from msgspec.structs import replace as struct_replace

from twin.axis.loads.thrust import HEAVIEST_ROTOR
from twin.axis.spec import Axis, Force, Mass
from twin.axis.uncertainty.carriers import CarrierEnd
from twin.axis.wear.duty import StoredDuty

ROTOR = "drive.rotor_inertia_kg_m2"
LOAD_FACTOR_SPREAD = 1.15
"""The catalogues give fw in bands, whose ends are about this far from their middle."""
EFFICIENCIES = (0.82, 0.96)
"""They run from a ball screw behind a gearbox or a belt, to one that is driven directly."""
OTHER_BLOCKS = (0.6, 1.3)
"""A letter of a code can name a short, quiet or long block. Their C is so many times the normal."""
MEDIUM_PRELOAD = 0.07
"""A fraction of C: the top of the class that is most often ordered."""


@dataclass(frozen=True)
class Variant:
    """The axis with one input changed. If that follows a signal, the signal is scaled."""

    axis: Axis
    scaled: tuple[str, float] | None = None
    carrier_end: CarrierEnd | None = None

    def duty(self, duty: StoredDuty) -> StoredDuty:
        """The duty as this variant sees it."""
        if self.carrier_end:
            return self.carrier_end.duty(self.axis, duty)
        if self.scaled is None:
            return duty
        key, factor = self.scaled
        factors = np.array([[factor if name == key else 1.0] for name in duty.names])
        return struct_replace(duty, causes=duty.causes * factors)


@dataclass(frozen=True)
class Guess:
    """One uncertain input."""

    cause: str
    """Its key in the config."""
    advice: str
    variants: list[Variant]


@lru_cache(maxsize=4096)
def guesses_of(axis: Axis) -> list[Guess]:
    """All guesses of an axis. Masses and forces load the screw even with a `load` signal."""
    items: list[Mass | Force] = [*axis.masses, *axis.forces]
    of_loads = (guess for item in items for guess in _of_load(axis, item))
    return [*of_loads, *_of_carriers(axis), *_assumed(axis)]


def heavier_by(axis: Axis, kg: float) -> Axis:
    """The axis with its fixed masses scaled to so much more, by a factor of at most 10."""
    fixed_kg = sum(mass.mass_kg or 0.0 for mass in axis.masses)
    factor = min(max(1 + kg / fixed_kg, 0.1), 10.0) if fixed_kg else 1.0
    masses = (replace(m, mass_kg=m.mass_kg and m.mass_kg * factor) for m in axis.masses)
    return replace(axis, masses=tuple(masses))


def _of_carriers(axis: Axis) -> Iterator[Guess]:
    """One guess for each carrier, under the first load that it moves."""
    first = {c.axis: (item, c) for item in reversed(axis.carried) for c in item.moves_with}
    for name, (item, carrier) in first.items():
        ends = [CarrierEnd(carrier, *end) for end in product((False, True), (-1, 1))]
        yield Guess(
            f"{item.key}.moves_with.{name}",
            f"The position and acceleration of {name} are not always known. Send its position "
            "50 times a second or more, also at standstill.",
            [Variant(axis, carrier_end=end) for end in ends],
        )


def _of_load(axis: Axis, item: Mass | Force) -> Iterator[Guess]:
    is_mass = isinstance(item, Mass)
    size_key = "mass_kg" if is_mass else "force_n"
    size = getattr(item, size_key)
    factors = (
        1 / (1 + item.tolerance) if item.tolerance >= 1 else 1 - item.tolerance,
        1 + item.tolerance,
    )
    if item.tolerance and size is None:
        advice = f"Check the signal of {item.name} with a known load; then lower tolerance_percent."
        yield Guess(f"{item.key}.signal", advice, [Variant(axis, (item.key, f)) for f in factors])
    elif item.tolerance:
        advice = (
            f"{'Weigh' if is_mass else 'Measure'} {item.name}, then lower its tolerance_percent."
        )
        variants = [
            Variant(_with(axis, item, **{size_key: size * f}), (item.key, f)) for f in factors
        ]
        yield Guess(f"{item.key}.{size_key}", advice, variants)
    if item.tolerance_m:
        where = f"the centre of {item.name} is" if is_mass else f"{item.name} acts"
        corners = product(
            *((at_m - item.tolerance_m, at_m + item.tolerance_m) for at_m in item.at_m)
        )
        variants = [Variant(_with(axis, item, at_m=corner)) for corner in corners]
        yield Guess(f"{item.key}.at_mm", f"Measure where {where}.", variants)


def _with(axis: Axis, item: Mass | Force, **changes: object) -> Axis:
    changed = replace(item, **changes)  # type: ignore[arg-type]
    if isinstance(changed, Mass):
        return replace(axis, masses=tuple(changed if m is item else m for m in axis.masses))
    return replace(axis, forces=tuple(changed if f is item else f for f in axis.forces))


def _assumed(axis: Axis) -> Iterator[Guess]:
    guide, origins = axis.guide, axis.guide.origins
    if not axis.drive.knows_rotor and axis.masses:
        # The duty holds how heavy a rotor the speed still allows, so only that limit is missing.
        heaviest_kg = HEAVIEST_ROTOR * (sum(mass.mass_kg or 0.0 for mass in axis.masses) or 1e3)
        drives = (replace(axis.drive, rotor_kg=kg, knows_rotor=True) for kg in (0.0, heaviest_kg))
        yield Guess(
            ROTOR,
            "Add the inertia of the motor's rotor, the coupling and the screw, from their data "
            "sheets, and set drive.rotor_inertia_kg_m2. Then recompute the past wear.",
            [Variant(replace(axis, drive=drive)) for drive in drives],
        )
    if axis.drive.reports_torque and not axis.drive.knows_efficiency:
        yield Guess(
            "drive.efficiency",
            "Look up the efficiency of the screw and any gearbox, and set drive.efficiency.",
            [Variant(replace(axis, drive=replace(axis.drive, efficiency=e))) for e in EFFICIENCIES],
        )
    if axis.load_factor is None:
        yield Guess(
            "load_factor",
            "Set load_factor from the maker's table: 1.0 to 1.2 with no shocks, over 2 with many.",
            [
                Variant(_rated_lower(axis, by))
                for by in (LOAD_FACTOR_SPREAD, 1 / LOAD_FACTOR_SPREAD)
            ],
        )
    most_n = max(MEDIUM_PRELOAD * guide.c_n, guide.heaviest_preload_n)
    if "default" in origins["preload"] and guide.preload_n < most_n:
        yield Guess(
            "guide.preload",
            "Read the preload class from the ordering code, and set guide.preload.",
            [Variant(replace(axis, guide=replace(guide, preload_n=most_n)))],
        )
    if "code_unread" in guide.doubts:
        yield Guess(
            "guide.model",
            "Give c_kn and c0_kn from the maker's table.",
            [
                Variant(replace(axis, guide=replace(guide, c_n=guide.c_n * by)))
                for by in OTHER_BLOCKS
            ],
        )
    if origins["rating_basis_km"] == "default":
        yield Guess(
            "guide.rating_basis_km",
            "Look up whether the maker rates C for 50 or 100 km, and set guide.rating_basis_km.",
            [Variant(replace(axis, guide=replace(guide, basis_m=100_000.0)))],
        )


def _rated_lower(axis: Axis, by: float) -> Axis:
    """A higher load factor does the same as a lower rating."""
    screw = axis.drive.screw and replace(axis.drive.screw, ca_n=axis.drive.screw.ca_n / by)
    guide = replace(axis.guide, c_n=axis.guide.c_n / by)
    return replace(axis, guide=guide, drive=replace(axis.drive, screw=screw))

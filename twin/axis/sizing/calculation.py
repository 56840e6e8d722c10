"""The steps of a life calculation, laid out as a catalogue lays out its examples."""

import numpy as np

from twin.axis.cycle import PlannedPhase, cycle_s, planned_phases
from twin.axis.loads.blocks import carried_loads, needed_moments
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis, DutyCycle, Force, Guide, Mass
from twin.axis.status.document import Document, Life, Status
from twin.axis.wear.duty import StoredDuty, steps_of
from twin.axis.wear.sums import load_factor, temperature_factor
from twin.mechanics import factors
from twin.mechanics.arrays import Floats
from twin.mechanics.friction import guide_friction_n
from twin.mechanics.lubrication import GREASE_TOP_SPEED_M_S, running_hours
from twin.mechanics.statics import EQUAL_DIRECTIONS
from twin.wording import figure, rough

USUAL_TOP_C = 80.0
"""The lowest limit of any series in the catalogs."""
NO_LENGTH = "The catalog has no length for it. Check that it fits the spacing and the stroke."


class BlockLoad(Document):
    """The loads on one block in one phase. Where they vary, the highest are given."""

    radial_n: float | None
    """Positive presses the block on its rail. None where the duty gives the load itself."""
    lateral_n: float | None
    equivalent_n: float
    static_n: float
    """The static equivalent load P0, which static safety is taken from."""


class PhaseLoads(Document):
    """The load on each block during one phase of a planned move."""

    move: int
    phase: str
    distance_mm: float
    accel_m_s2: float
    blocks: dict[str, BlockLoad]


class Term(Document):
    """One quantity in the life equation, with its value and where that comes from."""

    symbol: str
    meaning: str
    value: float
    unit: str = ""
    origin: str


class LargerBlock(Document):
    """What the next larger block of the same shape would give at the same duty."""

    model: str | None
    life: Life
    static_safety: float | None


class WorstPlace(Document):
    """The life if the axes that carry loads stayed at the worst ends of their planned travel."""

    positions_mm: dict[str, float]
    mean_positions_mm: dict[str, float]
    """Where those axes are in the rest of the calculation."""
    life: Life
    static_safety: float | None


class Calculation(Document):
    """The steps and results of an axis's life calculation, as `twin life` shows them."""

    model: str | None
    phases: list[PhaseLoads]
    terms: list[Term]
    life_cycles: float | None
    life_machine_h: float | None
    """The life at the planned cycles an hour, rests included."""
    friction_n: float | None
    deflection_um: float | None
    shortfalls: list[str]
    next_size: str | None = None
    """The smallest block of the same shape that has no shortfall."""
    smaller_size: str | None = None
    """The smallest such block, if the guide is larger than the required life needs."""
    reservation: str | None = None
    """Why a guide with no shortfall may still be too small."""
    rated_h: float | None = None
    """The rated life as time in motion."""
    advice: list[str]
    measured_km: float | None = None
    """The distance of the stored duty. None for a planned one, as is `larger_block`."""
    larger_block: LargerBlock | None = None
    worst_place: WorstPlace | None = None
    """Only for a planned duty with `moves_with`."""


def calculation_of(axis: Axis, duty: DutyCycle, status: Status) -> Calculation:
    """Lay out the life calculation behind the status of a planned duty."""
    planned = planned_phases(axis)
    rated_km = status.life.rated_km
    cycles = rated_km / status.distance_km if rated_km else None
    load_n = np.concatenate([each.steps.load_n for each in planned], axis=1)
    moving = np.concatenate([each.steps.motion.travel_m != 0 for each in planned])
    known = not np.isnan(load_n).any()
    return Calculation(
        model=axis.guide.model,
        phases=[_phase_loads(axis, each) for each in planned] if known else [],
        terms=_terms(axis, [each.steps.motion for each in planned], status),
        life_cycles=cycles,
        life_machine_h=cycles and cycles * cycle_s(duty) / 3600,
        friction_n=_friction_n(axis, load_n[:, moving]) if known else None,
        deflection_um=_deflection_um(axis, load_n) if known else None,
        shortfalls=shortfalls(axis, status),
        reservation=reservation(axis, status),
        rated_h=running_h(status),
        advice=_advice(axis, duty) + _screw_advice(axis, status),
    )


def measured_calculation(axis: Axis, duty: StoredDuty, status: Status) -> Calculation:
    """Lay out the life calculation behind the status of a stored duty."""
    steps = steps_of(axis, duty)
    load_n = steps.load_n[:, ~np.isnan(steps.load_n).any(axis=0)]
    return Calculation(
        model=axis.guide.model,
        phases=[],
        terms=_terms(axis, [steps.motion], status),
        life_cycles=None,
        life_machine_h=None,
        friction_n=_friction_n(axis, load_n) if load_n.size else None,
        deflection_um=_deflection_um(axis, load_n) if load_n.size else None,
        shortfalls=shortfalls(axis, status),
        reservation=reservation(axis, status),
        rated_h=running_h(status),
        advice=_screw_advice(axis, status),
        measured_km=duty.total_m / 1000,
    )


def _friction_n(axis: Axis, load_n: Floats) -> float:
    return float(guide_friction_n(load_n, axis.guide.seal_drag_n or 0.0).max())


def _deflection_um(axis: Axis, load_n: Floats) -> float | None:
    stiffness_n_m = axis.guide.stiffness_n_m
    return float(load_n.max()) / stiffness_n_m * 1e6 if stiffness_n_m else None


def shortfalls(axis: Axis, status: Status) -> list[str]:
    """One sentence for each requirement that the guide misses in this status."""
    found, required_km = [], axis.limits.required_km(status.mean_speed_m_min)
    safety, rated_km = status.static_safety, status.life.rated_km
    if safety is not None and safety < axis.limits.min_static_safety:
        found.append(
            f"The static safety is {figure(safety)}, under {axis.limits.min_static_safety:g}."
        )
    if "high_load" in status.quality.warnings:
        found.append("The load is above half the dynamic rating.")
    if rated_km and required_km and rated_km < required_km:
        life, required = rough(rated_km, "km"), figure(required_km, "km")
        if required_km != axis.limits.required_life_km:
            life = rough(running_h(status), "running hours")
            required = figure(axis.limits.required_life_h)
        found.append(f"The rated life is {life}, under the required {required}.")
    return found


def running_h(status: Status) -> float | None:
    """The rated life as time in motion."""
    rated_km, speed_m_min = status.life.rated_km, status.mean_speed_m_min
    return running_hours(rated_km, speed_m_min) if rated_km and speed_m_min else None


def reservation(axis: Axis, status: Status) -> str | None:
    """Why a guide that has no shortfall may still be too small."""
    if "code_unread" in axis.guide.doubts:
        return "A part of the ordering code was not understood, so the ratings may be wrong."
    if status.life.rated_km is None and status.static_safety is None:
        return "The blocks carry no load that is known."
    if axis.temperature_c is not None and not axis.guide.suits(axis.temperature_c):
        return "The temperature is outside the block's range."
    if (axis.temperature_c or 0.0) > USUAL_TOP_C and axis.guide.temperature_range_c[1] is None:
        return "The catalog has no temperature limit for it. Ask the maker."
    if status.life.is_rough:
        return "The signals do not show all of the load, so the life may be far shorter."
    required_km = axis.limits.required_km(status.mean_speed_m_min)
    least_km = (status.life.rated_km_range or (status.life.rated_km,))[0]
    if required_km and (least_km or 0.0) < required_km:
        return "The short end of the range is under the required life."
    return None


def _phase_loads(axis: Axis, planned: PlannedPhase) -> PhaseLoads:
    steps, count = planned.steps, len(axis.blocks)
    carried = None if "load" in steps.motion.inputs else carried_loads(axis, steps.motion)
    return PhaseLoads(
        move=planned.phase.move,
        phase=planned.phase.name,
        distance_mm=float(steps.motion.travel_m.sum()) * 1000,
        accel_m_s2=planned.phase.accel_m_s2,
        blocks={
            name: BlockLoad(
                radial_n=None if carried is None else carried[row, worst],
                lateral_n=None if carried is None else carried[count + row, worst],
                equivalent_n=steps.load_n[row, worst],
                static_n=steps.static_n[row].max(),
            )
            for row, (name, worst) in enumerate(
                zip(axis.blocks, steps.load_n.argmax(axis=1), strict=True)
            )
        },
    )


def _terms(axis: Axis, motions: list[Motion], status: Status) -> list[Term]:
    guide, origins = axis.guide, axis.guide.origins
    ft = _mean_temperature_factor(axis, motions)
    fw, fw_origin = axis.load_factor, "config"
    if fw is None:
        fw, fw_origin = (
            _mean_load_factor(axis, motions, status),
            "follows the speed; mean by damage",
        )
    temperature = "up to 100 °C" if axis.temperature_c is None else f"{axis.temperature_c:g} °C"
    if "temperature" in motions[0].inputs:
        temperature = "follows the temperature; mean by distance"
    touching = (
        f"{guide.touching_blocks} blocks touch" if guide.touching_blocks > 1 else "none touch"
    )
    rows = [
        ("C", "dynamic rating", guide.c_n / 1000, "kN", origins["c_kn"]),
        ("C0", "static rating", guide.c0_n / 1000, "kN", origins["c0_kn"]),
        ("basis", "distance of C", guide.basis_m / 1000, "km", origins["rating_basis_km"]),
        ("p", "life exponent", guide.exponent, "", origins["rolling_element"]),
        ("w", "side-load weight", guide.side_load_weight, "", origins["side_load_weight"]),
        *([] if "load" in motions[0].inputs else _direction_rows(axis.guide)),
        ("Fpr", f"preload, {guide.preload_model}", guide.preload_n, "N", origins["preload"]),
        ("fw", "load factor", fw, "", fw_origin),
        (
            "fh",
            "hardness",
            factors.hardness_factor(guide.hardness_hrc),
            "",
            f"HRC {guide.hardness_hrc:g}",
        ),
        ("ft", "temperature", ft, "", temperature),
        ("fc", "contact", factors.contact_factor(guide.touching_blocks), "", touching),
        ("a1", "reliability", axis.reliability_factor, "", f"{axis.reliability_percent} %"),
    ]
    rows += [
        (f"M0 {name}", "moment rating", rating_nm, "N·m", origins[f"{name}_moment_knm"])
        for name, rating_nm in needed_moments(axis).items()
        if rating_nm
    ]
    return [Term(symbol=s, meaning=m, value=v, unit=u, origin=o) for s, m, v, u, o in rows]


def _direction_rows(guide: Guide) -> list[tuple[str, str, float, str, str]]:
    """None for a guide that carries the same in every direction."""
    life, static, origins = guide.direction_factors, guide.static_direction_factors, guide.origins
    if life == static == EQUAL_DIRECTIONS:
        return []

    def static_origin(key: str) -> str:
        return "as for life" if origins[key] == "default" else origins[key]

    return [
        ("kp", "pull-off factor", life.pull_off, "", origins["pull_off_factor"]),
        ("kl", "lateral factor", life.lateral, "", origins["lateral_factor"]),
        ("kp0", "static pull-off", static.pull_off, "", static_origin("static_pull_off_factor")),
        ("kl0", "static lateral", static.lateral, "", static_origin("static_lateral_factor")),
    ]


def _mean_temperature_factor(axis: Axis, motions: list[Motion]) -> float:
    ft = np.concatenate([temperature_factor(axis, motion) for motion in motions])
    path_m = np.concatenate([motion.path_m for motion in motions])
    return float(np.average(ft, weights=path_m) if np.ptp(ft) and path_m.any() else ft[0])


def _mean_load_factor(axis: Axis, motions: list[Motion], status: Status) -> float:
    """The one fw that, put in the formula with the mean load, gives the same life."""
    block, guide = status.life.limiting_block, axis.guide
    if block is None:
        return max(float(load_factor(axis, motion).max()) for motion in motions)
    mean_n, rated_km = status.blocks[block].mean_load_n or 1.0, status.life.rated_km or 1.0
    rating_n = guide.c_n * guide.derating * _mean_temperature_factor(axis, motions)
    life_ratio = rated_km * 1000 / (guide.basis_m * axis.reliability_factor)
    return float(rating_n / mean_n / life_ratio ** (1 / guide.exponent))


def _screw_advice(axis: Axis, status: Status) -> list[str]:
    rated_km = status.screw.rated_km if status.screw else None
    if not (rated_km and rated_km < (axis.limits.required_km(status.mean_speed_m_min) or 0.0)):
        return []
    return ["The ball screw falls short of the required life. Choose a higher Ca or a longer lead."]


def _advice(axis: Axis, duty: DutyCycle) -> list[str]:
    advice, plan = [], axis.lubrication
    top_m_s = max(move.speed_m_s for move in duty.moves)
    if plan.kind == "grease" and top_m_s > GREASE_TOP_SPEED_M_S:
        advice.append(
            f"Grease suits up to 60 m/min, and this duty reaches {top_m_s * 60:g}: use oil."
        )
    if axis.guide.catalog and axis.guide.block_length_m is None:
        advice.append(NO_LENGTH)
    if plan.may_last_longer:
        advice.append(
            "This block stores lubricant, but its maker states no interval. The twin keeps 100 km; "
            "a longer lubrication.interval_km is yours to set."
        )
    if axis.temperature_c is not None and not axis.guide.suits(axis.temperature_c):
        advice.append(f"{axis.temperature_c:g} °C is outside this block's temperature range.")
    if duty.cycles_per_hour and duty.cycles_per_hour * cycle_s(duty) > 3600.001:
        advice.append(
            f"{duty.cycles_per_hour:g} cycles do not fit an hour: the moves allow "
            f"{figure(3600 / cycle_s(duty))}, which is what the hours here assume."
        )
    items: list[Mass | Force] = [*axis.masses, *axis.forces]
    named = {key for move in duty.moves for key in move.values}
    advice += [
        f"{item.name} follows a signal and no move gives it a value, so it counts as 0 here. "
        f"Add values = {{ {item.name} = ... }} to the moves."
        for item in items
        if item.key in axis.sensing.keys - named
    ]
    return advice

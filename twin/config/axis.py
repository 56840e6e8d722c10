"""From an `[axes.NAME]` table to an `Axis`, with the checks that span several keys."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import get_args

from twin.axis import cycle, spec
from twin.axis.alerts.rules import RULES
from twin.axis.loads.blocks import needed_moments
from twin.axis.wear.days import DAY_S
from twin.catalog.lookup import Order
from twin.config.axis_schema import (
    AxisSection,
    CarrierSection,
    DutySection,
    LubricationSection,
    MoveSection,
)
from twin.config.drive import drive_of
from twin.config.guide import ASSUMED_MOMENT, guide_of, is_described
from twin.config.problems import Problems, did_you_mean
from twin.config.signals import Signal
from twin.config.units import metres
from twin.mechanics import lubrication
from twin.mechanics.arrays import Vector
from twin.mechanics.statics import GRAVITY_M_S2

_DOWN = {"horizontal": (0, 0, -1), "ceiling": (0, 0, 1), "vertical": (-1, 0, 0), "wall": (0, -1, 0)}


def axis_of(
    name: str,
    section: AxisSection,
    order: Order | None,
    signals: Sequence[Signal],
    problems: Problems,
) -> spec.Axis:
    _check_loads(section, problems)
    _check_alerts(section, problems)
    masses = tuple(
        spec.Mass(
            mass.name,
            metres(mass.at_mm),
            mass.mass_kg,
            mass.tolerance_percent / 100,
            mass.tolerance_mm / 1000,
            _carriers(mass.moves_with, problems.at("masses", index, "moves_with")),
        )
        for index, mass in enumerate(section.masses)
    )
    forces = tuple(
        spec.Force(
            force.name,
            metres(force.at_mm),
            _scaled(force.direction, 1.0, problems.at("forces", index, "direction")),
            force.force_n,
            force.tolerance_percent / 100,
            force.tolerance_mm / 1000,
            _carriers(force.moves_with, problems.at("forces", index, "moves_with")),
        )
        for index, force in enumerate(section.forces)
    )
    value_keys = {m.name: m.key for m in masses} | {f.name: f.key for f in forces}
    axis = spec.Axis(
        name=name,
        guide=guide_of(section.guide, order, problems.at("guide")),
        gravity_m_s2=_gravity(section, problems),
        masses=masses,
        forces=forces,
        drive=drive_of(section, problems.at("drive")),
        load_factor=section.load_factor,
        temperature_c=section.temperature_c,
        reliability_percent=section.reliability_percent,
        lubrication=_lubrication(section.lubrication, order),
        limits=_limits(section, order),
        sensing=_sensing(section, signals, problems),
        duty=_duty(section.duty, value_keys, problems.at("duty")),
        simulated=section.simulated,
        machine=section.machine,
        area=section.area,
        renamed_from=section.renamed_from,
        label=section.label,
    )
    offsets_mm = [abs(mm) for mass in section.masses for mm in mass.at_mm]
    if 0 < max(offsets_mm, default=0) < 2:
        doubt = "Every mass's at_mm is within 2 mm of the blocks' middle. Are they in metres?"
        doubts = {**axis.guide.doubts, "offsets_tiny": doubt}
        axis = replace(axis, guide=replace(axis.guide, doubts=doubts))
    origins = (axis.guide.origins[f"{moment}_moment_knm"] for moment in needed_moments(axis))
    if axis.has_modelled_load and ASSUMED_MOMENT in origins:
        doubt = (
            f"The catalog has no moment ratings of {axis.guide.model}, so they are scaled from "
            "the normal block. Give roll_moment_knm, pitch_moment_knm and yaw_moment_knm."
        )
        doubts = {**axis.guide.doubts, "rating_repaired": doubt}
        axis = replace(axis, guide=replace(axis.guide, doubts=doubts))
    if axis.has_modelled_load and is_described(section.guide, order):
        _check_support(axis, problems.at("guide"))
    return axis


def _carriers(sections: Sequence[CarrierSection], problems: Problems) -> tuple[spec.Carrier, ...]:
    """The carriers as they are written. `carriers.with_carriers` finds their axes."""
    return tuple(
        spec.Carrier(
            each.axis,
            _scaled(each.direction, 1.0, problems.at(index, "direction")),
            centred_at_m=each.centred_at_mm / 1000,
            usual_m=each.centred_at_mm / 1000,
        )
        for index, each in enumerate(sections)
    )


def _check_support(axis: spec.Axis, problems: Problems) -> None:
    """That the guide is described well enough to share out these loads."""
    layout = axis.guide.layout
    for key, count, spacing_m in (
        ("rail_spacing_mm", layout.rails, layout.rail_spacing_m),
        ("block_spacing_mm", layout.blocks_per_rail, layout.block_spacing_m),
    ):
        if count > 1 and not spacing_m:
            problems.at(key).add("is missing. The blocks' loads depend on it.")
    for moment, rating_nm in needed_moments(axis).items():
        if rating_nm is None:
            why = "one rail" if moment == "roll" else "one block a rail"
            problems.at(f"{moment}_moment_knm").add(
                f"is missing. With {why}, the blocks take the {moment} moment themselves. "
                "Give the static rating from the maker's table."
            )
    keys = axis.sensing.keys
    if axis.guide.centred_at_m is not None and "speed" in keys and "position" not in keys:
        problems.at("moving").add('"rails" shifts the loads by position. Add signals.position.')


def _limits(section: AxisSection, order: Order | None) -> spec.Limits:
    duty = section.duty or DutySection()
    limits = spec.Limits(
        **section.alerts.model_dump(),
        required_life_km=duty.required_life_km,
        required_life_h=duty.required_life_h,
    )
    asked = order.block.min_static_safety if order else None
    if asked is None or "min_static_safety" in section.alerts.model_fields_set:
        return limits
    return replace(limits, min_static_safety=max(asked, limits.min_static_safety))


def _lubrication(section: LubricationSection, order: Order | None) -> spec.LubricationPlan:
    block, grease = order.block if order else None, section.kind == "grease"
    by_load = grease and block is not None and block.grease_rule == "by_load"
    usual_km = (block.grease_interval_km if block else None) or lubrication.GREASE_INTERVAL_KM
    usual_days = (block.grease_interval_days if block else None) or lubrication.GREASE_INTERVAL_DAYS
    interval_km = section.interval_km or (None if by_load else usual_km)
    stores = order is not None and (
        order.stores_lubricant
        or bool({"E2", "EL"} & set(order.options))
        or order.block.series.lstrip("P").startswith("Q")
    )
    oil_cm3_h = (
        section.oil_cm3_h or (block.oil_cm3_h if block else None) or lubrication.USUAL_OIL_CM3_H
    )
    return spec.LubricationPlan(
        kind=section.kind,
        interval_m=interval_km and interval_km * 1000,
        interval_s=(section.interval_days or usual_days) * DAY_S,
        fill_cm3=section.amount_cm3 or (block.grease_cm3 if block and grease else None),
        oil_cm3_h=None if grease else oil_cm3_h,
        reservoir_cm3=section.reservoir_cm3,
        may_last_longer=stores and section.interval_km is None,
        lubricant=section.lubricant,
        is_central=section.central,
        screw_interval_m=section.screw_interval_km and section.screw_interval_km * 1000,
        screw_interval_s=section.screw_interval_days and section.screw_interval_days * DAY_S,
    )


def _scaled(direction: Sequence[float], size: float, problems: Problems) -> Vector:
    length = math.hypot(*direction)
    if not length:
        problems.add("[0, 0, 0] points nowhere. [0, 0, -1] points from the table to the rails.")
    x, y, z = (part / (length or 1) * size for part in direction)
    return x, y, z


def _gravity(section: AxisSection, problems: Problems) -> Vector:
    if section.gravity and section.mounting:
        problems.at("gravity").add(f'mounting = "{section.mounting}" sets it too. Keep one.')
    down = section.gravity or _DOWN[section.mounting or "horizontal"]
    return _scaled(down, GRAVITY_M_S2, problems.at("gravity"))


def _check_alerts(section: AxisSection, problems: Problems) -> None:
    for rule in set(section.alerts.off) - set(RULES):
        problems.at("alerts", "off").add(f'"{rule}" is not one of {", ".join(RULES)}.')
    plan = section.lubrication
    if plan.reservoir_cm3 and plan.kind != "oil" and not plan.central:
        problems.at("lubrication", "reservoir_cm3").add(
            'has a meaning only with kind = "oil", or with central = true.'
        )


def _check_loads(section: AxisSection, problems: Problems) -> None:
    names: Counter[str] = Counter()
    for kind, size in (("masses", "mass_kg"), ("forces", "force_n")):
        for index, item in enumerate(getattr(section, kind)):
            names[item.name] += 1
            if names[item.name] > 1:
                problems.at(kind, index, "name").add(f'"{item.name}" is taken. Choose another.')
            if (getattr(item, size) is None) == (item.signal is None):
                problems.at(kind, index).add(f"give either {size} or a signal.")


def _sensing(section: AxisSection, signals: Sequence[Signal], problems: Problems) -> spec.Sensing:
    keys = {signal.key: (signal.si_gain, signal.si_offset) for signal in signals}
    if section.travel_from and section.travel_from not in keys:
        problems.at("travel_from").add(f"there is no signals.{section.travel_from}. Add it.")
    if section.modulo_mm and "position" not in keys:
        problems.at("modulo_mm").add("is about a position. Add signals.position, or leave it out.")
    given: list[spec.TravelSource] = [key for key in get_args(spec.TravelSource) if key in keys]
    return spec.Sensing(
        calibrations=keys,
        ranges={signal.key: signal.si_range for signal in signals},
        travel_from=section.travel_from or (given[0] if given else "speed"),
        travel_is_chosen=section.travel_from is not None,
        max_accel_m_s2=section.max_accel_m_s2,
        modulo_m=section.modulo_mm and section.modulo_mm / 1000,
        max_speed_m_s=section.max_speed_m_min / 60,
        dither_m=section.dither_mm / 1000,
        max_silence_s=section.max_silence_s,
        sources={signal.key: signal.source for signal in signals},
    )


def _duty(
    section: DutySection | None, value_keys: dict[str, str], problems: Problems
) -> spec.DutyCycle | None:
    if section is None:
        return None
    if not section.moves:
        given = section.model_fields_set
        if not given or given - {"required_life_km", "required_life_h"}:
            problems.at("moves").add("is missing. Add the moves of one cycle.")
        return None
    moves = tuple(
        _move(move, {"load": "load"} | value_keys, problems.at("moves", index))
        for index, move in enumerate(section.moves)
    )
    if len({"load" in move.values for move in moves}) > 1:
        problems.at("moves").add("load stands in for all masses and forces. Give it in every move.")
    return spec.DutyCycle(
        moves,
        section.cycles_per_hour,
        section.start_mm / 1000,
        section.friction_growth_per_km / 1000,
        section.hours_per_week,
        section.tolerance_percent / 100,
    )


def _move(section: MoveSection, value_keys: dict[str, str], problems: Problems) -> spec.Move:
    values = {}
    for name, value in section.values.items():
        place = problems.at("values", name)
        if name not in value_keys:
            place.add(f"no mass or force has this name.{did_you_mean(name, value_keys)}")
        elif value < 0 and not value_keys[name].startswith("forces."):
            place.add(f"{value:g} should be 0 or more.")
        else:
            values[value_keys[name]] = value
    speed_m_s = section.speed_m_min / 60
    move = spec.Move(
        section.distance_mm / 1000, speed_m_s, section.accel_s, section.decel_s, values
    )
    if abs(section.distance_mm) < 1e-3:
        problems.at("distance_mm").add("0 is no move. Rests follow from cycles_per_hour.")
    elif cycle.cruise_s(move) < -0.01 * cycle.moving_s(move):
        ramps_mm = speed_m_s * (move.accel_s + move.decel_s) * 500
        problems.at("distance_mm").add(
            f"{section.distance_mm:g} is shorter than the {ramps_mm:.4g} mm that the ramps take. "
            "Lower speed_m_min, accel_s or decel_s."
        )
    return move

"""The load model: all in the config that decides what wear a reading causes.

Each period keeps the model that it was counted with, and each recompute the one that it was made
with. So any stretch of the past can be worked out under both, long after either config is gone.
The keys of `_settings_of` are stored and hashed. They stay when a class or a field is renamed.

Names play no part. A mass that follows a signal is known by that signal, so it may be renamed.
"""

import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from functools import lru_cache
from operator import attrgetter
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from twin.axis.loads.thrust import INERTIAL_THRUST
from twin.axis.signals.kinds import CarrierKeys, kind_of
from twin.axis.spec import Axis, BallScrew, Carrier, Drive, Force, Mass
from twin.axis.wear.duty import StoredDuty
from twin.mechanics.arrays import Floats
from twin.mechanics.statics import DirectionFactors, Layout

Plain = dict[str, Any]


class Input(Struct, frozen=True):
    """A signal that the load follows."""

    key: str
    gain: float
    offset: float
    source: str = ""
    """Where it is read."""
    place: str = ""
    """Where on the axis it acts."""
    first_known_as: str = ""
    """It is handed from one config to the next, so name, source and place may change in turn."""


class Bias(Struct, frozen=True):
    """What a period counted, over what its duty gave under its own config."""

    damage: Floats
    """The damage of each block, then for the two sides of the nut. Empty if it is not known."""
    peak: float = 1.0


class LoadModel(Struct, frozen=True):
    """Stores before format 3 kept no `settings`. There the `bias` stands in for them."""

    digest: str
    blocks: tuple[str, ...]
    inputs: tuple[Input, ...] = ()
    settings: str | None = None
    """JSON."""
    bias: Bias | None = None

    def gives_same_wear_as(self, other: "LoadModel") -> bool:
        """Whether both make the same wear of the same readings."""
        return self.digest == other.digest and all(
            mine.place == theirs.place for mine, theirs in same_inputs(self, other)
        )

    def following(self, former: "LoadModel") -> "LoadModel":
        """This model as the successor of another, whose inputs it recognises from now on."""
        known = {new.key: old.first_known_as for old, new in same_inputs(former, self)}
        inputs = (
            replace(each, first_known_as=known.get(each.key) or each.first_known_as)
            for each in self.inputs
        )
        return replace(self, inputs=tuple(inputs))


@lru_cache(maxsize=4096)
def model_of(axis: Axis) -> LoadModel:
    """Tolerances, alert limits and all that only concerns the distance are left out."""
    sensing, settings = axis.sensing, _settings_of(axis)
    inputs = {}
    for key, (gain, offset) in sorted(sensing.calibrations.items()):
        if kind_of(key).role == "load":
            source = sensing.sources.get(key, "")
            inputs[key] = Input(key, gain, offset, source, _place(axis, key), f"{key} {source}")
    return LoadModel(
        _digest(settings, inputs), axis.blocks, tuple(inputs.values()), _text(settings)
    )


def same_inputs(then: LoadModel, now: LoadModel) -> list[tuple[Input, Input]]:
    """The inputs that are the same signal in both models, in pairs. Surer signs go first."""
    signs: list[Callable[[Input], str]] = [
        attrgetter(name) for name in ("first_known_as", "source", "key", "place")
    ]
    pairs, old, new = [], list(then.inputs), list(now.inputs)
    for sign in [*signs, _kind] if then.settings is None else signs:
        for one in [each for each in old if sign(each)]:
            alike = [
                [each for each in side if (_kind(each), sign(each)) == (_kind(one), sign(one))]
                for side in (old, new)
            ]
            if len(alike[0]) == len(alike[1]) == 1:
                pairs.append((one, alike[1][0]))
                old.remove(one)
                new.remove(alike[1][0])
    return pairs


def new_keys(then: LoadModel, now: LoadModel) -> dict[str, str]:
    """For each signal of the former model that the later one has too, its key there."""
    keys = {}
    for old, new in same_inputs(then, now):
        keys[old.key] = new.key
        if _kind(old) == "carrier_position":
            carriers = (CarrierKeys.of(each.key.partition(".")[2]) for each in (old, new))
            keys.update(zip(*carriers, strict=True))
    return keys


def translated(duty: StoredDuty, then: LoadModel, now: LoadModel) -> StoredDuty:
    """A duty that was recorded under one model, with the keys and the units of another."""
    if then.inputs == now.inputs or not duty.names:
        return duty
    causes, keys = dict(zip(duty.names, duty.causes, strict=True)), new_keys(then, now)
    for old, new in same_inputs(then, now):
        if old.key in causes:
            causes[old.key] = (causes[old.key] - old.offset) * new.gain / old.gain + new.offset
        if old.key == "thrust" and INERTIAL_THRUST in causes:  # a difference, so it has no offset
            causes[INERTIAL_THRUST] = causes[INERTIAL_THRUST] * new.gain / old.gain
    return duty.with_causes(
        {keys.get(key, key): row for key, row in causes.items() if key in keys or "." not in key}
    )


def axis_under(model: LoadModel, today: Axis) -> Axis:
    """The axis with the loads and ratings of this model. If those are not known, today's stay."""
    if model.settings is None or replace(model, inputs=()) == replace(model_of(today), inputs=()):
        return _with_inputs(today, model.inputs) if model.settings else today
    stored = json.loads(model.settings)
    guide, drive = stored["guide"], stored["drive"]
    masses = (
        Mass(each["name"], _vector(each["at_m"]), each["size"], moves_with=_carriers(each))
        for each in stored["masses"]
    )
    forces = (
        Force(
            each["name"],
            _vector(each["at_m"]),
            _vector(each["direction"]),
            each["size"],
            moves_with=_carriers(each),
        )
        for each in stored["forces"]
    )
    axis = dataclasses.replace(
        today,
        guide=dataclasses.replace(
            today.guide,
            layout=Layout(*map(int, guide["rails_and_blocks"]), *guide["spacings_m"]),
            centred_at_m=guide["centred_at_m"],
            c_n=guide["c_n"],
            c0_n=guide["c0_n"],
            exponent=guide["exponent"],
            basis_m=guide["basis_m"],
            side_load_weight=guide["side_load_weight"],
            direction_factors=DirectionFactors(*guide["direction_factors"]),
            static_direction_factors=DirectionFactors(*guide["static_direction_factors"]),
            moment_ratings_nm=tuple(guide["moment_ratings_nm"]),
            preload_n=guide["preload_n"],
            preload_model=guide["preload_model"],
            hardness_hrc=guide["hardness_hrc"],
            touching_blocks=int(guide["touching_blocks"]),
            seal_drag_n=guide["seal_drag_n"],
        ),
        drive=Drive(
            at_m=tuple(drive["at_m"]),
            screw=drive["screw"] and BallScrew(*drive["screw"]),
            reports_torque=drive["reports_torque"],
            motor_rad_per_m=drive["motor_rad_per_m"],
            efficiency=drive["efficiency"],
            knows_efficiency=today.drive.knows_efficiency,
            rotor_kg=drive["rotor_kg"] or 0.0,
            knows_rotor=drive["rotor_kg"] is not None,
            friction_n=drive["friction_n"],
            process_at_m=drive["process_at_m"] and _vector(drive["process_at_m"]),
        ),
        masses=tuple(masses),
        forces=tuple(forces),
        gravity_m_s2=_vector(stored["gravity_m_s2"]),
        load_factor=stored["load_factor"],
        temperature_c=stored["temperature_c"],
    )
    return _with_inputs(axis, model.inputs)


def _settings_of(axis: Axis) -> Plain:
    guide, layout, drive, screw = axis.guide, axis.guide.layout, axis.drive, axis.drive.screw
    return {
        "guide": {
            "rails_and_blocks": (layout.rails, layout.blocks_per_rail),
            "spacings_m": (layout.rail_spacing_m, layout.block_spacing_m),
            "centred_at_m": guide.centred_at_m,
            "c_n": guide.c_n,
            "c0_n": guide.c0_n,
            "exponent": guide.exponent,
            "basis_m": guide.basis_m,
            "side_load_weight": guide.side_load_weight,
            "direction_factors": guide.direction_factors,
            "static_direction_factors": guide.static_direction_factors,
            "moment_ratings_nm": guide.moment_ratings_nm,
            "preload_n": guide.preload_n,
            "preload_model": guide.preload_model,
            "hardness_hrc": guide.hardness_hrc,
            "touching_blocks": guide.touching_blocks,
            "seal_drag_n": guide.seal_drag_n,
        },
        "drive": {
            "at_m": drive.at_m,
            "screw": screw and (screw.ca_n, screw.lead_m, screw.preload_n),
            "reports_torque": drive.reports_torque,
            "motor_rad_per_m": drive.motor_rad_per_m,
            "efficiency": drive.efficiency,
            "rotor_kg": drive.rotor_kg if drive.knows_rotor else None,
            "friction_n": drive.friction_n,
            "process_at_m": drive.process_at_m,
        },
        "masses": [_load(mass, mass.mass_kg) for mass in axis.masses],
        "forces": [_load(f, f.force_n) | {"direction": f.direction} for f in axis.forces],
        "gravity_m_s2": axis.gravity_m_s2,
        "load_factor": axis.load_factor,
        "temperature_c": axis.temperature_c,
    }


def _load(item: Mass | Force, size: float | None) -> Plain:
    carriers = [(c.axis, c.direction, c.centred_at_m, c.usual_m) for c in item.moves_with]
    return {"name": item.name, "at_m": item.at_m, "size": size, "moves_with": carriers}


def _digest(settings: Plain, inputs: Mapping[str, Input]) -> str:
    """A hash that is the same whatever the names are, and the order of the loads."""

    def unit(key: str) -> object:
        return (inputs[key].gain, inputs[key].offset) if key in inputs else None

    def nameless(kind: str, load: Plain) -> str:
        carriers = [
            (unit(CarrierKeys.of(name).position), direction, centred_at_m)
            for name, direction, centred_at_m, _ in load["moves_with"]
        ]
        return _text(load | {"name": unit(f"{kind}.{load['name']}"), "moves_with": carriers})

    loads = {k: sorted(nameless(k, load) for load in settings[k]) for k in ("masses", "forces")}
    units = {key: unit(key) for key in inputs if "." not in key}
    return hashlib.sha256(_text(settings | loads | units).encode()).hexdigest()[:16]


def _text(plain: object) -> str:
    """JSON in which equal numbers are spelled alike.

    >>> _text({"b": (1, 1.0, -0.0), "a": True})
    '{"a": true, "b": [1.0, 1.0, 0.0]}'
    """

    def number(text: str) -> float:
        return float(text) + 0.0

    return json.dumps(
        json.loads(json.dumps(plain), parse_int=number, parse_float=number), sort_keys=True
    )


def _place(axis: Axis, key: str) -> str:
    items: list[Mass | Force] = [*axis.masses, *axis.forces]
    places: list[object] = [item.at_m for item in items if item.key == key]
    places += [
        carrier.direction
        for item in axis.carried
        for carrier in item.moves_with
        if CarrierKeys.of(carrier.axis).position == key
    ]
    return " ".join(sorted({_text(place) for place in places}))


def _kind(signal: Input) -> str:
    return signal.key.partition(".")[0]


def _vector(values: list[float]) -> tuple[float, float, float]:
    return values[0], values[1], values[2]


def _carriers(load: Plain) -> tuple[Carrier, ...]:
    return tuple(Carrier(name, _vector(way), *at_m) for name, way, *at_m in load["moves_with"])


def _with_inputs(axis: Axis, inputs: tuple[Input, ...]) -> Axis:
    sensing = axis.sensing
    calibrations = {k: v for k, v in sensing.calibrations.items() if kind_of(k).role != "load"}
    calibrations |= {each.key: (each.gain, each.offset) for each in inputs}
    if axis.guide.centred_at_m is not None:
        calibrations.setdefault("position", (1.0, 0.0))
    names = {carrier.axis for item in axis.carried for carrier in item.moves_with}
    carriers = {name: sensing.carriers.get(name, sensing) for name in sorted(names)}
    if (calibrations, carriers) == (sensing.calibrations, sensing.carriers):
        return axis
    sensing = dataclasses.replace(sensing, calibrations=calibrations, carriers=carriers)
    return dataclasses.replace(axis, sensing=sensing)

"""`moves_with`: find the axis that carries a mass or a force, and listen to its motion too."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import TypeVar

import numpy as np

from twin.axis import cycle
from twin.axis.signals.kinds import CarrierKeys
from twin.axis.spec import Axis, Carrier, Force, Mass, Sensing
from twin.config.problems import Problems, did_you_mean
from twin.config.signals import Signal

Load = TypeVar("Load", Mass, Force)


def with_carriers(axis: Axis, axes: Mapping[str, Axis], problems: Problems) -> Axis:
    """The axis with each carrier under its full name, and with what the config says of it."""
    axis = replace(
        axis,
        masses=tuple(_resolved(axis.masses, axis, axes, problems.at("masses"))),
        forces=tuple(_resolved(axis.forces, axis, axes, problems.at("forces"))),
    )
    names = {carrier.axis for item in axis.carried for carrier in item.moves_with} & axes.keys()
    carriers = {name: axes[name].sensing for name in sorted(names)}
    return replace(axis, sensing=_with_borrowed(axis.sensing, carriers))


def _resolved(
    loads: Sequence[Load], axis: Axis, axes: Mapping[str, Axis], problems: Problems
) -> Iterator[Load]:
    for index, load in enumerate(loads):
        carriers = tuple(
            _found(carrier, axis, axes, problems.at(index, "moves_with", number, "axis"))
            for number, carrier in enumerate(load.moves_with)
        )
        yield replace(load, moves_with=carriers)


def _found(carrier: Carrier, axis: Axis, axes: Mapping[str, Axis], place: Problems) -> Carrier:
    """A short name means the axis of the same machine, if there is one."""
    sibling = f"{axis.machine}-{carrier.axis}"
    name = sibling if axis.machine and sibling in axes else carrier.axis
    if name == axis.name:
        place.add(f'"{carrier.axis}" is this axis. Name the one that carries the load on it.')
    elif name not in axes:
        place.add(f'there is no axis "{name}".{did_you_mean(name, axes)}')
    else:
        return _as_planned(replace(carrier, axis=name), axes[name])
    return carrier


def _with_borrowed(own: Sensing, carriers: Mapping[str, Sensing]) -> Sensing:
    calibrations, ranges, sources = dict(own.calibrations), dict(own.ranges), dict(own.sources)
    for name, theirs in carriers.items():
        for key, borrowed in _borrowed_keys(name).items():
            if key in theirs.keys:
                calibrations[borrowed] = theirs.calibrations[key]
                ranges[borrowed], sources[borrowed] = theirs.ranges[key], theirs.sources[key]
    return replace(
        own, calibrations=calibrations, ranges=ranges, sources=sources, carriers=carriers
    )


def borrowed_signals(axis: Axis, signals: Sequence[Signal]) -> list[Signal]:
    """The carriers' signals, once more as signals of this axis."""
    return [
        replace(signal, axis=axis.name, key=key)
        for name in axis.sensing.carriers
        for signal in signals
        if signal.axis == name and (key := _borrowed_keys(name).get(signal.key))
    ]


def _borrowed_keys(name: str) -> dict[str, str]:
    keys = CarrierKeys.of(name)
    return {"position": keys.position, "acceleration": keys.acceleration}


def _as_planned(carrier: Carrier, other: Axis) -> Carrier:
    if other.duty is None:
        return carrier
    time_s = np.linspace(0, cycle.cycle_s(other.duty), 2000, endpoint=False)
    mean_m = float(cycle.sample(other, time_s)["position"].mean())
    stops_m = other.duty.start_m + np.cumsum([0, *(move.distance_m for move in other.duty.moves)])
    return replace(carrier, usual_m=mean_m, planned_m=(float(stops_m.min()), float(stops_m.max())))

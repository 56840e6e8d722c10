"""A cheap look at new readings: could they hold an overload? Only a full update can be sure.

A block's load is convex in each of its causes, so within a box of causes it is highest at a corner.
The screen keeps a box whose corners are all safe. Readings within it cost only their extremes.
It errs towards "could", which costs an early update and never an alert.

An axis that works near its limit, or has a noisy signal, is suspect all day. So the screen also
keeps a box of what it has lately suspected. Readings beyond that one are more urgent.
"""

import math
from collections.abc import Mapping
from enum import IntEnum
from functools import lru_cache
from itertools import product
from typing import Self

import numpy as np
from msgspec import Struct

from twin.axis.loads.thrust import FROM_THRUST, INERTIAL_THRUST, loads_of, standing_n
from twin.axis.signals.glances import Glance, Tail
from twin.axis.signals.kinds import CarrierKeys, kind_of
from twin.axis.signals.motion import Motion
from twin.axis.spec import Axis
from twin.axis.wear.sums import temperature_factor

HIDDEN_PEAK = 2.0
"""A second difference can halve a hard stop. See `signals.impacts`."""
MOST_VARYING = 12
"""Checking the corners of more causes than this costs more than an update does."""
USUAL_FOR_S = 60.0
"""Every axis is updated this often in any case. A glitch must not stay usual for longer."""
_ACCEL = "accel"

Box = Mapping[str, tuple[float, float]]


class Suspicion(IntEnum):
    """Whether readings could hold an overload."""

    NONE = 0
    USUAL = 1
    """They could, but they are no worse than others that have lately been suspected."""
    NEW = 2


class Screen(Struct, frozen=True):
    """What the screen keeps from one look to the next."""

    safe: Box = {}
    usual: Box = {}
    usual_since_s: float = -math.inf

    def after(
        self, axis: Axis, glances: Mapping[str, Glance], tails: Mapping[str, Tail], now_s: float
    ) -> tuple[Self, Suspicion]:
        """Judge the signals that have `glances`. The others hold the last value of their tails."""
        if not axis.has_load or _holds(self.safe, box := _box_of(axis, glances, tails)):
            return self, Suspicion.NONE
        is_recent = abs(now_s - self.usual_since_s) < USUAL_FOR_S
        usual, since_s = (self.usual, self.usual_since_s) if is_recent else ({}, now_s)
        if _holds(usual, box):
            return self, Suspicion.USUAL
        wider = _joined(box, self.safe)
        for safe in (_with_room(wider), wider, box):
            if _is_safe(axis, safe):
                return type(self)(safe, self.usual, self.usual_since_s), Suspicion.NONE
        return type(self)(self.safe, _with_room(_joined(box, usual)), since_s), Suspicion.NEW


@lru_cache(maxsize=4096)
def _causes(axis: Axis) -> list[str]:
    """The signals whose values bear on the loads."""
    source = axis.sensing.travel_from
    keys = [k for k in axis.sensing.keys if k != source and kind_of(k).role in ("load", "motion")]
    return sorted({*keys, "position"} if axis.guide.centred_at_m is not None else keys)


def _holds(outer: Box, inner: Box) -> bool:
    for key, (low, high) in inner.items():
        if key not in outer or low < outer[key][0] or high > outer[key][1]:
            return False
    return len(outer) == len(inner)


def _joined(box: Box, other: Box) -> Box:
    return {key: _spanning(span, other.get(key, span)) for key, span in box.items()}


def _spanning(one: tuple[float, float], other: tuple[float, float]) -> tuple[float, float]:
    return min(one[0], other[0]), max(one[1], other[1])


def _with_room(box: Box) -> Box:
    """A box that the next readings are likely to be within."""
    spare = {key: (high - low) / 4 for key, (low, high) in box.items()}
    return {key: (low - spare[key], high + spare[key]) for key, (low, high) in box.items()}


def _box_of(axis: Axis, glances: Mapping[str, Glance], tails: Mapping[str, Tail]) -> Box:
    box, sensing = {}, axis.sensing
    for key in _causes(axis):
        if key in tails and not math.isnan(last := tails[key].last):
            box[key] = (glances[key].least, glances[key].most) if key in glances else (last, last)
    # Where readings are slow, ramps are rebuilt at the drive's limit.
    accel_m_s2 = sensing.max_accel_m_s2 or 0.0
    if sensing.travel_from != "odometer" and (travel := glances.get(sensing.travel_from)):
        seen_m_s2 = travel.rate_of_rate if sensing.travel_from == "position" else travel.rate
        accel_m_s2 = max(accel_m_s2, HIDDEN_PEAK * seen_m_s2)
    box[_ACCEL] = _spanning((-accel_m_s2, accel_m_s2), box.pop("acceleration", (0.0, 0.0)))
    for keys in map(CarrierKeys.of, sensing.carriers):
        if keys.position in tails:
            carrier = glances.get(keys.position)
            across_m_s2 = HIDDEN_PEAK * carrier.rate_of_rate if carrier else 0.0
            read = box.get(keys.acceleration, (0.0, 0.0))
            box[keys.acceleration] = _spanning((-across_m_s2, across_m_s2), read)
    return box


def _is_safe(axis: Axis, box: Box) -> bool:
    ends = [sorted(set(span)) for span in box.values()]
    if sum(len(each) - 1 for each in ends) > MOST_VARYING:
        return False
    # Either way, and with the acceleration from the motion or from the thrust.
    corners = np.array(list(product((-1.0, 1.0), (0.0, 1.0), *ends))).T
    way, from_thrust, unknown = corners[0], corners[1], np.full(corners.shape[1], np.nan)
    inputs = dict.fromkeys([*_causes(axis), axis.sensing.travel_from], unknown)
    inputs |= zip(box, corners[2:], strict=True)
    motion = Motion(unknown, way, way * 0, way * 0, unknown, inputs.pop(_ACCEL), inputs)
    if "thrust" in inputs:
        free_n = inputs["thrust"] * axis.drive.newtons_per_unit - standing_n(axis, motion)
        inputs |= {INERTIAL_THRUST: free_n, FROM_THRUST: from_thrust}
    load_n = loads_of(axis, motion).static_n / temperature_factor(axis, motion)
    limit_n = axis.guide.derated_c0_n / axis.limits.min_static_safety
    return not (load_n > limit_n).any()

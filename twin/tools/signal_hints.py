"""From a few seconds of a signal, what looks wrong with its unit or its clock."""

import re
from collections.abc import Iterator, Mapping

import numpy as np

from twin.axis.signals.readings import Readings
from twin.axis.spec import LONGEST_STROKE_M, Axis
from twin.config.signals import Signal
from twin.mechanics.arrays import Floats
from twin.mechanics.statics import GRAVITY_M_S2
from twin.sources.interface import TimeTaken
from twin.wording import figure, length

LARGEST_CLOCK_OFFSET_S = 3.0
_SMOOTHED = re.compile(
    r"(?<![a-z])r00(21|27|31)(?!\d)|glatt|(?<!un)(smooth|filtered)", re.IGNORECASE
)
"""The display values of SINAMICS, and what makers call such values."""
_FAMILIAR_RATIOS = {1000: "mm and m, or µm and mm", 60: "per s and per min", 25.4: "in and mm"}
_FAMILIAR_RATIOS |= {1000 / 60: "mm/s and m/min", 60_000: "mm/min and m/s"}


def hints(
    axis: Axis, signal: Signal, heard: Mapping[str, Readings], taken: TimeTaken | None
) -> Iterator[str]:
    """`heard` holds the good readings of the axis's signals, and at least one of this one."""
    readings = heard[signal.key]
    if doubt := _implausible(axis, signal, readings):
        yield f'{doubt} Is "{signal.unit}" its unit?'
    if signal.key in ("speed", "thrust") and _SMOOTHED.search(f"{signal.name} {signal.node}"):
        yield "By its name, the drive smooths this value. Read one that is not smoothed."
    if signal.key == "speed" and "position" in heard:
        yield from _against_position(readings, heard["position"])
    if signal.key == axis.sensing.travel_from and np.isnan(readings.time_s).all():
        yield "It has no time of its own, so a resend would count twice. Send one if you can."
    if abs(offset_s := clock_offset_s(readings) or 0.0) > LARGEST_CLOCK_OFFSET_S:
        hours = abs(offset_s) / 3600
        zone = 0.4 < hours < 14.1 and abs(2 * hours - round(2 * hours)) < 0.1
        if not zone:
            yield "Its clock is off, or it reaches us late. Series will carry its times."
        elif taken and taken.is_local:
            yield "Its clock is off by a time zone. Set service.timezone."
        else:
            yield (
                f"Its time stamps are {hours:.3g} h {'ahead' if offset_s > 0 else 'behind'}: the "
                "source gives its local time as UTC. Set the time zone in the PLC or the gateway. "
                "The wear is right in any case."
            )


def times_s(readings: Readings) -> Floats:
    return np.where(np.isnan(readings.time_s), readings.arrived_s, readings.time_s)


def clock_offset_s(readings: Readings) -> float | None:
    """The source's clock less ours, from the freshest stamp. One reading may simply be old."""
    ahead_s = (readings.time_s - readings.arrived_s)[~np.isnan(readings.time_s)]
    return float(ahead_s.max()) if len(ahead_s) > 1 else None


def _implausible(axis: Axis, signal: Signal, readings: Readings) -> str | None:
    most, guide = float(np.abs(readings.value).max()), axis.guide
    rated_n = guide.c0_n * len(axis.blocks)
    match signal.key.partition(".")[0]:
        case "position":
            return _implausible_position(axis, readings)
        case "speed" if most > axis.sensing.max_speed_m_s:
            return f"{figure(most * 60, 'm/min')} is above max_speed_m_min."
        case "load" if most > guide.c0_n:
            return f"{figure(most, 'N')} is above the block's static rating."
        case "load" if 0 < most < guide.c_n / 1000:
            return f"{figure(most, 'N')} is next to nothing. A drive's load is a thrust."
        case "masses" if most * GRAVITY_M_S2 > rated_n:
            return f"{figure(most, 'kg')} is more than the guide can carry."
        case "forces" if most > rated_n:
            return f"{figure(most, 'N')} is more than the guide can carry."
        case "temperature" if most > 150:
            return f"{figure(most, '°C')} is hotter than any block is made for."
    return None


def _implausible_position(axis: Axis, readings: Readings) -> str | None:
    most_m, stroke_m = float(np.abs(readings.value).max()), float(np.ptp(readings.value))
    if most_m > 10 * LONGEST_STROKE_M or stroke_m > LONGEST_STROKE_M:
        return f"{length(most_m)} is further than a rail is long."
    speed_m_s = _path_m(readings) / (float(np.ptp(times_s(readings))) or np.inf)
    if speed_m_s > axis.sensing.max_speed_m_s:
        return f"It moves at {figure(speed_m_s * 60, 'm/min')}, above max_speed_m_min."
    if most_m < 0.005 and stroke_m > 5 * axis.sensing.dither_m:
        return f"It moves, but never further than {length(most_m)} from zero."
    return None


def _path_m(position: Readings) -> float:
    return float(np.abs(np.diff(position.value)).sum())


def _against_position(speed: Readings, position: Readings) -> Iterator[str]:
    by_speed_m = float(np.abs(speed.value[:-1]) @ np.diff(times_s(speed)))
    smaller_m, larger_m = sorted((by_speed_m, _path_m(position)))
    if larger_m < 0.02 or larger_m < 1.5 * smaller_m:
        return
    mixed = [
        why
        for r, why in _FAMILIAR_RATIOS.items()
        if 0.8 * r * smaller_m < larger_m < 1.25 * r * smaller_m
    ]
    yield (
        f"It adds up to {length(by_speed_m)}, but the position to {length(_path_m(position))}. "
        + (f"Are {mixed[0]} mixed up?" if mixed else "Check both units.")
    )

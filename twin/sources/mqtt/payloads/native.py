"""A find to samples: values with a time, a list of times, or a time and a period."""

import math
import reprlib

import numpy as np

from twin.config.signals import Signal
from twin.sources.mqtt.payloads.finds import Find
from twin.sources.mqtt.payloads.samples import Samples
from twin.sources.mqtt.payloads.values import hex_number, is_process_data, number, reading, readings
from twin.sources.time_units import DAY_S

_UNTIMED = "needs a list in t, a period_ms above 0 and up to a day, or the index of one element"
Spaced = dict[tuple[float, int, float], list[float]]
"""The times of arrays, which the signals of one message share."""


def numbers_of(find: Find) -> tuple[list[float], bool, str | None]:
    """The values, whether they are an array, and why they cannot be read."""
    signal, value, why = find.signal, find.value, None
    if signal.index is not None or signal.encoding or type(value) is str:
        value, why = _picked(value, signal)
    if type(value) is list:
        return readings(value, signal), True, why
    return [reading(value, signal)], False, why


def samples_of(
    find: Find, time_s: float | list[float], arrived_s: float, spaced: Spaced
) -> Samples:
    """`time_s` is NaN for a value that has no time of its own."""
    signal = find.signal
    if find.bad:
        since_s = time_s if isinstance(time_s, float) else next(iter(time_s), math.nan)
        return Samples(signal, [since_s], [math.nan], outages=(0,))
    values, is_array, why = numbers_of(find)
    if why:
        return rejected(signal, values, why)
    if isinstance(time_s, list):
        return _with_listed_times(signal, time_s, values)
    if is_array:
        return _array(signal, values, time_s, find.frame.period_ms, arrived_s, spaced)
    return Samples(signal, [time_s], values)


def _picked(value: object, signal: Signal) -> tuple[object, str | None]:
    """The value after the signal's `index` and `encoding`, or why they do not fit it."""
    if (index := signal.index) is not None:
        if type(value) is not list:
            return None, f"is {reprlib.repr(value)}, which is no array. Leave index out"
        if value and type(value[0]) is list:
            value = [
                row[index] if type(row) is list and index < len(row) else None for row in value
            ]
        elif index < len(value):
            value = value[index]
        else:
            return None, f"has {len(value)} elements, so none has index {index}. The first is 0"
    if signal.encoding:
        if type(value) is list:
            return [hex_number(each) for each in value], None
        if math.isnan(decoded := hex_number(value)):
            return None, f"is {reprlib.repr(value)}, which is no hexadecimal text. Check encoding"
        return decoded, None
    if type(value) is str and is_process_data(signal.name) and signal.key != "heartbeat":
        return None, 'is IO-Link process data, which is hexadecimal. Add encoding = "hex"'
    return value, None


def _array(
    signal: Signal,
    values: list[float],
    first_s: float,
    period_ms: object,
    arrived_s: float,
    spaced: Spaced,
) -> Samples:
    period_s = (signal.period_s or math.nan) if period_ms is None else number(period_ms) / 1000
    if 0 < period_s <= DAY_S:
        shape = (first_s, len(values), period_s)
        if shape not in spaced:
            spaced[shape] = _spaced_times(*shape, arrived_s)
        return Samples(signal, spaced[shape], values)
    if len(values) <= 1:
        return Samples(signal, [first_s] * len(values), values)
    return rejected(signal, values, _UNTIMED)


def _spaced_times(first_s: float, count: int, period_s: float, arrived_s: float) -> list[float]:
    if math.isnan(first_s):
        first_s = arrived_s - (count - 1) * period_s
    time_s: list[float] = (first_s + period_s * np.arange(count, dtype=float)).tolist()
    return time_s


def _with_listed_times(signal: Signal, time_s: list[float], values: list[float]) -> Samples:
    if len(values) != len(time_s):
        return rejected(signal, values, f"has {len(values)} values for {len(time_s)} times in t")
    if math.isnan(sum(time_s)):
        # Stamped on arrival, a value with a broken time would land out of its order.
        values = [math.nan if math.isnan(t) else v for t, v in zip(time_s, values, strict=True)]
    return Samples(signal, time_s, values)


def rejected(signal: Signal, values: list[float], why: str) -> Samples:
    """One bad reading for each value, and the reason."""
    nothing = [math.nan] * len(values)
    return Samples(signal, nothing, nothing, f'"{signal.name}" {why}')

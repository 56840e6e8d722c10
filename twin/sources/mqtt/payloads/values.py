"""A JSON value as a number. What is none becomes NaN."""

import math
import re

import msgspec

from twin.config.signals import Signal

_FLOATS = list[float]
_HEX = re.compile(r"\s*(?:0[xX]|16#)?([0-9a-fA-F]{1,64})\s*")
_SWITCH_WORDS = {"true": True, "on": True, "false": False, "off": False}


def number(value: object) -> float:
    """
    >>> number(3), number("120.5"), number(None), number(True)
    (3.0, 120.5, nan, nan)
    """
    if type(value) is bool or not isinstance(value, int | float | str):
        return math.nan
    try:
        converted = float(value)
    except (ValueError, OverflowError):
        return math.nan
    return converted if math.isfinite(converted) else math.nan


def hex_number(value: object) -> float:
    """Hexadecimal text, with no sign and its highest digit first.

    >>> hex_number("0190"), hex_number("0x1F"), hex_number(190)
    (400.0, 31.0, nan)
    """
    digits = _HEX.fullmatch(value) if type(value) is str else None
    return float(int(digits[1], 16)) if digits else math.nan


def is_process_data(name: str) -> bool:
    """Whether the tag is an IO-Link device's process data, whose text is always hexadecimal."""
    return "iolinkdevice/pd" in name


def reading(value: object, signal: Signal) -> float:
    """Convert one JSON value to a number for this signal."""
    if type(value) is float:
        return value
    if type(value) is bool and signal.kind.may_be_switch:
        return float(value)
    if type(value) is str and signal.key == "heartbeat":
        return 1.0
    if type(value) is str and value.lower() in _SWITCH_WORDS:
        return reading(_SWITCH_WORDS[value.lower()], signal)
    return number(value)


def readings(values: list[object], signal: Signal) -> list[float]:
    """Convert a list of JSON values to numbers for this signal."""
    try:
        return msgspec.convert(values, _FLOATS)
    except (ValueError, OverflowError):
        return [reading(value, signal) for value in values]

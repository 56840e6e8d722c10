"""Points as InfluxDB line protocol. The client's own `Point` is slow, and makes 0 an integer."""

import math
import re
from collections.abc import Iterable
from functools import lru_cache

import msgspec

from twin.axis.status.series import Point

_UNWRITABLE_IN_NAME = re.compile(r"[\x00-\x1f]|\\(?=[\\, =]|\Z)")
"""The protocol has no escape for these that all versions read alike."""
_NOT_FINITE = "null"
_NAME_ESCAPES = str.maketrans({",": r"\,", " ": r"\ ", "=": r"\="})
_TEXT_ESCAPES = str.maketrans({"\\": r"\\", '"': r"\"", "\n": " ", "\r": " "})


def to_lines(points: Iterable[Point]) -> bytes:
    """One line a point, stamped in ns. A point with no finite number and no text is left out.

    >>> to_lines([Point("axis", {"axis": "x"}, {"km": 0, "h": math.nan}, 1.5)])
    b'axis,axis=x km=0.0 1500000000\\n'
    """
    return "".join(map(_line, points)).encode(errors="replace")


def _line(point: Point) -> str:
    fields, time_s = point.fields, point.time_s
    if str in map(type, given := fields.values()):
        values = [_text(v) if isinstance(v, str) else _numbers([v])[0] for v in given]
    else:
        values = _numbers(given)
    if _NOT_FINITE in values:
        fields = {k: fields[k] for k, v in zip(fields, values, strict=True) if v != _NOT_FINITE}
        values = [value for value in values if value != _NOT_FINITE]
    if not fields or not math.isfinite(time_s):
        return ""
    time_ns = round(time_s * 1e6) * 1000  # A float holds today's time to a microsecond.
    series = _series(point.measurement, *point.tags.items())
    return f"{series} {_field_pattern(*fields) % tuple(values)} {time_ns}\n"


def _numbers(values: Iterable[float | str]) -> list[str]:
    """Write numbers as `repr` does, ten times as fast. They are most of a line's cost."""
    return msgspec.json.encode(list(map(float, values))).decode()[1:-1].split(",")


@lru_cache(maxsize=16_384)
def _series(measurement: str, *tags: tuple[str, str]) -> str:
    return _name(measurement) + "".join(f",{_name(k)}={_name(v)}" for k, v in sorted(tags) if v)


@lru_cache(maxsize=256)
def _field_pattern(*keys: str) -> str:
    return ",".join(f"{_name(key).replace('%', '%%')}=%s" for key in keys)


def _name(name: str) -> str:
    return _UNWRITABLE_IN_NAME.sub("\N{REPLACEMENT CHARACTER}", name).translate(_NAME_ESCAPES)


def _text(text: str) -> str:
    return f'"{text.translate(_TEXT_ESCAPES)}"'

"""Numbers as people read them: with no more digits than they deserve."""

import math
import re
from collections.abc import Sequence

UNKNOWN = "–"


def figure(value: float | None, unit: str = "", digits: int = 3) -> str:
    """
    >>> figure(20674.3, "km"), figure(0.012345), figure(57.47, "h"), figure(None)
    ('20,674 km', '0.0123', '57.5 h', '–')
    """
    if value is None:
        return UNKNOWN
    size = abs(value)
    if size >= 1e9 or 0 < size < 1e-5:
        return f"{value:.{digits - 1}e} {unit}".rstrip()
    decimals = max(digits - 1 - math.floor(math.log10(size)), 0) if size else 0
    text = f"{value:,.{decimals}f}"
    return f"{text.rstrip('0').rstrip('.') if decimals else text} {unit}".rstrip()


def rough(value: float | None, unit: str = "", digits: int = 3) -> str:
    """Write an estimate, whose further digits would only look exact.

    >>> rough(282_853, "km"), rough(1234.5, "h", 2), rough(0.012345), rough(None)
    ('283,000 km', '1,200 h', '0.0123', '–')
    """
    return figure(value and float(f"{value:.{digits}g}"), unit, digits)


def part_of(part: float, whole: float, digits: int = 3) -> str:
    """A part that is less than the whole never reads as the whole: it is rounded down instead.

    >>> part_of(91.3, 100, digits=2), part_of(99.6, 100, digits=2), part_of(99.9996, 100)
    ('91 of 100', '99.6 of 100', '99.9 of 100')
    >>> part_of(179.7, 180), part_of(2999.8, 3000), part_of(100, 100), part_of(104.2, 100)
    ('179 of 180', '2,999 of 3,000', '100 of 100', '104 of 100')
    >>> part_of(123.3, 123.4), part_of(0.9996, 1), part_of(0, 100)
    ('122 of 123', '0.999 of 1', '0 of 100')
    """
    shown, limit = figure(part, digits=digits), figure(whole)
    shown_whole = float(limit.replace(",", ""))
    if 0 < part < whole and float(shown.replace(",", "")) >= shown_whole:
        under = min(part, shown_whole * (1 - 1e-9))
        step = min(10.0 ** (math.floor(math.log10(under)) - 2), 1.0)
        shown = figure(math.floor(under / step + 1e-9) * step)
    return f"{shown} of {limit}"


def length(length_m: float) -> str:
    """
    >>> length(0.4365), length(31.94), length(412_700)
    ('436.5 mm', '31.94 m', '412.7 km')
    """
    if abs(length_m) < 1:
        return figure(length_m * 1000, "mm", 4)
    return figure(length_m, "m", 4) if length_m < 1000 else figure(length_m / 1000, "km", 4)


def percent(share: float | None) -> str:
    """Rounded down, so that 100 % is said only once it is reached. The page has the same rule.

    >>> percent(0.836), percent(0.0457), percent(2e-7), percent(0.9998), percent(1.0)
    ('83 %', '4.5 %', '< 0.01 %', '99.9 %', '100 %')
    """
    if share is None:
        return UNKNOWN
    if 0 < share < 1e-4:
        return "< 0.01 %"
    if share >= 10:
        return rough(share * 100, "%")
    steps = 100 if share < 0.01 else 10 if share < 0.1 or 0.99 < share < 1 else 1
    points = math.floor(share * 100 * steps + 1e-9) / steps
    return figure(min(points, 99.9) if share < 1 else points, "%")


def whole_percent(share: float, *, signed: bool = False) -> str:
    """A share in percent, with no decimals.

    >>> whole_percent(0.834), whole_percent(0.996), whole_percent(1.0), whole_percent(-0.996)
    ('83 %', '99 %', '100 %', '-99 %')
    >>> whole_percent(0.25, signed=True)
    '+25 %'
    """
    if 0.99 < abs(share) < 1:
        share = math.copysign(0.99, share)
    return f"{share * 100:{'+' if signed else ''}.0f} %"


def counted(count: int, one: str, many: str = "") -> str:
    """
    >>> counted(1, "axis", "axes"), counted(4, "block")
    ('1 axis', '4 blocks')
    """
    return f"{count:,} {one if count == 1 else many or one + 's'}"


def first_names(names: Sequence[str]) -> str:
    """
    >>> first_names("abcdefghijkl")
    'a, b, c, d, e, f, g, h, i, j, ...'
    """
    return ", ".join(names[:10]) + ", ..." * (len(names) > 10)


def natural_order(name: str) -> list[tuple[int, str]]:
    """A key that sorts the numbers in names by their value.

    >>> sorted(["m10", "M2", "m1-x"], key=natural_order)
    ['m1-x', 'M2', 'm10']
    """
    parts = re.findall(r"(\d{1,18})|(\D+)", name)
    return [(int(digits or -1), text.casefold()) for digits, text in parts]

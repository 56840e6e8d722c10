"""One row of the spreadsheet, as a table of the config and a baseline."""

import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cache
from typing import Any

from pydantic import TypeAdapter, ValidationError

from twin.config.axis_schema import AxisSection
from twin.config.problems import did_you_mean, section_at
from twin.dates import EPOCH_FROM_S
from twin.tools.importing.sheet import DATE_COLUMNS, BadCell, Row, Sheet

KEYS = {
    "area": "area",
    "model": "guide.model",
    "mounting": "mounting",
    "rail_spacing_mm": "guide.rail_spacing_mm",
    "block_spacing_mm": "guide.block_spacing_mm",
    "cycles_per_hour": "duty.cycles_per_hour",
    "hours_per_week": "duty.hours_per_week",
}
"""The columns that stand for one key of the config."""
COLUMNS = (
    *("machine", "axis", "area", "model", "mounting", "rail_spacing_mm", "block_spacing_mm"),
    *("mass_kg", "height_mm", "stroke_mm", "speed_m_min", "accel_s", "cycles_per_hour"),
    *("hours_per_week", *DATE_COLUMNS),
)
_FIGURES = ("mass_kg", "height_mm", "stroke_mm", "speed_m_min", "accel_s")
_CYCLE = ("stroke_mm", "speed_m_min", "cycles_per_hour")
_MADE_FROM = {
    "masses[0].mass_kg": "mass_kg",
    "masses[0].at_mm": "height_mm",
    "duty.moves[].distance_mm": "stroke_mm",
    "duty.moves[].speed_m_min": "speed_m_min",
    "duty.moves[]": "accel_s",
    "label": "axis",
}
_FLAGS = dict.fromkeys(("true", "yes", "x", "1", "wahr", "ja"), True) | dict.fromkeys(
    ("false", "no", "0", "falsch", "nein"), False
)


@dataclass
class NewAxis:
    """What one row gives."""

    row: Row
    name: str
    machine: str
    table: dict[str, Any] = field(default_factory=dict)
    dates_s: dict[str, float] = field(default_factory=dict)
    problems: dict[str, str] = field(default_factory=dict)
    """The problem of each column."""


def fit_for_topic(text: str) -> str:
    """
    >>> fit_for_topic("Presse 3 / Süd"), fit_for_topic("X'")
    ('presse-3-süd', 'x')
    """
    return "-".join(re.findall(r"\w[\w.]*", text.lower())).rstrip(".")


def why_no_column(column: str) -> str | None:
    """None if this is one of our columns, or a key of an axis."""
    if not column or column[0] == "#" or column in COLUMNS or _type_of(column):
        return None
    hint = did_you_mean(column, [*COLUMNS, *_known_keys(column)])
    return (
        f"is neither a known column nor a key of an axis.{hint} To skip it, put # before its name."
    )


def column_of(key: str, row: Row) -> str:
    """The column that a key of the config came from."""
    by_key = _MADE_FROM | {dotted: column for column, dotted in KEYS.items()}
    if key in row.cells:
        return key
    key = re.sub(r"(?<=moves)\[\d\]", "[]", key)
    return next((column for start, column in by_key.items() if key.startswith(start)), key)


def new_axis(sheet: Sheet, row: Row, now_s: float) -> NewAxis:
    """It has a problem for each cell that is wrong in itself."""
    machine, axis = (row.cells.get(column, "") for column in ("machine", "axis"))
    new = NewAxis(row, f"{fit_for_topic(machine)}-{fit_for_topic(axis)}", fit_for_topic(machine))
    for column, text in (("machine", machine), ("axis", axis)):
        if not fit_for_topic(text):
            new.problems[column] = "is missing. Give a name with a letter or a digit in it."
    new.table = {"machine": new.machine, "label": f"{machine} {axis}", "guide": {}}
    figures = {}
    for column, cell in row.cells.items():
        try:
            if column in COLUMNS and re.search(r"\$\{\w+\}", cell):
                raise BadCell("in the config, ${NAME} is an environment variable. Change the text.")
            if column in DATE_COLUMNS:
                new.dates_s[column] = _past_s(sheet, cell, now_s)
            elif column in _FIGURES:
                figures[column] = sheet.number(cell)
            elif column not in ("machine", "axis") and not why_no_column(column):
                key = KEYS.get(column, column)
                _put(
                    new.table, key, _value(sheet, key, cell.lower() if key == "mounting" else cell)
                )
        except BadCell as error:
            new.problems[column] = str(error)
    if "mass_kg" in figures:
        mass = {"name": "carriage", "mass_kg": figures["mass_kg"]}
        place = {"at_mm": [0, 0, figures["height_mm"]]} if "height_mm" in figures else {}
        new.table["masses"] = [mass | place]
    _add_cycle(new, figures)
    return new


def _add_cycle(new: NewAxis, figures: dict[str, float]) -> None:
    cells = new.row.cells
    if not ("duty" in new.table or cells.keys() & {*_CYCLE, "accel_s"}):
        if "installed" in cells:
            new.problems["installed"] = f"needs a duty. Give {', '.join(_CYCLE)}, or leave it out."
        return
    for column in _CYCLE:
        if column not in cells:
            new.problems[column] = f"is missing. A duty needs {', '.join(_CYCLE)}."
    if figures.get("stroke_mm", 1) <= 0:
        new.problems["stroke_mm"] = f"{figures['stroke_mm']:g} should be greater than 0."
    if new.problems.keys() & set(_CYCLE):
        new.table.pop("duty", None)
        return
    stroke_mm, speed_m_min = figures["stroke_mm"], figures["speed_m_min"]
    ramp_s = figures.get("accel_s", 0)
    move = {"speed_m_min": speed_m_min} | ({"accel_s": ramp_s, "decel_s": ramp_s} if ramp_s else {})
    new.table["duty"]["moves"] = [{"distance_mm": way * stroke_mm} | move for way in (1, -1)]
    per_hour = new.table["duty"]["cycles_per_hour"]
    cycle_s = 2 * (stroke_mm * 0.06 / speed_m_min + ramp_s) if speed_m_min > 0 else 0.0
    if per_hour * cycle_s > 1.01 * 3600:
        new.problems["cycles_per_hour"] = (
            f"{per_hour:g} cycles do not fit into an hour: a stroke out and back takes "
            f"{cycle_s:.3g} s. Check the stroke and the speed."
        )


def _past_s(sheet: Sheet, cell: str, now_s: float) -> float:
    time_s = sheet.time_s(cell)
    if time_s <= EPOCH_FROM_S:
        raise BadCell(f'"{cell}" is before 1974. Check the year.')
    if time_s > now_s + (14 * 3600 if ":" not in cell else 60):  # today, in a zone ahead of ours
        raise BadCell(f'"{cell}" is in the future. Give a date up to today.')
    return min(time_s, now_s)


def _put(table: dict[str, Any], key: str, value: object) -> None:
    *groups, last = key.split(".")
    for group in groups:
        table = table.setdefault(group, {})
    table[last] = value


def _value(sheet: Sheet, key: str, cell: str) -> object:
    """The first reading of the cell that the key takes. If none, the config will name the fault."""
    kind = _type_of(key)
    assert kind
    if _fits(kind, 1) and not _fits(kind, "text"):
        return sheet.number(cell)
    return next((each for each in _readings(sheet, cell) if _fits(kind, each)), cell)


def _readings(sheet: Sheet, cell: str) -> Iterator[object]:
    with suppress(BadCell):
        yield sheet.number(cell)
    if cell.lower() in _FLAGS:
        yield _FLAGS[cell.lower()]
    if cell[0] in "[{":
        with suppress(tomllib.TOMLDecodeError):
            yield tomllib.loads(f"value = {cell}")["value"]
    yield cell
    yield re.findall(r"\w+", cell)


def _fits(kind: TypeAdapter[Any], value: object) -> bool:
    try:
        kind.validate_python(value, strict=True)
    except ValidationError:
        return False
    return True


@cache
def _type_of(key: str) -> TypeAdapter[Any] | None:
    """The type of a key's value, without its limits. None if an axis has no such key."""
    *groups, last = key.split(".")
    with suppress(KeyError):
        section = section_at(AxisSection, groups)
        if key not in ("machine", "guide", "duty") and not {"masses", "forces"} & set(groups):
            return TypeAdapter(section.model_fields[last].annotation or object)
    return None


def _known_keys(column: str) -> list[str]:
    *groups, _ = column.split(".")
    with suppress(KeyError):
        return [".".join([*groups, key]) for key in section_at(AxisSection, groups).model_fields]
    return []

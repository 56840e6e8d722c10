"""Checks a whole spreadsheet against the config, and appends its new axes."""

import os
import re
import time
import tomllib
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from datetime import UTC, date, tzinfo
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from twin.axis.ledger.entries import Work
from twin.axis.live.requests import Reload
from twin.config.lines import table_text
from twin.config.load import Config, config_of, load_config
from twin.config.slips import slips_of
from twin.errors import InputError
from twin.sources.files.options import ReadOptions
from twin.sources.files.recording import blamed_on
from twin.toml_file import read_text, read_toml
from twin.tools.importing.rows import COLUMNS, NewAxis, column_of, new_axis, why_no_column
from twin.tools.importing.sheet import Sheet
from twin.tools.send_request import ask_all, is_service_running
from twin.wording import counted, first_names

_ASSUMED = {
    "mass_kg": "so their life cannot be calculated",
    "height_mm": "so their mass is taken to lie at the blocks, and their life may be too long",
    "accel_s": "so their inertia is left out, and their life may be too long",
    "hours_per_week": "so they are taken to run all 168 hours",
    "installed": "so their guides are taken to be new",
    "lubricated_at": "so they are taken to be lubricated today",
}


@dataclass(frozen=True)
class Import:
    """What a spreadsheet would add to a config."""

    config: Config
    """The config with the new axes."""
    new: list[NewAxis]
    present: list[str]
    """The names of the rows' axes that the config has already."""
    text: str
    """What is to be appended."""
    notes: list[str] = field(default_factory=list)


def template(today: date) -> str:
    """An example, as CSV."""
    greased = date.fromordinal(today.toordinal() - 7)
    rest = f"0.2,240,80,2021-03-01,{greased},G05"
    rows = [
        ",".join([*COLUMNS, "lubrication.lubricant"]),
        f"Press 3,X,Hall 1,HGH30CAZ0,horizontal,400,600,800,350,600,30,{rest}",
        f"Press 3,Z,Hall 1,HGH25CAZ0,vertical,300,350,150,200,250,15,{rest}",
    ]
    return "\n".join(rows) + "\n"


def read_import(file: Path, path: Path, options: ReadOptions) -> Import:
    """Changes nothing. Raises InputError, which names every bad row."""
    written = read_toml(path) if path.exists() else {}
    has_axes = bool(written.get("axes") or written.get("machines"))
    old = load_config(path, with_secrets=False) if has_axes else None
    with blamed_on(file):
        sheet = Sheet(file, replace(options, zone=old.zone if old else _zone_in(written)))
    rows = [row for row in sheet.rows if len(row.cells) + len(row.surplus) > 1]
    found = [new_axis(sheet, row, time.time()) for row in rows]
    if not found:
        raise InputError(f"{file}: has no axis below its header in row {sheet.header_row}.")
    _check_names(found)
    known = _known_names(old)
    new = [each for each in found if each.name not in known]
    machines = _with_machines(new, old, written)
    tables = {"machines": machines, "axes": {e.name: e.table for e in new if _is_named(e)}}
    config, others = _checked(path, written, tables, new)
    if (problems := [*_problems(file, sheet, found), *others]) or config is None:
        raise InputError(*problems)
    text = "".join(
        f"\n{table_text(group, name, table)}\n"
        for group, by_name in tables.items()
        for name, table in by_name.items()
    )
    _check_appendable(path, text)
    skipped = [str(row.number) for row in sheet.rows if row not in rows]
    notes = [f"Skipped as headings or remarks: rows {', '.join(skipped)}."] if skipped else []
    notes += _assumptions(config, new)
    return Import(config, new, [known[e.name] for e in found if e.name in known], text, notes)


def apply_import(planned: Import) -> list[str]:
    """Append the axes, begin to count them, and log their baselines. Returns what was refused."""
    path = planned.config.path
    try:
        with path.open("a", encoding="utf-8") as file:  # in place: a container may have it mounted
            file.write("\n" * bool(file.tell()) + planned.text.removeprefix("\n"))
            file.flush()
            os.fsync(file.fileno())
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror}.") from None
    config = load_config(path, with_secrets=False)
    baselines = [
        Work(
            each.name,
            "baseline",
            by="import",
            installed_s=each.dates_s.get("installed"),
            lubricated_at_s=each.dates_s.get("lubricated_at"),
        )
        for each in planned.new
        if each.dates_s
    ]
    first = [Reload()] if is_service_running(config) else []
    answers = ask_all(config, [*first, *baselines])
    names = ["The running service"] * len(first) + [each.axis for each in baselines]
    return [f"{name}: {a.reason}" for name, a in zip(names, answers, strict=True) if not a.ok]


def _zone_in(written: dict[str, Any]) -> tzinfo:
    """The time zone of a config with no axes yet. The config's check names a wrong one."""
    try:
        return ZoneInfo(written["service"]["timezone"])
    except (LookupError, TypeError, ValueError, OSError):
        return UTC


def _is_named(axis: NewAxis) -> bool:
    return not axis.problems.keys() & {"machine", "axis"}


def _check_names(found: list[NewAxis]) -> None:
    """Names that differ only in their signs would be one name in a topic."""
    first_of_axis: dict[str, NewAxis] = {}
    first_of_machine: dict[str, NewAxis] = {}
    for each in filter(_is_named, found):
        typed, same = each.row.cells["machine"], first_of_machine.setdefault(each.machine, each)
        if (first := first_of_axis.setdefault(each.name, each)) is not each:
            each.problems["axis"] = f"row {first.row.number} is {each.name} too. Rename one."
        elif typed.casefold() != (other := same.row.cells["machine"]).casefold():
            each.problems["machine"] = (
                f'"{typed}" and "{other}" in row {same.row.number} are both {each.machine}. '
                "Spell them alike, or make them differ in a letter or a digit."
            )
        elif len(each.name) > 64:
            each.problems["machine"] = "with the axis, it has over 64 characters. Shorten it."


def _known_names(old: Config | None) -> dict[str, str]:
    """The config's axes, by each name that a row may have for them."""
    axes = old.axes.values() if old else ()
    return {name.lower(): a.name for a in axes for name in (a.name, a.renamed_from) if name}


def _with_machines(
    new: list[NewAxis], old: Config | None, written: dict[str, Any]
) -> dict[str, Any]:
    """The tables of the new machines. An axis of a known machine takes that one's spelling."""
    names = [*written.get("machines", ()), *(a.machine for a in (old.axes.values() if old else ()))]
    known, tables = {name.lower(): name for name in names if name}, dict[str, Any]()
    for each in filter(_is_named, new):
        if each.machine in known:
            each.table["machine"] = known[each.machine]
        else:
            tables.setdefault(each.machine, {"label": each.row.cells["machine"]})
    return tables


def _checked(
    path: Path, written: dict[str, Any], tables: dict[str, Any], new: list[NewAxis]
) -> tuple[Config | None, list[str]]:
    """The config with the new tables. Its problems go to their rows; the others are returned."""
    together = written | {group: written.get(group, {}) | own for group, own in tables.items()}
    try:
        return config_of(path, together, with_secrets=False), []
    except InputError as error:
        others, longest_first = [], sorted(filter(_is_named, new), key=lambda e: -len(e.name))
        for problem in error.problems:
            place, _, words = problem.removeprefix(f"{path}: ").partition(": ")
            for each in longest_first:
                if found := re.fullmatch(rf"axes\.{re.escape(each.name)}(?:\.(.*))?", place):
                    each.problems.setdefault(column_of(found[1] or "axis", each.row), words)
                    break
            else:
                others += [problem] if tables["axes"] else []
        return None, others


def _problems(file: Path, sheet: Sheet, found: list[NewAxis]) -> Iterator[str]:
    for column, count in Counter(sheet.columns).items():
        twice = "stands twice. Keep one." if count > 1 and column[:1] not in ("", "#") else None
        if why := why_no_column(column) or twice:
            yield f"{file}: row {sheet.header_row}, column {sheet.as_typed[column]}: {why}"
    for each in found:
        place = f"{file}: row {each.row.number}"
        if each.row.surplus:
            yield (
                f'{place}: "{each.row.surplus[0][:60]}" has no column name above it. Is there a '
                "separator in a cell, such as a decimal comma?"
            )
        for column, words in each.problems.items():
            yield f"{place}, column {sheet.as_typed.get(column, column)}: {words}"


def _check_appendable(path: Path, text: str) -> None:
    try:
        if path.exists():
            path.read_bytes().decode()
            tomllib.loads(f"{read_text(path)}\n{text}")
    except (UnicodeError, tomllib.TOMLDecodeError):
        raise InputError(
            f"{path}: tables cannot be appended to it. Save it as UTF-8, and write its axes and "
            "machines as [axes.NAME] and [machines.NAME]."
        ) from None


def _assumptions(config: Config, new: list[NewAxis]) -> Iterator[str]:
    """What the twin does for want of a cell, and what looks like a mistake."""

    def some(axes: list[NewAxis]) -> str:
        rows = first_names([str(each.row.number) for each in axes])
        return f"{counted(len(axes), 'axis', 'axes')} (row{'s' * (len(axes) > 1)} {rows})"

    planned = [each for each in new if "duty" in each.table]
    if unplanned := [each for each in new if config.axes[each.name].counted_by == "none"]:
        yield f"{some(unplanned)}: no duty, so they have only the calendar."
    for column, effect in _ASSUMED.items():
        among = new if column == "lubricated_at" else planned
        if lacking := [each for each in among if column not in each.row.cells]:
            yield f"{some(lacking)}: no {column}, {effect}."
    if vague := [e for e in planned if "default" in config.axes[e.name].guide.origins["preload"]]:
        yield (
            f"{some(vague)}: the model has no preload class, so the life has a wide range, and "
            "the plan may list a replacement too early. Give the whole ordering code."
        )
    slips, doubts = slips_of(config), dict[str, list[NewAxis]]()
    for each in new:
        for text in {**config.axes[each.name].guide.doubts, **slips[each.name]}.values():
            doubts.setdefault(text, []).append(each)
    yield from (f"{some(axes)}: {text}" for text, axes in doubts.items())

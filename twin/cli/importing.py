"""The command that takes axes from a spreadsheet."""

import json
from datetime import UTC, datetime
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, EncodingOption, JsonOption
from twin.errors import InputError, RunError
from twin.wording import UNKNOWN, counted, first_names, rough

if TYPE_CHECKING:
    from twin.tools.importing.importer import Import


def import_axes(
    file: Annotated[
        Path | None, typer.Argument(metavar="FILE", help="A CSV file or an xlsx workbook.")
    ] = None,
    apply: Annotated[
        bool, typer.Option("--apply", help="Append the axes to the config, and log their past.")
    ] = False,
    template: Annotated[
        bool, typer.Option("--template", help="Write an example to FILE, or print it.")
    ] = False,
    sheet: Annotated[str | None, typer.Option(metavar="NAME", help="A workbook's sheet.")] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None, typer.Option(help="How to read 01/02/2026.")
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")] = None,
    encoding: EncodingOption = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Add axes from a spreadsheet with one row for each.

    Without --apply, it only shows what it would add. It never changes an axis that is there.

    Example: twin import axes.xlsx --apply
    """
    from twin.sources.files.options import ReadOptions
    from twin.tools.importing.importer import apply_import, read_import

    if template:
        return _write_template(file)
    if file is None:
        raise InputError(
            "Name the spreadsheet. `twin import --template axes.csv` writes an example."
        )
    options = ReadOptions(sheet=sheet, date_order=date_order, decimal=decimal, encoding=encoding)
    planned = read_import(file, config, options)
    refused = apply_import(planned) if apply and planned.new else []
    if as_json:
        added = {"added": [each.name for each in planned.new], "already_there": planned.present}
        print(json.dumps({"applied": apply, **added, "notes": planned.notes}))
    else:
        _print(planned, is_applied=apply)
    if refused:
        raise RunError("\n".join(["The axes are in the config, but this was refused:", *refused]))
    return None


def _write_template(file: Path | None) -> None:
    from twin.tools.importing.importer import template

    text = template(datetime.now(UTC).date())
    if file is None:
        print(text, end="")
        return
    if file.suffix.lower().startswith(".xls"):
        raise InputError(f"{file}: the example is a CSV file. Name it {file.with_suffix('.csv')}.")
    try:
        with file.open("x", encoding="utf-8") as out:
            out.write(text)
    except FileExistsError:
        raise InputError(f"{file} exists already. Name another file.") from None
    except OSError as error:
        raise InputError(f"{file}: cannot be written: {error.strerror}.") from None
    print(f"Wrote {file}. Put in your axes, and run `twin import {file}`.")


def _print(planned: "Import", *, is_applied: bool) -> None:
    from twin.axis.cycle import planned_m_per_s
    from twin.cli.plan_view import print_unwrapped
    from twin.cli.status_view import table

    config = planned.config
    rows = table("Row", "Axis", "Label", "Guide", "A day", "Installed", "Lubricated")
    for each in planned.new:
        axis = config.axes[each.name]
        dates = (
            f"{datetime.fromtimestamp(time_s, config.zone):%Y-%m-%d}" if time_s else UNKNOWN
            for time_s in map(each.dates_s.get, ("installed", "lubricated_at"))
        )
        daily = rough(planned_m_per_s(axis) * 86.4 or None, "km")
        guide = f"{len(axis.blocks)} × {axis.guide.model or 'block'}"
        rows.add_row(str(each.row.number), each.name, axis.label, guide, daily, *dates)
    if planned.new:
        print_unwrapped(rows)
    print(*planned.notes, sep="\n", end="\n" * bool(planned.notes))
    if planned.present:
        print(f"Left as they are, since {config.path} has them: {first_names(planned.present)}")
    axes = counted(len(planned.new), "axis", "axes")
    if not planned.new:
        print("There is nothing to add.")
    elif is_applied:
        print(f"Added {axes} to {config.path}. `twin plan` lists the work.")
    else:
        print(f"Nothing is written yet. With --apply, this adds {axes} to {config.path}.")

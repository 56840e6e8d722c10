"""The command that calculates a life, and chooses a block."""

from datetime import datetime
from importlib import metadata
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, AxisOption, ConfigOption, JsonOption, write_html
from twin.errors import InputError

if TYPE_CHECKING:
    from twin.config.load import Config
    from twin.tools.sizing import LifeReport


def life(
    config: ConfigOption = DEFAULT_CONFIG,
    axis: AxisOption = None,
    measured: Annotated[
        bool, typer.Option("--measured", help="Use the measured duty instead of the planned duty.")
    ] = False,
    candidates: Annotated[
        bool, typer.Option("--candidates", help="List the blocks that would do, smallest first.")
    ] = False,
    model: Annotated[
        str | None, typer.Option(metavar="CODE", help="Calculate with this block instead.")
    ] = None,
    catalog: Annotated[
        str | None, typer.Option(metavar="NAME", help="The catalog for --candidates or --model.")
    ] = None,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write a calculation sheet.")
    ] = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with code 1 if a guide is too small.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Calculate the rated life and the lubrication interval, or choose a block.

    It uses the planned duty in the config, or the measured duty with --measured. It shows each step
    of the calculation. With --candidates, the sheet is that of the smallest block.

    Example: twin life --axis x --html sheet.html
    """
    from twin.cli.life_view import print_life
    from twin.config.load import load_config
    from twin.config.resize import with_model
    from twin.tools.sizing import life_report

    if candidates and model:
        raise InputError("Give only one of --candidates and --model.")
    if catalog and not (candidates or model):
        raise InputError("--catalog: it needs --candidates or --model. Or set guide.catalog.")
    loaded = load_config(config, with_secrets=False, needs_blocks=not (candidates or model))
    names = axis or []
    if candidates:
        return _choose(
            loaded, names, catalog, html, measured=measured, strict=strict, as_json=as_json
        )
    for name in names or loaded.axes if model else ():
        loaded = with_model(loaded, loaded.axis(name).name, model or "", catalog)
    report = life_report(loaded, names, measured=measured)
    if html:
        _write_sheet(html, loaded, report)
    if as_json:
        print(report.model_dump_json(indent=2))
    else:
        for name, status in report.axes.items():
            print_life(loaded.axes[name], status, report.working[name])
        if not axis and (unplanned := [name for name in loaded.axes if name not in report.axes]):
            print(f"Left out, for want of a duty: {', '.join(unplanned)}.")
    if strict and report.falls_short:
        raise typer.Exit(1)
    return None


def _choose(
    config: "Config",
    names: list[str],
    catalog: str | None,
    html: Path | None,
    *,
    measured: bool,
    strict: bool,
    as_json: bool,
) -> None:
    from twin.cli.life_view import print_choice
    from twin.config.resize import with_model
    from twin.tools.sizing import choice_report, life_report

    report = choice_report(config, names, catalog, measured=measured)
    smallest = {name: each.candidates[0] for name, each in report.axes.items() if each.candidates}
    if as_json:
        print(report.model_dump_json(indent=2))
    else:
        for name, choice in report.axes.items():
            print_choice(config.axes[name], choice)
        if smallest and not html:
            print("`twin life --model BLOCK --catalog NAME --html sheet.html` calculates one.")
            print("To keep it, put its model, catalog and preload into the config.")
    if html and smallest:
        for name, block in smallest.items():
            config = with_model(config, name, block.model, block.catalog)
        _write_sheet(html, config, life_report(config, list(smallest), measured=measured))
    if (strict or html) and len(smallest) < len(report.axes):
        raise typer.Exit(1)


def _write_sheet(path: Path, config: "Config", report: "LifeReport") -> None:
    from twin.web.sheet import sheet_html

    origin = (
        f"Made on {datetime.now(config.zone):%Y-%m-%d} from {config.path.name}, "
        f"by guideway-twin {metadata.version('guideway-twin')}."
    )
    cases = [(config.axes[name], each, report.working[name]) for name, each in report.axes.items()]
    write_html(path, sheet_html(cases, origin), inputs=[config.path])

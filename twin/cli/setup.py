"""The commands that get a config right."""

import json
from importlib.resources import files
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from twin.cli.options import DEFAULT_CONFIG, AxisOption, ConfigOption, JsonOption
from twin.errors import InputError
from twin.logs import logging_off
from twin.wording import figure

if TYPE_CHECKING:
    from twin.axis.spec import Guide
    from twin.config.load import Config

SecondsOption = Annotated[
    int, typer.Option(min=1, max=600, metavar="N", help="How many seconds to listen.")
]


def init(
    config: ConfigOption = DEFAULT_CONFIG,
    kind: Annotated[
        Literal["axis", "gantry", "mill"],
        typer.Option(help="A single axis, a gantry, or a three-axis mill."),
    ] = "axis",
) -> None:
    """Write a commented starter config. It never overwrites a file.

    Example: twin init --kind mill -c hall2.toml
    """
    try:
        with config.open("xb") as file:
            file.write(files("twin.config").joinpath(f"starters/{kind}.toml").read_bytes())
    except FileExistsError:
        raise InputError(f"{config} exists already. Name another file with -c.") from None
    except OSError as error:
        raise InputError(f"{config}: cannot be written: {error.strerror}.") from None
    print(
        f"Wrote {config}. Put in your guide, masses and signals; then `twin check` and `twin life`."
    )


def check(
    config: ConfigOption = DEFAULT_CONFIG,
    live: Annotated[bool, typer.Option("--live", help="Connect, and show each signal.")] = False,
    seconds: SecondsOption = 3,
    machine: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="Print this machine's full config, with the settings of its type filled in.",
        ),
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Check the config and, with --live, its signals.

    It changes nothing.

    Example: twin check --live
    """
    from twin.config.load import load_config
    from twin.config.slips import slips_of

    if live and machine is not None:
        raise InputError("--machine prints a part of the config. Use it without --live.")
    loaded = load_config(config)
    slips = slips_of(loaded)
    if machine is not None:
        _print_machine(config, machine, as_json)
    elif live:
        for name, found in slips.items():
            for slip, text in found.items():
                typer.echo(f"{name}: {slip}: {text}", err=True)
        _check_live(loaded, seconds, as_json)
    elif as_json:
        axes: dict[str, dict[str, object]] = {name: {} for name in loaded.axes}
        for signal in loaded.own_signals:
            axes[signal.axis][signal.key] = {"name": signal.name}
        checked = {
            name: {"signals": axes[name], "warnings": {**axis.guide.doubts, **slips[name]}}
            | _catalog_taken(axis.guide)
            for name, axis in loaded.axes.items()
        }
        print(json.dumps({"ok": True, "axes": checked}))
    else:
        _print_axes(loaded, slips)


def _catalog_taken(guide: "Guide") -> dict[str, str]:
    """The catalog that has the model, unless it is the default one."""
    from twin.catalog.files import DEFAULT

    return {"catalog": guide.catalog} if guide.catalog and guide.catalog != DEFAULT else {}


def _print_axes(loaded: "Config", slips: dict[str, dict[str, str]]) -> None:
    print(f"{loaded.path} is valid.")
    for name, axis in loaded.axes.items():
        blocks = f"{len(axis.blocks)} × {axis.guide.model or 'block'}"
        keys = sorted(signal.key for signal in loaded.own_signals if signal.axis == name)
        follows = "".join(f"; follows {carrier}" for carrier in axis.sensing.carriers)
        print(f"  {name}: {blocks}; {', '.join(keys) or 'no signals'}{follows}")
        if _catalog_taken(axis.guide):
            print(f"    catalog {axis.guide.catalog}: {axis.guide.source}")
        if unrouted := [
            s.key for s in loaded.own_signals if s.axis == name and not (s.topic or s.node)
        ]:
            print(f"    with no topic or node, so for recordings only: {', '.join(unrouted)}")
        for doubt, text in {**axis.guide.doubts, **slips[name]}.items():
            print(f"    {doubt}: {text}")


def _print_machine(path: Path, machine: str, as_json: bool) -> None:
    """The environment is not read in, and a password is hidden, so that this can be passed on."""
    from twin.config.lines import table_text
    from twin.config.machines import Expansion
    from twin.config.problems import Problems, did_you_mean
    from twin.toml_file import read_toml

    machines = Expansion(read_toml(path), Problems()).by_machine
    if machine not in machines:
        hint = did_you_mean(machine, machines) or f" It has {', '.join(machines) or 'none'}."
        raise InputError(f"{path} has no [machines.{machine}].{hint}")
    groups = machines[machine]
    tables = [(group, *entry) for group, entries in groups.items() for entry in entries.items()]
    for _, _, table in tables:
        if "password" in table:
            table["password"] = "(hidden)"
    print(json.dumps(groups) if as_json else "\n\n".join(table_text(*each) for each in tables))


def _check_live(config: "Config", seconds: float, as_json: bool) -> None:
    import asyncio

    from twin.cli.check_view import print_check
    from twin.tools.live_check import check_live

    with logging_off():  # the report says it all, once
        found = asyncio.run(check_live(config, seconds))
    if as_json:
        print(found.model_dump_json(indent=2))
    else:
        print_check(found)
    raise typer.Exit(0 if found.ok else 1)


def browse(
    url: Annotated[str, typer.Argument(metavar="URL", help="opc.tcp://... or mqtt://...")],
    config: ConfigOption = DEFAULT_CONFIG,
    match: Annotated[
        str | None, typer.Option(metavar="TEXT", help="Only names that contain this text.")
    ] = None,
    topic: Annotated[str, typer.Option(metavar="FILTER", help="The topics to listen to.")] = "#",
    seconds: SecondsOption = 3,
    as_json: JsonOption = False,
) -> None:
    """List the signals of an OPC UA server or an MQTT broker.

    It prints the server's numeric nodes, or the tags that arrive on the broker, as lines to paste
    into the config. If the config has a login for the same URL, that login is used.

    Example: twin browse opc.tcp://127.0.0.1:4840 --match pos
    """
    import asyncio

    from twin.config.load import load_config
    from twin.tools.browse import browse

    try:
        loaded = load_config(config)
    except InputError:
        if config != DEFAULT_CONFIG:
            raise
        loaded = None  # browsing is how an unfinished config gets finished
    with logging_off():
        listing = asyncio.run(browse(url, loaded, topic=topic, match=match, seconds=seconds))
    if as_json:
        print(listing.model_dump_json(indent=2))
        return
    if listing.signals:
        print("# Paste under [axes.NAME.signals]. Keys and units are guesses: check them.")
    else:
        print("# Nothing was found. On a broker, listen longer with --seconds, and move the axis.")
    for found in listing.signals:
        value = f"{found.name} = {figure(found.value, digits=6)}"
        time_from = found.time_from and f"time from {found.time_from}"
        about = ", ".join(filter(None, [value, found.remark, time_from]))
        print(f"\n# {_printable(about)}\n{found.line}")
    for unread, why in listing.unread.items():
        print(f"\n# {_printable(f'Nothing can be read on {unread}: {why}')}")


def _printable(text: str) -> str:
    return "".join(filter(str.isprintable, text))


def life(
    config: ConfigOption = DEFAULT_CONFIG,
    axis: AxisOption = None,
    measured: Annotated[
        bool, typer.Option("--measured", help="Use the measured duty instead of the planned duty.")
    ] = False,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with code 1 if a guide is too small.")
    ] = False,
    as_json: JsonOption = False,
) -> None:
    """Calculate the rated life and the lubrication interval.

    It uses the planned duty in the config, or the measured duty with --measured. It shows each step
    of the calculation.

    Example: twin life --axis x
    """
    from twin.cli.life_view import print_life
    from twin.config.load import load_config
    from twin.tools.sizing import life_report, measured_life_report

    loaded = load_config(config)
    report = (measured_life_report if measured else life_report)(loaded, axis or [])
    if as_json:
        print(report.model_dump_json(indent=2))
    else:
        for name, status in report.axes.items():
            print_life(loaded.axes[name], status, report.working[name])
        if not axis and (unplanned := [name for name in loaded.axes if name not in report.axes]):
            print(f"Left out, for want of a duty: {', '.join(unplanned)}.")
    if strict and report.falls_short:
        raise typer.Exit(1)

"""The command that checks a config."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, SecondsOption
from twin.errors import InputError
from twin.logs import logging_off

if TYPE_CHECKING:
    from twin.axis.spec import Guide
    from twin.config.load import Config
    from twin.tools.receivers import ReceiverCheck

Slips = dict[str, dict[str, str]]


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
    if machine is not None:
        _print_machine(config, machine, as_json)
        return
    slips, receivers = slips_of(loaded), _checked_receivers(loaded)
    warnings = [f"notify.{n}: {text}." for n, each in receivers.items() for text in each.warnings]
    faults = [f"{each.fault}." for each in receivers.values() if each.fault]
    if live:
        of_axes = (f"{n}: {slip}: {text}" for n, own in slips.items() for slip, text in own.items())
        for line in (*of_axes, *warnings):
            typer.echo(line, err=True)
        _check_live(loaded, seconds, as_json)
    elif as_json:
        report = {"ok": not faults, "axes": _axes_as_json(loaded, slips)}
        if receivers:
            report["receivers"] = {name: each.model_dump() for name, each in receivers.items()}
        print(json.dumps(report))
    else:
        print(f"{loaded.path} {'loads, but a receiver cannot work' if faults else 'is valid'}.")
        _print_axes(loaded, slips)
        for line in (*faults, *warnings):
            print(f"  {line}")
    if faults:
        raise typer.Exit(1)


def _axes_as_json(loaded: "Config", slips: Slips) -> dict[str, object]:
    signals: dict[str, dict[str, object]] = {name: {} for name in loaded.axes}
    for signal in loaded.own_signals:
        signals[signal.axis][signal.key] = {"name": signal.name}
    return {
        name: {"signals": signals[name], "warnings": {**axis.guide.doubts, **slips[name]}}
        | _catalog_taken(axis.guide)
        for name, axis in loaded.axes.items()
    }


def _checked_receivers(loaded: "Config") -> dict[str, "ReceiverCheck"]:
    if not loaded.notify:
        return {}
    import asyncio

    from twin.tools.receivers import check_receivers

    return asyncio.run(check_receivers(loaded))


def _catalog_taken(guide: "Guide") -> dict[str, str]:
    """The catalog that has the model, unless it is the default one."""
    from twin.catalog.files import DEFAULT

    return {"catalog": guide.catalog} if guide.catalog and guide.catalog != DEFAULT else {}


def _print_axes(loaded: "Config", slips: Slips) -> None:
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

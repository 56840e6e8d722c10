"""The commands that get a config right."""

from importlib.resources import files
from typing import TYPE_CHECKING, Annotated, Literal

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption, SecondsOption
from twin.errors import InputError
from twin.logs import logging_off
from twin.wording import figure

if TYPE_CHECKING:
    pass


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

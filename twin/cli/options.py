"""The options that many commands share."""

from pathlib import Path
from typing import Annotated

import typer

DEFAULT_CONFIG = Path("twin.toml")
ConfigOption = Annotated[
    Path,
    typer.Option("--config", "-c", envvar="TWIN_CONFIG", metavar="FILE", help="The config file."),
]
AxisOption = Annotated[
    list[str] | None,
    typer.Option("--axis", metavar="NAME", help="Only this axis. May be repeated."),
]
JsonOption = Annotated[
    bool, typer.Option("--json", help="Print one JSON document and nothing else.")
]
SecondsOption = Annotated[
    int, typer.Option(min=1, max=600, metavar="N", help="How many seconds to listen.")
]


def _encoding(name: str | None) -> str | None:
    try:
        "".encode(name or "utf-8")
    except LookupError:
        raise typer.BadParameter(f'"{name}" is not an encoding like utf-8 or cp1252') from None
    return name


EncodingOption = Annotated[
    str | None,
    typer.Option(
        metavar="NAME", callback=_encoding, help="The file's text encoding, such as cp1252."
    ),
]

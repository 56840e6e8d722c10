"""The options that many commands share."""

from pathlib import Path
from typing import Annotated

import typer

from twin.errors import InputError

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


def write_html(path: Path, text: str, inputs: list[Path]) -> None:
    """Write the file that --html names, unless it is one of the command's inputs."""
    if any(path.resolve() == file.resolve() for file in inputs):
        raise InputError(f"--html: {path} is an input of this command. Name another file.")
    try:
        path.write_text(text, "utf-8")
    except OSError as error:
        raise InputError(f"--html: {path} cannot be written: {error.strerror}.") from None

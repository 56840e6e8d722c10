"""What the commands that change an axis have in common."""

import json
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

if TYPE_CHECKING:
    from twin.axis.live.requests import Answer, Request
    from twin.config.load import Config

AxisArgument = Annotated[
    str, typer.Argument(metavar="AXIS", help="The axis, as named in the config.")
]
ByOption = Annotated[
    str, typer.Option(metavar="NAME", help="The name of the person who did it.", show_default=False)
]
NoteOption = Annotated[
    str, typer.Option(metavar="TEXT", help="A note for the log.", show_default=False)
]


def carry_out(path: Path, axis: str, **command: object) -> "Answer":
    """Carry out the same command as by MQTT or HTTP. Raises InputError if it is refused."""
    from twin.config.load import load_config
    from twin.tools.send_request import ask

    config = load_config(path, with_secrets=False)
    return ask(config, request_for(config, axis, **command))


def request_for(config: "Config", axis: str, **command: object) -> "Request":
    """Check a command as one by MQTT or HTTP is checked, and give its request."""
    from twin.config.commands import command_of, request_of

    parsed = command_of(json.dumps(command).encode())
    return request_of(config.axis(axis).name, parsed, config.zone)

"""The commands for the receivers of notifications."""

import json
from contextlib import suppress
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError
from twin.wording import counted

if TYPE_CHECKING:
    from zoneinfo import ZoneInfo

    from twin.tools.receivers import Queue

TITLES_SHOWN = 5
app = typer.Typer(no_args_is_help=True)
Receiver = Annotated[
    str | None,
    typer.Argument(
        metavar="[NAME]", help="The receiver, as in [notify.NAME]. Default: all receivers."
    ),
]


@app.callback()
def notify() -> None:
    """Test the receivers of notifications, and see what waits for them.

    Example: twin notify test
    """


@app.command("test")
def send_trial(
    name: Receiver = None, config: ConfigOption = DEFAULT_CONFIG, as_json: JsonOption = False
) -> None:
    """Send a test message, and show who got it.

    The exit code is 1 if a recipient did not get it.

    Example: twin notify test fitters
    """
    import asyncio

    from twin.config.load import load_config
    from twin.tools.receivers import try_receivers

    results = asyncio.run(try_receivers(load_config(config), name))
    is_ok = not any(problem for found in results.values() for problem in found.values())
    if as_json:
        receivers = {
            receiver: [{"recipient": key, "problem": why} for key, why in found.items()]
            for receiver, found in results.items()
        }
        print(json.dumps({"ok": is_ok, "receivers": receivers}))
    for receiver, found in () if as_json else results.items():
        for recipient, problem in found.items():
            outcome = f"not delivered: {problem}" if problem else "the server took the message"
            print(": ".join(filter(None, [receiver, recipient, f"{outcome}."])))
    if not is_ok:
        raise typer.Exit(1)


@app.command("queue")
def show_queue(
    name: Receiver = None,
    drop: Annotated[bool, typer.Option("--drop", help="Give up what is listed.")] = False,
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Show what waits for each receiver, and why.

    The service does not need to run.

    Example: twin notify queue cmms --drop
    """
    import asyncio

    from twin.axis.live.requests import DropMessages
    from twin.config.load import load_config
    from twin.tools.receivers import queue_name, queues, recipient_names
    from twin.tools.send_request import ask

    loaded, names = load_config(config, with_secrets=False), {}
    with suppress(InputError):  # without the secrets, the recipients are only numbered
        names = asyncio.run(recipient_names(load_config(config)))
    found = queues(loaded, name, names)
    if drop and (full := [each for each, queue in found.receivers.items() if queue.waiting]):
        ask(loaded, DropMessages([queue_name(loaded, each) for each in full]))
    if as_json:
        print(json.dumps(found.model_dump(mode="json") | {"dropped": drop}))
        return
    for receiver, queue in found.receivers.items():
        _print_queue(receiver, queue, loaded.zone, is_dropped=drop)


def _print_queue(receiver: str, queue: "Queue", zone: "ZoneInfo", *, is_dropped: bool) -> None:
    if not queue.waiting:
        print(f"{receiver}: nothing waits.")
    for recipient, reason in dict.fromkeys((m.recipient, m.reason) for m in queue.messages):
        messages = [m for m in queue.messages if (m.recipient, m.reason) == (recipient, reason)]
        count = f"{counted(len(messages), 'message')} {'dropped' if is_dropped else 'waiting'}"
        print(": ".join(filter(None, [receiver, recipient, count, f"{reason}."])))
        for message in messages[:TITLES_SHOWN]:
            when = f"{message.time.astimezone(zone):%Y-%m-%d %H:%M}  " if message.time else ""
            print(f"  {when}{message.title}")
        if len(messages) > TITLES_SHOWN:
            print(f"  and {len(messages) - TITLES_SHOWN:,} more")

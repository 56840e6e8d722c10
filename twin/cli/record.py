"""The commands that log maintenance, and that show the log."""

import json
import sys
from collections.abc import Iterable
from itertools import islice
from pathlib import Path
from textwrap import indent
from typing import Annotated

import typer

from twin.cli.axis_command import AxisArgument, ByOption, NoteOption, carry_out
from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption

ROWS_A_TABLE = 1000

app = typer.Typer(
    help="Log maintenance work. The service does not need to run.\n\n"
    "Example: twin record lubrication x",
    no_args_is_help=True,
)
AtOption = Annotated[
    str | None,
    typer.Option(
        metavar="TIME",
        help='The time, such as "2026-12-18 14:30", in service.timezone. Default: now.',
    ),
]


@app.command()
def lubrication(
    axis: AxisArgument,
    screw: Annotated[
        bool, typer.Option("--screw", help="The ball screw was lubricated, not the blocks.")
    ] = False,
    at: AtOption = None,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Log that the blocks were greased or the reservoir was refilled.

    Example: twin record lubrication x --by "early shift"
    """
    kind = "screw_lubrication" if screw else "lubrication"
    _record(config, as_json, axis, kind, at=at, by=by, note=note)


@app.command()
def meter(
    axis: AxisArgument,
    cycles: Annotated[float | None, typer.Option(metavar="N", help="The cycles it shows.")] = None,
    hours: Annotated[
        float | None, typer.Option(metavar="H", help="The hours in which the cycle has run.")
    ] = None,
    km: Annotated[float | None, typer.Option(metavar="D", help="The distance it shows.")] = None,
    at: AtOption = None,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Log a reading of the machine's own counter, for an axis with no travel signal.

    Between two readings, it replaces the estimate. After them, it sets the rate.

    Example: twin record meter press3-x --cycles 1250300
    """
    reading = {"cycles": cycles, "hours": hours, "km": km}
    _record(config, as_json, axis, "meter", at=at, by=by, note=note, **reading)


@app.command()
def replacement(
    axis: AxisArgument,
    block: Annotated[
        str | None, typer.Option(metavar="NAME", help="Only this block was replaced, such as A2.")
    ] = None,
    screw: Annotated[
        bool, typer.Option("--screw", help="The ball screw was replaced, not the guide.")
    ] = False,
    at: AtOption = None,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Log a new guide, block or ball screw.

    The life used of the new part starts from zero.

    Example: twin record replacement x --block A2
    """
    kind = "screw_replacement" if screw else "replacement"
    _record(config, as_json, axis, kind, at=at, by=by, note=note, block=block)


@app.command()
def baseline(
    axis: AxisArgument,
    distance_km: Annotated[
        float | None,
        typer.Option(metavar="KM", help="The distance that the guide has already run."),
    ] = None,
    installed: Annotated[
        str | None,
        typer.Option(
            metavar="DATE",
            help="Since when the guide has run, at the daily travel that is known now.",
        ),
    ] = None,
    life_used: Annotated[
        float | None,
        typer.Option(
            metavar="SHARE",
            help="The share of rated life already used: 0.4 is 40 %. Default: estimated from the "
            "distance.",
        ),
    ] = None,
    lubricated_at: Annotated[
        str | None, typer.Option(metavar="TIME", help="The time of the last lubrication.")
    ] = None,
    since_km: Annotated[
        float | None,
        typer.Option(
            metavar="KM",
            help="The distance run since the last lubrication. Default: the distance that the "
            "twin has counted or estimated.",
        ),
    ] = None,
    at: AtOption = None,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Enter the past use of a guide that is not new.

    Give what you know: the distance run or the date of installation, the life used, or the last
    lubrication.

    Example: twin record baseline x --distance-km 5200 --since-km 40
    """
    past = {"distance_km": distance_km, "life_used": life_used, "installed": installed}
    greasing = {"lubricated_at": lubricated_at, "since_km": since_km}
    _record(config, as_json, axis, "baseline", at=at, by=by, note=note, **past, **greasing)


@app.command()
def correction(
    axis: AxisArgument,
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Confirm that the guide changed only in the config.

    Use it after you correct a wrong guide in the config. The machine still has the same guide, so
    its wear is kept.

    Example: twin record correction x
    """
    _record(config, as_json, axis, "correction", by=by, note=note)


@app.command()
def discard(
    axis: AxisArgument,
    start: Annotated[
        str,
        typer.Option(
            "--from", metavar="TIME", help="The start of the period, in service.timezone."
        ),
    ],
    end: Annotated[str, typer.Option("--to", metavar="TIME", help="The end of the period.")],
    by: ByOption = "",
    note: NoteOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Remove the travel and wear of a period with bad data.

    Use it if the period was counted with a wrong unit or a broken sensor.

    Example: twin record discard x --from "2026-12-18 06:00" --to "2026-12-18 14:30"
    """
    from twin.config.load import load_config
    from twin.tools.corrections import discarded_by
    from twin.wording import length, percent

    span = {"from": start, "to": end}
    entry_id = carry_out(config, axis, command="discard", by=by, note=note, **span).entry_id
    loaded = load_config(config, with_secrets=False)
    taken = discarded_by(loaded, axis, entry_id or 0)
    if as_json:
        shown = taken.entry.model_dump(
            mode="json", include={"id", "axis", "kind", "from_at", "to_at"}
        )
        print(
            json.dumps(
                shown | {"distance_km": taken.distance_m / 1000, "life_used": taken.life_used}
            )
        )
        return
    first, last = (
        f"{time.astimezone(loaded.zone):%Y-%m-%d %H:%M:%S %Z}" if time else "?"
        for time in (taken.entry.from_at, taken.entry.to_at)
    )
    life = "" if taken.life_used is None else f" and {percent(taken.life_used)} of the rated life"
    print(
        f"Took back {length(taken.distance_m)} of travel{life} of {axis}.\n"
        f"The span, in whole rows of the history, is {first} to {last}.\n"
        f"`twin record undo {entry_id}` restores it."
    )


@app.command()
def undo(
    entry_id: Annotated[int, typer.Argument(metavar="ID", min=1, max=2**62)],
    by: ByOption = "",
    config: ConfigOption = DEFAULT_CONFIG,
    as_json: JsonOption = False,
) -> None:
    """Undo an entry of the maintenance log.

    The entry stays in the log, marked as undone. `twin log` shows the ID of each entry.

    Example: twin record undo 12 --by "early shift"
    """
    from twin.axis.live.requests import Undo
    from twin.config.load import load_config
    from twin.tools.send_request import ask

    ask(load_config(config, with_secrets=False), Undo(entry_id, by=by))
    print(
        json.dumps({"id": entry_id, "undone": True}) if as_json else f"Entry {entry_id} is undone."
    )


def _record(path: Path, as_json: bool, axis: str, kind: str, **details: object) -> None:
    answer = carry_out(path, axis, command=kind, **details)
    if as_json:
        print(json.dumps({"id": answer.entry_id, "axis": axis, "kind": kind, **answer.note_field}))
    else:
        what = "meter reading" if kind == "meter" else kind.replace("_", " ")
        outcome = answer.notes or [f"Logged the {what} of {axis}."]
        print(*outcome, f"`twin record undo {answer.entry_id}` takes it back.")


def log(
    axis: Annotated[str | None, typer.Argument(metavar="[AXIS]")] = None,
    config: ConfigOption = DEFAULT_CONFIG,
    as_csv: Annotated[bool, typer.Option("--csv", help="Print the log as CSV.")] = False,
    as_json: JsonOption = False,
) -> None:
    """Show the maintenance log, newest first.

    Example: twin log x --csv > x.csv
    """
    from twin.axis.status import log_csv
    from twin.cli.status_view import print_log
    from twin.config.load import load_config
    from twin.tools.read_store import stored_log

    loaded = load_config(config, with_secrets=False)
    with stored_log(loaded, axis) as entries:
        if as_json:
            _print_json(entry.model_dump(mode="json") for entry in entries)
        elif as_csv:
            sys.stdout.writelines(log_csv.as_csv(entries))
        else:
            print_log(list(islice(entries, ROWS_A_TABLE)), loaded.zone)
            while more := list(islice(entries, ROWS_A_TABLE)):
                print_log(more, loaded.zone)


def _print_json(entries: Iterable[object]) -> None:
    """One entry at a time, so that a long log is never in memory."""
    print('{\n  "entries": [', end="")
    for index, entry in enumerate(entries):
        print("," if index else "", indent(json.dumps(entry, indent=2), "    "), sep="\n", end="")
    print("\n  ]\n}")

"""The command that runs recordings through the twin."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal
from zoneinfo import ZoneInfo

import typer

from twin.cli.options import (
    DEFAULT_CONFIG,
    AxisOption,
    ConfigOption,
    EncodingOption,
    JsonOption,
    write_html,
)

if TYPE_CHECKING:
    from twin.axis.status.page_document import AxisView


def _zone(name: str | None) -> str | None:
    from twin.config.schema import known_zone

    try:
        return name and known_zone(name)
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None


def _period(period_ms: float | None) -> float | None:
    if period_ms is not None and not 0.001 <= period_ms <= 86_400_000:
        raise typer.BadParameter(f"{period_ms} is not between 0.001 ms and a day")
    return period_ms


def replay(
    files: Annotated[
        list[Path],
        typer.Argument(
            metavar="FILE...", help="The recordings. Several files are read as one history."
        ),
    ],
    config: ConfigOption = DEFAULT_CONFIG,
    axis: AxisOption = None,
    time_column: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The time column: its name, or its number counted from 1."
        ),
    ] = None,
    sheet: Annotated[
        str | None,
        typer.Option(
            metavar="NAME", help="The sheet of a workbook: its name, or its number counted from 1."
        ),
    ] = None,
    time_unit: Annotated[
        Literal["s", "ms", "us", "ns", "min", "filetime", "ticks", "days"] | None,
        typer.Option(help="The unit of the time column, if it holds plain numbers."),
    ] = None,
    period_ms: Annotated[
        float | None,
        typer.Option(
            metavar="MS",
            callback=_period,
            help="The time between two rows, for a file with no time column.",
        ),
    ] = None,
    timezone: Annotated[
        str | None,
        typer.Option(
            metavar="ZONE",
            callback=_zone,
            help="The time zone of times written without one. Default: service.timezone.",
        ),
    ] = None,
    date_order: Annotated[
        Literal["dmy", "mdy"] | None,
        typer.Option(help="Whether a date starts with the day (dmy) or the month (mdy)."),
    ] = None,
    decimal: Annotated[Literal[".", ","] | None, typer.Option(help="The decimal mark.")] = None,
    encoding: EncodingOption = None,
    apply: Annotated[
        bool,
        typer.Option(
            "--apply",
            help="Add the result to the stored wear. `twin record undo` can take it back.",
        ),
    ] = False,
    html: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Also write the report as one HTML file.")
    ] = None,
    as_json: JsonOption = False,
) -> None:
    """Calculate the wear from recorded files.

    It prints a report, and stores nothing without --apply.

    Example: twin replay shift.csv --period-ms 100
    """
    from twin.axis.status.document import Report
    from twin.cli.status_view import print_report
    from twin.config.load import load_config
    from twin.sources.files.recording import ReadOptions
    from twin.tools.replay import add_to_store, replay_files

    loaded = load_config(config, with_secrets=False)
    options = ReadOptions(
        time_column=time_column,
        time_unit=time_unit,
        period_ms=period_ms,
        zone=ZoneInfo(timezone) if timezone else loaded.zone,
        date_order=date_order,
        decimal=decimal,
        encoding=encoding,
        sheet=sheet,
    )
    with _progress_bar() as on_progress:
        replays = replay_files(
            loaded, files, axis or [], options, with_trend=html is not None, on_progress=on_progress
        )
    now_s = time.time()
    if html:
        _write_html(html, files, [each.view(now_s) for each in replays.values()])
    entry_ids = add_to_store(loaded, files, replays) if apply else []
    report = Report(axes={name: each.status(now_s) for name, each in replays.items()})
    print_report(report, as_json, loaded.zone)
    if apply and not as_json:
        print("\nAdded to the stored wear; `twin status` shows the totals.")
        for name, entry_id in zip(replays, entry_ids, strict=True):
            print(f"Entry {entry_id} is for {name}. `twin record undo {entry_id}` takes it back.")


def _write_html(path: Path, files: list[Path], views: list["AxisView"]) -> None:
    from twin.web.export import standalone_html

    write_html(path, standalone_html(views, ", ".join(file.name for file in files)), inputs=files)


@contextmanager
def _progress_bar() -> Iterator[Callable[[float], None]]:
    from rich.console import Console
    from rich.progress import Progress

    screen = Console(stderr=True)
    with Progress(console=screen, transient=True, disable=not screen.is_terminal) as bar:
        task = bar.add_task("Reading", total=1)
        yield lambda share: bar.update(task, completed=share)

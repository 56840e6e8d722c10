"""The status document on a terminal."""

from collections.abc import Iterator
from datetime import UTC, datetime, tzinfo
from typing import Self

from rich import box
from rich.console import Console, Group
from rich.live import Live
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from twin.axis.plan.jobs import intervals
from twin.axis.status.document import Alert, Life, RatedLife, Report, Status
from twin.axis.status.life_words import (
    INERTIA_WORDS,
    is_end_vague,
    rated_range_words,
    rated_words,
    remaining_words,
    used_remark,
    used_words,
)
from twin.axis.status.page_document import LogEntry
from twin.config.load import Config
from twin.wording import UNKNOWN, counted, figure, length, part_of, percent, rough, whole_percent

STALE_S = 120


def console() -> Console:
    """Users' names and notes stay text: no markup is read in them."""
    return Console(markup=False, highlight=False, emoji=False)


def table(*headings: str) -> Table:
    """An empty table in the style that all commands share."""
    made = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for index, heading in enumerate(headings):
        made.add_column(heading, justify="right" if index else "left", overflow="fold")
    return made


def marked_name(name: str, status: Status) -> str:
    """The name of an axis, with a mark if its figures are not measured."""
    return name + " (simulated)" * status.simulated + " (estimated)" * status.is_estimated


def print_report(report: Report, as_json: bool, zone: tzinfo = UTC) -> None:
    """Print the status of all axes: as an overview with its times in this zone, or as JSON."""
    if as_json:
        print(report.model_dump_json(indent=2))
    else:
        console().print(_overview(report, zone))


def _overview(report: Report, zone: tzinfo) -> Group:
    axes = table("Axis", "Distance", "Life used", "Life left", "Lubrication", "Running")
    for name, status in report.axes.items():
        life, lubrication = status.life, status.lubrication
        axes.add_row(
            marked_name(name, status),
            length(status.distance_km * 1000),
            "\n".join(filter(None, [used_words(life), used_remark(life)])),
            _ahead(life),
            lubrication.due_words or UNKNOWN,
            figure(status.running_h, "h"),
        )
    return Group(axes, *(_notes(name, status, zone) for name, status in report.axes.items()))


def _ahead(life: Life) -> str:
    hours = life.remaining_h and not is_end_vague(life)
    return remaining_words(life) + (f"\n{rough(life.remaining_h, 'h')}" if hours else "")


def _notes(name: str, status: Status, zone: tzinfo) -> Group:
    quality = status.quality
    facts = [counted(quality.samples, "sample"), f"{quality.rejected:,} rejected"]
    facts.append(counted(quality.gaps, "gap"))
    if status.is_estimated:
        facts = ["no travel signal, so its travel is estimated"]
    elif quality.gaps:
        facts.append(f"coverage {percent(quality.coverage)}")
    if quality.inertia_from in INERTIA_WORDS:
        facts.append(f"inertia from {INERTIA_WORDS[quality.inertia_from]}")
    if status.last_sample_at:
        facts.append(f"last {local_time(status.last_sample_at, zone)}")
    if status.is_silent_at(datetime.now(UTC).timestamp()):
        facts.append("silent, so its state is unknown")
    if status.updated_at and (datetime.now(UTC) - status.updated_at).total_seconds() > STALE_S:
        facts.append(f"as of {local_time(status.updated_at, zone)}: is the service running?")
    notes = [
        *map(Text, (*_duty(status), *_lubrication(status, zone), *_doubt(status), *_drive(status))),
        *map(_alert, status.alerts),
    ]
    notes += [Text.assemble((w, "yellow"), f": {text}") for w, text in quality.explanations.items()]
    heading = Text.assemble("\n", (name, "bold"), ": " + ", ".join(facts))
    return Group(heading, *(Padding.indent(note, 2) for note in notes))


def _duty(status: Status) -> Iterator[str]:
    actual_km, planned = status.duty.actual.km_per_day, status.duty.planned
    if planned and (status.is_estimated or actual_km):
        source = "by its meter" if status.is_estimated else "measured"
        actual = "" if actual_km is None else f"{rough(actual_km, 'km')} {source}, "
        yield f"Daily travel: {actual}{rough(planned.km_per_day, 'km')} planned"


def _lubrication(status: Status, zone: tzinfo) -> Iterator[str]:
    for task, due in intervals(status).items():
        run = f"{figure(due.since_km, 'km')} run"
        if due.interval_km:
            run = f"{part_of(due.since_km, due.interval_km)} km run"
        since = f" since {local_time(due.lubricated_at, zone)}" if due.lubricated_at else ""
        end = f"; {due.due_words.lower()}" if due.due_words else ""
        if task == "lubrication":
            hours = status.lubrication.remaining_h
            end = f", {rough(hours, 'running hours')} left" if hours else ""
            end = "; the calendar comes first" if due.first_limit == "calendar" else end
        yield f"{task.replace('_', ' ').capitalize()}: {run}{since}{end}"


def _ranges(life: RatedLife) -> str:
    return f" ({span})" if (span := rated_range_words(life)) else ""


def _doubt(status: Status) -> Iterator[str]:
    life = status.life
    if life.is_rough or life.main_doubt or _ranges(life):
        advice = life.doubts[0].advice if life.doubts else None
        is_said = advice and any(advice in text for text in status.quality.explanations.values())
        doubt = "" if is_said else life.main_doubt or ""
        yield f"Rated life: {rated_words(life)}{_ranges(life)}. {doubt}".rstrip()


def _drive(status: Status) -> Iterator[str]:
    if screw := status.screw:
        yield (
            f"Ball screw: {used_words(screw)} used, of {rated_words(screw)}{_ranges(screw)}, "
            f"mean load {rough(screw.mean_load_n, 'N')}"
        )
        if screw.main_doubt and screw.main_doubt != status.life.main_doubt:
            yield screw.main_doubt
    if friction := status.friction:
        viscous = friction.viscous_n_s_m and round(friction.viscous_n_s_m)
        rise = ""
        if friction.rise is not None:
            rise = f" ({whole_percent(friction.rise, signed=True)} from its reference)"
        yield (
            f"Friction: {rough(friction.force_n, 'N')}{rise}; Coulomb "
            f"{rough(friction.coulomb_n, 'N')}, viscous {rough(viscous, 'N·s/m')}, "
            f"mass {rough(friction.mass_kg, 'kg')}"
        )


def _alert(alert: Alert) -> Text:
    state = f" ({alert.state})" if alert.state != "raised" else ""
    heading = (f"{alert.severity.upper()} {alert.rule}", _COLOURS[alert.severity])
    return Text.assemble(heading, f"{state}: {alert.message} {alert.action}")


def print_alerts(alerts: list[Alert]) -> None:
    """Print each standing alert, or say that there is none."""
    for alert in alerts:
        console().print(Text.assemble((f"{alert.axis} ", "bold"), _alert(alert)))
    if not alerts:
        print("No alert stands.")


def print_log(entries: list[LogEntry], zone: tzinfo) -> None:
    """Print the maintenance log as a table, with its times in this zone."""
    rows = table("ID", "When", "Axis", "Work", "Odometer", "Details, by and note")
    rows.columns[-1].justify = "left"
    for entry in entries:
        work = " ".join(filter(None, [entry.kind, entry.block, "(undone)" * bool(entry.undone_at)]))
        lines = [
            _span(entry, zone),
            *_baseline(entry, zone),
            ": ".join(filter(None, [entry.by, entry.note])),
            entry.undone_by and f"undone by {entry.undone_by}",
        ]
        words = "\n".join("".join(filter(str.isprintable, line)) for line in lines if line)
        odometer = length(entry.odometer_km * 1000)
        rows.add_row(str(entry.id), local_time(entry.at, zone), entry.axis, work, odometer, words)
    console().print(rows if entries else "The log is empty. `twin record` makes entries.")


def _span(entry: LogEntry, zone: tzinfo) -> str:
    if entry.from_at and entry.to_at:
        return f"{local_time(entry.from_at, zone)} to {local_time(entry.to_at, zone)}"
    return f"since {local_time(entry.from_at, zone)}" if entry.from_at else ""


def _baseline(entry: LogEntry, zone: tzinfo) -> Iterator[str]:
    if entry.meter_unit:
        yield f"reads {entry.meter_reading:,.10g} {entry.meter_unit}"
    if entry.installed:
        yield f"installed {entry.installed.astimezone(zone):%Y-%m-%d}"
    if entry.distance_km is not None:
        yield f"had run {figure(entry.distance_km, 'km', 6)}"
    if entry.life_used is not None:
        yield f"{percent(entry.life_used)} of life used"
    if entry.lubricated_at:
        yield f"lubricated {local_time(entry.lubricated_at, zone)}"
    if entry.since_km is not None:
        yield f"{figure(entry.since_km, 'km')} since lubrication"


_COLOURS = {"warning": "bold yellow", "critical": "bold red"}


def local_time(time: datetime | None, zone: tzinfo) -> str:
    """Format a time in this zone."""
    return f"{time.astimezone(zone):%Y-%m-%d %H:%M %Z}" if time else UNKNOWN


class DemoScreen:
    """Redraws on a terminal; elsewhere it prints again only when the alerts change."""

    def __init__(self) -> None:
        self._console = console()
        self._live = Live(console=self._console, auto_refresh=False)
        self._alerts: list[str] | None = None

    def __enter__(self) -> Self:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        if self._console.is_terminal:
            self._live.stop()

    def show(self, config: Config, report: Report) -> None:
        """Show the demo's addresses and the latest status."""
        broker = config.mqtt.url if config.mqtt else UNKNOWN
        heading = Text(
            f"A simulated hall. The page: {config.web.url}\nMQTT: {broker}. Ctrl-C ends it.\n"
        )
        screen = Group(heading, _overview(report, config.zone))
        alerts = [alert.rule for status in report.axes.values() for alert in status.alerts]
        if self._console.is_terminal:
            self._live.update(screen, refresh=True)
        elif alerts != self._alerts:
            self._console.print(screen, "")
        self._alerts = alerts

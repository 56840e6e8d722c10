"""A maintenance command as it comes by MQTT or HTTP, and the request that it stands for."""

from datetime import datetime, tzinfo
from typing import Annotated, Literal, get_args

from pydantic import Field, ValidationError

from twin.axis.ledger.entries import CommandKind, MeterUnit, Work
from twin.axis.live.requests import AlertAction, Request, Undo
from twin.config.problems import Problems
from twin.config.section import Number, Section
from twin.errors import InputError

LARGEST_COMMAND_BYTES = 16_384
USUAL_SHELF_H = 24.0
_WORK = {"at", "block", "distance_km", "life_used", "lubricated_at", "since_km", "installed"}
_KEYS = {
    "meter": {"at", *get_args(MeterUnit)},
    "recompute": {"since"},
    "discard": {"from_", "to"},
    "undo": {"entry_id"},
    "ack": {"rule"},
    "shelve": {"rule", "hours"},
}


class Command(Section):
    """What to do with an axis."""

    id: Annotated[str, Field(min_length=1, max_length=200)] | int | None = None
    """Yours to choose, and needed by MQTT. A command whose id was carried out is not again."""
    command: Literal[CommandKind, "undo", "ack", "shelve"]
    """The kind of work to log, or undo, ack or shelve."""
    by: Annotated[str, Field(max_length=100)] = ""
    """Who did it."""
    note: str = ""
    """A remark for the log."""
    at: str | Number | None = None
    """When, if not now: ISO 8601, or epoch seconds."""
    block: str | None = None
    """For a replacement of one block."""
    distance_km: Number | None = None
    """For a baseline: how far the guide had run."""
    life_used: Number | None = None
    """For a baseline: the share of rated life that it had used."""
    lubricated_at: str | Number | None = None
    """For a baseline: its last lubrication."""
    since_km: Number | None = None
    """For a baseline: the distance since that lubrication."""
    installed: str | Number | None = None
    """For a baseline: since when the guide has run, at today's rate."""
    cycles: Number | None = None
    """For a meter: its reading, if it counts cycles."""
    km: Number | None = None
    """For a meter: its reading, if it counts distance."""
    since: str | Number | None = None
    """For a recompute: leave the wear before this time as it is."""
    from_: Annotated[str | Number | None, Field(alias="from")] = None
    """For a discard: the start of the span."""
    to: str | Number | None = None
    """For a discard: its end."""
    entry_id: Annotated[int, Field(ge=1, le=2**62)] | None = None
    """The entry to undo."""
    rule: str | None = None
    """The alert to acknowledge or shelve. Default: all that stand."""
    hours: Number | None = None
    """How long to shelve it. Default: 24. For a meter: its reading, if it counts hours."""


def command_of(payload: bytes) -> Command:
    """Raises InputError with all that is wrong."""
    if len(payload) > LARGEST_COMMAND_BYTES:
        raise InputError(f"a command has at most {LARGEST_COMMAND_BYTES} bytes.")
    try:
        return Command.model_validate_json(payload)
    except ValidationError as error:
        problems = Problems()
        if not all(detail["loc"] for detail in error.errors()):
            raise InputError(
                'this is no JSON object like {"id": "1", "command": "lubrication"}.'
            ) from None
        problems.add_validation(error, Command)
        raise InputError(" ".join(problems.found)) from None


def request_of(axis: str, command: Command, zone: tzinfo) -> Request:
    given = {key for key, value in command if value is not None} - {"id", "command", "by", "note"}
    if stray := given - _KEYS.get(command.command, _WORK):
        keys = sorted(key.rstrip("_") for key in stray)
        raise InputError(f"{', '.join(keys)}: not part of {command.command}. Leave it out.")
    match command.command:
        case "undo":
            if command.entry_id is None:
                raise InputError("entry_id: is missing. It names the entry to undo.")
            return Undo(command.entry_id, axis, command.by)
        case "ack":
            return AlertAction(axis, command.rule, command.by)
        case "shelve":
            hours = USUAL_SHELF_H if command.hours is None else command.hours
            return AlertAction(axis, command.rule, command.by, hours)
        case kind:
            return Work(
                axis,
                kind,
                _time_s(command.at, zone, "at"),
                command.by,
                command.note,
                command.block and command.block.upper(),
                command.distance_km,
                command.life_used,
                _time_s(command.lubricated_at, zone, "lubricated_at"),
                command.since_km,
                _time_s(command.since, zone, "since") or _time_s(command.from_, zone, "from"),
                _time_s(command.to, zone, "to"),
                installed_s=_time_s(command.installed, zone, "installed"),
                meter=_reading(command) if kind == "meter" else None,
            )


def _reading(command: Command) -> tuple[MeterUnit, float]:
    readings = [(unit, getattr(command, unit)) for unit in get_args(MeterUnit)]
    if len(given := [each for each in readings if each[1] is not None]) != 1:
        raise InputError("cycles, hours, km: give one of them, as the meter shows it.")
    return given[0]


def _time_s(time: str | float | None, zone: tzinfo, name: str) -> float | None:
    if not isinstance(time, str):
        return time
    try:
        parsed = datetime.fromisoformat(time.strip())
        return (parsed if parsed.tzinfo else parsed.replace(tzinfo=zone)).timestamp()
    except (ValueError, OverflowError):
        raise InputError(
            f'{name}: "{time[:60]}" is not a time like 2026-12-18, "2026-12-18 14:30" '
            "or 2026-12-18T14:30+01:00."
        ) from None

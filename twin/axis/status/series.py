"""The time series of an axis, as points that any store can take."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from msgspec import Struct
from pydantic import BaseModel

from twin.axis.counting import State
from twin.axis.ledger.entries import Entry
from twin.axis.ledger.history import Extremes, HistoryRow, Tally
from twin.axis.loads.blocks import Steps
from twin.axis.status.document import Alert, RatedLife, Status
from twin.axis.status.page import stroke_bins
from twin.axis.wear.sums import LOAD_BINS_PER_DECADE
from twin.mechanics.arrays import Floats

Tags = dict[str, str]
_MOTION_FIELDS = ("position_{}_mm", "speed_{}_m_min", "load_{}_n")


class Point(NamedTuple):
    """One point of a time series, as InfluxDB stores it."""

    measurement: str
    tags: Tags
    fields: dict[str, float | str]
    time_s: float


class Second(Struct, frozen=True):
    """The motion of one second so far. It is kept, as the next batch may go on with it."""

    start_s: float
    sums: Floats
    """A row for position, speed and load; columns: least, most, total, count."""


def history_row(
    time_s: float, tally: Tally, status: Status, extremes: Extremes | HistoryRow | None = None
) -> HistoryRow:
    """The row that the store's own history keeps for this time."""
    return HistoryRow(
        time_s,
        tally,
        status.distance_km,
        status.life.used,
        status.lubrication.used,
        status.screw.used if status.screw else None,
        status.friction.force_n if status.friction else None,
        extremes.peak_n if extremes else None,
        extremes.signals if extremes else None,
    )


def total_points(status: Status, tags: Tags, time_s: float) -> Iterator[Point]:
    """The time series points for the totals in a status."""
    fields = _numbers(status) | _numbers(status.life, "life_")
    fields |= _numbers(status.lubrication, "lubrication_") | _numbers(status.quality, "quality_")
    fields |= _numbers(status.screw, "screw_") | _numbers(status.friction, "friction_")
    fields |= _range_ends(status.life, "life_") | _range_ends(status.screw, "screw_")
    fields |= _numbers(status.refill, "refill_")
    fields |= _numbers(status.screw_lubrication, "screw_lubrication_")
    fields["estimated"] = float(status.is_estimated)
    fields["alerts"] = float(len(status.alerts))
    if status.quality.coverage is not None:
        fields["coverage"] = status.quality.coverage
    for name, date in (
        ("lubrication_due_at_ms", status.lubrication.due_at),
        ("last_data_at_ms", status.last_sample_at),
        ("life_l10_reached_at_ms", status.life.l10_reached_at),
    ):
        if date:
            fields[name] = date.timestamp() * 1000
    yield Point("axis", tags, {**fields, **_whereabouts(status)}, time_s)
    for name, block in status.blocks.items():
        if block_fields := _numbers(block):
            yield Point("block", tags | {"block": name}, block_fields, time_s)


def snapshot_points(status: Status, state: State, tags: Tags, time_s: float) -> Iterator[Point]:
    """The load steps and the stroke map. Their tags sort as their bins do."""
    for step in status.load_steps:
        number = np.floor(np.log10(max(step.load_n, 1.0)) * LOAD_BINS_PER_DECADE + 1e-6)
        lowest_n = 10 ** (number / LOAD_BINS_PER_DECADE)
        yield Point("load_step", tags | {"bin": f"{lowest_n:09.1f}"}, _numbers(step), time_s)
    for each in stroke_bins(state):
        fields = _numbers(each) | {"position_mm": (each.from_mm + each.to_mm) / 2}
        yield Point("stroke_map", tags | {"bin": f"{each.from_mm:+011.3f}"}, fields, time_s)


def alert_point(alert: Alert, tags: Tags, time_s: float) -> Point:
    """The time series point for a change of an alert."""
    words = {"state": alert.state, "severity": alert.severity, "message": alert.message}
    words |= _whereabouts(alert)
    return Point("alert", tags | {"rule": alert.rule}, {**_numbers(alert), **words}, time_s)


def alert_state_point(alert: Alert, tags: Tags, time_s: float) -> Point:
    """The point for an alert's present state. Unlike a change, it may be repeated."""
    return alert_point(alert, tags, time_s)._replace(measurement="alert_state")


def maintenance_point(entry: Entry, tags: Tags) -> Point:
    """The time series point for a log entry. After an undo it overwrites the first one."""
    work = entry.work
    words = {"by": work.by, "note": work.note, "block": work.block or ""}
    numbers = {"id": float(entry.id), "undone": float(entry.undone_s is not None)}
    return Point("maintenance", tags | {"kind": work.kind}, {**words, **numbers}, entry.at_s)


def with_steps(seconds: list[Second], steps: Steps) -> list[Second]:
    """Add steps to the one-second summaries of motion."""
    motion = steps.motion
    position_m = motion.inputs.get("position", np.full(len(motion), np.nan))
    values = np.array([position_m * 1000, motion.speed_m_s * 60, steps.load_n.max(axis=0)])
    whole_s = np.floor(motion.time_s)
    starts = np.concatenate([[0], np.flatnonzero(whole_s[1:] != whole_s[:-1]) + 1])
    known = ~np.isnan(values)
    sums = np.array(
        [
            np.fmin.reduceat(values, starts, axis=1),
            np.fmax.reduceat(values, starts, axis=1),
            np.add.reduceat(np.where(known, values, 0.0), starts, axis=1),
            np.add.reduceat(known, starts, axis=1, dtype=float),
        ]
    ).T
    if seconds and seconds[-1].start_s == whole_s[0]:
        first, earlier, seconds = sums[0], seconds[-1].sums, seconds[:-1]
        first[:, 0] = np.fmin(first[:, 0], earlier[:, 0])
        first[:, 1] = np.fmax(first[:, 1], earlier[:, 1])
        first[:, 2:] += earlier[:, 2:]
    return [*seconds, *map(Second, whole_s[starts].tolist(), sums)]


def motion_point(second: Second, tags: Tags) -> Point:
    """The time series point that summarises one second of motion."""
    fields: dict[str, float | str] = {}
    for name, (least, most, total, count) in zip(_MOTION_FIELDS, second.sums.tolist(), strict=True):
        if count:
            fields[name.format("min")], fields[name.format("max")] = least, most
            fields[name.format("mean")] = total / count
    return Point("motion", tags, fields, second.start_s)


def _whereabouts(part: Status | Alert) -> dict[str, str]:
    """These are fields: a new tag would split the series of an axis that joins a machine."""
    return {key: text for key, text in (("machine", part.machine), ("area", part.area)) if text}


def _range_ends(part: RatedLife | None, prefix: str) -> dict[str, float | str]:
    """An open end is left out."""
    if part is None:
        return {}
    ranges = {
        "used_{}": part.used_range,
        "rated_{}_km": part.rated_km_range,
        "remaining_{}_km": part.remaining_km_range,
    }
    return {
        prefix + name.format(end): float(value)
        for name, ends in ranges.items()
        for end, value in zip(("min", "max"), ends or (None, None), strict=True)
        if value is not None
    }


def _numbers(part: BaseModel | None, prefix: str = "") -> dict[str, float | str]:
    values = vars(part).items() if part else ()
    return {prefix + name: float(value) for name, value in values if type(value) in (int, float)}

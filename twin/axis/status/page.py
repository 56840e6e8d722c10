"""From what is stored of an axis to its view."""

from collections.abc import Iterable, Sequence

import numpy as np
from msgspec.structs import asdict

from twin.axis.counting import State
from twin.axis.ledger.entries import Entry
from twin.axis.ledger.history import HistoryRow
from twin.axis.spec import Axis
from twin.axis.status.document import Status
from twin.axis.status.drive import coulomb_by_position
from twin.axis.status.life_words import life_words
from twin.axis.status.page_document import (
    AlertEvent,
    AxisView,
    BlockPlace,
    FrictionChange,
    GuideView,
    LogEntry,
    StrokeBin,
    TrendPoint,
)
from twin.dates import date_of
from twin.mechanics.statics import Layout

SCHEMATIC_SPACING_M = 0.3


def page_view(
    axis: Axis,
    status: Status,
    state: State,
    history_rows: Sequence[HistoryRow],
    log: Iterable[Entry] = (),
    alert_events: Sequence[AlertEvent] = (),
) -> AxisView:
    """Collect all that the page shows of one axis."""
    return AxisView(
        name=axis.name,
        status=status,
        timezone=str(axis.zone),
        life_words=life_words(status, status.life),
        screw_words=status.screw and life_words(status, status.screw),
        guide=_guide(axis, status),
        trend=[
            TrendPoint(**{field: getattr(row, field) for field in TrendPoint.model_fields})
            for row in history_rows
        ],
        stroke_map=stroke_bins(state),
        friction_changes=[
            FrictionChange(**asdict(each))
            for each in (state.friction.greasings if state.friction else ())
        ],
        log=log_entries(log),
        alert_events=list(alert_events),
    )


def stroke_bins(state: State) -> list[StrokeBin]:
    """Passes and damage along the stroke, for the page's stroke map."""
    stroke = state.wear.stroke
    distance_m, damage = stroke.bins.sums.clip(min=0)  # rounding may leave a hair below zero
    edges_mm, total = (stroke.edges_m * 1000).round(6).tolist(), float(damage.sum())
    coulomb_n = coulomb_by_position(state, stroke.edges_m[:-1] + stroke.width_m / 2)
    return [
        StrokeBin(
            from_mm=edges_mm[index],
            to_mm=edges_mm[index + 1],
            passes=distance_m[index] / stroke.width_m,
            damage_share=damage[index] / total if total else None,
            coulomb_n=None if np.isnan(coulomb_n[index]) else coulomb_n[index],
        )
        for index in range(len(damage))
    ]


def log_entries(log: Iterable[Entry]) -> list[LogEntry]:
    """Maintenance entries in the form that users see, newest first."""
    return [
        LogEntry(
            id=entry.id,
            axis=entry.work.axis,
            kind=entry.work.kind,
            at=date_of(entry.at_s),
            recorded_at=date_of(entry.recorded_s),
            by=entry.work.by,
            note=f"{entry.strokes} strokes that day (UTC)"
            if entry.strokes > 1
            else entry.work.note,
            block=entry.work.block,
            odometer_km=max(round(entry.tally.distance_m + entry.estimated_m, 9), 0.0) / 1000,
            distance_km=entry.work.distance_km,
            life_used=entry.work.life_used,
            lubricated_at=date_of(entry.work.lubricated_at_s),
            since_km=entry.work.since_km,
            undone_at=date_of(entry.undone_s),
            from_at=date_of(entry.work.from_s),
            to_at=date_of(entry.work.to_s),
            undone_by=entry.undone_by,
            installed=date_of(entry.work.installed_s),
            meter_reading=entry.work.meter and entry.work.meter[1],
            meter_unit=entry.work.meter and entry.work.meter[0],
        )
        for entry in sorted(log, key=lambda entry: (entry.at_s, entry.id), reverse=True)
    ]


def _guide(axis: Axis, status: Status) -> GuideView:
    guide, given = axis.guide, axis.guide.layout
    layout = Layout(
        given.rails,
        given.blocks_per_rail,
        given.rail_spacing_m or SCHEMATIC_SPACING_M,
        given.block_spacing_m or SCHEMATIC_SPACING_M,
    )
    places = zip(layout.names, layout.x_m * 1000, layout.y_m * 1000, strict=True)
    return GuideView(
        model=guide.model,
        c_kn=guide.c_n / 1000,
        c0_kn=guide.c0_n / 1000,
        lubricant=axis.lubrication.kind,
        blocks=[BlockPlace(name=name, x_mm=x_mm, y_mm=y_mm) for name, x_mm, y_mm in places],
        life_warning=axis.limits.life_warning,
        lubrication_warning=axis.limits.lubrication_warning,
        min_static_safety=axis.limits.min_static_safety,
        required_life_km=axis.limits.required_km(status.mean_speed_m_min),
    )

"""From what is counted of an axis to its status document. Each part is built once."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

from twin.axis.counting import State
from twin.axis.cycle import cycle_state, planned_m_per_s
from twin.axis.ledger.totals import Totals
from twin.axis.spec import Axis
from twin.axis.status import document, warnings
from twin.axis.status.drive import drive_status
from twin.axis.status.forecast import WINDOW_DAYS, Forecast, PassedLimit
from twin.axis.status.life import Causes, block_lives, guide_life, hours_for, screw_life
from twin.axis.status.lubrication import intervals_of
from twin.axis.uncertainty.doubts import Doubts, advice_of, doubts_of
from twin.axis.uncertainty.signals import main_evidence
from twin.axis.wear.days import DAY_S, Day, days_since, last_active_days
from twin.dates import date_of


@dataclass(frozen=True)
class Occasion:
    """What a status needs beside the wear. Only a live axis has more than the time."""

    now_s: float
    """The time that the calendar and the forecasts count from."""
    made_s: float | None = None
    """The date of the document, if `now_s` is not the present."""
    doubts: Doubts | None = None
    """If they are None, they are worked out now."""
    passed_limits: Mapping[str, PassedLimit] = field(default_factory=dict)
    warnings: Mapping[str, str] = field(default_factory=dict)
    """The warnings of the sources and the service, by name."""
    heard_s: float | None = None
    alerts: Sequence[document.Alert] = ()


def status_of(axis: Axis, state: State, totals: Totals, occasion: Occasion) -> document.Status:
    """`state` has what was counted since the periods that are in the `totals`."""
    return status_and_passed_limits(axis, totals.with_open_period(state), totals, occasion)[0]


def status_and_passed_limits(
    axis: Axis, whole: State, totals: Totals, occasion: Occasion
) -> tuple[document.Status, dict[str, PassedLimit]]:
    """`whole` is what `Totals.with_open_period` gives. The limits are for the next occasion."""
    wear, origins, now_s = whole.wear, totals.origins, occasion.now_s
    distance_km = max(wear.distance_m - origins.zero_m, 0.0) / 1000
    lives = block_lives(axis, wear, origins)
    forecast = Forecast(whole, totals, now_s, occasion.passed_limits)
    doubts = occasion.doubts or doubts_of(axis, whole, totals.usage.duty, now_s)
    advice, drive = advice_of(axis, whole), drive_status(axis, whole, origins)
    lubrication, refill, screw_lubrication = intervals_of(axis, wear, lives, origins, forecast)
    explanations = warnings.explanations(axis, whole, origins, now_s) | drive.explanations
    explanations |= warnings.of_past(axis, totals) | dict(occasion.warnings)
    status = document.Status(
        updated_at=date_of(occasion.made_s or now_s),
        last_sample_at=date_of(whole.quality.last_s),
        last_heard_at=date_of(occasion.heard_s),
        **described(axis),
        distance_km=distance_km,
        odometer_km=wear.distance_m / 1000,
        running_h=hours_for(distance_km, wear) if distance_km else 0.0,
        mean_speed_m_min=wear.mean_speed_m_s and wear.mean_speed_m_s * 60,
        life=guide_life(axis, wear, lives, totals, Causes(doubts.guide, advice), forecast),
        blocks=lives.blocks,
        load_steps=lives.load_steps,
        lubrication=lubrication,
        refill=refill,
        screw_lubrication=screw_lubrication,
        duty=_duty(axis, whole, totals, forecast),
        screw=screw_life(axis, wear, totals, Causes(doubts.screw, advice), forecast),
        friction=drive.friction,
        quality=_quality(axis, whole, explanations),
        alerts=list(occasion.alerts),
    )
    return status, forecast.passed


@lru_cache(maxsize=4096)
def described(axis: Axis) -> dict[str, Any]:
    """The fields of a status that only repeat the config."""
    guide, screw = axis.guide, axis.drive.screw
    return {
        "simulated": axis.simulated,
        "machine": axis.machine,
        "area": axis.area,
        "label": axis.label,
        "machine_label": axis.machine_label,
        "upkeep": document.Upkeep(
            part=guide.model,
            preload=None if "default" in guide.origins["preload"] else guide.preload_class or None,
            screw=f"lead {screw.lead_m * 1000:g} mm, Ca {screw.ca_n / 1000:g} kN"
            if screw
            else None,
            travel_tolerance=axis.duty.tolerance if axis.duty and axis.is_estimated else 0.0,
            lubricant_kind=axis.lubrication.kind,
            reservoir_cm3=axis.lubrication.reservoir_cm3,
            life_warning=axis.limits.life_warning,
            lubrication_warning=axis.limits.lubrication_warning,
        ),
    }


def blank_status(axis: Axis) -> document.Status:
    """The status of an axis whose very first update has failed. It calculates nothing."""
    nothing = dict.fromkeys(document.Lubrication.model_fields)
    interval_km = (axis.lubrication.interval_m or 100_000) / 1000
    due = {"interval_km": interval_km, "remaining_km": interval_km, "since_km": 0.0, "used": 0.0}
    return document.Status(
        updated_at=None,
        last_sample_at=None,
        **described(axis),
        distance_km=0.0,
        odometer_km=0.0,
        running_h=None,
        mean_speed_m_min=None,
        life=document.Life(),
        blocks={name: document.BlockStatus() for name in axis.blocks},
        load_steps=[],
        lubrication=document.Lubrication.model_validate(nothing | due),
        duty=document.Duty(actual=document.DutyFigures(), planned=None),
        screw=None,
        friction=None,
        quality=_quality(axis, State.new(axis), {}),
    )


def _duty(axis: Axis, whole: State, totals: Totals, forecast: Forecast) -> document.Duty:
    planned, km_per_day = _planned(axis), forecast.travel.usual * DAY_S / 1000
    if totals.travel and forecast.estimated:
        actual = document.DutyFigures(km_per_day=km_per_day if totals.travel.is_metered else None)
        return document.Duty(actual=actual, planned=planned)
    recent = days_since(whole.days, int(forecast.now_s // DAY_S) - WINDOW_DAYS)
    first_s, assumed_km = whole.quality.first_s, None
    seen_s = forecast.now_s - (first_s or forecast.now_s)
    if not km_per_day and seen_s < DAY_S and axis.counted_by not in ("duty", "none"):
        seen_m = sum(day.distance_m for day in forecast.days.values())
        seen_km = seen_m / 1000 * DAY_S / seen_s if seen_s > 0 else None
        assumed_km = planned.km_per_day if planned else seen_km or None
    actual = _figures(axis, recent, forecast.travel.usual)
    return document.Duty(actual=actual, planned=planned, assumed_km_per_day=assumed_km)


def _figures(axis: Axis, day: Day | None, distance_m_s: float) -> document.DutyFigures:
    if not (day and day.distance_m):
        return document.DutyFigures()
    damage = float(day.damage.max()) / axis.reliability_factor
    return document.DutyFigures(
        km_per_day=distance_m_s * DAY_S / 1000 or None,
        mean_speed_m_min=day.timed_m / day.running_s * 60 if day.running_s else None,
        stroke_mm=day.stroke_m * 1000,
        rated_km=day.loaded_m / damage / 1000 if damage else None,
    )


@lru_cache(maxsize=4096)
def _planned(axis: Axis) -> document.DutyFigures | None:
    if axis.duty is None:
        return None
    return _figures(axis, cycle_state(axis).days[0], planned_m_per_s(axis))


def _quality(axis: Axis, state: State, explanations: dict[str, str]) -> document.Quality:
    counts, track = state.quality, state.tracking.tracks.get(axis.sensing.travel_from)
    coverage, open_gap_s = None, 0.0
    if counts.first_s is not None and counts.last_s is not None:
        # A gap is counted when it ends. One that the source still reports is shown too.
        open_gap_s = track.validity.bad_for_s if track else 0.0
        span_s = counts.last_s - counts.first_s + open_gap_s
        coverage = max(1 - (counts.lost_s + open_gap_s) / span_s, 0.0) if span_s else 1.0
    return document.Quality(
        samples=counts.samples,
        rejected=state.tracking.rejected + counts.jumps + counts.discarded,
        gaps=counts.gaps + (open_gap_s > 0),
        coverage=coverage,
        travel_from=axis.counted_by,
        inertia_from=main_evidence(last_active_days(state.days)),
        warnings=list(explanations),
        explanations=explanations,
    )

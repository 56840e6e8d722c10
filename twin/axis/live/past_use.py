"""What people state of an axis's past: baselines, and readings of the machine's own meter."""

import math

from msgspec.structs import replace

from twin.axis.cycle import planned_m_per_s
from twin.axis.ledger.entries import Entry, Work, standing
from twin.axis.ledger.estimates import UNUSUAL_BY, MeterStep, meter_steps
from twin.axis.ledger.history import History
from twin.axis.live.twin import Twin
from twin.axis.status.forecast import Forecast
from twin.axis.wear.days import DAY_S
from twin.dates import utc_time
from twin.errors import InputError
from twin.wording import figure, length

LARGEST_READING = 1e15


def completed_baseline(twin: Twin, work: Work, history: History, at_s: float, now_s: float) -> Work:
    """The baseline with the figures that follow from its dates. Raises InputError.

    On an axis that has always been estimated, they are left open: later meter readings change them.
    """
    travel, first_s = twin.totals.travel, twin.account.state.quality.first_s
    is_open = travel is not None and travel.present is not None and first_s is None
    m_per_s, counted_from_s = 0.0, min(first_s or at_s, travel.start_s if travel else at_s, at_s)

    def run_m(since_s: float) -> float:
        live_m = history.tally_at(work.at_s or math.inf).distance_m
        live_m -= history.tally_at(since_s).distance_m
        estimated_m = travel.counted_m(max(since_s, counted_from_s), at_s) if travel else 0.0
        return live_m + estimated_m + m_per_s * max(counted_from_s - since_s, 0.0)

    if work.installed_s is not None:
        _check_installed(twin, work, counted_from_s)
        m_per_s = _known_m_per_s(twin, now_s)
        distance_km = None if is_open else run_m(work.installed_s) / 1000
        work = replace(work, km_per_day=m_per_s * DAY_S / 1000, distance_km=distance_km)
    if work.lubricated_at_s is not None and work.since_km is None and not is_open:
        work = replace(work, since_km=run_m(work.lubricated_at_s) / 1000)
    return work


def _known_m_per_s(twin: Twin, now_s: float) -> float:
    axis, travel = twin.axis, twin.totals.travel
    if travel and travel.present:
        return travel.present.m_per_s
    if m_per_s := Forecast(twin.shown, twin.totals, now_s).travel.usual or planned_m_per_s(axis):
        return m_per_s
    raise InputError(
        f"installed: the daily travel of {axis.name} is not known yet. Add its duty, wait until a "
        "day has been measured, or give distance_km."
    )


def _check_installed(twin: Twin, work: Work, counted_from_s: float) -> None:
    installed_s = work.installed_s or 0.0
    if work.distance_km is not None:
        raise InputError("installed, distance_km: both give the distance. Keep one.")
    if installed_s > counted_from_s + DAY_S:
        raise InputError(
            f"installed: {twin.axis.name} has been counted since {utc_time(counted_from_s)}. For a "
            "guide that was fitted after that, log a replacement at that time."
        )
    for entry in standing(twin.entries.values()).values():
        if entry.work.kind == "replacement" and not entry.work.block and entry.at_s > installed_s:
            raise InputError(
                f"installed: the guide was replaced after that, by entry {entry.id}. "
                "Give a later date, or undo that entry."
            )


def check_reading(twin: Twin, entry: Entry) -> None:
    """Raise InputError for a meter reading that cannot be right, or would change nothing."""
    axis, estimates = twin.axis, twin.account.estimates
    unit, count = entry.work.meter or ("km", 0.0)
    if not 0 <= count <= LARGEST_READING:
        raise InputError(f"{unit}: {count:g} is not between 0 and {LARGEST_READING:g}.")
    if not estimates or (not estimates[-1].is_present and entry.at_s > estimates[-1].end_s):
        has = "no duty. Add one" if axis.counted_by == "none" else "a travel signal, which is surer"
        raise InputError(f"a meter reading corrects a planned duty, but {axis.name} has {has}.")
    for step in _steps_at(twin, entry):
        hours = (step.end_s - step.start_s) / 3600
        most = axis.sensing.max_speed_m_s * 3600 * hours / estimates[-1].metres_of(unit)
        if step.counted > (hours if unit == "hours" else most) + 1:
            raise InputError(
                f"{unit}: that would be {figure(step.counted, unit)} in the {figure(hours, 'h')} "
                f"from {utc_time(step.start_s)}, which is more than {axis.name} can run. Check the "
                "reading and its time. If an earlier reading is wrong, undo it first."
            )
        run_m, planned_m = _run_and_planned_m(twin, step)
        if step.was_reset and run_m > planned_m * UNUSUAL_BY:
            raise InputError(
                f"{unit}: the meter would go down between {utc_time(step.start_s)} and "
                f"{utc_time(step.end_s)}. After a reset, it would have counted {length(run_m)}, "
                f"but the duty gives {length(planned_m)}. Check both readings. If the meter was "
                "reset, first log a reading of 0 for that time."
            )


def remark_on(twin: Twin, entry: Entry) -> str | None:
    """What the person who has just logged this should know of the estimate."""
    travel = twin.totals.travel
    if entry.work.meter:
        remark = _reading_remark(twin, entry)
        return remark and f"The reading is logged. {remark}"
    if travel and entry.work.kind == "replacement" and entry.at_s < travel.counted_from_s - DAY_S:
        return (
            "The replacement is logged, but the life is counted only since "
            f"{utc_time(travel.counted_from_s)}. To count the time before, run "
            f"`twin record baseline {twin.axis.name} --installed DATE`."
        )
    return None


def _reading_remark(twin: Twin, entry: Entry) -> str | None:
    step = next((s for s in _steps_at(twin, entry) if s.end_s == entry.at_s), None)
    if step is None:
        return "This is the meter's first reading. The next one will replace the estimate."
    run_m, planned_m = _run_and_planned_m(twin, step)
    if step.was_reset:
        return (
            "It is lower than the one before, so the meter is taken to have been reset. Only the "
            f"{length(run_m)} since the reset count for that time. Undo a typing error."
        )
    if planned_m / UNUSUAL_BY <= run_m <= planned_m * UNUSUAL_BY:
        return None
    return (
        f"By the meter, the axis has run {length(run_m)} since the last reading. Its planned duty "
        f"gives {length(planned_m)}. Check the reading."
    )


def _run_and_planned_m(twin: Twin, step: MeterStep) -> tuple[float, float]:
    estimate = twin.account.estimates[-1]
    planned_m = estimate.m_per_s * (step.end_s - step.start_s)
    return step.counted * estimate.metres_of(step.unit), planned_m


def _steps_at(twin: Twin, entry: Entry) -> list[MeterStep]:
    """The steps that begin or end with this reading."""
    steps = meter_steps({**standing(twin.entries.values()), entry.id: entry}.values())
    unit = entry.work.meter and entry.work.meter[0]
    return [s for s in steps if s.unit == unit and entry.at_s in (s.start_s, s.end_s)]

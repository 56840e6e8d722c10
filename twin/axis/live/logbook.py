"""Making and undoing entries of the maintenance log. Each function gives the twin after that."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import datetime, tzinfo
from typing import Protocol

from msgspec.structs import replace

from twin.axis.ledger.corrections import with_marks, with_recording
from twin.axis.ledger.entries import CORRECTIONS, DIVIDING, PUMP, Entry, Work, standing
from twin.axis.ledger.history import HistoryRow, Tally
from twin.axis.ledger.origins import Origins
from twin.axis.ledger.period import Period
from twin.axis.ledger.pump import PumpStroke
from twin.axis.ledger.recordings import (
    AppliedRecording,
    check_new,
    check_undo,
    dated_spans,
    freed_spans,
)
from twin.axis.live.account import Account
from twin.axis.live.past_use import check_reading, completed_baseline
from twin.axis.live.requests import Replayed
from twin.axis.live.twin import Twin
from twin.axis.spec import Axis
from twin.dates import EPOCH_FROM_S, date_of
from twin.errors import InputError

CLOCK_TOLERANCE_S = 60.0
LATEST_PUMPING_S = 7 * 86_400.0
"""An edge that seems older than this comes from a clock that is wrong."""
DOUBLE_TAP_S = 60.0
"""Nobody does the same job twice in this time, but a slow answer makes people press again."""
LONGEST_TEXT = {"by": 100, "note": 2000}
LARGEST_FIGURE = {"distance_km": 1e9, "since_km": 1e9, "life_used": 5.0}


class Past(Protocol):
    """What a twin does not hold, as it is large. It is read only for the entries that need it."""

    def periods(self) -> list[Period]: ...

    def rows(self) -> Sequence[HistoryRow]: ...


@dataclass(frozen=True)
class Logged:
    """A new or changed entry, and the twin with it."""

    twin: Twin
    entry: Entry
    periods: list[Period] | None = None
    """All periods as the store is to have them. None if they stay as they are."""


def log_work(twin: Twin, work: Work, entry_id: int, past: Past, now_s: float) -> Logged:
    """Log maintenance or a correction. Raises InputError with the reason if it is refused."""
    twin = twin.at(now_s)
    axis, travel = twin.axis, twin.totals.travel
    _check_times(work, now_s)
    _check_details(axis, twin.totals.origins, work)
    # What still waits in the state was run before the work, so it is counted for good.
    account = twin.account.with_waiting_counted(axis, twin.totals.usage)
    is_dated = work.at_s or work.from_s or work.lubricated_at_s or work.installed_s
    history = account.history(past.rows() if is_dated else ())
    tally = history.tally_at(work.at_s or math.inf)
    at_s = min(work.at_s or now_s, now_s)
    if work.kind == "baseline":
        work = completed_baseline(twin, work, history, at_s, now_s)
    model = account.period.model if work.kind == "recompute" else None
    entry = Entry(entry_id, work, at_s, now_s, tally, is_reported=True, model=model)
    entry = replace(entry, estimated_m=travel.counted_m(0.0, at_s) if travel else 0.0)
    if work.meter:
        check_reading(twin, entry)
    account, periods = _with_friction_after(account, twin.totals.origins, entry), None
    if work.kind in (*DIVIDING, *CORRECTIONS):
        account, closed = account.with_new_period(account.period.model)
        log = standing(twin.entries.values())
        periods, entry = with_marks(axis, past.periods() + closed, entry, log, history, travel)
    return Logged(twin.with_entry(account, entry, periods), entry, periods)


def log_recording(
    twin: Twin, name: str, replayed: Replayed, entry_id: int, past: Past, now_s: float
) -> Logged:
    """Add a replayed recording. Raises InputError where any of it is counted already."""
    axis, counts, log = twin.axis, replayed.counts, standing(twin.entries.values())
    account = twin.account.with_waiting_counted(axis, twin.totals.usage)
    history, spans = account.history(past.rows()), dated_spans(counts, counts.holes)
    recording = AppliedRecording(
        entry_id, name, spans, replayed.fingerprints, counts.samples, replayed.rejected, counts.gaps
    )
    freed = freed_spans(log, history)
    check_new(axis, recording, twin.totals.recordings, account.state.quality, freed, now_s)

    from_s, to_s = (spans[0][0], spans[-1][1]) if spans else (None, None)
    work = Work(axis.name, "recording", note=name[: LONGEST_TEXT["note"]], from_s=from_s, to_s=to_s)
    entry = Entry(entry_id, work, now_s, now_s, account.tally())
    usage = replayed.usage if spans else replace(replayed.usage, days={})
    model = replayed.model.following(account.period.model)
    period = Period(from_s or 0.0, to_s or 0.0, Tally(), usage, model, entry_id)
    periods = with_recording(axis, past.periods(), period, log, history)
    account = replace(account, recordings=[*twin.totals.recordings, recording])
    return Logged(twin.with_entry(account, entry, periods), entry, periods)


def log_pump_stroke(twin: Twin, stroke: PumpStroke, entry_id: int, now_s: float) -> Logged:
    """Log one stroke of the lubrication pump."""
    then = replace(twin.account.tally(twin.preview), distance_m=stroke.distance_m)
    believable = 0 <= stroke.arrived_s - stroke.time_s < LATEST_PUMPING_S
    at_s = min(stroke.time_s if believable else stroke.arrived_s, now_s)
    entry = Entry(entry_id, Work(twin.axis.name, "lubrication", at_s, PUMP), at_s, now_s, then)
    return Logged(twin.with_entry(twin.account, entry), entry)


def undo(twin: Twin, entry: Entry, by: str, now_s: float) -> Logged:
    """Take an entry back. Raises InputError if that is refused."""
    if entry.undone_s is not None:
        raise InputError(
            f"entry {entry.id} is undone already. Record the work again to restore it."
        )
    if len(by) > LONGEST_TEXT["by"]:
        raise InputError(f"by: it is longer than {LONGEST_TEXT['by']} characters. Shorten it.")
    check_undo(entry, twin.totals.recordings)
    account, entry = twin.account, replace(entry, undone_s=now_s, undone_by=by)
    if friction := account.state.friction:
        state = replace(account.state, friction=friction.without(entry.id))
        account = replace(account, state=state)
    return Logged(twin.with_entry(account, entry), entry)


def entry_repeated_by(work: Work, log: Iterable[Entry], now_s: float) -> Entry | None:
    """The entry that has just logged this very work, if no other work was logged since."""
    standing = (entry for entry in log if entry.is_reported and entry.undone_s is None)
    latest = max(standing, key=lambda entry: entry.id, default=None)
    if not latest or work.kind in CORRECTIONS or abs(now_s - latest.recorded_s) > DOUBLE_TAP_S:
        return None
    if work.lubricated_at_s is not None and work.since_km is None:
        work = replace(work, since_km=latest.work.since_km)  # `log_work` has filled it in
    if work.installed_s is not None:
        work = replace(work, km_per_day=latest.work.km_per_day, distance_km=latest.work.distance_km)
    return latest if work == latest.work else None


def why_without_effect(
    axis: Axis, entry: Entry, before: Origins, after: Origins, zone: tzinfo
) -> str | None:
    """For a lubrication that has not restarted the interval, the sentence that says so."""
    last_s = after.lubricated.time_s
    if entry.work.kind != "lubrication" or last_s is None or last_s == entry.at_s:
        return None
    last = f"{datetime.fromtimestamp(last_s, zone):%Y-%m-%d %H:%M %Z}"
    why = (
        f"it is dated before the latest lubrication, of {last}"
        if entry.at_s < last_s
        else f"a later baseline gives {last} as the latest lubrication"
    )
    refills = after.refilled_at_running_s != before.refilled_at_running_s
    changed = "only the oil left" if refills and axis.lubrication.reservoir_cm3 else "nothing"
    return f"The entry is logged, but it changes {changed}: {why}."


def _with_friction_after(account: Account, origins: Origins, entry: Entry) -> Account:
    """Work on the guide or the screw changes friction, so its baseline is learned anew."""
    state, is_latest = account.state, entry.at_s >= (origins.lubricated.time_s or 0.0)
    is_work = entry.work.kind in ("lubrication", "replacement", "screw_replacement")
    if not (state.friction and is_latest and is_work):
        return account
    since_m = account.tally().distance_m - entry.tally.distance_m
    friction = state.friction.lubricated(entry.id, just_now=since_m < 1.0)
    return replace(account, state=replace(state, friction=friction))


def _check_times(work: Work, now_s: float) -> None:
    for name, time_s in (
        ("at", work.at_s),
        ("installed", work.installed_s),
        ("lubricated_at", work.lubricated_at_s),
        ("since" if work.kind == "recompute" else "from", work.from_s),
        ("to", work.to_s),
    ):
        if time_s is not None and time_s > now_s + CLOCK_TOLERANCE_S:
            raise InputError(
                f"{name}: {date_of(time_s) or time_s} is in the future. "
                + (
                    "Give a time up to now."
                    if name in ("to", "from", "since", "installed")
                    else "Log work once it is done."
                )
            )
        if time_s is not None and not time_s > EPOCH_FROM_S:
            raise InputError(f"{name}: the date is before 1974. Check the year.")
    if work.kind == "discard" and not (work.from_s or math.inf) < (work.to_s or 0.0):
        raise InputError("from, to: give the start of the span to take back, and a later end.")
    if (work.lubricated_at_s or 0.0) > (work.at_s or math.inf):
        raise InputError("lubricated_at: it is after the baseline's own time. Log a lubrication.")


def _check_details(axis: Axis, origins: Origins, work: Work) -> None:
    for name, longest in LONGEST_TEXT.items():
        if len(getattr(work, name)) > longest:
            raise InputError(f"{name}: it is longer than {longest} characters. Shorten it.")
    for name, largest in LARGEST_FIGURE.items():
        figure = getattr(work, name)
        if figure is not None and not 0 <= figure <= largest:
            example = " It is a share: 0.4 means 40 %." if name == "life_used" else ""
            raise InputError(f"{name}: {figure:g} is not between 0 and {largest:g}.{example}")
    figures = (work.distance_km, work.life_used, work.lubricated_at_s, work.since_km)
    if (work.kind == "baseline") != any(each is not None for each in (*figures, work.installed_s)):
        raise InputError(
            "distance_km, installed, life_used, lubricated_at and since_km belong to a baseline, "
            "and a baseline needs at least one of them."
        )
    _check_parts(axis, origins, work)


def _check_parts(axis: Axis, origins: Origins, work: Work) -> None:
    plan = axis.lubrication
    if work.kind == "screw_lubrication" and not (plan.screw_interval_m or plan.screw_interval_s):
        raise InputError(
            f"the screw of {axis.name} has no interval in the config. Add "
            "lubrication.screw_interval_km or screw_interval_days."
        )
    if work.block is not None and work.kind != "replacement":
        raise InputError(f"block: a {work.kind} is logged for the whole axis. Leave it out.")
    if work.block not in (None, *axis.blocks):
        raise InputError(f'block: {axis.name} has no "{work.block}", but {", ".join(axis.blocks)}.')
    if work.kind == "screw_replacement" and axis.drive.screw is None:
        raise InputError(f"{axis.name} has no ball screw in the config. Add drive.screw_ca_kn.")
    if work.kind == "correction" and not origins.unexplained:
        raise InputError(
            f"the guide of {axis.name} has not changed, so there is nothing to confirm."
        )

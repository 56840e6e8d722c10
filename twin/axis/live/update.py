"""One update of a live axis: count, preview, judge, report.

The readings go through the fold, which keeps the last few waiting for their successors. If they
have waited too long, a copy of the state is flushed to give the status and to check the rules.
That preview is only shown: the next update goes on from the state in which they still wait.
"""

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass, field

from msgspec.structs import replace

from twin.axis.alerts.bad_data import DataCheck
from twin.axis.alerts.contact import Contact
from twin.axis.alerts.lifecycle import evaluate_rules
from twin.axis.alerts.situation import Finding, Situation
from twin.axis.counting import Counted, State, advance, flush
from twin.axis.cycle import as_planned
from twin.axis.ledger.history import ROW_EVERY_S, HistoryRow
from twin.axis.ledger.period import Period
from twin.axis.ledger.pump import PumpSilence, PumpStroke, find_pump_strokes, pump_silence
from twin.axis.live.account import Account
from twin.axis.live.redating import following_timeline
from twin.axis.live.report import (
    SNAPSHOT_EVERY_S,
    Moment,
    earlier_moments,
    motion_points,
    total_points,
)
from twin.axis.live.twin import Twin
from twin.axis.signals.readings import Readings
from twin.axis.status.build import Occasion, status_and_passed_limits
from twin.axis.status.document import Alert, Status
from twin.axis.status.series import Point, Tags, history_row
from twin.axis.uncertainty.doubts import doubts_of
from twin.axis.wear.days import DAY_S

LONGEST_WAIT_S = 2.5
"""A reading that has waited this long for its successors is shown without them. That doubles the
cost of an update. At 100 readings a second or more, none waits so long. At a slow pace, a reading
may wait for a tenth of the pace."""


@dataclass(frozen=True)
class Arrivals:
    """What has come for an axis since its last update."""

    readings: Mapping[str, Readings]
    undecodable: int = 0
    contact: Contact | None = None
    warnings: Mapping[str, str] = field(default_factory=dict)
    """The warnings of the sources and the service, by name."""
    may_overload: bool = True
    """False only if `alerts.screen` has passed the readings. The last ones can then wait."""
    fault: Finding | None = None
    """What to announce if earlier updates keep failing."""
    waited_s: float = 0.0
    """How long the service has made the readings wait, if it has chosen that pace itself."""


@dataclass(frozen=True)
class Update:
    """The result of one update."""

    twin: Twin
    status: Status
    shown: State
    """All that is counted, as the status shows it."""
    points: list[Point]
    history: list[HistoryRow]
    alert_changes: list[Alert]
    pump_strokes: list[PumpStroke]
    periods: list[Period]
    """Those that were closed."""


def update_axis(
    twin: Twin, arrivals: Arrivals, tags: Tags, now_s: float, *, fell_silent: bool
) -> Update:
    """Count what has come, and check the rules. `fell_silent`: no more readings are expected."""
    twin = twin.at(now_s)
    axis, before = twin.axis, twin.account.state
    account, counted, strokes = _count(twin, arrivals, now_s)
    totals = twin.totals
    if account.estimates and account.state.quality.first_s != before.quality.first_s:
        totals = twin.with_account(account).totals  # the first readings may be older than we are

    shown, pending = account.state, Counted()
    if fell_silent or arrivals.may_overload or _is_preview_due(twin, shown, arrivals, now_s):
        shown, pending = flush(axis, shown, now_s, totals.usage)
    whole, doubts = totals.with_open_period(shown), twin.doubts
    if not (doubts and doubts.are_fresh(shown.usage.duty, now_s, fell_silent=fell_silent)):
        doubts = doubts_of(
            as_planned(axis) if axis.is_estimated else axis, whole, totals.usage.duty, now_s
        )
    heard_s = arrivals.contact.heard_s if arrivals.contact else None
    occasion = Occasion(now_s, None, doubts, account.passed_limits, arrivals.warnings, heard_s)
    status, passed_limits = status_and_passed_limits(axis, whole, totals, occasion)

    account, changes = _judge(twin, account, Moment(shown, whole, status), pending, arrivals, now_s)
    alerts = list(account.alerts.standing.values())
    if alerts:  # the rules look at the status, so their alerts can only be added to it
        status = status.model_copy(update={"alerts": alerts})

    occasion = dataclasses.replace(occasion, passed_limits=passed_limits, alerts=alerts)
    unreported, moments = counted, list[Moment]()
    if _needs_one_status(arrivals, counted):
        with_rows = twin.account.with_early_rows(axis, counted)
        account = replace(account, open_spans=with_rows.open_spans, early_rows=with_rows.early_rows)
        unreported = Counted()
    else:
        moments += earlier_moments(axis, totals, before, counted.moving, occasion)
    if axis.is_estimated:
        is_due = fell_silent or changes or abs(now_s - account.snapshot_s) >= SNAPSHOT_EVERY_S
        moments = [Moment(shown, whole, status, is_preview=True, time_s=now_s)] if is_due else []
    elif fell_silent or changes or unreported is not counted:
        moments.append(Moment(shown, whole, status, is_preview=True))
    is_newer = bool(arrivals.readings) or fell_silent
    account, points = motion_points(account, counted, pending if is_newer else Counted(), tags)
    account, more, history = total_points(
        account, moments, unreported, pending, tags, fell_silent=fell_silent
    )

    preview = shown if pending.parts else None
    account = replace(account, passed_limits=passed_limits, shown_wear=preview and preview.wear)
    twin = Twin(axis, account, twin.periods, twin.entries, totals, doubts, preview)
    closed: list[Period] = []
    if _is_day_over(account, now_s):
        twin, closed = _with_day_closed(twin, is_idle=not is_newer)
    if early := twin.account.early_rows:
        twin = dataclasses.replace(twin, account=replace(twin.account, early_rows=[]))
        history = [history_row(row.time_s, row.tally, status, row) for row in early] + history
    return Update(twin, status, whole, points + more, history, changes, strokes, closed)


def _count(
    twin: Twin, arrivals: Arrivals, now_s: float
) -> tuple[Account, Counted, list[PumpStroke]]:
    axis, account, readings = twin.axis, twin.account, arrivals.readings
    state, counted = advance(axis, account.state, readings, arrivals.undecodable, twin.totals.usage)
    account, period = following_timeline(account, state), account.period.begun(counted, now_s)
    pump, strokes = find_pump_strokes(
        axis, account.pump, readings, state, counted, period.start.distance_m
    )
    overload = account.overload.heeding(account.alerts.standing.get("overload"))
    account = replace(account, period=period, pump=pump, overload=overload.after(axis, counted))
    return account, counted, strokes


def _needs_one_status(arrivals: Arrivals, counted: Counted) -> bool:
    """A status for every row would undo much of what a slow pace saves.

    But a backlog, which covers more time than it has waited, needs them all for its series.
    """
    if arrivals.waited_s <= 2 * ROW_EVERY_S or not counted.moving:
        return False
    time_s = counted.moving.motion.time_s
    return bool(time_s[-1] - time_s[0] < 2 * arrivals.waited_s)


def _is_preview_due(twin: Twin, state: State, arrivals: Arrivals, now_s: float) -> bool:
    """Whether a reading has waited long, or the totals would fall behind those last shown."""
    if twin.preview and state.quality.samples < twin.preview.quality.samples:
        return True
    since_s = state.tracking.waiting_since_s()
    longest_s = max(LONGEST_WAIT_S, arrivals.waited_s / 10)
    return since_s is None or not abs(now_s - since_s) <= longest_s


def _judge(
    twin: Twin, account: Account, now: Moment, pending: Counted, arrivals: Arrivals, now_s: float
) -> tuple[Account, list[Alert]]:
    axis, was = twin.axis, account.alerts.standing
    data_check = account.data_check.after(axis, now.state, account.tally(now.state), now_s)
    if "values_mixed" in now.status.quality.explanations:
        data_check = DataCheck(data_check.progress)  # what is refused now says nothing once mended
    shown_overload = account.overload.after(axis, pending)
    situation = Situation.of(
        axis, now.whole, now.status, shown_overload, data_check, was, arrivals.contact, now_s
    )
    situation = dataclasses.replace(
        situation,
        fault=arrivals.fault,
        is_corrected=twin.is_corrected,
        pump=_pump_silence(twin, account, now.state),
    )
    alerts, changes = evaluate_rules(account.alerts, situation)
    overload = account.overload.once_shown(
        shown_overload, pending, was.get("overload"), alerts.standing.get("overload")
    )
    state = replace(account.state, tracking=account.state.tracking.without_extremes("temperature"))
    judged = replace(account, state=state, alerts=alerts, overload=overload, data_check=data_check)
    return judged, changes


def _pump_silence(twin: Twin, account: Account, state: State) -> PumpSilence | None:
    if not (twin.axis.lubrication.is_central and "lubrication_pump" in twin.axis.sensing.keys):
        return None
    distance_m = account.tally(state).distance_m
    return pump_silence(account.pump, twin.entries.values(), distance_m, state.quality)


def _is_day_over(account: Account, now_s: float) -> bool:
    """Whether the day has ended for the readings or for us: the axis may stand over midnight."""
    period, last_s = account.period, account.state.quality.last_s
    if period.start_s is None or period.opened_s is None or last_s is None:
        return False
    return period.start_s // DAY_S != last_s // DAY_S or period.opened_s // DAY_S != now_s // DAY_S


def _with_day_closed(twin: Twin, *, is_idle: bool) -> tuple[Twin, list[Period]]:
    """The last readings of an axis that stands belong to the day that is over."""
    account = twin.account
    if is_idle and not account.state.tracking.is_in_doubt:
        account = account.with_waiting_counted(twin.axis, twin.totals.usage)
    account, closed = account.with_new_period(account.period.model)
    new = Twin.of(twin.axis, account, twin.periods + closed, twin.entries)
    if twin.preview:
        preview = flush(twin.axis, account.state, earlier=new.totals.usage)[0]
        account = replace(account, shown_wear=preview.wear)
        new = dataclasses.replace(new, account=account, preview=preview)
    return new, closed

"""What an update writes down: the points of the time series, and the rows of the history."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from msgspec.structs import replace

from twin.axis.counting import Counted, State, interim_states
from twin.axis.ledger.history import (
    ROW_EVERY_S,
    HistoryRow,
    taken_by_row,
    with_oldest_joined,
    with_steps,
)
from twin.axis.ledger.totals import Totals
from twin.axis.live.account import Account
from twin.axis.loads.blocks import Steps
from twin.axis.spec import Axis
from twin.axis.status import series
from twin.axis.status.build import Occasion, status_and_passed_limits
from twin.axis.status.document import Status
from twin.axis.status.series import Point, Tags

SNAPSHOT_EVERY_S = 600.0
"""The load steps and the stroke map are written this often, and when the readings end."""


@dataclass(frozen=True)
class Moment:
    """An axis at one instant: its open period, all that it has counted, and its status."""

    state: State
    whole: State
    status: Status
    is_preview: bool = False
    """Its row may be written again, when more readings have come."""
    time_s: float | None = None
    """The time for an axis that has no readings to take the time from."""


def earlier_moments(
    axis: Axis, totals: Totals, before: State, steps: Steps | None, occasion: Occasion
) -> Iterator[Moment]:
    """One for each row of the history that these steps complete, however long the batch is."""
    for state in interim_states(axis, before, steps, ROW_EVERY_S):
        whole = totals.with_open_period(state)
        yield Moment(state, whole, status_and_passed_limits(axis, whole, totals, occasion)[0])


def total_points(
    account: Account,
    moments: Iterable[Moment],
    counted: Counted,
    pending: Counted,
    tags: Tags,
    *,
    fell_silent: bool,
) -> tuple[Account, list[Point], list[HistoryRow]]:
    """The totals at these moments, as points and as rows."""
    points, rows, snapshot_s = list[Point](), [], account.snapshot_s
    open_spans = with_steps(account.open_spans, counted.parts)
    for moment in moments:
        if (time_s := moment.time_s or moment.state.quality.last_s) is None:
            continue
        if moment.is_preview:
            extremes, _ = taken_by_row(with_steps(open_spans, pending.parts), time_s)
        else:
            extremes, open_spans = taken_by_row(open_spans, time_s)
        points += series.total_points(moment.status, tags, time_s)
        rows.append(
            series.history_row(time_s, account.tally(moment.state), moment.status, extremes)
        )
        is_last = moment.time_s is not None or (moment.is_preview and fell_silent)
        if is_last or time_s - snapshot_s >= SNAPSHOT_EVERY_S:
            points += series.snapshot_points(moment.status, moment.whole, tags, time_s)
            snapshot_s = time_s
    return (
        replace(account, snapshot_s=snapshot_s, open_spans=with_oldest_joined(open_spans)),
        points,
        rows,
    )


def motion_points(
    account: Account, counted: Counted, pending: Counted, tags: Tags
) -> tuple[Account, list[Point]]:
    """A point for each second of motion. Writing a second again overwrites it."""
    seconds = [account.second] if account.second else []
    if counted.moving:
        seconds = series.with_steps(seconds, counted.moving)
    written = series.with_steps(seconds, pending.moving) if pending.moving else seconds[:-1]
    if seconds:
        account = replace(account, second=replace(seconds[-1], sums=seconds[-1].sums.copy()))
    return account, [series.motion_point(each, tags) for each in written]

"""Moving an axis's dates, after the time that they were taken from has turned out wrong."""

import math
from collections.abc import Iterable
from dataclasses import dataclass

from msgspec.structs import replace

from twin.axis.alerts.lifecycle import Alerts
from twin.axis.counting import State
from twin.axis.ledger.entries import Entry
from twin.axis.ledger.history import Extremes
from twin.axis.live.account import Account
from twin.axis.signals.timeline.clock import FURTHEST_AHEAD_S, SET_CLOCK_FROM_S
from twin.axis.signals.timeline.host_clock import AGREE_S
from twin.dates import date_of


@dataclass(frozen=True)
class Redating:
    """The dates from `from_s` on were wrong, and `shift_s` puts them right."""

    from_s: float
    shift_s: float
    now_s: float

    def is_possible(self, time_s: float) -> bool:
        """Whether a clock that was right can have shown this time."""
        return SET_CLOCK_FROM_S < time_s <= self.now_s + FURTHEST_AHEAD_S

    def moved_s(self, time_s: float, otherwise_s: float | None = None) -> float:
        """The right date. One that is still impossible becomes `otherwise_s`, or the present."""
        moved_s = time_s + self.shift_s if time_s >= self.from_s else time_s
        if self.is_possible(moved_s):
            return min(moved_s, self.now_s)
        if self.is_possible(time_s):
            return time_s
        return self.now_s if otherwise_s is None else otherwise_s


def redated_entries(log: Iterable[Entry], redating: Redating) -> list[Entry]:
    """The entries whose dates change. A date that a person gave stays, unless it is to come."""
    changed, next_s = [], redating.now_s
    for entry in sorted(log, key=lambda entry: -entry.id):
        # Ids tell the order in which entries were made, whatever the clock said.
        next_s = recorded_s = redating.moved_s(entry.recorded_s, next_s)
        if recorded_s == entry.recorded_s:
            continue
        is_given = entry.work.at_s is not None and not entry.by_pump
        at_s = entry.at_s if is_given else entry.at_s + (recorded_s - entry.recorded_s)
        undone_s = entry.undone_s and redating.moved_s(entry.undone_s)
        changed.append(
            replace(entry, at_s=min(at_s, recorded_s), recorded_s=recorded_s, undone_s=undone_s)
        )
    return changed


def redated_account(account: Account, redating: Redating) -> Account:
    """The account with its calendar dates moved. The signals' timeline moves by itself."""
    change, pump = account.guide_change, account.pump
    if pump.track.clock.offset_s:  # its stamps had been put on our time
        pump = replace(pump, track=pump.track.later_by(redating.shift_s))
    return replace(
        account,
        watched_since_s=redating.moved_s(account.watched_since_s),
        guide_change=change and replace(change, noticed_s=redating.moved_s(change.noticed_s)),
        alerts=_redated_alerts(account.alerts, redating),
        pump=pump,
        estimates=[
            replace(e, start_s=redating.moved_s(e.start_s), end_s=redating.moved_s(e.end_s))
            for e in account.estimates
        ],
    )


def following_timeline(account: Account, state: State) -> Account:
    """The account with its next state. Between the two, the signals' timeline may have jumped."""
    counts, was_s = state.quality, account.state.quality.last_s
    if was_s is None or counts.last_s is None or counts.first_s is None:
        return replace(account, state=state)
    jump_s = counts.last_s - was_s
    if counts.first_s <= was_s < SET_CLOCK_FROM_S < counts.last_s:  # the years between never were
        state = replace(state, quality=replace(counts, first_s=counts.first_s + jump_s))
    if jump_s < -AGREE_S:  # or new overloads would pass for those that somebody has seen
        open_spans = {0: sum(account.open_spans.values(), Extremes())}
        overload = replace(
            account.overload, latest_s=-math.inf, seen_until_s=-math.inf, shown_until_s=-math.inf
        )
        account = replace(account, overload=overload, snapshot_s=-math.inf, open_spans=open_spans)
    return replace(account, state=state)


def _redated_alerts(alerts: Alerts, redating: Redating) -> Alerts:
    """A shelf keeps the time that it had left."""
    shelves = {rule: until_s + redating.shift_s for rule, until_s in alerts.shelved_until_s.items()}
    standing = {}
    for rule, alert in alerts.standing.items():
        # `since` is cut to the second, and is None where it had no date.
        was_s = alert.since.timestamp() if alert.since else 0.0
        since_s = redating.moved_s(redating.from_s if 0 < redating.from_s - was_s < 1 else was_s)
        until = date_of(shelves.get(rule)) if alert.state == "shelved" else None
        standing[rule] = alert.model_copy(
            update={"since": date_of(since_s), "shelved_until": until}
        )
    return Alerts(standing, shelves)

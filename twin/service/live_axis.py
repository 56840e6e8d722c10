"""One axis in the running service: its twin, its backlog, and what the next commit is to store."""

import dataclasses
import math
from collections.abc import Iterator

from msgspec.structs import replace

from twin.axis.ledger.entries import Entry, standing
from twin.axis.ledger.older_stores import is_todays
from twin.axis.ledger.period import is_misdated, redated
from twin.axis.live.account import Account
from twin.axis.live.adoption import (
    adopted,
    with_older_store_taken_over,
    with_signals_restarted,
)
from twin.axis.live.logbook import Logged
from twin.axis.live.pieces import in_pieces
from twin.axis.live.redating import Redating, redated_account
from twin.axis.live.twin import Facts, Twin
from twin.axis.live.update import Arrivals, Update, update_axis
from twin.axis.spec import Axis
from twin.axis.status.document import Alert, Status
from twin.axis.status.series import Tags
from twin.service.backlog import Backlog
from twin.service.current_values import CurrentValues
from twin.service.faults import Faults
from twin.service.stored_past import StoredPast

IDLE_STORED_EVERY_S = 900.0
"""A refresh that changes nothing but the time is seldom worth a write to the disk."""


class LiveAxis:
    """The twin of one axis, with the changes that the next commit is to store."""

    def __init__(
        self, axis: Axis, stored: Facts | None, past: StoredPast, tags: Tags, now_s: float
    ) -> None:
        """It does not write to the store."""
        self.past, self.tags, self.faults = past, tags, Faults(axis.name)
        self.current_values = CurrentValues()
        self.unannounced: list[Alert] = []
        self.unstored_entries: list[Entry] = []
        self.is_changed = True
        """A request or a config has changed the axis since its last update."""
        self.is_worth_storing = True
        """Whether the updates since the last commit have changed more than the time."""
        self._stored_s, self._is_new = -math.inf, stored is None
        self._remodelled: list[Entry] = []
        self._adopt(axis, stored or Facts(Account.new(axis, now_s), [], {}), now_s)
        self.backlog = Backlog(self.twin, now_s)

    @property
    def axis(self) -> Axis:
        return self.twin.axis

    def adopt(self, axis: Axis, now_s: float) -> None:
        """Go on with this config. If that fails, nothing has changed."""
        facts = self.twin.facts
        if any(is_todays(period.model, axis) for period in facts.periods):
            facts = dataclasses.replace(facts, periods=self.past.periods())
        self._adopt(axis, facts, now_s)
        self.backlog.follow(self.twin)

    def _adopt(self, axis: Axis, stored: Facts, now_s: float) -> None:
        facts = with_older_store_taken_over(axis, stored)
        twin, closed = adopted(axis, facts, now_s)
        if facts.periods is not stored.periods:
            self.past.replace(facts.periods)
        self._remodelled += [e for e in facts.entries.values() if e is not stored.entries[e.id]]
        self.past.add(closed, standing(twin.entries.values()))
        self.twin, self.is_changed = twin, True

    def begin_if_new(self, now_s: float) -> None:
        """An axis is opened before the service knows the time, which may be weeks later."""
        if self._is_new:
            account = replace(self.twin.account, watched_since_s=now_s)
            self.twin, self._is_new = self.twin.with_account(account), False

    def take(self, logged: Logged) -> None:
        """Take a new or changed entry. The next update stores it."""
        if logged.periods is not None:
            self.past.replace(logged.periods)
        self.unstored_entries.append(logged.entry)
        self.twin, self.is_changed = logged.twin, True

    def amend(self, account: Account) -> None:
        """Take a change of the account that leaves the totals as they are."""
        self.twin, self.is_changed = dataclasses.replace(self.twin, account=account), True

    def changed_entries(self) -> tuple[list[Entry], list[Entry]]:
        """The entries that the commit is to store: those that are news, and all."""
        news, quiet, self.unstored_entries, self._remodelled = (
            self.unstored_entries,
            self._remodelled,
            [],
            [],
        )
        return news, quiet + news

    def redate(self, redating: Redating, moved: list[Entry]) -> None:
        """Move the account's dates, and take the log entries that have been moved."""
        twin, account = self.twin, redated_account(self.twin.account, redating)
        if (
            moved
            or account.watched_since_s != twin.account.watched_since_s
            or account.guide_change
            or account.estimates
        ):
            entries = {
                **twin.entries,
                **{each.id: each for each in moved if each.id in twin.entries},
            }
            self.twin = Twin.of(self.axis, account, twin.periods, entries)
        self.amend(account)

    def updates(
        self, now_s: float, *, listening: bool, sets_pace: bool, is_last: bool
    ) -> Iterator[Update | None]:
        """Count the backlog. None stands for an update that could not even give a status."""
        arrivals, has_news, fell_silent = self.backlog.take(now_s, is_last=is_last)
        fell_silent, self.is_changed = fell_silent or self.is_changed, False
        is_old = abs(now_s - self._stored_s) >= IDLE_STORED_EVERY_S
        self.is_worth_storing |= has_news or fell_silent or is_old
        if not listening:
            arrivals = dataclasses.replace(arrivals, contact=None)
        if not sets_pace:
            arrivals = dataclasses.replace(arrivals, waited_s=0.0)
        *earlier, last = in_pieces(arrivals, self.twin.account.state.tracking)
        for piece in earlier:
            yield self._update(piece, now_s, fell_silent=False)
        yield self._update(last, now_s, fell_silent=fell_silent)

    def _update(self, arrivals: Arrivals, now_s: float, *, fell_silent: bool) -> Update | None:
        """A fault costs only these readings."""
        update = self._try_update(arrivals, now_s, fell_silent)
        if update is None:
            lost = arrivals.undecodable + sum(map(len, arrivals.readings.values()))
            without = dataclasses.replace(
                arrivals, readings={}, undecodable=lost, may_overload=True
            )
            update = self._try_update(without, now_s, fell_silent)
        elif any(alert.rule == "overload" for alert in update.alert_changes):
            self.backlog.forget_usual_loads()
        self.is_worth_storing |= update is None or bool(update.alert_changes or update.periods)
        if self.is_worth_storing:
            self._stored_s = now_s
        return update

    def report_fault(self, last: Status, now_s: float) -> tuple[Status, list[Alert]]:
        """After an update that gave nothing: the last status with today's alerts, and changes."""
        account, status, changes = self.faults.reported(self.axis, self.twin.account, last, now_s)
        self.twin = dataclasses.replace(self.twin, account=account)
        return status, changes

    def _try_update(self, arrivals: Arrivals, now_s: float, fell_silent: bool) -> Update | None:
        if fault := self.faults.finding(now_s):
            arrivals = dataclasses.replace(arrivals, fault=fault)
        with self.faults.caught("lost readings", now_s):
            update = update_axis(self.twin, arrivals, self.tags, now_s, fell_silent=fell_silent)
            twin = update.twin
            if update.periods:
                self.past.add(update.periods, standing(twin.entries.values()))
            self.twin = twin
            self._follow_timeline()
            return update
        # What waits in the state may be the cause, and would then fail every update.
        keys = {key: key for key in self.axis.sensing.keys}
        with self.faults.caught("lost readings", now_s):
            account = with_signals_restarted(self.twin.account, keys, keeps_motion=False)
            self.twin = dataclasses.replace(self.twin, account=account, preview=None)
        return None

    def _follow_timeline(self) -> None:
        """When the signals' timeline is put right, the periods that it dated follow."""
        twin, last_s = self.twin, self.twin.account.state.quality.last_s
        if last_s is not None and any(is_misdated(period, last_s) for period in twin.periods):
            periods = [redated(period, last_s) for period in self.past.periods()]
            self.twin = Twin.of(self.axis, twin.account, periods, twin.entries)
            self.past.replace(periods)
            self.is_changed = True

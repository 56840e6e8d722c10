"""One round: a batch and some requests go in, and one transaction comes out.

The running service, a command on a stopped one, and the tests all change the store this way.
"""

import logging
import math
from collections.abc import Mapping

from twin.axis.live.account import Account
from twin.axis.live.redating import Redating, redated_entries
from twin.axis.live.requests import Answer, DropMessages, Reply, Request, axes_of
from twin.axis.live.update import Update
from twin.axis.signals.timeline.clock import SET_CLOCK_FROM_S
from twin.axis.spec import Axis
from twin.axis.status import series
from twin.axis.status.build import blank_status, described
from twin.axis.status.document import Alert, Status
from twin.service import commands
from twin.service.axes import FailedAxis, LiveAxes
from twin.service.clock import CLOCK_KEY, LISTENED_KEY, TOLERANCE_S, newest_stamps_s
from twin.service.departures import note_departures
from twin.service.live_axis import LiveAxis
from twin.sources.intake import Batch
from twin.store import axes, codec, journal, maintenance
from twin.store.commit import Commit, write

POINTS_AT_A_TIME = 1000
LEAST_STEP_S = 0.05
"""A smaller step of the clock makes no difference to any silence."""

log = logging.getLogger(__name__)


class Round:
    """Make it, have it `answer` requests, `update` axes, `close` it, and `write` it.

    Every axis with the need `CHANGE` must be updated. The others may keep their backlog.
    """

    def __init__(self, live_axes: LiveAxes, batch: Batch, clock_s: float | None) -> None:
        """`clock_s` is the host's clock. With None, the time stays where the last run left it."""
        self._live, self._numbers = live_axes, batch.numbers
        self._changes: dict[str, list[Alert]] = {}
        """The axes that have been updated, each with the changes of its alerts."""
        self.commit = Commit(live_axes.clock.now_s)
        if clock_s is not None:
            self._follow_clock(batch, clock_s)
        live_axes.receive(batch, self.commit.time_s)
        for axis, payload in batch.row.commands:
            answer = self.carry_out(axis, payload, by_mqtt=True)
            if not answer.repeated:
                self.commit.replies.append(Reply(axis, commands.id_in(payload), answer))
        if batch.row.commands:
            self._note_counted(journal.COMMANDS)

    def _follow_clock(self, batch: Batch, clock_s: float) -> None:
        live, warned = self._live, self._live.clock.warning
        step = live.clock.advance(clock_s, live.running_s(), newest_stamps_s(batch.row))
        self.commit.time_s = live.clock.now_s
        for live_axis in live.axes.values():
            if abs(left_out_s := step.step_s + batch.deaf_s) > LEAST_STEP_S:
                live_axis.backlog.leave_out(left_out_s)
            if live.clock.warning != warned or abs(step.step_s) > TOLERANCE_S:
                live_axis.backlog.refresh()
        if step.redating:
            self._redate(step.redating)
        for live_axis in live.axes.values():
            live_axis.begin_if_new(live.clock.now_s)
        live.clock.date(batch.row)

    def answer(self, asked: Mapping[int, Request]) -> None:
        """Carry out the requests, by ticket, that have no answer yet."""
        for ticket, request in asked.items():
            if isinstance(request, DropMessages):
                self.commit.dropped_queues += request.sinks
                self.commit.answers[ticket] = Answer(ok=True)
            elif ticket not in self.commit.answers:
                for name in axes_of(request):
                    self._catch_up(name)
                self.commit.answers[ticket] = self._live.handler.handle(request, self.commit.time_s)

    def carry_out(self, axis: str, payload: bytes, *, by_mqtt: bool = False) -> Answer:
        """Carry out a command."""
        self._catch_up(axis)
        handler, zone = self._live.handler, self._live.config.zone
        return commands.carry_out(handler, axis, payload, zone, self.commit.time_s, by_mqtt=by_mqtt)

    def _catch_up(self, name: str) -> None:
        """What the axis ran before a lubrication must not count as run since."""
        if (live_axis := self._live.axes.get(name)) and live_axis.backlog.size:
            self.update(name)

    def update(self, name: str, *, is_last: bool = False) -> None:
        """Count an axis's backlog. `is_last`: no more readings will come under its config."""
        live, now_s = self._live, self.commit.time_s
        live_axis, changes = live.axes[name], self._changes.setdefault(name, [])
        if live_axis.backlog.first_row is not None:
            self._note_counted(name)
        changes += live_axis.unannounced
        live_axis.unannounced = []
        sets_pace = live.config.service.update_s is None
        for update in live_axis.updates(
            now_s, listening=live.listening, sets_pace=sets_pace, is_last=is_last
        ):
            if update:
                self._add(live_axis, update)
                live.statuses[name], more = update.status, update.alert_changes
            else:
                last = self._last_status(live_axis.axis, live_axis.past.name)
                live.statuses[name], more = live_axis.report_fault(last, now_s)
            changes += more
        if len(self.commit.points) >= POINTS_AT_A_TIME:
            self._queue_points()

    def close(self) -> None:
        """Complete the commit. No axis may be updated after this."""
        live, commit = self._live, self.commit
        commit.former_axes, live.former_names = live.former_names, []
        for name, changes in self._changes.items():
            self._add_axis(live.axes[name], changes)
        for failed in live.failed.values():
            self._report(failed)
        if live.listening and live.has_new_config:
            self._announce(note_departures(live.store, commit, live.all_stored_names))
            live.has_new_config = False
        rows = (each.backlog.first_row for each in live.axes.values())
        commit.journal.needed_from = min(filter(None, rows), default=self._numbers.stop)
        if self._numbers and commit.journal.needed_from == self._numbers.stop:
            self._note_counted(journal.COMMANDS)  # so that rows with no readings go, too
        for sink in live.sinks:
            commit.messages += sink.messages_for(commit)
            if live.listening:
                commit.messages += sink.scheduled_messages(commit, live.statuses)

    def write(self) -> int:
        """Store it all in one transaction. Returns how many points the outbox had to drop."""
        self.commit.meta[CLOCK_KEY] = codec.encode(self._live.clock.state)
        if self._live.listening:
            self.commit.meta[LISTENED_KEY] = self.commit.time_s
        dropped = write(self._live.store, self.commit, self._live.config.service.outbox_bytes)
        for name in self.commit.renames:
            self._live.axes[name].past.name = name
        return dropped

    def finish(self, *, is_last: bool = False) -> Commit:
        """Update every axis that has any need, and write."""
        for claim in self._live.claims(is_last=is_last):
            self.update(claim.name, is_last=is_last)
        self.close()
        self.write()
        return self.commit

    def _note_counted(self, name: str) -> None:
        self.commit.journal.counted[name] = self._numbers.stop - 1

    def _redate(self, redating: Redating) -> None:
        for live_axis in self._live.axes.values():
            with live_axis.faults.caught("could not follow the clock", redating.now_s):
                known, name = dict(live_axis.twin.entries), live_axis.axis.name
                if redating.shift_s:
                    known = (
                        maintenance.entries(self._live.store, name, -1, live_axis.past.name) | known
                    )
                entries = redated_entries(known.values(), redating)
                live_axis.redate(redating, entries)
                self.commit.entries += entries
        if redating.shift_s:
            self.commit.redatings.append(redating)
            log.warning("The time was wrong: recent dates move by %+.0f s", redating.shift_s)

    def _add(self, live_axis: LiveAxis, update: Update) -> None:
        commit, now_s = self.commit, self.commit.time_s
        commit.points += update.points
        # The signals' timeline follows a clock that was set only with the next readings.
        earliest_s = SET_CLOCK_FROM_S if now_s > SET_CLOCK_FROM_S else -math.inf
        rows = (row for row in update.history if earliest_s < row.time_s <= now_s + TOLERANCE_S)
        live_axis.past.add_rows(rows)
        with live_axis.faults.caught("lost points or pump strokes", now_s):
            for stroke in update.pump_strokes:
                self._live.handler.log_pump_stroke(live_axis, stroke, now_s)
            commit.points += live_axis.current_values.points(
                update.status, update.shown, update.points, live_axis.tags, now_s
            )

    def _add_axis(self, live_axis: LiveAxis, changes: list[Alert]) -> None:
        commit, name = self.commit, live_axis.axis.name
        news, entries = live_axis.changed_entries()
        commit.entries += entries
        commit.points += [series.maintenance_point(each, live_axis.tags) for each in news]
        live_axis.past.add_to(commit, name)
        if live_axis.past.name != name:
            commit.renames[name] = live_axis.past.name
        if not (live_axis.is_worth_storing or changes or entries or name in commit.periods):
            commit.unchanged.add(name)
        live_axis.is_worth_storing = False
        self._add_status(name, live_axis.twin.account, self._live.statuses[name], changes)

    def _report(self, failed: FailedAxis) -> None:
        now_s, name = self.commit.time_s, failed.axis.name
        failed.faults.last_s = now_s  # it lasts until another config comes
        last = self._last_status(failed.axis, failed.stored_as)
        failed.account, status, changes = failed.faults.reported(
            failed.axis, failed.account, last, now_s
        )
        if changes or not failed.is_reported:
            failed.is_reported, self.commit.stored_as[name] = True, failed.stored_as
            self._add_status(name, failed.account, status, changes)

    def _last_status(self, axis: Axis, stored_as: str) -> Status:
        known = self._live.statuses.get(axis.name) or axes.status(self._live.store, stored_as)
        return known.model_copy(update=described(axis)) if known else blank_status(axis)

    def _add_status(
        self, name: str, account: Account, status: Status, changes: list[Alert]
    ) -> None:
        self._live.statuses[name] = status
        self.commit.axes[name] = account, status.model_dump_json().encode()
        self._announce(changes)
        if self._live.listening:
            self._live.status_log.tell(name, status, changes, self.commit.time_s)

    def _announce(self, changes: list[Alert]) -> None:
        commit, service = self.commit, self._live.config.service.name
        commit.alerts += changes
        # A millisecond apart, or one change would overwrite another in InfluxDB.
        commit.points += [
            point(alert, {"service": service, "axis": alert.axis}, commit.time_s + number / 1000)
            for number, alert in enumerate(changes)
            for point in (series.alert_point, series.alert_state_point)
        ]

    def _queue_points(self) -> None:
        """Turn the points so far into messages, which are far smaller."""
        part, self.commit.points = Commit(self.commit.time_s, points=self.commit.points), []
        for sink in self._live.sinks:
            self.commit.messages += sink.messages_for(part)

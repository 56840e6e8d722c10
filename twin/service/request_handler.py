"""Carries out requests, such as logging maintenance, on the live axes."""

import logging
from collections.abc import Collection, Mapping

from msgspec.structs import replace

from twin.axis.alerts.lifecycle import acknowledge_or_shelve
from twin.axis.ledger.entries import Work
from twin.axis.ledger.pump import PumpStroke
from twin.axis.live import logbook
from twin.axis.live.past_use import remark_on
from twin.axis.live.requests import AddRecording, AlertAction, Answer, Reload, Request, Undo
from twin.config.load import Config
from twin.errors import InputError, RunError
from twin.service.live_axis import LiveAxis
from twin.store import maintenance
from twin.store.store import Store

COMMANDS_REMEMBERED = 100
_FAULT = "a fault in the twin has stopped this request, and nothing has changed. See the log."

log = logging.getLogger(__name__)


class RequestHandler:
    """Carries out requests. Its changes are committed with the next update of the axes."""

    def __init__(
        self, axes: Mapping[str, LiveAxis], failed: Collection[str], store: Store, config: Config
    ) -> None:
        self._axes, self._failed, self._config_path = axes, failed, config.path
        self._zone = config.zone
        self._last_id = maintenance.last_id(store)

    def handle(self, request: Request, now_s: float) -> Answer:
        """Carry out a request and answer it. One that is refused, or fails, changes nothing."""
        try:
            match request:
                case Work():
                    return self._log_once(request, now_s)
                case Undo():
                    self._undo(request, now_s)
                case AlertAction():
                    self._apply_alert_action(request, now_s)
                case AddRecording():
                    ids = self._add(request, now_s)
                    return Answer(ok=True, entry_id=ids[0], entry_ids=ids)
                case Reload():  # a running service takes it before it comes here
                    raise InputError("No service is running. It reads the config when it starts.")
        except InputError as refusal:
            return Answer(ok=False, reason=str(refusal))
        except RunError:  # the store has failed, and with it every axis
            raise
        except Exception:
            log.exception("A request was not carried out: a fault in the twin")
            return Answer(ok=False, reason=_FAULT)
        return Answer(ok=True)

    def handle_once(self, request: Request, axis: str, command_id: str, now_s: float) -> Answer:
        """Carry out a request, unless its `command_id` was carried out before."""
        live_axis = self._axes.get(axis)
        if live_axis and command_id in (commands := live_axis.twin.account.commands):
            return Answer(ok=True, entry_id=commands[command_id], repeated=True)
        answer = self.handle(request, now_s)
        if live_axis and answer.ok:
            account = live_axis.twin.account
            done = [*account.commands.items(), (command_id, answer.entry_id)]
            live_axis.amend(replace(account, commands=dict(done[-COMMANDS_REMEMBERED:])))
        return answer

    def log_pump_stroke(self, live_axis: LiveAxis, stroke: PumpStroke, now_s: float) -> None:
        """Add a stroke of the lubrication pump to the maintenance log."""
        self._take(
            live_axis, logbook.log_pump_stroke(live_axis.twin, stroke, self._last_id + 1, now_s)
        )

    def _axis(self, name: str) -> LiveAxis:
        if name in self._failed:
            raise InputError(
                f"{name} could not take its config, by a fault in the twin. See the log."
            )
        if name not in self._axes:
            raise InputError(f'the service has no axis "{name}", but {", ".join(self._axes)}.')
        return self._axes[name]

    def _take(self, live_axis: LiveAxis, logged: logbook.Logged) -> None:
        live_axis.take(logged)
        self._last_id = max(self._last_id, logged.entry.id)

    def _log_once(self, work: Work, now_s: float) -> Answer:
        live_axis = self._axis(work.axis)
        twin = live_axis.twin
        if first := logbook.entry_repeated_by(work, twin.entries.values(), now_s):
            note = f"The same work was logged a moment ago, as entry {first.id}. It counts once."
            return Answer(ok=True, entry_id=first.id, notes=[note])
        if work.digest not in (None, twin.account.period.model.digest):
            raise InputError(
                f"the service runs with another config, {self._config_path}. Name that one with -c."
            )
        logged = logbook.log_work(twin, work, self._last_id + 1, live_axis.past, now_s)
        before, after = twin.totals.origins, logged.twin.totals.origins
        why = logbook.why_without_effect(twin.axis, logged.entry, before, after, self._zone)
        why = why or remark_on(logged.twin, logged.entry)
        self._take(live_axis, logged)
        return Answer(ok=True, entry_id=logged.entry.id, notes=[why] if why else [])

    def _undo(self, undo: Undo, now_s: float) -> None:
        for live_axis in [self._axis(undo.axis)] if undo.axis else self._axes.values():
            if entry := live_axis.twin.entries.get(undo.entry_id):
                self._take(live_axis, logbook.undo(live_axis.twin, entry, undo.by, now_s))
                return
        raise InputError(f"there is no entry {undo.entry_id} to undo. `twin log` lists them.")

    def _apply_alert_action(self, request: AlertAction, now_s: float) -> None:
        live_axis, how = self._axis(request.axis), (request.rule, request.by, request.shelve_h)
        account = live_axis.twin.account
        alerts, changes = acknowledge_or_shelve(account.alerts, request.axis, *how, now_s)
        live_axis.amend(replace(account, alerts=alerts))
        live_axis.unannounced += changes

    def _add(self, recording: AddRecording, now_s: float) -> list[int]:
        """All its axes take it, or none."""
        results = []
        for entry_id, (name, replayed) in enumerate(recording.axes.items(), self._last_id + 1):
            each = self._axis(name)
            logged = logbook.log_recording(
                each.twin, recording.name, replayed, entry_id, each.past, now_s
            )
            results.append((each, logged))
        for live_axis, logged in results:
            self._take(live_axis, logged)
        return [logged.entry.id for _, logged in results]

"""An axis that was new and greased when a recording began, followed to the recording's end."""

from collections.abc import Mapping

from msgspec.structs import replace

from twin.axis.alerts.bad_data import DataCheck, Progress
from twin.axis.alerts.lifecycle import Alerts, evaluate_rules
from twin.axis.alerts.overload import Overload
from twin.axis.alerts.situation import Situation
from twin.axis.counting import State, advance, flush, interim_states
from twin.axis.ledger.history import HistoryRow, Tally
from twin.axis.ledger.origins import Done, Origins
from twin.axis.ledger.pump import PumpState, find_pump_strokes
from twin.axis.ledger.totals import Totals
from twin.axis.signals.readings import Readings
from twin.axis.spec import Axis
from twin.axis.status.build import Occasion, status_of
from twin.axis.status.document import Status
from twin.axis.status.page import page_view
from twin.axis.status.page_document import AxisView
from twin.axis.status.series import history_row

MOST_TREND_ROWS = 1000
FINEST_TREND_S = 0.5


class Replay:
    """Counts one axis's wear from a recording, with the same fold as the live service."""

    def __init__(self, axis: Axis, with_trend: bool = False) -> None:
        self._axis, self._state, self._pump = axis, State.new(axis), PumpState()
        self._with_trend = with_trend
        self._overload = Overload()
        self._history: list[HistoryRow] = []
        self._row_every_s = FINEST_TREND_S

    def feed(self, readings: Mapping[str, Readings]) -> None:
        """Count the next batch of readings."""
        before = self._state
        self._state, counted = advance(self._axis, before, readings)
        self._overload = self._overload.after(self._axis, counted)
        if self._with_trend and (steps := counted.moving):
            span_s = (self._state.quality.last_s or 0.0) - (self._state.quality.first_s or 0.0)
            while span_s > MOST_TREND_ROWS * self._row_every_s:
                self._history, self._row_every_s = self._history[::2], 2 * self._row_every_s
            self._history += map(
                self._history_row, interim_states(self._axis, before, steps, self._row_every_s)
            )
        self._pump, _ = find_pump_strokes(self._axis, self._pump, readings, self._state, counted)

    def flushed(self) -> State:
        """The state with the held-back readings counted too. The replay is not changed."""
        return flush(self._axis, self._state)[0]

    def status(self, now_s: float) -> Status:
        """The status at the end of the recording. `now_s` only dates the document."""
        state, pending = flush(self._axis, self._state)
        status, end_s = self._status(state, now_s), state.quality.last_s or 0.0
        overload = self._overload.after(self._axis, pending)
        tally = Tally.of(state.wear, self._axis.blocks)
        data_check = DataCheck(Progress()).after(self._axis, state, tally, end_s)
        # A replay reports what stands at its end.
        at_end = replace(state, tracking=state.tracking.without_extremes("temperature"))
        situation = Situation.of(self._axis, at_end, status, overload, data_check, {}, None, end_s)
        return status.model_copy(update={"alerts": evaluate_rules(Alerts(), situation)[1]})

    def view(self, now_s: float) -> AxisView:
        """The data for the axis's page at the end of the recording."""
        state = self.flushed()
        return page_view(
            self._axis, self.status(now_s), state, [*self._history, self._history_row(state)]
        )

    def _status(self, state: State, made_s: float | None = None) -> Status:
        pump, first_s = self._pump, self._state.quality.first_s or state.quality.first_s
        origins = replace(
            Origins.watched_since(first_s), lubricated=Done(pump.last_s or first_s, pump.last_m)
        )
        totals = Totals.of_new_axis(self._axis, origins)
        return status_of(self._axis, state, totals, Occasion(state.quality.last_s or 0.0, made_s))

    def _history_row(self, state: State) -> HistoryRow:
        return history_row(state.quality.last_s or 0.0, Tally(), self._status(state))

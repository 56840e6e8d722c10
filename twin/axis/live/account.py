"""The account of an axis: all that is kept of it, beside its closed periods, log and history."""

import math
from collections.abc import Sequence
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.alerts.bad_data import DataCheck
from twin.axis.alerts.lifecycle import Alerts
from twin.axis.alerts.overload import Overload
from twin.axis.counting import Counted, State, flush
from twin.axis.ledger.estimates import Estimate
from twin.axis.ledger.fingerprint import LoadModel, model_of
from twin.axis.ledger.history import (
    NO_DISTANCE_M,
    Extremes,
    History,
    HistoryRow,
    OpenSpans,
    Tally,
    interim_tallies,
    taken_by_row,
    with_steps,
)
from twin.axis.ledger.origins import GuideChange
from twin.axis.ledger.period import OpenPeriod, Period
from twin.axis.ledger.pump import PumpState
from twin.axis.ledger.recordings import AppliedRecording
from twin.axis.spec import Axis, TravelSource
from twin.axis.status.forecast import PassedLimit
from twin.axis.status.series import Second
from twin.axis.wear.sums import Wear
from twin.axis.wear.usage import Usage


class ConfigSummary(Struct, frozen=True):
    """What the account depends on in the config, beside the load model."""

    guide: str
    travel_from: TravelSource
    calibrations: dict[str, tuple[float, float]]
    thrust: tuple[float, ...]
    """All that the sums of the friction fit depend on."""

    @classmethod
    def of(cls, axis: Axis) -> Self:
        """Summarise the axis's config, so that a later change can be detected."""
        guide, sensing = axis.guide, axis.sensing
        ratings = f"C {guide.c_n / 1000:g} kN, C0 {guide.c0_n / 1000:g} kN"
        named = f"{guide.model} ({ratings})" if guide.model else ratings
        drive, thrust = axis.drive, sensing.calibrations.get("thrust", ())
        gearing = (drive.motor_rad_per_m, drive.efficiency) if drive.reports_torque else ()
        travel_gain, _ = sensing.calibrations.get(sensing.travel_from, (0.0, 0.0))
        loads = [*(mass.mass_kg for mass in axis.masses), *(f.force_n for f in axis.forces)]
        conversion = (*thrust, *gearing, drive.rotor_kg, travel_gain, loads.count(None))
        return cls(named, sensing.travel_from, dict(sensing.calibrations), conversion)


class Account(Struct, frozen=True):
    """It holds no total: `state` has only what was counted in the open period."""

    config: ConfigSummary
    watched_since_s: float
    state: State
    period: OpenPeriod
    guide_change: GuideChange | None = None
    recordings: list[AppliedRecording] = []
    commands: dict[str, int | None] = {}
    """The ids of the latest commands that were carried out, and the entries that they made."""
    alerts: Alerts = field(default_factory=Alerts)
    overload: Overload = field(default_factory=Overload)
    passed_limits: dict[str, PassedLimit] = {}
    open_spans: OpenSpans = {}
    early_rows: list[HistoryRow] = []
    """Rows that were made without a status. An update writes them with the figures of its own."""
    data_check: DataCheck = field(default_factory=DataCheck)
    pump: PumpState = field(default_factory=PumpState)
    snapshot_s: float = -math.inf
    """When the load steps and the stroke map were last written as series."""
    second: Second | None = None
    """The second of motion that is not complete yet."""
    shown_wear: Wear | None = None
    """The open period's wear with the readings that still wait, if users have seen it so."""
    estimates: list[Estimate] = []

    @classmethod
    def new(cls, axis: Axis, now_s: float) -> Self:
        """The account of an axis that the twin begins to monitor now."""
        period = OpenPeriod(model_of(axis), Tally())
        return cls(ConfigSummary.of(axis), now_s, State.new(axis), period)

    def tally(self, state: State | None = None) -> Tally:
        """The tally of live data: at present, or with another state of the open period."""
        wear = (state or self.state).wear
        return self.period.start.plus(Tally.of(wear, self.period.model.blocks))

    def history(self, stored: Sequence[HistoryRow]) -> History:
        """The stored rows, and one for the present."""
        counts = self.state.quality
        last_s = counts.last_s or 0.0
        last = _row(last_s, self.tally(), sum(self.open_spans.values(), Extremes()))
        return History([*stored, *self.early_rows], counts.first_s, last)

    def with_waiting_counted(self, axis: Axis, earlier: Usage | None) -> Self:
        """Count the held-back readings for good, before a change that must follow them."""
        state, counted = flush(axis, self.state, earlier=earlier)
        return replace(
            self.with_early_rows(axis, counted),
            state=state,
            period=self.period.begun(counted, state.quality.last_s or 0.0),
            overload=self.overload.after(axis, counted),
            shown_wear=None,
        )

    def with_early_rows(self, axis: Axis, counted: Counted) -> Self:
        """Add the history of steps that follow the account's state. That takes no status."""
        open_spans, rows = with_steps(self.open_spans, counted.parts), list(self.early_rows)
        if steps := counted.moving:
            for time_s, tally in interim_tallies(
                axis, self.tally(), self.state.quality.last_s, steps
            ):
                extremes, open_spans = taken_by_row(open_spans, time_s)
                rows.append(_row(time_s, tally, extremes))
        return replace(self, open_spans=open_spans, early_rows=rows)

    def with_wear(self, shown: Wear | None) -> Self:
        """Make the wear that was shown final, where the waiting readings cannot be counted."""
        usage = replace(self.state.usage, wear=shown or self.state.wear)
        return replace(self, state=replace(self.state, usage=usage), shown_wear=None)

    def with_new_period(self, model: LoadModel) -> tuple[Self, list[Period]]:
        """The account with a new open period, and the one that was closed, unless it was empty."""
        state, period, wear = self.state, self.period, self.state.wear
        account = replace(
            self,
            state=replace(state, usage=Usage.none(len(model.blocks))),
            period=OpenPeriod(model, self.tally()),
            shown_wear=None,
        )
        if not (abs(wear.distance_m) > NO_DISTANCE_M / 1000 or wear.peak_n.any() or state.days):
            return account, []
        end_s = state.quality.last_s or 0.0
        start_s = end_s if period.start_s is None else period.start_s
        return account, [
            Period(min(start_s, end_s), end_s, period.start, state.usage, period.model)
        ]


def _row(time_s: float, tally: Tally, extremes: Extremes) -> HistoryRow:
    return HistoryRow(time_s, tally, peak_n=extremes.peak_n, signals=extremes.signals)

"""What an alert rule is given, and what it may answer."""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Self

from twin.axis.alerts.bad_data import DataCheck, DataFault
from twin.axis.alerts.contact import Contact
from twin.axis.alerts.overload import Overload
from twin.axis.counting import State
from twin.axis.ledger.pump import PumpSilence
from twin.axis.spec import Axis
from twin.axis.status.document import Alert, Severity, Status
from twin.axis.wear.days import Day, last_active_days


@dataclass(frozen=True)
class Situation:
    """All that a rule may look at."""

    axis: Axis
    status: Status
    recent: Day | None
    """The sums of the last two days with travel."""
    temperature_c: float | None
    temperature_extremes_c: tuple[float, ...]
    """The lowest and the highest reading since the rules were last checked."""
    friction_has_baseline: bool
    friction_rise_has_lasted: bool
    friction_fall_has_lasted: bool
    data_fault: DataFault | None
    overload: Overload
    standing: Mapping[str, Alert]
    contact: Contact | None
    """None where nobody is listening, as in a replay."""
    now_s: float
    fault: "Finding | None" = None
    """The service has found that the axis's updates keep failing."""
    is_corrected: bool = False
    """A correction or an undo has just been logged. A figure that falls by that is no noise."""
    pump: PumpSilence | None = None
    """Only for a central pump that has a signal."""

    @classmethod
    def of(
        cls,
        axis: Axis,
        state: State,
        status: Status,
        overload: Overload,
        data_check: DataCheck,
        standing: Mapping[str, Alert],
        contact: Contact | None,
        now_s: float,
    ) -> Self:
        """Take from the state the few facts that the status does not show."""
        temperature_c, friction = state.tracking.latest_value("temperature"), state.friction
        return cls(
            axis,
            status,
            recent=last_active_days(state.days),
            temperature_c=axis.temperature_c if temperature_c is None else temperature_c,
            temperature_extremes_c=state.tracking.extremes("temperature"),
            friction_has_baseline=friction is not None and friction.baseline.is_learned,
            friction_rise_has_lasted=friction is not None and friction.rise_has_lasted,
            friction_fall_has_lasted=friction is not None and friction.fall_has_lasted,
            data_fault=data_check.worst_fault(),
            overload=overload,
            standing=standing,
            contact=contact,
            now_s=now_s,
        )


@dataclass(frozen=True)
class Finding:
    severity: Severity
    value: float | None
    limit: float | None
    title: str
    message: str
    action: str
    """What the fitter should do."""
    advice: str = ""
    """What the controls engineer should do. Only this may name keys of the config, or commands."""
    is_news: bool = False
    """Raise the alert again, even if it is acknowledged or shelved."""


class Open(Enum):
    UNDECIDED = "Between raising and clearing: an alert stays as it is. This is the hysteresis."


UNDECIDED = Open.UNDECIDED
Verdict = Finding | Open | None

"""How every axis is doing, in a few fields. The page asks for this, not for each whole status."""

from datetime import datetime

from twin.axis.spec import Axis, CountedBy
from twin.axis.status.document import AlertState, Document, Severity, Status


class AlertBrief(Document):
    """An alert without its text."""

    rule: str
    state: AlertState
    severity: Severity


class QualityBrief(Document):
    """Whether the axis was heard, and what is wrong with its data."""

    samples: int
    warnings: list[str]
    travel_from: CountedBy | None


class AxisBrief(Document):
    """Part of a status, under the same names."""

    updated_at: datetime | None
    simulated: bool
    machine: str | None
    area: str | None
    is_silent: bool
    quality: QualityBrief
    alerts: list[AlertBrief]
    oiled: bool
    """The axis runs on oil, so greasing its machine does not serve it."""


class Overview(Document):
    """Every axis in brief."""

    axes: dict[str, AxisBrief]


def brief_of(axis: Axis, status: Status, now_s: float) -> AxisBrief:
    """Take from a status what a list of axes shows."""
    return AxisBrief(
        updated_at=status.updated_at,
        simulated=status.simulated,
        machine=status.machine,
        area=status.area,
        is_silent=status.is_silent_at(now_s),
        quality=QualityBrief(
            samples=status.quality.samples,
            warnings=status.quality.warnings,
            travel_from=status.quality.travel_from,
        ),
        alerts=[AlertBrief(rule=a.rule, state=a.state, severity=a.severity) for a in status.alerts],
        oiled=axis.lubrication.kind == "oil",
    )

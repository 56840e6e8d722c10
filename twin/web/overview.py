"""How every axis is doing, in a few fields. The page asks for this, not for each whole status."""

from datetime import datetime

from twin.axis.spec import CountedBy
from twin.axis.status.document import AlertState, Document, Range, RatedLife, Severity, Status
from twin.axis.status.life_words import LifeWords, life_words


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
    central: bool
    """Greasing its machine does not serve an axis with oil or a central pump."""
    label: str | None
    machine_label: str | None


class LifeBrief(Document):
    """Part of a guide's or a screw's life, under the same names."""

    used: float | None
    used_range: Range | None
    words: LifeWords


class AxisWear(Document):
    """A row of the table of all axes."""

    part: str | None
    blocks: int
    life_warning: float
    life: LifeBrief
    screw: LifeBrief | None


class Wear(Document):
    """How worn every axis is."""

    axes: dict[str, AxisWear]


class Overview(Document):
    """Every axis in brief."""

    axes: dict[str, AxisBrief]


def brief_of(status: Status, now_s: float) -> AxisBrief:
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
        oiled=status.upkeep.lubricant_kind == "oil",
        central=status.refill is not None,
        label=status.label,
        machine_label=status.machine_label,
    )


def wear_of(status: Status) -> AxisWear:
    """Take from a status what the table of all axes shows."""
    return AxisWear(
        part=status.upkeep.part,
        blocks=len(status.blocks),
        life_warning=status.upkeep.life_warning,
        life=_life(status, status.life),
        screw=status.screw and _life(status, status.screw),
    )


def _life(status: Status, life: RatedLife) -> LifeBrief:
    return LifeBrief(used=life.used, used_range=life.used_range, words=life_words(status, life))

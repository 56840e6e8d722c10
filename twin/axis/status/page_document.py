"""All that the page shows of one axis."""

from datetime import datetime

from twin.axis.status.document import Alert, Document, Status
from twin.axis.status.life_words import LifeWords


class BlockPlace(Document):
    """Where a block is drawn in the plan of the guide."""

    name: str
    x_mm: float
    """Along the travel."""
    y_mm: float
    """Across; rail A has the highest. Where the config gives no spacing, these are schematic."""


class GuideView(Document):
    """The guide's ratings, layout and warning limits."""

    model: str | None
    c_kn: float
    c0_kn: float
    lubricant: str
    blocks: list[BlockPlace]
    life_warning: float
    lubrication_warning: float
    min_static_safety: float
    required_life_km: float | None = None


class TrendPoint(Document):
    """An axis's totals at one time, for the trend charts."""

    time_s: float
    """Epoch time; in a recording with no dates, seconds from its start."""
    distance_km: float
    life_used: float | None
    lubrication_used: float
    screw_used: float | None
    friction_n: float | None


class StrokeBin(Document):
    """One section of the stroke, with its passes and its share of the damage."""

    from_mm: float
    to_mm: float
    passes: float
    damage_share: float | None
    """Its share of all damage. None where no load is known."""
    coulomb_n: float | None
    """The friction there, of late and less its viscous part."""


class LogEntry(Document):
    """One entry of the maintenance log, as users see it."""

    id: int
    axis: str
    kind: str
    at: datetime | None
    recorded_at: datetime | None
    by: str
    note: str
    block: str | None
    odometer_km: float
    distance_km: float | None
    life_used: float | None
    lubricated_at: datetime | None
    since_km: float | None
    """These four are what a baseline gave."""
    undone_at: datetime | None
    from_at: datetime | None = None
    to_at: datetime | None = None
    """The span that a discard took back or a recording covers; the start of a recompute."""
    undone_by: str = ""
    installed: datetime | None = None
    """A baseline's: since when the guide has run."""
    meter_reading: float | None = None
    meter_unit: str | None = None


class FrictionChange(Document):
    """The change in friction across one maintenance entry, compared at like speeds."""

    entry_id: int
    before_n: float
    after_n: float


class AlertEvent(Document):
    """One change of an alert, with its time."""

    at: datetime | None
    alert: Alert


class AxisView(Document):
    """All that the page shows of one axis."""

    name: str
    status: Status
    timezone: str
    life_words: LifeWords
    screw_words: LifeWords | None
    guide: GuideView
    trend: list[TrendPoint]
    """Oldest first; at most about a thousand."""
    stroke_map: list[StrokeBin]
    friction_changes: list[FrictionChange]
    log: list[LogEntry]
    """Newest first."""
    alert_events: list[AlertEvent]
    """Newest first."""

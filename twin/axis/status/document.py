"""The status document: the names here are promised to users. Unknown or endless is None."""

import math
from datetime import datetime
from typing import Literal

from pydantic import BaseModel, ConfigDict, Field, computed_field

from twin.axis.loads.inertia import Evidence
from twin.axis.spec import CountedBy

AlertState = Literal["raised", "acknowledged", "shelved", "cleared"]
Severity = Literal["warning", "critical"]
_ROTOR = "drive.rotor_inertia_kg_m2"
_ASSUMED = {
    _ROTOR: "how much of the torque the rotor takes",
    "drive.efficiency": "the assumed efficiency of the drive",
    "load_factor": "the assumed load factor",
    "guide.model": "a part of the ordering code that was not understood",
    "guide.preload": "the unknown preload",
    "guide.rating_basis_km": "the assumed distance that C is rated for",
    "duty": "the planned duty",
    "past": "wear that is only estimated",
}
WIDEST_FIGURE = 3.0
"""If a range is wider than this factor, one figure for a life would only look exact."""
WIDEST_AT_END = 1.6
"""That factor for a figure that is itself the most that the life can be."""
SILENT_AFTER_S = 3 * 86400.0
"""Longer than a weekend, over which a parked axis may send nothing."""


class Document(BaseModel):
    model_config = ConfigDict(frozen=True, use_attribute_docstrings=True, defer_build=True)


Range = tuple[float | None, float | None]
"""From the least to the most. An open end is None."""


class Doubt(Document):
    """One reason why the life used is not known exactly."""

    cause: str
    """The word signals, duty or past, or a key of the config."""
    used: Range
    """The life used if this cause alone were at either end."""
    advice: str | None
    """The cheapest way to narrow it."""


class RatedLife(Document):
    """The rated life of a guide or a screw, and how well it is known."""

    used: float | None = None
    """The share of rated life that is used: 0 to 1, and on."""
    used_range: Range | None = None
    rated_km: float | None = None
    """The whole rated life at the duty seen so far."""
    rated_km_range: Range | None = None
    remaining_km: float | None = None
    l10_reached_at: datetime | None = None
    """The date at the recent work. It is no failure date: 90 % of like parts get further."""
    replaced_at: datetime | None = None
    """The latest replacement in the log."""
    doubts: list[Doubt] = []
    """What makes the ranges, largest first."""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def remaining_km_range(self) -> Range | None:
        """What is left at either end of the ranges."""
        if self.used_range is None or self.rated_km_range is None:
            return None
        least_km, most_km = (
            None if used is None or rated_km is None else max(1 - used, 0.0) * rated_km
            for used, rated_km in zip(self.used_range[::-1], self.rated_km_range, strict=True)
        )
        return least_km, most_km

    @computed_field  # type: ignore[prop-decorator]
    @property
    def is_rough(self) -> bool:
        """The signals, the rotor or an unread code leave the range open or wide. Show the range.

        Guesses in the config do not make it so: there the best value is still the one to go by.
        """
        least_km, most_km = self.rated_km_range or (None, None)
        if most_km is None:
            return False
        ranges = [d.used for d in self.doubts if d.cause in ("signals", _ROTOR, "guide.model")]
        ends = [(least, most) for least, most in ranges if least and most]
        if ends and len(ends) == len(ranges) and self.used and self.rated_km:
            least, most = (math.prod(e / self.used for e in end) for end in zip(*ends, strict=True))
            least_km, most_km = self.rated_km / most, self.rated_km / least
        is_at_end = most_km <= 1.05 * (self.rated_km or 0.0)
        return most_km > (WIDEST_AT_END if is_at_end else WIDEST_FIGURE) * (least_km or 0.0)

    @computed_field  # type: ignore[prop-decorator]
    @property
    def main_doubt(self) -> str | None:
        """The largest doubt and its advice, in words. None if there is nothing to advise."""
        if not (self.doubts and (doubt := self.doubts[0]).advice):
            return None
        kind, _, rest = doubt.cause.partition(".")
        match [kind, *rest.rsplit(".", 1)] if rest else [kind]:
            case ["signals"]:
                cause = "what the signals do not show"
            case [_, name, carrier] if name.endswith(".moves_with"):
                cause = f"where {carrier} carries {name.removesuffix('.moves_with')}"
            case ["masses", name, "at_mm"]:
                cause = f"where the centre of {name} is"
            case ["masses", name, _]:
                cause = f"the mass of {name}"
            case ["forces", name, key]:
                cause = f"where {name} acts" if key == "at_mm" else f"the size of {name}"
            case _:
                cause = _ASSUMED.get(doubt.cause, doubt.cause)
        return f"Most of this range comes from {cause}. {doubt.advice}"


class Life(RatedLife):
    """The rated life of the guide, which is that of its most worn block."""

    limiting_block: str | None = None
    used_given: float | None = None
    """The part of `used` that a baseline stated."""
    used_estimated: float | None = None
    """The part of `used` that was not counted, but taken at the duty seen since: the distance of a
    baseline, and corrected wear that has no duty of its own. Also the wear by the planned duty."""
    remaining_h: float | None = None
    l10_earliest_at: datetime | None = None
    l10_latest_at: datetime | None = None
    """The dates at the busiest and the quietest recent work."""


class BlockStatus(Document):
    mean_load_n: float | None = None
    peak_load_n: float | None = None
    static_safety: float | None = None
    rated_km: float | None = None
    used: float | None = None


class LoadStep(Document):
    load_n: float
    distance_km: float


class Interval(Document):
    """Work that is due after some distance or some time, whichever comes first."""

    interval_km: float | None
    interval_days: float | None = None
    since_km: float
    remaining_km: float | None
    due_at: datetime | None
    due_earliest_at: datetime | None
    due_latest_at: datetime | None
    """The dates at the busiest and the quietest recent work."""
    lubricated_at: datetime | None
    """Until the work is logged, when the twin began to count the axis."""
    used: float
    """The share of the interval that has passed, by distance or calendar, whichever is more."""
    first_limit: Literal["distance", "calendar"] | None = None
    """The limit that comes first, or came first."""
    due_words: str | None = None
    """Such as "Due in 4 days" or "Overdue by 3 days". With no date, such as "Due in 40 km"."""


class Lubrication(Interval):
    """The interval of the blocks. With a central pump, `used` and the dates are the refill's."""

    interval_km: float
    remaining_km: float
    interval_h: float | None
    remaining_h: float | None
    amount_cm3: float | None
    """The grease that fills one block."""
    oil_cm3_h: float | None
    """The oil feed for each block and running hour."""
    oil_left_cm3: float | None
    """What is left in the reservoir, by calculation."""
    lubricant: str | None = None
    """The name of the grease or oil, if the config gives one."""


class DutyFigures(Document):
    km_per_day: float | None = None
    """The planned one is for `duty.hours_per_week`, spread evenly."""
    mean_speed_m_min: float | None = None
    stroke_mm: float | None = None
    rated_km: float | None = None
    """The rated life at this duty."""


class Duty(Document):
    actual: DutyFigures
    """The work of the last two weeks. An estimated axis has only the `km_per_day` of its meter."""
    planned: DutyFigures | None
    assumed_km_per_day: float | None = None
    """What the plan goes by until a day is measured: the planned duty, or the hours seen so far."""


class Screw(RatedLife):
    mean_load_n: float | None = None
    """The cubic mean on the side of the nut that carries more."""


class Friction(Document):
    """Fitted to the last two running minutes."""

    mass_kg: float | None
    """None with the warning `mass_unknown`."""
    coulomb_n: float | None
    viscous_n_s_m: float | None
    """Both are None with the warning `friction_unsplit`."""
    offset_n: float
    force_n: float
    """Coulomb and viscous together, at the speeds that were run."""
    baseline_n: float | None
    """What that force was after the last lubrication, at like speeds. Where the moves tell
    Coulomb from viscous friction, it is also at a like temperature."""
    rise: float | None
    """0.3 is 30 % above the baseline."""
    lubrication_change: float | None
    """Across the last lubrication: -0.2 is a fall by 20 %."""


class Quality(Document):
    samples: int
    rejected: int
    gaps: int
    coverage: float | None
    travel_from: CountedBy | None = None
    """The signal that gives the distance; "duty" if it is estimated; "none" for only a calendar."""
    inertia_from: Evidence = "none"
    """What the inertia came from, for most of the recent distance."""
    warnings: list[str]
    explanations: dict[str, str]
    """For each warning, what was seen and what to change."""


class Alert(Document):
    axis: str
    rule: str
    state: AlertState
    severity: Severity
    status: str
    """The NAMUR NE 107 word."""
    value: float | None
    limit: float | None
    message: str
    action: str
    since: datetime | None = None
    """When it was first raised."""
    by: str = ""
    """Who acknowledged or shelved it."""
    shelved_until: datetime | None = None
    reminders: int = 0
    machine: str | None = None
    area: str | None = None
    title: str = ""
    """The alert in a few words, such as "Grease saw-x: overdue by 9 km"."""
    advice: str = ""
    """The end of `action`, which is for the controls engineer and not for the fitter."""
    renamed_from: str | None = None
    """The axis's former name, only in the event that announces the new one."""


class Upkeep(Document):
    """What the plan needs of the config. The defaults are for a status of an older release."""

    part: str | None = None
    preload: str | None = None
    """The blocks' class, if the config or the ordering code gives it."""
    screw: str | None = None
    """Such as "lead 10 mm, Ca 14.5 kN"."""
    travel_tolerance: float = 0.0
    """How far the daily travel of an estimated axis may be off, as a share."""
    lubricant_kind: Literal["grease", "oil"] = "grease"
    reservoir_cm3: float | None = None
    life_warning: float = 0.8
    lubrication_warning: float = 0.9


class Status(Document):
    updated_at: datetime | None
    last_sample_at: datetime | None
    last_heard_at: datetime | None = None
    """The last heartbeat or travel reading since the service started."""
    simulated: bool
    machine: str | None = None
    area: str | None = None
    label: str | None = None
    machine_label: str | None = None
    distance_km: float
    """The distance of the guide that is fitted now, with its baseline."""
    odometer_km: float
    """All that the twin has counted, over all guides. Only a correction makes it fall."""
    running_h: float | None
    mean_speed_m_min: float | None
    life: Life
    blocks: dict[str, BlockStatus]
    load_steps: list[LoadStep]
    lubrication: Lubrication
    refill: Interval | None = None
    """The reservoir of a central pump."""
    screw_lubrication: Interval | None = None
    duty: Duty
    screw: Screw | None
    """None with no `drive.screw_ca_kn`."""
    friction: Friction | None
    """None with no thrust signal, or with the warning `friction_unknown`."""
    quality: Quality
    upkeep: Upkeep = Field(default_factory=Upkeep)
    alerts: list[Alert] = []

    @computed_field  # type: ignore[prop-decorator]
    @property
    def is_silent(self) -> bool:
        """The axis is not heard, so its state is unknown. Do not show it as good."""
        return self.updated_at is not None and self.is_silent_at(self.updated_at.timestamp())

    def is_silent_at(self, now_s: float) -> bool:
        """Whether the axis was never heard, not heard for days, or is not being counted."""
        if any(alert.rule == "twin_fault" for alert in self.alerts):
            return True
        if self.quality.travel_from in ("duty", "none"):
            return False  # nothing is expected
        if not self.quality.samples or any(alert.rule == "no_data" for alert in self.alerts):
            return True
        if self.lubrication.lubricated_at is None:
            return False  # a replay, where nobody listens
        last_at = max(filter(None, [self.last_sample_at, self.last_heard_at]), default=None)
        return last_at is not None and now_s - last_at.timestamp() > SILENT_AFTER_S

    @property
    def is_estimated(self) -> bool:
        """Its travel comes from its planned duty or its meter."""
        return self.quality.travel_from == "duty"

    @property
    def has_daily_travel(self) -> bool:
        """Whether its dates have been forecast from a rate."""
        return self.is_estimated or bool(self.duty.actual.km_per_day)

    @property
    def km_per_day(self) -> float | None:
        """The daily travel that the plan goes by."""
        duty = self.duty
        if self.is_estimated and duty.actual.km_per_day is None:
            return duty.planned.km_per_day if duty.planned else None
        return duty.actual.km_per_day or duty.assumed_km_per_day

    @property
    def static_safety(self) -> float | None:
        known = (b.static_safety for b in self.blocks.values() if b.static_safety is not None)
        return min(known, default=None)


class Report(Document):
    axes: dict[str, Status]

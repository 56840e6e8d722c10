"""The facts as the store has them: format 3. This file is their schema.

Each class here is the stored form of one live class, and `_STORED_FORMS` pairs them. Values are
copied between the two by the names of their attributes. What is on the disk depends on this file
alone. So to rename a field of a live class, rename it here too, and keep its stored name with
`field(name="...")`. A new field needs a default. Any other change needs a new format.

A class with `array_like` is stored by position. A default is there for rows of an older format.
"""

from typing import Any, TypeVar

import msgspec
from msgspec import Struct, field

from twin.axis import counting
from twin.axis.alerts import lifecycle, overload
from twin.axis.friction import baseline, fit, trend
from twin.axis.ledger import entries, estimates, fingerprint, history, origins, period, recordings
from twin.axis.live import account
from twin.axis.status import forecast
from twin.axis.status.document import Alert
from twin.axis.wear import counts, days, duty, histogram, screw, stroke_map, sums, usage
from twin.mechanics.arrays import Floats
from twin.store import codec

Span = tuple[float, float]
Live = TypeVar("Live")

# What is counted


class Histogram(Struct):
    first_bin: int
    sums: Floats


class StrokeMap(Struct):
    width_m: float
    bins: Histogram


class ScrewWear(Struct, array_like=True):
    loaded_m: float
    forward_damage: float
    backward_damage: float
    forward_cubes_n3m: float
    backward_cubes_n3m: float


class Wear(Struct):
    distance_m: float
    timed_m: float
    running_s: float
    loaded_m: float
    damage: Floats
    peak_n: Floats
    hot_peak_n: Floats
    load_distance_m: Histogram
    load_cubes_n3m: Histogram
    stroke: StrokeMap
    screw: ScrewWear


class Day(Struct, array_like=True):
    damage: Floats
    distance_m: float
    timed_m: float
    running_s: float
    undersampled_m: float
    compared_m: float
    other_m: float
    jumps: int
    lowest_m: float
    highest_m: float
    loaded_m: float
    fast_m: float
    fast_s: float
    by_evidence_m: Floats
    hidden_m: float


class Duty(Struct):
    names: tuple[str, ...]
    causes: Floats
    distance_m: Floats
    widenings: int
    unbounded_m: float
    sampled_m: float
    samples: int


class Usage(Struct):
    wear: Wear
    days: dict[int, Day]
    duty: Duty


class Counts(Struct):
    samples: int
    jumps: int
    discarded: int
    gaps: int
    lost_s: float
    first_s: float | None
    last_s: float | None
    holes: list[Span]
    moves: int = 0


class Tally(Struct, array_like=True):
    distance_m: float
    loaded_m: float
    running_s: float
    damage: dict[str, float]
    screw: ScrewWear


class HistoryRow(Struct, array_like=True):
    """A row of the table `history`."""

    time_s: float
    tally: Tally
    distance_km: float
    life_used: float | None
    lubrication_used: float
    screw_used: float | None
    friction_n: float | None
    peak_n: float | None = None
    signals: dict[str, Span] | None = None


class Extremes(Struct):
    peak_n: float
    signals: dict[str, Span]


# The ledger


class Input(Struct):
    key: str
    gain: float
    offset: float
    source: str = ""
    place: str = ""
    first_known_as: str = ""


class Bias(Struct):
    damage: Floats
    peak: float


class LoadModel(Struct):
    digest: str
    blocks: tuple[str, ...]
    inputs: tuple[Input, ...]
    settings: str | None
    bias: Bias | None


class Recomputed(Struct):
    wear: Wear
    is_estimate: bool


class Period(Struct):
    """A row of the table `periods`."""

    start_s: float
    end_s: float
    start: Tally
    counted: Usage
    model: LoadModel
    recording: int | None
    marks: tuple[int, ...]
    recomputed: dict[int, Recomputed]
    is_duty_guessed: bool = False


class OpenPeriod(Struct):
    model: LoadModel
    start: Tally
    start_s: float | None
    opened_s: float | None


class Estimate(Struct):
    start_s: float
    end_s: float
    cycle: Usage
    model: LoadModel
    cycles_per_hour: float
    hours_per_week: float
    tolerance: float
    follows_live_data: bool
    is_present: bool


class Work(Struct):
    axis: str
    kind: str
    at_s: float | None
    by: str
    note: str
    block: str | None
    distance_km: float | None
    life_used: float | None
    lubricated_at_s: float | None
    since_km: float | None
    from_s: float | None = None
    to_s: float | None = None
    installed_s: float | None = None
    km_per_day: float | None = None
    meter: tuple[str, float] | None = None


class Entry(Struct):
    """A row of the table `maintenance`."""

    id: int
    work: Work
    at_s: float
    recorded_s: float
    tally: Tally = field(name="odometer")
    undone_s: float | None
    strokes: int = 1
    is_reported: bool = False
    undone_by: str = ""
    model: LoadModel | None = None
    estimated_m: float = 0.0


class Recording(Struct):
    entry_id: int
    name: str
    spans: list[Span]
    fingerprints: list[str]
    samples: int
    rejected: int
    gaps: int


class SignalMark(Struct):
    """How far one signal has been counted, so that a reading that is sent again is known."""

    count: int
    landmarks: Floats
    offset_s: float
    rejected: int


# The friction baseline


class FitSums(Struct):
    products: Floats
    steady_products: Floats
    by_speed: Floats
    payload_kg_s: float
    slow_s: float = 0.0
    slow_readings: int = 0


class Baseline(Struct):
    by_speed: Floats
    overall: Floats


class Streak(Struct):
    warm_s: float = 0.0
    days: int = 0
    last_day: int = -1


class FormerBaseline(Struct):
    entry_id: int
    baseline: Baseline
    streak: Streak
    window: FitSums | None
    fall_streak: Streak = field(default_factory=Streak)


class LubricationEffect(Struct):
    entry_id: int
    before_n: float
    after_n: float


class Friction(Struct):
    baseline: Baseline
    streak: Streak
    former: FormerBaseline | None
    greasings: list[LubricationEffect]
    fall_streak: Streak = field(default_factory=Streak)


# The account


class Alerts(Struct):
    standing: dict[str, Alert]
    """An alert is stored as the JSON that users get, whose fields are promised."""
    shelved_until_s: dict[str, float]


class Overload(Struct):
    safety: float | None
    block: str
    ongoing: bool
    latest_s: float = float("-inf")
    seen_until_s: float = float("-inf")
    shown_until_s: float = float("-inf")
    seen_late_s: tuple[Span, ...] = ()
    shown_late_s: tuple[Span, ...] = ()
    announced_safety: float | None = None
    is_silenced: bool = False
    has_new_event: bool = False


class PassedLimit(Struct):
    limit: float
    counted_from_s: float
    passed_s: float


class GuideChange(Struct):
    former: str
    noticed_s: float


class ConfigSummary(Struct):
    guide: str
    travel_from: str
    calibrations: dict[str, tuple[float, float]]
    thrust: tuple[float, ...]


class State(Struct):
    usage: Usage
    quality: Counts
    net_m: float
    friction: Friction | None


class Account(Struct):
    """An axis's facts. With the signals' marks and a checkpoint, they are a row of `axes`."""

    config: ConfigSummary
    watched_since_s: float
    state: State
    period: OpenPeriod
    guide_change: GuideChange | None
    recordings: list[Recording]
    commands: dict[str, int | None]
    alerts: Alerts
    overload: Overload
    passed_limits: dict[str, PassedLimit]
    open_spans: dict[int, Extremes]
    shown_wear: Wear | None
    estimates: list[Estimate] = []


_STORED_FORMS: dict[type, type[Struct]] = {
    histogram.Histogram: Histogram,
    stroke_map.StrokeMap: StrokeMap,
    screw.ScrewWear: ScrewWear,
    sums.Wear: Wear,
    days.Day: Day,
    duty.StoredDuty: Duty,
    usage.Usage: Usage,
    counts.SignalCounts: Counts,
    history.Tally: Tally,
    history.Extremes: Extremes,
    history.HistoryRow: HistoryRow,
    fingerprint.Input: Input,
    fingerprint.Bias: Bias,
    fingerprint.LoadModel: LoadModel,
    period.Recomputed: Recomputed,
    period.Period: Period,
    period.OpenPeriod: OpenPeriod,
    estimates.Estimate: Estimate,
    entries.Work: Work,
    entries.Entry: Entry,
    recordings.AppliedRecording: Recording,
    fit.FitSums: FitSums,
    baseline.Baseline: Baseline,
    trend.Streak: Streak,
    trend.FormerBaseline: FormerBaseline,
    trend.LubricationEffect: LubricationEffect,
    trend.FrictionTrend: Friction,
    lifecycle.Alerts: Alerts,
    overload.Overload: Overload,
    forecast.PassedLimit: PassedLimit,
    origins.GuideChange: GuideChange,
    account.ConfigSummary: ConfigSummary,
    counting.State: State,
    account.Account: Account,
}


def stored_form(value: Any) -> Any:
    """A live value as the store has it."""
    kind = type(value)
    if form := _STORED_FORMS.get(kind):
        fields = [getattr(value, name) for name in form.__struct_fields__]
        return form(*[each if type(each) is float else stored_form(each) for each in fields])
    if kind is dict:
        return {key: stored_form(each) for key, each in value.items()}
    return [stored_form(each) for each in value] if kind in (list, tuple) else value


def live_form(stored: object, kind: type[Live]) -> Live:
    """A stored value as the live class `kind`."""
    return msgspec.convert(stored, kind, from_attributes=True)


def encode(value: object) -> bytes:
    """The bytes of a period, an entry or a row of the history."""
    return codec.encode(stored_form(value))


def decode(data: bytes, kind: type[Live]) -> Live:
    """What `encode` was given. Raises Garbled if the bytes are damaged."""
    return live_form(codec.decode(data, _STORED_FORMS[kind]), kind)

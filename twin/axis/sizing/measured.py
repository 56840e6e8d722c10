"""The wear of the stored duty, by calculation: what the axis did, under any config."""

from dataclasses import dataclass

from msgspec.structs import replace

from twin.axis.counting import State
from twin.axis.ledger.recompute import wear_by_duty
from twin.axis.spec import Axis
from twin.axis.wear.counts import SignalCounts
from twin.axis.wear.days import Day
from twin.axis.wear.duty import StoredDuty
from twin.axis.wear.usage import Usage


@dataclass(frozen=True)
class Measured:
    """What an axis did."""

    duty: StoredDuty
    peak_ratio: float
    """The highest load that was seen, over the highest of the duty, whose cells are means."""
    recent: Day | None
    """The last days give the stroke, and what the signals showed."""
    quality: SignalCounts
    mean_speed_m_s: float | None
    """The counted speed. A cell in which the axis turns round has a mean speed near zero."""


def measured_state(axis: Axis, measured: Measured) -> State:
    """A new axis after it has run the measured duty."""
    duty, ratio, day = measured.duty, measured.peak_ratio, measured.recent
    wear = wear_by_duty(axis, duty, duty.total_m)
    wear = replace(wear, peak_n=wear.peak_n * ratio, hot_peak_n=wear.hot_peak_n * ratio)
    if measured.mean_speed_m_s:
        wear = replace(wear, running_s=wear.timed_m / measured.mean_speed_m_s)
    days = {}
    if day:
        share = day.distance_m / wear.distance_m
        days[0] = replace(day, damage=wear.damage * share, loaded_m=wear.loaded_m * share)
    return State(Usage(wear, days, duty), measured.quality)

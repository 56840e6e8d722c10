"""When a life will be used up. The plan, the parts and the page all go by these times."""

import math
from typing import NamedTuple

from twin.axis.status.document import RatedLife, Status
from twin.axis.wear.days import DAY_S


class LifeEnd(NamedTuple):
    """Epoch times. One that is not known, or never comes, is infinite."""

    soonest_s: float
    expected_s: float
    latest_s: float


def life_end(status: Status, life: RatedLife) -> LifeEnd:
    """By the range of the life, and by the tolerance of an estimated travel."""
    if status.updated_at is None or life.remaining_km is None:
        return LifeEnd(math.inf, math.inf, math.inf)
    counted_s, tolerance = status.updated_at.timestamp(), status.upkeep.travel_tolerance
    if not life.remaining_km:
        return LifeEnd(counted_s, counted_s, counted_s)
    left_s = seconds_for(status, life.remaining_km)
    if life.l10_reached_at:
        left_s = life.l10_reached_at.timestamp() - counted_s
    if math.isinf(left_s):
        return LifeEnd(math.inf, math.inf, math.inf)
    least_km, most_km = life.remaining_km_range or (life.remaining_km, life.remaining_km)
    least = min((least_km or 0.0) / life.remaining_km, 1.0) / (1 + tolerance)
    most = most_km / life.remaining_km / (1 - tolerance) if most_km and tolerance < 1 else math.inf
    return LifeEnd(*(counted_s + max(left_s, 1.0) * share for share in (least, 1.0, most)))


def seconds_for(status: Status, distance_km: float | None) -> float:
    """How long the axis takes for this distance, at the daily travel that the plan goes by."""
    km_per_day = status.km_per_day
    return distance_km / km_per_day * DAY_S if distance_km and km_per_day else math.inf

"""A rated life in words, for the terminal, the alerts and the page.

A wide range stands in place of the figure. An open one is given as a bound.
"""

import math
from datetime import datetime

from twin.axis.status.document import Document, Range, RatedLife, Status
from twin.axis.status.life_end import life_end
from twin.dates import date_of
from twin.wording import UNKNOWN, percent, rough

INERTIA_WORDS = {
    "acceleration": "the acceleration signal",
    "thrust": "the thrust",
    "speed": "the speed",
    "position": "the position",
    "limits": "the drive's limits",
}
"""The words for each `quality.inertia_from`."""
WIDE_FROM = 2.0
"""Whoever plans by one figure from a wider range may be off by half of it."""
LEAST_SHARE = 1e-4
_FAR_OFF_S = 3e10
"""A later end, which may have no date, is shown in the same way."""


class LifeWords(Document):
    """A life as the page shows it."""

    used: str | None
    """None if nothing is known."""
    remark: str | None
    rated: str
    remaining: str
    is_end_vague: bool
    """What is left has a wide range, so no hours and no single date are to be shown."""
    soonest_at: datetime | None
    expected_at: datetime | None
    latest_at: datetime | None


def life_words(status: Status, life: RatedLife) -> LifeWords:
    """All words for the guide's or the screw's life."""
    used, span = used_words(life), not life.is_rough and rated_range_words(life)
    soonest, expected, latest = (
        None if math.isinf(time_s) else date_of(min(time_s, _FAR_OFF_S))
        for time_s in life_end(status, life)
    )
    return LifeWords(
        used=None if used == UNKNOWN else used,
        remark=used_remark(life),
        rated=rated_words(life).replace(UNKNOWN, "unknown") + (f" ({span})" if span else ""),
        remaining=remaining_words(life).replace(UNKNOWN, "unknown"),
        is_end_vague=is_end_vague(life),
        soonest_at=soonest,
        expected_at=expected,
        latest_at=latest,
    )


def _is_wide(ends: Range | None) -> bool:
    return ends is not None and (ends[1] is None or ends[1] > WIDE_FROM * (ends[0] or 0.0))


def is_end_vague(life: RatedLife) -> bool:
    """Whether what is left is too unsure for one figure."""
    return life.is_rough or _is_wide(life.remaining_km_range)


def used_words(life: RatedLife) -> str:
    """Such as "34 %", "21 % to 62 %" or "at least 21 %"."""
    if not (life.used_range and (life.is_rough or _is_wide(life.used_range))):
        return percent(life.used)
    least, most = life.used_range[0] or 0.0, life.used_range[1]
    if most is None:
        return f"at least {percent(least)}" if least >= LEAST_SHARE else UNKNOWN
    if least < LEAST_SHARE <= most:
        return f"up to {percent(most)}"
    return _range_words(life) or percent(life.used)


def used_remark(life: RatedLife) -> str | None:
    """What `used_words` leaves out: the range of a figure, or the best estimate in a range."""
    if used_words(life) == percent(life.used):
        return (span := _range_words(life)) and f"range {span}"
    return None if life.is_rough else f"best estimate {percent(life.used)}"


def rated_words(life: RatedLife) -> str:
    """Such as "59,900 km", or "at most 97,000 km"."""
    if life.is_rough and life.rated_km_range:
        return f"at most {rough(life.rated_km_range[1], 'km', 2)}"
    return rough(life.rated_km, "km")


def remaining_words(life: RatedLife) -> str:
    """Such as "39,500 km", "12,000 to 77,000 km" or "at most 77,000 km"."""
    if not (life.remaining_km_range and is_end_vague(life)):
        return rough(life.remaining_km, "km")
    least_km, most_km = life.remaining_km_range
    if most_km is None:
        return f"at least {rough(least_km, 'km', 2)}" if least_km else UNKNOWN
    most = rough(most_km, "km", 2)
    if not most_km:
        return most
    return f"{rough(least_km, digits=2)} to {most}" if least_km else f"at most {most}"


def rated_range_words(life: RatedLife) -> str | None:
    """Such as "33,000 to 97,000 km". None where the range is open, or under 2 % wide."""
    least_km, most_km = life.rated_km_range or (None, None)
    if least_km is None or most_km is None or most_km <= 1.02 * least_km:
        return None
    digits = 2 if most_km > 1.2 * least_km else 3
    return f"{rough(least_km, digits=digits)} to {rough(most_km, 'km', digits)}"


def _range_words(life: RatedLife) -> str | None:
    """Such as "21 % to 62 %". None where the range is open, or says no more than one figure."""
    least, most = life.used_range or (None, None)
    if not (least and most) or least < LEAST_SHARE or percent(least) == percent(most):
        return None
    return f"{percent(least)} to {percent(most)}"

"""When lubrication is due: by distance or by the calendar, whichever comes first.

With a central pump, nobody lubricates the blocks. The job is then to refill its reservoir.
"""

import math
from typing import Any

from twin.axis.ledger.origins import Done, Origins
from twin.axis.spec import Axis
from twin.axis.status.document import Interval, Lubrication, Status
from twin.axis.status.due_words import due_words
from twin.axis.status.forecast import Forecast
from twin.axis.status.life import BlockLives, hours_for
from twin.axis.wear.days import DAY_S
from twin.axis.wear.sums import Wear
from twin.dates import date_of
from twin.mechanics.lubrication import GREASE_INTERVAL_KM, interval_by_load_km
from twin.wording import rough

_WHEN_DUE = ("used", "due_at", "due_earliest_at", "due_latest_at", "first_limit", "due_words")


def intervals_of(
    axis: Axis, wear: Wear, lives: BlockLives, origins: Origins, forecast: Forecast
) -> tuple[Lubrication, Interval | None, Interval | None]:
    """The intervals of the blocks, of a central pump's reservoir, and of the ball screw."""
    plan, blocks_m = axis.lubrication, _interval_m(axis, lives)

    def due(part: str, done: Done, every_m: float | None, every_s: float | None) -> dict[str, Any]:
        since_m = max(wear.distance_m - done.distance_m, 0.0)
        fields = _figures(part, since_m, done.time_s, every_m, every_s, forecast)
        return fields | _in_words(axis, fields, bool(forecast.travel.usual), forecast.now_s)

    blocks = due("lubrication", origins.lubricated, blocks_m, plan.interval_s)
    refill = screw = left_cm3 = None
    if plan.is_central:
        refill = due("refill", origins.refilled, _filling_m(axis, wear, blocks_m), plan.interval_s)
        blocks |= {key: refill[key] for key in _WHEN_DUE}
        if plan.reservoir_cm3 and refill["interval_km"]:
            left_cm3 = plan.reservoir_cm3 * refill["remaining_km"] / refill["interval_km"]
    elif plan.reservoir_cm3 and plan.oil_cm3_h:
        block_hours = (wear.running_s - origins.refilled_at_running_s) / 3600 * len(axis.blocks)
        left_cm3 = max(plan.reservoir_cm3 - block_hours * plan.oil_cm3_h, 0.0)
    if plan.screw_interval_m or plan.screw_interval_s:
        limits = plan.screw_interval_m, plan.screw_interval_s
        screw = due("screw_lubrication", origins.screw_lubricated, *limits)
    lubrication = Lubrication(
        **blocks,
        interval_h=hours_for(blocks["interval_km"], wear),
        remaining_h=hours_for(blocks["remaining_km"], wear),
        lubricant=plan.lubricant,
        amount_cm3=plan.fill_cm3,
        oil_cm3_h=plan.oil_cm3_h,
        oil_left_cm3=left_cm3,
    )
    return lubrication, Interval(**refill) if refill else None, Interval(**screw) if screw else None


def worded_for_today(axis: Axis, stored: Status, now_s: float) -> Status:
    """A stored status may be days old, and its "Due tomorrow" with it."""
    changed = {}
    for name in ("lubrication", "refill", "screw_lubrication"):
        if interval := getattr(stored, name):
            fields = vars(stored.refill if stored.refill and name == "lubrication" else interval)
            if name == "lubrication":  # an older status has no interval_days
                fields = fields | {"interval_days": axis.lubrication.interval_s / DAY_S}
            words = _in_words(axis, fields, stored.has_daily_travel, now_s)
            if name == "lubrication":
                words["lubricant"] = axis.lubrication.lubricant
            changed[name] = interval.model_copy(update=words)
    return stored.model_copy(update=changed)


def _interval_m(axis: Axis, lives: BlockLives) -> float:
    if axis.lubrication.interval_m is not None:
        return axis.lubrication.interval_m
    means_n = [b.mean_load_n for b in lives.blocks.values() if b.mean_load_n is not None]
    interval_km = interval_by_load_km(max(means_n), axis.guide.c_n) if means_n else None
    return 1000 * (interval_km or GREASE_INTERVAL_KM)


def _filling_m(axis: Axis, wear: Wear, blocks_m: float) -> float | None:
    """How far one filling lasts, if the pump gives each block what the maker asks for."""
    plan = axis.lubrication
    if not plan.reservoir_cm3:
        return None
    for_a_block_cm3 = plan.reservoir_cm3 / len(axis.blocks)
    if plan.oil_cm3_h:
        return wear.mean_speed_m_s and for_a_block_cm3 / plan.oil_cm3_h * 3600 * wear.mean_speed_m_s
    return plan.fill_cm3 and for_a_block_cm3 / plan.fill_cm3 * blocks_m


def _figures(
    part: str,
    since_m: float,
    done_s: float | None,
    every_m: float | None,
    every_s: float | None,
    forecast: Forecast,
) -> dict[str, Any]:
    """The fields of an `Interval`, but for its words."""
    dates_s = forecast.of_distance(every_m - since_m) if every_m else (None, None, None)
    by_calendar = 0.0
    if done_s is not None:  # an estimate must not precede the work
        latest_s = done_s + (every_s or math.inf)
        dates_s = tuple(min(max(each or latest_s, done_s), latest_s) for each in dates_s)
        by_calendar = (forecast.now_s - done_s) / (every_s or math.inf)
    if every_m and since_m >= every_m:
        dates_s = forecast.as_first_seen(part, every_m / 1000, done_s, dates_s)
    return {
        "interval_km": every_m and every_m / 1000,
        "interval_days": every_s and every_s / DAY_S,
        "since_km": since_m / 1000,
        "remaining_km": every_m and max(every_m - since_m, 0.0) / 1000,
        "due_at": date_of(dates_s[0]),
        "due_earliest_at": date_of(dates_s[1]),
        "due_latest_at": date_of(dates_s[2]),
        "lubricated_at": date_of(done_s),
        "used": max(since_m / (every_m or math.inf), by_calendar),
    }


def _in_words(axis: Axis, due: dict[str, Any], has_rate: bool, now_s: float) -> dict[str, Any]:
    """The limit that comes first, and when it is due. `due` has the fields of an `Interval`."""
    due_s = due["due_at"].timestamp() if due["due_at"] else None
    overdue = due["used"] >= 1 or (due_s is not None and due_s <= now_s)
    if due_s is None or due["lubricated_at"] is None:
        by_distance, is_dated = True, False
    elif has_rate or overdue or not due["interval_km"]:
        calendar_s = due["lubricated_at"].timestamp() + (due["interval_days"] or math.inf) * DAY_S
        by_distance, is_dated = due_s < calendar_s - 1, True
    else:  # with no daily travel known, the limit that is more used will come first
        by_distance = (
            due["since_km"] > 0 and due["since_km"] / due["interval_km"] >= due["used"] - 1e-9
        )
        is_dated = not by_distance
    words = "Overdue" if due["interval_km"] else None
    if is_dated and due_s is not None:
        words = due_words(due_s, now_s, axis.zone, overdue=overdue)
    elif due["remaining_km"]:
        words = f"Due in {rough(due['remaining_km'], 'km')}"
    return {"first_limit": "distance" if by_distance else "calendar", "due_words": words}

"""The alert rules: each looks at the situation of an axis and says what, if anything, is wrong."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from datetime import datetime
from functools import partial

from twin.axis.alerts.situation import UNDECIDED, Finding, Situation, Verdict
from twin.axis.status.document import Interval, RatedLife
from twin.axis.status.due_words import FURTHEST_DATE_DAYS, days_until
from twin.axis.status.life_words import remaining_words, used_remark, used_words
from twin.axis.wear.days import DAY_S
from twin.dates import date_of
from twin.wording import counted, figure, length, part_of, percent, rough, whole_percent

SHARE_HYSTERESIS = 0.03
FAST_SHARE_RAISES, FAST_SHARE_CLEARS = 0.1, 0.05
BAD_SHARE_RAISES, BAD_SHARE_CLEARS = 0.5, 0.25
LEAST_FAST_M = 2.0
LEAST_SHORT_STROKES, LEAST_STROKE_M = 10, 0.001
"""A few jogs, or a servo that hunts at rest, are no short stroke."""
TEMPERATURE_HYSTERESIS_K = 3.0
OIL_WARNING = 0.8
PUMP_INTERVALS = 3
CLEARLY_OVER = 1.01
"""An alert turns critical just past its limit, and "overdue by 0.003 km" would only look exact."""


@dataclass(frozen=True)
class Rule:
    check: Callable[[Situation], Verdict]
    namur_status: str
    of_many: str
    """The words that follow "12 axes"."""


def _by_share(
    now: Situation, rule: str, used: float, warn_at: float
) -> Callable[..., Finding] | None:
    """A warning ahead of time, critical when all is used.

    The finding still lacks its words: wording them is most of a rule's cost.
    """
    was = now.standing.get(rule)
    slack = SHARE_HYSTERESIS if was and not now.is_corrected else 0.0
    if used >= 1 - (slack if was and was.severity == "critical" else 0.0):
        return partial(Finding, "critical", used, 1.0)
    return partial(Finding, "warning", used, warn_at) if used >= warn_at * (1 - slack) else None


def _when(now: Situation, due_at: datetime | None, running_h: float | None) -> str:
    if due_at is None:
        return f", due in about {rough(running_h, 'running hours', 2)}" if running_h else ""
    due = due_at.astimezone(now.axis.zone)
    days = days_until(due_at.timestamp(), now.now_s, now.axis.zone)
    if days > FURTHEST_DATE_DAYS:
        return ", due in over 10 years"
    if days < 2:
        return ", due tomorrow" if days == 1 else ", due today"
    return f", due about {due:%A}" if days < 7 else f", due about {due.day} {due:%B %Y}"


def _progress(now: Situation, due: Interval, running_h: float | None = None) -> tuple[str, str]:
    """How much of an interval has passed and when it ends; and the same in a few words."""
    by_distance = due.first_limit == "distance" or not due.lubricated_at
    if due.lubricated_at and not by_distance:
        days, limit = (now.now_s - due.lubricated_at.timestamp()) / DAY_S, due.interval_days or 0.0
        passed = f"{part_of(days, limit, digits=2)} days passed"
        late = counted(math.ceil(days - limit), "day")
    else:
        passed = f"{part_of(due.since_km, due.interval_km or 0.0, digits=2)} km run"
        late = rough(due.since_km - (due.interval_km or 0.0), "km", 2)
        if now.axis.is_estimated:
            passed, late = f"{passed} (estimated)", f"about {late} (estimated)"
    dated = due.due_at if now.status.has_daily_travel or not by_distance else None
    when = ", overdue" if due.used >= 1 else _when(now, dated, running_h)
    short = f"overdue by {late}" if due.used >= CLEARLY_OVER else when.removeprefix(", ")
    return passed + when, short or "due soon"


def _lubrication_due(now: Situation) -> Verdict:
    axis, due = now.axis, now.status.lubrication
    if refill := now.status.refill:
        return _refill_due(now, refill)
    found = _by_share(now, "lubrication_due", due.used, axis.limits.lubrication_warning)
    if found is None:
        return None
    progress, short = _progress(now, due, due.remaining_h)
    verb = "Grease" if axis.lubrication.kind == "grease" else "Oil"
    amount = f" ({due.amount_cm3:g} cm³ fills one block)" if due.amount_cm3 else ""
    return found(
        f"{verb} {axis.name}: {short}",
        f"{verb} the {counted(len(axis.blocks), 'block')} of {axis.name}: {progress}.",
        f"{verb} each block{amount}, run the whole stroke a few times, and log the lubrication.",
    )


def _refill_due(now: Situation, refill: Interval) -> Verdict:
    """A refill is due by the calendar only: `oil_low` watches what is left in the reservoir."""
    axis = now.axis
    if refill.lubricated_at is None:
        return None
    due_s = refill.lubricated_at.timestamp() + axis.lubrication.interval_s
    used = 1 + (now.now_s - due_s) / axis.lubrication.interval_s
    if not (found := _by_share(now, "lubrication_due", used, axis.limits.lubrication_warning)):
        return None
    by_calendar = {"first_limit": "calendar", "used": used, "due_at": date_of(due_s)}
    progress, short = _progress(now, refill.model_copy(update=by_calendar))
    return found(
        f"Refill the reservoir of {axis.name}: {short}",
        f"Refill the reservoir of the central lubrication of {axis.name}: {progress}.",
        "Refill the reservoir, check that the lubricant reaches the blocks, and log a lubrication.",
    )


def _screw_lubrication_due(now: Situation) -> Verdict:
    axis, due = now.axis, now.status.screw_lubrication
    found = due and _by_share(
        now, "screw_lubrication_due", due.used, axis.limits.lubrication_warning
    )
    if not (due and found):
        return None
    progress, short = _progress(now, due)
    return found(
        f"Lubricate the screw of {axis.name}: {short}",
        f"Lubricate the ball screw of {axis.name}: {progress}.",
        "Lubricate the nut, run the whole stroke a few times, and log the screw's lubrication.",
    )


def _pump_silent(now: Situation) -> Verdict:
    """Both the distance and the time must be unusual, since either may be what drives the pump."""
    axis, pump, due = now.axis, now.pump, now.status.lubrication
    if pump is None:
        return None
    run_m = due.since_km * 1000 if pump.run_m is None else pump.run_m
    limit_m, usual = due.interval_km * 1000 * axis.limits.lubrication_warning, ""
    if pump.usual_m and pump.passed_s > PUMP_INTERVALS * pump.usual_s:
        limit_m = min(limit_m, PUMP_INTERVALS * pump.usual_m)
        usual = f" It usually gives one within {length(pump.usual_m)}."
    if run_m <= limit_m:
        is_still_silent = pump.usual_m and run_m > PUMP_INTERVALS * pump.usual_m
        return UNDECIDED if is_still_silent else None
    return Finding(
        "critical" if run_m >= due.interval_km * 1000 else "warning",
        run_m / 1000,
        limit_m / 1000,
        f"The lubrication pump of {axis.name} has stopped",
        f"{axis.name} has run {length(run_m)} with no stroke of its lubrication pump.{usual}",
        "Check the pump, its reservoir and its lines.",
        "If the pump works, check the signal lubrication_pump.",
    )


def _has_used(life: RatedLife) -> str:
    used, best, remark = used_words(life), percent(life.used), used_remark(life)
    if life.is_rough and not used.endswith(best):  # the alert goes by it
        remark = f"best estimate {best}"
    left = f"; {remaining_words(life)} are left" if life.remaining_km else ""
    return f"has used {used} of its rated life{f' ({remark})' * bool(remark)}{left}."


def _life_title(part: str, axis: str, life: RatedLife) -> str:
    sure, unsure = ("is used up", "may be used up")
    if (life.used or 0.0) < 1:
        sure, unsure = ("is nearly used up", "may be nearly used up")
    return f"Inspect the {part} of {axis}: its rated life {unsure if life.is_rough else sure}"


def _life_used(now: Situation) -> Verdict:
    axis, life = now.axis, now.status.life
    if life.used is None:
        return UNDECIDED if (life.used_given or 0.0) >= axis.limits.life_warning else None
    found = _by_share(now, "life_used", life.used, axis.limits.life_warning)
    if found is None:
        return None
    subject = f"Block {life.limiting_block} of {axis.name}" if life.limiting_block else axis.name
    return found(
        _life_title("guide", axis.name, life),
        f"{subject} {_has_used(life)}",
        f"Inspect the raceways for flaking, noise and play, and have a new "
        f"{axis.guide.model or 'guide'} at hand. Rated life is a statistic, not a failure date.",
        life.main_doubt or "",
    )


def _screw_life_used(now: Situation) -> Verdict:
    screw = now.status.screw
    if screw is None or screw.used is None:
        return None
    found = _by_share(now, "screw_life_used", screw.used, now.axis.limits.life_warning)
    if found is None:
        return None
    return found(
        _life_title("screw", now.axis.name, screw),
        f"The screw of {now.axis.name} {_has_used(screw)}",
        "Check the screw for backlash, noise and flaking, and have a new one at hand. Rated life "
        "is a statistic, not a failure date.",
        screw.main_doubt or "",
    )


def _friction_rise(now: Situation) -> Verdict:
    friction, limit = now.status.friction, now.axis.limits.friction_rise
    if not now.friction_has_baseline:
        return None
    if friction is None or friction.rise is None:
        return UNDECIDED
    if friction.rise < limit or not now.friction_rise_has_lasted:
        return None if friction.rise < limit / 2 else UNDECIDED
    return Finding(
        "warning",
        friction.rise,
        limit,
        f"Check {now.axis.name}: its friction has risen by {whole_percent(friction.rise)}",
        f"The friction of {now.axis.name} has risen by {whole_percent(friction.rise)}, from "
        f"{rough(friction.baseline_n, 'N')} to {rough(friction.force_n, 'N')} at similar speeds.",
        "Look for dirt and damaged seals. Lubricate the blocks and the screw, and log the "
        "lubrication. If the friction stays high, inspect the raceways, the nut and the bearings.",
    )


def _friction_fall(now: Situation) -> Verdict:
    friction, limit = now.status.friction, now.axis.limits.friction_fall
    if not now.friction_has_baseline:
        return None
    if friction is None or friction.rise is None:
        return UNDECIDED
    if friction.rise > limit or not now.friction_fall_has_lasted:
        return None if friction.rise > limit / 2 else UNDECIDED
    return Finding(
        "warning",
        friction.rise,
        limit,
        f"Check {now.axis.name} for play: its friction fell by {whole_percent(-friction.rise)}",
        f"The friction of {now.axis.name} has fallen by {whole_percent(-friction.rise)}, from "
        f"{rough(friction.baseline_n, 'N')} to {rough(friction.force_n, 'N')} at similar speeds, "
        "and stays low. That can mean lost preload.",
        "Check the nut, the blocks and the bearings for play. If there is no play, or if "
        "someone lubricated the axis without logging it, log a lubrication. The twin then learns "
        "the normal friction again.",
    )


def _overload(now: Situation) -> Verdict:
    axis, overload, was = now.axis, now.overload, now.standing.get("overload")
    if was and was.state != "raised" and not overload.is_news:
        return UNDECIDED if overload.ongoing or was.state == "shelved" else None
    if overload.safety is None:
        return UNDECIDED
    limit = axis.limits.min_static_safety
    return Finding(
        "critical",
        overload.safety,
        limit,
        f"Overload on {axis.name}: static safety fell to {figure(overload.safety, digits=2)}",
        f"Block {overload.block} of {axis.name} was overloaded: its static safety fell to "
        f"{figure(overload.safety, digits=2)}, under the limit of {limit:g}.",
        "Find the cause, such as a crash, a heavy payload or a hard acceleration. Move the axis "
        "slowly and feel for dents in the raceways. Then acknowledge this alert.",
        is_news=overload.is_news,
    )


def _no_data(now: Situation) -> Verdict:
    if now.contact is None:
        return UNDECIDED
    silence = now.contact.silence(now.axis, now.now_s)
    if silence is None:
        return None
    if silence.lasted_s <= silence.limit_s:
        return UNDECIDED
    return Finding(
        "warning",
        silence.lasted_s,
        silence.limit_s,
        ": ".join(filter(None, [silence.cause_in_short, f"{now.axis.name} sends no data"])),
        f"No data arrives from {now.axis.name}, so its wear is not counted: "
        f"{silence.cause.rstrip('.')}.",
        "Check the PLC, the gateway and the network.",
        "`twin check --live` shows each signal.",
    )


def _bad_data(now: Situation) -> Verdict:
    title = f"{now.axis.name} sends bad data, so its wear is not counted"
    if mixed := now.status.quality.explanations.get("values_mixed"):
        return Finding(
            "warning",
            1.0,
            BAD_SHARE_RAISES,
            title,
            f"The wear of {now.axis.name} is not being counted. {mixed}",
            "Ask the controls engineer to choose the axis's own values.",
            "`twin browse` prints the line for the config.",
        )
    fault = now.data_fault
    if fault is None or fault.share <= BAD_SHARE_RAISES:
        return None if fault and fault.share < BAD_SHARE_CLEARS else UNDECIDED
    return Finding(
        "warning",
        fault.share,
        BAD_SHARE_RAISES,
        title,
        f"The wear of {now.axis.name} is not being counted: {fault.words}.",
        "Ask the controls engineer to check the signal.",
        "Its unit, or its min and max, may be wrong. `twin check --live` shows each signal.",
    )


def _grease_speed(now: Situation) -> Verdict:
    day = now.recent
    if now.axis.lubrication.kind != "grease" or not day or not day.distance_m:
        return None
    share = day.fast_m / day.distance_m
    if share < FAST_SHARE_RAISES or day.fast_m < LEAST_FAST_M:
        return None if share < FAST_SHARE_CLEARS else UNDECIDED
    return Finding(
        "warning",
        day.fast_m / day.fast_s * 60,
        60.0,
        f"{now.axis.name} runs too fast for grease",
        f"{now.axis.name} runs {whole_percent(share)} of its distance above 60 m/min, "
        "the limit for grease.",
        "Change to oil, or use a grease made for this speed.",
        "With such a grease, add grease_speed to alerts.off in the config.",
    )


def _short_stroke(now: Situation) -> Verdict:
    day, block_m = now.recent, now.axis.guide.block_length_m
    if not (day and block_m) or day.stroke_m >= 2 * block_m:
        return None
    if day.stroke_m < LEAST_STROKE_M or day.distance_m < LEAST_SHORT_STROKES * day.stroke_m:
        return UNDECIDED
    return Finding(
        "warning",
        day.stroke_m * 1000,
        2000 * block_m,
        f"Run a long stroke on {now.axis.name}: it moves only within {length(day.stroke_m)}",
        f"{now.axis.name} has recently moved only within {length(day.stroke_m)}. This stroke is "
        "too short to spread the lubricant.",
        f"Run a stroke of over {length(2 * block_m)} every day, or use a grease for short strokes.",
    )


def _temperature(now: Situation) -> Verdict:
    guide, value_c = now.axis.guide, now.temperature_c
    if value_c is None:
        return None
    if guide.suits(value_c) and "temperature" not in now.standing:
        # A batch may hold a whole spell of heat, which smaller batches would have shown.
        value_c = next((c for c in now.temperature_extremes_c if not guide.suits(c)), value_c)
    if guide.suits(value_c):
        clear = all(guide.suits(value_c + side * TEMPERATURE_HYSTERESIS_K) for side in (-1, 1))
        return None if clear else UNDECIDED
    least_c, most_c = guide.temperature_range_c
    limit_c = least_c if least_c is not None and value_c < least_c else most_c
    return Finding(
        "warning",
        value_c,
        limit_c,
        f"{now.axis.name} is too {'hot' if limit_c == most_c else 'cold'}: {value_c:.0f} °C",
        f"The blocks of {now.axis.name} {'are' if value_c == now.temperature_c else 'were'} at "
        f"{value_c:.0f} °C, beyond their limit of {limit_c:g} °C.",
        "Find the cause. Inspect the seals, the end caps and the lubricant: they fail first.",
    )


def _oil_low(now: Situation) -> Verdict:
    left_cm3, full_cm3 = now.status.lubrication.oil_left_cm3, now.axis.lubrication.reservoir_cm3
    if left_cm3 is None or full_cm3 is None:
        return None
    kind = now.axis.lubrication.kind
    found = _by_share(now, "oil_low", 1 - left_cm3 / full_cm3, OIL_WARNING)
    if found is None:
        return None
    return found(
        f"Refill the {kind} of {now.axis.name}: {figure(left_cm3, 'cm³', 2)} left",
        f"{now.axis.name} has {figure(left_cm3, digits=2)} of {full_cm3:g} cm³ of {kind} left, "
        f"as calculated from its {'running hours' if kind == 'oil' else 'distance'}.",
        "Refill the reservoir, and log a lubrication.",
    )


_WORK, _OUTSIDE, _FAILURE = "maintenance_required", "out_of_specification", "failure"
RULES = {
    "lubrication_due": Rule(_lubrication_due, _WORK, "need lubrication"),
    "life_used": Rule(_life_used, _WORK, "have a guide at the end of its rated life"),
    "overload": Rule(_overload, _OUTSIDE, "were overloaded"),
    "no_data": Rule(_no_data, _FAILURE, "send no data"),
    "bad_data": Rule(_bad_data, _FAILURE, "send bad data"),
    "grease_speed": Rule(_grease_speed, _OUTSIDE, "run too fast for grease"),
    "short_stroke": Rule(_short_stroke, _OUTSIDE, "need a long stroke"),
    "temperature": Rule(_temperature, _OUTSIDE, "are too hot or too cold"),
    "oil_low": Rule(_oil_low, _WORK, "are low on lubricant"),
    "pump_silent": Rule(_pump_silent, _WORK, "have a lubrication pump that has stopped"),
    "screw_lubrication_due": Rule(_screw_lubrication_due, _WORK, "need their screw lubricated"),
    "screw_life_used": Rule(_screw_life_used, _WORK, "have a screw at the end of its rated life"),
    "friction_rise": Rule(_friction_rise, _WORK, "have more friction than usual"),
    "friction_fall": Rule(_friction_fall, _WORK, "have less friction than usual"),
    "twin_fault": Rule(lambda now: now.fault, _FAILURE, "cannot be counted by the twin"),
}

"""Reasons to doubt the numbers. Each says what was seen and what to change."""

from collections.abc import Callable

from twin.axis.counting import State
from twin.axis.ledger.origins import Origins
from twin.axis.ledger.totals import Totals
from twin.axis.signals.timeline.skew import FRESH_S, SMALLEST_SKEW_S
from twin.axis.spec import Axis
from twin.axis.uncertainty.signals import main_evidence, signal_advice
from twin.axis.wear.days import DAY_S, Day, last_active_days
from twin.mechanics.life import preloaded_n
from twin.mechanics.statics import GRAVITY_M_S2
from twin.wording import figure, length, rough

CLOCK_STEP_SHOWN_S = 7 * DAY_S
PATIENCE_S = 25.0
DISAGREEMENT = 0.2
LEAST_COMPARED_M = 0.05


def explanations(axis: Axis, state: State, origins: Origins, now_s: float) -> dict[str, str]:
    day = last_active_days(state.days) or Day(state.wear.damage)
    found = ((name, check(axis, state, day)) for name, check in _CHECKS.items())
    return {
        **axis.guide.doubts,
        **_of_maintenance(axis, origins),
        **_never_heard(axis, state, now_s - (origins.lubricated.time_s or now_s)),
        **{name: text for name, text in found if text},
        **of_smoothing(axis, state, day),
    }


def _of_maintenance(axis: Axis, origins: Origins) -> dict[str, str]:
    found = {}
    if origins.unexplained:
        found["guide_changed"] = (
            f"The guide in the config was {origins.unexplained.former}. Is this a new guide, "
            f"or was the config wrong? "
            f"Answer with `twin record replacement {axis.name} --at TIME` or "
            f"`twin record correction {axis.name}`. Until you answer, the old wear is kept."
        )
    if unwatched_m := max((origin.unwatched_m for origin in origins.blocks.values()), default=0):
        found["life_estimated"] = (
            f"The life used includes {length(unwatched_m)} from the baseline. The wear of that "
            "distance is estimated from the loads measured since. If you know the life used at "
            "that time, enter it in the baseline (--life-used)."
        )
    return found


def of_past(axis: Axis, totals: Totals) -> dict[str, str]:
    """The warnings about wear that was counted under another config."""
    found = {}
    if totals.is_out_of_date:
        found["config_changed"] = (
            "Part of the wear was counted with other masses, forces or ratings. If the config was "
            f"wrong then, `twin recompute {axis.name}` shows the corrected wear, and --apply "
            "stores it. If the machine itself changed, add --since with the time of that change."
        )
    if estimated_m := totals.estimated[0].distance_m:
        found["past_estimated"] = (
            f"For {length(estimated_m)} of travel, the store lacks the data that the current "
            "config needs. The corrected wear of that distance is an estimate."
        )
    return found


def _never_heard(axis: Axis, state: State, waited_s: float) -> dict[str, str]:
    key = axis.sensing.travel_from
    if state.quality.samples or key not in axis.sensing.keys or waited_s < PATIENCE_S:
        return {}
    return {"never_heard": f"No {key} has arrived yet. `twin check --live` shows why."}


def _calendar_only(axis: Axis, state: State, day: Day) -> str | None:
    if axis.counted_by != "none":
        return None
    return (
        "The axis has neither a travel signal nor a duty. So no distance is counted, and its "
        "lubrication goes only by the calendar. Add its duty, or a signal."
    )


def _no_load(axis: Axis, state: State, day: Day) -> str | None:
    if axis.has_load or state.wear.loaded_m:
        return None
    return (
        "No load is known, so the life cannot be calculated. Add masses, forces or a load signal."
    )


def _load_missing(axis: Axis, state: State, day: Day) -> str | None:
    wear = state.wear
    missing_m = wear.distance_m - wear.loaded_m
    if not (axis.has_load or wear.loaded_m) or missing_m <= 0.01 * wear.distance_m:
        return None
    return (
        f"{length(missing_m)} of {length(wear.distance_m)} were run with no load known, and are "
        "not in the life used. Check that every mass, force and load signal arrives."
    )


def _low_load(axis: Axis, state: State, day: Day) -> str | None:
    if "load" not in axis.sensing.keys or state.wear.loaded_m < 1:
        return None
    peak_n = state.wear.peak_n.max()
    weight_n = sum(mass.mass_kg or 0 for mass in axis.masses) * GRAVITY_M_S2
    if peak_n >= max(axis.guide.c_n / 1000, weight_n / len(axis.blocks) / 10):
        return None
    return (
        f"The load signal has reached only {figure(peak_n, 'N')}, which is very low for this "
        "guide, so the calculated life is almost certainly too long. Check the signal's unit. If "
        "it is the drive's load, give it as signals.thrust."
    )


def _high_load(axis: Axis, state: State, day: Day) -> str | None:
    guide = axis.guide
    peak_n = float(preloaded_n(state.wear.peak_n, guide.preload_n, guide.preload_model).max())
    if guide.has_own_static_load and "load" not in axis.sensing.keys:
        # The peak is then not the load of the life formula, but the load steps are.
        peak_n = float(state.wear.load_steps()[0].max(initial=0.0))
    if peak_n <= guide.c_n / 2:
        return None
    return (
        f"A block's load reached {figure(peak_n, 'N')}, over half its dynamic rating. The life "
        "formula is not valid for such loads, and the real life may be shorter. Check the loads "
        "and units."
    )


def _short_stroke(axis: Axis, state: State, day: Day) -> str | None:
    stroke_m, block_m = day.stroke_m, axis.guide.block_length_m
    if (
        not block_m
        or not 0 < stroke_m < 2 * block_m
        or (state.quality.samples and day.distance_m < 1.9 * stroke_m)
    ):
        return None
    return (
        f"The stroke of {length(stroke_m)} is under two block lengths ({length(2 * block_m)}), so "
        "not every ball or roller passes the lubricant, and real life may be shorter. Run a long "
        "stroke every day." + " Or is the signal's unit wrong?" * (stroke_m < 0.005)
    )


def _undersampled(axis: Axis, state: State, day: Day) -> str | None:
    source, evidence = axis.sensing.travel_from, main_evidence(day)
    if state.speed_bands.is_in_step:
        return (
            "The readings come in step with the machine's cycle, and meet the same few instants "
            "of it again and again. So the wear and the distance may be far off. Change the "
            "period of the readings by a few per cent, or read faster."
        )
    hides_moves = day.hidden_m > day.distance_m / 4
    is_slow = day.undersampled_m > day.distance_m / 2 and evidence == "none"
    if not (is_slow or hides_moves) or not (advice := signal_advice(axis, evidence, hides_moves)):
        return None
    if source == "odometer":
        return None  # it is meant to be slow, and the life's range says what that costs
    missed = (
        "distance and inertia are" if hides_moves and source == "position" else "the inertia is"
    )
    return (
        f"The {source} is read too slowly to show the {'moves' if hides_moves else 'ramps'}, so "
        f"{missed} too low. {advice} For a recording, check --time-unit."
    )


def of_smoothing(axis: Axis, state: State, day: Day) -> dict[str, str]:
    """The warnings about signals that the drive has smoothed."""
    found = {}
    if state.learned.leak.leak:
        found["thrust_smoothed"] = (
            "The thrust lags the motion. So it is smoothed, or older than the speed that comes "
            "with it, or sent with a wide deadband. Or another force acts at rest. The life is "
            "less sure, and its range is wider. Read the value that the drive does not smooth, "
            "together with the speed. On SINAMICS, that is r0080 and not r0031."
        )
    if (lag_s := state.speed_bands.lag_s) and main_evidence(day) in ("thrust", "speed"):
        found["speed_smoothed"] = (
            f"The speed seems to lag the axis by {rough(lag_s * 1000, 'ms')} or more, as a "
            "smoothed value does. That hides part of the acceleration, so the range of the life "
            "is wider. Read the value that the drive does not smooth. On SINAMICS, that is r0063 "
            "and not r0021. The torque is then often smoothed too."
        )
        if "position" not in axis.sensing.keys:
            found["speed_smoothed"] += " With the position, the twin could tell for sure."
    return found


def _signals_disagree(axis: Axis, state: State, day: Day) -> str | None:
    smaller_m, larger_m = sorted((day.compared_m, day.other_m))
    if larger_m < LEAST_COMPARED_M or larger_m <= (1 + DISAGREEMENT) * smaller_m:
        return None
    followed = axis.sensing.travel_from
    is_by_speed = day.hidden_m > day.distance_m / 4 and day.other_m > day.compared_m
    if followed == "position" and is_by_speed and not axis.sensing.travel_is_chosen:
        return (
            f"The position gives {length(day.compared_m)}, the speed {length(day.other_m)}. The "
            "position is read too slowly to show every move, so the twin follows the speed. Check "
            "the speed's unit."
        )
    other = "speed" if followed == "position" else "position"
    return (
        f"The {followed} gives {length(day.compared_m)}, the {other} {length(day.other_m)}; the "
        f"twin follows the {followed}. Check both units, and set travel_from to the correct signal."
    )


def _position_jumps(axis: Axis, state: State, day: Day) -> str | None:
    if day.jumps < 20 or day.jumps < day.distance_m:
        return None
    return (
        f"{day.jumps} steps were too fast to be travel, and were not counted. Check the unit of "
        f"the {axis.sensing.travel_from} and max_speed_m_min "
        f"({axis.sensing.max_speed_m_s * 60:g})."
    )


def _clock_step(axis: Axis, state: State, day: Day) -> str | None:
    since_s = (state.quality.last_s or 0.0) - CLOCK_STEP_SHOWN_S
    stepped = sorted(
        key
        for key, track in state.tracking.tracks.items()
        if track.clock.stepped_at_s is not None and track.clock.stepped_at_s >= since_s
    )
    if not stepped:
        return None
    return (
        f"The timestamps of {', '.join(stepped)} jumped backwards or forwards. The twin corrected "
        "the times and kept counting. Keep the source's clock in UTC, and set it by NTP."
    )


def _clocks_differ(axis: Axis, state: State, day: Day) -> str | None:
    source, tracks = axis.sensing.travel_from, state.tracking.tracks
    if source not in tracks:
        return None
    found = []
    for key, track in sorted(tracks.items()):
        ahead_s = tracks[source].clock.offset_s - track.clock.offset_s
        came_together = abs(track.clock.arrived_s - tracks[source].clock.arrived_s) < FRESH_S
        if (track.skew.is_taken_off or came_together) and abs(ahead_s) > SMALLEST_SKEW_S:
            side = "ahead of" if ahead_s > 0 else "behind"
            found.append(f"The clock of {key} is {abs(ahead_s):,.0f} s {side} that of {source}.")
    if not found:
        return None
    return (
        f"{' '.join(found)} The twin matches the readings by when they arrive, which is less "
        "exact. Set both devices' clocks by NTP."
    )


_CHECKS: dict[str, Callable[[Axis, State, Day], str | None]] = {
    "calendar_only": _calendar_only,
    "no_load": _no_load,
    "load_missing": _load_missing,
    "low_load": _low_load,
    "high_load": _high_load,
    "short_stroke": _short_stroke,
    "undersampled": _undersampled,
    "signals_disagree": _signals_disagree,
    "jumps": _position_jumps,
    "clock_step": _clock_step,
    "clocks_differ": _clocks_differ,
}

"""How long each step between two readings took, which its stamps do not always say.

A long step may be standstill, as from a source that sends on change. It may be an outage. Or the
readings were taken evenly, and a gateway stamped them when they reached it in a burst. Then the
value goes on across the long step as if it were an ordinary one, and the window gets even times.
Or one message was late. Then the steps after it are short by as much as its own is long.
Entry i of a row is the step from reading i - 1 to reading i.
"""

import math
from dataclasses import dataclass, replace

import numpy as np
from msgspec import Struct

from twin.axis.signals.windows import MARGIN, WIDTH, after, before
from twin.axis.spec import HARDEST_ACCEL_M_S2
from twin.mechanics.arrays import Flags, Floats, finite_or_zero

SILENCE_PERIODS = 3.5
SHORTEST_SILENCE_S = 0.02
LONGEST_STALL_S = 2.0
"""A network or a gateway holds readings up for no longer than this."""
MOST_OWED_S = 60.0
"""A queue makes up for a pause of up to this length."""
QUICKEST_CYCLE_S = 0.15
"""Pauses that come more often than this are a gateway's, not a machine's."""
LEAST_USUAL_STEPS = 6
QUEUE_STEP_S = 0.0009
"""A queue empties faster than a PLC is polled."""
SLOWEST_BURST_S = 0.005
"""Between the readings of a burst."""
SUDDEN_M_S2 = 10.0
"""No axis that has stood for a while is at full speed so soon after."""
FROM_REST = 1.3
"""Steps from rest are as 1, 3, 5, 7: each of the first is at least 1.4 times the one before."""
LATE_JITTERS, LATE_PERIODS = 4.0, 0.02
"""A stamp is late if it is off by more than so many times the usual jitter, and of a period."""
SHORT_STEPS = 0.04
"""A source that sends on change takes a single period for at least this share of its steps."""


class Pace(Struct, frozen=True, array_like=True):
    """What the stamps have shown so far."""

    period_s: float = 0.1
    owed_s: float = math.nan
    """The time that pauses have taken and no queue has made up yet. NaN before the first window."""


@dataclass(frozen=True)
class Timing:
    """The times of the steps."""

    elapsed_s: Floats
    period_s: Floats
    """The usual spacing in each window, as a column."""
    lost_s: Floats
    """The part of the step that a reported outage took."""
    rough: Flags
    """Its time had to be guessed."""
    silent: Flags
    """It is much longer than usual."""
    queued: Flags
    """It is one of the quick steps in which a queue empties after a stall."""
    pace: Pace
    """The pace after the last window."""


def timing(
    time_s: Floats,
    lost_s: Floats,
    rough: Floats,
    pace: Pace,
    max_silence_s: float | None,
) -> Timing:
    """The timing that the stamps give."""
    elapsed_s = time_s - before(time_s)
    is_rough = (rough > 0) | (before(rough) > 0) | (elapsed_s <= 0)
    usable_s = np.where(is_rough | (lost_s > 0), np.nan, elapsed_s)
    period_s, queued, pace = _periods_s(usable_s, pace)

    # Where we were away but the readings go on without a hole, the source has made it up.
    outage = (lost_s > 0) & ((lost_s <= elapsed_s) | (elapsed_s > 2.5 * period_s))
    lost_s = np.where(outage, np.minimum(lost_s, elapsed_s), 0.0)
    if max_silence_s:
        lost_s = np.where(elapsed_s > max_silence_s, elapsed_s, lost_s)
    silent = _is_silent(elapsed_s, period_s)
    return Timing(elapsed_s, period_s, lost_s, is_rough, silent, queued, pace)


def timing_apart(time_s: Floats) -> Timing:
    """The timing of windows that are each judged alone, with no outages."""
    none = np.zeros((1, WIDTH))
    rows = [vars(timing(row[None], none, none, Pace(), None)) for row in time_s]
    arrays = {key: np.vstack([row[key] for row in rows]) for key in rows[0] if key != "pace"}
    return Timing(**arrays, pace=Pace())


def _periods_s(elapsed_s: Floats, pace: Pace) -> tuple[Floats, Flags, Pace]:
    """The median step of each window; with none, that of the window before.

    After a long stall, most of a window is the queue. While time is owed, its steps are left out.
    """
    period_s, owed_s = pace.period_s, pace.owed_s
    if math.isnan(owed_s):
        first_s = elapsed_s[0][elapsed_s[0] > 0][:LEAST_USUAL_STEPS]
        period_s, owed_s = float(np.median(first_s)) if len(first_s) else period_s, 0.0
    ordered_s, is_quick = np.sort(elapsed_s, axis=1), elapsed_s < QUEUE_STEP_S
    middle_s = elapsed_s[:, MARGIN:-MARGIN]
    by_window = zip(
        (ordered_s > 0).sum(axis=1).tolist(),
        is_quick.sum(axis=1).tolist(),
        np.where(middle_s > 0, middle_s, 0.0).sum(axis=1).tolist(),
        (middle_s > 0).sum(axis=1).tolist(),
        np.fmax.reduce(elapsed_s, axis=1).tolist(),
        strict=True,
    )
    periods_s, has_queue = np.empty((len(elapsed_s), 1)), np.zeros((len(elapsed_s), 1), bool)
    for row, (count, quick, span_s, steps, longest_s) in enumerate(by_window):
        is_owed = owed_s > 0 or longest_s > SILENCE_PERIODS * period_s
        has_queue[row] = is_queue = quick >= 3 and is_owed and period_s > 3 * QUEUE_STEP_S
        first = quick * is_queue
        if count - first >= (LEAST_USUAL_STEPS if is_queue else 1):
            median_s = float(ordered_s[row, (first + count - 1) // 2])
            is_stall = is_queue and median_s > SILENCE_PERIODS * period_s
            period_s = period_s if is_stall else median_s
        periods_s[row] = period_s
        # A little is added for each step, so that a period that reads long does not end a queue.
        owed_s = min(max(0.0, owed_s + span_s - 0.95 * steps * period_s), MOST_OWED_S)
    return periods_s, is_quick & has_queue, Pace(period_s, owed_s)


def is_polled(values: Floats) -> Flags:
    """For each window, as a column: whether the source sends even when nothing has changed."""
    change = values - before(values)
    repeats = (change == 0).sum(axis=1, keepdims=True)
    is_noise = (change * before(change) < 0) & (np.abs(change) < 0.02 * np.abs(values))
    polled: Flags = (repeats >= 3) | (is_noise.sum(axis=1, keepdims=True) >= WIDTH // 8)
    return polled


def with_late_stamps_corrected(time: Timing, values: Floats, *, by_position: bool) -> Timing:
    """A message can be late, but never early. So a stamp was late by as much as it is behind both
    an earlier and a later one, at the usual period."""
    elapsed_s, period_s = time.elapsed_s, time.period_s
    catches_up = (elapsed_s < (1 - LATE_PERIODS) * period_s).any(axis=1, keepdims=True)
    catches_up &= ~time.queued.any(axis=1, keepdims=True)  # a queue may reach beyond the window
    if not catches_up.any():
        return time
    over_s = np.where(time.rough | (time.lost_s > 0), np.nan, elapsed_s - period_s)
    behind_s = np.cumsum(finite_or_zero(over_s), axis=1)
    earlier_s = np.minimum.accumulate(behind_s, axis=1)
    later_s = np.minimum.accumulate(behind_s[:, ::-1], axis=1)[:, ::-1]
    late_s = behind_s - np.maximum(earlier_s, later_s)
    jitter_s = _quantile(np.abs(over_s), 0.4)
    late_s *= late_s > np.fmax(LATE_JITTERS * jitter_s, LATE_PERIODS * period_s)
    late_s *= catches_up & (late_s.max(axis=1, keepdims=True) <= LONGEST_STALL_S)
    corrected_s = elapsed_s - late_s + finite_or_zero(before(late_s))
    is_corrected = (corrected_s != elapsed_s) & (corrected_s > 0)
    # The reading itself may have been late. Then its stamp is right, and gives less jerk.
    change = values - before(values)
    jerk, corrected_jerk = (
        np.nansum(
            np.abs(np.diff(change / np.where(each > 0, each, np.nan), 1 + by_position)), axis=1
        )
        for each in (elapsed_s, corrected_s)
    )
    is_corrected &= (corrected_jerk <= jerk)[:, None]
    elapsed_s = np.where(is_corrected, corrected_s, elapsed_s)
    return replace(time, elapsed_s=elapsed_s, silent=_is_silent(elapsed_s, period_s))


def with_base_period(time: Timing, values: Floats) -> Timing:
    """A source that sends on change looks at its tags at a fixed period. Where the moves have only
    a reading or two, the median step is a rest, and the period shows in the shorter steps."""
    steps_s = np.where(time.rough | (time.lost_s > 0), np.nan, time.elapsed_s)
    if not (steps_s < time.period_s / 1.5).any():
        return time
    base_s = _quantile(steps_s, SHORT_STEPS)
    is_base = base_s < time.period_s / 1.5
    if not is_base.any():
        return time
    base_s = _quantile(np.where(steps_s < 1.5 * base_s, steps_s, np.nan), 0.5)
    periods = np.where(steps_s < SILENCE_PERIODS * base_s, steps_s / base_s, np.nan)
    is_base &= _quantile(np.abs(periods - periods.round()), 0.7) < 0.2  # the steps lie on a grid
    is_base &= (base_s > SHORTEST_SILENCE_S) & ~is_polled(values)
    period_s = np.where(is_base, base_s, time.period_s)
    return replace(time, period_s=period_s, silent=_is_silent(time.elapsed_s, period_s))


def _is_silent(elapsed_s: Floats, period_s: Floats) -> Flags:
    return elapsed_s > np.maximum(SILENCE_PERIODS * period_s, SHORTEST_SILENCE_S)


def _quantile(rows: Floats, share: float) -> Floats:
    """The quantile of each window's numbers, as a column."""
    index = (~np.isnan(rows)).sum(axis=1, keepdims=True) * share
    return np.take_along_axis(np.sort(rows, axis=1), index.astype(np.intp), axis=1)


def with_bursts_spread(time: Timing, values: Floats, *, by_position: bool) -> Timing:
    """Even times for the windows whose readings were stamped in bursts."""
    elapsed_s, next_s = time.elapsed_s, after(time.elapsed_s)
    is_long = elapsed_s > 3 * next_s
    if not (is_long | (elapsed_s < time.period_s / 3) | (elapsed_s > 5 * time.period_s)).any():
        return time
    change = values - before(values)
    is_quick = elapsed_s < time.period_s / 3
    last, following = before(change), after(change)
    is_stall_length = (elapsed_s <= LONGEST_STALL_S) | (after(time.queued.astype(float)) > 0)
    timed = ~time.rough & (time.lost_s == 0) & is_stall_length
    is_ordinary = timed & (np.abs(change) <= 3 * np.fmax(np.abs(last), np.abs(following)))
    if not by_position:  # a speed that is zero once, and then silent, is that of an axis at rest
        is_ordinary &= ~(time.silent & (before(values) == 0) & (last != 0) & (change != 0))
    else:  # an axis that brakes into the pause and speeds up out of it has stood
        brakes = np.abs(before(change, 2)) > FROM_REST * np.abs(last)
        has_stood = brakes & (np.abs(after(change, 2)) > FROM_REST * np.abs(following))
        is_ordinary &= ~(has_stood & time.silent & (elapsed_s > QUICKEST_CYCLE_S))
    catches_up = (elapsed_s > 2 * time.period_s) & (next_s < time.period_s / 3)
    stall = is_long & is_ordinary & (next_s > 0)

    goes_on = (change * last > change**2 / 3) & (change * following > change**2 / 3)
    soonest_s = np.where(next_s > 0, next_s, np.nan)
    accel_m_s2 = np.abs(following) / (soonest_s**2 if by_position else soonest_s)
    # A speed may well pass through zero at the same rate before and after a rest.
    in_motion = by_position | (np.abs(values) > 2 * np.abs(change))
    if by_position:
        goes_on &= ~has_stood
    is_sure = stall & (catches_up | (goes_on & in_motion & (accel_m_s2 > SUDDEN_M_S2)))
    pauses = (stall & time.silent).sum(axis=1)
    is_rapid = np.nansum(elapsed_s, axis=1) < pauses * QUICKEST_CYCLE_S
    is_regular = (pauses >= 3) & (is_polled(values)[:, 0] | is_rapid)
    # A source that sends on change leaves out whole periods, and a gateway's bursts are quicker.
    periods = elapsed_s / time.period_s
    is_off_grid = (np.abs(periods - periods.round()) > 0.1) & (periods < 10)
    is_on_change = ~is_off_grid.any(axis=1) & (periods.round() == 2).any(axis=1)
    is_regular &= ~(is_on_change & (time.period_s[:, 0] > SLOWEST_BURST_S))
    has_queue = _has_queue(np.where(timed & is_quick, elapsed_s, np.nan), change, by_position)
    has_queue |= time.queued.any(axis=1)
    bunched = (is_sure.any(axis=1) | is_regular | has_queue)[:, None]
    if not bunched.any():
        return time

    spread = timed & (is_ordinary | ~time.silent)
    # From the start of one stall to the start of another, no time is gained or lost.
    stalls = np.cumsum(stall & (elapsed_s > 2 * time.period_s), axis=1)
    whole = spread & ((stalls[:, -1:] < 2) | ((stalls > 0) & (stalls < stalls[:, -1:])))
    # That fails where one stall begins before the last is made up. Between stalls that are rare,
    # readings come at their own pace.
    usual = spread & (elapsed_s > time.period_s / 2) & (elapsed_s < 2 * time.period_s)
    is_rare = has_queue | ((pauses > 0) & (is_quick.sum(axis=1) >= 3))
    is_rare &= usual.sum(axis=1) >= LEAST_USUAL_STEPS
    whole = np.where((is_rare | time.queued.any(axis=1))[:, None], usual, whole)
    mean_s = np.where(whole, elapsed_s, 0.0).sum(axis=1) / np.maximum(whole.sum(axis=1), 1)
    period_s = np.where(bunched, np.maximum(mean_s[:, None], time.period_s), time.period_s)
    spread &= bunched
    return replace(
        time,
        elapsed_s=np.where(spread, period_s, elapsed_s),
        period_s=period_s,
        silent=time.silent & ~spread,
    )


def _has_queue(quick_s: Floats, change: Floats, by_position: bool) -> Flags:
    """For each window: quick steps in a row, in which the axis would do what no drive can.

    They are readings that were held up, even if the stall itself is not seen.
    """
    rate = change / quick_s
    accel_m_s2 = np.abs((rate - before(rate)) / quick_s if by_position else rate)
    in_a_row = ~np.isnan(before(quick_s, 2) + before(quick_s) + after(quick_s))
    has_queue: Flags = (in_a_row & (accel_m_s2 > HARDEST_ACCEL_M_S2)).sum(axis=1) >= 2
    return has_queue

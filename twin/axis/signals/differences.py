"""Speed and acceleration from differences, smoothed as much as each window's noise asks.

Noise shows as a jerk that changes sign twice in a row, which neither a ramp nor a crash does. Its
largest value N bounds the error of a plain second difference; a difference of means over k readings
has at most N / k². The smallest k is taken that leaves little of it beside the window's real
acceleration. What stays within the bound is dropped, so the result errs low.

It errs low, too, where a ramp has few readings. That shows in the roughness: the sum of the squared
changes of the acceleration, over the sum of its squares. A ramp of n readings gives about 1 / n.
"""

from dataclasses import dataclass

import numpy as np

from twin.axis.signals.impacts import impacts_m_s2
from twin.axis.signals.increments import ABRUPT_M_S2, Increments
from twin.axis.signals.jumps import stair_steps
from twin.axis.signals.windows import (
    COLUMNS,
    IN_MIDDLE,
    MARGIN,
    MIDDLE,
    WIDTH,
    after,
    before,
    first_after,
    last_before,
)
from twin.mechanics.arrays import Flags, Floats, Indexes

SMOOTHING = np.array([1, 3, 5, 9, 15])
"""The choices of k. Three means of k readings must fit the window's margins."""
BLUR_M_S3 = 8.0
"""Smoothing over a span blurs a ramp by about this much a second: less noise is not worth it."""
TOLERATED_SHARE = 0.15
"""A share of the peak acceleration. Noise up to this changes the damage by about a per cent."""
BLIND_STEPS = 2
"""Noise this close to an odd step is not seen, so the smoothing must keep that much clear of it."""
SHORTEST_MOVE_S, SHORTEST_CRASH_S = 0.1, 0.0015
SPEED_NOISE_M_S, SPEED_NOISE_SHARE = 0.003, 0.005
"""A drive's speed ripples by about this much when it is steady."""
RESOLVED = 0.18
"""The roughness of ramps of about six readings. Differences then miss a few per cent of damage."""
PARTLY_RESOLVED = 0.5
"""The roughness of ramps of about three readings. With fewer, no reading shows a ramp's height."""


@dataclass(frozen=True)
class Differences:
    """The differences at the readings in the middle of each window."""

    speed_m_s: Floats
    """NaN where it is not known."""
    accel_m_s2: Floats
    """Zero where it is not known."""
    smoothing: Indexes
    """The k of each window."""
    squares: Floats
    """For each window, the two sums of the roughness."""


def differences(moves: Increments, period_s: Floats, by_position: Flags) -> Differences:
    """Speed and acceleration at each reading, from the steps on both sides of it.

    `by_position` is a column: in the other windows, the steps come from a held speed.
    """
    even = moves.even & ~(_stands_alone(moves.move_m, period_s) & by_position)
    duration_s = np.where(even, moves.duration_s, period_s)
    speed_m_s = np.where(even, moves.move_m, np.nan) / duration_s
    stride: Floats | float = 1.0
    if not by_position.all():
        speed_m_s, stride = _without_stale_repeats(speed_m_s.round(9), ~by_position)
    if (corners := _false_corners(speed_m_s, duration_s)).any():
        even, speed_m_s = even & ~corners, np.where(corners, np.nan, speed_m_s)

    telling = _shows_noise(speed_m_s, moves.move_m, period_s)
    noise, peak = _noise_and_peak_m_s2(speed_m_s, duration_s, telling)
    if (noisy := noise > _tolerated_m_s2(1, period_s[:, 0], peak)).any():
        # Often the readings are evenly spaced and only their stamps are not.
        mean_s = ((duration_s * even).sum(axis=1) / np.maximum(even.sum(axis=1), 1))[:, None]
        even_s = np.where(mean_s, mean_s, period_s).repeat(WIDTH, axis=1)
        even_m_s = np.where(by_position, speed_m_s * duration_s / even_s, speed_m_s)
        even_noise, even_peak = _noise_and_peak_m_s2(even_m_s, even_s, telling)
        better = noisy & (even_noise < noise / 2)
        duration_s[better], speed_m_s[better] = even_s[better], even_m_s[better]
        noise[better], peak[better] = even_noise[better], even_peak[better]
    enough = noise[:, None] / SMOOTHING**2 <= _tolerated_m_s2(SMOOTHING, period_s, peak[:, None])
    enough[:, -1] = True
    choice = SMOOTHING[enough.argmax(axis=1)]

    move_m = np.where(even, speed_m_s * duration_s, 0.0)
    speed, accel = np.empty((2, len(choice), MIDDLE + 2))
    for k in set(choice.tolist()):
        rows = choice == k
        speed[rows], accel[rows] = _smoothed(move_m[rows], duration_s[rows], k)
    if not even[:, 1:].all():
        near = _near(~even, 3 * choice[:, None] // 2 + BLIND_STEPS)
        speed[near], accel[near] = np.nan, np.nan

    speed, last, now, following = speed[:, 1:-1], accel[:, :-2], accel[:, 1:-1], accel[:, 2:]
    ripple = (SPEED_NOISE_M_S + SPEED_NOISE_SHARE * np.abs(speed)) / (choice[:, None] * period_s)
    change = np.fmax(np.abs(now - last) * np.maximum(choice[:, None], stride) - ripple, 0.0)
    accel = _sharpened(last, now, following)
    squares = np.array([(change * change).sum(axis=1), (accel * accel).sum(axis=1)]).T
    impact = impacts_m_s2(speed_m_s, duration_s)[:, IN_MIDDLE]
    if impact.any():
        is_sound = by_position & (choice[:, None] == 1) & ~np.isnan(speed)
        accel = np.where(is_sound & (np.abs(impact) > np.abs(accel)), impact, accel)
    # Takes out all that is within the bound, and next to nothing of what is well above it.
    bound = (noise / choice**2)[:, None]
    accel *= 1 - bound**2 / np.maximum(accel**2, bound**2 + 1e-30)
    return Differences(speed, accel, choice, squares)


def _stands_alone(move_m: Floats, period_s: Floats) -> Flags:
    """A whole move within one step. It says nothing of its ramps, nor of the noise."""
    alone: Flags = (move_m != 0) & (before(move_m) == 0) & (after(move_m) == 0)
    return alone & ~stair_steps(move_m, period_s, np.inf) if alone.any() else alone


def _without_stale_repeats(speed_m_s: Floats, chosen: Flags) -> tuple[Floats, Floats | float]:
    """A speed that repeats and then leaps was changing all the while. Also gives the spans."""
    change = speed_m_s - before(speed_m_s)
    leap = chosen & (before(change) == 0) & (np.abs(change) > 3 * np.abs(after(change)))
    if not leap.any():
        return speed_m_s, 1.0
    changed = change != 0
    end = np.where(changed, COLUMNS, first_after(changed))
    start = np.maximum(np.take_along_axis(last_before(changed), end, axis=1), end - MARGIN)
    stale = np.take_along_axis(leap, end, axis=1) & (start < COLUMNS)
    span = np.where(stale, end - start, 1.0)
    rise_m_s = np.take_along_axis(change, end, axis=1) * (COLUMNS - start) / span
    return np.where(stale & ~changed, speed_m_s + rise_m_s, speed_m_s), span[:, IN_MIDDLE]


def _tolerated_m_s2(k: int | Floats, period_s: Floats, peak_m_s2: Floats) -> Floats:
    return np.maximum(BLUR_M_S3 * 3 * k * period_s, TOLERATED_SHARE * peak_m_s2)


def _shows_noise(speed_m_s: Floats, move_m: Floats, period_s: Floats) -> Flags:
    """For each run of five steps. Where readings are slow, short moves swing as noise does, so only
    a run within one move tells. Repeats that are stale do not end a move."""
    is_fast = period_s <= SHORTEST_MOVE_S / 3
    if is_fast.all():
        return is_fast
    runs = np.lib.stride_tricks.sliding_window_view(np.sign(speed_m_s), 5, axis=1)
    is_stale = stair_steps(move_m, period_s, np.inf).sum(axis=1, keepdims=True) >= WIDTH // 24
    telling: Flags = is_fast | is_stale | (np.abs(runs.sum(axis=2)) == 5)
    return telling


def _noise_and_peak_m_s2(
    speed_m_s: Floats, duration_s: Floats, telling: Flags
) -> tuple[Floats, Floats]:
    """The bound N of each window, and the acceleration that it surely reached."""
    accel = 2 * (speed_m_s[:, 1:] - speed_m_s[:, :-1]) / (duration_s[:, 1:] + duration_s[:, :-1])
    change = accel[:, 1:] - accel[:, :-1]
    first, second, third = change[:, :-2], -change[:, 1:-1], change[:, 2:]
    # Above zero only where the three alternate in sign; then it is the smallest of their sizes.
    swing = np.maximum(
        np.minimum(np.minimum(first, second), third), -np.maximum(np.maximum(first, second), third)
    )
    noise = 1.5 * np.fmax.reduce(swing * telling, axis=1, initial=0.0)
    peak = np.fmax.reduce(np.abs(accel), axis=1, initial=0.0)
    return noise, peak - 2 * noise


def _false_corners(speed_m_s: Floats, duration_s: Floats) -> Flags:
    """Changes of speed within one quick step, in windows where they cannot all be crashes.

    A crash ends slower than it began, and takes a few milliseconds. No drive starts or turns round
    so fast. So such a signal is a command or a calculation, and its corners are not real.
    """
    change_m_s = np.abs(speed_m_s - before(speed_m_s))
    corner: Flags = (change_m_s > ABRUPT_M_S2 * duration_s) & (duration_s < SHORTEST_MOVE_S / 5)
    if not corner.any():
        return corner
    from_m_s, to_m_s = before(speed_m_s, 2), after(speed_m_s)
    beside_m_s = np.fmax(
        np.fmax(before(change_m_s, 2), after(change_m_s, 2)),
        np.fmin(before(change_m_s), after(change_m_s)),
    )
    corner &= (beside_m_s < change_m_s / 5) & (np.abs(to_m_s - from_m_s) > change_m_s / 2)
    is_crash = (np.abs(to_m_s) < np.abs(from_m_s) / 2) & (duration_s > SHORTEST_CRASH_S)
    return corner & (corner & ~is_crash).any(axis=1, keepdims=True)


def _near(odd: Flags, reach: Indexes) -> Flags:
    counts, middle = np.cumsum(odd, axis=1), np.arange(MARGIN - 1, WIDTH - MARGIN + 1)
    ahead = np.take_along_axis(counts, np.minimum(middle + reach, WIDTH - 1), axis=1)
    near: Flags = ahead > np.take_along_axis(counts, np.maximum(middle - reach, 0), axis=1)
    return near


def _sharpened(last: Floats, now: Floats, following: Floats) -> Floats:
    """Differences round off the ends of a ramp. This puts them back, and raises no peak."""
    lowest, highest = np.fmin(np.fmin(last, following), now), np.fmax(np.fmax(last, following), now)
    sharp = np.fmin(np.fmax(now - (last - 2 * now + following) / 4, lowest), highest)
    return np.where(np.isnan(last + now + following), np.where(np.isnan(now), 0.0, now), sharp)


def _smoothed(move_m: Floats, duration_s: Floats, k: int) -> tuple[Floats, Floats]:
    """Differences of three adjacent means of k readings, for the middle and one on each side."""
    if k > 1:
        move_m, duration_s = _between_means(move_m, k), _between_means(duration_s, k)
    start = MARGIN - 1 - 3 * (k - 1) // 2
    back, ahead = slice(start, start + MIDDLE + 2), slice(start + k, start + k + MIDDLE + 2)
    speed_m_s = move_m / duration_s
    span_s = duration_s[:, back] + duration_s[:, ahead]
    accel = 2 * (speed_m_s[:, ahead] - speed_m_s[:, back]) / span_s
    return (move_m[:, back] + move_m[:, ahead]) / span_s, accel


def _between_means(steps: Floats, k: int) -> Floats:
    """How far the mean of k readings lies from the mean of the k before them."""
    for _ in range(2):
        total = np.zeros((len(steps), steps.shape[1] + 1))
        np.cumsum(steps, axis=1, out=total[:, 1:])
        steps = total[:, k:] - total[:, :-k]
    return steps / k

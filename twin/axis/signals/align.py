"""Give each reading of the travel signal the value that every other signal had at that instant.

A gateway reads its tags together, but may stamp and send them one by one, in any order. So a
reading just after the travel signal's belongs to it, if no earlier one is nearer.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.signals.kinds import CarrierKeys, kind_of
from twin.axis.signals.motion import Motion
from twin.axis.signals.readings import NO_READINGS, Readings
from twin.mechanics.arrays import Flags, Floats, Indexes

HORIZON_S = 3.0
"""How long, in the data's own time, the twin waits for a signal that lags."""
ONE_INSTANT_S = 0.05
"""The stamps of values that were read together are at most this far apart."""
MEAN_THRUST = "mean_thrust"
"""The key of the thrust's cubic mean since the travel reading before. Only a speed needs it."""


@dataclass(frozen=True, slots=True)
class Frames:
    """The travel signal's readings, with the other signals' values beside them."""

    travel: Readings
    held: dict[str, Floats]

    def __len__(self) -> int:
        return len(self.travel)

    def __getitem__(self, frames: slice | Indexes) -> Self:
        return type(self)(self.travel[frames], {k: v[frames] for k, v in self.held.items()})

    def copy(self) -> Self:
        """Frames that are kept must be copied, or they keep their whole batch in memory."""
        return type(self)(self.travel.copy(), {k: v.copy() for k, v in self.held.items()})

    def later_by(self, shift_s: float) -> Self:
        """Move the frames onto a timeline that is this much later."""
        return type(self)(self.travel.later_by(shift_s), self.held)

    def then(self, later: Self) -> Self:
        """The signals are those of `later`: the config may have changed in between."""
        unknown = np.full(len(self), np.nan)
        held = {k: np.concatenate([self.held.get(k, unknown), v]) for k, v in later.held.items()}
        return type(self)(Readings.join([self.travel, later.travel]), held)


class Alignment(Struct, frozen=True):
    """The travel readings that wait for the other signals, and what those have said."""

    waiting: Readings = NO_READINGS
    history: dict[str, Floats] = {}
    """The other signals' times and values, as far back as a travel reading may still ask."""
    travel_s: float = -math.inf
    travel_value: float = math.nan
    watched_until_s: float = -math.inf
    """Loads up to this time have been counted towards the peaks."""

    def later_by(self, shift_s: float) -> Self:
        """Move all signals onto a timeline that is this much later."""
        return type(self)(
            self.waiting.later_by(shift_s),
            {key: series + np.array([[shift_s], [0]]) for key, series in self.history.items()},
            self.travel_s + shift_s,
            self.travel_value,
            self.watched_until_s + shift_s,
        )

    def with_signal_later_by(self, key: str, shift_s: float) -> Self:
        """One signal is moved. If it was ahead, it had taken the watch on the peaks with it."""
        history = dict(self.history)
        if key in history:
            history[key] = history[key] + np.array([[shift_s], [0]])
        until_s = max(
            self.watched_until_s + min(shift_s, 0.0), min(self.travel_s, self.watched_until_s)
        )
        return replace(self, history=history, watched_until_s=until_s)


def align(
    state: Alignment,
    travel: Readings,
    others: Mapping[str, Readings],
    unconfirmed: Mapping[str, Readings],
    *,
    is_speed: bool,
    final: bool,
) -> tuple[Alignment, Frames, Motion]:
    """The frames that are complete, and the loads that were read between or without them.

    `unconfirmed` readings still wait in an earlier stage. They may be held, but are not kept.
    """
    waiting = Readings.join([state.waiting, travel])
    history = {key: _extended(state.history.get(key), new) for key, new in others.items()}
    latest_s = {key: _last_s(series[0]) for key, series in history.items()}
    newest_s = max(state.travel_s, _last_s(waiting.time_s), *latest_s.values())
    awaited_s = min((t for key, t in latest_s.items() if kind_of(key).is_awaited), default=newest_s)
    until_s = math.inf if final else max(awaited_s, newest_s - HORIZON_S)

    ready = int(np.searchsorted(waiting.time_s, until_s, side="right"))
    known = history | {key: _extended(history[key], more) for key, more in unconfirmed.items()}
    aligned = waiting[:ready]
    edges_s = np.append(state.travel_s, aligned.time_s)
    reach_s = np.minimum(0.45 * np.diff(edges_s), ONE_INSTANT_S)
    held = {
        key: _nearest(series, aligned.time_s, reach_s * kind_of(key).is_paired)
        for key, series in known.items()
    }
    has_mean = is_speed and "thrust" in known
    if has_mean:
        held[MEAN_THRUST] = _cubic_means(known["thrust"], edges_s)
    frames = Frames(aligned, held | _carriers_ages_s(known, aligned.time_s))
    travel_s, travel_value = state.travel_s, state.travel_value
    if ready:
        travel_s, travel_value = float(aligned.time_s[-1]), float(aligned.value[-1])
    keep_from_s = max(travel_s, newest_s - HORIZON_S)
    watched_until_s = max(state.watched_until_s, newest_s if final else keep_from_s)
    between = _between(state, aligned, known, watched_until_s)
    kept = {key: _from(series, keep_from_s) for key, series in history.items()}
    if has_mean and (first_s := kept["thrust"][0, 0]) > travel_s > -math.inf:
        (mean,) = _cubic_means(history["thrust"], np.array([travel_s, first_s]))
        kept["thrust"] = np.hstack([[[travel_s], [mean]], kept["thrust"]])
    after = Alignment(waiting[ready:].copy(), kept, travel_s, travel_value, watched_until_s)
    return after, frames, between


def _between(
    state: Alignment, aligned: Readings, known: Mapping[str, Floats], until_s: float
) -> Motion:
    """A parked axis may send no position, yet a load on it still counts towards the peak."""
    times = [series[0] for key, series in known.items() if kind_of(key).role == "load"]
    time_s = np.unique(np.concatenate(times)) if times else np.empty(0)
    time_s = time_s[(time_s > state.watched_until_s) & (time_s <= until_s)]
    if not len(time_s):
        return Motion.at_rest(time_s, {})
    travel = _extended(np.array([[state.travel_s], [state.travel_value]]), aligned)
    index = np.searchsorted(travel[0], time_s, side="right") - 1
    alone = travel[0, index] != time_s
    inputs = {key: _held(series, time_s[alone]) for key, series in known.items()}
    inputs.setdefault("position", travel[1, index[alone]])
    if "thrust" in inputs:  # it may hold inertia, which only its own step can take off
        is_paired = _is_paired(known["thrust"][0], travel[0], time_s[alone])
        inputs["thrust"] = np.where(is_paired, np.nan, inputs["thrust"])
    return Motion.at_rest(time_s[alone], inputs)


def _is_paired(own_s: Floats, travel_s: Floats, time_s: Floats) -> Flags:
    """Whether the reading that is held at each time is the nearest one to a travel reading."""
    own_s, travel_s = np.append(own_s, math.inf), np.append(travel_s, math.inf)
    own = np.maximum(np.searchsorted(own_s, time_s, side="right") - 1, 0)
    last = np.maximum(np.searchsorted(travel_s, time_s, side="right") - 1, 0)
    earlier_s, read_s, later_s = own_s[np.maximum(own - 1, 0)], own_s[own], own_s[own + 1]
    follows = (earlier_s < travel_s[last]) & (time_s <= travel_s[last] + ONE_INSTANT_S)
    leads = (later_s > travel_s[last + 1]) & (read_s >= travel_s[last + 1] - ONE_INSTANT_S)
    is_paired: Flags = follows | leads
    return is_paired


def _carriers_ages_s(known: Mapping[str, Floats], time_s: Floats) -> dict[str, Floats]:
    ages_s = {}
    for key, series in known.items():
        if (keys := CarrierKeys.of(key.partition(".")[2])).position == key:
            ages_s[keys.age] = time_s - _held(series[[0, 0]], time_s)
    return ages_s


def _last_s(time_s: Floats) -> float:
    return float(time_s[-1]) if len(time_s) else -math.inf


def _extended(series: Floats | None, new: Readings) -> Floats:
    # Every series starts with "unknown since for ever", so that a look-up always finds an entry.
    start = np.array([[-math.inf], [math.nan]]) if series is None else series
    return np.concatenate([start, new.table[:2]], axis=1)


def _held(series: Floats, time_s: Floats) -> Floats:
    index = np.searchsorted(series[0], time_s, side="right") - 1
    values: Floats = series[1].take(index, mode="clip")
    return values


def _nearest(series: Floats, time_s: Floats, reach_s: Floats) -> Floats:
    """The held value, or the next one if that is nearer and within reach."""
    start = int(series[0].searchsorted(time_s[0])) if len(time_s) else 0
    own_s = series[0, start : start + len(time_s) + 1]
    if np.array_equal(own_s[: len(time_s)], time_s) and (own_s[1:] > own_s[:-1]).all():
        return series[1, start : start + len(time_s)]  # the signals were stamped together
    index = np.searchsorted(series[0], time_s, side="right")
    last_s, next_s = (series[0].take(each, mode="clip") for each in (index - 1, index))
    is_next = (next_s - time_s <= reach_s) & (next_s - time_s < time_s - last_s)
    values: Floats = series[1].take(index - 1 + is_next, mode="clip")
    return values


def _cubic_means(series: Floats, edges_s: Floats) -> Floats:
    """The cubic mean of the held value between each two edges. NaN if it began unknown."""
    time_s = np.append(series[0], edges_s[-1:].clip(min=series[0, -1]))
    is_known = np.isfinite(series).all(axis=0)
    if not (is_known.any() and len(edges_s) > 1):
        return np.full(len(edges_s) - 1, np.nan)
    time_s = time_s.clip(min=series[0, is_known][0])
    total = np.append(0, np.cumsum(np.where(is_known, series[1], 0.0) ** 3 * np.diff(time_s)))
    means = np.diff(np.interp(edges_s, time_s, total)) / np.maximum(np.diff(edges_s), 1e-9)
    return np.where(np.isnan(_held(series, edges_s[:-1])), np.nan, np.cbrt(means))


def _from(series: Floats, time_s: float) -> Floats:
    return series[:, np.searchsorted(series[0], time_s, side="right") - 1 :].copy()

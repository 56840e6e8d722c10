"""All signals of an axis through all stages, from raw readings to motion.

Each signal is put on the axis's timeline (`timeline`), and loses its wild values (`wild`). The
signals are then joined into frames (`align`), and the frames become steps (`travel`). Readings that
come too late for that go through `backfill`. Each stage keeps a tail, so no batch boundary shows.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.signals.align import HORIZON_S, Alignment, Frames, align
from twin.axis.signals.backfill import Backfill, Filled, backfill, holes_of
from twin.axis.signals.kinds import kind_of
from twin.axis.signals.motion import Motion
from twin.axis.signals.odometer import changes_only
from twin.axis.signals.readings import NO_READINGS, Readings
from twin.axis.signals.timeline.host_clock import Lag, timeline_error_s
from twin.axis.signals.timeline.track import Cleaned, Track, clean
from twin.axis.signals.travel import Travel, Travelled, travel
from twin.axis.signals.wild import plausible_of, without_wild_values
from twin.axis.spec import Axis
from twin.mechanics.arrays import Floats

Kept = TypeVar("Kept")


class Tracking(Struct, frozen=True):
    """What every stage holds between two batches."""

    tracks: dict[str, Track] = {}
    alignment: Alignment = field(default_factory=Alignment)
    travel: Travel = field(default_factory=Travel)
    backfill: Backfill = field(default_factory=Backfill)
    lag: Lag = field(default_factory=Lag)

    @property
    def rejected(self) -> int:
        return sum(track.rejected for track in self.tracks.values())

    @property
    def is_in_doubt(self) -> bool:
        """Whether some readings wait until it is clear that they are no resend."""
        return any(len(track.clock.undecided) for track in self.tracks.values())

    def latest_value(self, key: str) -> float | None:
        """The last reading that passed the check for wild values."""
        last = self.tracks[key].wild.last if key in self.tracks else NO_READINGS
        return float(last.value[0]) if len(last) else None

    def extremes(self, key: str) -> tuple[float, ...]:
        """The lowest and the highest reading that passed, where the signal keeps them."""
        return self.tracks[key].wild.extremes if key in self.tracks else ()

    def without_extremes(self, key: str) -> Self:
        """Start a signal's extremes anew."""
        if not self.extremes(key):
            return self
        track = replace(self.tracks[key], wild=replace(self.tracks[key].wild, extremes=()))
        return replace(self, tracks={**self.tracks, key: track})

    def is_marked_bad(self, key: str) -> bool:
        """Whether the source's last word on this signal was that it is unavailable."""
        return key in self.tracks and math.isinf(self.tracks[key].validity.lost_s)

    def waiting_since_s(self) -> float | None:
        """When the oldest reading arrived that is not counted yet; None if that is not known."""
        arrived_s = self.travel.tail.travel.arrived_s[self.travel.context :]
        return float(arrived_s[0]) if len(arrived_s) and not self.backfill.waiting else None

    def later_by(self, shift_s: float) -> Self:
        """Move onto a timeline that is this much later. Holes on the former one are given up."""
        tracks = {key: track.later_by(shift_s) for key, track in self.tracks.items()}
        return type(self)(tracks, self.alignment.later_by(shift_s), self.travel.later_by(shift_s))


@dataclass(frozen=True)
class Tracked:
    """What one batch gave."""

    moved: Travelled | None
    """A step for each reading of the travel signal that is now counted."""
    between: Motion
    """Loads that were read apart from the travel signal."""
    filled: list[Filled]
    shift_s: float
    """Our own clock had been wrong, so the timeline was first moved by this much."""


def follow(
    axis: Axis, state: Tracking, readings: Mapping[str, Readings], *, final: bool, now_s: float
) -> tuple[Tracking, Tracked]:
    """If `final`, nothing waits. `now_s` is our own clock, or NaN."""
    source = axis.sensing.travel_from
    lag, shift_s = timeline_error_s(state.lag, (state.tracks.get(source) or Track()).clock)
    state = state.later_by(shift_s) if shift_s else state
    cleaned, alignment = _on_timeline(axis, state, readings, final), state.alignment
    until_s = _data_time_s([each.track for each in cleaned.values()], now_s)
    tracks, passed, unconfirmed = {}, {}, {}
    for key, each in cleaned.items():
        if each.shift_s:
            alignment = alignment.with_signal_later_by(key, each.shift_s)
        tracks[key], passed[key] = _checked(axis, key, each, until_s - (not final), final)
        # A slow signal's latest reading is needed before its successor can confirm its place.
        last = tracks[key].wild.last
        is_behind = not len(last) or last.time_s[0] < until_s - HORIZON_S
        if key != source and is_behind and tracks[key].holds_back:
            rest = clean(tracks[key], NO_READINGS, final=True)
            unconfirmed[key] = _checked(axis, key, rest, until_s - 1, False)[1]

    travelled = passed.pop(source, NO_READINGS)
    if source == "odometer":
        travelled = changes_only(state.latest_value(source), travelled)
    alignment, frames, between = align(
        alignment, travelled, passed, unconfirmed, is_speed=source == "speed", final=final
    )
    travelling, moved = travel(axis.sensing, state.travel, frames, final=final)
    late = {key: each.late for key, each in cleaned.items() if len(each.late)}
    holes = holes_of(moved) if moved else []
    waiting, filled = backfill(axis, state.backfill, travelling, holes, late, final=final)
    state = Tracking(tracks, alignment, travelling, waiting, lag)
    return state, Tracked(moved, between, filled, shift_s)


def _on_timeline(
    axis: Axis, state: Tracking, readings: Mapping[str, Readings], final: bool
) -> dict[str, Cleaned]:
    """The travel signal comes first, as the others are put on its clock."""
    source, holes = axis.sensing.travel_from, [hole.span for hole in state.backfill.holes]
    cleaned: dict[str, Cleaned] = {}
    arrivals: Floats | None = None
    for key in sorted(axis.sensing.keys, key=lambda key: key != source):
        if (kind := kind_of(key)).role == "event":
            continue
        track, new = state.tracks.get(key) or Track(), readings.get(key, NO_READINGS)
        cleaned[key] = clean(
            track,
            new,
            final=final or not kind.is_awaited,
            is_position=kind.quantity == "length",
            travel=arrivals,
            holes=holes,
        )
        if key == source:
            arrivals = _arrivals(track, cleaned[key].track, new)
    return cleaned


def _arrivals(before: Track, after: Track, readings: Readings) -> Floats | None:
    """The travel signal's corrected times and its arrivals. None where they cannot be compared."""
    offset_s = after.clock.offset_s
    is_same_clock = offset_s == before.clock.offset_s or math.isinf(before.clock.newest_s)
    time_s = np.concatenate([[before.clock.newest_s], readings.time_s]) + offset_s
    arrivals = np.array([time_s, np.concatenate([[before.clock.arrived_s], readings.arrived_s])])
    known = np.isfinite(arrivals).all(axis=0) & (time_s <= after.clock.newest_s + offset_s)
    return arrivals[:, known] if is_same_clock and known.any() else None


def _checked(
    axis: Axis, key: str, cleaned: Cleaned, until_s: float, final: bool
) -> tuple[Track, Readings]:
    track = cleaned.track
    if not (len(cleaned.ordered) or len(track.wild.suspect)):
        return track, NO_READINGS
    plausible = plausible_of(axis, key)
    if len(track.clock.buffer.held):  # a suspect value has stood only until its successor
        until_s = min(until_s, float(track.clock.buffer.held.time_s.min()) + track.clock.offset_s)
    wild, passed = without_wild_values(track.wild, cleaned.ordered, plausible, until_s, final)
    return replace(track, wild=wild), passed


def _data_time_s(tracks: list[Track], now_s: float) -> float:
    """How far the signals' own time has come: their newest stamp, and the wait since it came."""
    times_s = [
        clock.newest_s + clock.offset_s + float(np.fmax(now_s - clock.arrived_s, 0.0))
        for clock in (track.clock for track in tracks)
    ]
    return max(times_s, default=-math.inf)


def restarted(state: Tracking, keys: Mapping[str, str], *, keeps_motion: bool) -> Tracking:
    """Drop all held readings. The signals in `keys` keep their landmarks and their held values,
    under the key that is given there. With `keeps_motion`, the next step joins on to the last."""

    def kept(by_key: Mapping[str, Kept]) -> dict[str, Kept]:
        return {keys[key]: each for key, each in by_key.items() if key in keys}

    tracks = {key: track.emptied() for key, track in kept(state.tracks).items()}
    was, tail = state.alignment, state.travel.tail
    if not keeps_motion:
        return Tracking(
            tracks, Alignment(history=kept(was.history), watched_until_s=was.watched_until_s)
        )
    travelling = replace(state.travel, tail=Frames(tail.travel, kept(tail.held)))
    return Tracking(tracks, replace(was, history=kept(was.history)), travelling)

"""Whether an axis that moves is counted: its readings may be rejected, or its load missing.

Each update takes the rise of a few totals. A signal's verdict rests on its last one or two spans,
and a span lasts until it holds enough readings, so that a slow signal is judged as well as a fast
one. What a parked axis sends beside its travel is left out: a drive that is off may send anything.
"""

import math
from typing import Self

from msgspec import Struct

from twin.axis.counting import State
from twin.axis.ledger.history import Tally
from twin.axis.signals.kinds import kind_of
from twin.axis.spec import Axis
from twin.wording import length

SPAN_S, LEAST_READINGS = 30.0, 20
LEAST_UNLOADED_M, LEAST_UNLOADED_S = 1.0, 10.0
"""A load signal may take a moment longer than the position to start."""
LONG_UNLOADED_M = 100.0
"""This is enough where the running time is not known."""
STEPS = "steps"


class Count(Struct, frozen=True, array_like=True):
    """How many readings or steps there were, and how many of them were bad."""

    whole: int = 0
    bad: int = 0

    def __add__(self, other: Self) -> Self:
        return type(self)(self.whole + other.whole, self.bad + other.bad)

    def since(self, earlier: Self) -> Self:
        return type(self)(max(self.whole - earlier.whole, 0), max(self.bad - earlier.bad, 0))


class Progress(Struct, frozen=True):
    """The counts since the axis was first counted."""

    counts: dict[str, Count] = {}
    distance_m: float = 0.0
    loaded_m: float = 0.0
    running_s: float = 0.0

    @classmethod
    def of(cls, axis: Axis, state: State, tally: Tally) -> Self:
        counts = {
            key: Count(track.validity.received, track.rejected)
            for key, track in state.tracking.tracks.items()
            if key in axis.sensing.keys and _is_counted_from(axis, key)
        }
        quality = state.quality
        counts[STEPS] = Count(quality.moves + quality.jumps, quality.jumps)
        return cls(counts, tally.distance_m, tally.loaded_m, tally.running_s)


class Spans(Struct, frozen=True, array_like=True):
    """The last whole span of one count, and the one that has begun."""

    last: Count = Count()
    current: Count = Count()
    began_s: float = -math.inf

    def after(self, more: Count, now_s: float) -> Self:
        if self.current.whole >= LEAST_READINGS and abs(now_s - self.began_s) >= SPAN_S:
            return type(self)(self.current, more, now_s)
        return type(self)(self.last, self.current + more, self.began_s)


class DataFault(Struct, frozen=True):
    """The worst thing that is wrong. A share of 0 says that nothing is."""

    share: float
    words: str


class DataCheck(Struct, frozen=True):
    """What has lately been rejected, and how far the axis has run since its load went missing."""

    progress: Progress | None = None
    """The counts at the last update. With None, the check begins at the next one."""
    spans: dict[str, Spans] = {}
    unloaded_m: float = 0.0
    unloaded_s: float = 0.0

    def after(self, axis: Axis, state: State, tally: Tally, now_s: float) -> Self:
        """The check with all that the state has gained since the last update."""
        now = Progress.of(axis, state, tally)
        was = self.progress or now
        run_m, spans = now.distance_m - was.distance_m, {}
        for key, count in now.counts.items():
            spans[key] = self.spans.get(key) or Spans(began_s=now_s)
            if run_m > 0 or key in (STEPS, axis.sensing.travel_from):
                spans[key] = spans[key].after(count.since(was.counts.get(key, Count())), now_s)
        unloaded_m, unloaded_s = self.unloaded_m, self.unloaded_s
        loaded_m = now.loaded_m - was.loaded_m
        if was.counts and any(map(state.tracking.is_marked_bad, _block_load_keys(axis))):
            loaded_m = 0.0  # the last good value is held, but nobody knows that it is true
        if not axis.has_load or (run_m > 0 and loaded_m > run_m / 2):
            unloaded_m = unloaded_s = 0.0
        elif run_m > 0:
            unloaded_m += run_m - loaded_m
            unloaded_s += now.running_s - was.running_s
        return type(self)(now, spans, unloaded_m, unloaded_s)

    def worst_fault(self) -> DataFault | None:
        """None while there is too little data to say."""
        has_lasted = self.unloaded_s >= LEAST_UNLOADED_S or self.unloaded_m >= LONG_UNLOADED_M
        if has_lasted and self.unloaded_m >= LEAST_UNLOADED_M:
            return DataFault(1.0, f"{length(self.unloaded_m)} were run with no load known")
        counts = {key: spans.last + spans.current for key, spans in self.spans.items()}
        shares = {key: n.bad / n.whole for key, n in counts.items() if n.whole >= LEAST_READINGS}
        if not shares:
            return None
        key = max(shares, key=shares.__getitem__)
        what = "steps were refused as jumps" if key == STEPS else f"readings of {key} were rejected"
        words = f"{counts[key].bad:,} of the last {counts[key].whole:,} {what}"
        return DataFault(min(shares[key], 1.0), words)


def _block_load_keys(axis: Axis) -> list[str]:
    return [key for key in axis.sensing.keys if key.startswith(("load", "masses.", "forces."))]


def _is_counted_from(axis: Axis, key: str) -> bool:
    """A second travel signal only checks the first, and a temperature has a fallback."""
    kind = kind_of(key)
    return key == axis.sensing.travel_from or (
        kind.role == "load" and kind.is_awaited and kind.is_own
    )

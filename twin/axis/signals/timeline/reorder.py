"""A bounded reordering buffer.

The watermark follows the newest stamp at a distance. A reading at or above it is on time: it waits
here, and is passed on in order once the watermark has gone by. A reading below it is late.

Where stamps and arrivals disagree on the order, either may be right: a message may have been
overtaken, or a stamp may have jittered. The wrong order makes a position zigzag. So for a position
the shorter path decides, and where the arrivals win, they take the stamps in sorted order.
"""

import math
from typing import Self

import numpy as np
from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.signals.readings import NO_READINGS, Readings
from twin.axis.signals.timeline.landmarks import identity
from twin.mechanics.arrays import Floats, Indexes

REORDER_S, REORDER_STAMPS, LONGEST_REORDER_S = 0.25, 3, 5.0
"""The watermark is this far and this many stamps behind the newest, up to the last figure."""
MOST_HELD = 25_000


class ReorderBuffer(Struct, frozen=True):
    """All its stamps are the source's own."""

    held: Readings = NO_READINGS
    """The readings that wait, in the order of arrival."""
    newest_s: Floats = field(default_factory=lambda: np.empty(0))
    """The last few stamps that were each the newest."""
    last_value: float = math.nan
    votes: int = 0
    """How much more often the order of arrival gave the shorter path than the stamps did."""

    def watermarks_s(self, time_s: Floats) -> tuple[Floats, Floats]:
        """The newest stamp and the watermark before each of these stamps, and after the last."""
        known_s = self.newest_s if len(self.newest_s) else time_s[:1]
        newest_s = np.concatenate([known_s[-1:], time_s])
        if (newest_s[1:] > newest_s[:-1]).all():
            all_s, place = np.concatenate([known_s, time_s]), np.arange(len(newest_s))
        else:
            newest_s = np.maximum.accumulate(newest_s)
            is_newer = newest_s[1:] > newest_s[:-1]
            all_s = np.concatenate([known_s, time_s[is_newer]])
            place = np.cumsum(np.concatenate([[0], is_newer]))
        place += len(known_s) - 1 - REORDER_STAMPS
        behind_s = np.minimum(newest_s - REORDER_S, all_s.take(place, mode="clip"))
        return newest_s, np.maximum(behind_s, newest_s - LONGEST_REORDER_S)

    def with_readings(self, readings: Readings) -> Self:
        """They are on time. One that is here already is dropped."""
        held = Readings.join([self.held, readings])
        time_s = held.time_s
        newest_s = np.concatenate([self.newest_s, readings.time_s[-REORDER_STAMPS - 1 :]])
        if not ((time_s[1:] > time_s[:-1]).all() and (newest_s[1:] > newest_s[:-1]).all()):
            is_first = np.zeros(len(held), bool)
            is_first[np.unique(identity(held.table), return_index=True)[1]] = True
            # Within the newest whole second, a coarse stamp may well come twice with one value.
            is_coarse = (time_s % 1 == 0) & (time_s >= np.maximum.accumulate(time_s))
            is_first[: len(self.held)] = True
            held = held.only(is_first | is_coarse)
            newest_s = np.unique(np.maximum.accumulate(np.append(self.newest_s, readings.time_s)))
        return replace(self, held=held, newest_s=newest_s[-REORDER_STAMPS - 1 :])

    def released(self, below_s: float, *, is_position: bool) -> tuple[Self, Readings, Readings]:
        """What can no longer be overtaken: in its true order, and in the order of its stamps."""
        time_s = self.held.time_s
        if (time_s[1:] >= time_s[:-1]).all():
            count = int(np.searchsorted(time_s, below_s))
            ready = self.held[:count]
            last_value = float(ready.value[-1]) if count else self.last_value
            return replace(self, held=self.held[count:].copy(), last_value=last_value), ready, ready

        # A cluster ends where all that came before is older than all that comes after.
        highest_s = np.maximum.accumulate(time_s)
        ends = np.append(highest_s[:-1] <= np.minimum.accumulate(time_s[::-1])[-2::-1], True)
        count = int((np.flatnonzero(ends & (highest_s < below_s)) + 1).max(initial=0))
        if len(time_s) - count > MOST_HELD:
            in_order = replace(self, held=self.held[np.argsort(time_s, kind="stable")])
            return in_order.released(below_s, is_position=is_position)
        if not count:
            return self, NO_READINGS, NO_READINGS
        arrived = self.held[:count]
        by_stamp = arrived[np.argsort(arrived.time_s, kind="stable")]
        ready, votes = by_stamp, self.votes
        if is_position:
            ready, votes = self._by_shorter_path(arrived, by_stamp, np.flatnonzero(ends[:count]))
        rest, last_value = self.held[count:].copy(), float(by_stamp.value[-1])
        return replace(self, held=rest, last_value=last_value, votes=votes), ready, by_stamp

    def _by_shorter_path(
        self, arrived: Readings, by_stamp: Readings, ends: Indexes
    ) -> tuple[Readings, int]:
        starts = np.concatenate([[0], ends[:-1] + 1])
        from_value = np.append(self.last_value, by_stamp.value)[starts]
        paths = []
        for value in (arrived.value, by_stamp.value):
            steps = np.abs(np.diff(value, prepend=0.0))
            steps[starts] = np.nan_to_num(np.abs(value[starts] - from_value))
            paths.append(np.add.reduceat(steps, starts))
        saved = paths[1] - paths[0]
        votes = self.votes + np.cumsum(np.sign(saved.round(9)), dtype=int)
        # At a reversal the wrong order may be shorter by chance, so one small saving is not enough.
        arrivals_win = (saved > 1e-9) & ((votes > 0) | (saved > 1.5 * paths[0]))
        ready = by_stamp.copy()
        ready.value[:] = np.where(
            np.repeat(arrivals_win, ends - starts + 1), arrived.value, ready.value
        )
        return ready, int(votes[-1])

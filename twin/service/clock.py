"""The time that the service goes by: the host's clock, unless that is evidently wrong.

Each round compares the host's clock with where our time should be, which is the last time seen plus
the running time since. A clock before 2020, behind that time or far ahead of it is doubted. Our
time then runs on by itself, and follows the sources' stamps where those are later. All axes go by
it, the arrival times of readings included, so nothing is dated by a doubted clock.

When a clock is believed that differs from our time, our time was wrong for a while. A `Redating`
then says which dates move. Every doubt ends by itself, unless the clock is before 2020.
"""

import math
import sys
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.live.redating import Redating
from twin.axis.signals.timeline.clock import FURTHEST_AHEAD_S, SET_CLOCK_FROM_S, Span
from twin.axis.wear.days import DAY_S
from twin.mechanics.arrays import Floats
from twin.store import axes, codec
from twin.store.journal import Column, Row
from twin.store.store import Store

CLOCK_KEY, LISTENED_KEY = "calendar", "listened_until_s"
"""Where the store has the `ClockState`, and the time until which the sources were heard."""
TOLERANCE_S = FURTHEST_AHEAD_S
LONGEST_HOLIDAY_S = 30 * DAY_S
"""A longer break may as well be a clock that is ahead."""
WAIT_FOR_STAMPS_S, WAIT_AGAINST_STAMPS_S = 60.0, DAY_S
"""How long a clock is doubted that is far ahead. A PLC's clock may have stood still, too."""
SHORTEST_DOUBT_S, ESTABLISHED_S = 3600.0, 7 * DAY_S
"""A clock that is behind is doubted for as long as the time it contradicts, within these bounds."""
BREAKS_KEPT = 50


class ClockState(Struct, frozen=True):
    """What the store keeps of the service's clock. All its times are by that clock."""

    first_s: float
    seen_s: float
    stretch_from_s: float
    """From here on our time has run with no break, so all of it is off by the same amount."""
    breaks: list[Span] = []
    """The latest times with no service. A clock that was ahead shows as one."""
    doubted_for_s: float | None = None
    """Running time. None while the clock is believed."""
    is_contradicted: bool = False
    """A source has stamped a reading with a likely time that is not the clock's."""


@dataclass(frozen=True)
class ClockStep:
    """What one look at the clock has changed."""

    step_s: float
    """How far our time has jumped."""
    redating: Redating | None


class ServiceClock:
    """`clock_s` is the host's clock, and `running_s` one that nobody can set."""

    def __init__(
        self, stored: ClockState | None, clock_s: float, running_s: float, *, listening: bool
    ) -> None:
        """Without `listening` no stamps can come, so a clock that is ahead is believed at once."""
        self.state = stored or ClockState(clock_s, clock_s, clock_s)
        if stored and stored.doubted_for_s is None:
            self.state = replace(stored, stretch_from_s=stored.seen_s + 1e-3)
        self._clock_s, self._running_s, self._listening = clock_s, running_s, listening
        self._is_starting = True
        self._before = (clock_s, 0.0)

    @property
    def now_s(self) -> float:
        return self.state.seen_s

    @property
    def offset_s(self) -> float:
        """Our time less the host's clock, as of the last `advance`. It is 0 before the first."""
        return 0.0 if self._is_starting else self.now_s - self._clock_s

    @property
    def warning(self) -> str | None:
        """What is wrong with the host's clock; None if it is believed."""
        if self.state.doubted_for_s is None:
            return None
        if self._clock_s < SET_CLOCK_FROM_S:
            fault = "is before 2020"
        elif self._clock_s < self.now_s:
            fault = "is behind the time that the twin has already seen"
        else:
            fault = "is far ahead of the time that the twin last saw, and no source confirms it"
        return (
            f"The clock of the twin's computer {fault}. Until it is set, dates are estimates, and "
            "lubrication by the calendar may come due late. Set the clock, best by NTP."
        )

    def advance(
        self, clock_s: float, running_s: float, stamps_s: Sequence[float] = ()
    ) -> ClockStep:
        """Move on to the present. `stamps_s` has the newest stamp of each signal that just came."""
        was, passed_s = self.state, running_s - self._running_s
        expected_s, unset_clock_s = was.seen_s + passed_s, self._clock_s + passed_s
        self._before = (unset_clock_s, was.seen_s - self._clock_s)
        self._clock_s, self._running_s = clock_s, running_s
        doubted_for_s = 0.0 if was.doubted_for_s is None else was.doubted_for_s + passed_s

        earliest_s = max(SET_CLOCK_FROM_S, expected_s - TOLERANCE_S)
        likely_s = [stamp_s for stamp_s in stamps_s if stamp_s > earliest_s]
        is_confirmed = any(abs(stamp_s - clock_s) < TOLERANCE_S for stamp_s in stamps_s)
        is_contradicted = not is_confirmed and (was.is_contradicted or bool(likely_s))
        estimate_s = min(likely_s, default=expected_s)
        if estimate_s < expected_s + TOLERANCE_S:
            estimate_s = expected_s

        if clock_s < SET_CLOCK_FROM_S:
            believed = False
        elif clock_s < expected_s - TOLERANCE_S:
            was_set = abs(clock_s - unset_clock_s) > TOLERANCE_S
            is_backed = is_confirmed or (was_set and not likely_s)
            believed = self._believes_earlier(expected_s, doubted_for_s, is_backed=is_backed)
            believed &= not is_contradicted or doubted_for_s >= ESTABLISHED_S
        else:
            wait_s = WAIT_AGAINST_STAMPS_S if is_contradicted else WAIT_FOR_STAMPS_S
            believed = (
                clock_s - estimate_s < LONGEST_HOLIDAY_S
                or estimate_s < SET_CLOCK_FROM_S
                or doubted_for_s >= wait_s
                or is_confirmed
                or not self._listening
            )

        now_s = clock_s if believed else estimate_s
        redating = self._move(expected_s, now_s)
        if self._is_starting and believed and not redating:
            redating = Redating(math.inf, 0.0, now_s)  # for dates that cannot be right
        self._is_starting = False
        self.state = replace(
            self.state,
            seen_s=now_s,
            doubted_for_s=None if believed else doubted_for_s,
            is_contradicted=is_contradicted and not believed,
        )
        return ClockStep(now_s - expected_s, redating)

    def _believes_earlier(
        self, expected_s: float, doubted_for_s: float, *, is_backed: bool
    ) -> bool:
        """Whether it is our time that has been ahead, and not the clock that is behind."""
        behind_s = expected_s - self._clock_s
        from_s = self._ahead_since_s(behind_s)
        contradicted_s = expected_s - doubted_for_s - from_s
        undoes_a_leap = behind_s > LONGEST_HOLIDAY_S and from_s > self.state.first_s
        if contradicted_s < ESTABLISHED_S and (is_backed or undoes_a_leap):
            return True
        return doubted_for_s >= min(max(contradicted_s, SHORTEST_DOUBT_S), ESTABLISHED_S)

    def _ahead_since_s(self, ahead_s: float) -> float:
        """The end of the latest break that is long enough to hide this error."""
        breaks = self.state.breaks
        ends_s = [end_s for start_s, end_s in breaks if end_s - start_s > ahead_s - TOLERANCE_S]
        return max(ends_s, default=self.state.first_s)

    def _move(self, expected_s: float, now_s: float) -> Redating | None:
        """Account for a jump of our time: it is a break, or the end of an error."""
        state, shift_s = self.state, now_s - expected_s
        if abs(shift_s) <= TOLERANCE_S:
            return None
        if shift_s < 0:
            from_s = self._ahead_since_s(-shift_s)
        elif expected_s < SET_CLOCK_FROM_S:
            from_s = state.first_s
        elif self._is_starting or self._was_paused(expected_s, shift_s):
            breaks = [*state.breaks, (expected_s, now_s)][-BREAKS_KEPT:]
            self.state = replace(state, breaks=breaks, stretch_from_s=now_s)
            return None
        else:
            from_s = state.stretch_from_s
        redating = Redating(from_s, shift_s, now_s)
        breaks = [(redating.moved_s(start), redating.moved_s(end)) for start, end in state.breaks]
        if shift_s > 0 and from_s > state.first_s:
            breaks.append((from_s, from_s + shift_s))
        self.state = replace(
            state,
            first_s=redating.moved_s(state.first_s),
            stretch_from_s=from_s + shift_s,
            breaks=breaks[-BREAKS_KEPT:],
        )
        return redating

    def _was_paused(self, expected_s: float, shift_s: float) -> bool:
        """A clock that has served for a week and then jumps is that of a paused virtual machine."""
        state = self.state
        has_served = expected_s - state.stretch_from_s > ESTABLISHED_S
        return has_served and state.doubted_for_s is None and shift_s < LONGEST_HOLIDAY_S

    def date(self, row: Row) -> None:
        """Put our time in place of the host's, in what has come since the last `advance`."""
        (former_clock_s, former_offset_s), offset_s = self._before, self.offset_s

        def offsets_s(arrived_s: Floats) -> Floats:
            came_before = np.abs(arrived_s - former_clock_s) < np.abs(arrived_s - self._clock_s)
            return np.where(came_before, former_offset_s, offset_s)

        if offset_s or former_offset_s:
            _move_arrivals(row, offsets_s)


def dated_as_written(row: Row) -> Row:
    """Put the service's time in place of the host's, in a row that an earlier run has left."""
    if row.clock_offset_s:
        _move_arrivals(row, lambda arrived_s: np.full(len(arrived_s), row.clock_offset_s))
    return row


def _move_arrivals(row: Row, offsets_s: Callable[[Floats], Floats]) -> None:
    for share in row.shares.values():
        for key, readings in share.readings().items():
            is_stamped_by_us = readings.time_s == readings.arrived_s
            readings.arrived_s[:] += offsets_s(readings.arrived_s)
            readings.time_s[is_stamped_by_us] = readings.arrived_s[is_stamped_by_us]
            share.columns[key] = Column.of(readings)


def running_s() -> float:
    """A clock that nobody can set. On Linux it also runs while the computer sleeps."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) if sys.platform == "linux" else time.monotonic()


def newest_stamps_s(row: Row) -> list[float]:
    """The last stamp of each signal that has its source's time, and not that of its arrival."""
    ends = (column.last_times_s for each in row.shares.values() for column in each.columns.values())
    return [stamp_s for stamp_s, arrived_s in ends if abs(stamp_s - arrived_s) > 0]


def stored_clock(store: Store) -> ClockState | None:
    """A store of format 1 has no clock, but it knows when the service last ran."""
    listened_until_s = store.meta(LISTENED_KEY)
    if data := store.meta(CLOCK_KEY):
        state = codec.decode(data, ClockState)
        # The journal may have been written for a while after the last commit.
        is_later = 0 < (listened_until_s or 0.0) - state.seen_s < DAY_S
        return replace(state, seen_s=listened_until_s) if is_later else state
    with store.transaction() as db:
        watched_s = [account.watched_since_s for account in axes.accounts(db)]
    if not watched_s:
        return None
    seen_s = listened_until_s or max(watched_s)
    return ClockState(min(*watched_s, seen_s), seen_s, seen_s)

"""Puts all that arrives on the disk within a second, however seldom or slowly the axes are updated.

It writes the intake to the journal each second, and then acknowledges the messages. A broker sends
only so many unacknowledged, so it also writes as soon as a broker waits for that.
"""

import asyncio
import logging
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress

from twin.axis.spec import Axis
from twin.logs import LimitedLog
from twin.service.clock import LISTENED_KEY, ServiceClock
from twin.sources.intake import Batch, Intake
from twin.sources.interface import Source
from twin.store import inbox, journal
from twin.store.journal import Row
from twin.store.store import Store

EVERY_S = 1.0
TURNS_TO_SERVE = 4
"""Turns of the event loop from a readable socket to a page's answer, or a write of the journal."""
REFILL_S = 0.008
"""In this time, a broker nearby that has a backlog sends its next window."""
PAUSE_TO_WORK, LONGEST_PAUSE_S = 3, 0.1
"""A backlog that never ends must still leave time for the axes."""

_faults = LimitedLog(logging.getLogger(__name__))


class JournalKeeper:
    """Takes the intake to the journal, and keeps what it has written for the next round."""

    def __init__(self, store: Store, intake: Intake, clock: ServiceClock) -> None:
        self._store, self._intake, self._clock = store, intake, clock
        self.round_wanted = asyncio.Event()
        """A second has passed, or something has come that cannot wait for that."""
        self._sources: Sequence[Source] = ()
        self._new_axes: Iterable[Axis] | None = None
        next_number = journal.last_number(store) + 1
        self._written = [Batch(numbers=range(next_number, next_number))]
        self._writing = asyncio.Lock()
        self._saved_s = self._resumed_s = 0.0
        self._is_hurried = self._is_stopping = self._owes_round = False

    def follow(self, axes: Iterable[Axis], sources: Sequence[Source]) -> None:
        """What comes from now on is for these axes, and from these sources."""
        self._new_axes, self._sources = axes, sources

    def take_in_inbox(self, stored_as: Mapping[str, str]) -> None:
        """Hand what format 2 has left in its inbox to the sources. Call it before they run.

        `stored_as` has each axis's name in the store.
        """
        by_name = {source.name: source for source in self._sources if source.resends}
        for arrivals, counted_by in inbox.waiting(self._store):
            for arrival in arrivals:
                try:
                    by_name[arrival.source].take_in(arrival)
                except Exception:  # or one message would fail every start
                    _faults.exception("inbox", "Lost a stored message of %s", arrival.source)
            self._intake.drop({axis for axis, name in stored_as.items() if name in counted_by})

    def hurry(self) -> None:
        """Write what has come, and ask for a round, without waiting for the next second."""
        self._is_hurried = True
        self._intake.want_save()

    def stop(self) -> None:
        """Make `run` return. To cancel it could lose a batch that is being written."""
        self._is_stopping = True
        self.hurry()

    async def run(self) -> None:
        """Write the journal until `stop`."""
        due_s = time.monotonic() + EVERY_S
        while not self._is_stopping:
            with suppress(TimeoutError):
                async with asyncio.timeout(due_s - time.monotonic()):
                    await self._intake.save_wanted.wait()
            self._intake.save_wanted.clear()
            is_due, self._is_hurried = self._is_hurried or time.monotonic() >= due_s, False
            if is_due:
                due_s = time.monotonic() + EVERY_S
            is_full = self._intake.full
            await self.write()
            if is_due or is_full:
                self.round_wanted.set()

    async def write(self, once_taken: Callable[[], None] = lambda: None) -> None:
        """Store and acknowledge all that has come. `once_taken` runs before any more can come."""
        async with self._writing:
            if self._intake.full:
                self._owes_round = True
                self._intake.hold(True)
            batch, number = self._intake.take(), self._written[-1].numbers.stop
            meta: dict[str, float | bytes] = {}
            for source in self._sources:
                meta |= source.memory()
            new_axes, batch.numbers = None, range(number, number)
            if batch.row.shares or batch.row.commands or meta:
                new_axes, self._new_axes = self._new_axes, None
                batch.numbers = range(number, number + 1)
            once_taken()
            if batch.numbers:
                batch.row.clock_offset_s = self._clock.offset_s
                meta[LISTENED_KEY] = time.time() + self._clock.offset_s
                await asyncio.to_thread(journal.add, self._store, number, batch.row, meta, new_axes)
                self._saved_s = time.monotonic()
            batch.acknowledge()
            self._written.append(batch)

    def take(self) -> Batch:
        """All that has been written since the last call."""
        batch = Batch.joined(self._written)
        self._owes_round &= self._writing.locked()
        none = range(batch.numbers.stop, batch.numbers.stop)
        self._written = [Batch(Row(), batch.link_problems, batch.warnings, numbers=none)]
        return batch

    def make_room(self, *, is_overfull: bool) -> None:
        """After a round: let the sources go on, unless a batch that filled the intake waits."""
        self._intake.hold(is_overfull or self._owes_round)
        if self._intake.full:
            self.round_wanted.set()

    async def give_way(self) -> None:
        """Pause long work, so that the links are served and a broker's backlog is taken."""
        now_s = time.monotonic()
        until_s = now_s + min(PAUSE_TO_WORK * (now_s - self._resumed_s), LONGEST_PAUSE_S)
        for _ in range(TURNS_TO_SERVE):
            await asyncio.sleep(0)
        while self._writing.locked() or self._saved_s > now_s:
            # Beside a busy thread, the writing one would wait for the interpreter at each step.
            async with self._writing:
                now_s = time.monotonic()
            if now_s > until_s:
                break
            await asyncio.sleep(REFILL_S)
        self._resumed_s = time.monotonic()

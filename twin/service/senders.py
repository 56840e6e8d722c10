"""The tasks that empty the outbox. A reload replaces those of the receivers."""

import asyncio
from collections import defaultdict
from collections.abc import Sequence
from contextlib import suppress

from twin.sinks.interface import Sink
from twin.sinks.notify.sink import NotifySink
from twin.sinks.sender import OutboxSender
from twin.store.commit import Commit
from twin.store.store import Store

LAST_DELIVERY_S = 2.0
"""What a stop does not deliver in this time stays in the outbox."""
LAST_ANSWER_S = 4.0
"""Then it waits so long for a receiver's answer, or the receiver would get that message again."""


class Senders:
    """One `OutboxSender` for each sink."""

    def __init__(self, store: Store, sinks: Sequence[Sink]) -> None:
        self._store = store
        self.present = [OutboxSender(store, sink) for sink in sinks]
        """It changes in place: the health holds it."""
        self._tasks: dict[OutboxSender, asyncio.Task[None]] = {}
        self._endings: set[asyncio.Task[None]] = set()
        self._turns: defaultdict[str, asyncio.Lock] = defaultdict(asyncio.Lock)

    @property
    def sinks(self) -> list[Sink]:
        return [sender.sink for sender in self.present]

    def start(self, group: asyncio.TaskGroup) -> None:
        """Run those that do not run yet."""
        for sender in self.present:
            if sender not in self._tasks:
                self._tasks[sender] = group.create_task(self._run(sender))

    async def _run(self, sender: OutboxSender) -> None:
        async with self._turns[sender.sink.name]:  # the one that it replaces may still be sending
            await sender.run()

    def replace_receivers(self, sinks: Sequence[Sink], group: asyncio.TaskGroup) -> None:
        """A message that is being sent is not cut off."""
        self._end_receivers(group)
        self.present += [OutboxSender(self._store, sink) for sink in sinks]
        self.start(group)

    def _end_receivers(self, group: asyncio.TaskGroup) -> None:
        for sender in [each for each in self.present if isinstance(each.sink, NotifySink)]:
            self.present.remove(sender)
            self._endings.add(ending := group.create_task(self._end(sender)))
            ending.add_done_callback(self._endings.discard)

    async def _end(self, sender: OutboxSender) -> None:
        await sender.finish()
        self._tasks.pop(sender).cancel()

    def committed(self, commit: Commit) -> None:
        """The commit is on disk, so its messages may go."""
        for sender in self.present:
            sender.committed(commit)

    async def stop(self, group: asyncio.TaskGroup) -> None:
        """Deliver what goes quickly, and end all tasks."""
        with suppress(TimeoutError):
            async with asyncio.timeout(LAST_DELIVERY_S):
                await asyncio.sleep(0)
                for sender in self.present:
                    if not sender.problem:
                        await sender.emptied.wait()
        self._end_receivers(group)
        if self._endings:
            await asyncio.wait(self._endings, timeout=LAST_ANSWER_S)
        for task in (*self._endings, *self._tasks.values()):
            task.cancel()

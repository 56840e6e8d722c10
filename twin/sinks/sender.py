"""Takes what is committed from the outbox to its sink."""

import asyncio
import logging
import time
from collections.abc import Callable
from contextlib import suppress

from twin.logs import LimitedLog
from twin.retry import Backoff
from twin.sinks.interface import Refused, Sink, Undelivered
from twin.store import outbox
from twin.store.commit import Commit
from twin.store.outbox import OutboxMessage
from twin.store.store import Store

log = logging.getLogger(__name__)
FIRST_RETRY_S, LONGEST_RETRY_S = 60.0, 3600.0
"""The pause before refused messages are tried again. It doubles, as somebody must act first."""


class OutboxSender:
    """Empties one sink's queue in the outbox, oldest first, and retries for ever."""

    def __init__(self, store: Store, sink: Sink) -> None:
        self._store, self.sink = store, sink
        self._filled = asyncio.Event()
        self.emptied = asyncio.Event()
        self.problem: str | None = None
        self.set_aside, self.refusal = outbox.refusals(store, sink.name)
        self._trying_since_s: float | None = None
        self._sending = asyncio.Lock()
        self._backoff, self._faults = Backoff(), LimitedLog(log, interval_s=600)

    @property
    def stuck_s(self) -> float:
        """How long messages have waited with none getting through."""
        since_s = self._trying_since_s
        return max(0.0 if since_s is None else time.monotonic() - since_s, self.sink.stuck_s)

    def committed(self, commit: Commit) -> None:
        """The commit is on disk, so its messages may go."""
        self.sink.committed(commit)
        if self.sink.name in commit.dropped_queues:
            self.set_aside, self.refusal, self.problem, self._trying_since_s = 0, None, None, None
        if any(message.sink == self.sink.name for message in commit.messages):
            self._filled.set()
            self.emptied.clear()

    async def run(self) -> None:
        """Run the sink and feed it, until cancelled."""
        await asyncio.gather(self.sink.run(), self._empty_queue())

    async def finish(self) -> None:
        """Wait until the attempt under way has ended and is stored. No other will start."""
        await self._sending.acquire()
        await self.sink.finish()

    async def _empty_queue(self) -> None:
        await self._count_refusals()
        retry_at_s, pause_s = time.monotonic(), FIRST_RETRY_S
        while True:
            if not self.set_aside:
                retry_at_s, pause_s = time.monotonic() + FIRST_RETRY_S, FIRST_RETRY_S
            elif time.monotonic() >= retry_at_s:
                await self._retry_refused()
                retry_at_s, pause_s = time.monotonic() + pause_s, min(2 * pause_s, LONGEST_RETRY_S)
            self._filled.clear()
            if messages := await self._read(outbox.waiting):
                await self._send(messages)
                continue
            self._trying_since_s = None
            if not self._filled.is_set():
                self.emptied.set()
            with suppress(TimeoutError):
                async with asyncio.timeout(retry_at_s - time.monotonic()):
                    await self._filled.wait()

    async def _read(
        self, oldest: Callable[[Store, str, int, int], dict[int, OutboxMessage]], after_id: int = 0
    ) -> dict[int, OutboxMessage]:
        sink = self.sink
        return await asyncio.to_thread(oldest, self._store, sink.name, sink.most_at_once, after_id)

    async def _count_refusals(self) -> None:
        counted = await asyncio.to_thread(outbox.refusals, self._store, self.sink.name)
        self.set_aside, self.refusal = counted

    async def _retry_refused(self) -> None:
        after_id = 0
        while messages := await self._read(outbox.refused, after_id):
            after_id = max(await self._send(messages), default=after_id)
        await self._count_refusals()

    async def _send(self, messages: dict[int, OutboxMessage]) -> list[int]:
        """One attempt, and the pause after a failure. Returns the ids that are dealt with."""
        async with self._sending:
            ids, failure = await self._attempt(messages)
        if failure:
            wait_s = failure.retry_after_s
            await (asyncio.sleep(wait_s) if wait_s else self._backoff.pause())
        return ids

    async def _attempt(
        self, messages: dict[int, OutboxMessage]
    ) -> tuple[list[int], Undelivered | None]:
        name, ids = self.sink.name, list(messages)
        self._trying_since_s = self._trying_since_s or time.monotonic()
        try:
            await self.sink.send(list(messages.values()))
        except Refused as error:
            ids, refused_id = ids[: error.after], ids[error.after]
            self._faults.warning(
                "refused", "%s. The message is set aside", error.reason.rstrip(".")
            )
            await asyncio.to_thread(
                outbox.set_aside, self._store, refused_id, messages[refused_id], error.reason
            )
            self.set_aside += 1
            await self._settle(messages, ids)
            ids.append(refused_id)
        except Undelivered as error:
            self.problem = str(error)
            if ids := ids[: error.after]:
                await self._settle(messages, ids)
            self._faults.warning(name, "%s. The outbox keeps all for it", self.problem.rstrip("."))
            return ids, error
        else:
            await self._settle(messages, ids)
        if self.problem:
            log.info("%s takes deliveries again", name)
        self.problem = None
        self._backoff.reset()
        return ids, None

    async def _settle(self, messages: dict[int, OutboxMessage], delivered: list[int]) -> None:
        self._trying_since_s = None
        states = [
            each for each in delivered if self.set_aside and self.sink.is_state(messages[each])
        ]
        await asyncio.to_thread(outbox.delivered, self._store, delivered, states)
        if self.set_aside:
            await self._count_refusals()

"""A receiver that is people: mail, chat and push services, through Apprise.

The outbox is emptied into the receiver's `NoticeLog` at once. From there, each attempt carries one
message to one recipient, and its result is stored before that recipient's next.
"""

import asyncio
import json
import logging
import math
import time
from collections import Counter, deque
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from enum import IntEnum
from functools import partial
from operator import itemgetter
from typing import TYPE_CHECKING, Any

from twin.axis.status.document import Alert
from twin.config.load import Config
from twin.logs import LimitedLog
from twin.sinks.cloud_event import cloud_event
from twin.sinks.interface import Refused, Undelivered
from twin.sinks.notify.attempts import SHORTEST_PAUSE_S, Attempts, in_own_thread
from twin.sinks.notify.notice_log import DROP, KEEP_ONLY, Entry, NoticeLog, log_key
from twin.sinks.notify.sink import NotifySink
from twin.sinks.notify.wording import DIGEST, Told
from twin.store.commit import Commit
from twin.store.outbox import OutboxMessage

if TYPE_CHECKING:
    from twin.sinks.notify.recipients import Address, Recipient

log = logging.getLogger(__name__)
LOOK_EVERY_S = 0.25
MINUTE_S, MOST_IN_A_MINUTE = 60.0, 5
"""Messages to one recipient, apart from the critical ones. What comes beyond is summed up."""
MOST_AT_ONCE = {False: 3, True: 1}
"""Attempts at recipients that work, and at those that fail. Mail servers limit the connections."""


class Urgency(IntEnum):
    """Each has messages of its own, so none waits behind a less urgent one."""

    CRITICAL = 0
    OTHER = 1
    DIGEST = 2

    @classmethod
    def of(cls, entry: Entry) -> "Urgency":
        if entry.event["type"] == DIGEST:
            return cls.DIGEST
        return cls.CRITICAL if entry.is_critical else cls.OTHER


GATHER_S = {Urgency.CRITICAL: (1.0, 3.0), Urgency.OTHER: (3.0, 30.0), Urgency.DIGEST: (0.0, 0.0)}
"""One cause raises its alerts over some rounds. A message waits until nothing new has come for the
first of these times, but no longer than the second."""


@dataclass
class _Line:
    """The way to one recipient."""

    recipient: "Recipient"
    attempts: Attempts = field(default_factory=Attempts)
    gathering_since_s: dict[Urgency, float] = field(default_factory=dict)
    sent_s: deque[float] = field(default_factory=lambda: deque([-math.inf] * MOST_IN_A_MINUTE))
    refusals: Counter[str] = field(default_factory=Counter)
    """By event, how often the server has blamed a message that had it."""
    sending: asyncio.Task[None] | None = None

    @property
    def is_failing(self) -> bool:
        return self.attempts.pause_s > 0

    def may_send(self, urgency: Urgency, news_s: float, now_s: float) -> bool:
        """`news_s` is when the latest event of this urgency came."""
        quiet_s, longest_s = GATHER_S[urgency]
        since_s = self.gathering_since_s.setdefault(urgency, now_s)
        pause_s = self.attempts.pause_s
        if news_s > self.attempts.last_s:  # the server may be back
            pause_s = min(pause_s, max(longest_s, SHORTEST_PAUSE_S))
        return (
            now_s >= min(news_s + quiet_s, since_s + longest_s)
            and now_s >= self.attempts.last_s + pause_s
            and (urgency is Urgency.CRITICAL or now_s >= self.sent_s[0] + MINUTE_S)
        )

    def least_refused(self, entries: list[Entry]) -> tuple[int, list[Entry]]:
        """Each refusal halves the next message, so that one bad alert holds up no other."""
        count = min(self.refusals[entry.event["id"]] for entry in entries)
        least = [entry for entry in entries if self.refusals[entry.event["id"]] == count]
        return count, least[: max(len(least) // 2, 1)] if count else least


class PeopleSink(NotifySink):
    """Tells each recipient of a `url` the present state of the alerts."""

    kind = "url"

    def __init__(
        self,
        name: str,
        config: Config,
        stored: Callable[[str], Any],
        remember: Callable[[str, bytes], None],
    ) -> None:
        super().__init__(name, config, stored, remember)
        self._log, self._lines = NoticeLog(), dict[str, _Line]()
        self._news_s = dict.fromkeys(Urgency, time.monotonic())
        self._ready, self._changed = asyncio.Event(), asyncio.Event()
        self._saving, self._is_finishing = asyncio.Lock(), False
        self._faults = LimitedLog(log, interval_s=600)

    # What goes into the outbox

    def messages_for(self, commit: Commit) -> list[OutboxMessage]:
        """The commit's alerts, after the order to drop what waits, if that was given."""
        is_dropped = self.name in commit.dropped_queues
        dropped = [self._order(DROP, commit.time_s, None)] if is_dropped else []
        return dropped + super().messages_for(commit)

    def _follow_up(self, alert: Alert, time_s: float) -> list[OutboxMessage]:
        return []

    def _outdated(self, time_s: float) -> list[OutboxMessage]:
        return [self._order(KEEP_ONLY, time_s, sorted(self._queued))]

    def _order(self, kind: str, time_s: float, data: object) -> OutboxMessage:
        return self._message("log", cloud_event(self._source, kind, "log", time_s, data))

    # What comes out of it

    async def send(self, messages: Sequence[OutboxMessage]) -> None:
        """Take the events into the log."""
        await self._ready.wait()
        events = [json.loads(message.payload) for message in messages]
        self._log.take(events)
        for event in events:
            if (entry := self._log.entries.get(event["subject"])) and entry.event is event:
                self._news_s[Urgency.of(entry)] = time.monotonic()
            for line in self._lines.values() if event["type"] == DROP else ():
                line.attempts.forget_failure()
        await self._save()
        self._changed.set()

    async def run(self) -> None:
        """Tell the recipients what they lack, until cancelled."""
        recipients = (await self._address()).recipients
        self._lines = {each.key: _Line(each) for each in recipients}
        self._log = NoticeLog.from_bytes(await asyncio.to_thread(self._stored, log_key(self.name)))
        self._log.address_to({each.key: each.label for each in recipients})
        self._log.problems |= {each.key: each.defect for each in recipients if each.defect}
        await self._save()
        self._ready.set()
        try:
            while True:
                await self._take_turn()
        finally:
            for line in self._lines.values():
                if line.sending:
                    line.sending.cancel()

    async def _take_turn(self) -> None:
        self._changed.clear()
        for line in self._lines.values():
            if line.sending and line.sending.done():
                await line.sending  # a fault of the store ends the service
                line.sending = None
        if self._log.follow_time(time.time()):
            self._news_s[Urgency.OTHER] = time.monotonic()
            await self._save()
        if not self._is_finishing and (due := min(self._due(), key=itemgetter(0), default=None)):
            _, line, urgency, entries = due
            line.sending = asyncio.create_task(self._tell(line, urgency, entries))
            line.sending.add_done_callback(lambda _: self._changed.set())
            return
        is_idle = not any(e.lacking or e.held_clear for e in self._log.entries.values())
        with suppress(TimeoutError):
            async with asyncio.timeout(None if is_idle else LOOK_EVERY_S):
                await self._changed.wait()

    async def finish(self) -> None:
        """Wait for the messages that are being sent, and start no other."""
        self._is_finishing = True
        if sending := [line.sending for line in self._lines.values() if line.sending]:
            await asyncio.wait(sending)

    def _due(self) -> Iterator[tuple[tuple[float, ...], _Line, Urgency, list[Entry]]]:
        """The messages that may go now, each after its rank."""
        now_s = time.monotonic()
        busy = Counter(line.is_failing for line in self._lines.values() if line.sending)
        for key, line in self._lines.items():
            if line.sending or busy[line.is_failing] >= MOST_AT_ONCE[line.is_failing]:
                continue
            waiting = [] if line.recipient.defect else self._log.waiting_for(key)
            for urgency in Urgency:
                if not (entries := [entry for entry in waiting if Urgency.of(entry) is urgency]):
                    line.gathering_since_s.pop(urgency, None)
                elif line.may_send(urgency, self._news_s[urgency], now_s):
                    refusals, entries = line.least_refused(entries)
                    rank = (refusals, urgency, line.attempts.last_s)
                    yield rank, line, urgency, entries
            if not waiting:
                line.refusals.clear()

    async def _tell(self, line: _Line, urgency: Urgency, entries: list[Entry]) -> None:
        recipient = line.recipient
        notice, events = self._wording.notice([entry.told for entry in entries], recipient.fits)
        try:
            await line.attempts.make(partial(recipient.send, notice))
        except Undelivered as error:
            line.refusals.update(event["id"] for event in events if isinstance(error, Refused))
            self._faults.warning(recipient.key, "%s", self._words(recipient, error.reason))
            if self._log.problems.get(recipient.key) == error.reason:
                return
            self._log.problems[recipient.key] = error.reason
        else:
            self._log.note_sent(recipient.key, events)
            del line.gathering_since_s[urgency]
            if urgency is not Urgency.CRITICAL:
                line.sent_s.append(time.monotonic())
                line.sent_s.popleft()
        await self._save()

    async def _save(self) -> None:
        async with self._saving:  # or an older log could overwrite a newer one
            await asyncio.to_thread(self._remember, log_key(self.name), self._log.to_bytes())

    # Its state, and the commands

    @property
    def problem(self) -> str | None:
        """The problem of the first recipient that has one."""
        for key, line in self._lines.items():
            is_waiting = key in self._log.problems and self._log.waiting_for(key)
            if why := line.recipient.defect or (is_waiting and self._log.problems[key]):
                return self._words(line.recipient, why)
        return None

    @property
    def stuck_s(self) -> float:
        """How long a recipient has got nothing of what waits for it."""
        return max((line.attempts.failing_s for line in self._lines.values()), default=0.0)

    def _words(self, recipient: "Recipient", why: str) -> str:
        return ": ".join(filter(None, [self.name, recipient.label, why]))

    async def _address(self) -> "Address":
        def read() -> "Address":
            from twin.sinks.notify.recipients import read_address  # slow to import

            return read_address(self._settings.address)

        return await in_own_thread(read)

    async def names(self) -> dict[str, str]:
        """By key, the mail address or the channel of each recipient, for the terminal."""
        return {each.key: each.name for each in (await self._address()).recipients}

    async def check(self) -> str | None:
        """Say what is wrong with the address, without contacting it."""
        recipients = (await self._address()).recipients
        return next((self._words(each, each.defect) for each in recipients if each.defect), None)

    async def warnings(self) -> list[str]:
        """Such as a mail with no `to`."""
        return (await self._address()).warnings

    async def send_trial(self) -> dict[str, str | None]:
        """The recipients are named by their mail address or their channel."""
        results: dict[str, str | None] = {}
        for recipient in (await self._address()).recipients:
            notice, _ = self._wording.notice([Told(self._trial_event())], recipient.fits)
            try:
                results[recipient.name] = await Attempts().make(partial(recipient.send, notice))
            except Undelivered as error:
                results[recipient.name] = error.reason
        return results

"""Reads what a broker retains, over a short connection of its own."""

import asyncio
import time
from collections.abc import Callable
from contextlib import suppress

from twin.broker.broker import Broker
from twin.broker.listener import Listener

QUIET_S = 2.0
"""MQTT does not mark the last retained message. This much silence stands for it."""
LONGEST_CONNECT_S = 30.0


class _NoCommits:
    """Nothing that the survey hears is stored, so each message is acknowledged at once."""

    full = False

    def want_save(self) -> None:
        return

    async def room(self) -> None:
        return

    def once_stored(self, acknowledge: Callable[[list[int]], None], message_id: int) -> None:
        asyncio.get_running_loop().call_soon(acknowledge, [message_id])


class Survey:
    """A listener that collects retained messages."""

    dropped_topics = ()

    def __init__(self, topics: list[str]) -> None:
        self.topics = topics
        self.intake, self.answered = _NoCommits(), asyncio.Event()
        self.found: dict[str, bytes] = {}
        self.problem: str | None = "the MQTT broker does not answer"
        """Why `found` may not be whole."""

    def connected(self) -> None:
        return

    def subscribed(self, refused: dict[str, str]) -> None:
        self.problem = next(
            (f"the MQTT broker refuses {t}: {why}" for t, why in refused.items()), None
        )
        self.answered.set()

    def received(self, topic: str, payload: bytes, retained: bool) -> None:
        if retained:
            self.found[topic] = payload

    def disconnected(self, problem: str, heard_s: float | None) -> None:
        self.problem = problem
        self.answered.set()


async def read_retained(connect: Callable[[Listener], Broker], topics: list[str]) -> Survey:
    """It ends when the broker falls quiet, or each of the topics has come."""
    survey = Survey(topics)
    broker = connect(survey)
    link = asyncio.create_task(broker.run())
    try:
        with suppress(TimeoutError):
            await asyncio.wait_for(survey.answered.wait(), LONGEST_CONNECT_S)
        count, heard_s = 0, time.monotonic()
        while broker.connected and time.monotonic() - heard_s < QUIET_S:
            await asyncio.sleep(QUIET_S / 40)
            if len(survey.found) > count:
                count, heard_s = len(survey.found), time.monotonic()
            if survey.found.keys() >= set(topics):
                break
        problem = survey.problem
    finally:
        link.cancel()
        await asyncio.gather(link, return_exceptions=True)
    survey.problem = problem  # our own leaving is none
    return survey

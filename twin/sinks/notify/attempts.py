"""Attempts to reach a server: each in a thread of its own, with faults that hold no secret.

A server that hangs must not use up the threads that write the store, or keep the process from
ending. Any part of an address may be a secret, and libraries and servers quote addresses in many
encodings. So their words are never passed on: a fault is recognised, and told in our own.
"""

import asyncio
import logging
import math
import re
import threading
import time
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

from twin.sinks.interface import Undelivered

Result = TypeVar("Result")

SHORTEST_PAUSE_S, LONGEST_PAUSE_S = 2.0, 300.0
FIRST_TIMEOUT_S, LONGEST_TIMEOUT_S = 20.0, 320.0
LONGEST_ATTEMPT_S = 900.0
"""Only a server that answers byte by byte gets past the time-outs."""
TIMED_OUT = "the server did not answer in time"
_CAUSES = {
    "the server refused the connection": r"connection refused",
    "the server's name cannot be resolved": r"name or service|name resolution|failed to resolve",
    "the server gives no verified TLS": r"\[ssl|sslerror|certificate.verify|starttls extension",
    TIMED_OUT: r"timed out",
    "the server cannot be reached": r"unreachable|no route",
    "the server closed the connection": r"connection (reset|aborted|unexpectedly)|closed connect",
}
_STATUS = re.compile(r"error=([345]\d\d)\b|\(([45]\d\d), b['\"]")


class Attempts:
    """The attempts at one recipient, and how long to wait for the next."""

    def __init__(self) -> None:
        self.last_s = -math.inf
        """When the last one ended, on the monotonic clock."""
        self._failing_since_s: float | None = None
        self._timeout_s = FIRST_TIMEOUT_S

    @property
    def failing_s(self) -> float:
        """For how long none has got through."""
        since_s = self._failing_since_s
        return 0.0 if since_s is None else time.monotonic() - since_s

    @property
    def pause_s(self) -> float:
        """A quarter of the outage so far: that spares the server, and adds little to the delay."""
        if self._failing_since_s is None:
            return 0.0
        outage_s = self.last_s - self._failing_since_s
        return min(max(outage_s / 4, SHORTEST_PAUSE_S), LONGEST_PAUSE_S)

    async def make(self, send: Callable[[float], Result]) -> Result:
        """`send` blocks, and takes the time-out in seconds. Raises `Undelivered`."""
        try:
            result = await in_own_thread(lambda: send(self._timeout_s))
        except Undelivered as error:
            self._failing_since_s = self._failing_since_s or time.monotonic()
            if error.reason.startswith(TIMED_OUT):  # or a slow server gets the message for ever
                self._timeout_s = min(2 * self._timeout_s, LONGEST_TIMEOUT_S)
            raise
        finally:
            self.last_s = time.monotonic()
        self._failing_since_s = None
        return result

    def forget_failure(self) -> None:
        """The next attempt need not wait."""
        self._failing_since_s = None


async def in_own_thread(work: Callable[[], Result]) -> Result:
    """Wait for the work, however late it ends. Any fault is raised as `Undelivered`."""
    outcome: Future[Result] = Future()
    outcome.set_running_or_notify_cancel()

    def attempt() -> None:
        try:
            outcome.set_result(work())
        except Undelivered as error:
            outcome.set_exception(error)
        except Exception as error:  # Its text may hold the address.
            outcome.set_exception(Undelivered(f"sending failed with {type(error).__name__}"))

    _keep_libraries_out_of_log()
    threading.Thread(target=attempt, name="notify", daemon=True).start()
    try:
        async with asyncio.timeout(LONGEST_ATTEMPT_S):
            return await asyncio.wrap_future(outcome)
    except TimeoutError:
        raise Undelivered(TIMED_OUT) from None


def way_out(status: int | None, keys: str) -> str:
    """What to do about a status of HTTP or SMTP. `keys` are those of the address."""
    if status and status < 400:
        return "A redirect is no delivery. Give the final address"
    if status in (421, 429, 450, 451, 452, 502, 503, 504):
        return "It is busy or down for now"
    return "Check this address" if status in (550, 551, 553) else f"Check the server and {keys}"


def status_in(words: str) -> int | None:
    """The HTTP or SMTP status in a library's words."""
    found = _STATUS.search(words)
    return int(found[1] or found[2]) if found else None


def cause_in(words: str) -> str:
    """Why a delivery failed, from a library's words but with none of them.

    >>> cause_in("Failed to send to /s3cret: Unauthorized, error=401.")
    'the server answered 401'
    """
    if status := status_in(words):
        return f"the server answered {status}"
    known = (cause for cause, pattern in _CAUSES.items() if re.search(pattern, words, re.I))
    return next(known, "the message was not taken")


def _keep_libraries_out_of_log() -> None:
    for name in ("apprise", "urllib3", "requests", "requests_oauthlib", "oauthlib"):
        logger = logging.getLogger(name)
        logger.propagate = False
        if not logger.handlers:
            logger.addHandler(logging.NullHandler())

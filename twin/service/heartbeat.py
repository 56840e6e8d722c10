"""Tells a monitor that the service is alive, since a dead service can tell nobody."""

import asyncio
import logging
import time
from collections.abc import Callable
from functools import partial

from twin.logs import LimitedLog
from twin.sinks.interface import Undelivered
from twin.sinks.notify.attempts import in_own_thread
from twin.sinks.notify.http_request import http_request

EVERY_S, TIMEOUT_S, AGAIN_AFTER_S = 60.0, 15.0, 15.0


class Heartbeat:
    """Sends a GET each minute, while the service counts and stores."""

    name = "heartbeat"

    def __init__(self, url: str, is_working: Callable[[], bool]) -> None:
        self._get = partial(http_request, url, TIMEOUT_S, may_use_proxy=True)
        self._is_working = is_working
        self._faults = LimitedLog(logging.getLogger(__name__), interval_s=3600)
        self.problem: str | None = None

    async def run(self) -> None:
        """Run until cancelled. One lost request is made up for, so that it raises no alarm."""
        while True:
            began_s, wait_s = time.monotonic(), AGAIN_AFTER_S
            if self._is_working():
                had_problem, self.problem = self.problem, await self._problem_of_request()
                wait_s = AGAIN_AFTER_S if self.problem and not had_problem else EVERY_S
                if self.problem:
                    self._faults.warning(self.name, "%s", self.problem)
            await asyncio.sleep(began_s + wait_s - time.monotonic())

    async def _problem_of_request(self) -> str | None:
        try:
            status, _ = await in_own_thread(self._get)
            cause = None if 200 <= status < 300 else f"the server answered {status}"
        except Undelivered as error:
            cause = error.reason
        return cause and f"heartbeat: {cause}. Check service.heartbeat_url"

"""One OPC UA server as a source: a single task that connects, listens and tries again."""

import logging
import math
import time
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from twin.config.connections import OpcuaSettings
from twin.config.signals import Signal
from twin.logs import LimitedLog
from twin.retry import Backoff
from twin.sources.intake import Intake
from twin.sources.interface import Sampling, Source
from twin.sources.opcua.faults import in_plain_words, only_the_link_failed
from twin.sources.opcua.identities import Identities
from twin.sources.opcua.monitored_node import MonitoredNode
from twin.sources.opcua.session import Session
from twin.sources.opcua.subscription import Subscription
from twin.sources.opcua.survey import Survey

RETRY_NODES_EVERY_S = 5.0

logger = logging.getLogger(__name__)


class OpcuaSource(Source):
    """Subscribes to the nodes of the given signals."""

    resends = False

    def __init__(
        self,
        name: str,
        settings: OpcuaSettings,
        signals: Sequence[Signal],
        intake: Intake,
        *,
        away_since_s: float | None,
        pki_dir: Path,
        memory: bytes | None = None,
    ) -> None:
        """`away_since_s` is the epoch time at which the service last listened, if it ever did.

        `memory` is what the method of that name gave before a restart.
        """
        self._identities = Identities(name, memory, settings.accept_nodes)
        self._problem: str | None = None
        self.name = f"opcua.{name}"
        self._settings = settings
        self._intake = intake
        self._log = LimitedLog(logger)
        self._backoff = Backoff()
        self._pki_dir = pki_dir
        self._session = Session(settings, pki_dir)
        self._survey = Survey(self._session, self._identities)
        self._subscription: Subscription | None = None
        self._nodes: list[MonitoredNode] = []
        self._server, self._monitor_at_s = name, 0.0
        self._shown_faults: list[tuple[str | None, dict[Signal, str]]] | None = None
        self._link_down: str | None = "not connected yet"
        self._take_signals(signals)
        if away_since_s is not None:
            for node in self._nodes:
                node.away_since_s = time.monotonic() - (time.time() - away_since_s)

    def follow(self, signals: Sequence[Signal]) -> None:
        """Monitor the nodes of these signals. One that is monitored already goes on unbroken."""
        self._take_signals([signal for signal in signals if signal.server == self._server])

    def _take_signals(self, signals: Sequence[Signal]) -> None:
        by_address = defaultdict(list)
        for signal in signals:
            if signal.node is not None:
                by_address[signal.node].append(signal)
        # A node's place in the list is its handle, so one that is out of use keeps its place.
        for node in self._nodes:
            node.follow(by_address.pop(node.address, []))
        self._nodes += [MonitoredNode(at, named, self._intake) for at, named in by_address.items()]
        self._monitor_at_s, self._shown_faults = 0.0, None
        if self._link_down:
            self._show_link_down(self._link_down)

    @property
    def problem(self) -> str | None:
        return self._problem

    def memory(self) -> dict[str, bytes]:
        """The nodes' names and types, when there are new ones to store."""
        return self._identities.memory()

    def sampling(self, signal: Signal) -> Sampling | None:
        """The sampling that the server granted for a signal; None if not monitored."""
        for node in self._nodes:
            if (item := node.item) is not None and signal in node.signals:
                offset_s = self._session.clock_offset_s
                return Sampling(item.RevisedSamplingInterval, item.RevisedQueueSize, offset_s)
        return None

    async def run(self) -> None:
        """Runs until it is cancelled, and then closes its session."""
        try:
            while True:
                try:
                    await self._listen()
                except Exception as error:  # asyncua's decoder raises all kinds on bad bytes
                    await self._recover(error)
                await self._backoff.pause()
        finally:
            await self._session.close()

    async def _listen(self) -> None:
        await self._session.connect()
        if self._subscription is None:
            sampling_ms = self._settings.sampling_ms
            self._subscription = await Subscription.create(self._session, self._nodes, sampling_ms)
        else:
            self._subscription.resumed()
        while True:
            self._monitor_at_s = math.inf
            await self._subscription.monitor_missing(self._survey)
            self._monitor_at_s = min(self._monitor_at_s, time.monotonic() + RETRY_NODES_EVERY_S)
            while time.monotonic() < self._monitor_at_s:
                # With no publish request from us, the server holds the values in its queues.
                await self._intake.room()
                await self._session.renew_channel()
                await self._subscription.receive()
                self._show_node_faults()
            self._backoff.reset()

    async def _recover(self, error: Exception) -> None:
        self._show_link_down(in_plain_words(error))
        self._log.warning(self.name, "%s; trying again", self._problem)
        logger.debug("%s failed", self.name, exc_info=error)
        if self._subscription is not None:
            if only_the_link_failed(error):
                self._session.disconnect()
                return
            for node in self._nodes:
                node.unmonitored(self._subscription.heard_s)
        await self._session.close()
        self._session, self._subscription = Session(self._settings, self._pki_dir), None
        self._survey = Survey(self._session, self._identities)

    def _show_link_down(self, reason: str) -> None:
        self._problem = f"{self.name}: {self._settings.url}: {reason}"
        self._link_down, self._shown_faults = reason, None
        for node in self._nodes:
            self._intake.links_down.update(dict.fromkeys(node.signals, self._problem))

    def _show_node_faults(self) -> None:
        faults = [(node.fault, node.unreadable) for node in self._nodes]
        if faults == self._shown_faults:
            return
        if self._link_down:
            logger.info("Connected to the OPC UA server %s", self._settings.url)
        self._link_down, self._shown_faults = None, faults
        problems = []
        for node in self._nodes:
            for signal in node.signals:
                if (fault := node.fault or node.unreadable.get(signal)) is None:
                    self._intake.links_down.pop(signal, None)
                    continue
                problem = f"{self.name}: node {node.address}: {fault}"
                self._intake.links_down[signal] = problem
                if problem not in problems:
                    problems.append(problem)
                    self._log.warning(node, "%s", problem)
        more = f" (and {len(problems) - 1} more)" if len(problems) > 1 else ""
        self._problem = problems[0] + more if problems else None

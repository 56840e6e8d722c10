"""What we subscribe to on one server, and the loop that takes its messages.

Each Publish request acknowledges the messages taken so far and waits for the next of any stream.
If the server cannot repeat a lost one, each monitored node gets an outage and the session is given
up, because new monitored items send the present values.

The server has the last word on the publishing interval and on each queue. Where a queue is short,
the streams publish faster; where that is refused, the node is sampled more slowly.
"""

import math
import time
from collections.abc import Sequence
from typing import Self

from asyncua import ua

from twin.sources.opcua import pace
from twin.sources.opcua.channel import ANSWER_WITHIN_S
from twin.sources.opcua.faults import SessionLostError
from twin.sources.opcua.items import Items
from twin.sources.opcua.monitored_node import MonitoredNode
from twin.sources.opcua.session import Session
from twin.sources.opcua.streams import Streams
from twin.sources.opcua.survey import Survey


class Subscription:
    """A subscription to some nodes."""

    def __init__(
        self, session: Session, nodes: Sequence[MonitoredNode], sampling_ms: float
    ) -> None:
        self.heard_s = time.monotonic()
        """Up to when, on the monotonic clock, nothing is missing."""
        self._session, self._nodes, self._sampling_ms = session, nodes, sampling_ms
        self._streams = Streams(session, nodes)
        self._items = Items(session, self._streams, nodes, sampling_ms)
        self._has_published = False

    @classmethod
    async def create(
        cls, session: Session, nodes: Sequence[MonitoredNode], sampling_ms: float
    ) -> Self:
        """Create a subscription on the server for these nodes."""
        subscription = cls(session, nodes, sampling_ms)
        await subscription._streams.publish_every(pace.PUBLISH_EVERY_MS)
        return subscription

    async def monitor_missing(self, survey: Survey) -> None:
        """Ask for every node that is not monitored. One that is refused gets its `fault`."""
        await survey.recheck()
        for node in self._nodes:
            if node.gone or (node.item and not node.signals):
                await self._items.delete([node])
                node.item = None  # its bad status has marked the outage
        await self._items.monitor_all(survey)
        try:
            await self._fit_to_queues(survey)
        except OSError as error:
            raise SessionLostError("the connection broke while subscribing") from error

    def resumed(self) -> None:
        """Tell the nodes that the link was cut and the session has been resumed."""
        for node in self._nodes:
            node.resumed(self.heard_s)

    async def receive(self) -> None:
        """Take the next message or keep-alive, after any that a cut swallowed."""
        request = ua.PublishRequest()
        request.Parameters.SubscriptionAcknowledgements = [
            ua.SubscriptionAcknowledgement(stream.id, number)
            for stream in self._streams.all
            for number in stream.taken
        ]
        silent_after_s, asked_s = (
            self._streams.keep_alive_ms / 1000 + ANSWER_WITHIN_S,
            time.monotonic(),
        )
        response = await self._session.request(request, ua.PublishResponse, silent_after_s)
        self._has_published = True
        result, stream = response.Parameters, None
        for each in self._streams.all:
            each.taken = []
            each.awaited_s += time.monotonic() - asked_s
            if each.id == result.SubscriptionId:
                stream, each.awaited_s = each, 0.0
        # The messages of one stream must not hide that another has ended.
        if stream is None or any(each.awaited_s > 2 * silent_after_s for each in self._streams.all):
            raise SessionLostError("the server no longer has our subscription")
        message = result.NotificationMessage
        complete = await stream.catch_up(message.SequenceNumber)
        if not complete:
            for node in self._nodes:
                if node.item is not None:
                    node.missed(self.heard_s)
        stream.take(message)
        stream.heard_s = time.monotonic()
        self.heard_s = min(each.heard_s for each in self._streams.all)
        if not complete:
            # A lost change may have been a node's last. New items send the present values.
            raise SessionLostError("the server could not repeat a lost message")

    async def _fit_to_queues(self, survey: Survey) -> None:
        # A server may report a longer sampling interval than it keeps to, so ours counts too.
        wanted_ms = min(
            (
                pace.publishing_for_ms(self._sampling_ms, node.item.RevisedQueueSize)
                for node in self._nodes
                if node.item
                and pace.is_short(node.item.RevisedSamplingInterval, node.item.RevisedQueueSize)
            ),
            default=pace.PUBLISH_EVERY_MS,
        )
        if wanted_ms < self._streams.asked_ms:
            self._forget_items(self._nodes)
            await self._streams.publish_every(wanted_ms)
            await self._items.monitor_all(survey)
        publishing_ms, too_fast = self._streams.granted.RevisedPublishingInterval, []
        for handle, node in enumerate(self._nodes):
            # An array changes only when it is full, and slower sampling could skip a whole one.
            is_array = any(signal.period_s for signal in node.signals)
            if node.item and handle not in self._items.slowed_ms and not is_array:
                fitting_ms = publishing_ms / pace.samples_per_message(node.item.RevisedQueueSize)
                if 0 < node.item.RevisedSamplingInterval < fitting_ms * 0.99:
                    self._items.slowed_ms[handle] = math.ceil(fitting_ms)
                    too_fast.append(node)
        if too_fast:
            await self._items.delete(too_fast)
            self._forget_items(too_fast)
            await self._items.monitor_all(survey)
        for handle, node in enumerate(self._nodes):
            self._warn_of_queue(node, handle in self._items.slowed_ms)

    def _forget_items(self, nodes: Sequence[MonitoredNode]) -> None:
        for node in nodes:
            if self._has_published:
                node.unmonitored(self.heard_s)
            node.item = None

    def _warn_of_queue(self, node: MonitoredNode, is_slowed: bool) -> None:
        if (item := node.item) is None:
            return
        text = (
            f"The server queues only {item.RevisedQueueSize} of the values of {{signal}}, so the "
            f"twin takes a message every {self._streams.granted.RevisedPublishingInterval:.0f} ms"
            + f" and samples only every {item.RevisedSamplingInterval:.0f} ms"
            * is_slowed
            + ". Values that overflow are counted as a gap. Raise the server's queue size, or let "
            "the PLC fill an array."
        )
        is_short = is_slowed or pace.is_short(item.RevisedSamplingInterval, item.RevisedQueueSize)
        matters = any(signal.key != "heartbeat" for signal in node.signals)
        node.warn("short_queue", text if is_short and matters else None)

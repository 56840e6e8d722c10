"""Our subscriptions on one server: one, or several where it limits the items in each.

Not every server carries out a ModifySubscription, so a new interval makes them anew.
"""

from collections.abc import Sequence

from asyncua import ua

from twin.sources.opcua import pace
from twin.sources.opcua.monitored_node import MonitoredNode
from twin.sources.opcua.session import SESSION_TIMEOUT_S, Session
from twin.sources.opcua.stream import Stream

KEEP_ALIVE_MS = 1000
NOTIFICATIONS_PER_MESSAGE = 50_000


class Streams:
    """Creates the streams, all with one publishing interval."""

    def __init__(self, session: Session, nodes: Sequence[MonitoredNode]) -> None:
        self.all: list[Stream] = []
        self.asked_ms = pace.PUBLISH_EVERY_MS
        self._session, self._nodes = session, nodes
        self._interval_ms = pace.PUBLISH_EVERY_MS
        """What each stream is created with."""

    @property
    def granted(self) -> ua.CreateSubscriptionResult:
        return self.all[0].granted

    @property
    def keep_alive_ms(self) -> float:
        """Keep-alives tell a parked axis from a dead link."""
        granted = self.granted
        return float(granted.RevisedPublishingInterval * granted.RevisedMaxKeepAliveCount)

    async def publish_every(self, interval_ms: float) -> None:
        self.asked_ms = interval_ms
        await self._subscribe(interval_ms)
        # The keep-alive is a count of intervals, so a longer interval needs a lower count.
        granted_ms = self.granted.RevisedPublishingInterval
        if self.keep_alive_ms > 1.5 * max(KEEP_ALIVE_MS, granted_ms) and granted_ms > interval_ms:
            await self._subscribe(granted_ms)

    async def _subscribe(self, interval_ms: float) -> None:
        """Replace the streams on the server with one that has no items yet."""
        for stream in self.all:
            delete = ua.DeleteSubscriptionsRequest()
            delete.Parameters = ua.DeleteSubscriptionsParameters([stream.id])
            await self._session.request(delete, ua.DeleteSubscriptionsResponse)
        self.all, self._interval_ms = [], interval_ms
        await self.add()

    async def add(self) -> None:
        interval_ms = self._interval_ms
        request = ua.CreateSubscriptionRequest()
        request.Parameters = ua.CreateSubscriptionParameters(
            RequestedPublishingInterval=interval_ms,
            RequestedLifetimeCount=max(int(SESSION_TIMEOUT_S * 1000 / interval_ms), 3),
            RequestedMaxKeepAliveCount=max(int(KEEP_ALIVE_MS / interval_ms), 1),
            MaxNotificationsPerPublish=NOTIFICATIONS_PER_MESSAGE,
            PublishingEnabled=True,
        )
        response = await self._session.request(request, ua.CreateSubscriptionResponse)
        self.all.append(Stream(self._session, self._nodes, response.Parameters))

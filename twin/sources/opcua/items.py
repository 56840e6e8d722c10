"""Creates and deletes the monitored items on one server, within the server's limits."""

from collections.abc import Sequence
from functools import partial

from asyncua import ua
from asyncua.ua.uaerrors import UaStatusCodeError

from twin.sources.opcua.faults import SessionLostError, only_the_link_failed
from twin.sources.opcua.monitored_node import MonitoredNode
from twin.sources.opcua.session import Session, in_batches
from twin.sources.opcua.stream import Stream
from twin.sources.opcua.streams import Streams
from twin.sources.opcua.survey import Survey

QUEUE_SIZE = 10_000
NO_ROOM = (ua.StatusCodes.BadTooManyMonitoredItems, ua.StatusCodes.BadTooManyOperations)
FILTER_REFUSED = (
    ua.StatusCodes.BadFilterNotAllowed,
    ua.StatusCodes.BadMonitoredItemFilterInvalid,
    ua.StatusCodes.BadMonitoredItemFilterUnsupported,
)


class Items:
    """The items of some nodes. A node's index in `nodes` is its client handle."""

    def __init__(
        self, session: Session, streams: Streams, nodes: Sequence[MonitoredNode], sampling_ms: float
    ) -> None:
        self.slowed_ms: dict[int, float] = {}
        """The sampling interval that fits the queue, by the handle of each node that needs one."""
        self._session, self._streams = session, streams
        self._nodes, self._sampling_ms = nodes, sampling_ms

    async def monitor_all(self, survey: Survey) -> None:
        ids = await survey.admit([node for node in self._nodes if not node.item and node.signals])
        wanted = {handle: ids[node] for handle, node in enumerate(self._nodes) if node in ids}
        try:
            await self._spread(wanted)
        except OSError as error:
            # The items may exist now. Asking again in this session would double their values.
            raise SessionLostError("the connection broke while subscribing") from error

    async def _spread(self, wanted: dict[int, ua.NodeId]) -> None:
        """Fill each stream in turn, and add streams for as long as that helps."""
        # Repeats of a value show that an axis stands, or holds its speed, up to their time.
        repeats = ua.DataChangeFilter(Trigger=ua.DataChangeTrigger.StatusValueTimestamp)
        limit = self._session.limits.items_per_subscription
        for stream in self._streams.all:  # the list grows
            while wanted:
                room = len(wanted) if limit is None else max(limit - len(stream.members), 0)
                share = dict(list(wanted.items())[:room])
                refused = await self._monitor(stream, share, repeats)
                again = {at: share[at] for at, code in refused.items() if code in FILTER_REFUSED}
                refused = {at: code for at, code in refused.items() if at not in again}
                refused |= await self._monitor(stream, again, None)
                wanted = {
                    at: node_id
                    for at, node_id in wanted.items()
                    if at not in share or refused.get(at) in NO_ROOM
                }
                if not share or not wanted.keys().isdisjoint(share):
                    break
            if wanted and stream is self._streams.all[-1] and stream.members:
                try:
                    await self._streams.add()
                except UaStatusCodeError as error:
                    if only_the_link_failed(error):
                        raise
        for handle in wanted:
            self._nodes[handle].fault = (
                "the server has no room for it (BadTooManyMonitoredItems). Raise the server's "
                "limits on monitored items and subscriptions, or close other clients"
            )

    async def _monitor(
        self, stream: Stream, wanted: dict[int, ua.NodeId], trigger: ua.DataChangeFilter | None
    ) -> dict[int, int]:
        """Returns the status code of each that the server refused, by its handle."""
        refused: dict[int, int] = dict.fromkeys(wanted, ua.StatusCodes.BadTooManyMonitoredItems)
        items = [self._item(handle, node_id, trigger) for handle, node_id in wanted.items()]
        most, create = self._session.limits.items_per_call, partial(self._create_items, stream)
        try:
            async for item, result in in_batches(items, most, create):
                handle = item.RequestedParameters.ClientHandle
                node = self._nodes[handle]
                if result.StatusCode.is_good():
                    node.monitored(result)
                    stream.members.add(node)
                    del refused[handle]
                else:
                    node.fault = f"the server refuses it with {result.StatusCode.name}"
                    refused[handle] = result.StatusCode.value
        except UaStatusCodeError as error:
            if error.code not in NO_ROOM:  # some servers refuse the whole call
                raise
        return refused

    def _item(
        self, handle: int, node_id: ua.NodeId, trigger: ua.DataChangeFilter | None
    ) -> ua.MonitoredItemCreateRequest:
        item = ua.MonitoredItemCreateRequest(MonitoringMode=ua.MonitoringMode.Reporting)
        item.ItemToMonitor = ua.ReadValueId(NodeId=node_id, AttributeId=ua.AttributeIds.Value)
        item.RequestedParameters = ua.MonitoringParameters(
            ClientHandle=handle,
            SamplingInterval=self.slowed_ms.get(handle, self._sampling_ms),
            QueueSize=QUEUE_SIZE,
            DiscardOldest=True,
        )
        if trigger is not None:
            item.RequestedParameters.Filter = trigger
        return item

    async def _create_items(
        self, stream: Stream, items: list[ua.MonitoredItemCreateRequest]
    ) -> list[ua.MonitoredItemCreateResult]:
        request = ua.CreateMonitoredItemsRequest()
        request.Parameters = ua.CreateMonitoredItemsParameters(
            stream.id, ua.TimestampsToReturn.Both, items
        )
        return (await self._session.request(request, ua.CreateMonitoredItemsResponse)).Results

    async def delete(self, nodes: Sequence[MonitoredNode]) -> None:
        async def delete(stream: Stream, ids: list[int]) -> list[ua.StatusCode]:
            request = ua.DeleteMonitoredItemsRequest()
            request.Parameters = ua.DeleteMonitoredItemsParameters(stream.id, ids)
            return (await self._session.request(request, ua.DeleteMonitoredItemsResponse)).Results

        most = self._session.limits.items_per_call
        for stream in self._streams.all:
            ids = [n.item.MonitoredItemId for n in nodes if n.item and n in stream.members]
            async for _ in in_batches(ids, most, partial(delete, stream)):
                pass  # an item that the server has dropped already is as good as deleted
            stream.members.difference_update(nodes)

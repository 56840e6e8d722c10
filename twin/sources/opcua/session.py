"""One OPC UA session, which outlives the connections that carry it."""

import asyncio
import contextlib
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from asyncua import ua
from asyncua.ua.ua_binary import struct_from_binary
from asyncua.ua.uaerrors import UaStatusCodeError

from twin.config.connections import OpcuaSettings
from twin.sources.opcua.channel import (
    ANSWER_WITHIN_S,
    connect_transport,
    drop_connection,
    new_client,
    offered_endpoints,
)
from twin.sources.opcua.faults import SessionLostError
from twin.sources.opcua.security import Security

CLOSE_WITHIN_S = 2.0
# The longest cut that loses nothing, and how long a killed service holds a PLC's resources.
SESSION_TIMEOUT_S = 60.0

MOST_PER_CALL = 100
BROWSING_REFUSED = (ua.StatusCodes.BadServiceUnsupported, ua.StatusCodes.BadUserAccessDenied)

Response = TypeVar("Response")
Operation = TypeVar("Operation")


@dataclass(frozen=True)
class Limits:
    """The most that we put in one call or one subscription."""

    nodes_per_read: int = MOST_PER_CALL
    nodes_per_browse: int = MOST_PER_CALL
    items_per_call: int = MOST_PER_CALL
    items_per_subscription: int | None = None


async def in_batches(
    operations: Sequence[Operation],
    most: int,
    call: Callable[[list[Operation]], Awaitable[Sequence[Response]]],
) -> AsyncIterator[tuple[Operation, Response]]:
    """Each operation with its result. A call is halved if the server finds it too large."""
    done = 0
    while batch := list(operations[done : done + most]):
        try:
            results = await call(batch)
        except UaStatusCodeError as error:
            if error.code != ua.StatusCodes.BadTooManyOperations or len(batch) == 1:
                raise
            most = len(batch) // 2
            continue
        done += len(batch)
        for pair in zip(batch, results, strict=True):
            yield pair


class Session:
    """A session with an OPC UA server, which can be resumed on a new connection.

    Starts no task: whoever makes the requests also calls `renew_channel`.
    """

    def __init__(self, settings: OpcuaSettings, pki_dir: Path) -> None:
        self.clock_offset_s: float | None = None
        """The server's clock less ours."""
        self.limits = Limits()
        self._url = settings.url
        self._security = Security(settings, pki_dir)
        self._client = new_client(settings.url)
        self._client.session_timeout = int(SESSION_TIMEOUT_S * 1000)
        self._services = self._client.uaclient
        self._server_started: object = None
        self._renew_at_s = 0.0

    async def connect(self) -> None:
        """Open a connection, and create the session or resume it."""
        resuming = self._services.has_session
        server_certificate = self._client.security_policy.peer_certificate
        self._security.equip(self._client)
        if self._security.signed:
            self._security.check_endpoints(await offered_endpoints(self._url))
        await connect_transport(self._client)
        with self._security.explaining_distrust():
            await self._open_channel(renew=False)
        if resuming:
            self._client.security_policy.peer_certificate = server_certificate
            await self._resume()
            return
        if not self._security.signed:
            self._security.check_endpoints(await self._client.get_endpoints())
        with self._security.explaining_distrust():
            await self._client.create_session()
        await self._security.log_in(self._client)
        self._server_started = await self._read(ua.ObjectIds.Server_ServerStatus_StartTime)
        self.limits = await self._read_limits()

    async def renew_channel(self) -> None:
        """Renew the secure channel's keys, if they are due."""
        if time.monotonic() >= self._renew_at_s:
            await self._open_channel(renew=True)
            self._services.revolve_security_token()

    async def request(
        self, request: object, answer: type[Response], within_s: float = ANSWER_WITHIN_S
    ) -> Response:
        """Send one service request, and return its response of the type `answer`."""
        if self._services.protocol is None:
            raise ConnectionError("the connection is closed")
        body = await self._services.protocol.send_request(request, within_s)
        response: Any = struct_from_binary(answer, body)
        response.ResponseHeader.ServiceResult.check()
        checked: Response = response
        return checked

    async def namespaces(self) -> list[str]:
        """Read the server's namespace URIs, in the order of their indexes."""
        return list(await self._read(ua.ObjectIds.Server_NamespaceArray) or ())

    async def read(self, node_ids: Sequence[ua.NodeId], attribute: int) -> list[Any]:
        """Read one attribute of any number of nodes. One with a bad status is None."""

        async def call(batch: list[ua.NodeId]) -> list[ua.DataValue]:
            request = ua.ReadRequest()
            request.Parameters.NodesToRead = [
                ua.ReadValueId(NodeId=each, AttributeId=attribute) for each in batch
            ]
            return (await self.request(request, ua.ReadResponse)).Results

        return [
            read.Value.Value
            if read.Value and not (read.StatusCode and read.StatusCode.is_bad())
            else None
            async for _, read in in_batches(node_ids, self.limits.nodes_per_read, call)
        ]

    async def browse(
        self, wanted: list[ua.BrowseDescription], most: int = 0
    ) -> list[ua.BrowseResult]:
        """One Browse call, for at most `most` references of each node; 0 is any number."""
        request = ua.BrowseRequest()
        request.Parameters.RequestedMaxReferencesPerNode = most
        request.Parameters.NodesToBrowse = wanted
        return (await self.request(request, ua.BrowseResponse)).Results

    async def parents(
        self, node_ids: Sequence[ua.NodeId], reference: int
    ) -> list[list[ua.ReferenceDescription]]:
        """The nodes that point to each node with this type of reference, if we may browse."""
        wanted = [
            ua.BrowseDescription(
                NodeId=each,
                BrowseDirection=ua.BrowseDirection.Inverse,
                ReferenceTypeId=ua.NodeId(ua.Int32(reference)),
                IncludeSubtypes=True,
                ResultMask=ua.BrowseResultMask.All,
            )
            for each in node_ids
        ]
        results = in_batches(wanted, self.limits.nodes_per_browse, self.browse)
        try:
            return [result.References or [] async for _, result in results]
        except UaStatusCodeError as error:
            if error.code not in BROWSING_REFUSED:
                raise
            return [[] for _ in node_ids]

    def disconnect(self) -> None:
        """Drop the connection. The server keeps the session, and queues for it."""
        drop_connection(self._client)

    async def close(self) -> None:
        """Free the server's resources, if it can be reached."""
        try:
            with contextlib.suppress(Exception):
                async with asyncio.timeout(CLOSE_WITHIN_S):
                    await self._services.close_session(delete_subscriptions=True)
                    await self._services.close_secure_channel()
        finally:
            self.disconnect()

    async def _open_channel(self, *, renew: bool) -> None:
        try:
            await self._client.open_secure_channel(renew=renew)
        except AssertionError as error:  # how asyncua takes a fault in place of the answer
            raise ConnectionError("the server refuses the channel") from error
        self._renew_at_s = time.monotonic() + 0.5 * self._client.secure_channel_timeout / 1000

    async def _resume(self) -> None:
        self._services.session.rebind_authentication_token()
        try:
            await self._security.log_in(self._client)
        except UaStatusCodeError as error:
            raise SessionLostError("the server no longer has our session") from error
        if await self._read(ua.ObjectIds.Server_ServerStatus_StartTime) != self._server_started:
            # Some servers count their tokens up from the start, so this one is not ours to close.
            self.disconnect()
            raise SessionLostError("the server has restarted")

    async def _read_limits(self) -> Limits:
        async def stated(name: str) -> int | None:
            limit = await self._read(getattr(ua.ObjectIds, f"Server_ServerCapabilities_{name}"))
            return limit if isinstance(limit, int) and limit > 0 else None

        read, browse, items = [
            min(await stated(f"OperationLimits_{name}") or MOST_PER_CALL, MOST_PER_CALL)
            for name in ("MaxNodesPerRead", "MaxNodesPerBrowse", "MaxMonitoredItemsPerCall")
        ]
        return Limits(read, browse, items, await stated("MaxMonitoredItemsPerSubscription"))

    async def _read(self, number: int) -> Any:
        request = ua.ReadRequest()
        request.Parameters.NodesToRead = [
            ua.ReadValueId(NodeId=ua.NodeId(ua.Int32(number)), AttributeId=ua.AttributeIds.Value)
        ]
        asked_s = time.time()
        response = await self.request(request, ua.ReadResponse)
        if 1601 < (answered := response.ResponseHeader.Timestamp).year < 9999:
            self.clock_offset_s = answered.timestamp() - (asked_s + time.time()) / 2
        (read,) = response.Results
        return read.Value.Value if read.Value else None

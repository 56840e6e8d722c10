"""Finding a server's numeric nodes."""

import asyncio
import logging
from collections import deque
from collections.abc import AsyncIterator, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from asyncua import ua

from twin.config.connections import OpcuaSettings
from twin.config.units import plain
from twin.errors import InputError, RunError
from twin.sources.opcua.faults import in_plain_words
from twin.sources.opcua.node_ids import spell_node
from twin.sources.opcua.session import Session, in_batches
from twin.sources.opcua.structures import Layouts, unpacked
from twin.sources.opcua.survey import may_be_structure
from twin.sources.opcua.values import UnreadableError, number, parts

NODES_PER_CALL = 50
REFERENCES_PER_ANSWER = 1000
MOST_NODES = 200_000
LONGEST_S = 120.0
# UN/CEFACT common codes, which EUInformation packs into its UnitId.
UNITS = {
    "MMT": "mm", "CMT": "cm", "MTR": "m", "4H": "um", "INH": "in", "C16": "mm/s", "MTS": "m/s",
    "2X": "m/min", "MSK": "m/s2", "NEW": "N", "B47": "kN", "NU": "Nm", "KGM": "kg",
    "CEL": "degC", "FAH": "degF", "KEL": "K",
}  # fmt: skip
_UNITS_BY_ID = {int.from_bytes(code.encode()): unit for code, unit in UNITS.items()}

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class FoundNode:
    """A number that browsing found on a server: a variable, an element or a member."""

    node: str
    """The node id as the config wants it."""
    path: str
    """Browse names from the Objects folder down, joined by "/"."""
    value: float | None
    """The value, or the first element of an array."""
    array_length: int | None
    unit: str | None
    index: int | None = None
    member: str | None = None


@dataclass(frozen=True)
class _Place:
    node_id: ua.NodeId
    path: str
    is_variable: bool = False


async def numeric_nodes(
    settings: OpcuaSettings, *, pki_dir: Path, match: str | None = None, limit: int = 2000
) -> list[FoundNode]:
    """List a server's numeric variables, nearest the root first.

    `match` is a part of the path or the id, in any letter case.
    """
    session = Session(settings, pki_dir)
    try:
        await session.connect()
        return await _Walk(session, await session.namespaces(), match or "").run(limit)
    except InputError:
        raise
    except Exception as error:  # asyncua's decoder raises all kinds on bad bytes
        raise RunError(f"{settings.url}: {in_plain_words(error)}") from error
    finally:
        await session.close()


class _Walk:
    def __init__(self, session: Session, namespaces: Sequence[str], match: str) -> None:
        self._session, self._namespaces, self._match = session, namespaces, match.casefold()
        self._layouts = Layouts(session)
        root = ua.NodeId(ua.Int32(ua.ObjectIds.ObjectsFolder))
        self._seen = {root, ua.NodeId(ua.Int32(ua.ObjectIds.Server))}
        self._waiting = deque([_Place(root, "")])

    async def run(self, limit: int) -> list[FoundNode]:
        found: list[FoundNode] = []
        try:
            async with asyncio.timeout(LONGEST_S) as allowed:
                while self._waiting and len(found) < limit:
                    count = min(
                        NODES_PER_CALL, self._session.limits.nodes_per_browse, len(self._waiting)
                    )
                    found += await self._visit([self._waiting.popleft() for _ in range(count)])
        except TimeoutError:
            if not allowed.expired():
                raise
        if allowed.expired() or len(self._seen) >= MOST_NODES:
            logger.warning("the server is too large to browse whole, so nodes may be missing")
        return found[:limit]

    async def _visit(self, places: list[_Place]) -> list[FoundNode]:
        unit_nodes = {}
        async for parent, child in self._children(places):
            if getattr(child.NodeId, "ServerIndex", 0):
                continue  # it lives on another server
            node_id = ua.NodeId(child.NodeId.Identifier, child.NodeId.NamespaceIndex)
            name = child.BrowseName
            is_variable = child.NodeClass == ua.NodeClass.Variable
            if name.Name == "EngineeringUnits":
                unit_nodes[parent] = node_id
            elif is_variable and parent.is_variable and name.NamespaceIndex == 0:
                continue  # a standard property, such as a range or a precision
            elif node_id not in self._seen and len(self._seen) < MOST_NODES:
                self._seen.add(node_id)
                path = f"{parent.path}/{name.Name}" if parent.path else str(name.Name)
                self._waiting.append(_Place(node_id, path, is_variable))
        return await self._describe([each for each in places if each.is_variable], unit_nodes)

    def _matches(self, place: _Place, label: str = "") -> bool:
        texts = place.path + label, str(place.node_id.Identifier)
        return any(self._match in text.casefold() for text in texts)

    async def _children(
        self, places: list[_Place]
    ) -> AsyncIterator[tuple[_Place, ua.ReferenceDescription]]:
        wanted = [_downwards(place.node_id) for place in places]
        call = partial(self._session.browse, most=REFERENCES_PER_ANSWER)
        most = self._session.limits.nodes_per_browse
        results = [result async for _, result in in_batches(wanted, most, call)]
        crowded_out = []
        for place, result in zip(places, results, strict=True):
            if result.StatusCode.value == ua.StatusCodes.BadNoContinuationPoints:
                crowded_out.append(place)
            page = result
            while True:
                for child in page.References or ():
                    yield place, child
                if not page.ContinuationPoint:
                    break
                more = ua.BrowseNextRequest()
                more.Parameters = ua.BrowseNextParameters(False, [page.ContinuationPoint])
                (page,) = (
                    await self._session.request(more, ua.BrowseNextResponse)
                ).Parameters.Results
        for place in crowded_out if len(places) > 1 else ():
            async for pair in self._children([place]):
                yield pair

    async def _describe(
        self, places: list[_Place], unit_nodes: dict[_Place, ua.NodeId]
    ) -> list[FoundNode]:
        read = self._session.read
        types = await read([place.node_id for place in places], ua.AttributeIds.DataType)
        # The match may be in the name of a member.
        type_of = {
            place: data_type
            for place, data_type in zip(places, types, strict=True)
            if self._matches(place) or (data_type and may_be_structure(data_type))
        }
        values = await read([place.node_id for place in type_of], ua.AttributeIds.Value)
        with_unit = [place for place in type_of if place in unit_nodes]
        units = await read([unit_nodes[each] for each in with_unit], ua.AttributeIds.Value)
        unit_of = dict(zip(with_unit, map(_unit, units), strict=True))
        found = []
        for (place, data_type), value in zip(type_of.items(), values, strict=True):
            node, unit = spell_node(place.node_id, self._namespaces), unit_of.get(place)
            if value in (None, []) and _is_numeric(data_type):
                found.append(FoundNode(node, place.path, None, None if value is None else 0, unit))
            try:
                whole = unpacked(value, await self._layouts.of(data_type, value))
            except UnreadableError:
                continue  # its members may be nodes of their own
            for index, member, label, part in parts(whole):
                if self._matches(place, label):
                    first, length = (part[0], len(part)) if isinstance(part, list) else (part, None)
                    path = place.path + label
                    found.append(FoundNode(node, path, number(first), length, unit, index, member))
        return found


def _downwards(node_id: ua.NodeId) -> ua.BrowseDescription:
    return ua.BrowseDescription(
        NodeId=node_id,
        BrowseDirection=ua.BrowseDirection.Forward,
        ReferenceTypeId=ua.NodeId(ua.Int32(ua.ObjectIds.HierarchicalReferences)),
        IncludeSubtypes=True,
        NodeClassMask=ua.NodeClass.Object | ua.NodeClass.Variable,
        ResultMask=ua.BrowseResultMask.All,
    )


def _is_numeric(data_type: object) -> bool:
    numbers = range(ua.ObjectIds.Boolean, ua.ObjectIds.Double + 1)
    is_standard = isinstance(data_type, ua.NodeId) and data_type.NamespaceIndex == 0
    return is_standard and getattr(data_type, "Identifier", None) in numbers


def _unit(units: object) -> str | None:
    if not isinstance(units, ua.EUInformation):
        return None
    return _UNITS_BY_ID.get(units.UnitId) or plain(units.DisplayName.Text or "") or None

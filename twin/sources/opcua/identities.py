"""Which variable each node id names. After a PLC download, an id can name another one."""

import json
from collections.abc import Collection, Sequence

from asyncua import ua

from twin.sources.opcua.session import Session


def memory_key(server: str) -> str:
    """Where the store has the identities of the nodes of `[opcua.server]`."""
    return f"source_memory.opcua.{server}"


async def read_identities(
    session: Session, node_ids: Sequence[ua.NodeId]
) -> list[tuple[str, ua.NodeId] | None]:
    """Read each node's data type, and a text like "X/Position (Double)". None if unreadable.

    The text holds no namespace index and no id of a type, as those move harmlessly.
    """
    names = await session.read(node_ids, ua.AttributeIds.BrowseName)
    types = await session.read(node_ids, ua.AttributeIds.DataType)
    type_names = {
        each: ua.ObjectIdNames.get(each.Identifier) if each.NamespaceIndex == 0 else None
        for each in types
        if each is not None
    }
    custom = [each for each, name in type_names.items() if name is None]
    read = await session.read(custom, ua.AttributeIds.BrowseName)
    type_names |= {each: name and name.Name for each, name in zip(custom, read, strict=True)}
    # Each axis has a "Position", so a numeric id that slips to the next axis keeps its name.
    numeric = [each for each in node_ids if isinstance(each.Identifier, int)]
    parents = await session.parents(numeric, ua.ObjectIds.HierarchicalReferences)
    owners = {
        node_id: "+".join(sorted({str(each.BrowseName.Name) for each in above})) + "/"
        for node_id, above in zip(numeric, parents, strict=True)
        if above
    }
    return [
        None
        if name is None or data_type is None
        else (f"{owners.get(at, '')}{name.Name} ({type_names[data_type] or '?'})", data_type)
        for at, name, data_type in zip(node_ids, names, types, strict=True)
    ]


class Identities:
    """What each node of one server was when it was first read, or last accepted."""

    def __init__(self, server: str, stored: bytes | None, accepted: Collection[str]) -> None:
        self._server, self._accepted = server, accepted
        self._by_address: dict[str, str] = json.loads(stored) if stored else {}
        self._has_news = False

    def refusal(self, address: str, identity: str | None) -> str | None:
        """Why this node must not be counted. Otherwise None, and its identity is remembered."""
        known = self._by_address.get(address)
        if identity == known:
            return None
        if identity is None:
            return f"it was {known}, and the server has no such variable now. Try `twin browse`"
        entry = f"{address} is {identity}"
        if known is None or entry in self._accepted:
            self._by_address[address], self._has_news = identity, True
            return None
        return (
            f"it was {known} and is now {identity}, so it is not counted. Find the right node with "
            f"`twin browse`. If this one is right, add {json.dumps(entry, ensure_ascii=False)} to "
            f"the list accept_nodes in [opcua.{self._server}]. Then run `twin reload`"
        )

    def memory(self) -> dict[str, bytes]:
        """What has to be stored, if anything has changed since the last call."""
        if not self._has_news:
            return {}
        self._has_news = False
        return {memory_key(self._server): json.dumps(self._by_address).encode()}

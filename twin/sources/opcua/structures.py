"""Structures: their layouts as a server describes them, and their bytes as dicts.

A layout comes from the DataTypeDefinition attribute, and the encoding is that of OPC UA Part 6,
5.2. asyncua's own loader is not used: it runs code made from the server's names, and keeps one
table for the whole process, in which the types of two PLCs with the same ids would collide.
"""

import dataclasses
import math
from dataclasses import dataclass, field
from typing import Any

from asyncua import ua
from asyncua.common.utils import Buffer
from asyncua.ua.ua_binary import Primitives, unpack_uatype, unpack_uatype_array

from twin.sources.opcua.session import Session
from twin.sources.opcua.values import UnreadableError

DEEPEST_TYPE = 32
UNIONS = (ua.StructureType.Union, ua.StructureType.UnionWithSubtypedValues)
SUBTYPED = (ua.StructureType.StructureWithSubtypedValues, ua.StructureType.UnionWithSubtypedValues)


@dataclass
class Layout:
    """How one type of structure is encoded."""

    definition: ua.StructureDefinition
    encodings: list["Layout | ua.VariantType | None"] = field(default_factory=list)
    """The encoding of each field; None where the server does not describe it."""


class Layouts:
    """Reads the layouts of a server's structures, each once."""

    def __init__(self, session: Session) -> None:
        self._session = session
        self._known: dict[ua.NodeId, Layout | ua.VariantType | None] = {}

    async def of(self, data_type: ua.NodeId | None, value: object) -> Layout | None:
        """The layout of a variable with this declared type and present value, if it has one."""
        while isinstance(value, list) and value:
            value = value[0]
        found = await self._encoding(data_type) if data_type else None
        declared = found if isinstance(found, Layout) else None
        if not isinstance(value, ua.ExtensionObject) or (
            declared and declared.definition.DefaultEncodingId == value.TypeId
        ):
            return declared
        # The value is of a subtype of the declared one.
        found = await self._encoding_above(value.TypeId, ua.ObjectIds.HasEncoding, 0)
        return found if isinstance(found, Layout) else declared

    def definitions(self) -> dict[ua.NodeId, ua.StructureDefinition]:
        """The definitions read so far, by their data types."""
        return {at: each.definition for at, each in self._known.items() if isinstance(each, Layout)}

    async def _encoding(
        self, data_type: ua.NodeId, depth: int = 0
    ) -> Layout | ua.VariantType | None:
        number = data_type.Identifier
        if data_type.NamespaceIndex == 0 and isinstance(number, int):
            if number <= ua.ObjectIds.DiagnosticInfo:
                return ua.VariantType(number) if number else None
            if number <= ua.ObjectIds.UInteger:  # an abstract number carries its type with it
                return ua.VariantType.Variant
            if number == ua.ObjectIds.Enumeration:
                return ua.VariantType.Int32
        if data_type in self._known or depth > DEEPEST_TYPE:
            return self._known.get(data_type)
        (definition,) = await self._session.read([data_type], ua.AttributeIds.DataTypeDefinition)
        if not isinstance(definition, ua.StructureDefinition):
            base = await self._encoding_above(data_type, ua.ObjectIds.HasSubtype, depth)
            is_structure = isinstance(base, Layout) or base == ua.VariantType.ExtensionObject
            self._known[data_type] = None if is_structure else base
            return self._known[data_type]
        self._known[data_type] = layout = Layout(definition)  # first, as a type may hold itself
        for member in definition.Fields or ():
            encoding = await self._encoding(member.DataType, depth + 1)
            takes_subtypes = member.IsOptional and definition.StructureType in SUBTYPED
            if takes_subtypes and isinstance(encoding, Layout):
                encoding = ua.VariantType.ExtensionObject
            layout.encodings.append(encoding)
        return layout

    async def _encoding_above(
        self, node_id: ua.NodeId, reference: int, depth: int
    ) -> Layout | ua.VariantType | None:
        (above,) = await self._session.parents([node_id], reference)
        if not above:
            return None
        data_type = ua.NodeId(above[0].NodeId.Identifier, above[0].NodeId.NamespaceIndex)
        return await self._encoding(data_type, depth + 1)


def unpacked(value: object, layout: Layout | None) -> object:
    """The value, with each structure in it as a dict. Raises UnreadableError."""
    if isinstance(value, list):
        is_plain = not value or isinstance(value[0], (float, int, str))
        return value if is_plain else [unpacked(each, layout) for each in value]
    if not isinstance(value, ua.ExtensionObject):
        return _plain(value)
    if not value.Body:
        return None
    body = Buffer(value.Body)
    try:
        members = _decode(layout, body)
    except UnreadableError:
        raise
    except Exception:  # asyncua's decoder raises all kinds on bad bytes
        members = None
    if members is None or len(body):
        raise UnreadableError("the structure does not fit the server's description of its type")
    return members


def _plain(value: object) -> object:
    """asyncua decodes the standard's own structures, such as ThreeDVector, to dataclasses."""
    if isinstance(value, ua.Variant):
        return _plain(value.Value)
    if isinstance(value, list):
        return [_plain(each) for each in value]
    if dataclasses.is_dataclass(value) and type(value) in ua.typeid_by_extension_objects:
        return {each.name: _plain(getattr(value, each.name)) for each in dataclasses.fields(value)}
    return value


def _decode(encoding: Layout | ua.VariantType | None, body: Buffer) -> object:
    if encoding is None:
        raise UnreadableError(
            "the server does not describe the structure (it gives no DataTypeDefinition). "
            "Give the member's own node, which `twin browse` lists if the server has one"
        )
    if not isinstance(encoding, Layout):
        return _plain(unpack_uatype(encoding, body))
    kind = encoding.definition.StructureType
    has_options = kind == ua.StructureType.StructureWithOptionalFields
    switch = Primitives.UInt32.unpack(body) if has_options or kind in UNIONS else 0
    members: dict[str, object] = {}
    described = zip(encoding.definition.Fields or (), encoding.encodings, strict=True)
    for place, (member, inner) in enumerate(described, 1):
        is_present = kind not in UNIONS or switch == place
        if has_options and member.IsOptional:
            is_present, switch = bool(switch & 1), switch >> 1
        members[str(member.Name)] = _field(inner, member.ValueRank, body) if is_present else None
    return members


def _field(encoding: Layout | ua.VariantType | None, rank: int, body: Buffer) -> object:
    if rank < 1:
        return _decode(encoding, body)
    if rank == 1:
        sizes = [Primitives.Int32.unpack(body)]
    else:
        sizes = unpack_uatype_array(ua.VariantType.Int32, body) or [0]
    count = math.prod(max(size, 0) for size in sizes)
    if count > len(body):
        raise ValueError("more elements than bytes")
    elements: list[Any] = [_decode(encoding, body) for _ in range(count)]
    for size in reversed(sizes[1:] if count else []):
        elements = [elements[at : at + size] for at in range(0, len(elements), size)]
    return elements

"""The bytes of what is stored: MessagePack behind a checksum, with arrays as raw doubles.

`records.py`, `checkpoint.py` and `journal.py` say what the bytes hold.
"""

import zlib
from datetime import tzinfo
from functools import cache
from typing import Any, TypeVar, cast
from zoneinfo import ZoneInfo

import msgspec
import numpy as np
import zstandard
from pydantic import BaseModel

Stored = TypeVar("Stored")


class Garbled(Exception):
    """The bytes are not what was written. SQLite itself checks only its own structure."""


def _to_plain(value: object) -> object:
    if isinstance(value, np.ndarray):
        return value.shape, value.astype("<f8", copy=False).tobytes()
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json")
    if isinstance(value, np.generic):
        return value.item()
    if isinstance(value, tzinfo):
        return str(value)
    raise NotImplementedError(type(value))


def _from_plain(kind: Any, plain: Any) -> object:
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        return kind.model_validate(plain)
    if kind is tzinfo:
        return ZoneInfo(plain)
    shape, data = plain
    return np.frombuffer(data, "<f8").reshape(shape)


_ENCODER = msgspec.msgpack.Encoder(enc_hook=_to_plain)


@cache
def _decoder(kind: Any) -> msgspec.msgpack.Decoder[Any]:
    return msgspec.msgpack.Decoder(kind, dec_hook=_from_plain)


def sealed(data: bytes) -> bytes:
    """Put a CRC-32 checksum in front of the data."""
    return zlib.crc32(data).to_bytes(4) + data


def unsealed(data: object) -> bytes:
    """Verify and remove the checksum. Raises Garbled if it does not match."""
    if not isinstance(data, bytes) or zlib.crc32(data[4:]).to_bytes(4) != data[:4]:
        raise Garbled("a checksum does not match")
    return data[4:]


def packed(data: bytes, against: bytes = b"") -> bytes:
    """Compress and seal the data. With like data in `against`, only the difference is kept."""
    compressor = zstandard.ZstdCompressor(
        level=1, dict_data=_dictionary(against), write_checksum=True
    )
    return sealed(compressor.compress(data))


def unpacked(stored: bytes, against: bytes = b"") -> bytes:
    """What `packed` was given. A status that format 1 wrote is not compressed."""
    data = unsealed(stored)
    if not data.startswith(zstandard.FRAME_HEADER):
        return data
    try:
        return zstandard.ZstdDecompressor(dict_data=_dictionary(against)).decompress(data)
    except zstandard.ZstdError as error:
        raise Garbled(str(error)) from None


def _dictionary(data: bytes) -> zstandard.ZstdCompressionDict | None:
    return zstandard.ZstdCompressionDict(data, zstandard.DICT_TYPE_RAWCONTENT) if data else None


def encode(value: object) -> bytes:
    """Serialise a value for the store, with a checksum."""
    return sealed(to_bytes(value))


def decode(data: bytes, kind: type[Stored]) -> Stored:
    """Read a stored value as the type `kind`. Raises Garbled if it is damaged."""
    return from_bytes(unsealed(data), kind)


def to_bytes(value: object) -> bytes:
    """Encode with no checksum."""
    return _ENCODER.encode(value)


def from_bytes(data: bytes, kind: type[Stored]) -> Stored:
    """Decode what has no checksum."""
    try:
        return cast(Stored, _decoder(cast(Any, kind)).decode(data))
    except msgspec.MsgspecError as error:
        raise Garbled(str(error)) from None

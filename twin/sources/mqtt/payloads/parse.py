"""Bytes to a JSON document, within limits."""

import json
import re
import zlib
from itertools import accumulate

import msgspec

from twin.sources.mqtt.payloads.line_protocol import metrics_in
from twin.sources.mqtt.payloads.samples import Undecodable

MAX_PAYLOAD_BYTES = 8 * 2**20
MAX_VALUES = 500_000
"""Bytes alone do not limit memory: a value may take two of them, and hundreds once decoded."""
MAX_DEPTH = 64
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STEPS = dict(zip(b"[{]}", (1, 1, -1, -1), strict=True))
_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_PLAIN_TEXT = re.compile(rb"\s*+[^\x00-\x1f\x7f-\xff{\[][^\x00-\x1f]{0,200}\s*+")
_parse_json = msgspec.json.Decoder().decode


def parse(payload: bytes) -> object:
    """JSON or line protocol, gzipped or not. A short plain text, such as `+1.5`, is a string."""
    if len(payload) > 2 * MAX_DEPTH:
        check_size(payload)
        if not payload.startswith(b"\x1f\x8b"):
            _check_shape(payload)
    try:
        return _parse_json(payload)
    except (ValueError, RecursionError):
        pass
    if payload.startswith(b"\x1f\x8b"):
        payload = inflate(payload)
        _check_shape(payload)
    payload = payload.rstrip(b"\0")  # A PLC may send its whole string buffer.
    try:
        # Slower, but it takes NaN and 1e999, so that one such value costs only itself.
        return json.loads(payload)
    except (ValueError, RecursionError):
        if b"=" in payload and (metrics := metrics_in(payload.decode(errors="replace"))):
            return {"metrics": metrics}
        if _PLAIN_TEXT.fullmatch(payload):
            return payload.decode(errors="replace").strip()
        raise Undecodable(f"{payload[:60]!r} is not JSON, nor line protocol") from None


def check_size(payload: bytes) -> None:
    """Raise Undecodable if the payload is larger than `MAX_PAYLOAD_BYTES`."""
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Undecodable(f"it is too large. Send at most {MAX_PAYLOAD_BYTES} bytes at once")


def check_count(values: int) -> None:
    """Raise Undecodable if a message has more than `MAX_VALUES` values."""
    if values > MAX_VALUES:
        raise Undecodable(f"it has about {values:,} values. Send at most {MAX_VALUES:,} at once")


def inflate(packed: bytes) -> bytes:
    """Unpack gzip or zlib, and stop at the limit."""
    inflater = zlib.decompressobj(wbits=32 + zlib.MAX_WBITS)
    try:
        payload = inflater.decompress(packed, MAX_PAYLOAD_BYTES + 1)
    except zlib.error as error:
        raise Undecodable(f"it cannot be unpacked: {error}") from None
    if len(payload) > MAX_PAYLOAD_BYTES:
        raise Undecodable(f"it unpacks to too much. Send at most {MAX_PAYLOAD_BYTES} bytes at once")
    if not inflater.eof or inflater.unused_data.strip(b"\0"):
        raise Undecodable("it is not one whole compressed stream")
    return payload


def _check_shape(payload: bytes) -> None:
    if len(payload) > MAX_VALUES:  # every value follows one of these signs
        check_count(sum(map(payload.count, b",[{=")))
    # Brackets within strings are rare, so strings are cut out only to confirm a refusal.
    if _too_deep(payload) and _too_deep(_STRING.sub(b"", payload)):
        raise Undecodable(f"it nests too deeply. Send at most {MAX_DEPTH} levels")


def _too_deep(text: bytes) -> bool:
    brackets = text.translate(None, _NOT_BRACKETS)
    if len(brackets) <= MAX_DEPTH:
        return False
    return MAX_DEPTH + 1 in accumulate(map(_STEPS.__getitem__, brackets))

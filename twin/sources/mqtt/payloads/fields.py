"""What gateways put beside a value: its time and its quality, under many spellings."""

import re
from typing import Any

TIME_KEYS = ("t", "sourcetimestamp", "timestamp_ms", "timestamp", "ts", "time", "servertimestamp")
"""The keys, in lower case, the most telling first."""
VALUE_KEYS = ("value", "v", "val", "body")
_QUALITY_KEYS = ("q", "quality", "qualitycode")
_STATUS_KEYS = ("statuscode", "status")
_SUCCESS_KEYS = ("success", "valid", "good")
_ERROR_KEYS = ("error", "err", "errorcode", "error_code")
_BAD_WORDS = ("bad", "uncertain", "stale", "error", "false")
_HEX_CODE = re.compile(r"\(0x([0-9a-f]{1,8})\)")
_FIRST_NOT_GOOD_STATUS = 0x4000_0000


def stamp_of(fields: dict[str, Any], otherwise: object = None) -> object:
    """The raw timestamp among a JSON object's fields, or `otherwise`."""
    if (stamp := fields.get("t")) is not None:
        return stamp
    return _first(_lowered(fields), TIME_KEYS, otherwise)


def is_box(fields: dict[str, Any]) -> bool:
    """Whether the object is one value with its time and quality, and not a group of tags."""
    return "value" in fields or "Value" in fields or "StatusCode" in fields or "Body" in fields


def is_reply(fields: dict[str, Any]) -> bool:
    """Whether the object is an ifm IO-Link master's: an HTTP code and, if that is good, data."""
    return type(fields.get("code")) is int and fields.keys() <= {"code", "data"}


def unboxed(box: object, stamp: object) -> tuple[object, object, bool]:
    """The value, its stamp, and whether the source flags it as bad.

    >>> unboxed({"Value": {"Type": 11, "Body": 1.5}, "SourceTimestamp": 7}, None)
    (1.5, 7, False)
    """
    bad = False
    while type(box) is dict:
        if "code" in box and is_reply(box):
            return box.get("data"), stamp, bad or not 200 <= box["code"] < 300
        fields = _lowered(box)
        stamp = _first(fields, TIME_KEYS, stamp)
        bad = bad or (
            bad_quality(_first(fields, _QUALITY_KEYS))
            or bad_status(_first(fields, _STATUS_KEYS))
            or fields.get("qc") in (0, 1)  # Siemens: bad, uncertain
            or any(fields.get(key) in (False, "false") for key in _SUCCESS_KEYS)
        )
        box = _first(fields, VALUE_KEYS)
        # Beside a value, an "error" may be a following error.
        bad = bad or box == "UNAVAILABLE" or (box is None and bool(_first(fields, _ERROR_KEYS)))
    return box, stamp, bad


def bad_quality(quality: object) -> bool:
    """Whether a quality field says that the value is bad.

    A flag, a word, or an OPC Classic code. 1 to 3 are good: some send the flag as a number.
    """
    if isinstance(quality, str) and quality.isdecimal() and len(quality) <= 10:
        quality = int(quality)
    if isinstance(quality, int | float):
        return not (1 <= quality <= 3 or 192 <= quality <= 255)
    return bad_status(quality)


def bad_status(status: object) -> bool:
    """Whether an OPC UA status, as a code, a word or both, is bad or uncertain."""
    if isinstance(status, dict):
        return bad_status(status.get("Code")) or bad_status(status.get("Symbol"))
    if isinstance(status, str):
        status = status.lower()
        if not (code := _HEX_CODE.search(status)):
            return status.startswith(_BAD_WORDS)
        status = int(code[1], 16)
    return isinstance(status, int) and not 0 <= status < _FIRST_NOT_GOOD_STATUS


def _lowered(fields: dict[str, Any]) -> dict[str, Any]:
    return {key.lower(): value for key, value in fields.items()}


def _first(fields: dict[str, Any], keys: tuple[str, ...], otherwise: object = None) -> object:
    for key in keys:
        if (found := fields.get(key)) is not None:
            return found
    return otherwise

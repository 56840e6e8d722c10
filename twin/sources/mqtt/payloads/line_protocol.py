"""InfluxDB line protocol, which Telegraf sends by default, in the shape of Telegraf's JSON."""

import re
from typing import Any

_NAME = r"(?:[^\\,= \n]++|\\.)++"
_VALUE = r'"(?:[^"\\]++|\\.)*+"|[^, \n"]++'
_LINE = re.compile(
    rf"((?:[^\\, \n]++|\\.)++)((?:,{_NAME}={_NAME})*+) ++"
    rf"({_NAME}=(?:{_VALUE})(?:,{_NAME}=(?:{_VALUE}))*+)(?: ++(-?\d{{1,19}}))? *+(?:\n|\Z)"
)
_PAIR = re.compile(rf"({_NAME})=({_VALUE})")
_TAG = re.compile(rf"({_NAME})=({_NAME})")
_BETWEEN = re.compile(r"(?:\s++|#[^\n]*+)*+")
_ESCAPE = re.compile(r'\\([,= "\\])')
_NUMBER = re.compile(r"([-+]?\d{1,20})[iu]|[-+]?(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?")
_FLAGS = {"t": True, "true": True, "f": False, "false": False}


def metrics_in(text: str) -> list[dict[str, Any]] | None:
    r"""One object for each line. None if the text is not line protocol from start to end.

    >>> metrics_in("motion,axis=X\\ 1 pos=1.5,n=3i 1700")
    [{'name': 'motion', 'tags': {'axis': 'X 1'}, 'fields': {'pos': 1.5, 'n': 3}, 'timestamp': 1700}]
    """
    text, metrics, at = text.replace("\r\n", "\n"), [], 0
    while (between := _BETWEEN.match(text, at)) and between.end() < len(text):
        if not (line := _LINE.match(text, between.end())):
            return None
        fields = {_plain(key): _value(value) for key, value in _PAIR.findall(line[3])}
        if None in fields.values():
            return None
        tags = {_plain(key): _plain(value) for key, value in _TAG.findall(line[2])}
        metric = {"name": _plain(line[1]), "tags": tags, "fields": fields}
        metrics.append(metric | {"timestamp": int(line[4])} if line[4] else metric)
        at = line.end()
    return metrics or None


def _plain(text: str) -> str:
    return _ESCAPE.sub(r"\1", text) if "\\" in text else text


def _value(text: str) -> object:
    if text.startswith('"'):
        return _plain(text[1:-1])
    if number := _NUMBER.fullmatch(text):
        return int(number[1]) if number[1] else float(text)
    return _FLAGS.get(text.lower())

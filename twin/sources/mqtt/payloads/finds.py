"""A signal's value in a frame, with the objects around it. Nothing here judges time or owner."""

from collections.abc import Iterator, Sequence
from typing import Any

from msgspec import Struct

from twin.config.signals import Signal
from twin.sources.mqtt.payloads.fields import is_reply, stamp_of, unboxed
from twin.sources.mqtt.payloads.shapes import Around, Frame
from twin.sources.owners import is_chosen

NEIGHBOUR_LEVELS, MOST_NEIGHBOURS = 3, 200
_ABSENT = object()


class Find(Struct, gc=False):
    """One value of a signal, or one array of them, as it stands in the message."""

    signal: Signal
    value: object
    stamp: object
    """The nearest one under a usual key."""
    bad: bool
    frame: Frame
    around: Around


def finds_in(frame: Frame, signals: Sequence[Signal]) -> list[Find]:
    """The values that the frame has for these signals, whatever their `where`."""
    found = []
    for signal in signals:
        value, stamp, around = frame.tags.get(signal.name, _ABSENT), frame.stamp, frame.around
        if value is _ABSENT and "." in signal.name:
            value, stamp, around = _dotted(frame, signal.name)
        if value is _ABSENT or (type(value) is list and _is_rows(value)):
            continue
        bad = False
        if type(value) is dict:
            around = (value, *around)
            value, stamp, bad = unboxed(value, stamp)
        found.append(Find(signal, value, stamp, bad or frame.bad, frame, around))
    return found


def is_wanted(find: Find) -> bool:
    """Whether the keys around the value are those of its signal's `where`."""
    for key, wanted in find.signal.where or ():
        if (value := looked_up(find.around, key)) is None or not is_chosen(value, wanted):
            return False
    return True


def looked_up(around: Around, path: str) -> object:
    """The nearest value under this key or dotted path; None if there is none."""
    for group in around:
        if (value := _nested(group, path, None, ())[0]) is not _ABSENT:
            return value
    ending = f".{path}"
    for key, value in neighbours(around):
        if key.endswith(ending):
            return value
    # The path may lead through the list that the value lies in.
    *groups, key = path.split(".")
    if groups and any(groups[0] in group for group in around):
        inner = around[: next(n for n, group in enumerate(around) if groups[0] in group)]
        return next((group[key] for group in inner if key in group), None)
    return None


def neighbours(around: Around) -> Iterator[tuple[str, Any]]:
    """The dotted keys and the values of the objects that lie beside the way to a value."""
    groups = [
        (key, value, 1)
        for group in around
        for key, value in group.items()
        if type(value) is dict and not any(value is each for each in around)
    ]
    left = MOST_NEIGHBOURS
    for path, group, level in groups:
        for key, value in group.items():
            if (left := left - 1) < 0:
                return
            yield f"{path}.{key}", value
            if type(value) is dict and level < NEIGHBOUR_LEVELS:
                groups.append((f"{path}.{key}", value, level + 1))


def path_to(group: object, within: object) -> list[str] | None:
    """The keys and the places in lists that lead to this very object."""
    if within is group:
        return []
    if isinstance(within, dict | list):
        for key, item in within.items() if isinstance(within, dict) else enumerate(within):
            if (rest := path_to(group, item)) is not None:
                return [str(key), *rest]
    return None


def _is_rows(items: list[object]) -> bool:
    """Such a list gives frames of its own."""
    return bool(items) and type(items[0]) is dict and bool(items[0])


def _dotted(frame: Frame, name: str) -> tuple[object, object, Around]:
    """A dotted name leads into the frame's tags, and may start with a group of the frame."""
    found = _nested(frame.tags, name, frame.stamp, frame.around)
    for prefix in frame.prefixes() if frame.path else ():
        if found[0] is _ABSENT and name.startswith(prefix):
            found = _nested(frame.tags, name.removeprefix(prefix), frame.stamp, frame.around)
    return found


def _nested(
    group: object, path: str, stamp: object, around: Around
) -> tuple[object, object, Around]:
    """The value at a dotted path, and what is nearest to it. A key may hold dots itself."""
    while True:
        if type(group) is list:
            place, dot, path = path.partition(".")
            if not (place.isdecimal() and len(place) < 9 and int(place) < len(group)):
                return _ABSENT, None, ()
            group = group[int(place)]
            if not dot:
                return group, stamp, around
            continue
        if type(group) is not dict:
            return _ABSENT, None, ()
        stamp = stamp_of(group, stamp)
        around = around if around and around[0] is group else (group, *around)
        if path == "data" and is_reply(group):
            return group, stamp, around
        if path in group:
            return group if path in ("value", "Value") else group[path], stamp, around
        keys = (path[:at] for at, letter in enumerate(path) if letter == ".")
        if (key := next(filter(group.__contains__, keys), None)) is None:
            return _ABSENT, None, ()
        group, path = group[key], path[len(key) + 1 :]

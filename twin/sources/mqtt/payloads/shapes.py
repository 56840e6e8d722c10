"""The gateways' envelopes, taken off.

One walk through the document finds two things at any depth: objects that name a tag and hold its
value (`named_tags`), and rows, whose keys are the tags. A row is an object in a list, or one under
a key such as `values`. The keys and the device names on the way are the frame's `path`, which
tells two machines' tags of one name apart.
"""

from collections.abc import Iterator
from typing import Any

from msgspec import Struct
from msgspec.structs import replace

from twin.sources.mqtt.payloads.fields import bad_quality, bad_status, stamp_of
from twin.sources.mqtt.payloads.named_tags import device_of, named_tag

ROW_KEYS = frozenset({"values", "Values", "fields", "Payload", "payload"})
"""An object under one of these has tags as its keys."""
SHAPES = frozenset(
    {"values", "Values", "fields", "Payload", "vals", "DataItems", "metrics", "Messages", "TagData"}
)
"""The keys of well-known envelopes. They say nothing of whose tags they hold."""
LONGEST_GROUP_NAME = 100
MOST_GROUPS = 12
Around = tuple[dict[str, Any], ...]
"""The objects that a value lies in, from the inside out."""


class Frame(Struct):
    """Tags that share a time. A tag is a value, an array, a group of tags, or a box."""

    tags: dict[str, Any]
    stamp: object = None
    period_ms: object = None
    bad: bool = False
    path: tuple[str, ...] = ()
    """The groups that it lies in, from the outside in."""
    is_one_tag: bool = False
    """Whether the keys of `tags` are all names of the same tag."""
    may_be_tag: bool = False
    """Whether this row was also given as one named tag."""
    around: Around = ()

    def prefixes(self) -> list[str]:
        """What may stand before a tag's name: any one of its groups, or all of them."""
        return [f"{group}." for group in (*self.path, ".".join(self.path)) if group]


def top_frame(document: dict[str, Any]) -> Frame:
    """The message's own keys as tags."""
    return Frame(document, stamp_of(document), document.get("period_ms"), around=(document,))


def frames(document: object) -> Iterator[Frame]:
    """The frames inside a message or a list of messages, without the `top_frame`."""
    if type(document) is dict:
        return _of_object(document, Frame({}), is_row=False)
    return _of_list(document, Frame({}), "")


def group_frames(outer: Frame) -> Iterator[Frame]:
    """The objects within a frame's tags, at any depth, each with its keys as tags."""
    for fields in outer.tags.values():
        if type(fields) is dict:
            stamp, around = stamp_of(fields, outer.stamp), (fields, *outer.around)
            inner = Frame(fields, stamp, fields.get("period_ms", outer.period_ms), around=around)
            yield inner
            yield from group_frames(inner)


def objects(items: object) -> list[dict[str, Any]]:
    """The JSON objects in a list; empty if `items` is not a list."""
    return [item for item in items if type(item) is dict] if type(items) is list else []


def _of_list(items: object, outer: Frame, key: str) -> Iterator[Frame]:
    for item in objects(items):
        is_unnamed_value = key and ("value" in item or "v" in item)
        if is_unnamed_value and key not in SHAPES and not named_tag(item, in_list=True):
            yield replace(outer, tags={key: item}, path=outer.path[:-1])
        else:
            yield from _of_object(item, outer, is_row=True, in_list=True)


def _of_object(
    fields: dict[str, Any], outer: Frame, *, is_row: bool, in_list: bool = False
) -> Iterator[Frame]:
    stamp, period_ms = stamp_of(fields, outer.stamp), fields.get("period_ms", outer.period_ms)
    around = (fields, *outer.around)
    tag = named_tag(fields, in_list=in_list) if SHAPES.isdisjoint(fields) else None
    if tag:
        path = _longer(outer.path, *device_of(fields, is_tag=True))
        tags = {name: tag.box for name in tag.names if tag.is_certain or name not in fields}
        yield Frame(tags, stamp, period_ms, outer.bad, path, True, around=outer.around)
        if tag.is_certain and (in_list or not is_row):
            return
    path = _longer(outer.path, *device_of(fields, is_tag=False))
    whole = Frame(
        fields, stamp, period_ms, outer.bad, path, may_be_tag=tag is not None, around=around
    )
    if is_row and not any(type(fields.get(key)) in (dict, list) for key in SHAPES):
        yield whole
    for key, contents in fields.items():
        if type(contents) is dict or (type(contents) is list and _holds_objects(contents)):
            yield from _of_member(key, contents, whole, is_row)


def _holds_objects(items: list[Any]) -> bool:
    """Judged by the ends alone, because an array of numbers may be long."""
    return bool(items) and (type(items[0]) is dict or type(items[-1]) is dict)


def _of_member(key: str, contents: Any, whole: Frame, in_row: bool) -> Iterator[Frame]:
    is_plain = key in SHAPES or key in ROW_KEYS
    path = whole.path if is_plain else _longer(whole.path, key)
    inner = Frame({}, whole.stamp, whole.period_ms, whole.bad, path, around=whole.around)
    if type(contents) is list:
        yield from _of_list(contents, inner, key)
    elif key == "errors" and "values" in whole.tags:  # EMQX Neuron
        yield Frame(
            dict.fromkeys(contents), whole.stamp, None, True, whole.path, around=whole.around
        )
    elif key in ROW_KEYS:
        if key == "fields":  # Telegraf
            inner.bad |= bad_quality(contents.get("Quality"))
        elif key == "Payload":  # OPC UA PubSub
            inner.bad |= bad_status(whole.tags.get("Status"))
        yield from _of_object(contents, inner, is_row=True)
    elif not (in_row and key in contents.values()):  # else the row has given that tag already
        yield from _of_object(contents, inner, is_row=False)


def _longer(path: tuple[str, ...], *groups: str) -> tuple[str, ...]:
    return (*path, *(group[:LONGEST_GROUP_NAME] for group in groups))[:MOST_GROUPS]

"""A message of one value: which signals it belongs to."""

import math
import reprlib
from collections.abc import Sequence
from typing import Any

from twin.config.signals import Signal
from twin.sources.mqtt.payloads.fields import VALUE_KEYS, is_box, stamp_of
from twin.sources.mqtt.payloads.named_tags import device_of, named_tag
from twin.sources.mqtt.payloads.samples import SeveralTags, Undecodable
from twin.sources.mqtt.payloads.shapes import SHAPES, Frame, objects
from twin.sources.mqtt.payloads.values import hex_number, number


def is_lone(document: object) -> bool:
    """Whether the message is one value, bare or with its time, quality and name."""
    if type(document) is not dict:
        return not objects(document)
    if not SHAPES.isdisjoint(document) or any(objects(document.get(k)) for k in ("value", "Value")):
        return False
    return is_box(document) or bool((tag := named_tag(document)) and tag.is_certain)


class LoneValues:
    """Gives each lone value of a subscription the names under which signals may take it.

    A message that names a tag belongs to the signal of that name. A signal that has no name of its
    own takes it too, but only as long as the topic has carried no other tag.
    """

    def __init__(self, signals: Sequence[Signal], wildcard: bool) -> None:
        self._beats = [signal for signal in signals if signal.key == "heartbeat"]
        self._others = [signal for signal in signals if signal.key != "heartbeat"]
        self._wildcard = wildcard
        self._wanted = {signal.name for signal in self._others}
        self._name_keys: set[str] = set()
        """Keys of unknown spelling that have held the name of a signal."""
        self._strangers: set[str] = set()
        self._heard: set[str] = set()

    def frame(self, document: object, topic: str | None) -> Frame:
        """Raises Undecodable if it cannot be told whose value this is."""
        fields = document if isinstance(document, dict) else {}
        level = last_level(topic)
        if names := self._names(fields):
            tags = {key: each for key, each in fields.items() if key.lower() not in VALUE_KEYS}
            if tag := named_tag(fields):
                document = tag.box
            tags |= dict.fromkeys(names, document)
            path = device_of(fields, is_tag=True)
            takers = self._takers_of_named(fields, names, level, tags, path)
        else:
            tags, path = fields | {"value": document, "Value": document}, ()
            if level:
                tags.setdefault(level, document)
            takers = self._takers_of_unnamed(document, tags)
        for signal in takers + ([] if self._wildcard else self._beats):
            tags.setdefault(signal.name, document)
        return Frame(tags, stamp_of(fields), fields.get("period_ms"), path=path, around=(fields,))

    def _names(self, fields: dict[str, Any]) -> list[str]:
        if not (tag := named_tag(fields)):
            return []
        if tag.is_certain:
            return tag.names
        if len(self._name_keys) < 10 and (ours := self._wanted.intersection(tag.names)):
            self._name_keys |= {k for k, v in fields.items() if type(v) is str and v in ours}
        return [str(fields[key]) for key in self._name_keys if key in fields]

    def _takers_of_named(
        self,
        fields: dict[str, Any],
        names: list[str],
        level: str | None,
        tags: dict[str, Any],
        path: tuple[str, ...],
    ) -> list[Signal]:
        in_full = [f"{device}.{name}" for device in path for name in names]
        if ours := self._wanted.intersection([*tags, *in_full]):
            self._heard |= ours
            return [s for s in self._others if s.name in fields and s.name not in tags]
        takers = [
            signal
            for signal in self._others
            if signal.name not in self._heard and self._has_no_name(signal, fields)
        ]
        if self._wildcard:  # each tag may have a topic of its own
            takers = [s for s in takers if s.name == level or s.name.lower() in VALUE_KEYS]
        if takers and len(self._strangers) < 2:
            self._strangers.add(names[0])
        if takers and (len(seen := self._strangers | self._heard) > 1):
            why = f"it carries several tags, such as {reprlib.repr(sorted(seen))}"
            raise SeveralTags(f"{why}. Give each signal its name", takers)
        if len({signal.name for signal in takers}) > 1:
            why = f"it carries {reprlib.repr(names[0])}, which could be any of several signals"
            raise SeveralTags(f"{why}. Give each signal its name", takers)
        return takers

    def _has_no_name(self, signal: Signal, fields: dict[str, Any]) -> bool:
        if signal.name.lower() in VALUE_KEYS:
            return signal.name in fields or is_box(fields)
        return signal.name == signal.key.rpartition(".")[2] and is_box(fields)

    def _takers_of_unnamed(self, document: object, tags: dict[str, Any]) -> list[Signal]:
        if self._wildcard or not self._others or not self._wanted.isdisjoint(tags):
            return []
        is_vector = all(signal.index is not None for signal in self._others)
        if len(self._wanted) > 1 and not is_vector:
            raise Undecodable(
                f"{reprlib.repr(document)} has no name, and could be any of "
                f"{sorted(self._wanted)}. Give each signal a topic of its own, "
                "or send a JSON object"
            )
        if type(document) is not dict and not self._is_value(document):
            raise Undecodable(f"{reprlib.repr(document)} is not JSON with values, nor a number")
        return self._others

    def _is_value(self, value: object) -> bool:
        if type(value) is list:
            return any(map(self._is_value, value))
        if type(value) is bool or str(value).lower() in ("on", "off", "true", "false"):
            return True
        return not math.isnan((hex_number if self._others[0].encoding else number)(value))


def last_level(topic: str | None) -> str | None:
    """The last level of a topic, which names a value that has no name of its own."""
    return topic and topic.rpartition("/")[2]

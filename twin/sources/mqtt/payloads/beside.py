"""The keys beside a signal's values in its messages: those of their owner and their quality."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from itertools import chain
from typing import Any

from msgspec import Struct

from twin.config.lines import inline
from twin.config.signals import Signal
from twin.sources.mqtt.payloads.finds import Find, neighbours, path_to
from twin.sources.mqtt.payloads.listing import telling_prefix
from twin.sources.mqtt.payloads.shapes import Around
from twin.sources.mqtt.payloads.values import number
from twin.sources.owners import (
    MOST_KEYS,
    KeyKind,
    KeyWatch,
    Label,
    Run,
    kind_of_key,
    likeliest_keys,
    mixture_words,
)
from twin.sources.quality import QualityKeys, is_quality_of, owner_of_quality

LONGEST_LABEL = 200
_GROUP, _TOPIC, _PLACE = "\0group", "\0topic", "\0place"
"""These stand among the keys: the groups that a value lies in, its topic, its place in a list."""
_ABOUT_ALL = ("tags.", "meta", "header.", "properties.", "attributes.")
"""Another neighbour's quality is that of its own values."""


class Keys(Struct):
    """Those around a value that may name its owner, and those that may give a quality."""

    labels: dict[str, Label] = {}
    qualities: list[tuple[str, object]] = []


def keys_around(around: Around, values: Collection[str]) -> Keys:
    """`values` are the keys that hold signals. The nearest key of a name counts."""
    keys, has_groups = Keys(), False
    for group in around:
        for key, value in group.items():
            if (kind := type(value)) is not float and kind is not list:
                has_groups |= kind is dict
                if key not in values:
                    _sort_in(keys, key, value, may_be_quality=True)
    for path, value in neighbours(around) if has_groups else ():
        if type(value) in (str, int, bool) and path.rpartition(".")[2] not in values:
            _sort_in(keys, path, value, may_be_quality=path.lower().startswith(_ABOUT_ALL))
    if len(keys.labels) > MOST_KEYS:
        likeliest = sorted(keys.labels.items(), key=_unlikelihood)
        keys.labels = dict(likeliest[:MOST_KEYS])
    return keys


def _sort_in(keys: Keys, path: str, value: Any, *, may_be_quality: bool) -> None:
    key = path.rpartition(".")[2] if path.lower().startswith(_ABOUT_ALL) else path
    if may_be_quality and owner_of_quality(key) is not None:
        keys.qualities.append((key, value))
    elif type(value) in (str, int) and kind_of_key(path) is not KeyKind.NO_OWNER:
        is_measured = type(value) is str and ("." in value and not math.isnan(number(value)))
        if not is_measured and len(str(value)) <= LONGEST_LABEL:
            keys.labels.setdefault(path, value)


def _unlikelihood(label: tuple[str, Label]) -> tuple[bool, bool]:
    return kind_of_key(label[0]) is not KeyKind.OWNER, type(label[1]) is int


@dataclass(frozen=True)
class Choices:
    """A signal's values come from several owners."""

    words: str
    """What is wrong, and the way out. They follow the signal's name."""
    keys: list[dict[str, Any]] = field(default_factory=list)
    """For each owner, the keys of the config that choose it."""


class Beside:
    """Watches the keys beside one signal's values."""

    def __init__(self, signal: Signal, *, in_file: bool) -> None:
        self.choices: Choices | None = None
        """Once it is set, it stays."""
        self._signal, self._in_file = signal, in_file
        self._watches: dict[str, KeyWatch] = {}
        self._qualities = QualityKeys()

    def is_bad(self, keys: Keys) -> bool:
        """Whether the nearest quality of this signal is bad."""
        name, seen = self._signal.name, set()
        for key, quality in keys.qualities:
            if key not in seen and is_quality_of(key, name):
                seen.add(key)
                if isinstance(quality, dict):  # a quality for each tag
                    quality = quality.get(name.rpartition(".")[2], quality)
                if self._qualities.is_bad(key, quality):
                    return True
        return False

    def see(self, find: Find, keys: Keys, run: Run, topic: str | None, place: int | None) -> bool:
        """Weigh one find, whose figures are in `run`. True while its owner is in doubt."""
        own: list[tuple[str, Label]] = []
        if find.frame.path:
            own.append((_GROUP, "\0".join(find.frame.path)))
        if place is not None:
            own.append((_PLACE, place))
        if topic is not None:
            own.append((_TOPIC, topic))
        is_in_doubt = False
        for key, label in chain(keys.labels.items(), own):
            if (watch := self._watches.get(key)) is None:
                if len(self._watches) >= 4 * MOST_KEYS:
                    continue
                kind = KeyKind.OWNER if key == _GROUP else kind_of_key(key)
                watch = self._watches[key] = KeyWatch(self._signal, kind, in_file=self._in_file)
            if not watch.is_cleared:
                watch.see(Run(label, run.count, run.first, run.last, run.first_s, run.last_s))
                is_in_doubt |= watch.has_leapt or watch.evidence > 0
        return is_in_doubt

    def conclude(self, finds: Sequence[Find], document: object) -> None:
        """After all finds of a message have been seen: say so if they are mixed."""
        keys = likeliest_keys(self._watches)
        if not keys and _GROUP in self._watches and len({find.frame.path for find in finds}) > 1:
            # Each of these keys has changed within the message, as the group has.
            count = len(self._watches[_GROUP].labels)
            keys = [key for key, watch in self._watches.items() if len(watch.labels) == count > 1]
        if keys:
            self.choices = self._choices(keys, finds, document)

    def likely_choices(self) -> Choices | None:
        """Choose by a key that has some evidence, or that is named like an owner and changed."""
        for key, watch in self._watches.items():
            is_likely = watch.evidence > 0 or kind_of_key(key) is KeyKind.OWNER
            if key[0] != "\0" and is_likely and len(watch.labels) > 1 and not watch.is_cleared:
                return self._choices([key], [], None)
        return None

    def _choices(self, keys: list[str], finds: Sequence[Find], document: object) -> Choices:
        """A key of the message is the best way to choose."""
        named = {key: self._watches[key].labels for key in keys if key[0] != "\0"}
        key = next(iter(named), keys[0])
        name, labels = self._signal.name, self._watches[key].labels
        is_name = self._watches[key].is_owner or key.lower().startswith(_ABOUT_ALL)
        if key in named and _PLACE in keys and not is_name:  # it may follow the value
            by_place = self._choices([_PLACE], finds, document)
            return Choices(f"{mixture_words(named)}. It also {by_place.words}", by_place.keys)
        if key == _TOPIC:
            return Choices(
                f"comes on several topics: {inline(labels[:6])}. Narrow its topic to one"
            )
        if key == _GROUP:
            paths = {tuple(str(label).split("\0")) for label in labels}
            names = sorted(telling_prefix(path, paths) + name for path in paths)
            why = f"comes from several devices. As its name, write one of {names[:6]}"
        elif key == _PLACE:
            ways = (path_to(find.around[0], document) or [] for find in finds)
            names = [
                ".".join([*way, _own_key(find)]) for way, find in zip(ways, finds, strict=True)
            ]
            why = f"comes from several places in a list. As its name, write one of {names[:6]}"
        else:
            chosen: dict[str, Label] = dict(self._signal.where or ())
            wheres = [{"where": chosen | {key: label}} for label in labels]
            return Choices(mixture_words(named), wheres)
        return Choices(why, [{"name": each} for each in names])


def _own_key(find: Find) -> str:
    """The key of the value in its innermost object."""
    fields = find.around[0]
    last = find.signal.name.rpartition(".")[2]
    own = (key for key in (find.signal.name, last) if key in fields)
    return next(chain(own, (key for key, value in fields.items() if value is find.value)), last)

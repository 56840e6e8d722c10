"""Listening to a broker for a while, to list the tags that are sent there."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any
from uuid import uuid4

from twin.broker import Broker
from twin.config.connections import BrokerSettings
from twin.config.lines import guessed_key
from twin.config.signal_tables import where_of
from twin.config.signals import Signal
from twin.errors import RunError
from twin.sources.intake import Intake
from twin.sources.mqtt.payloads import Decoder, Undecodable
from twin.sources.mqtt.payloads.decoder import Held
from twin.sources.mqtt.payloads.listing import ListedTag, listed_tags, telling_prefix
from twin.sources.mqtt.payloads.shapes import Frame
from twin.sources.mqtt.sparkplug import wire
from twin.sources.mqtt.sparkplug.nodes import MAX_NODES, NAMESPACE, Address, EdgeNode
from twin.sources.mqtt.topics import disjoint, needed_for, overlap
from twin.sources.owners import MOST_KEYS, KeyKind, kind_of_key

MAX_TAGS, MAX_UNREAD, MAX_OWNERS = 10_000, 1000, 200
MAX_MESSAGES, MAX_KEPT_BYTES = 400, 8_000_000
MAX_NAME_LENGTH = 1000
_Key = tuple[str, str, tuple[str, ...], int]
"""A tag's topic, name, groups and index, or -1 for none."""


@dataclass
class HeardTag:
    """A numeric tag that was heard while browsing the broker."""

    topic: str
    """The one to configure."""
    name: str
    value: float
    count: int = 0
    """Values heard, retained ones included."""
    rate_hz: float | None = None
    retained_only: bool = True
    index: int | None = None
    encoding: str | None = None
    needs_period: bool = False
    where: dict[str, Any] | None = None
    time_from: str | None = None
    """The time that the service would take."""


@dataclass
class Heard:
    """All that was heard on a broker."""

    tags: list[HeardTag]
    unread: dict[str, str]
    """Why a topic gave no tag, by topic."""


async def heard_tags(settings: BrokerSettings, topic: str, seconds: float) -> Heard:
    """Listen to a broker and list its numeric tags.

    Leaves no session behind, and publishes nothing.
    """
    ear = _Ear(topic)
    broker = Broker(settings, f"twin-browse-{uuid4().hex[:8]}", listener=ear, persistent=False)
    async with asyncio.TaskGroup() as group:
        task = group.create_task(broker.run())
        await ear.answered.wait()
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(ear.failed.wait(), seconds)
        task.cancel()
    if ear.failed.is_set() and not ear.tags:
        raise RunError(ear.problem)
    paths = defaultdict(set)
    for on, name, path, _ in ear.tags:
        paths[on, name].add(path)
    by_topic = defaultdict(list)
    for (on, name, path, _), tag in sorted(ear.tags.items()):
        by_topic[on].append(replace(tag, name=telling_prefix(path, paths[on, name]) + name))
    tags = [tag for on, own in by_topic.items() for tag in _tried(own, ear.messages.get(on, []))]
    return Heard(tags, {on: why for on, why in sorted(ear.unread.items()) if on not in by_topic})


def _tried(tags: list[HeardTag], messages: list[Held]) -> list[HeardTag]:
    """Decode a topic's messages as the service would: for each tag's time, and for its owners."""
    # The decoder takes no signal for a label, so a tag that may be one is tried alone.
    alone = [t for t in tags if t.value % 1 == 0 and kind_of_key(t.name) is not KeyKind.NO_OWNER]
    groups = [[tag] for tag in alone[:MOST_KEYS]]
    groups.append([tag for tag in tags if not any(tag is each for each in alone[:MOST_KEYS])])
    decoded = {id(each[0]): each for group in groups for each in _decoded(group, messages)}
    tried = []
    for tag, signal, decoder, _ in (decoded[id(each)] for each in tags):
        choices = decoder.choices(signal) or decoder.likely_choices(signal)
        if not (choices and choices.keys):
            tried.append(_with_time(tag, signal, decoder))
            continue
        owned = [replace(tag, **keys) for keys in choices.keys[:MAX_OWNERS]]
        for own, its_signal, its_decoder, values in _decoded(owned, messages):
            if values:
                rate_hz = own.rate_hz and own.rate_hz / len(choices.keys)
                own = replace(own, value=values[-1], rate_hz=rate_hz)
                tried.append(_with_time(own, its_signal, its_decoder))
    # The keys that tell the owners apart are no signals.
    keys = {key.rpartition(".")[2] for tag in tried for key in tag.where or ()}
    return [tag for tag in tried if tag.name.rpartition(".")[2] not in keys]


def _decoded(
    tags: list[HeardTag], messages: list[Held]
) -> Iterator[tuple[HeardTag, Signal, Decoder, list[float]]]:
    signals = [_signal_of(tag) for tag in tags]
    decoder, values = Decoder(signals), defaultdict[Signal, list[float]](list)
    found = []
    for message in messages:
        with contextlib.suppress(Undecodable):
            found += decoder.decode(message.payload, message.arrived_s, message.topic)
    for samples in found + decoder.release():
        values[samples.signal] += [each for each in samples.values if not math.isnan(each)]
    return ((t, s, decoder, values[s]) for t, s in zip(tags, signals, strict=True))


def _signal_of(tag: HeardTag) -> Signal:
    """A signal of the kind that its name suggests, in mm."""
    key = guessed_key(tag.name)
    return Signal(
        "",
        key if key in ("speed", "thrust") else "position",
        tag.name,
        si_gain=1e-3,
        period_s=1.0 if tag.needs_period else None,
        index=tag.index,
        encoding=tag.encoding,
        where=where_of(tag.where) if tag.where else None,
    )


def _with_time(tag: HeardTag, signal: Signal, decoder: Decoder) -> HeardTag:
    times = decoder.times[signal]
    if (taken := times.taken) is None:
        return tag
    return replace(
        tag, time_from=f"{taken.words}, as {times.doubt}" if times.doubt else taken.words
    )


class _Ear:
    dropped_topics = ()

    def __init__(self, topic: str) -> None:
        self.topics = disjoint(needed_for(topic))
        self.intake = Intake()
        self.tags: dict[_Key, HeardTag] = {}
        self.messages: dict[str, list[Held]] = {}
        """The first ones of each topic that has tags."""
        self.unread: dict[str, str] = {}
        self._kept_bytes = 0
        self.answered, self.failed = asyncio.Event(), asyncio.Event()
        self.problem = ""
        self._topic = topic
        self._decoder = Decoder([])
        self._nodes: dict[str, EdgeNode] = {}
        self._first: dict[_Key, tuple[float, int]] = {}

    def connected(self) -> None:
        pass

    def subscribed(self, refused: dict[str, str]) -> None:
        self.answered.set()
        for topic, reason in refused.items():
            self.disconnected(f"the MQTT broker refuses a subscription to {topic}: {reason}", None)

    def disconnected(self, problem: str, heard_s: float | None) -> None:
        self.problem = problem
        self.answered.set()
        self.failed.set()

    def received(self, topic: str, payload: bytes, retained: bool) -> None:
        self.intake.take().acknowledge()
        why = "its messages hold no number, or only numbers of bad quality"
        try:
            if not topic.startswith(NAMESPACE):
                if tags := self._decoder.listed(payload, topic):
                    self._keep(Held(payload, time.time(), topic))
            elif address := Address.of(topic):
                topic, tags = address.data_topic, self._metrics(address, wire.parse(payload))
            else:
                return
        except Undecodable as error:
            tags, why = [], str(error)
        if overlap(self._topic, topic):
            if not tags and payload and len(self.unread) < MAX_UNREAD:
                self.unread[topic[:MAX_NAME_LENGTH]] = why
            now_s = time.monotonic()
            for tag in tags:
                self._count(topic, tag, None if retained else now_s)

    def _keep(self, message: Held) -> None:
        kept = (
            self.messages.setdefault(message.topic or "", [])
            if len(self.messages) < MAX_TAGS
            else []
        )
        if len(kept) < MAX_MESSAGES and self._kept_bytes < MAX_KEPT_BYTES:
            kept.append(message)
            self._kept_bytes += len(message.payload)

    def _metrics(self, address: Address, message: wire.Message) -> list[ListedTag]:
        node = self._nodes.get(address.node_key) or EdgeNode()
        if address.event == "BIRTH" and len(self._nodes) < MAX_NODES:
            self._nodes[address.node_key] = node
            node.recall(address.device, message)
        tags: list[ListedTag] = []
        for metric in node.metrics(address.device, message)[0]:
            if metric.name != "bdSeq" and not metric.name.startswith("Node Control/"):
                frame = Frame({metric.name: metric.value}, bad=metric.bad, is_one_tag=True)
                tags += listed_tags(frame)
        return tags

    def _count(self, topic: str, listed: ListedTag, live_s: float | None) -> None:
        key = topic, listed.name, listed.path, -1 if listed.index is None else listed.index
        values = listed.values
        if key not in self.tags:
            if len(self.tags) >= MAX_TAGS or len(topic + listed.name) > MAX_NAME_LENGTH:
                return
            self.tags[key] = HeardTag(topic, listed.name, values[-1], index=listed.index)
        tag = self.tags[key]
        tag.encoding, tag.needs_period = tag.encoding or listed.encoding, listed.needs_period
        tag.value, tag.count = values[-1], tag.count + len(values)
        if live_s is None:
            return
        tag.retained_only = False
        first_s, first_count = self._first.setdefault(key, (live_s, tag.count))
        if live_s == first_s:
            self._first[key] = (first_s, tag.count)
        else:
            tag.rate_hz = (tag.count - first_count) / (live_s - first_s)

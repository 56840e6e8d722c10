"""Turns Sparkplug B messages into readings and outages.

Data messages may name a metric only by an alias that the birth declared, so each edge node's births
are kept, also across a restart. A death is an outage of its signals. Each node's messages are
put in order by a `NodeSequence`. Each signal's samples then go through a `ReorderBuffer`, so that
stored history is delivered before the birth value.
"""

import math
from collections.abc import Callable, Sequence
from functools import lru_cache

from msgspec import Struct

from twin.config.signals import Signal
from twin.sources.mqtt.delivery import Delivery
from twin.sources.mqtt.payloads import Samples, Undecodable
from twin.sources.mqtt.payloads.finds import finds_in
from twin.sources.mqtt.payloads.native import samples_of
from twin.sources.mqtt.payloads.shapes import Frame
from twin.sources.mqtt.sparkplug import wire
from twin.sources.mqtt.sparkplug.nodes import (
    MAX_NODES,
    Address,
    Births,
    EdgeNode,
    Metric,
    node_filter,
)
from twin.sources.mqtt.sparkplug.reorder import ReorderBuffer
from twin.sources.mqtt.sparkplug.sequence import InOrder, NodeSequence, Numbered
from twin.sources.mqtt.topics import has_wildcard, overlap

UNKNOWN_ALIAS = (
    "its metrics have aliases that no birth has named. Restart the edge node, "
    "or set sparkplug_rebirth = true for its broker so that the service asks for a birth"
)


class Remembered(Struct):
    """The Sparkplug state kept across a restart: births, newest times and held messages."""

    births: dict[str, Births] = {}
    newest_s: dict[str, float | None] = {}
    held: dict[str, list[Numbered]] = {}


class SparkplugHost:
    """Follows the edge nodes' births and deaths, and delivers their metrics."""

    def __init__(
        self,
        delivery: Delivery,
        remembered: Remembered,
        want_birth: Callable[[str], None],
    ) -> None:
        """`want_birth` is called with a node's command topic."""
        self.changed = False
        self.dead: dict[Signal, str] = {}
        self._signals: Sequence[Signal] = []
        self._delivery, self._want_birth = delivery, want_birth
        self._nodes = {
            key: EdgeNode(births, NodeSequence(remembered.held.get(key, [])))
            for key, births in remembered.births.items()
        }
        self._unconfirmed = set(self._nodes)
        self._stored_newest_s = remembered.newest_s
        self._reorder_buffers: dict[Signal, ReorderBuffer] = {}
        self._homes: dict[Signal, Address] = {}
        self.follow([])

    def follow(self, signals: Sequence[Signal]) -> None:
        """Take these signals in place of the present ones. Each carries on from its own metric."""
        by_metric = {_key(signal): signal for signal in self._signals}
        buffers, homes, dead = self._reorder_buffers, self._homes, self.dead
        self._signals, self._reorder_buffers, self._homes, self.dead = signals, {}, {}, {}
        for signal in signals:
            former = signal if signal in buffers else by_metric.get(_key(signal), signal)
            self._reorder_buffers[signal] = (
                buffers[former].copy_for(signal)
                if former in buffers
                else ReorderBuffer(self._stored_newest_s.get(_key(signal)))
            )
            topic = signal.topic or ""
            if home := homes.get(former) or (None if has_wildcard(topic) else Address.of(topic)):
                self._homes[signal] = home
            if former in dead:
                self.dead[signal] = self._delivery.intake.links_down[signal] = dead[former]
        self._route = lru_cache(4096)(self._find_route)

    def remembered(self) -> Remembered:
        """The state to store for the next start."""
        return Remembered(
            {key: node.births for key, node in self._nodes.items()},
            {_key(signal): order.newest_s for signal, order in self._reorder_buffers.items()},
            {key: node.sequence.held for key, node in self._nodes.items() if node.sequence.held},
        )

    def received(self, topic: str, payload: bytes, retained: bool, arrived_s: float) -> None:
        """Handle one Sparkplug message. Retained ones are ignored, except births."""
        address, signals = self._route(topic)
        if address is None or (retained and address.event != "BIRTH"):
            return
        try:
            message = wire.parse(payload)
        except Undecodable as error:
            if signals and not retained:
                self._delivery.reject(signals, topic, error)
            return
        node = self._node(address.node_key)
        if retained:
            if address.device not in node.births.devices:
                node.recall(address.device, message)
                self.changed = True
            return
        is_birth, is_death = address.event == "BIRTH", address.event == "DEATH"
        if not address.device and (is_birth or (is_death and not node.is_former_will(message))):
            self._handle_in_order(node, node.sequence.end())
        if not message.HasField("seq") or (is_death and not address.device):
            self._handle(topic, node, message, arrived_s)
            return
        time_s = message.timestamp / 1000 or arrived_s
        numbered = Numbered(topic, payload, arrived_s, message.seq, time_s)
        self._handle_in_order(node, node.sequence.take(numbered), (numbered, message))
        if node.sequence.held and not self._at_home(address.node_key):
            self._handle_in_order(node, node.sequence.release())  # none of ours is worth a wait
        self.changed |= bool(node.sequence.held)

    def release_held(self, now_s: float) -> None:
        """Let through what has waited in vain: for an earlier message, or for history."""
        for node in self._nodes.values():
            self._handle_in_order(node, node.sequence.release(now_s))
        for signal, order in self._reorder_buffers.items():
            if due := order.release(now_s):
                self._delivery.deliver(due, self._homes[signal].data_topic, now_s)

    def _handle_in_order(
        self, node: EdgeNode, due: InOrder, parsed: tuple[Numbered, wire.Message] | None = None
    ) -> None:
        for each, lost_s in due:
            if parsed and each is parsed[0]:
                message = parsed[1]
            else:
                message, self.changed = wire.parse(each.payload), True
            self._handle(each.topic, node, message, each.arrived_s, lost_s)

    def _handle(
        self, topic: str, node: EdgeNode, message: wire.Message, arrived_s: float, lost_s: float = 0
    ) -> None:
        address, signals = self._route(topic)
        if address is None:  # held before a restart, and the config has changed since
            return
        if address.event == "BIRTH":
            node.born(address.device, message)
            self._unconfirmed.discard(address.node_key)
            self.changed = True
        self._follow_sequence(address, lost_s, arrived_s)
        if address.event != "DEATH":
            self._read(address, node, message, signals, arrived_s)
        elif node.died(address.device, message):
            self._mourn(address, arrived_s)

    def _find_route(self, topic: str) -> tuple[Address | None, list[Signal]]:
        address = Address.of(topic)
        topics = [signal.topic or "" for signal in self._signals]
        if address is None or not any(overlap(node_filter(each), topic) for each in topics):
            return None, []
        return address, [s for s in self._signals if overlap(s.topic or "", address.data_topic)]

    def _node(self, key: str) -> EdgeNode:
        if key not in self._nodes:
            if len(self._nodes) >= MAX_NODES:
                homes = {home.node_key for home in self._homes.values()}
                self._nodes.pop(next((each for each in self._nodes if each not in homes), ""), None)
            self._nodes[key] = EdgeNode()
        return self._nodes[key]

    def _at_home(self, node_key: str, device: str = "") -> list[Signal]:
        return [
            signal
            for signal, home in self._homes.items()
            if home.node_key == node_key and device in ("", home.device)
        ]

    def _follow_sequence(self, address: Address, lost_s: float, arrived_s: float) -> None:
        if lost_s and (signals := self._at_home(address.node_key)):
            self._delivery.log.warning(
                ("sequence", signals[0]), "Messages of edge node %s were lost", address.node_key
            )
            for signal in signals:
                self._delivery.intake.outage(signal, math.nan, arrived_s, lost_s)
            self._want_birth(address.command_topic)

    def _mourn(self, address: Address, arrived_s: float) -> None:
        self.changed = True
        who = f"device {address.device}" if address.device else f"edge node {address.node_key}"
        for signal in self._at_home(address.node_key, address.device):
            last = self._reorder_buffers[signal].release()
            self._delivery.deliver(last, self._homes[signal].data_topic, arrived_s)
            self._delivery.intake.outage(signal, math.nan, arrived_s)
            self.dead[signal] = f"the Sparkplug {who} is offline"
            self._delivery.intake.links_down[signal] = self.dead[signal]

    def _read(
        self,
        address: Address,
        node: EdgeNode,
        message: wire.Message,
        signals: list[Signal],
        arrived_s: float,
    ) -> None:
        if not signals:
            return
        topic = address.data_topic
        metrics, unknown = node.metrics(address.device, message, [s.name for s in signals])
        ours = [s for s in signals if self._homes.get(s, address).data_topic == topic]
        if unknown and ours:
            self._delivery.reject(ours, topic, UNKNOWN_ALIAS)
            self._want_birth(address.command_topic)
        elif address.node_key in self._unconfirmed:  # It may have been born again meanwhile.
            self._unconfirmed.discard(address.node_key)
            self._want_birth(address.command_topic)
        for metric in metrics:
            for find in finds_in(Frame({metric.name: metric.value}, bad=metric.bad), signals):
                samples = samples_of(find, metric.stamp_ms / 1000 or math.nan, arrived_s, {})
                if samples.values:
                    self._take(samples, metric, address, arrived_s)
        if any(metric.is_historical for metric in message.metrics):
            self.changed = True
            for signal in self._at_home(address.node_key):
                self._reorder_buffers[signal].expect_history(arrived_s)
        if self._delivery.wants_tags(signals, arrived_s):
            names = [metric.name for metric in node.metrics(address.device, message)[0]]
            self._delivery.note_tags(signals, names, arrived_s)

    def _take(self, samples: Samples, metric: Metric, address: Address, arrived_s: float) -> None:
        signal, order = samples.signal, self._reorder_buffers[samples.signal]
        self._homes[signal] = address
        self._delivery.found(signal)
        if self.dead.pop(signal, None):
            self._delivery.intake.links_down.pop(signal, None)
        if metric.historical:
            ready = order.history(samples)
        elif address.event == "BIRTH":
            ready = order.birth(samples, arrived_s)
        else:
            ready = order.live(samples)
        self._delivery.deliver(ready, address.data_topic, arrived_s)


def _key(signal: Signal) -> str:
    element = "" if signal.index is None else f"\n{signal.index}"
    return f"{signal.topic}\n{signal.name}{element}"

"""The broker's listener, which feeds the intake."""

import asyncio
import contextlib
import math
import time
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import UTC, tzinfo
from functools import lru_cache

import msgspec

from twin.broker import Broker
from twin.config.commands import LARGEST_COMMAND_BYTES
from twin.config.signals import Signal
from twin.sources.intake import Intake
from twin.sources.interface import Reception
from twin.sources.mqtt.delivery import Delivery
from twin.sources.mqtt.payloads import Decoder, Samples, Undecodable
from twin.sources.mqtt.payloads.databus import METADATA_TOPIC, DatabusNames
from twin.sources.mqtt.payloads.decoder import Held
from twin.sources.mqtt.payloads.parse import parse
from twin.sources.mqtt.payloads.time_choice import Choice
from twin.sources.mqtt.sparkplug.nodes import MAX_NODES, NAMESPACE
from twin.sources.mqtt.sparkplug.wire import rebirth_request
from twin.sources.mqtt.sparkplug_host import Remembered, SparkplugHost
from twin.sources.mqtt.topics import disjoint, has_wildcard, needed_for, overlap
from twin.store.inbox import Arrival, Outage

SHORTEST_OUTAGE_S = 0.001
"""An outage stays one even if our clock was set back during it."""
REBIRTH_INTERVAL_S = 60.0
TICK_S = 0.25
_METADATA_TOPICS = METADATA_TOPIC.format(app="+")


class _Memory(msgspec.Struct):
    topics: list[str] = []
    databus: dict[str, dict[str, str]] = {}
    sparkplug: Remembered = msgspec.field(default_factory=Remembered)
    times: dict[str, Choice] = {}
    """The times that have been proven, by the signal's source and its keys on time."""
    held: dict[str, list[Held]] = {}
    """The messages that each subscription's decoder holds back."""


class MqttListener:
    """Routes each MQTT message to its decoder, and feeds the intake."""

    def __init__(
        self,
        signals: Sequence[Signal],
        intake: Intake,
        *,
        name: str = "mqtt",
        away_since_s: float | None = None,
        zone: tzinfo = UTC,
        own_topics: str | None = None,
        memory: bytes | None = None,
        sparkplug_rebirth: bool = False,
        takes_commands: bool = False,
    ) -> None:
        """Takes the signals that have a topic. `away_since_s` is when the service last ran.

        No wildcard takes what is under `own_topics`. `memory` is the last that `memory()` gave.
        With `takes_commands`, each live command under `own_topics` goes to the intake too.
        """
        self.name, self.intake = name, intake
        self._delivery = Delivery(intake)
        self._away_since_s, self._own_topics, self._zone = away_since_s, own_topics, zone
        self._takes_commands, self._may_ask = takes_commands, sparkplug_rebirth
        recalled = self._recall(memory)
        self.topics = recalled.topics
        self.dropped_topics: list[str] = []
        self._topics_changed = False
        self._databus = DatabusNames(recalled.databus)
        self._decoders: dict[str, Decoder] = {}
        self._sparkplug = SparkplugHost(self._delivery, recalled.sparkplug, self._want_birth)
        self._births_wanted: set[str] = set()
        self._times, self._holding = recalled.times, dict[Decoder, None]()
        self._decoders_changed = False
        self._problem: str | None = "not yet connected to the MQTT broker"
        self.follow(signals)
        self._take_up(recalled.held)

    def _take_up(self, held: Mapping[str, list[Held]]) -> None:
        """What the last run held back has been acknowledged, so no broker sends it again."""
        for subscription, messages in held.items():
            self._decoders_changed = True
            for each in messages if subscription in self._decoders else ():
                decoder = self._decoders[subscription]
                self._decode(decoder, each.topic or "", each.payload, each.arrived_s)
        self.release_held()

    def release_held(self, now_s: float = math.inf) -> None:
        """Let through the messages that have waited long enough for a check; by default, all."""
        for decoder in list(self._holding):
            self._deliver(decoder, decoder.release(now_s), "", now_s)

    def follow(self, signals: Sequence[Signal]) -> None:
        """Take the signals that have a topic, in place of the present ones."""
        self.release_held()
        self._signals = [signal for signal in signals if signal.topic]
        self._delivery.follow(self._signals)
        by_topic = defaultdict(list)
        for signal in self._signals:
            by_topic[signal.topic or ""].append(signal)
        wanted = [needed for topic in by_topic for needed in needed_for(topic)]
        held = self.topics + self.dropped_topics
        self.topics = disjoint(wanted + [f"{self._own_topics}/+/commands"] * self._takes_commands)
        self.dropped_topics = [topic for topic in held if topic not in self.topics]
        self._topics_changed |= held != self.topics
        self._decoders = {topic: self._decoder(topic, group) for topic, group in by_topic.items()}
        self._decoders_for = lru_cache(4096)(self._find_decoders)
        self._sparkplug.follow(
            [s for s in self._signals if s.topic == "#" or str(s.topic).startswith(NAMESPACE)]
        )
        if self._problem:
            self.disconnected(self._problem, None)

    def _decoder(self, topic: str, signals: list[Signal]) -> Decoder:
        if (present := self._decoders.get(topic)) and present.signals == signals:
            return present
        return Decoder(
            signals,
            self._zone,
            wildcard=has_wildcard(topic),
            databus=self._databus,
            heard_until_s=self._away_since_s if self._problem else time.time(),
            proven={s: self._times[key] for s in signals if (key := _time_key(s)) in self._times},
        )

    def reception(self, signal: Signal) -> Reception | None:
        """What has come in place of a signal; None if it is another broker's."""
        if signal not in self._signals:
            return None
        time_taken = self._decoders[signal.topic or ""].times[signal].taken
        return replace(self._delivery.reception(signal), time_taken=time_taken)

    def memory(self) -> bytes | None:
        """What to store with the readings taken so far. None if unchanged since the last call."""
        changes = (self._databus.changed, self._sparkplug.changed, self._decoders_changed)
        if not (self._topics_changed or any(changes)):
            return None
        self._decoders_changed = False
        self._topics_changed = self._databus.changed = self._sparkplug.changed = False
        topics = self.topics + self.dropped_topics
        held = {topic: each.held for topic, each in self._decoders.items() if each.held}
        memory = _Memory(
            topics, self._databus.by_topic, self._sparkplug.remembered(), self._times, held
        )
        return msgspec.msgpack.encode(memory)

    async def run(self, broker: Broker) -> None:
        """Release what is held back and request rebirths, until cancelled."""
        asked_s: dict[str, float] = {}
        while True:
            await asyncio.sleep(TICK_S)
            self._sparkplug.release_held(time.time())
            self.release_held(time.time())
            now_s = time.monotonic()
            asked_s = {t: at_s for t, at_s in asked_s.items() if now_s - at_s < REBIRTH_INTERVAL_S}
            wanted, self._births_wanted = self._births_wanted, set()
            for topic in wanted - asked_s.keys():
                asked_s[topic] = now_s
                with contextlib.suppress(ConnectionError):  # The next unknown alias asks again.
                    await broker.publish(topic, rebirth_request(time.time()), qos=0)

    def connected(self) -> None:
        """Report the signals' links as up, except those of dead Sparkplug nodes."""
        self._problem = None
        # Not only once subscribed: the broker's answer may queue behind a long backlog.
        self._show_links_up()
        if self._away_since_s is not None:
            now_s = time.time()
            lost_s = max(now_s - self._away_since_s, SHORTEST_OUTAGE_S)
            self._mark_outage(now_s, lost_s)
            self._away_since_s = None

    def _show_links_up(self) -> None:
        for signal in self._signals:
            self.intake.links_down.pop(signal, None)
        self.intake.links_down.update(self._sparkplug.dead)

    def subscribed(self, refused: dict[str, str]) -> None:
        """Report each subscription that the broker refused."""
        self._topics_changed |= bool(self.dropped_topics)
        self.dropped_topics = []
        self._show_links_up()  # one that was refused before a reload may be granted
        for topic, reason in refused.items():
            problem = f"the MQTT broker refuses a subscription to {topic}: {reason}"
            self._delivery.log.warning(("refused", topic), "%s", problem)
            for signal in self._signals:
                if any(overlap(topic, needed) for needed in needed_for(signal.topic or "")):
                    self.intake.links_down[signal] = problem

    def received(self, topic: str, payload: bytes, retained: bool = False) -> None:
        """Handle one message according to its topic."""
        self._route(topic, payload, retained, time.time())

    def take_in(self, arrival: Arrival) -> None:
        """Handle what format 2 has left in its inbox, as of the time when it came."""
        at_s = arrival.arrived_s
        self._sparkplug.release_held(at_s)
        if isinstance(arrival, Outage):
            self._mark_outage(at_s, arrival.lost_s)
        else:
            self._route(arrival.topic, arrival.payload, arrival.retained, at_s)
        self._away_since_s = min(max(self._away_since_s or at_s, at_s), time.time())

    def _mark_outage(self, arrived_s: float, lost_s: float) -> None:
        self.release_held()
        for signal in self._signals:
            self.intake.outage(signal, math.nan, arrived_s, lost_s)

    def _route(self, topic: str, payload: bytes, retained: bool, arrived_s: float) -> None:
        if topic.startswith(NAMESPACE):
            self._sparkplug.received(topic, payload, retained, arrived_s)
        elif topic.startswith("ie/m/") and overlap(_METADATA_TOPICS, topic):
            self._learn_names(topic, payload)
        elif retained:  # It comes on every subscribe, and would invent travel or repeat a command.
            return
        elif (
            self._takes_commands
            and topic.endswith("/commands")
            and overlap(f"{self._own_topics}/+/commands", topic)
        ):
            if payload:  # an empty one clears a retained message
                self.intake.command(topic.split("/")[-2], payload[: LARGEST_COMMAND_BYTES + 1])
        else:
            for decoder in self._decoders_for(topic):
                self._decode(decoder, topic, payload, arrived_s)

    def disconnected(self, problem: str, heard_s: float | None) -> None:
        """Report the signals' links as down, and note when the outage began."""
        self._problem = problem
        self.intake.links_down.update(dict.fromkeys(self._signals, problem))
        if heard_s is not None:
            self._away_since_s = heard_s

    def _decode(self, decoder: Decoder, topic: str, payload: bytes, arrived_s: float) -> None:
        delivery = self._delivery
        try:
            found = decoder.decode(payload, arrived_s, topic)
            self._deliver(decoder, found, topic, arrived_s)
            if decoder.held:
                return
            if delivery.wants_tags(decoder.signals, arrived_s):
                names = [name for name, _ in decoder.tags(payload, topic)]
                delivery.note_tags(decoder.signals, names, arrived_s)
        except Undecodable as error:
            if payload or not has_wildcard(decoder.signals[0].topic or ""):
                delivery.reject(decoder.signals, topic, error)

    def _deliver(self, decoder: Decoder, found: list[Samples], topic: str, now_s: float) -> None:
        self._delivery.deliver(found, topic, now_s)
        if decoder.held or decoder in self._holding:
            self._decoders_changed = True
            if decoder.held:
                self._holding[decoder] = None
            else:
                del self._holding[decoder]
        for signal in decoder.news():
            self._note_checks(decoder, signal)

    def _note_checks(self, decoder: Decoder, signal: Signal) -> None:
        """Tell the user what the decoder has found out, and remember a clock that it has proven."""
        times, key = decoder.times[signal], _time_key(signal)
        if choices := decoder.choices(signal):
            self._delivery.shut_out(signal)
            self.intake.warn(
                signal, "values_mixed", f'The {signal.key} "{signal.name}" {choices.words}.'
            )
        doubt = times.doubt and (
            f"The {signal.key} gets the time of its arrival: {times.doubt}. Set time_from and "
            'time_unit, or write time_from = "arrival".'
        )
        self.intake.warn(signal, "time_unproven", doubt)
        choice = times.choice
        proven = choice if choice and (choice.place or choice.unit) else None
        if proven != self._times.get(key):
            self._times.pop(key, None)
            self._times |= {key: proven} if proven else {}
            self._decoders_changed = True

    def _learn_names(self, topic: str, payload: bytes) -> None:
        try:
            self._databus.learn(parse(payload))
        except Undecodable as error:
            self._delivery.log.warning("metadata", "Rejected the metadata on %s: %s", topic, error)

    def _find_decoders(self, topic: str) -> list[Decoder]:
        if self._own_topics and _is_output(topic, self._own_topics):
            return []
        return [decoder for wanted, decoder in self._decoders.items() if overlap(wanted, topic)]

    def _want_birth(self, command_topic: str) -> None:
        if self._may_ask and len(self._births_wanted) < MAX_NODES:
            self._births_wanted.add(command_topic)

    def _recall(self, memory: bytes | None) -> _Memory:
        try:
            return msgspec.msgpack.decode(memory, type=_Memory) if memory else _Memory()
        except ValueError as error:
            self._delivery.log.warning("memory", "The stored MQTT names are unreadable: %s", error)
            return _Memory()


def _time_key(signal: Signal) -> str:
    return f"{signal.source} {signal.time_from} {signal.time_unit}"


def _is_output(topic: str, base: str) -> bool:
    """Not all below the base: telemetry may be sent there too."""
    ours = ("online", "+/status", "+/alerts/#", "+/commands/#")
    return any(overlap(f"{base}/{each}", topic) for each in ours)

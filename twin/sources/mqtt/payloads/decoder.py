"""The messages of one subscription or file, to the samples of the signals that it carries.

The decoder finds a value by its name. It then checks whose value that is, and which time it has.
While either is in doubt, it holds the messages back, for all its signals alike.
"""

import math
import reprlib
from collections.abc import Iterable, Mapping, Sequence
from datetime import UTC, tzinfo

from msgspec import Struct

from twin.config.signals import Signal
from twin.sources.mqtt.payloads.beside import Beside, Choices, Keys, keys_around
from twin.sources.mqtt.payloads.databus import DatabusNames
from twin.sources.mqtt.payloads.fields import VALUE_KEYS
from twin.sources.mqtt.payloads.finds import Find, finds_in, is_wanted
from twin.sources.mqtt.payloads.listing import ListedTag, listed_tags, without_false_rows
from twin.sources.mqtt.payloads.lone import LoneValues, is_lone, last_level
from twin.sources.mqtt.payloads.named_tags import device_of, named_tag
from twin.sources.mqtt.payloads.native import Spaced, numbers_of, rejected, samples_of
from twin.sources.mqtt.payloads.parse import parse
from twin.sources.mqtt.payloads.samples import Samples
from twin.sources.mqtt.payloads.shapes import SHAPES, Frame, frames, group_frames, top_frame
from twin.sources.mqtt.payloads.time_choice import Choice, FileOptions, TimeChoice
from twin.sources.owners import Run, is_watched
from twin.sources.wall_clock import WallClock

LONGEST_HOLD_S = 5.0
"""Two axes that are each read once a second have come round often enough in this time."""
CALM_FOR_S = 60.0
"""After a doubt about the owner has come to nothing, none holds messages back for this long."""
SETTLED_AFTER = 8
"""So many messages that raise no doubt about the owner end one."""
MOST_PLACES = 32
"""A longer list of values is a run of samples, and no list of axes."""
MOST_HELD, MOST_HELD_IN_FILE, MOST_HELD_BYTES = 20_000, 400, 4_000_000
_NOT_FLAT = frozenset({*SHAPES, "value", "Value", "v", "val", "StatusCode", "Body", "connections"})


class Held(Struct, array_like=True):
    """A message that is held back."""

    payload: bytes
    arrived_s: float
    topic: str | None


class Decoder:
    """Decodes a topic's payloads into samples of the configured signals."""

    def __init__(
        self,
        signals: Sequence[Signal],
        zone: tzinfo = UTC,
        *,
        wildcard: bool = False,
        databus: DatabusNames | None = None,
        heard_until_s: float | None = None,
        file: FileOptions | None = None,
        proven: Mapping[Signal, Choice] | None = None,
    ) -> None:
        """Under a `wildcard`, a lone value is named by its topic; else it needs no name.

        `proven` has the times that an earlier run has chosen.
        """
        self.signals = signals
        self.times = {
            s: TimeChoice(s, WallClock(zone, heard_until_s), file, (proven or {}).get(s))
            for s in signals
        }
        self.held: list[Held] = []
        self._messages = 0
        self._news: dict[Signal, None] = {}
        self._held_finds: list[list[Find]] = []
        self._held_bytes, self._most_held = 0, MOST_HELD_IN_FILE if file else MOST_HELD
        self._unsettled, self._calm_until_s = 0, math.inf if file else -math.inf
        self._beside = {signal: Beside(signal, in_file=bool(file)) for signal in signals}
        self._lone, self._wildcard = LoneValues(signals, wildcard), wildcard
        self._has_hex = any(signal.encoding for signal in signals)
        self._has_where = any(signal.where for signal in signals)
        self._has_places = any(signal.name[0].isdecimal() for signal in signals)
        names = {name for s in signals for name in (s.name, s.name.rpartition(".")[2])}
        self._value_keys = names | {*VALUE_KEYS, "Value", "Body", "period_ms"}
        self._databus = databus or DatabusNames()

    def decode(self, payload: bytes, arrived_s: float, topic: str | None = None) -> list[Samples]:
        """The samples of this payload and of those held back before it, unless it is held too.

        Raises Undecodable, and nothing else, whatever the bytes.

        A message that holds only other tags gives nothing. A signal may come up more than once.
        """
        document = parse(payload)
        finds = self._finds(document, payload, topic)
        if self._has_where:
            if type(document) is dict:  # `where` may stand in place of the group's name
                missing = [signal for signal in self._missing(finds) if signal.where]
                finds += _finds_in_all(group_frames(top_frame(document)), missing)
            finds = list(filter(is_wanted, finds))
        if not finds:
            return []
        is_untimed, self._messages = False, self._messages + 1
        for find in finds:
            times = self.times[find.signal]
            before = times.choice
            is_untimed |= times.see(find, arrived_s)
            if times.choice is not before:
                self._news[find.signal] = None
        if self._look_beside(finds, document, arrived_s, topic) and arrived_s > self._calm_until_s:
            self._unsettled = SETTLED_AFTER
        elif self._unsettled:
            self._unsettled -= 1
        if not (is_untimed or self._unsettled or self.held):
            return self._samples(finds, arrived_s)
        self.held.append(Held(payload, arrived_s, topic))
        self._held_finds.append(finds)
        self._held_bytes += len(payload)
        is_full = len(self.held) >= self._most_held or self._held_bytes > MOST_HELD_BYTES
        heard = {find.signal for held in self._held_finds[:1] for find in (*held, *finds)}
        is_open = self._unsettled or any(self.times[signal].choice is None for signal in heard)
        return self.release(arrived_s if is_open and not is_full else math.inf)

    def release(self, now_s: float = math.inf) -> list[Samples]:
        """The samples of what has been held back for long enough; by default, of all."""
        if not (
            self.held
            and (math.isinf(now_s) or abs(now_s - self.held[0].arrived_s) > LONGEST_HOLD_S)
        ):
            return []
        if self._unsettled:
            self._calm_until_s = self.held[-1].arrived_s + CALM_FOR_S
        for time_choice in self.times.values():
            time_choice.decide()
        self._news = dict.fromkeys(self.signals)
        found = []
        for held, finds in zip(self.held, self._held_finds, strict=True):
            for samples in self._samples(finds, held.arrived_s):
                samples.held = held.arrived_s, held.topic
                found.append(samples)
        self.held, self._held_finds, self._held_bytes, self._unsettled = [], [], 0, 0
        return found

    def news(self) -> Sequence[Signal]:
        """The signals whose time or owner has been decided since the last call."""
        if not self._news:
            return ()
        news, self._news = list(self._news), {}
        return news

    def choices(self, signal: Signal) -> Choices | None:
        """If the signal's values come from several owners: how to choose one."""
        return self._beside[signal].choices

    def likely_choices(self, signal: Signal) -> Choices | None:
        """The choices where a short look has given only a hint of several owners."""
        return self._beside[signal].likely_choices()

    def _finds(self, document: object, payload: bytes, topic: str | None) -> list[Find]:
        if type(document) is dict and _NOT_FLAT.isdisjoint(document):
            found = finds_in(top_frame(document), self.signals)
            if len(found) == len(self.signals) or not _may_hold_more(document):
                return found
            return found + _finds_in_all(frames(document), self._missing(found))
        if not self._prepare(document, topic):
            return []
        if is_lone(document):
            if self._has_hex and type(document) in (int, float) and payload.isascii():
                document = payload.decode().strip("\0")  # 1234 and 12E4 are JSON numbers too
            return finds_in(self._lone.frame(document, topic), self.signals)
        found = _finds_in_all(frames(document), self.signals)
        # A name may also be a path from the very top.
        if type(document) is dict:
            found += finds_in(top_frame(document), self._missing(found))
        elif type(document) is list and self._has_places:
            places = {str(place): item for place, item in enumerate(document)}
            found += finds_in(Frame(places), self._missing(found))
        return found

    def _look_beside(
        self, finds: list[Find], document: object, arrived_s: float, topic: str | None
    ) -> bool:
        """Mark the finds of bad quality, and weigh their owners. True while one is in doubt."""
        is_in_doubt, around, keys = False, None, Keys()
        by_signal: dict[Signal, list[Find]] = {}
        for find in finds:
            by_signal.setdefault(find.signal, []).append(find)
        topic = topic if self._wildcard else None
        for signal, own in by_signal.items():
            beside, is_weighed, doubts = self._beside[signal], False, False
            has_places = 1 < len(own) <= MOST_PLACES
            for place, find in enumerate(own):
                if find.around is not around:
                    around, keys = find.around, keys_around(find.around, self._value_keys)
                if keys.qualities:
                    find.bad |= beside.is_bad(keys)
                is_labelled = keys.labels or find.frame.path or has_places or topic
                matters = is_labelled and is_watched(signal) and not (find.bad or beside.choices)
                if matters and (run := self._run_of(find, arrived_s)):
                    doubts |= beside.see(find, keys, run, topic, place if has_places else None)
                    is_weighed = True
            if is_weighed:
                beside.conclude(own, document)
                is_in_doubt |= doubts and not beside.choices
                if beside.choices:
                    self._unsettled, self._news[signal] = 0, None
        return is_in_doubt

    def _run_of(self, find: Find, arrived_s: float) -> Run | None:
        values = numbers_of(find)[0]
        if not values or math.isnan(values[0] + values[-1]):
            return None
        first_s, last_s = self.times[find.signal].date_s(find, arrived_s)
        if math.isnan(first_s):  # the values of one message are for one instant
            first_s = last_s = self._messages / 1000 if math.isnan(arrived_s) else arrived_s
        return Run("", 1, values[0], values[-1], first_s, last_s)

    def _samples(self, finds: list[Find], arrived_s: float) -> list[Samples]:
        found, spaced, shared, time_s = [], Spaced(), None, None
        for find in finds:
            signal, times = find.signal, self.times[find.signal]
            if shared is None or find.stamp is not shared or not times.is_shared:
                time_s = times.time_s(find, arrived_s)
                shared = find.stamp if times.is_shared else None
            if choices := self._beside[signal].choices:
                found.append(rejected(signal, numbers_of(find)[0], choices.words))
            elif time_s is None and not find.bad:
                found.append(rejected(signal, numbers_of(find)[0], _unreadable(times.stamp(find))))
            else:
                found.append(
                    samples_of(find, math.nan if time_s is None else time_s, arrived_s, spaced)
                )
        return found

    def tags(self, payload: bytes, topic: str | None = None) -> list[tuple[str, list[float]]]:
        """The name and the values of every numeric tag in a message. Raises Undecodable."""
        return [(tag.name, tag.values) for tag in self.listed(payload, topic)]

    def listed(self, payload: bytes, topic: str | None = None) -> list[ListedTag]:
        """Every numeric tag in a message, with the keys that read it. Raises Undecodable."""
        document = parse(payload)
        if not self._prepare(document, topic):
            return []
        if is_lone(document):
            found = [_lone_frame(document, topic)]
        else:
            found = without_false_rows(list(frames(document)))
            if type(document) is dict and not (found and SHAPES.intersection(document)):
                found.append(top_frame(document))
        return [tag for frame in found for tag in listed_tags(frame)]

    def _prepare(self, document: object, topic: str | None) -> bool:
        """Returns whether the message may hold readings."""
        if topic and (topic.endswith(".props") or (topic.startswith("ie/") and "/dp/w/" in topic)):
            return False  # Ignition's tag properties, and values for a Siemens PLC to take
        if type(document) is dict and "vals" in document:
            self._databus.name_values(document, topic)
        return not self._databus.learn(document)

    def _missing(self, found: list[Find]) -> list[Signal]:
        heard = {find.signal for find in found}
        return [signal for signal in self.signals if signal not in heard]


def _finds_in_all(found_in: Iterable[Frame], signals: Sequence[Signal]) -> list[Find]:
    return [find for frame in found_in for find in finds_in(frame, signals)]


def _unreadable(stamp: object) -> str:
    if stamp is None:
        return "has no time at its time_from. Check that path"
    return (
        f"has the time {reprlib.repr(stamp)}. Send epoch s, ms, us or ns, or ISO 8601. Or name "
        'another key with time_from, or write time_from = "arrival"'
    )


def _may_hold_more(document: dict[str, object]) -> bool:
    """False for numbers and arrays of numbers, which is all that the fastest senders send."""
    for value in document.values():
        if type(value[0] if type(value) is list and value else value) in (dict, str):
            return True
    return False


def _lone_frame(document: object, topic: str | None) -> Frame:
    fields = document if isinstance(document, dict) else {}
    name, path = last_level(topic) or "value", tuple[str, ...]()
    if (tag := named_tag(fields)) and tag.is_certain:
        name, document, path = tag.names[0], tag.box, device_of(fields, is_tag=True)
    return Frame({name: document}, None, fields.get("period_ms"), path=path, is_one_tag=True)

"""What is known of each edge node: its births, and where its sequence stands."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, Self

from msgspec import Struct

from twin.sources.mqtt.sparkplug import wire
from twin.sources.mqtt.sparkplug.sequence import NodeSequence

NAMESPACE = "spBv1.0/"
MAX_NODES = 1000
MAX_DEVICES = 1000
_KINDS = {owner + event for owner in "ND" for event in ("BIRTH", "DATA", "DEATH")}


class Address(NamedTuple):
    """The parts of a Sparkplug B topic."""

    group: str
    event: str
    """BIRTH, DATA or DEATH."""
    node: str
    device: str
    """Empty for the node itself."""

    @classmethod
    def of(cls, topic: str) -> Self | None:
        """Parse a topic. None for commands, host state and others that hold no telemetry."""
        levels = topic.split("/")
        if len(levels) < 4 or levels[2] not in _KINDS or len(levels) != 4 + (levels[2][0] == "D"):
            return None
        return cls(levels[1], levels[2][1:], levels[3], "".join(levels[4:]))

    @property
    def node_key(self) -> str:
        return f"{self.group}/{self.node}"

    @property
    def data_topic(self) -> str:
        if self.device:
            return f"{NAMESPACE}{self.group}/DDATA/{self.node}/{self.device}"
        return f"{NAMESPACE}{self.group}/NDATA/{self.node}"

    @property
    def command_topic(self) -> str:
        return f"{NAMESPACE}{self.group}/NCMD/{self.node}"


def node_filter(topic: str) -> str:
    """The topic filter to subscribe to for a Sparkplug topic.

    All messages of the edge nodes that a topic names, since they share one sequence.

    >>> node_filter("spBv1.0/Plant/DDATA/Edge1/Mill"), node_filter("spBv1.0/Plant/#")
    ('spBv1.0/Plant/+/Edge1/#', 'spBv1.0/Plant/+/+/#')
    """
    _, group, _, node, *_ = [*topic.replace("#", "+").split("/"), "+", "+", "+"]
    return f"{NAMESPACE}{group}/+/{node}/#"


class Birth(Struct):
    """The metric names and data types that a birth message declared."""

    names: dict[int, str] = {}
    """The names by alias. A death empties it: the next birth may number the metrics anew."""
    datatypes: dict[str, int] = {}


class Births(Struct):
    """The part of an edge node's state that outlasts our restart."""

    session: int | None = None
    """Its bdSeq."""
    devices: dict[str, Birth] = {}


class Metric(NamedTuple):
    """One metric of a Sparkplug message, with its name resolved."""

    name: str
    value: object
    stamp_ms: int
    bad: bool
    historical: bool


@dataclass
class EdgeNode:
    """What is known of one Sparkplug edge node: its births and its sequence."""

    births: Births = field(default_factory=Births)
    sequence: NodeSequence = field(default_factory=NodeSequence)

    def born(self, device: str, message: wire.Message) -> None:
        """Take a birth message. The node's own birth discards those of its devices."""
        if not device:
            self.births = Births(_session(message))
        self.recall(device, message)

    def recall(self, device: str, message: wire.Message) -> None:
        """Take the names and types from a birth, which may be a retained one."""
        birth = Birth()
        for metric in message.metrics:
            if metric.HasField("alias") and metric.name:
                birth.names[metric.alias] = wire.name_of(metric)
            for name, member in wire.members(wire.name_of(metric), metric):
                birth.datatypes[name] = member.datatype
        if device in self.births.devices or len(self.births.devices) < MAX_DEVICES:
            self.births.devices[device] = birth

    def is_former_will(self, message: wire.Message) -> bool:
        """Whether a node's death is that of a session that a newer one has replaced."""
        session, ours = _session(message), self.births.session
        # A bdSeq only pairs a will with its birth. It has no order: a reboot starts it at 0.
        return session is not None and ours is not None and session != ours

    def died(self, device: str, message: wire.Message) -> bool:
        """Take a death message.

        Returns False for the late will of a session that a newer one has replaced.
        """
        if not device and self.is_former_will(message):
            return False
        for name, birth in self.births.devices.items():
            if device in ("", name):
                birth.names = {}
        return True

    def metrics(
        self, device: str, message: wire.Message, wanted: Sequence[str] | None = None
    ) -> tuple[list[Metric], bool]:
        """The metrics, and whether there were others whose alias is unknown."""
        birth = self.births.devices.get(device) or Birth()
        found, unknown = [], False
        for metric in message.metrics:
            if metric.name:
                own_name = wire.name_of(metric)
            elif not (metric.HasField("alias") and (own_name := birth.names.get(metric.alias, ""))):
                unknown = True
                continue
            for name, member in wire.members(own_name, metric):
                if wanted is None or name in wanted:
                    value = wire.value_of(member, member.datatype or birth.datatypes.get(name, 0))
                    stamp_ms = member.timestamp or message.timestamp
                    bad = wire.is_bad(member)
                    found.append(Metric(name, value, stamp_ms, bad, member.is_historical))
        return found, unknown


def _session(message: wire.Message) -> int | None:
    for metric in message.metrics:
        if metric.name == b"bdSeq":
            return int(metric.long_value or metric.int_value)
    return None

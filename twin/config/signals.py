"""A configured signal: where it arrives, and how its values become SI."""

from dataclasses import dataclass

from twin.axis.signals.kinds import SignalKind, kind_of
from twin.mechanics.arrays import Floats


@dataclass(frozen=True, eq=False, slots=True)
class Signal:
    """Compared and hashed by identity: it is a dictionary key on the hot path."""

    axis: str
    key: str
    """Its role in the axis: "position", "speed", "load", or "masses.NAME", "forces.NAME"."""
    name: str
    """What the column, tag or dotted JSON path is called."""
    unit: str = ""
    si_gain: float = 1.0
    si_offset: float = 0.0
    si_range: tuple[float | None, float | None] = (None, None)
    """The `min` and `max` of the config."""
    topic: str | None = None
    format: str = "auto"
    node: str | None = None
    server: str | None = None
    """The `[opcua.NAME]` that serves `node`."""
    period_s: float | None = None
    """The spacing of an array value that carries no times."""
    broker: str | None = None
    """The `[brokers.NAME]` that carries `topic`; None for `[mqtt]`."""
    index: int | None = None
    """Its element of an array that holds several signals, counted from 0."""
    member: str | None = None
    """Its member of an OPC UA structure, dotted."""
    column: int | None = None
    """Its column in a file whose header does not have its name, counted from 1."""
    encoding: str | None = None
    """How text stands for a number: "hex", or None for decimal."""
    where: tuple[tuple[str, str], ...] | None = None
    """The keys beside its value, each with the text that it must have. Empty: all is one axis's."""
    time_from: str | None = None
    time_unit: str | None = None

    @property
    def kind(self) -> SignalKind:
        return kind_of(self.key)

    @property
    def source(self) -> str:
        """Where it is read, as text. A name plays no part beside a node."""
        address = self.node or f"{self.topic or ''} {self.name}"
        parts: tuple[object, ...]
        parts = (self.server or self.broker, address, self.index, self.member, self.column)
        parts += tuple(f"{key}={text}" for key, text in self.where or ())
        return " ".join(str(part).strip() for part in parts if part is not None)

    def to_si(self, raw: Floats) -> Floats:
        return raw * self.si_gain + self.si_offset

    def from_si(self, value: Floats) -> Floats:
        return (value - self.si_offset) / self.si_gain

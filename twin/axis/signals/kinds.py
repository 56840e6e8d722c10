"""The one table of what each signal is. The config, the sources and the core all read it."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, Self

Role = Literal["travel", "motion", "load", "event"]
"""Travel: it can give the distance. Motion: it says more about a move. Load: it changes what the
blocks carry or can bear, also at rest. Event: only its arrival or its edges count."""


@dataclass(frozen=True)
class SignalKind:
    """What all signals of one kind have in common."""

    role: Role
    description: str
    """The text for the config reference."""
    quantity: str | None = None
    """What it measures, as `config.units` names it. None: it needs no unit."""
    shown_unit: str = ""
    is_awaited: bool = True
    """Whether the travel waits for this signal when it lags."""
    is_optional: bool = False
    """Whether a recording may lack it."""
    is_own: bool = True
    """False: it is another axis's signal, and that axis reports its faults."""
    may_be_switch: bool = False
    """Whether true and false are values of it."""
    tag_pattern: str = ""
    """What the name of such a tag often holds, as a regular expression. For `twin browse`."""
    usual_unit: str = ""
    """The unit that `twin browse` proposes. "?" where no guess is safe."""

    @property
    def is_paired(self) -> bool:
        """Whether a reading just after the travel signal's can be of the same instant."""
        return self.is_own and self.is_awaited


AXIS_SIGNALS = {
    "position": SignalKind(
        "travel",
        "The position of the axis along its travel.",
        "length",
        "mm",
        tag_pattern="pos(ition)?|posn",
        usual_unit="mm",
    ),
    "speed": SignalKind(
        "travel",
        "The speed of the axis, with or without a sign.",
        "speed",
        "m/min",
        tag_pattern="speed|spd|vel(o|ocity)?|geschw(indigkeit)?|feed(rate)?",
        usual_unit="mm/s",
    ),
    "acceleration": SignalKind(
        "motion",
        "The acceleration of the axis. If given, it is used instead of a calculated acceleration.",
        "acceleration",
        "m/s2",
        tag_pattern="acc(el|eleration)?",
        usual_unit="m/s2",
    ),
    "odometer": SignalKind(
        "travel",
        "The travel counter of the drive or the PLC. It gives the distance run during data gaps. "
        "It can also be the only travel signal.",
        "length",
        "km",
        tag_pattern="odo(meter)?|traveldist(ance)?|mileage|laufleistung",
        usual_unit="?",
    ),
    "load": SignalKind(
        "load",
        "The load on one block, not the drive's load. It is used instead of masses and forces.",
        "force",
        "N",
    ),
    "thrust": SignalKind(
        "load",
        "The drive's force in N or the motor's torque in Nm. It must be positive in the direction "
        "in which the position increases.",
        "force or torque",
        "N",
        tag_pattern="torque|trq|thrust|load|current",
        usual_unit="?",
    ),
    "temperature": SignalKind(
        "load",
        "The temperature of the blocks. It sets the temperature factor ft.",
        "temperature",
        "degC",
        is_awaited=False,
        is_optional=True,
        tag_pattern="temp(erature?)?",
        usual_unit="degC",
    ),
    "heartbeat": SignalKind(
        "event",
        "Any value that also arrives at standstill, such as a PLC counter. It shows that the "
        "source is alive. It needs no unit.",
        is_optional=True,
        may_be_switch=True,
        tag_pattern="heartbeat|alive|watchdog|lifebit",
    ),
    "lubrication_pump": SignalKind(
        "event",
        "The lubrication pump's on/off signal. A rising edge logs a lubrication. It needs no unit.",
        is_optional=True,
        may_be_switch=True,
    ),
}
"""The kinds, by their key under `[axes.NAME.signals]`."""

_KINDS = AXIS_SIGNALS | {
    "masses": SignalKind("load", "The size of a mass.", "mass", "kg", may_be_switch=True),
    "forces": SignalKind("load", "The size of a force.", "force", "N", may_be_switch=True),
    "carrier_position": SignalKind(
        "load", "Of an axis that carries a load.", "length", "mm", is_optional=True, is_own=False
    ),
    "carrier_acceleration": SignalKind(
        "motion", "Of such an axis.", "acceleration", "m/s2", is_optional=True, is_own=False
    ),
}


class CarrierKeys(NamedTuple):
    """The keys under which an axis knows another that carries one of its loads."""

    position: str
    acceleration: str
    age: str
    """The key for the age of the position, in seconds, at each reading of the travel signal."""
    doubt: str

    @classmethod
    def of(cls, axis_name: str) -> Self:
        return cls(*(f"carrier_{part}.{axis_name}" for part in cls._fields))


def kind_of(key: str) -> SignalKind:
    """The kind of the signal with this key.

    >>> kind_of("position").role, kind_of("masses.pallet").quantity
    ('travel', 'mass')
    """
    return _KINDS[key.partition(".")[0]]

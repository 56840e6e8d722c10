"""An entry of the maintenance log."""

from collections.abc import Iterable, Mapping
from typing import Literal

from msgspec import Struct

from twin.axis.ledger.fingerprint import LoadModel
from twin.axis.ledger.history import Tally

CommandKind = Literal[
    "lubrication",
    "replacement",
    "screw_lubrication",
    "screw_replacement",
    "meter",
    "baseline",
    "correction",
    "recompute",
    "discard",
]
Kind = Literal[CommandKind, "recording"]
MeterUnit = Literal["cycles", "hours", "km"]
CORRECTIONS = ("recompute", "discard", "recording")
"""The kinds that change the stored wear, and say nothing about the machine."""
LUBRICATIONS = ("lubrication", "screw_lubrication")
DIVIDING = ("replacement", "screw_replacement", "baseline")
"""The kinds from which some wear counts anew, so that no period may span them."""
PUMP = "lubrication pump"
"""Who made the entries that the PLC's pump signal gives."""


class Work(Struct, frozen=True, tag=True):
    """What somebody reports to have done."""

    axis: str
    kind: Kind
    at_s: float | None = None
    """None: just now."""
    by: str = ""
    note: str = ""
    block: str | None = None
    """The block, if only one was replaced."""
    distance_km: float | None = None
    life_used: float | None = None
    lubricated_at_s: float | None = None
    since_km: float | None = None
    """These four are a baseline's: what the axis had behind it. Each may be left out."""
    from_s: float | None = None
    to_s: float | None = None
    """The span of a discard or a recording. A recompute may have a start."""
    digest: str | None = None
    """A recompute is refused unless the service runs with the load model of this digest."""
    installed_s: float | None = None
    km_per_day: float | None = None
    """A baseline's: since when the guide has run, and the rate that was known as it was logged."""
    meter: tuple[MeterUnit, float] | None = None


class Entry(Struct, frozen=True):
    """One entry of the maintenance log: the work, its time and the tally then."""

    id: int
    work: Work
    at_s: float
    recorded_s: float
    tally: Tally
    """The tally of live data at `at_s`."""
    undone_s: float | None = None
    strokes: int = 1
    """An old entry of the pump stands for all its strokes of that day."""
    is_reported: bool = False
    """Somebody logged it, so `work.by` is free text. Format 1 does not have this field."""
    undone_by: str = ""
    model: LoadModel | None = None
    """The config that a recompute was made with."""
    estimated_m: float = 0.0
    """The travel until `at_s` that was estimated, as it was known then. The tally lacks it."""

    @property
    def by_pump(self) -> bool:
        """Whether the PLC's pump signal made this entry."""
        return not self.is_reported and (self.work.kind, self.work.by) == ("lubrication", PUMP)

    def replaces(self, block: str, former: str | None = None) -> bool:
        """Whether this entry fits a new block of this name.

        A block that the config gained later shares the past of the `former` block.
        """
        names = (None, block) if block in self.tally.damage else (None, block, former)
        return self.work.kind == "replacement" and self.work.block in names


Log = Mapping[int, Entry]
"""The entries that stand, by id."""


def standing(entries: Iterable[Entry]) -> Log:
    """The entries that are not undone."""
    return {entry.id: entry for entry in entries if entry.undone_s is None}

"""What the maintenance log adds up to: where each of an axis's counters has its zero."""

import math
from collections.abc import Callable, Mapping
from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.ledger.entries import LUBRICATIONS, Entry, Log
from twin.axis.ledger.history import Tally
from twin.axis.wear.screw import ScrewWear
from twin.axis.wear.sums import Wear

Blocks = Mapping[str, str]
"""Each block of the config, and the one whose past it has. That is itself, unless it is new."""
NOTHING = Tally()


class BlockOrigin(Struct, frozen=True):
    """The point from which one block's wear is counted."""

    fitted_damage: float = 0.0
    fitted_loaded_m: float = 0.0
    """The tally when it was fitted."""
    counted_from_damage: float = 0.0
    used_before: float = 0.0
    """The life that a baseline gave it, at the tally's `counted_from_damage`."""
    unwatched_m: float = 0.0
    """Distance from a baseline that gave no life used."""
    fitted_s: float | None = None


class ScrewOrigin(Struct, frozen=True):
    """The point from which the present ball screw's wear is counted."""

    zero_m: float = 0.0
    fitted: ScrewWear | None = None
    """The tally when it was replaced."""
    fitted_s: float | None = None

    def since(self, wear: Wear) -> tuple[ScrewWear, float]:
        """The wear of the present screw, and the distance that it has run."""
        worn = wear.screw.plus(self.fitted, -1) if self.fitted else wear.screw
        return worn, max(wear.distance_m - self.zero_m, 0.0)


class GuideChange(Struct, frozen=True):
    """A change of guide in the config: the former guide, and when it was noticed."""

    former: str
    noticed_s: float


class Done(Struct, frozen=True):
    """When some lubrication was last done. Until one is logged, when the twin began to count."""

    time_s: float | None = None
    distance_m: float = 0.0


class Origins(Struct, frozen=True):
    """The effect of the maintenance log: the zero point of each counter of an axis."""

    lubricated: Done = Done()
    refilled: Done = Done()
    """The last refill by a person. A pump's stroke lubricates, but refills nothing."""
    refilled_at_running_s: float = 0.0
    screw_lubricated: Done = Done()
    zero_m: float = 0.0
    blocks: dict[str, BlockOrigin] = {}
    screw: ScrewOrigin = field(default_factory=ScrewOrigin)
    unexplained: GuideChange | None = None
    """A change of guide that is neither a replacement nor a correction yet."""

    @classmethod
    def watched_since(cls, time_s: float | None, then: Tally = NOTHING) -> Self:
        """The origins before any entry."""
        done = Done(time_s, then.distance_m)
        return cls(done, done, then.running_s, done)


def apply_log(
    start: Origins, blocks: Blocks, log: Log, tally_at: Callable[[Entry], Tally]
) -> Origins:
    """The entries take effect in the order of their times, whenever they were recorded."""
    entries = sorted(
        (entry for entry in log.values() if entry.work.kind in _EFFECTS),
        key=lambda entry: (entry.at_s, entry.id),
    )
    # A lubrication outdates those before it, except that a pump does not refill the reservoir.
    latest = {(e.work.kind, e.by_pump): e.id for e in entries}.values()
    origins = start
    for entry in entries:
        if entry.work.kind == "baseline":
            entry = _without_outdated(entry, entries)
        if entry.work.kind not in LUBRICATIONS or entry.id in latest:
            origins = _EFFECTS[entry.work.kind](origins, entry, tally_at(entry), blocks)
    return origins


def _without_outdated(baseline: Entry, entries: list[Entry]) -> Entry:
    """Work that is logged after a baseline, and done after one of its dates, outdates that date."""
    work = baseline.work
    for later in (e for e in entries if e.id > baseline.id and e.at_s <= baseline.at_s):
        is_new_guide = later.work.kind == "replacement" and not later.work.block
        is_greased = is_new_guide or (later.work.kind == "lubrication" and not later.by_pump)
        if is_greased and later.at_s > (work.lubricated_at_s or math.inf):
            work = replace(work, lubricated_at_s=None, since_km=None)
        if is_new_guide and later.at_s > (work.installed_s or math.inf):
            work = replace(work, distance_km=None)
    return replace(baseline, work=work)


def _lubricated(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    done = Done(entry.at_s, then.distance_m)
    if entry.by_pump:
        return replace(origins, lubricated=done)
    return replace(origins, lubricated=done, refilled=done, refilled_at_running_s=then.running_s)


def _screw_lubricated(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    return replace(origins, screw_lubricated=Done(entry.at_s, then.distance_m))


def _replaced(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    new = {
        block: BlockOrigin(
            then.damage_of(block), then.loaded_m, then.damage_of(block), fitted_s=entry.at_s
        )
        for block, former in blocks.items()
        if entry.replaces(block, former)
    }
    origins = replace(origins, blocks=origins.blocks | new)
    if entry.work.block:
        return origins
    # A new guide is greased as it is fitted.
    origins = _lubricated(replace(origins, zero_m=then.distance_m), entry, then, blocks)
    return _explained(origins, entry, then, blocks)


def _screw_replaced(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    origins = replace(origins, screw=ScrewOrigin(then.distance_m, then.screw, entry.at_s))
    return _screw_lubricated(origins, entry, then, blocks)


def _explained(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    answers = origins.unexplained and entry.recorded_s >= origins.unexplained.noticed_s
    return replace(origins, unexplained=None) if answers else origins


def _based(origins: Origins, entry: Entry, then: Tally, blocks: Blocks) -> Origins:
    work = entry.work
    own = {block: origins.blocks.get(block, BlockOrigin()) for block in blocks}
    if work.distance_km is not None:
        zero_m = then.distance_m - work.distance_km * 1000
        for block, origin in own.items():
            unwatched_m = max(origin.unwatched_m + origins.zero_m - zero_m, 0.0)
            own[block] = replace(origin, unwatched_m=unwatched_m)
        origins = replace(origins, zero_m=zero_m)
        if origins.screw.fitted is None:
            origins = replace(origins, screw=ScrewOrigin(min(zero_m, 0.0)))
    if work.life_used is not None:
        for block, origin in own.items():
            given = {"counted_from_damage": then.damage_of(block), "used_before": work.life_used}
            own[block] = replace(origin, unwatched_m=0.0, **given)
    if work.since_km is not None:
        time_s = work.lubricated_at_s or origins.lubricated.time_s
        done = Done(time_s, then.distance_m - work.since_km * 1000)
        origins = replace(origins, lubricated=done, refilled=done)
    elif work.lubricated_at_s is not None:  # format 1 did not fill in the distance
        origins = replace(
            origins, lubricated=replace(origins.lubricated, time_s=work.lubricated_at_s)
        )
    return replace(origins, blocks=own)


_EFFECTS = {
    "lubrication": _lubricated,
    "screw_lubrication": _screw_lubricated,
    "replacement": _replaced,
    "screw_replacement": _screw_replaced,
    "baseline": _based,
    "correction": _explained,
}

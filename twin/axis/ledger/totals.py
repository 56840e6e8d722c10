"""The totals of an axis: what its periods and its log add up to.

The periods and the log are the facts. Nothing here is stored, and nothing else makes totals:

1. A period counts unless a standing discard has marked it, or its recording is undone.
2. Its wear is that under the config of the latest standing recompute that has marked it.
3. A block keeps no peak and no load step of a period that its replacement has marked.
4. Replacements, baselines and lubrications set the points from which the counters run.

An axis with no travel signal gets its periods from `estimates.py`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Self

import numpy as np
from msgspec.structs import replace

from twin.axis.counting import State
from twin.axis.ledger.entries import LUBRICATIONS, Entry, Kind, Log
from twin.axis.ledger.estimates import EstimatedTravel, installation
from twin.axis.ledger.fingerprint import LoadModel, translated
from twin.axis.ledger.history import NO_DISTANCE_M, Tally, share_before
from twin.axis.ledger.origins import Origins, apply_log
from twin.axis.ledger.period import Period
from twin.axis.ledger.recompute import Result, recomputed
from twin.axis.ledger.recordings import AppliedRecording
from twin.axis.spec import Axis
from twin.axis.wear.duty import StoredDuty
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Flags, Indexes

_GREASED_BY: dict[Kind, Kind] = {
    "replacement": "lubrication",
    "screw_replacement": "screw_lubrication",
}


@dataclass(frozen=True)
class Totals:
    """All that the status needs of the closed periods and the log."""

    usage: Usage
    """Its duty is that of the guide that is fitted now."""
    origins: Origins
    recordings: Sequence[AppliedRecording] = ()
    estimated: tuple[Tally, Tally, Tally] = (Tally(), Tally(), Tally())
    """The wear that a recompute could only estimate: the best guess, the least and the most."""
    is_out_of_date: bool = False
    """Some of the present guide's wear rests on another config, and nobody has accepted that."""
    travel: EstimatedTravel | None = None
    """None for an axis that has always had a travel signal."""
    by_duty: tuple[Tally, Tally] = (Tally(), Tally())
    """The wear that rests on a planned duty or a meter, and how far that may be off."""
    measured_duty: StoredDuty = field(default_factory=StoredDuty)

    @classmethod
    def of_new_axis(cls, axis: Axis, origins: Origins | None = None) -> Self:
        """The totals of an axis with no past."""
        return cls(Usage.none(len(axis.blocks)), origins or Origins())

    def with_open_period(self, state: State) -> State:
        """The state as if it had counted all by itself. Only the duties, which are slow to add,
        stay apart."""
        quality = state.quality
        for each in self.recordings:
            quality = replace(
                quality,
                samples=quality.samples + each.samples,
                discarded=quality.discarded + each.rejected,
                gaps=quality.gaps + each.gaps,
            )
        usage = Usage(self.usage.wear, self.usage.days) + Usage(state.wear, state.days)
        return replace(state, usage=replace(usage, duty=state.usage.duty), quality=quality)


@dataclass(frozen=True)
class Standing:
    """A period that counts, with the entries that have marked it, and its wear after them."""

    period: Period
    marks: list[Entry]
    result: Result

    @property
    def is_of_former_guide(self) -> bool:
        return any(e.work.kind == "replacement" and e.work.block is None for e in self.marks)

    def is_replaced(self, blocks: Iterable[str], heirs: Mapping[str, str]) -> Flags:
        """Which of these blocks were replaced after this period."""
        return np.array([any(e.replaces(b, heirs.get(b)) for e in self.marks) for b in blocks])


def standing_periods(axis: Axis, periods: Iterable[Period], log: Log) -> list[Standing]:
    """The periods that count, each with its wear after all recomputes."""
    marked = [
        (period, [log[mark] for mark in period.marks if mark in log])
        for period in periods
        if not period.recording or period.recording in log
    ]
    marked = [each for each in marked if all(e.work.kind != "discard" for e in each[1])]

    def result(period: Period, marks: list[Entry]) -> Result:
        for entry in sorted(marks, key=lambda entry: -entry.id):
            others = [other for other, _ in marked if entry.id in other.marks]
            if entry.model and (found := recomputed(axis, period, entry.id, entry.model, others)):
                return found
        return Result(period.counted, period.model)

    return [Standing(period, marks, result(period, marks)) for period, marks in marked]


def totals_of(
    axis: Axis,
    model: LoadModel,
    periods: Sequence[Period],
    log: Log,
    recordings: Iterable[AppliedRecording],
    start: Origins,
    travel: EstimatedTravel | None = None,
) -> Totals:
    """`model` is that of today's config, and `start` has the origins before any entry."""
    standing = standing_periods(axis, [*(travel.periods(log) if travel else ()), *periods], log)
    heirs = _heirs(axis.blocks, standing)
    total, present, planned = Usage.none(len(axis.blocks)), [], StoredDuty()
    for each in standing:
        usage = each.result.usage.of_blocks(_rows(axis, each.result, heirs))
        is_new = each.is_replaced(axis.blocks, heirs)
        total += Usage(usage.wear.without_loads_of(is_new), usage.days)
        if not each.is_of_former_guide:
            present.append(each)
            duty = translated(each.period.counted.duty, each.period.model, model)
            if each.period.tolerance is None:
                total = replace(total, duty=total.duty + duty)
            else:
                planned += duty

    live_end = next((_end(p) for p in reversed(periods) if p.recording is None), Tally())

    def tally_at(entry: Entry) -> Tally:
        """The totals at the time of an entry, after all corrections."""
        then = entry.tally.plus(live_end, -1)
        then = then if then.distance_m > NO_DISTANCE_M else Tally()
        for each in standing:
            then = then.plus(_part_before(axis, each, heirs, entry))
        if travel and entry.work.kind in LUBRICATIONS:
            # What the axis ran before it was counted has used up its grease, too.
            then = then.plus(travel.between(entry.at_s, travel.counted_from_s), -1)
        return then

    if travel:
        before = travel.between(travel.counted_from_s or travel.start_s, travel.start_s)
        since = Origins.watched_since(start.lubricated.time_s, before)
        start, log = replace(since, unexplained=start.unexplained), _completed(log, travel)
    return Totals(
        replace(total, duty=total.duty + planned),
        apply_log(start, {b: heirs.get(b, b) for b in axis.blocks}, log, tally_at),
        [each for each in recordings if not each.entry_id or each.entry_id in log],
        _estimated(axis, present, heirs),
        any(_is_out_of_date(each, model, log) for each in present),
        travel,
        _by_duty(axis, present, heirs),
        total.duty,
    )


def _completed(log: Log, travel: EstimatedTravel) -> Log:
    """Baselines with the estimated distance since their lubrication, which meters may change.

    Where the estimate reaches back to the installation, it replaces a distance given before.
    A part that was fitted before the count began has used its grease since then.
    """
    installed, completed = installation(log), dict(log)
    for key, entry in log.items():
        work = entry.work
        if work.lubricated_at_s is not None and work.since_km is None:
            since = travel.between(work.lubricated_at_s, entry.at_s)
            work = replace(work, since_km=since.distance_m / 1000)
        if installed and work.distance_km is not None:
            work = replace(work, distance_km=None)
        if work is not entry.work:
            completed[key] = replace(entry, work=work)
        if work.kind in _GREASED_BY and not work.block and entry.at_s < travel.counted_from_s:
            completed[-key] = replace(entry, work=replace(work, kind=_GREASED_BY[work.kind]))
    return completed


def _end(period: Period) -> Tally:
    return period.start.plus(Tally.of(period.counted.wear, period.model.blocks))


def _heirs(blocks: Sequence[str], standing: Sequence[Standing]) -> dict[str, str]:
    """For each block that the config gained, the block that was the most worn until then."""
    heirs = {}
    for block in blocks:
        if before := [each for each in standing if block not in each.result.model.blocks]:
            worn = dict.fromkeys(before[-1].result.model.blocks, 0.0)
            for each in before:
                tally = Tally.of(each.result.usage.wear, each.result.model.blocks)
                for name, is_replaced in zip(worn, each.is_replaced(worn, {}), strict=True):
                    worn[name] += 0.0 if is_replaced else tally.damage_of(name)
            heirs[block] = max(worn, key=worn.__getitem__)
    return heirs


def _rows(axis: Axis, result: Result, heirs: dict[str, str]) -> Indexes:
    """For each of today's blocks, the block of that time whose wear it takes."""
    then, worst = result.model.blocks, int(result.usage.wear.damage.argmax())
    names = (block if block in then else heirs.get(block) for block in axis.blocks)
    return np.array([then.index(name) if name in then else worst for name in names])


def _part_before(axis: Axis, standing: Standing, heirs: dict[str, str], entry: Entry) -> Tally:
    """What a period had added to the totals at the time of an entry."""
    period, result, counted = standing.period, standing.result, standing.period.counted.wear
    rows = _rows(axis, result, heirs)
    whole = Tally.of(result.usage.wear.of_blocks(rows), axis.blocks)
    if period.recording is not None:
        return Tally().plus(whole, share_before(entry.at_s, period.start_s, period.end_s))
    run = entry.tally.plus(period.start, -1)
    if not NO_DISTANCE_M < run.distance_m < period.distance_m - NO_DISTANCE_M:
        return whole if run.distance_m > NO_DISTANCE_M else Tally()
    # Only a lubrication, or an entry of an older store, lies inside a period.
    part = Tally().plus(whole, run.distance_m / period.distance_m)
    damage = np.array([run.damage_of(block) for block in period.model.blocks])
    if counted.damage.all() and len(damage) == len(result.model.blocks):
        damage = (result.usage.wear.damage * damage / counted.damage)[rows]
        part = replace(part, damage=dict(zip(axis.blocks, damage.tolist(), strict=True)))
    if result.usage.wear is counted:
        part = replace(part, loaded_m=run.loaded_m, screw=run.screw)
    return replace(part, running_s=run.running_s)


def _estimated(
    axis: Axis, present: Iterable[Standing], heirs: dict[str, str]
) -> tuple[Tally, Tally, Tally]:
    best = least = most = Tally()
    for each in present:
        if spread := each.result.spread:
            own = _not_outdated(axis, each, heirs)
            best, least, most = (
                best.plus(own),
                least.plus(own, spread[0]),
                most.plus(own, spread[1]),
            )
    return best, least, most


def _by_duty(axis: Axis, present: Iterable[Standing], heirs: dict[str, str]) -> tuple[Tally, Tally]:
    """Their distance is that of the screw that is fitted now."""
    best = doubt = Tally()
    for each in present:
        if (tolerance := each.period.tolerance) is not None:
            own = _not_outdated(axis, each, heirs)
            if any(entry.work.kind == "screw_replacement" for entry in each.marks):
                own = replace(own, distance_m=0.0)
            best, doubt = best.plus(own), doubt.plus(own, tolerance)
    return best, doubt


def _not_outdated(axis: Axis, standing: Standing, heirs: dict[str, str]) -> Tally:
    """A period's distance, and the damage that no later replacement or baseline has outdated."""
    wear = standing.result.usage.wear.of_blocks(_rows(axis, standing.result, heirs))
    is_stated = any(entry.work.life_used is not None for entry in standing.marks)
    damage = wear.damage * ~(standing.is_replaced(axis.blocks, heirs) | is_stated)
    return Tally.of(replace(wear, damage=damage), axis.blocks)


def _is_out_of_date(standing: Standing, model: LoadModel, log: Log) -> bool:
    """A recompute `--since` with today's config says that the wear before that time is right."""
    period = standing.period
    if period.distance_m < NO_DISTANCE_M or standing.result.model.gives_same_wear_as(model):
        return False
    if period.tolerance is not None and standing.result.model.settings == model.settings:
        return False  # only signals were added, and an estimate has read none

    def has_accepted(entry: Entry) -> bool:
        if not (entry.model and entry.model.gives_same_wear_as(model)) or entry.id in period.marks:
            return False
        if period.recording is not None:
            return period.recording < entry.id
        return period.end_m < entry.tally.distance_m + NO_DISTANCE_M

    return not any(has_accepted(entry) for entry in log.values() if entry.work.from_s)

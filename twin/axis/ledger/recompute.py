"""The wear of a period under another config.

The duty is coarse, but what was counted is exact. So the duty is run through both configs, and the
counted wear is scaled by the ratio of the results. A config that hardly differs then hardly changes
anything, whatever the duty holds.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import astuple, replace

from twin.axis.ledger.fingerprint import LoadModel, axis_under, same_inputs, translated
from twin.axis.ledger.period import Period
from twin.axis.spec import Axis
from twin.axis.wear.days import Day
from twin.axis.wear.duty import BEST, StoredDuty, steps_of
from twin.axis.wear.screw import ScrewWear
from twin.axis.wear.sums import Wear, wear_of
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Floats

LEAST_KNOWN_SHARE = 0.5
"""A duty that gives no load for more of its distance lacks a signal that the config needs."""
ESTIMATE_SPREAD = 2.0
"""On wear that is taken from another time: its load may be a quarter higher, or a fifth lower."""
NEGLIGIBLE_SPREAD = 1.1
CARRIER_PLACES = 12


@dataclass(frozen=True)
class Result:
    """The wear and the days of a period, as they rest on `model`."""

    usage: Usage
    model: LoadModel
    spread: tuple[float, float] | None = None
    """If it is only an estimate: the least and the most that its damage may be, as factors."""


def wear_by_duty(axis: Axis, duty: StoredDuty, distance_m: float) -> Wear:
    """The wear of this distance, run at this duty."""
    return wear_of(axis, steps_of(axis, duty)) * (distance_m / duty.total_m)


def recomputed(
    axis: Axis, period: Period, entry_id: int, model: LoadModel, others: Sequence[Period]
) -> Result | None:
    """The period after the recompute with this id and model. None if it cannot be worked out.

    `others` are the periods whose duty may stand in for this one's.
    """
    if stored := period.recomputed.get(entry_id):
        spread = _spread_of_estimate(period, stored.wear) if stored.is_estimate else None
        return _result(period, stored.wear, replace(model, blocks=period.model.blocks), spread)
    if period.model.gives_same_wear_as(model):
        return Result(period.counted, model)
    if model.settings is None:
        return None
    now = axis_under(model, axis)
    has_loads = _has_duty_for(now, model, period)
    if has_loads and _has_carriers_of(model, period):
        wear = _by_own_duty(axis, period, now, model)
        return _result(period, wear, model, _spread_of_guess(axis, period, model, wear))
    with_loads = [each for each in others if _has_duty_for(now, model, each)]
    with_carriers = [each for each in with_loads if _has_carriers_of(model, each)]
    if has_loads:
        wear = _by_own_duty(axis, period, now, model, with_carriers)
        if not with_carriers:
            return _result(period, wear, model, _spread_of_guess(axis, period, model, wear))
    elif with_loads:
        wear = _by_other_duty(axis, period, model, with_carriers or with_loads)
    else:
        return None
    return _result(period, wear, model, _spread_of_estimate(period, wear))


def _has_duty_for(axis: Axis, model: LoadModel, period: Period) -> bool:
    """Whether the period has a duty, with the signals that give this axis its loads."""
    duty = period.counted.duty
    if not (duty.total_m > 0 and period.distance_m > 0):
        return False
    if len(same_inputs(period.model, model)) == len(model.inputs) or not axis.has_load:
        return True
    wear = wear_by_duty(axis, translated(duty, period.model, model), 1.0)
    return wear.loaded_m >= LEAST_KNOWN_SHARE


def _has_carriers_of(model: LoadModel, period: Period) -> bool:
    """Whether the duty has the carriers' places. Else each is taken to be at its usual one."""
    known = {new.key for _, new in same_inputs(period.model, model)}
    return all(each.key in known for each in model.inputs if each.key.startswith("carrier_"))


def _spread_of_estimate(period: Period, wear: Wear) -> tuple[float, float] | None:
    """What was counted may have been right, too."""
    if not period.distance_m > 0:
        return None
    counted, estimated = (float(each.damage.max()) for each in (period.counted.wear, wear))
    ends = (1 / ESTIMATE_SPREAD, ESTIMATE_SPREAD, counted / estimated if counted * estimated else 1)
    return min(ends), max(ends)


def _spread_of_guess(
    axis: Axis, period: Period, model: LoadModel, wear: Wear
) -> tuple[float, float] | None:
    """A duty that is only guessed may have had its signals at their lowest, or at their highest."""
    duty, ends = period.counted.duty, [1.0]
    causes = dict(zip(duty.names, duty.causes, strict=True))
    keys = causes.keys() & {each.key for each in period.model.inputs} - {"thrust"}
    for end in (np.fmin, np.fmax) if period.is_duty_guessed and keys and wear.damage.any() else ():
        at_end = {key: np.full(len(causes[key]), end.reduce(causes[key])) for key in keys}
        counted = replace(period.counted, duty=duty.with_causes(causes | at_end))
        other = _by_own_duty(axis, replace(period, counted=counted), axis_under(model, axis), model)
        ends.append(float(other.damage.max() / wear.damage.max()))
    return (min(ends), max(ends)) if max(ends) > NEGLIGIBLE_SPREAD * min(ends) else None


def _by_own_duty(
    axis: Axis, period: Period, now: Axis, model: LoadModel, with_carriers: Sequence[Period] = ()
) -> Wear:
    counted, duty, former = period.counted.wear, period.counted.duty, period.model
    todays = _with_carriers_of(with_carriers, translated(duty, former, model), model)
    new = wear_by_duty(now, todays, counted.distance_m)
    if former.settings is not None:
        return _scaled(
            counted, wear_by_duty(axis_under(former, axis), duty, counted.distance_m), new
        )
    if former.bias is None:
        return new
    ratio = former.bias.damage
    if len(ratio) == len(new.damage) + 2:
        screw = ScrewWear(*np.multiply(astuple(new.screw), [1, *ratio[-2:], 1, 1]).tolist())
        new = replace(new, damage=new.damage * ratio[:-2], screw=screw)
    peak = former.bias.peak
    return replace(new, peak_n=new.peak_n * peak, hot_peak_n=new.hot_peak_n * peak)


def _with_carriers_of(others: Sequence[Period], duty: StoredDuty, model: LoadModel) -> StoredDuty:
    """Each cell of the duty, with the carriers at some places where the others had them."""
    theirs = sum((translated(e.counted.duty, e.model, model) for e in others), StoredDuty())
    causes = zip(theirs.names, theirs.causes, strict=True)
    carriers = {key: row for key, row in causes if key.startswith("carrier_")}
    if not carriers:
        return duty
    order = np.argsort(next(iter(carriers.values())))
    wanted_m = (np.arange(CARRIER_PLACES) + 0.5) / CARRIER_PLACES * theirs.total_m
    own, cells = dict(zip(duty.names, duty.causes, strict=True)), duty.distance_m.shape[1]
    parts = (
        duty.with_causes(own | {key: np.full(cells, row[cell]) for key, row in carriers.items()})
        for cell in order[np.searchsorted(theirs.distance_m[BEST, order].cumsum(), wanted_m)]
    )
    return sum(parts, StoredDuty()) * (1 / CARRIER_PLACES)


def _by_other_duty(axis: Axis, period: Period, model: LoadModel, others: list[Period]) -> Wear:
    """The period changes as the others would. If even that is not known, it wears as they do."""
    counted, former, now = period.counted.wear, period.model, axis_under(model, axis)

    def at_duty_of(periods: list[Period], then: Axis, its_model: LoadModel) -> Wear:
        duties = (translated(each.counted.duty, each.model, its_model) for each in periods)
        return wear_by_duty(then, sum(duties, StoredDuty()), counted.distance_m)

    if former.settings is not None:
        then = axis_under(former, axis)
        if both := [each for each in others if _has_duty_for(then, former, each)]:
            return _scaled(counted, at_duty_of(both, then, former), at_duty_of(both, now, model))
    alike = [each for each in others if each.model.gives_same_wear_as(former)]
    if alike and all(each.model.blocks == former.blocks for each in alike):
        old = sum((each.counted.wear for each in alike[1:]), alike[0].counted.wear)
        old *= counted.distance_m / old.distance_m
        return _scaled(counted, old, at_duty_of(alike, now, model))
    return at_duty_of(others, now, model)


def _scaled(counted: Wear, old: Wear, new: Wear) -> Wear:
    """`new`, with its sums and peaks as much higher as the counted ones are than `old`."""
    screws = (np.reshape(astuple(wear.screw)[1:], (2, 2)) for wear in (counted, old, new))
    sides = [_by_ratio(*rows).tolist() for rows in zip(*screws, strict=True)]

    def distance_m(counted_m: float, old_m: float, new_m: float) -> float:
        return min(counted_m * new_m / old_m if old_m > 0 else new_m, counted.distance_m)

    screw_m = distance_m(counted.screw.loaded_m, old.screw.loaded_m, new.screw.loaded_m)
    return replace(
        new,
        loaded_m=distance_m(counted.loaded_m, old.loaded_m, new.loaded_m),
        damage=_by_ratio(counted.damage, old.damage, new.damage),
        peak_n=_by_ratio(counted.peak_n, old.peak_n, new.peak_n),
        hot_peak_n=_by_ratio(counted.hot_peak_n, old.hot_peak_n, new.hot_peak_n),
        screw=ScrewWear(screw_m, *sides[0], *sides[1]),
    )


def _by_ratio(counted: Floats, old: Floats, new: Floats) -> Floats:
    """counted · new / old, for each block.

    A block that carried next to nothing has no telling ratio. So what a block gains on the others
    is scaled by the ratio of all blocks together.

    >>> _by_ratio(np.array([11.0, 4]), np.array([10.0, 5]), np.array([20.0, 10])).tolist()
    [22.0, 8.0]
    >>> _by_ratio(np.array([9.9, 0.1]), np.array([10.0, 0]), np.array([5.0, 5])).tolist()
    [4.95, 5.1]
    """
    if not (old.sum() > 0 and new.sum() > 0):
        return new
    overall, growth = float(counted.sum() / old.sum()), float(new.sum() / old.sum())
    if len(old) != len(new):
        return new * overall
    shared = np.minimum(old * growth, new)
    own = np.divide(counted * shared, old, out=counted * growth, where=old > 0)
    scaled: Floats = own + (new - shared) * overall
    return scaled


def _result(
    period: Period, wear: Wear, model: LoadModel, spread: tuple[float, float] | None
) -> Result:
    """The loads of `wear`, with the distances, the times and the stroke map that were counted."""
    counted = period.counted.wear
    wear = replace(
        wear,
        distance_m=counted.distance_m,
        timed_m=counted.timed_m,
        running_s=counted.running_s,
        stroke=counted.stroke,
    )

    def corrected(day: Day) -> Day:
        share = day.distance_m / counted.distance_m if counted.distance_m > 0 else 0.0
        if not counted.damage.sum() > 0:
            return replace(day, damage=wear.damage * share, loaded_m=wear.loaded_m * share)
        if len(day.damage) == len(wear.damage) and counted.damage.all():
            return replace(day, damage=wear.damage * day.damage / counted.damage)
        return replace(day, damage=wear.damage * day.damage.sum() / counted.damage.sum())

    days = {number: corrected(day) for number, day in period.counted.days.items()}
    return Result(Usage(wear, days), model, spread)

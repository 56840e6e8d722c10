"""Cutting a period in two.

The history gives each part its exact distance and damage. The duty and the load steps are not kept
by time, so they are shared out to fit what the history does have. Each of its rows says between
which values the load signals were, and takes its distance from the duty's cells between those
values. Where the signals were steady within each row, that is exact. What is then left of a
difference in damage comes from the motion, and is made up with lighter or heavier cells.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from twin.axis.ledger.fingerprint import axis_under, model_of, translated
from twin.axis.ledger.history import NO_DISTANCE_M, History, SignalRanges, Tally, share_before
from twin.axis.ledger.period import Period
from twin.axis.spec import Axis
from twin.axis.wear.days import Days
from twin.axis.wear.duty import BEST, StoredDuty, cell_loads
from twin.axis.wear.histogram import Histogram
from twin.axis.wear.sums import Wear
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Floats

ABOVE_PEAK = 1.02
"""A bin holds the mean of its causes, whose load may be a little above the highest one seen."""
CELL_ERROR = 0.02
"""For the same reason, the damage of some cells may differ from what was counted by this share."""
LEAST_SHARE, SWEEPS = 0.01, 300
"""After so many sweeps, less than this of a cell is left on a side that it does not belong to."""


@dataclass(frozen=True)
class Cut:
    """An instant of the past. Its tally places it in live data, and its time in a recording."""

    time_s: float
    tally: Tally

    def comes_after(self, period: Period) -> bool:
        """Whether the whole period lies before this instant."""
        if period.recording is not None:
            return period.end_s <= self.time_s
        return _order(period.end_m, period.end_s, self) <= 0

    def comes_before(self, period: Period) -> bool:
        """Whether the whole period lies after this instant."""
        if period.recording is not None:
            return period.start_s >= self.time_s
        return _order(period.start.distance_m, period.start_s, self) >= 0


@dataclass(frozen=True)
class Run:
    """The travel of one row of the history."""

    distance_m: float
    per_m: Tally
    signals: SignalRanges | None


@dataclass(frozen=True)
class Side:
    """What is known of the time on one side of a cut."""

    amount: Tally
    peak_n: float = math.inf
    runs: Sequence[Run] = ()


def split_at(axis: Axis, periods: Iterable[Period], cut: Cut, history: History) -> list[Period]:
    """Split each period that spans the cut into two parts."""
    parts = []
    for period in periods:
        if cut.comes_after(period) or cut.comes_before(period):
            parts.append(period)
            continue
        whole = Tally.of(period.counted.wear, period.model.blocks)
        if period.recording is None:
            first = cut.tally.plus(period.start, -1)
            start, end = (
                Cut(period.start_s, period.start),
                Cut(period.end_s, period.start.plus(whole)),
            )
            sides = (
                _side(first, start, cut, history),
                _side(whole.plus(first, -1), cut, end, history),
            )
        else:
            first = Tally().plus(whole, share_before(cut.time_s, period.start_s, period.end_s))
            sides = Side(first), Side(whole.plus(first, -1))
        earlier, later = two_parts(axis, period, *sides)
        parts += [
            replace(earlier, start_s=min(period.start_s, cut.time_s), end_s=cut.time_s),
            replace(later, start_s=cut.time_s, end_s=max(period.end_s, cut.time_s)),
        ]
    return parts


def two_parts(axis: Axis, period: Period, first: Side, second: Side) -> tuple[Period, Period]:
    """The parts add up to the whole. They keep its times."""
    whole, sides, amount = period.counted.wear, (first, second), first.amount
    damage = np.array([amount.damage_of(block) for block in period.model.blocks])
    damage = damage.clip(0, whole.damage.clip(min=0))
    share = _share(amount.distance_m, whole.distance_m)
    taken, highest_n, is_sure = _cells_taken(
        axis, period, sides, (share, _share(damage.sum(), whole.damage.sum(), share))
    )
    kept = _peaks_kept(whole, sides, highest_n)
    steps_taken = _steps_taken(axis_under(period.model, axis), period, sides, damage)
    steps, cubes = whole.load_distance_m, whole.load_cubes_n3m
    own = replace(
        whole * share,
        distance_m=amount.distance_m,
        loaded_m=amount.loaded_m,
        running_s=amount.running_s,
        damage=damage,
        screw=amount.screw,
        load_distance_m=Histogram(steps.first_bin, steps.sums * steps_taken),
        load_cubes_n3m=Histogram(cubes.first_bin, cubes.sums * steps_taken),
    )
    wears = [
        replace(wear, peak_n=whole.peak_n * of_peak, hot_peak_n=whole.hot_peak_n * of_peak)
        for wear, of_peak in zip((own, whole + own * -1), kept, strict=True)
    ]
    duty, days = period.counted.duty, _days_apart(period.counted.days, wears[1])
    period = replace(period, is_duty_guessed=period.is_duty_guessed or not is_sure)
    earlier = _with_usage(period, Usage(wears[0], days[0], duty.part(taken)))
    later = _with_usage(period, Usage(wears[1], days[1], duty.part(1 - taken)))
    return earlier, replace(later, start=period.start.plus(amount))


def _order(distance_m: float, time_s: float, cut: Cut) -> float:
    """Below zero for an instant before the cut. The distance is surer, as a clock may be set."""
    ahead_m = distance_m - cut.tally.distance_m
    return ahead_m if abs(ahead_m) > NO_DISTANCE_M else time_s - cut.time_s


def _side(amount: Tally, start: Cut, end: Cut, history: History) -> Side:
    """A row that holds either end belongs to the side, so its peak is never too low."""
    peaks_n, runs = [], []
    for each in history.stretches:
        was, now = each.earlier.tally, each.row.tally
        if _order(now.distance_m, each.row.time_s, start) <= 0:
            continue
        if _order(was.distance_m, each.first_s, end) >= 0:
            break
        peaks_n.append(math.inf if each.row.peak_n is None else each.row.peak_n)
        inside_m = min(now.distance_m, end.tally.distance_m) - max(
            was.distance_m, start.tally.distance_m
        )
        if inside_m > NO_DISTANCE_M:
            per_m = Tally().plus(now.plus(was, -1), 1 / (now.distance_m - was.distance_m))
            runs.append(Run(inside_m, per_m, each.row.signals))
    has_run = amount.distance_m > NO_DISTANCE_M
    return Side(amount, max(peaks_n, default=math.inf if has_run else 0.0), runs)


def _cells_taken(
    axis: Axis, period: Period, sides: tuple[Side, Side], wanted: tuple[float, float]
) -> tuple[Floats, Floats, bool]:
    """The first side's share of each cell of the duty, each side's highest load on each block by
    its cells, and whether the rows said which signals went where."""
    duty, model, whole = period.counted.duty, period.model, period.counted.wear
    if not duty.total_m or not 0 < wanted[0] < 1:
        return np.array(wanted[0]), np.zeros((2, len(whole.peak_n))), True
    distance_m, is_known = duty.distance_m[BEST], model.settings is not None
    # Where the config of that time is not known, today's stands in. It can give only an order.
    per_m, static_n = cell_loads(
        axis_under(model, axis), duty if is_known else translated(duty, model, model_of(axis))
    )
    damage = distance_m * per_m
    is_sure = all(side.runs and all(run.signals is not None for run in side.runs) for side in sides)
    if is_sure:
        taken = _by_signals(duty, sides)
    else:
        rows = [
            (r.distance_m, sum(r.per_m.damage.values()), s is sides[0])
            for s in sides
            for r in s.runs
        ]
        taken = np.full(len(per_m), wanted[0])
        if rows:
            taken = _towards(taken, _ranked(distance_m, per_m, rows), damage, wanted[1])
    if is_known:
        taken = _within_peaks(taken, distance_m, static_n.max(axis=0), sides, wanted[0])
    is_off = abs(_share(taken @ damage, damage.sum()) - wanted[1]) > CELL_ERROR * min(
        wanted[1], 1 - wanted[1]
    )
    if not is_sure or (is_known and is_off):
        taken = _with_damage(taken, distance_m, per_m, wanted[1])
    highest_n = np.zeros((2, len(whole.peak_n)))
    if is_known:
        highest_n = np.array(
            [(static_n * (each > 1e-9)).max(axis=1) for each in (taken, 1 - taken)]
        )
    return taken, highest_n, is_sure


def _by_signals(duty: StoredDuty, sides: tuple[Side, Side]) -> Floats:
    """Each row draws its distance from the cells that fit its signals, and each cell is used up."""
    cell_m = duty.distance_m.mean(axis=0)
    runs = [(run, side is sides[0]) for side in sides for run in side.runs]
    fits = np.array([duty.cells_within(run.signals or {}) for run, _ in runs])
    fits[~fits.any(axis=1)] = True
    kinds, kind_of_run = np.unique(fits, axis=0, return_inverse=True)
    run_m = np.array([(run.distance_m, run.distance_m * is_first) for run, is_first in runs])
    all_m, first_m = (np.bincount(kind_of_run.ravel(), each) for each in run_m.T)
    weight = np.ones(len(kinds))
    for _ in range(SWEEPS):
        supply_m = cell_m / np.maximum(weight @ kinds, 1e-300)
        weight = all_m / (kinds @ supply_m)
        weight /= weight.max()
    demand = weight @ kinds
    taken = np.where(
        demand > 0, (weight * first_m / all_m) @ kinds / np.maximum(demand, 1e-300), 0.5
    )
    # A side that is itself small has small shares, which are no leftovers.
    least = LEAST_SHARE * np.array([first_m.sum(), all_m.sum() - first_m.sum()]) / all_m.sum()
    return np.where(taken < least[0], 0.0, np.where(1 - taken < least[1], 1.0, taken))


def _within_peaks(
    taken: Floats, distance_m: Floats, load_n: Floats, sides: tuple[Side, Side], share: float
) -> Floats:
    """The side with the lower peak gives up the bins above it, and gets more of its others."""
    is_first_low = sides[0].peak_n < sides[1].peak_n
    low, low_share = (taken, share) if is_first_low else (1 - taken, 1 - share)
    is_allowed = load_n <= min(side.peak_n for side in sides) * ABOVE_PEAK
    low_m, room = low_share * distance_m.sum(), (1 - low) * is_allowed
    lacking_m, room_m = float(low_m - (low * is_allowed) @ distance_m), float(room @ distance_m)
    if not (low * ~is_allowed).any() or room_m < lacking_m - CELL_ERROR * low_m:
        return taken  # nothing is above the peak, or the peak and the bins disagree
    low = low * is_allowed + room * _share(lacking_m, room_m)
    return low if is_first_low else 1 - low


def _with_damage(taken: Floats, distance_m: Floats, per_m: Floats, wanted: float) -> Floats:
    """Take lighter or heavier bins from those that both sides share, until the damage is right."""
    free_m = distance_m * ((taken > 0) & (taken < 1))
    own_m, rest_m = float(taken @ free_m), float((1 - taken) @ free_m)
    for own_rank in (-1.0, 1.0):
        aim = _ranked(free_m, per_m, [(own_m, own_rank, True), (rest_m, 0.0, False)])
        taken = _towards(taken, np.where(free_m > 0, aim, taken), distance_m * per_m, wanted)
    return taken


def _towards(taken: Floats, aim: Floats, damage: Floats, wanted: float) -> Floats:
    """Move the shares towards `aim`, as long as the damage comes nearer to its wanted share."""
    gain = (aim - taken) @ damage
    if abs(gain) <= 1e-12 * damage.sum():
        return taken
    moved: Floats = taken + (aim - taken) * np.clip((wanted - taken) @ damage / gain, 0, 1)
    return moved


def _ranked(bin_m: Floats, per_m: Floats, rows: list[tuple[float, float, bool]]) -> Floats:
    """The share of each bin that is ours, if the lightest rows ran in the lightest bins.

    A row has its distance, its damage in a metre, and whether it is ours.

    >>> _ranked(np.array([2.0, 2]), np.array([8.0, 1]), [(3, 1.1, True), (1, 7.0, False)]).tolist()
    [0.5, 1.0]
    """
    run_m, _, is_ours = np.array([(0.0, -np.inf, 0), *sorted(rows, key=lambda row: row[1])]).T
    order, shares = np.argsort(per_m), np.zeros(len(bin_m))
    edges_m = np.cumsum([0, *bin_m[order]]) * run_m.sum() / max(bin_m.sum(), 1e-30)
    ours_m = np.diff(np.interp(edges_m, run_m.cumsum(), (run_m * is_ours).cumsum()))
    shares[order] = ours_m / np.maximum(np.diff(edges_m), 1e-30)
    return shares.clip(0, 1).round(9)


def _steps_taken(then: Axis, period: Period, sides: tuple[Side, Side], damage: Floats) -> Floats:
    """The first side's share of each load step of each block. `damage` is that side's."""
    whole = period.counted.wear
    share = _share(sides[0].amount.loaded_m, whole.loaded_m)
    shares = []
    for row, (load_n, step_m) in enumerate(zip(*whole.load_steps(), strict=True)):
        per_m, block = load_n**then.guide.exponent, period.model.blocks[row]
        wanted, taken = _share(damage[row], whole.damage[row], share), np.full(len(per_m), share)
        if rows := [
            (r.distance_m, r.per_m.damage_of(block), s is sides[0]) for s in sides for r in s.runs
        ]:
            taken = _towards(taken, _ranked(step_m, per_m, rows), step_m * per_m, wanted)
        taken = _within_peaks(taken, step_m, load_n - then.guide.preload_n, sides, share)
        shares.append(_with_damage(taken, step_m, per_m, wanted))
    return np.array(shares)


def _peaks_kept(whole: Wear, sides: tuple[Side, Side], highest_n: Floats) -> Floats:
    """The share of each block's peak that each side keeps. One of them keeps all of it.

    A row has only the highest peak of all blocks. The side's cells say how the others compare.
    """
    found_n = []
    for side, by_cells_n in zip(sides, highest_n, strict=True):
        pattern_n = by_cells_n if by_cells_n.any() else whole.peak_n
        top_n = min(side.peak_n, whole.peak_n.max())
        is_known = math.isfinite(side.peak_n) and pattern_n.any()
        found_n.append(pattern_n * top_n / pattern_n.max() if is_known else whole.peak_n)
    kept = np.minimum(np.array(found_n) / np.maximum(whole.peak_n, 1e-30), 1.0)
    return np.where(kept >= kept.max(axis=0), 1.0, kept)


def _share(part: float, whole: float, otherwise: float = 0.0) -> float:
    return float(min(max(part / whole, 0.0), 1.0)) if whole > 0 else otherwise


def _days_apart(days: Days, second: Wear) -> tuple[Days, Days]:
    """The second part takes its distance from the latest days: the oldest may be dropped."""
    earlier, later, left_m, left = {}, {}, second.distance_m, second.damage
    for number, day in sorted(days.items(), reverse=True):
        if left_m <= NO_DISTANCE_M:
            earlier[number] = day
        elif left_m >= day.distance_m - NO_DISTANCE_M:
            later[number] = day
        else:
            share, damage = left_m / day.distance_m, left.clip(0, day.damage.clip(min=0))
            later[number] = replace(day * share, damage=damage)
            earlier[number] = replace(day * (1 - share), damage=day.damage - damage)
        left_m, left = left_m - day.distance_m, left - day.damage
    return earlier, later


def _with_usage(period: Period, usage: Usage) -> Period:
    """What format 2 stored beside the counted wear is cut in the same proportions."""
    whole, wear, model = period.counted.wear, usage.wear, period.model
    share = _share(wear.distance_m, whole.distance_m)
    by_damage = _share(wear.damage.sum(), whole.damage.sum(), share)
    by_peak = _share(wear.peak_n.max(), whole.peak_n.max(), 1.0)

    def cut(other: Wear) -> Wear:
        peaks = {"peak_n": other.peak_n * by_peak, "hot_peak_n": other.hot_peak_n * by_peak}
        return replace(other * share, damage=other.damage * by_damage, **peaks)

    if model.bias and by_peak < 0.999:
        model = replace(model, bias=replace(model.bias, peak=1.0))
    results = {key: replace(each, wear=cut(each.wear)) for key, each in period.recomputed.items()}
    return replace(period, counted=usage, model=model, recomputed=results)

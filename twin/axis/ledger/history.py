"""The history of an axis: its tally and its peak load, row by row. It says when wear happened."""

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Self

import numpy as np
from msgspec import Struct

from twin.axis.loads.blocks import Steps
from twin.axis.spec import Axis
from twin.axis.wear.days import spans
from twin.axis.wear.screw import UNWORN, ScrewWear, screw_wear_of
from twin.axis.wear.sums import Wear, block_damage_per_m, load_factor
from twin.mechanics.arrays import finite_or_zero

ROW_EVERY_S = 10.0
THINNING = ((86400.0, 600.0), (30 * 86400.0, 86400.0))
"""Pairs of an age and a span. Beyond that age, the history keeps the last row of each span."""
MOST_SPANS = 32
_STEADY_SIGNALS = ("load", "masses", "forces", "temperature", "carrier_position")
NO_DISTANCE_M = 1e-6
"""Less than this is what rounding leaves when two equal distances are subtracted."""


SignalRanges = dict[str, tuple[float, float]]


class Tally(Struct, frozen=True):
    """The running sums of an axis at one instant.

    Rows, entries and periods have the tally of live data as it was counted. No correction and no
    recording changes that one, so it tells their order and the amounts between them.
    """

    distance_m: float = 0.0
    loaded_m: float = 0.0
    running_s: float = 0.0
    damage: dict[str, float] = {}
    screw: ScrewWear = UNWORN

    @classmethod
    def of(cls, wear: Wear, blocks: Sequence[str]) -> Self:
        damage = dict(zip(blocks, wear.damage.tolist(), strict=True))
        return cls(wear.distance_m, wear.loaded_m, wear.running_s, damage, wear.screw)

    def damage_of(self, block: str) -> float:
        """A block that was added to the config later counts as the most worn one."""
        return self.damage.get(block, max(self.damage.values(), default=0.0))

    def plus(self, other: Self, share: float = 1.0) -> Self:
        return type(self)(
            self.distance_m + share * other.distance_m,
            self.loaded_m + share * other.loaded_m,
            self.running_s + share * other.running_s,
            {
                block: self.damage_of(block) + share * other.damage_of(block)
                for block in self.damage | other.damage
            },
            self.screw.plus(other.screw, share),
        )


class HistoryRow(Struct, frozen=True):
    """One instant of an axis. The figures after the tally are as they were shown, for trends."""

    time_s: float
    tally: Tally
    distance_km: float = 0.0
    life_used: float | None = None
    lubrication_used: float = 0.0
    screw_used: float | None = None
    friction_n: float | None = None
    peak_n: float | None = None
    signals: SignalRanges | None = None
    """The `Extremes` since the row before. None in a row of an older format."""


class Extremes(Struct, frozen=True):
    """The highest load on a block, and the range of each load signal in motion."""

    peak_n: float = 0.0
    signals: SignalRanges = {}

    @classmethod
    def of(cls, steps: Steps) -> Self:
        moving, signals = steps.motion.path_m > 0, {}
        for key, values in steps.motion.inputs.items():
            if key.partition(".")[0] in _STEADY_SIGNALS and len(
                known := values[moving & ~np.isnan(values)]
            ):
                signals[key] = float(known.min()), float(known.max())
        return cls(float(np.fmax.reduce(steps.static_n, None, initial=0.0)), signals)

    def __add__(self, other: Self) -> Self:
        signals = self.signals | other.signals
        for key in self.signals.keys() & other.signals.keys():
            ends = *self.signals[key], *other.signals[key]
            signals[key] = min(ends), max(ends)
        return type(self)(max(self.peak_n, other.peak_n), signals)


OpenSpans = dict[int, Extremes]
"""Each span of `ROW_EVERY_S` that has no final row yet, by its number."""


def with_steps(open_spans: OpenSpans, parts: Iterable[Steps]) -> OpenSpans:
    """The spans with the extremes of more steps."""
    open_spans = dict(open_spans)
    for steps in parts:
        for number, part in spans(steps.motion.time_s, ROW_EVERY_S):
            open_spans[number] = open_spans.get(number, Extremes()) + Extremes.of(steps[part])
    return open_spans


def interim_tallies(
    axis: Axis, tally: Tally, last_s: float | None, steps: Steps
) -> Iterator[tuple[float, Tally]]:
    """The time and the tally at the last reading of each row that these steps complete.

    `tally` and `last_s` are those before the steps.
    """
    motion, fw = steps.motion, load_factor(axis, steps.motion)
    loaded_m = np.where(np.isnan(steps.load_n[0]), 0.0, motion.path_m)
    damage_per_m = finite_or_zero(block_damage_per_m(axis, steps, fw)[1])
    for number, part in spans(motion.time_s, ROW_EVERY_S):
        if last_s is not None and last_s // ROW_EVERY_S < number:
            yield last_s, tally
        sums = (float(each[part].sum()) for each in (motion.path_m, loaded_m, motion.running_s))
        damage = (damage_per_m[:, part] @ loaded_m[part]).tolist()
        screw = screw_wear_of(axis, steps[part], fw[part]) if axis.drive.screw else UNWORN
        added = Tally(
            next(sums), next(sums), next(sums), dict(zip(axis.blocks, damage, strict=True)), screw
        )
        tally, last_s = tally.plus(added), float(motion.time_s[part.stop - 1])


def taken_by_row(open_spans: OpenSpans, time_s: float) -> tuple[Extremes, OpenSpans]:
    """The extremes of a row at this time, and the spans that are left for later rows."""
    later = {number: each for number, each in open_spans.items() if number > time_s // ROW_EVERY_S}
    return sum((open_spans[number] for number in open_spans.keys() - later), Extremes()), later


def with_oldest_joined(open_spans: OpenSpans) -> OpenSpans:
    """A parked axis may send loads for days and get no row. The next row has them all anyway."""
    if len(open_spans) <= MOST_SPANS:
        return open_spans
    number = sorted(open_spans)[-MOST_SPANS]
    oldest, later = taken_by_row(open_spans, number * ROW_EVERY_S)
    return {number: oldest} | later


@dataclass(frozen=True)
class Stretch:
    """What happened between two rows."""

    earlier: HistoryRow
    row: HistoryRow
    first_s: float
    """Its steps lie within one spacing of the rows, however long the pause before them was."""


class History:
    """The rows from the first reading to the present. `last` is the row of the present.

    Of two rows with the same time, the later one in `stored` holds.
    """

    def __init__(
        self, stored: Iterable[HistoryRow], first_s: float | None, last: HistoryRow
    ) -> None:
        first = HistoryRow((last.time_s if first_s is None else first_s) - 1e-3, Tally())
        by_time = {row.time_s: row for row in stored if first.time_s < row.time_s < last.time_s}
        rows = [first, *(by_time[time_s] for time_s in sorted(by_time)), last]
        self.last = last
        self.stretches = [
            Stretch(earlier, row, max(earlier.time_s, _span_start_s(row.time_s, last.time_s)))
            for earlier, row in pairwise(rows)
        ]

    def tally_at(self, time_s: float) -> Tally:
        """Within a stretch, the axis is taken to have run evenly."""
        for each in self.stretches:
            if time_s < each.row.time_s:
                run = each.row.tally.plus(each.earlier.tally, -1)
                start_s = max(
                    each.earlier.time_s, min(each.first_s, each.row.time_s - run.running_s)
                )
                return each.earlier.tally.plus(run, share_before(time_s, start_s, each.row.time_s))
        return self.last.tally

    def moved_on_s(self, tally: Tally) -> float:
        """The earliest time of any travel that was counted after this tally."""
        beyond_m = tally.distance_m + NO_DISTANCE_M
        later = (each for each in self.stretches if each.row.tally.distance_m > beyond_m)
        return next((each.first_s for each in later), math.inf)


def share_before(time_s: float, start_s: float, end_s: float) -> float:
    """
    >>> [share_before(time_s, 10, 20) for time_s in (5, 12.5, 30)]
    [0.0, 0.25, 1.0]
    """
    if time_s >= end_s:
        return 1.0
    return 0.0 if time_s <= start_s else (time_s - start_s) / (end_s - start_s)


def _span_start_s(time_s: float, newest_s: float) -> float:
    """The start of the span of which a row of this age is the last.

    >>> [_span_start_s(100_025, 100_025 + days * 86400) for days in (0.5, 2, 40)]
    [100020.0, 99600.0, 86400.0]
    """
    age_s = newest_s - time_s
    spacing_s = max([ROW_EVERY_S, *(span_s for older_s, span_s in THINNING if age_s > older_s)])
    return time_s // spacing_s * spacing_s

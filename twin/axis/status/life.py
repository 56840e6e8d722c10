"""The rated life of each block, of the guide and of the ball screw, with its range."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from twin.axis.ledger.origins import BlockOrigin, Origins
from twin.axis.ledger.recompute import ESTIMATE_SPREAD
from twin.axis.ledger.totals import Totals
from twin.axis.spec import Axis
from twin.axis.status import document
from twin.axis.status.forecast import Forecast
from twin.axis.uncertainty.doubts import DUTY, PAST, SIGNALS, combined
from twin.axis.uncertainty.signals import WORTH_ADVICE, Factors
from twin.axis.wear.sums import Wear
from twin.dates import date_of
from twin.mechanics.life import mean_load_n
from twin.mechanics.lubrication import running_hours

ENOUGH_TO_ESTIMATE_M, ENOUGH_TO_ESTIMATE_USED = 1000.0, 0.1
"""Either this distance with a known load, or this share of the life, tells how the rest wears."""
_NEW = BlockOrigin()


@dataclass(frozen=True)
class BlockLives:
    """The life figures of all blocks of an axis."""

    blocks: dict[str, document.BlockStatus]
    limiting: int
    """The index of the block that has used most of its life."""
    load_steps: list[document.LoadStep]


@dataclass(frozen=True)
class Causes:
    """The doubts about one life, and the advice on each."""

    factors: Mapping[str, Factors]
    advice: Mapping[str, str | None]


def block_lives(axis: Axis, wear: Wear, origins: Origins) -> BlockLives:
    """Compute each block's life figures, and find the block that limits the axis."""
    load_n, distance_m = wear.load_steps()
    with np.errstate(invalid="ignore"):
        means_n = mean_load_n(load_n, distance_m, exponent=axis.guide.exponent)
    rows = np.array([means_n, wear.peak_n, wear.hot_peak_n, wear.damage]).T.tolist()
    blocks = {
        name: _block(axis, wear, origins.blocks.get(name, _NEW), *row)
        for name, row in zip(axis.blocks, rows, strict=True)
    }
    order = [(block.used or 0.0, -(block.rated_km or math.inf)) for block in blocks.values()]
    limiting = order.index(max(order))
    steps = zip(load_n[limiting].tolist(), distance_m[limiting].tolist(), strict=True)
    load_steps = [document.LoadStep(load_n=n, distance_km=m / 1000) for n, m in steps if m]
    return BlockLives(blocks, limiting, load_steps)


def guide_life(
    axis: Axis, wear: Wear, lives: BlockLives, totals: Totals, causes: Causes, forecast: Forecast
) -> document.Life:
    """The life of the guide, which is that of its most worn block."""
    name, origins = axis.blocks[lives.limiting], totals.origins.blocks
    used, rated_km = lives.blocks[name].used, lives.blocks[name].rated_km
    fitted_s = max((origin.fitted_s or 0.0 for origin in origins.values()), default=0.0)
    origin = origins.get(name, _NEW)
    if used is None or rated_km is None:
        given = max((each.used_before for each in origins.values()), default=0.0)
        return document.Life(used=used, used_given=given or None, replaced_at=date_of(fitted_s))

    unwatched = origin.unwatched_m / 1000 / rated_km
    recomputed = [each.damage_of(name) / axis.reliability_factor for each in totals.estimated]
    by_duty, duty_doubt = (
        each.damage_of(name) / axis.reliability_factor for each in totals.by_duty
    )
    estimated, counted = min(unwatched + recomputed[0] + by_duty, used), used - origin.used_before
    of_past = {PAST: _past(counted, unwatched, recomputed), DUTY: _off_by(duty_doubt, counted)}
    remaining_km = max(1 - used, 0.0) * rated_km
    dates_s = forecast.of_damage(lives.limiting, (1 - used) * axis.reliability_factor)
    if used >= 1:
        dates_s = forecast.as_first_seen("life", 1.0, fitted_s, dates_s)
    return document.Life(
        used=used,
        used_given=origin.used_before or None,
        used_estimated=estimated or None,
        limiting_block=name,
        rated_km=rated_km,
        remaining_km=remaining_km,
        remaining_h=hours_for(remaining_km, wear),
        l10_reached_at=date_of(dates_s[0]),
        l10_earliest_at=date_of(dates_s[1]),
        l10_latest_at=date_of(dates_s[2]),
        replaced_at=date_of(fitted_s),
        **_ranges(used, rated_km, causes, of_past, origin.used_before),
    )


def screw_life(
    axis: Axis, wear: Wear, totals: Totals, causes: Causes, forecast: Forecast
) -> document.Screw | None:
    """Distance with no load known is counted at the mean load of the rest."""
    if axis.drive.screw is None:
        return None
    origin = totals.origins.screw
    (worn, distance_m), replaced_at = origin.since(wear), date_of(origin.fitted_s)
    if worn.loaded_m <= 1e-6:  # less is what rounding leaves of a replacement
        return document.Screw(used=None if distance_m > 1e-6 else 0.0, replaced_at=replaced_at)
    used_per_m = worn.damage(axis.drive.screw.preload_n) / worn.loaded_m / axis.reliability_factor
    rated_km = 1e-3 / used_per_m if used_per_m > 1e-30 else None
    known: dict[str, Any] = {"mean_load_n": worn.mean_load_n, "replaced_at": replaced_at}
    enough_m = min(
        distance_m / 2,
        ENOUGH_TO_ESTIMATE_M,
        ENOUGH_TO_ESTIMATE_USED * 1000 * (rated_km or math.inf),
    )
    if worn.loaded_m < enough_m:
        return document.Screw(rated_km=rated_km, **known)
    used = used_per_m * distance_m
    if rated_km is None:
        return document.Screw(used=used, **known)

    recomputed_m = [each.distance_m for each in totals.estimated]
    of_past = {
        PAST: _past(distance_m, max(-origin.zero_m, 0.0), recomputed_m),
        DUTY: _off_by(totals.by_duty[1].distance_m, distance_m),
    }
    dates_s = forecast.of_distance((1 - used) * rated_km * 1000)
    if used >= 1:
        dates_s = forecast.as_first_seen("screw", 1.0, origin.fitted_s, dates_s)
    return document.Screw(
        used=used,
        rated_km=rated_km,
        remaining_km=rated_km * max(1 - used, 0.0),
        l10_reached_at=date_of(dates_s[0]),
        **known,
        **_ranges(used, rated_km, causes, of_past),
    )


def hours_for(distance_km: float, wear: Wear) -> float | None:
    """The running hours that this distance takes at the axis's mean speed."""
    return running_hours(distance_km, wear.mean_speed_m_s * 60) if wear.mean_speed_m_s else None


def _block(
    axis: Axis,
    wear: Wear,
    origin: BlockOrigin,
    mean_n: float,
    peak_n: float,
    hot_peak_n: float,
    damage: float,
) -> document.BlockStatus:
    loaded_m = wear.loaded_m - origin.fitted_loaded_m
    rated_m = None
    if loaded_m > 1e-6:  # less is what rounding leaves of a replacement
        rated_m = _ratio(loaded_m * axis.reliability_factor, damage - origin.fitted_damage)
    counted = max(damage - origin.counted_from_damage, 0.0) / axis.reliability_factor
    is_new = axis.has_load and not wear.distance_m and axis.counted_by != "none"
    known = wear.loaded_m > 0 or is_new
    if origin.unwatched_m and rated_m is None:
        known = False
    return document.BlockStatus(
        mean_load_n=None if math.isnan(mean_n) else mean_n,
        peak_load_n=peak_n if peak_n or loaded_m > 0 else None,
        static_safety=_ratio(axis.guide.derated_c0_n, hot_peak_n),
        rated_km=rated_m and rated_m / 1000,
        used=origin.used_before + counted + origin.unwatched_m / (rated_m or 1) if known else None,
    )


def _ratio(numerator: float, denominator: float) -> float | None:
    ratio = numerator / denominator if denominator > 0 else math.inf
    return ratio if math.isfinite(ratio) else None


def _past(whole: float, unwatched: float, recomputed: list[float]) -> Factors | None:
    """The doubt about a whole that is partly estimated: from a baseline, and by a recompute.

    >>> _past(10, 4, [0, 0, 0]), _past(10, 0, [4, 2, 24])
    (Factors(least=0.8, most=1.4), Factors(least=0.8, most=3.0))
    """
    best, least, most = recomputed
    if not (whole > 0 and unwatched + best > 0):
        return None
    share = min(whole / (unwatched + best), 1.0) / whole
    lower = unwatched * (1 - 1 / ESTIMATE_SPREAD) + best - least
    higher = unwatched * (ESTIMATE_SPREAD - 1) + most - best
    return Factors(max(1 - lower * share, 1e-6), 1 + higher * share)


def _off_by(doubt: float, whole: float) -> Factors | None:
    """The doubt about a whole, if a part of it may be off by so much."""
    share = min(doubt / whole, 1.0) if whole > 0 else 0.0
    return Factors(max(1 - share, 0.01), 1 + share) if share > 1e-3 else None


def _ranges(
    used: float,
    rated_km: float,
    causes: Causes,
    of_past: Mapping[str, Factors | None],
    given: float = 0.0,
) -> dict[str, Any]:
    """`given` is the part of the life used that somebody stated, and that no doubt changes."""
    by_cause = {**causes.factors, **{cause: each for cause, each in of_past.items() if each}}

    def used_with(factors: Factors) -> document.Range:
        most = None if math.isinf(factors.most) else given + (used - given) * factors.most
        return given + (used - given) * factors.least, most

    def advice(cause: str, factors: Factors) -> str | None:
        is_slight = cause == SIGNALS and factors.most <= WORTH_ADVICE * factors.least
        return None if is_slight else causes.advice.get(cause)

    # How far the axis has run says nothing of how far it can run.
    whole = combined({cause: each for cause, each in by_cause.items() if cause != DUTY})
    largest_first = sorted(by_cause.items(), key=lambda each: each[1].least - each[1].most)
    shortest_km = None if math.isinf(whole.most) else rated_km / whole.most
    return {
        "used_range": used_with(combined(by_cause)),
        "rated_km_range": (shortest_km, rated_km / max(whole.least, 1e-12)),
        "doubts": [
            document.Doubt(cause=cause, used=used_with(factors), advice=advice(cause, factors))
            for cause, factors in largest_first
        ],
    }

"""What a correction would do or has done, worked out on a copy of the stored axis."""

import time
from dataclasses import dataclass

import numpy as np

from twin.axis.ledger.entries import Work, standing
from twin.axis.ledger.period import Period
from twin.axis.ledger.recompute import Result
from twin.axis.ledger.totals import standing_periods
from twin.axis.live import logbook
from twin.axis.live.twin import Twin
from twin.axis.live.update import Arrivals, update_axis
from twin.axis.status.document import Status
from twin.axis.status.page import log_entries
from twin.axis.status.page_document import LogEntry
from twin.config.load import Config
from twin.service.axes import open_axis, renames_in
from twin.service.live_axis import LiveAxis
from twin.store import maintenance
from twin.store.store import Store
from twin.tools.read_store import up_to_date_store


@dataclass(frozen=True)
class Recomputed:
    """An axis before and after a recompute."""

    stored: Status
    status: Status
    twin: Twin
    changed_m: float
    """The distance whose wear was recomputed."""
    left_m: float
    """The distance that rests on another config, and has no duty that could correct it."""


@dataclass(frozen=True)
class Discarded:
    """What a discard took back. Its entry has the real span."""

    entry: LogEntry
    distance_m: float
    life_used: float | None


def preview_recompute(config: Config, work: Work) -> Recomputed | None:
    """Changes nothing, whether or not the service runs. None if the axis has not run."""
    if not Store.exists(config.service.state_dir):
        return None
    now_s = time.time()
    with up_to_date_store(config) as store, store.transaction():
        copy, entry_id = _copy_of(config, store, work.axis), maintenance.last_id(store) + 1
        stored = _status(copy.twin, now_s)
        if not stored.odometer_km:
            return None
        twin = logbook.log_work(copy.twin, work, entry_id, copy.past, now_s).twin
    log, today = standing(twin.entries.values()), twin.account.period.model
    without = {key: each for key, each in log.items() if key != entry_id}
    changed_m = left_m = 0.0
    for before, after in zip(
        *(standing_periods(twin.axis, _all_periods(twin), x) for x in (without, log)), strict=True
    ):
        if entry_id not in after.period.marks:
            continue
        if not after.result.model.gives_same_wear_as(today):
            left_m += after.period.distance_m
        elif not _are_alike(before.result, after.result):
            changed_m += after.period.distance_m
    return Recomputed(stored, _status(twin, now_s), twin, changed_m, left_m)


def discarded_by(config: Config, name: str, entry_id: int) -> Discarded:
    """Read from the store what this discard took back."""
    with Store(config.service.state_dir) as store, store.transaction():
        twin = _copy_of(config, store, name).twin
    others = {key: each for key, each in standing(twin.entries.values()).items() if key != entry_id}
    wears = [
        each.result.usage.wear
        for each in standing_periods(twin.axis, _all_periods(twin), others)
        if entry_id in each.period.marks
    ]
    used = sum(float(wear.damage.max()) for wear in wears) / twin.axis.reliability_factor
    (entry,) = log_entries([twin.entries[entry_id]])
    has_load = any(wear.loaded_m for wear in wears)
    return Discarded(entry, sum(wear.distance_m for wear in wears), used if has_load else None)


def _all_periods(twin: Twin) -> list[Period]:
    travel = twin.totals.travel
    return [*(travel.periods(standing(twin.entries.values())) if travel else ()), *twin.periods]


def _are_alike(one: Result, other: Result) -> bool:
    """An older release, or an estimate from less duty, may have made other wear of one config."""
    return one.model.gives_same_wear_as(other.model) and np.allclose(
        one.usage.wear.damage, other.usage.wear.damage, rtol=1e-3, atol=0
    )


def _copy_of(config: Config, store: Store, name: str) -> LiveAxis:
    """The store keeps an axis's former name until the service has started with the new one."""
    stored_as = renames_in(config, store).get(name, name)
    return open_axis(config, config.axis(name), store, stored_as, time.time())


def _status(twin: Twin, now_s: float) -> Status:
    return update_axis(twin, Arrivals({}), {}, now_s, fell_silent=True).status

"""Weeks of an axis's past, made by calculation, so that a demo has something to show."""

from dataclasses import dataclass

import numpy as np
from msgspec.structs import replace

from twin.axis.counting import State, advance
from twin.axis.cycle import cycle_s, cycle_state, planned_m_per_s
from twin.axis.friction.trend import FrictionTrend
from twin.axis.ledger.entries import Entry, Work
from twin.axis.ledger.history import Tally
from twin.axis.live.account import Account
from twin.axis.live.twin import Twin
from twin.axis.signals.readings import Readings
from twin.axis.spec import Axis
from twin.axis.status.build import Occasion, status_of
from twin.axis.status.series import history_row
from twin.axis.wear.counts import SignalCounts
from twin.axis.wear.days import DAY_S, with_day
from twin.axis.wear.usage import Usage
from twin.mechanics.arrays import Floats
from twin.sim.sensors import sensed
from twin.store.commit import Commit

WEEKS = 6
STEP_S = 2 * 3600.0
IDLE_STEP_S = 12 * 3600.0
"""A standing axis needs fewer rows of history."""
GREASED_EVERY_M = 93_000.0
SAMPLED_S = np.arange(0, 90, 0.01)
"""This much of a step is played through the core, for its friction."""
SAMPLED_EVERY_M = 6000.0
"""Friction grows by a few percent over this distance, and playing a step is costly."""
FRESH_M = 3000.0
"""So soon after a greasing every step is played, for the friction's baseline."""


@dataclass(frozen=True)
class Present:
    """Where the history is to end."""

    life_used: float
    since_lubrication_km: float


def add_history(commit: Commit, axis: Axis, present: Present) -> None:
    """Give a simulated axis a past.

    Two shifts on weekdays with regular greasing, after years that are only in the totals.
    """
    assert axis.duty
    cycle = cycle_state(axis)
    time_s = commit.time_s - STEP_S * np.arange(WEEKS * 7 * DAY_S // STEP_S, -1, -1)
    worked = _busy_share(time_s, axis.name) * STEP_S / cycle_s(axis.duty)
    cycles = np.cumsum(worked) - worked.sum() + present.life_used / cycle.wear.damage.max()
    log = _greasings(axis, time_s, cycles, present, first_id=len(commit.entries) + 1)

    account, greasing, sampled_m = Account.new(axis, float(time_s[0])), None, -np.inf
    for at_s, count, step in zip(time_s.tolist(), cycles.tolist(), worked.tolist(), strict=True):
        if not step and at_s % IDLE_STEP_S >= STEP_S and time_s[0] < at_s < time_s[-1]:
            continue
        done = {entry.id: entry for entry in log if entry.at_s <= at_s}
        state, wear, friction = account.state, cycle.wear * count, account.state.friction
        if friction and done[max(done)] is not greasing:
            friction = friction.lubricated(max(done), just_now=True)
        greasing = done[max(done)]
        if step and "thrust" in axis.sensing.keys:
            ungreased_m = wear.distance_m - greasing.tally.distance_m
            is_last = cycles[-1] - count < step
            if is_last or ungreased_m < FRESH_M or wear.distance_m - sampled_m > SAMPLED_EVERY_M:
                friction = _friction_after(axis, friction, at_s - SAMPLED_S[-1], ungreased_m)
                sampled_m = wear.distance_m
        days = with_day(state.days, int(at_s // DAY_S), cycle.days[0] * step)
        samples = state.quality.samples + 1  # with none, it would warn of a silent axis
        counts = SignalCounts(samples=samples, first_s=float(time_s[0]), last_s=at_s)
        account = replace(account, state=State(Usage(wear, days), counts, friction=friction))
        totals = Twin.of(axis, account, [], done).totals
        status = status_of(axis, account.state, totals, Occasion(at_s))
        commit.history.append((axis.name, history_row(at_s, account.tally(), status)))

    usage = replace(account.state.usage, duty=cycle.usage.duty * float(cycles[-1]))
    period = replace(account.period, start_s=float(time_s[0]))
    account = replace(account, state=replace(account.state, usage=usage), period=period)
    account, periods = account.with_new_period(period.model)
    totals = Twin.of(axis, account, periods, done).totals
    status = status_of(axis, account.state, totals, Occasion(commit.time_s))
    commit.periods[axis.name] = periods, True
    commit.meta["listened_until_s"] = commit.time_s  # else the clock would seem weeks ahead
    commit.entries += log
    commit.axes[axis.name] = account, status.model_dump_json().encode()


def add_estimated_past(commit: Commit, axis: Axis) -> None:
    """Give an axis with no signals the baseline that an import would log."""
    now_s, km_per_day = commit.time_s, planned_m_per_s(axis) * DAY_S / 1000
    dates_s = {"installed_s": now_s - 1500 * DAY_S, "lubricated_at_s": now_s - 9 * DAY_S}
    work = replace(Work(axis.name, "baseline", by="simulator", km_per_day=km_per_day), **dates_s)
    commit.entries.append(Entry(len(commit.entries) + 1, work, now_s, now_s, Tally()))
    account = Account.new(axis, now_s)
    status = status_of(axis, account.state, Twin.of(axis, account, [], {}).totals, Occasion(now_s))
    commit.axes[axis.name] = account, status.model_dump_json().encode()


def _greasings(
    axis: Axis, time_s: Floats, cycles: Floats, present: Present, first_id: int
) -> list[Entry]:
    """The first is the last one before the history begins."""
    wear = cycle_state(axis).wear
    run_m = cycles * wear.distance_m
    last_m = run_m[-1] - present.since_lubrication_km * 1000
    greased_m = np.arange(last_m, run_m[0] - GREASED_EVERY_M, -GREASED_EVERY_M)[::-1]
    pace_m_s = np.ptp(run_m) / np.ptp(time_s)
    at_s = np.interp(greased_m, run_m, time_s) + np.minimum(greased_m - run_m[0], 0) / pace_m_s
    return [
        Entry(
            number,
            Work(axis.name, "lubrication", then_s, "simulator"),
            then_s,
            then_s,
            Tally.of(wear * (then_m / wear.distance_m), axis.blocks),
        )
        for number, (then_s, then_m) in enumerate(np.c_[at_s, greased_m].tolist(), first_id)
    ]


def _friction_after(
    axis: Axis, friction: FrictionTrend | None, start_s: float, ungreased_m: float
) -> FrictionTrend | None:
    read = sensed(axis, SAMPLED_S, ungreased_m)
    readings = {
        key: Readings.of(start_s + SAMPLED_S, read[key]) for key in axis.sensing.keys & read.keys()
    }
    return advance(axis, replace(State.new(axis), friction=friction), readings)[0].friction


def _busy_share(time_s: Floats, name: str) -> Floats:
    day, hour = np.divmod(time_s / 3600, 24)
    in_shift = ((day + 3) % 7 < 5) & (hour >= 6) & (hour < 22)
    random = np.random.default_rng(list(name.encode()))
    by_week = random.uniform(0.45, 0.8, WEEKS + 2)[((day - day[0]) // 7).astype(int)]
    share: Floats = in_shift * by_week * random.uniform(0.7, 1.2, len(time_s))
    return share

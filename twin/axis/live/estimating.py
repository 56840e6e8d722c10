"""Keeps the estimates of an axis in step with its config and with the clock."""

import math

import numpy as np
from msgspec.structs import replace

from twin.axis.cycle import cycle_s, cycle_state
from twin.axis.ledger.estimates import Estimate
from twin.axis.live.account import Account
from twin.axis.signals.timeline.clock import SET_CLOCK_FROM_S
from twin.axis.spec import Axis

SHORTEST_S = 0.01
"""So that even a new axis has some travel, from which its rated life follows."""


def estimated_until(axis: Axis, account: Account, now_s: float) -> Account:
    """Bring the present estimate up to this time. If it does not fit the config, begin another.

    This waits for an update, since a service that has just started does not know the time yet.
    """
    is_estimating = bool(account.estimates) and account.estimates[-1].is_present
    if not (is_estimating or axis.is_estimated):
        return account
    estimates, wanted = list(account.estimates), None
    if is_estimating:
        start_s = estimates[-1].start_s
        if start_s < SET_CLOCK_FROM_S < now_s:  # the years between never were
            start_s = now_s
        end_s = max(now_s, start_s + SHORTEST_S)
        estimates[-1] = replace(estimates[-1], start_s=start_s, end_s=end_s)
    if axis.duty and axis.is_estimated:
        start_s = max([now_s, *(each.end_s for each in estimates[-1:])])
        wanted = Estimate(
            start_s,
            start_s + SHORTEST_S,
            replace(cycle_state(axis).usage, days={}),
            account.period.model,
            3600 / cycle_s(axis.duty),
            axis.duty.hours_per_week,
            axis.duty.tolerance,
            follows_live_data=account.state.quality.first_s is not None,
        )
    if is_estimating:
        if wanted and _are_alike(estimates[-1], wanted):
            estimates[-1], wanted = replace(estimates[-1], tolerance=wanted.tolerance), None
        else:
            estimates[-1] = replace(estimates[-1], is_present=False)
    return replace(account, estimates=[*estimates, wanted] if wanted else estimates)


def _are_alike(one: Estimate, other: Estimate) -> bool:
    """The tolerance is no change of the duty: it says how well that was known all along."""
    first, second = one.cycle.wear, other.cycle.wear
    return (
        one.model == other.model
        and one.hours_per_week == other.hours_per_week
        and math.isclose(one.cycles_per_hour, other.cycles_per_hour)
        and math.isclose(first.distance_m, second.distance_m)
        and math.isclose(first.running_s, second.running_s)
        and np.allclose(first.damage, second.damage, rtol=1e-9, atol=0)
    )

"""The turns, on a model in which an update costs a fixed price and a price for each second."""

import numpy as np
import pytest

from tests.tolerance import approx
from twin.service.turns import Claim, Need, Turns

FIXED_S = 0.004


def run(needs, update_s=None, each_second_s=0.0002, seconds=600):
    """The waits of each axis and the share of a core, both from the second half on.

    Also the most that one round has cost.
    """
    turns, updated_s = Turns(update_s), [0] * len(needs)
    waits_s, costs_s = [[] for _ in needs], np.zeros(seconds)
    for now_s in range(1, seconds):
        claims = [Claim(need, now_s - updated_s[n], n) for n, need in enumerate(needs)]
        for claim in turns.taken_by(claims, 1.0):
            cpu_s = FIXED_S + each_second_s * claim.waited_s
            turns.charge(claim.need, cpu_s)
            costs_s[now_s] += cpu_s
            updated_s[claim.name] = now_s
            if now_s > seconds / 2:
                waits_s[claim.name].append(claim.waited_s)
    return waits_s, costs_s[seconds // 2 :].mean(), costs_s.max()


def longest(waits_s):
    return max(map(max, waits_s))


def test_a_small_plant_is_updated_every_second_parked_or_not():
    assert longest(run([Need.MOVING] * 18 + [Need.PARKED] * 4)[0]) == 1


def test_a_larger_plant_takes_a_tenth_of_a_core():
    """100 · (4 ms / pace + 0.2 ms) = 100 ms a second, at a pace of 5 s."""
    waits_s, share, _ = run([Need.MOVING] * 100)
    assert share == approx(0.1, rel=0.02)
    assert np.concatenate(waits_s).mean() == approx(5, rel=0.05)
    assert longest(waits_s) <= 6


def test_parked_axes_take_a_fiftieth_of_a_core_and_do_not_slow_a_moving_one():
    waits_s, share, _ = run([Need.MOVING] + [Need.PARKED] * 100, each_second_s=0.0001)
    assert longest(waits_s[:1]) == 1
    assert share == approx(0.02 + FIXED_S, rel=0.05)


@pytest.mark.parametrize("moving", [1000, 500, 50])
def test_no_axis_of_a_thousand_waits_over_a_minute_and_they_do_not_all_come_at_once(moving):
    waits_s, _, most_s = run([Need.MOVING] * moving + [Need.PARKED] * (1000 - moving))
    assert longest(waits_s) < 60
    assert most_s < 1


@pytest.mark.parametrize("update_s", [1, 10, 60])
@pytest.mark.parametrize("axes", [1, 7, 100])
def test_a_pace_that_is_set_is_kept_whatever_it_costs(update_s, axes):
    waits_s, *_ = run(([Need.MOVING, Need.PARKED] * axes)[:axes], update_s)
    assert longest(waits_s) == update_s
    assert np.concatenate(waits_s).mean() == approx(update_s, rel=0.1)


def test_axes_that_are_always_suspect_take_another_tenth_at_most():
    waits_s, share, _ = run([Need.SUSPECT] * 100 + [Need.MOVING] * 10)
    assert longest(waits_s[100:]) == 1
    assert share == approx(0.1 + 10 * 0.0042, rel=0.05)


def test_the_most_urgent_come_first_and_then_those_that_have_waited_longest():
    claims = [Claim(need, 30.0 + need, need.name) for need in reversed(Need)]
    order = [claim.name for claim in Turns(None).taken_by(claims, 1.0)]
    assert order == ["CHANGE", "OVERLOAD", "PAGE", "SUSPECT", "CONTACT", "ROOM", "PARKED", "MOVING"]

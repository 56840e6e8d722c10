"""The cheap screen must see every overload that the full update would, and little else."""

import numpy as np
import pytest

from tests.accuracy import machines
from tests.accuracy.plant import polled
from tests.accuracy.product import ALL_THREE, axis_table, config_of, readings_of, replayed
from tests.axis.alerts.screening import suspicions


def suspected(table, recording, batch):
    return any(suspicions(config_of(table).axes["x"], readings_of(table, recording), batch))


@pytest.mark.parametrize("make", [machines.pick, machines.lift])
@pytest.mark.parametrize(
    ("signals", "poll_s", "batch"),
    [(["position"], 0.01, 100), (["speed"], 0.01, 1), (ALL_THREE, 0.01, 7), (ALL_THREE, 0.2, 5)],
)
def test_the_screen_stops_at_the_limit_and_passes_what_is_far_below(make, signals, poll_s, batch):
    machine = make()
    recording = polled(machine, poll_s, 2000 * poll_s)
    safety = replayed(axis_table(machine, signals), recording).static_safety
    true_safety = machine.c0 / np.max(machine.block_loads_n)

    def is_suspected(limit):
        table = axis_table(machine, signals, alerts={"min_static_safety": limit})
        return suspected(table, recording, batch)

    assert is_suspected(1.01 * safety)
    assert not is_suspected(true_safety / 3)

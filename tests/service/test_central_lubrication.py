"""A pump that feeds the blocks, and the lubrication of the screw."""

import numpy as np
import pytest

from tests.offline_service import LOADED, OfflineService
from tests.service.test_estimated import DAY_S, due_in_days, jobs, km, log, planned
from tests.tolerance import approx
from twin.axis.signals.readings import Readings

PUMPED = LOADED + "lubrication.central = true\nsignals.lubrication_pump = {}\n"


def stroke(twin):
    time_s, twin.now_s = twin.now_s + np.arange(3.0), twin.now_s + 3
    twin.round({"lubrication_pump": Readings.of(time_s, [0, 1, 0], arrived_s=time_s)})


def rules(twin):
    return [alert.rule for alert in twin.status().alerts]


def test_a_pump_that_stops_while_the_axis_runs_is_found_within_four_intervals(tmp_path):
    with OfflineService(tmp_path, PUMPED) as twin:
        for _ in range(4):
            twin.run(20)
            stroke(twin)
        twin.wait(2 * DAY_S)  # a weekend is no fault
        twin.restart()
        twin.run(56)
        assert rules(twin) == []
        twin.run(10)
        log(twin, "lubrication")  # nor does a refill mend the pump
        assert rules(twin) == ["pump_silent"]
        stroke(twin)
        assert rules(twin) == []


def test_a_pump_that_goes_by_the_clock_is_not_silent_when_the_axis_works_harder(tmp_path):
    with OfflineService(tmp_path, PUMPED) as twin:
        for _ in range(4):
            twin.run(4)
            twin.wait(600)
            stroke(twin)
        twin.run(300)
        assert rules(twin) == []


@pytest.mark.parametrize(
    ("more", "days"),
    [
        ("", 180),
        (", reservoir_cm3 = 40, amount_cm3 = 2", 500 / 24),  # 8 cm³ for each 100 km
        (", reservoir_cm3 = 160, kind = 'oil', oil_cm3_h = 0.3", 10),  # 13.3 running hours a day
    ],
)
def test_the_job_is_to_refill_and_nobody_is_told_to_grease(tmp_path, more, days):
    with OfflineService(
        tmp_path, planned(more=f"lubrication = {{ central = true{more} }}")
    ) as twin:
        twin.wait(5 * DAY_S)
        (job,) = jobs(twin, 200)
        assert (job.task, due_in_days(twin, job), rules(twin)) == ("refill", km(days - 5), [])
        twin.wait((days - 4) * DAY_S)
        assert "Refill" in twin.status().alerts[0].title
        log(twin, "lubrication")
        assert (due_in_days(twin, jobs(twin, 200)[0]), rules(twin)) == (km(days), [])


@pytest.mark.parametrize(
    ("key", "days"), [("screw_interval_km = 48", 2), ("screw_interval_days = 3", 3)]
)
def test_the_screw_is_a_job_of_its_own(tmp_path, key, days):
    with OfflineService(tmp_path, planned(more=f"lubrication.{key}")) as twin:
        twin.wait(3.5 * DAY_S)
        assert rules(twin) == ["screw_lubrication_due"]
        log(twin, "screw_lubrication")
        due = {job.task: due_in_days(twin, job) for job in jobs(twin)}
        assert due == km({"lubrication": 100 / 24 - 3.5, "screw_lubrication": days})


@pytest.mark.parametrize("has_duty", [True, False])
def test_the_rests_between_the_counts_of_a_cycle_counter_are_no_running_time(tmp_path, has_duty):
    """A cycle of 1 m takes 2 s, and comes every 20 s."""
    counter = "signals.odometer = { unit = 'mm', scale = 1000 }\n"
    text = planned(180, counter) if has_duty else planned().partition("duty")[0] + counter
    with OfflineService(tmp_path, text) as twin:
        twin.play({"odometer": Readings.of(twin.now_s + np.arange(2001.0), np.arange(2001) // 20)})
        status = twin.status()
    assert status.distance_km == km(0.1)
    assert status.running_h == (approx(200 / 3600) if has_duty else None)

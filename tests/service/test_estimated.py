"""An axis with a duty and no signal. Its cycle is 1 m, so 1,000 cycles an hour are 24 km a day."""

import random
from itertools import pairwise

import pytest

from tests.offline_service import OfflineService
from tests.rig import NEW_YEAR_S, PLAIN, POSITION, THK, life_of
from tests.tolerance import approx
from twin.axis.ledger.entries import Work
from twin.axis.live.requests import Undo
from twin.axis.plan.jobs import plan_of
from twin.axis.plan.plant import plant_axes

DAY_S = 86_400
WIRED = POSITION


def planned(per_hour=1000, more="", mass_kg=4000 / 9.80665):
    """With 1 kN on each block and C = 10 kN, the life is 50,000 km."""
    return f"""[axes.x]
guide = {{ c_kn = 10, c0_kn = 20, rail_spacing_mm = 300, block_spacing_mm = 300 }}
masses = [{{ name = "m", mass_kg = {mass_kg}, tolerance_percent = 0, tolerance_mm = 0 }}]
load_factor = 1
duty.cycles_per_hour = {per_hour}
duty.moves = [{{ distance_mm = 500, speed_m_min = 30 }}, {{ distance_mm = -500, speed_m_min = 30 }}]
{more}
"""


@pytest.fixture
def twin(tmp_path):
    with OfflineService(tmp_path, planned()) as offline:
        yield offline


def log(twin, kind, days_ago=None, **figures):
    at_s = None if days_ago is None else twin.now_s - days_ago * DAY_S
    answer = twin.ask(Work("x", kind, at_s, **figures))
    assert answer.ok, answer.reason
    return answer


def km(expected):
    return approx(expected, abs=1e-3)


def jobs(twin, days=90):
    return plan_of(plant_axes(twin.live_axes.statuses), twin.now_s, twin.config.zone, days).jobs


def due_in_days(twin, job):
    return (job.due_at.timestamp() - twin.now_s) / DAY_S


def test_it_is_in_the_plan_at_once_and_counts_while_the_service_is_stopped(twin):
    (job,) = jobs(twin)
    assert (due_in_days(twin, job), job.estimated, job.unsure) == (km(100 / 24), True, True)
    twin.now_s += 5 * DAY_S
    twin.restart()
    status = twin.status()
    assert (status.quality.travel_from, status.is_silent) == ("duty", False)
    assert (status.distance_km, status.life.used) == approx((120, 120 / 50_000), rel=1e-3)
    assert status.running_h == approx(120 / 1.8, rel=1e-3)
    assert status.lubrication.due_at.timestamp() == approx(NEW_YEAR_S + 100 / 24 * DAY_S, abs=2)
    assert [alert.title for alert in status.alerts] == [
        "Grease x: overdue by about 20 km (estimated)"
    ]
    (doubt,) = (each for each in status.life.doubts if each.cause == "duty")
    assert doubt.used == approx((0.7 * status.life.used, 1.3 * status.life.used))


def test_its_rated_life_and_range_are_those_of_the_calculation(tmp_path):
    text = "\n".join(
        line for line in THK.splitlines() if not line.startswith(("position", "speed"))
    )
    text = text.replace("signals.", "# ")
    with OfflineService(tmp_path, text) as offline:
        offline.wait(DAY_S)
        life, calculated = offline.status().life, life_of(THK)[0].life
    assert life.rated_km == approx(20_600, rel=0.015)  # as THK prints it
    assert life.rated_km_range == approx(calculated.rated_km_range, rel=0.01)


def test_it_gets_series_and_history_though_no_reading_comes(twin):
    twin.wait(DAY_S)
    twin.wait(DAY_S)
    rows = twin.live_axes.axes["x"].past.rows()
    assert [row.distance_km for row in rows] == km([0, 24, 48])


def test_the_past_is_not_counted_before_the_axis_has_its_duty_and_a_change_holds_from_then(
    tmp_path,
):
    with OfflineService(tmp_path, PLAIN) as twin:
        twin.wait(30 * DAY_S)
        status, (job,) = twin.status(), jobs(twin, 180)
        assert (status.quality.warnings[0], status.is_silent) == ("calendar_only", False)
        assert (due_in_days(twin, job), "only the calendar" in job.unsure_reason) == (km(150), True)
        twin.restart(planned())
        twin.wait(DAY_S)
        twin.reload(planned(more="duty.hours_per_week = 84"))
        twin.wait(2 * DAY_S)
        assert (twin.status().distance_km, twin.status().duty.planned.km_per_day) == km((48, 12))


@pytest.mark.parametrize("days", [5, 300])
def test_an_axis_that_is_added_after_a_long_stop_counts_from_then(tmp_path, days):
    """After 300 days, the service doubts its clock for a while."""
    other = PLAIN.replace("axes.x", "axes.y")
    with OfflineService(tmp_path, other) as twin:
        twin.now_s = started_s = twin.now_s + days * DAY_S
        first_round = twin.round
        twin.round = lambda: (
            setattr(twin, "now_s", twin.now_s + 0.1),
            first_round(),
        )  # time passes
        twin.restart(other + planned())
        for _ in range(4):
            twin.wait(1800)
        assert twin.status().distance_km == km(2)
        assert twin.status().lubrication.lubricated_at.timestamp() == approx(
            started_s, abs=1, rel=0
        )


def test_an_installation_gives_the_past_and_the_distance_since_the_lubrication(twin):
    only_installed = log(twin, "baseline", installed_s=twin.now_s - 1000 * DAY_S)
    assert (twin.status().distance_km, twin.status().lubrication.since_km) == km((24_000, 0))
    log(
        twin,
        "baseline",
        installed_s=twin.now_s - 500 * DAY_S,
        lubricated_at_s=twin.now_s - 2 * DAY_S,
    )
    status = twin.status()
    assert (status.distance_km, status.lubrication.since_km) == km((12_000, 48))
    assert status.life.used == approx(0.24, rel=1e-3)
    twin.reload(planned(per_hour=10))
    twin.ask(Undo(only_installed.entry_id))
    assert twin.status().distance_km == km(12_000)
    log(twin, "baseline", distance_km=5000.0)
    assert twin.status().life.used == approx(0.1, rel=1e-3)


def test_a_wired_axis_is_installed_at_its_measured_rate(tmp_path):
    with OfflineService(tmp_path, planned(more=WIRED)) as twin:
        twin.run(100)
        twin.now_s = NEW_YEAR_S + 2 * DAY_S
        past = {"installed_s": NEW_YEAR_S - 98 * DAY_S, "lubricated_at_s": NEW_YEAR_S - 2 * DAY_S}
        log(twin, "baseline", **past)
        assert (twin.status().distance_km, twin.status().lubrication.since_km) == km((5, 0.2))


def test_meter_readings_replace_the_estimate_and_then_set_the_rate(twin):
    twin.wait(10 * DAY_S)
    assert "first reading" in log(twin, "meter", meter=("cycles", 70_000.0)).notes[0]
    twin.wait(10 * DAY_S)
    second = log(twin, "meter", meter=("cycles", 190_000.0))
    twin.wait(5 * DAY_S)
    status = twin.status()
    assert (status.distance_km, status.duty.actual.km_per_day) == km((240 + 120 + 60, 12))
    (doubt,) = (each for each in status.life.doubts if each.cause == "duty")
    assert doubt.used[1] / status.life.used == approx(1 + 0.3 * 300 / 420)
    reset = log(twin, "meter", meter=("cycles", 20_000.0))
    twin.wait(DAY_S)
    assert ("reset" in reset.notes[0], twin.status().distance_km) == (True, km(380 + 12))
    for answer in (second, reset):
        twin.ask(Undo(answer.entry_id))
    assert twin.status().distance_km == km(26 * 24)


@pytest.mark.parametrize(
    ("unit", "count"), [("hours", 120.0), ("km", 120.0), ("cycles", 120_000.0)]
)
def test_readings_from_before_the_start_correct_an_installed_past(twin, unit, count):
    log(twin, "baseline", installed_s=twin.now_s - 100 * DAY_S)
    log(twin, "meter", 20, meter=(unit, 5.0))
    log(twin, "meter", 10, meter=(unit, 5 + count))
    assert twin.status().distance_km == km(80 * 24 + 120 + 120)


@pytest.mark.parametrize(
    ("work", "words"),
    [
        ({"kind": "meter", "meter": ("hours", 126.0)}, "more than x can run"),
        ({"kind": "meter", "meter": ("hours", -1.0)}, "not between"),
        ({"kind": "baseline", "installed_s": NEW_YEAR_S - 9, "distance_km": 1.0}, "Keep one"),
        ({"kind": "baseline", "installed_s": NEW_YEAR_S + 2 * DAY_S}, "log a replacement"),
        ({"kind": "screw_lubrication"}, "screw_interval_km"),
    ],
)
def test_what_cannot_be_true_is_refused(twin, work, words):
    twin.wait(2 * DAY_S)
    log(twin, "meter", meter=("hours", 100.0))
    twin.wait(DAY_S)
    assert words in twin.ask(Work("x", **work)).reason


def test_a_reading_that_is_a_little_too_low_is_no_reset(twin):
    log(twin, "meter", 10, meter=("cycles", 1_100_000.0))
    assert (
        "log a reading of 0" in twin.ask(Work("x", "meter", meter=("cycles", 1_090_000.0))).reason
    )


@pytest.mark.parametrize(("days", "cycles"), [(0.1, 0), (0.1, 4000), (2, 0), (3, 9000)])
def test_a_break_a_shift_or_a_weekend_between_two_readings_does_not_set_the_rate(
    twin, days, cycles
):
    log(twin, "meter", days, meter=("cycles", 0.0))
    log(twin, "meter", meter=("cycles", float(cycles)))
    twin.wait(DAY_S)
    assert twin.status().distance_km == km(cycles / 1000 + 24)


@pytest.mark.parametrize("more", ["", WIRED])
@pytest.mark.parametrize("kind", ["lubrication", "replacement"])
def test_work_that_is_logged_late_outdates_the_dates_of_a_baseline(tmp_path, kind, more):
    with OfflineService(tmp_path, planned(more=more)) as twin:
        dates = {"installed_s": twin.now_s - 99 * DAY_S, "lubricated_at_s": twin.now_s - 9 * DAY_S}
        log(twin, "baseline", **dates)
        assert not log(twin, kind, 2).notes
        status = twin.status()
    assert status.lubrication.lubricated_at.timestamp() == approx(NEW_YEAR_S - 2 * DAY_S, abs=9)
    assert status.lubrication.since_km == km(0 if more else 48)
    assert status.distance_km == km(99 * 24 if kind == "lubrication" else 0 if more else 48)


def test_a_shutdown_uses_no_grease_after_a_baseline(twin):
    log(
        twin,
        "baseline",
        installed_s=twin.now_s - 99 * DAY_S,
        lubricated_at_s=twin.now_s - 9 * DAY_S,
    )
    log(twin, "discard", from_s=twin.now_s - 8 * DAY_S, to_s=twin.now_s - DAY_S)
    assert (twin.status().distance_km, twin.status().lubrication.since_km) == km((92 * 24, 48))


def test_a_replacement_before_the_start_has_used_its_grease_and_says_what_is_missing(twin):
    assert "--installed" in log(twin, "replacement", 30).notes[0]
    assert (twin.status().distance_km, twin.status().lubrication.since_km) == km((0, 720))


def test_wiring_keeps_the_history_and_counts_nothing_twice(twin):
    twin.wait(2 * DAY_S)
    twin.reload(planned(more=WIRED))
    twin.now_s -= 3600  # the gateway has kept an hour
    twin.run(100)
    twin.now_s = NEW_YEAR_S + 4 * DAY_S
    twin.restart()
    status = twin.status()
    assert (status.quality.travel_from, status.distance_km) == ("position", km(47 + 0.1))
    assert status.duty.planned.km_per_day == km(24)
    assert status.duty.actual.km_per_day == approx(0.1 / (2 + 1 / 24), rel=1e-3)
    assert "config_changed" not in status.quality.warnings
    assert "travel signal" in twin.ask(Work("x", "meter", meter=("km", 1.0))).reason


def test_a_corrected_mass_is_recomputed_and_a_shutdown_discarded(twin):
    twin.wait(10 * DAY_S)
    twin.reload(planned(mass_kg=8000 / 9.80665))
    assert "config_changed" in twin.status().quality.warnings
    log(twin, "recompute")
    log(twin, "discard", from_s=NEW_YEAR_S + DAY_S, to_s=NEW_YEAR_S + 6 * DAY_S)
    status = twin.status()
    assert (status.distance_km, status.life.used) == approx((120, 8 * 120 / 50_000), rel=2e-3)
    assert "config_changed" not in status.quality.warnings


def test_a_clock_that_was_never_set_gives_no_decades_of_travel(tmp_path):
    with OfflineService(tmp_path, planned(), clock_error_s=100 - NEW_YEAR_S) as twin:
        twin.wait(3600)
        twin.clock_error_s = 0
        twin.wait(3600)
        assert 0.99 < twin.status().distance_km < 2.01


@pytest.mark.parametrize("duty", [True, False])
def test_a_wired_axis_is_in_the_plan_on_its_first_day(tmp_path, duty):
    """It runs 0.5 m/s without a rest, which is 43.2 km a day."""
    with OfflineService(tmp_path, planned(more=WIRED) if duty else PLAIN + WIRED) as twin:
        twin.run(1000)
        (job,) = jobs(twin)
    assert due_in_days(twin, job) == approx(99 / (24 if duty else 43.2), rel=2e-3)
    assert "No whole day is measured" in job.unsure_reason


def diary_km(planned_km, readings, changed):
    """The distance of each day, by a model that has no code of the product."""
    days = list(planned_km)
    steps = [(a, b, readings[b][0] - readings[a][0]) for a, b in pairwise(sorted(readings))]
    for start, end, cycles in steps:
        whole = sum(planned_km[start:end])
        days[start:end] = [each * cycles / 1000 / whole for each in planned_km[start:end]]
    if recent := [step for step in steps if steps[-1][1] - step[1] < 7]:
        first, last = recent[0][0], recent[-1][1]
        rate_km = sum(step[2] for step in recent) / 1000 / (last - first)
        if last - first < 7 and last < len(days) and rate_km < planned_km[last] / 3:
            return days
        for day in range(last, min([len(days), *(each for each in changed if each > last)])):
            days[day] = rate_km
    return days


def check_against_a_diary(folder, seed):
    chance, per_hour, readings, greased, fitted = random.Random(seed), 1000, {}, [0], [0]
    planned_km, changed = [], []
    with OfflineService(folder, planned()) as twin:
        for _ in range(25):
            count = chance.randint(1, 9)
            planned_km += [per_hour * 24 / 1000] * count
            twin.now_s, today = twin.now_s + count * DAY_S, len(planned_km)
            back = chance.randint(0, today - 1)
            match chance.choice(["restart", "duty", "meter", "meter", "undo", "grease", "replace"]):
                case "restart":
                    twin.restart()
                case "duty":
                    per_hour = chance.choice([n for n in (200, 1000, 1500) if n != per_hour])
                    chance.choice([twin.reload, twin.restart])(planned(per_hour))
                    changed.append(today)
                case "meter":
                    cycles = (
                        max([0, *(each for each, _ in readings.values())]) + chance.random() * 1e5
                    )
                    readings[today] = cycles, log(twin, "meter", meter=("cycles", cycles)).entry_id
                case "undo" if readings:
                    assert twin.ask(Undo(readings.pop(chance.choice(list(readings)))[1])).ok
                case "grease":
                    log(twin, "lubrication", back)
                    greased.append(today - back)
                case "replace":
                    log(twin, "replacement", back)
                    fitted.append(today - back)
            twin.round()
            status, days = twin.status(), diary_km(planned_km, readings, changed)
            found = (status.odometer_km, status.life.used * 50_000, status.lubrication.since_km)
            since = (0, max(fitted), max(greased + fitted))
            assert found == approx([sum(days[day:]) for day in since], rel=1e-3, abs=0.01), seed


@pytest.mark.parametrize("seed", range(6))
def test_any_mix_of_readings_changes_and_work_gives_what_a_diary_gives(tmp_path, seed):
    check_against_a_diary(tmp_path, seed)

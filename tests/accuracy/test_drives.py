"""Speed and torque as real drives and gateways give them, against the simulated truth."""

from dataclasses import astuple, replace
from functools import cache
from itertools import permutations

import numpy as np
import pytest

from tests.accuracy import machines, plant, random_plants
from tests.accuracy.drive import Drive, with_following_error
from tests.accuracy.motion import DT, there_and_back
from tests.accuracy.product import drive_table, replayed, rules_raised
from tests.accuracy.random_plants import ALL_THREE, FALSE_ALERTS, TWO, is_honest, over_truth
from tests.tolerance import approx

ROTOR = "drive.rotor_inertia_kg_m2"
NO_ROTOR = {"rotor_inertia_kg_m2": None}
pick, press, door = cache(machines.pick), cache(machines.press), cache(machines.door)


@cache
def loader():
    """Ramps of 0.21 s."""
    return replace(machines.late_thrust(), thrust_late_s=0.0)


def only(names):
    return lambda recording: recording._replace(signals={n: recording.signals[n] for n in names})


def result(drive, poll_s, *flaws, signals=TWO, **drive_keys):
    """The status, and the truth. Each flaw turns a recording into another."""
    time_s, seconds = drive.instants(poll_s, readings=5000)
    recording = drive.read(time_s)
    for flaw in (only(signals), *flaws):
        recording = flaw(recording)
    status = replayed(drive_table(drive, signals, **drive_keys), recording)
    assert not rules_raised(status) & FALSE_ALERTS
    return status, drive.machine.wear(seconds)


def assert_close(status, true, within=1.2):
    """Guide and screw are near the truth, and the guide's range is narrow."""
    ratio, least, most = over_truth(status.life, true.used)
    assert 1 / within < ratio < within
    assert most < 3 * least
    ratio, least, most = over_truth(status.screw, true.screw_used)
    assert 1 / within < ratio < within
    assert least < 1.1
    assert 1 / 1.1 < most < np.inf


def assert_honest(status, true):
    assert is_honest(*over_truth(status.life, true.used))
    assert is_honest(*over_truth(status.screw, true.screw_used))


def warnings_of(status):
    drive = {"thrust_smoothed", "speed_smoothed", "mass_mismatch", "undersampled"}
    return drive & set(status.quality.warnings)


@pytest.mark.parametrize("poll_s", [0.01, 0.1, 1.0])
@pytest.mark.parametrize(
    "drive",
    [
        lambda: Drive(loader()),
        lambda: Drive(loader(), rotor=0.2, sticks=True, cogging=0.03),
        lambda: Drive(machines.mill()),
        lambda: Drive(machines.lift()),
        lambda: Drive(press(), rotor=10),
        lambda: Drive(machines.traverse()),
        lambda: Drive(machines.stepper()),
    ],
    ids=["loader", "friction at rest and cogging", "mill", "lift", "press", "sine", "stepper"],
)
def test_sound_signals_give_the_life_and_no_warning(drive, poll_s):
    status, true = result(drive(), poll_s)
    assert_close(status, true, within=1.25)
    assert warnings_of(status) == set()


@pytest.mark.parametrize("poll_s", [0.01, 0.1])
@pytest.mark.parametrize("rotor", [0.3, 3, 8])
def test_a_rotor_that_is_not_given_is_learned(rotor, poll_s):
    status, true = result(Drive(loader(), rotor), poll_s, **NO_ROTOR)
    assert_close(status, true, within=1.25)
    assert warnings_of(status) == set()


@pytest.mark.parametrize("rotor", [0.1, 1, 6])
def test_a_rotor_that_cannot_be_learned_has_a_doubt_of_its_own(rotor):
    status, true = result(Drive(loader(), rotor), 1.0, **NO_ROTOR)
    assert_honest(status, true)
    for life in (status.life, status.screw):
        assert ROTOR in [doubt.cause for doubt in life.doubts[:3]]
        assert life.used_range[1] is not None
        assert life.is_rough or rotor < 1


@pytest.mark.parametrize("given", [0.3, 3])
def test_a_rotor_that_the_signals_contradict_gets_a_warning(given):
    true_kg_m2 = drive_table(Drive(loader()))["drive"]["rotor_inertia_kg_m2"]
    status, true = result(Drive(loader()), 0.1, rotor_inertia_kg_m2=given * true_kg_m2)
    assert status.life.used == approx(true.used, rel=0.15)
    assert status.screw.used == approx(true.screw_used, rel=0.2)
    assert "accelerates 120 kg" in status.quality.explanations["mass_mismatch"]


@pytest.mark.parametrize("poll_s", [0.01, 0.1])
def test_the_range_reaches_towards_a_table_that_is_twice_as_heavy_as_the_config_says(poll_s):
    drive = Drive(loader(), rotor=0.5)
    table, (time_s, seconds) = drive_table(drive), drive.instants(poll_s, readings=5000)
    table["masses"][0]["mass_kg"] /= 2
    status = replayed(table, drive.read(time_s))
    assert "mass_mismatch" in status.quality.warnings
    for life, true_used in zip(
        (status.life, status.screw), astuple(drive.machine.wear(seconds))[1:3], strict=True
    ):
        assert life.used_range[0] < true_used < life.used_range[1]
        assert "Check the masses" in life.main_doubt


def test_a_torque_that_begins_late_does_not_make_the_drive_seem_light():
    def without_the_first_half(recording):
        is_early = recording.time_s < recording.time_s[-1] / 2
        return recording.having(torque=np.where(is_early, np.nan, recording.signals["torque"]))

    status, true = result(Drive(loader()), 0.1, without_the_first_half)
    assert 0.6 < status.life.used / true.used < 1.1
    assert "mass_mismatch" not in status.quality.warnings


LAGS = [{"torque_lag_s": 0.1}, {"torque_age_s": 0.1}, {"torque_lag_s": 0.05, "torque_age_s": 0.05}]


@pytest.mark.parametrize("keys", [{}, NO_ROTOR], ids=["rotor", "no rotor"])
@pytest.mark.parametrize("lag", LAGS, ids=str)
def test_behind_a_lagging_torque_the_speed_still_gives_the_life(lag, keys):
    status, true = result(Drive(loader(), **lag), 0.1, **keys)
    assert_close(status, true, within=1.3)
    assert warnings_of(status) == {"thrust_smoothed"}


@pytest.mark.parametrize("make", [machines.feeder, machines.conveyor, machines.traverse])
@pytest.mark.parametrize("lag_s", [0.05, 0.1])
@pytest.mark.parametrize("keys", [{}, NO_ROTOR], ids=["rotor", "no rotor"])
def test_a_lag_is_found_with_unequal_ramps_and_with_no_rests(make, lag_s, keys):
    status, true = result(Drive(make(), torque_lag_s=lag_s), 0.1, **keys)
    assert_honest(status, true)
    assert status.life.used == approx(true.used, rel=0.3)
    assert warnings_of(status) == {"thrust_smoothed"}


@pytest.mark.parametrize("signals", [TWO, ALL_THREE])
@pytest.mark.parametrize("poll_s", [0.1, 0.5])
def test_a_lag_is_found_in_values_that_are_sent_on_change(poll_s, signals):
    drive = Drive(loader(), torque_lag_s=0.1)
    status, true = result(drive, poll_s, lambda r: plant.on_change(r, {}), signals=signals)
    assert is_honest(*over_truth(status.life, true.used))
    assert "thrust_smoothed" in status.quality.warnings


@pytest.mark.parametrize("poll_s", [0.25, 1.0])
def test_a_brake_that_holds_a_lift_is_no_lag(poll_s):
    def braked(recording):
        is_off = (recording.signals["speed"] == 0) & (recording.time_s % 3 > 1)
        torque_nm = recording.signals["torque"]
        return recording.having(torque=np.where(is_off, torque_nm / 1000, torque_nm))

    status, true = result(Drive(machines.lift()), poll_s, braked)
    assert_close(status, true)
    assert warnings_of(status) == set()


def test_a_torque_that_is_refreshed_slowly_does_not_load_the_screw_with_the_rotor():
    def slower(recording):
        return recording.having(
            torque=recording.signals["torque"][::10].repeat(10)[: len(recording.time_s)]
        )

    status, true = result(Drive(loader(), rotor=3), 0.02, slower, signals=ALL_THREE, **NO_ROTOR)
    assert_honest(status, true)
    assert status.screw.used < 1.5 * true.screw_used


@pytest.mark.parametrize("make", [pick, loader])
@pytest.mark.parametrize("lag", LAGS, ids=str)
def test_slow_readings_of_a_lagging_torque_have_the_truth_in_their_range(lag, make):
    status, true = result(Drive(make(), **lag), 1.0)
    assert_honest(status, true)
    assert "thrust_smoothed" in status.quality.warnings


@pytest.mark.parametrize("signals", [TWO, ALL_THREE])
@pytest.mark.parametrize("poll_s", [0.1, 0.5])
def test_a_smoothed_speed_is_named_and_widens_the_range(poll_s, signals):
    drive = Drive(loader(), torque_lag_s=0.1, speed_lag_s=0.1)
    status, true = result(drive, poll_s, signals=signals)
    assert_honest(status, true)
    assert "speed_smoothed" in status.quality.warnings


def test_the_position_shows_that_a_table_which_creeps_into_its_stops_has_a_true_speed():
    status, true = result(Drive(with_following_error(loader(), 0.06)), 0.1, signals=ALL_THREE)
    assert_close(status, true)
    assert warnings_of(status) == set()


@pytest.mark.parametrize("order", list(permutations(ALL_THREE)), ids=" ".join)
@pytest.mark.parametrize(("poll_s", "apart_s"), [(0.1, 0.002), (1.0, 0.02)])
def test_signals_of_one_instant_belong_together_in_any_order(order, poll_s, apart_s):
    apart = lambda recording: plant.one_by_one(recording, order, apart_s)  # noqa: E731
    assert_close(*result(Drive(pick()), poll_s, apart, signals=ALL_THREE))


@pytest.mark.parametrize("signals", [TWO, ALL_THREE])
@pytest.mark.parametrize("poll_s", [0.1, 1.0])
@pytest.mark.parametrize("make", [door, press])
@pytest.mark.parametrize("deadband", [0, 0.005])
def test_sending_on_change_adds_no_distance_and_no_wear(deadband, make, poll_s, signals):
    drive = Drive(make())
    bands = {"speed": 1e3 * drive.machine.limits[0], "torque": 2 * abs(drive.torque_nm).max()}
    bands = {name: deadband * size for name, size in bands.items()}
    status, true = result(drive, poll_s, lambda r: plant.on_change(r, bands), signals=signals)
    assert status.distance_km == approx(true.km, rel=0.05)
    assert_close(status, true, within=1.3)


def test_an_axis_whose_moves_mostly_fall_between_two_readings_adds_no_distance_on_change():
    moves = there_and_back(np.random.default_rng(0), [0.1] * 3, (1, 12), 0.01, (6, 12))
    drive = Drive(replace(pick(), **moves))
    status, true = result(drive, 1.0, lambda r: plant.on_change(r, {}), signals=ALL_THREE)
    assert status.distance_km == approx(true.km, rel=0.1)


@pytest.mark.parametrize("signals", [("position",), ("position", "speed"), ALL_THREE])
@pytest.mark.parametrize(
    ("poll_s", "late_s"), [(0.1, 0.099), (0.1, 0.25), (0.01, 0.009), (0.01, 0.15)]
)
@pytest.mark.parametrize("queue_step_s", [1e-4, 2e-3])
def test_one_late_message_at_top_speed_changes_nothing(signals, poll_s, late_s, queue_step_s):
    def one_late(recording):
        time_s, steps_mm = recording.time_s.copy(), abs(np.diff(recording.signals["position"]))
        time_s[1000 + steps_mm[1000:2000].argmax()] += late_s
        queue_s = np.arange(len(time_s)) * queue_step_s
        return recording.stamped(np.maximum.accumulate(time_s - queue_s) + queue_s)

    late, _ = result(Drive(loader()), poll_s, one_late, signals=signals)
    in_time, true = result(Drive(loader()), poll_s, signals=signals)
    assert late.life.used == approx(in_time.life.used, rel=0.01)
    assert late.static_safety == approx(in_time.static_safety, rel=0.05)
    assert 0.7 < late.life.used / true.used < 1.1


def test_a_crash_just_after_a_reading_is_no_frozen_position():
    drive = Drive(machines.crashed(pick(), 2, 0.001))
    crash_s = np.flatnonzero(drive.machine.v)[-1] * DT - 0.001
    time_s = np.arange(crash_s % 0.01 + 0.0009, drive.machine.period_s - 1, 0.01)
    status = replayed(drive_table(drive, ALL_THREE), drive.read(time_s))
    assert "overload" in rules_raised(status)


@pytest.mark.parametrize("signals", [("position",), ALL_THREE])
def test_a_crash_is_reported_among_late_messages(signals):
    drive = Drive(machines.crashed(pick(), 2, 0.008))
    recording = drive.read(np.arange(0, drive.machine.period_s - 1, 0.01))
    recording = plant.held_up(only(signals)(recording), 0.05, 0.005)
    assert "overload" in rules_raised(replayed(drive_table(drive, signals), recording))


@pytest.mark.parametrize("poll_s", [0.1, 1.0])
def test_a_press_whose_torque_is_read_less_often_has_an_open_range(poll_s):
    def slower(recording):
        is_read = np.arange(len(recording.time_s)) % 5 == 0
        return recording.having(torque=np.where(is_read, recording.signals["torque"], np.nan))

    status, true = result(Drive(press(), rotor=10), poll_s, slower)
    _, least, most = over_truth(status.life, true.used)
    assert 0.05 < least < 1 < most


@pytest.mark.parametrize("phase_s", [0.03, 0.1, 0.15])
def test_a_poll_in_step_with_the_cycle_is_named_and_opens_the_range(phase_s):
    drive = Drive(machines.clocked(4.0))
    status = replayed(drive_table(drive), drive.read(phase_s + 0.25 * np.arange(8000)))
    _, least, most = over_truth(status.life, drive.machine.wear(2000).used)
    assert 0 < least < 1.1
    assert most == np.inf
    assert "in step" in status.quality.explanations["undersampled"]


def test_a_poll_that_drifts_through_the_cycle_is_fair():
    drive = Drive(machines.clocked(4.0))
    status = replayed(drive_table(drive), drive.read(0.2505 * np.arange(8000)))
    assert_close(status, drive.machine.wear(2004))
    assert warnings_of(status) == set()


@pytest.mark.parametrize("first", [1000, 1030])
def test_a_sample_of_random_plants(first):
    """Long runs miss about one case in 25 for `screw` and `bounded`, and fewer otherwise."""
    results, _ = random_plants.run(range(first, first + 30))
    misses = {name: holds.count(False) for name, holds in results.items()}
    assert misses.keys() == {"honest", "screw", "bounded", "sharp", "calm", "distance"}
    assert misses["calm"] == 0
    assert max(misses.pop("screw"), misses.pop("bounded")) <= 2
    assert max(misses.values()) <= 1, misses


def test_jitter_in_the_stamps_of_fast_readings_is_no_pause_and_leaves_the_mass_right():
    """Read every 10 ms, and stamped up to 6 ms late."""
    drive = Drive(loader())
    status, truth = result(drive, 0.01, lambda r: plant.jittered(r, 0.006), signals=ALL_THREE)
    assert "mass_mismatch" not in status.quality.warnings
    assert status.friction.force_n > 0
    assert_close(status, truth, within=1.1)

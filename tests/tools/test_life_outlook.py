"""What `twin check --live` says of the life that the signals will give."""

import numpy as np
import pytest

from tests.accuracy import machines
from tests.accuracy.drive import Drive
from tests.accuracy.product import config_of, drive_table, readings_of
from tests.rig import POSITION, SPEED, THK, axis_of, thk_samples
from twin.axis.signals.readings import Readings
from twin.tools.life_outlook import life_outlook
from twin.tools.signal_hints import hints

THRUST = 'signals.thrust.unit = "N"\n'


def outlook(more, rate_hz, *, moving, readings=None, sampling_ms=None):
    axis = axis_of(THK + more)
    time_s, values = thk_samples(rate_hz, 1)
    values["thrust"] = 1300 * values["acceleration"]
    heard = {key: Readings.of(time_s, values[key] * moving)[:readings] for key in axis.sensing.keys}
    return life_outlook(axis, heard, sampling_ms)


@pytest.mark.parametrize("moving", [True, False])
@pytest.mark.parametrize(
    ("more", "rate_hz", "inertia_from", "advice"),
    [
        (POSITION, 200, "position", None),
        (POSITION, 5, "none", "Set max_accel_m_s2"),
        (POSITION + "max_accel_m_s2 = 10\n", 5, "limits", "Add the drive's speed and thrust"),
        (SPEED + "max_accel_m_s2 = 10\n", 5, "limits", "Add the drive's thrust"),
        (POSITION + SPEED + THRUST, 2, "thrust", None),
    ],
)
def test_it_names_the_evidence_and_the_cheapest_way(more, rate_hz, inertia_from, advice, moving):
    found = outlook(more, rate_hz, moving=moving)
    assert (found.inertia_from, found.has_moved) == (inertia_from, moving)
    assert found.advice.startswith(advice) if advice else found.advice is None
    assert ("true life" in found.summary) == (advice is None)


def test_one_reading_of_a_parked_axis_is_judged_by_the_servers_sampling():
    assert outlook(POSITION, 1, moving=False, readings=1, sampling_ms=10).advice is None
    assert "at most" in outlook(POSITION, 1, moving=False, readings=1, sampling_ms=500).summary
    assert "not known" in outlook(POSITION, 1, moving=False, readings=1).summary


def outlook_of_drive(seconds, **lags):
    drive = Drive(machines.late_thrust(), **lags)
    table = drive_table(drive, ("position", "speed", "torque"), rotor_inertia_kg_m2=None)
    heard = readings_of(table, drive.read(np.arange(0, seconds, 0.1)))
    return life_outlook(config_of(table).axes["x"], heard, None)


def test_a_minute_shows_whether_the_drive_smooths_its_values():
    assert "r0080" in outlook_of_drive(60, torque_lag_s=0.1).advice
    assert "r0063" in outlook_of_drive(60, torque_lag_s=0.1, speed_lag_s=0.1).advice
    assert outlook_of_drive(60).advice is None
    assert "--seconds 60" not in outlook_of_drive(60).summary
    assert "--seconds 60" in outlook_of_drive(3).summary


@pytest.mark.parametrize(
    ("name", "is_smoothed"),
    [("r0031", True), ("MIST_GLATT", True), ("r0080", False), ("TorqueUnfiltered", False)],
)
def test_a_name_can_give_a_smoothed_value_away(name, is_smoothed):
    table = drive_table(Drive(machines.door()))
    table["signals"]["thrust"]["name"] = name
    config = config_of(table)
    (signal,) = (each for each in config.signals if each.key == "thrust")
    said = hints(config.axes["x"], signal, {"thrust": Readings.of([0.0], [1.0])}, None)
    assert any("smooths" in hint for hint in said) == is_smoothed

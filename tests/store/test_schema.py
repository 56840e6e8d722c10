"""Renaming a field of a live class must change nothing on the disk, or fail one of these tests."""

import json

import numpy as np
import pytest

from tests.drive import THRUST, shuttle
from tests.offline_service import LOADED, OfflineService
from tests.rig import axis_of, config_of
from tests.store import schema
from tests.store.rich_store import FIXTURES
from tests.tolerance import approx
from twin.axis.ledger.fingerprint import axis_under, model_of
from twin.axis.ledger.older_stores import format_2_digest
from twin.axis.loads.thrust import loads_of
from twin.axis.signals.motion import Motion
from twin.axis.signals.readings import Readings
from twin.axis.wear.sums import wear_of
from twin.store import checkpoint, records

CONFIGS = json.loads((FIXTURES / "digests-2.json").read_bytes())
DIGESTS = json.loads((FIXTURES / "digests-3.json").read_bytes())
each_config = pytest.mark.parametrize("config", CONFIGS, ids=lambda config: config["about"])


def test_the_stored_schema_is_as_in_its_snapshot():
    assert schema.described().splitlines() == schema.SNAPSHOT.read_text("utf-8").splitlines()


def test_each_live_field_is_a_fact_or_in_the_checkpoint():
    unstored = {
        name
        for live, form in records._STORED_FORMS.items()
        for name in set(live.__struct_fields__) - set(form.__struct_fields__)
        if form is not records.Friction  # the checkpoint has all of it
    }
    # The first only guards a request. The second is written as history in the round that makes it.
    # Only an estimated period has the third, and that is derived.
    unstored -= set(checkpoint.Checkpoint.__struct_fields__)
    assert unstored == {"digest", "early_rows", "tolerance"}


@each_config
def test_a_config_keeps_the_digests_that_stores_have_of_it(config):
    axis = config_of(config["toml"]).axes[config["axis"]]
    model = model_of(axis)
    units = {each.key: (each.gain, each.offset) for each in model.inputs}
    assert format_2_digest(axis, units) == config["digest"]
    assert model.digest == DIGESTS[config["about"]]


@each_config
def test_a_stored_model_gives_the_wear_of_its_config_under_any_other(config):
    axis = config_of(config["toml"]).axes[config["axis"]]
    chance, count = np.random.default_rng(0), 50
    speed_m_s, accel_m_s2 = chance.uniform(-2, 2, (2, count))
    inputs = {key: chance.uniform(0.1, 150, count) for key in ("position", *axis.sensing.keys)}
    inputs["position"] /= 150
    travel_m = speed_m_s / 100
    motion = Motion(
        np.arange(count), travel_m, abs(travel_m), abs(travel_m), speed_m_s, accel_m_s2, inputs
    )
    other = axis_of(LOADED.replace("c0_kn = 20", "c0_kn = 20, rails = 1, blocks_per_rail = 3"))
    own, rebuilt = (
        wear_of(a, loads_of(a, motion)) for a in (axis, axis_under(model_of(axis), other))
    )
    assert [*rebuilt.damage, *rebuilt.hot_peak_n] == approx([*own.damage, *own.hot_peak_n])
    assert rebuilt.screw == own.screw


def test_names_the_order_of_masses_and_spelling_play_no_part_in_the_digest():
    masses = [
        '{ name = "table", mass_kg = 400, at_mm = [0, 0, 50] }',
        '{ name = "part", signal.unit = "kg", at_mm = [10, 0, 90] }',
    ]
    guide = "guide = { c_kn = 10, c0_kn = 40, rail_spacing_mm = 300, block_spacing_mm = 300 }"
    text = f"[axes.x]\n{guide}\nmasses = [{', '.join(masses)}]"
    alike = [
        text,
        text.replace('"table"', '"slide"').replace('"part"', '"workpiece"'),
        text.replace(", ".join(masses), ", ".join(masses[::-1])),
        text.replace("c_kn = 10", "c_kn = 10.0, rating_basis_km = 50"),
    ]
    assert len({model_of(axis_of(each)).digest for each in alike}) == 1
    assert model_of(axis_of(text.replace('"kg"', '"t"'))).digest != model_of(axis_of(text)).digest


def test_a_checkpoint_of_another_version_is_dropped_and_no_fact_with_it(tmp_path, monkeypatch):
    config = LOADED + THRUST.replace("axes.x", "axes.y")
    with OfflineService(tmp_path, config) as offline:
        offline.play(shuttle(400, start_s=offline.now_s), "y")
        time_s = offline.now_s + np.arange(1001) / 100
        readings = {"position": Readings.of(time_s, np.arange(1001) / 200, arrived_s=time_s)}
        offline.play(readings)
        baseline_n = offline.status("y").friction.baseline_n
        monkeypatch.setattr(checkpoint, "VERSION", checkpoint.VERSION + 1)
        offline.restart()
        offline.round({key: each[:900] for key, each in readings.items()})  # the broker resends
        offline.wait(1)
        assert offline.status().distance_km == approx(0.005)
        offline.play(shuttle(150, start_s=offline.now_s), "y")
        assert offline.status("y").friction.baseline_n == approx(baseline_n, rel=0.02)

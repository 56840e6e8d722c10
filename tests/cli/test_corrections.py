"""The commands that correct the past, and that size from it.

With C = 10 kN and fw = 1, a block under P kN lasts 50,000 km / P³. A table of 400 kg puts 0.981 kN
on each of four blocks, which gives 53,016 km. Twice the mass gives an eighth: 6,627 km.
"""

import csv
import io
import time
from datetime import UTC, datetime

import numpy as np
import pytest

from tests.command import ServiceProcess, twin
from tests.offline_service import OfflineService
from tests.rig import POSITION
from tests.service.test_corrections import USED_BY_100_M, WEIGHT_N, table
from tests.tolerance import approx
from tests.waiting import wait_until
from twin.axis.signals.readings import Readings

RATED_KM = 0.1 / USED_BY_100_M
START_S = (time.time() - 7200) // 600 * 600


def iso(time_s):
    return datetime.fromtimestamp(time_s, UTC).isoformat()


def words(result):
    assert result.code == 0, result.err
    return " ".join(result.out.split())


def status(config):
    return twin("status", "-c", config, "--json").json["axes"]["x"]


@pytest.fixture
def config(tmp_path):
    """100 m, and 200 m a quarter of an hour later, counted with 400 kg."""
    with OfflineService(tmp_path, table(400), now_s=START_S) as offline:
        offline.run(100)
        offline.wait(700)
        offline.run(200)
    return offline.path


def test_recompute_shows_both_and_stores_nothing(config):
    before = status(config)
    assert "Nothing changes" in words(twin("recompute", "x", "-c", config))
    config.write_text(table(800, more="drive = { screw_ca_kn = 10, lead_mm = 10 }"))
    shown = words(twin("recompute", "x", "-c", config))
    for expected in ("53,000 km", "6,630 km", "981 N 1,960 N", "Screw: life used", "Add --apply"):
        assert expected in shown
    would_be = twin("recompute", "x", "-c", config, "--json").json["axes"]["x"]
    assert would_be["life"]["used"] == approx(3 * 8 * USED_BY_100_M)
    assert status(config) | {"upkeep": None} == before | {"upkeep": None}  # that follows the config
    assert twin("log", "-c", config, "--json").json["entries"] == []


def test_recompute_since_a_time_is_logged_with_it(config):
    config.write_text(table(800))
    since = iso(START_S + 600)
    applied = twin("recompute", "x", "-c", config, "--since", since, "--apply", "--by", "Ana")
    assert "twin record undo 1" in words(applied)
    assert status(config)["life"]["used"] == approx((1 + 2 * 8) * USED_BY_100_M, rel=1e-3)
    (row,) = csv.DictReader(io.StringIO(twin("log", "-c", config, "--csv").out))
    assert (row["kind"], row["by"], row["from_at"][:19]) == ("recompute", "Ana", since[:19])
    assert "since" in words(twin("log", "-c", config)).partition("recompute")[2]


def test_recompute_follows_a_renamed_axis(config):
    config.write_text(table(800, more='renamed_from = "x"').replace("axes.x", "axes.y"))
    would_be = twin("recompute", "y", "-c", config, "--json").json["axes"]["y"]
    assert would_be["life"]["rated_km"] == approx(RATED_KM / 8)


def test_wear_that_cannot_be_recomputed_yet_is_named_and_offered_again(config):
    with_payload = table(400).replace("mass_kg = 400", 'signal.unit = "kg"')
    config.write_text(with_payload)
    assert "300 m cannot be recomputed yet" in words(
        twin("recompute", "x", "-c", config, "--apply")
    )
    assert "config_changed" in status(config)["quality"]["warnings"]
    with OfflineService(config.parent, with_payload, now_s=time.time()) as offline:
        offline.run(20, **{"masses.table": 800.0})
    assert "is an estimate" in words(twin("recompute", "x", "-c", config, "--apply"))
    assert status(config)["life"]["used"] == approx(3.2 * 8 * USED_BY_100_M, rel=0.01)


def test_discard_says_what_it_took_back(config):
    span = ("--from", iso(START_S + 905), "--to", iso(START_S + 2000))
    shown = words(twin("record", "discard", "x", "-c", config, *span))
    assert "Took back 200 m" in shown
    assert "twin record undo 1" in shown
    assert status(config)["distance_km"] == approx(0.1)
    assert twin("record", "undo", 1, "-c", config).code == 0
    taken = twin("record", "discard", "x", "-c", config, *span, "--json").json
    assert (taken["distance_km"], taken["life_used"]) == approx((0.2, 2 * USED_BY_100_M))
    assert taken["from_at"] < iso(START_S + 905)


@pytest.mark.parametrize(
    ("args", "expected"),
    [
        (("recompute", "x", "--since", "Monday"), 'since: "Monday" is not a time'),
        (("recompute", "x", "--since", "2999-01-01"), "is in the future"),
        (("record", "discard", "x", "--from", "2020-01-02", "--to", "2020-01-01"), "a later end"),
    ],
)
def test_a_wrong_time_is_refused(config, args, expected):
    result = twin(*args, "-c", config)
    assert result.code == 2
    assert expected in result.err


def test_with_nothing_stored_the_commands_say_so(tmp_path):
    config = tmp_path / "twin.toml"
    config.write_text(table(400))
    assert "nothing to recompute" in twin("recompute", "x", "-c", config).err
    assert "x has no load record" in twin("life", "--measured", "-c", config).err
    assert not (tmp_path / "state").exists()


def test_an_applied_recording_names_its_entry_and_can_be_undone(tmp_path):
    config, recording = tmp_path / "twin.toml", tmp_path / "shift.csv"
    config.write_text(table(400))
    recording.write_text("time,position\n" + "".join(f"{n / 10},{n / 100}\n" for n in range(101)))
    assert "twin record undo 1" in words(twin("replay", recording, "--apply", "-c", config))
    assert "recording" in words(twin("log", "-c", config))
    measured = twin("life", "--measured", "-c", config, "--json").json
    assert measured["working"]["x"]["measured_km"] == approx(0.001)
    assert twin("record", "undo", 1, "-c", config).code == 0
    assert status(config)["distance_km"] == 0


def test_life_measured_sizes_under_todays_config_with_no_planned_duty(config):
    """The catalog gives C = 38.74 kN for HGH30CA."""
    config.write_text(table(200))
    lighter = twin("life", "--measured", "-c", config, "--json").json["axes"]["x"]
    assert lighter["life"]["rated_km"] == approx(8 * RATED_KM)
    assert lighter["blocks"]["A1"]["peak_load_n"] == approx(WEIGHT_N / 2)

    block = 'model = "HGH30CA", catalog = "hiwin-legacy", preload = 0'
    config.write_text(table(4000).replace("c_kn = 10, c0_kn = 40", block))
    report = twin("life", "--measured", "-c", config, "--json").json
    rated_km = report["axes"]["x"]["life"]["rated_km"]
    assert rated_km == approx(50 * (38_740 / (10 * WEIGHT_N)) ** 3)
    larger = report["working"]["x"]["larger_block"]
    assert larger["life"]["rated_km"] > rated_km
    shown = words(twin("life", "--measured", "-c", config))
    for expected in ("measured over 300 m", "3,080 km on block", f"Next size {larger['model']}"):
        assert expected in shown


def test_life_measured_keeps_a_peak_that_the_duty_averages_away(tmp_path):
    time_s, load_n = START_S + np.arange(1000) / 100, np.full(1000, 1000.0)
    load_n[500:510] = 1040
    with OfflineService(tmp_path, now_s=START_S) as offline:
        position = Readings.of(time_s, (time_s - START_S) / 10)
        offline.play({"position": position, "load": Readings.of(time_s, load_n)})
    measured = twin("life", "--measured", "-c", offline.path, "--json").json["axes"]["x"]
    assert measured["blocks"]["A1"]["peak_load_n"] == approx(1040)


def test_life_measured_has_the_mean_speed_of_an_axis_that_turns_round_often(tmp_path):
    """Strokes of 0.5 m in 1 s are 30 m/min."""
    since_s = np.arange(2001) / 100
    with OfflineService(tmp_path, table(400), now_s=START_S) as offline:
        position_m = 0.25 * (1 - np.cos(np.pi * since_s))
        offline.play({"position": Readings.of(START_S + since_s, position_m)})
    measured = twin("life", "--measured", "-c", offline.path, "--json").json["axes"]["x"]
    assert measured["mean_speed_m_min"] == approx(30, rel=0.03)


def test_half_the_true_mass_is_seen_corrected_and_undone_while_the_service_runs(
    tmp_path, mosquitto, mqtt_client
):
    text = table(400).replace(POSITION, 'signals.position = { unit = "m", topic = "x" }\n')
    start_s = time.time() - 100

    def run_10_m(service, number):
        seconds = 20 * number + np.arange(2000) / 100
        position = (0.25 * (1 - np.cos(np.pi * seconds))).tolist()
        message = {"t": start_s + seconds[0], "period_ms": 10, "position": position}
        mqtt_client.publish_all("x", [message])
        wait_until(lambda: service.status()["quality"]["samples"] == 2000 * (number + 1))
        wait_until(lambda: service.status()["distance_km"] > 0.01 * (number + 0.99))
        return service.status()["life"]["used"]

    with ServiceProcess(tmp_path, text + f'[mqtt]\nurl = "{mosquitto.url}"\n') as service:
        config = service.config
        wait_until(lambda: "Connected to the MQTT" in service.log)
        light = run_10_m(service, 0)
        assert "Most of this range comes from" in words(twin("status", "x", "-c", config))
        assert "masses.table.mass_kg" in [d["cause"] for d in service.status()["life"]["doubts"]]

        config.write_text(config.read_text().replace("mass_kg = 400", "mass_kg = 800"))
        would_be = twin("recompute", "x", "-c", config, "--json").json["axes"]["x"]
        assert would_be["life"]["used"] / light == approx(8, rel=0.01)
        assert service.status()["life"]["used"] / light == approx(1, rel=0.01)

        entry_id = twin("recompute", "x", "-c", config, "--apply", "--json").json["entry_id"]
        assert service.status()["life"]["used"] / light == approx(8, rel=0.01)
        assert run_10_m(service, 1) / light == approx(16, rel=0.01)

        assert twin("record", "undo", entry_id, "-c", config).code == 0
        assert service.status()["life"]["used"] / light == approx(1 + 8, rel=0.01)
        assert "config_changed" in service.status()["quality"]["warnings"]
        assert service.stop() == 0

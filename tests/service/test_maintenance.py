"""The maintenance log. On the bench 1 kN gives a life of 50,000 km, and the axis runs 0.5 m/s."""

import csv
import io
import json
import time

import numpy as np
import pytest

from tests.command import ServiceProcess, twin
from tests.offline_service import LOADED, OfflineService
from tests.rig import NEW_YEAR_S, axis_of
from tests.tolerance import approx
from tests.waiting import wait_until
from twin.axis.ledger.entries import Work
from twin.axis.live.replay import Replay
from twin.axis.live.requests import AddRecording, Replayed, Undo
from twin.axis.signals.readings import Readings

DAY_S = 86_400


@pytest.fixture
def offline(tmp_path):
    with OfflineService(tmp_path) as offline:
        offline.run(100)
        yield offline


def used_km(offline):
    return {name: block.used * 50_000 for name, block in offline.status().blocks.items()}


def test_a_lubrication_restarts_its_interval_and_nothing_else_until_it_is_undone(offline):
    entry_id = offline.ask(Work("x", "lubrication")).entry_id
    offline.run(10)
    assert (offline.status().lubrication.since_km, used_km(offline)["A1"]) == approx((0.01, 0.11))
    assert offline.ask(Undo(entry_id)).ok
    assert offline.status().lubrication.since_km == approx(0.11)
    assert "undone already" in offline.ask(Undo(entry_id)).reason


def test_a_backdated_entry_counts_from_its_time_and_never_overrides_a_later_one(offline):
    offline.ask(Work("x", "lubrication", at_s=NEW_YEAR_S + 123))
    offline.ask(Work("x", "lubrication", at_s=NEW_YEAR_S + 20))
    lubrication = offline.status().lubrication
    assert lubrication.since_km == approx((100 - 123 / 2) / 1000)
    assert lubrication.due_at.timestamp() == NEW_YEAR_S + 123 + 180 * DAY_S


def test_a_new_block_starts_its_life_and_its_peak_again_and_undoing_brings_both_back(offline):
    offline.run(10, load_n=2000.0)
    entry_id = offline.ask(Work("x", "replacement", block="A1")).entry_id
    offline.run(10)
    new, old = offline.status().blocks["A1"], offline.status().blocks["A2"]
    assert (new.used * 50_000, new.rated_km, new.peak_load_n) == approx((0.01, 50_000, 1000))
    assert (old.used * 50_000, old.peak_load_n) == approx((0.19, 2000))
    assert (offline.status().life.limiting_block, offline.status().distance_km) == (
        "A2",
        approx(0.12),
    )
    offline.ask(Undo(entry_id))
    assert offline.status().blocks["A1"].model_dump() == approx(old.model_dump())


def test_a_new_guide_starts_all_but_the_odometer_again(offline):
    offline.ask(Work("x", "replacement", at_s=NEW_YEAR_S + 160))
    status = offline.status()
    assert (status.distance_km, status.lubrication.since_km) == approx((0.02, 0.02))
    assert (used_km(offline)["B2"], status.odometer_km) == approx((0.02, 0.1))


def test_a_baseline_gives_a_used_machine_its_past(offline):
    greased_s = NEW_YEAR_S - 30 * DAY_S
    offline.ask(
        Work(
            "x", "baseline", distance_km=5000, life_used=0.4, lubricated_at_s=greased_s, since_km=30
        )
    )
    offline.run(10)
    status = offline.status()
    assert (status.distance_km, used_km(offline)["A1"]) == approx((5000.01, 20_000.01))
    assert status.lubrication.since_km == approx(30.01)
    assert status.lubrication.due_at.timestamp() == greased_s + 180 * DAY_S


def test_a_baseline_of_distance_alone_estimates_the_life_and_says_so(offline):
    offline.ask(Work("x", "baseline", distance_km=5000))
    assert offline.status().life.used == approx(5000 / 50_000)
    assert "life_estimated" in offline.status().quality.warnings


def test_a_recording_from_before_a_lubrication_does_not_count_against_it(offline):
    offline.ask(Work("x", "lubrication"))
    replay, time_s = Replay(offline.config.axes["x"]), NEW_YEAR_S - 500 + np.arange(11)
    replay.feed(
        {
            "position": Readings.of(time_s, np.arange(11) / 2),
            "load": Readings.of(time_s, [1000] * 11),
        }
    )
    replayed = Replayed.of(offline.config.axes["x"], replay.flushed(), [])
    assert offline.ask(AddRecording("old.csv", {"x": replayed})).ok
    status = offline.status()
    assert (status.distance_km, status.lubrication.since_km) == approx((0.105, 0))


@pytest.mark.parametrize(("hours", "km_per_day"), [(0.2, None), (24, 43.2 / 2)])
def test_a_recording_gives_the_daily_travel_only_if_it_covers_its_days(tmp_path, hours, km_per_day):
    with OfflineService(tmp_path) as twin:
        axis, steps = twin.config.axes["x"], np.arange(hours * 3600 + 1)
        replay, time_s = Replay(axis), NEW_YEAR_S - 2 * 86_400 + steps
        replay.feed({"position": Readings.of(time_s, abs(steps % 20 - 10) / 2)})
        assert twin.ask(AddRecording("a.csv", {"x": Replayed.of(axis, replay.flushed(), [])})).ok
        assert twin.status().duty.actual.km_per_day == (km_per_day and approx(km_per_day, rel=0.01))


def test_the_pumps_rising_edge_logs_one_lubrication_at_its_time(tmp_path):
    text = LOADED + "signals.lubrication_pump = {}"
    time_s = NEW_YEAR_S + np.arange(101)
    switch = Readings.of(
        time_s[[0, 5, 60, 61, 62, 63]] + 0.5, [1, 0, 1, 1, 0, 0], arrived_s=time_s[-1]
    )
    readings = {"position": Readings.of(time_s, np.arange(101) / 10), "lubrication_pump": switch}
    with OfflineService(tmp_path, text, now_s=time_s[-1]) as offline:
        offline.round(readings)
        offline.restart()
        offline.round(readings)  # as the broker may send it again
        (entry,) = offline.live_axes.axes["x"].twin.entries.values()
        assert (entry.at_s, entry.work.by) == (NEW_YEAR_S + 60.5, "lubrication pump")
        assert offline.status().lubrication.since_km == approx(0.004)
    replay = Replay(axis_of(text))
    replay.feed(readings)
    assert replay.status(0).lubrication.since_km == approx(0.004)


@pytest.mark.parametrize(
    ("words", "reason"),
    [
        ("lubrication y", 'no axis "y"'),
        ("lubrication x --at 2999-01-01", "in the future"),
        ("lubrication x --at yesterday", '"yesterday" is not a time'),
        ("replacement x --block C9", 'no "C9", but A1, A2, B1, B2'),
        ("baseline x", "needs at least one"),
        ("baseline x --life-used 40", "0.4 means 40 %"),
        ("baseline x --distance-km nan", "finite"),
        ("correction x", "has not changed"),
        ("undo 7", "no entry 7"),
    ],
)
def test_bad_input_is_refused_with_the_reason_and_changes_nothing(tmp_path, words, reason):
    (config := tmp_path / "twin.toml").write_text(LOADED)
    result = twin("record", *words.split(), "-c", config)
    assert (result.code, reason in result.err) == (2, True), result.err
    assert twin("log", "-c", config, "--json").json == {"entries": []}


def test_the_command_line_records_with_the_service_down_and_exports_text_as_text(tmp_path):
    with OfflineService(tmp_path, now_s=time.time() - 1000) as offline:
        offline.run(100)
    note = '=HYPERLINK("a"),\n[red]'
    assert (
        twin("record", "lubrication", "x", "--by", "Zoë", "--note", note, "-c", offline.path).code
        == 0
    )
    assert (
        twin("status", "-c", offline.path, "--json").json["axes"]["x"]["lubrication"]["since_km"]
        == 0
    )
    (row,) = csv.DictReader(io.StringIO(twin("log", "--csv", "-c", offline.path).out))
    assert (row["by"], row["note"], float(row["odometer_km"])) == (
        "Zoë",
        "'" + note,
        approx(0.1),
    )
    assert "[red]" in twin("log", "-c", offline.path).out


def test_mqtt_commands_count_once_and_get_a_result(tmp_path, mosquitto, mqtt_client):
    topic, results = (
        "twin/twin/x/commands",
        lambda axis="x": [
            json.loads(each) for each in mqtt_client.payloads(f"twin/twin/{axis}/commands/result")
        ],
    )
    mqtt_client.subscribe("twin/twin/#")
    mqtt_client.publish(topic, {"id": "retained", "command": "lubrication"}, retain=True)
    with ServiceProcess(
        tmp_path, LOADED + f'[mqtt]\nurl = "{mosquitto.url}"\ncommands = true'
    ) as service:
        wait_until(lambda: mqtt_client.payloads("twin/twin/online"))
        greased = {"id": "a", "command": "lubrication", "by": "PLC"}
        mqtt_client.publish_all(topic, [greased, greased, "[", {"id": 2, "command": "polish"}])
        mqtt_client.publish("twin/twin/y/commands", greased)
        wait_until(lambda: results("y"))
        assert service.stop() == 0
        service.start()
        mqtt_client.publish_all(topic, [greased, {"id": "b", "command": "ack", "hours": 1}])
        wait_until(lambda: len(results()) == 4)
        assert [(r["id"], r["ok"]) for r in results()] == [
            ("a", True),
            (None, False),
            (2, False),
            ("b", False),
        ]
        assert 'no axis "y"' in results("y")[0]["reason"]
        assert twin("record", "lubrication", "x", "-c", service.config).code == 0
        entries = twin("log", "-c", service.config, "--json").json["entries"]
        assert [entry["by"] for entry in entries] == ["", "PLC"]

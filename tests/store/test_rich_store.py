"""Stores with a long and corrected past must show what release 574e0df showed for them.

Each store in `formats/` has its config and those results beside it, and a script that tells its
story. Never change one. The results are that release's output, so one test anchors them in
arithmetic.
"""

import hashlib
import json
from datetime import datetime

import pytest

from tests.running_service import Receiver, running
from tests.store.rich_store import DAY_S, FIXTURES, HOUR_S, OPENED_S, RichStore, key_figures
from tests.tolerance import approx
from tests.waiting import wait_until

RICHEST = "format-2-rich"
RELEASED = {name: json.loads((FIXTURES / f"{name}.json").read_bytes()) for name in OPENED_S}
LIFE_M = 50_000_000  # at 1 kN; a metre at n kN counts n³ times
each_store = pytest.mark.parametrize("name", RELEASED)


def differences(found, released, place=""):
    """Where a document departs from the released one. It may have more fields."""
    if isinstance(released, dict) and isinstance(found, dict):
        return [
            line
            for key, value in released.items()
            for line in differences(found.get(key, "missing"), value, f"{place}.{key}")
        ]
    if isinstance(released, list) and isinstance(found, list) and len(found) == len(released):
        return [
            line
            for index, pair in enumerate(zip(found, released, strict=True))
            for line in differences(*pair, f"{place}[{index}]")
        ]
    return [] if is_same(found, released, place) else [f"{place} is {found}, and was {released}"]


def is_same(found, released, place):
    if isinstance(released, float):
        return found == approx(released, rel=1e-7, abs=1e-16)
    if ("due_" in place or "l10_" in place) and place.endswith("_at") and found and released:
        # A forecast is cut to whole seconds, so a rounding error can move it.
        dates = found != "missing" and [datetime.fromisoformat(each) for each in (found, released)]
        return dates and abs(dates[0] - dates[1]).total_seconds() <= 1
    return found == released


def assert_as_released(found, released):
    lines = differences(found, released)
    assert not lines, "\n".join(lines)


def assert_only_wider(shown, released):
    """The config of the slide has no rotor, which that release took for none. So the range of its
    screw is wider now. What follows from that range is then set back."""
    screw, was = (each["status"]["slide"]["screw"] for each in (shown, released))
    assert "drive.rotor_inertia_kg_m2" in [doubt["cause"] for doubt in screw["doubts"]]
    assert screw["used_range"][0] < was["used_range"][0]
    assert 1 <= screw["used_range"][1] / was["used_range"][1] < 1.1
    screw |= {key: was[key] for key in was if key.endswith(("_range", "doubts", "is_rough"))}
    # That release gave no date to a life before a whole day was measured.
    shown["plan"]["jobs"] = [j for j in shown["plan"]["jobs"] if j["id"] != "clamp/replacement/0"]
    for job, former in zip(shown["plan"]["jobs"], released["plan"]["jobs"], strict=True):
        if job["id"].startswith("slide/screw"):
            assert job["due_at"] < former["due_at"]
            job["due_at"] = former["due_at"]


def worn_m(figures, given=0.0):
    """The life used of each block, as metres at 1 kN."""
    return {block: (used - given) * LIFE_M for block, used in figures["used"].items()}


@each_store
def test_status_log_and_plan_stay_the_same(tmp_path, name):
    store, released = RichStore(tmp_path, name), RELEASED[name]
    for _ in ("the start that converts the store", "the next start"):
        with store.offline():
            shown = {"status": store.status(), "log": store.log(), "plan": store.plan()}
        if name == RICHEST:
            assert_only_wider(shown, released)
        assert_as_released(shown, {key: released[key] for key in shown})


@pytest.mark.parametrize("name", ["format-1-then-2", RICHEST])
def test_the_commands_show_the_store_before_the_service_has_started(tmp_path, name):
    """A store of format 1 is left out: until then, it shows the warnings of its own release."""
    store, released = RichStore(tmp_path, name), RELEASED[name]
    figures = {axis: key_figures(status) for axis, status in released["status"].items()}
    assert_as_released(store.figures(), figures)
    assert_as_released(store.log(), released["log"])


@pytest.mark.parametrize(
    ("name", "old_m", "a2_m", "b1_m", "feeder_m"),
    [
        # The press since its new guide, and since A2 and B1. The feeder since its baseline.
        ("format-1-rich", 120 + 40 * 8 + 40 * 27, 80 + 40 * 8, None, 80 + 40 * 8),
        ("format-1-then-2", 240 + 40 * 8 + 40 * 27, 200 + 40 * 8, 40, 160 + 40 * 8),
        (RICHEST, 404 + 80 * 8 + 60 * 27 + 25 * 64, 244 + 80 * 8 + 20 * 27, None, 206 + 160 * 8),
    ],
)
def test_the_released_results_agree_with_arithmetic(name, old_m, a2_m, b1_m, feeder_m):
    press, feeder = (key_figures(RELEASED[name]["status"][axis]) for axis in ("press", "feeder"))
    assert worn_m(press) == approx({"A1": old_m, "A2": a2_m, "B1": b1_m or old_m, "B2": old_m})
    assert worn_m(feeder, given=0.25) == approx(dict.fromkeys(feeder["used"], feeder_m))


@each_store
def test_counting_goes_on(tmp_path, name):
    store = RichStore(tmp_path, name)
    store.work_on()
    assert_as_released(store.figures()["press"], RELEASED[name]["after_more_work"])


@pytest.mark.parametrize(
    ("name", "undo"),
    [
        pytest.param(name, undo, id=f"{name}-{undo['axis']}-{undo['entries'][-1]}")
        for name, released in RELEASED.items()
        for undo in released["after_undo"]
    ],
)
def test_each_entry_can_be_undone(tmp_path, name, undo):
    store, (*earlier, last) = RichStore(tmp_path, name), undo["entries"]
    for recording in earlier:  # it has taken the place of a discarded span
        assert f"Undo entry {recording} first" in store.twin("record", "undo", last).err
    for entry_id in undo["entries"]:
        assert store.twin("record", "undo", entry_id, "--json").json["undone"]
    others = {axis: key_figures(status) for axis, status in RELEASED[name]["status"].items()}
    assert_as_released(store.figures(), others | {undo["axis"]: undo["figures"]})


@pytest.mark.parametrize("name", ["format-1-rich", "format-1-then-2"])
def test_a_later_block_keeps_its_peak_when_a_replacement_of_format_1_is_undone(tmp_path, name):
    store = RichStore(tmp_path, name)
    assert store.twin("record", "undo", 2).code == 0
    assert store.figures()["press"]["peak_load_n"]["A2"] == approx(2000)


@pytest.mark.parametrize(
    ("name", "recording"),
    [
        ("format-1-rich", "format-1-rich.feeder.csv"),
        ("format-1-then-2", "format-1-rich.feeder.csv"),
        (RICHEST, "format-2-rich.press.csv"),
        (RICHEST, "format-2-rich.feeder.csv"),  # it has no dates
    ],
)
def test_a_recording_is_not_counted_again(tmp_path, name, recording):
    store, axis = RichStore(tmp_path, name), recording.split(".")[1]
    result = store.twin("replay", FIXTURES / recording, "--axis", axis, "--apply")
    assert result.code == 2
    assert f"is counted already, from {recording}" in result.err
    assert_as_released(store.figures()[axis], key_figures(RELEASED[name]["status"][axis]))


def test_a_shelved_overload_stays_silent_until_its_time_is_over(tmp_path):
    store = RichStore(tmp_path, RICHEST)
    with store.offline() as offline:
        for pause_s, state in ((DAY_S, "shelved"), (DAY_S + HOUR_S, "raised")):
            offline.wait(pause_s)
            offline.run(2, 8000.0, "clamp")
            alerts = store.status()["clamp"]["alerts"]
            assert [(alert["rule"], alert["state"]) for alert in alerts] == [("overload", state)]


def test_the_inbox_is_counted_exactly_once(tmp_path, mosquitto):
    """It has 6 m at 1 kN for two axes, of which the feeder has counted 2 m, and two commands."""
    store, released = RichStore(tmp_path, RICHEST), RELEASED[RICHEST]
    with Receiver() as influxdb:
        store.connect(mosquitto, influxdb)
        for _ in range(2):
            with store.offline() as offline, running(offline):
                pass
            for axis, more_m in (("press", 6), ("feeder", 4)):
                was, now = released["status"][axis], store.status()[axis]
                assert (now["odometer_km"] - was["odometer_km"]) * 1000 == approx(more_m)
                assert (now["life"]["used"] - was["life"]["used"]) * LIFE_M == approx(more_m)
                assert now["quality"]["samples"] - was["quality"]["samples"] == 10 * more_m
                assert now["quality"]["rejected"] == 0
            newest, *older = store.log()
            assert (newest["axis"], newest["note"]) == ("saddle", "order 2")
            assert_as_released(older, released["log"])  # "order 1" had been carried out
            store.now_s += 1


def test_the_outbox_is_delivered_whole_and_in_order(tmp_path, mosquitto, mqtt_client):
    store, queued = RichStore(tmp_path, RICHEST), RELEASED[RICHEST]["outbox"]
    count, topics = queued["influxdb"]["lines"], {topic for topic, _ in queued["mqtt"]}
    mqtt_client.subscribe("twin/#")

    def published():
        return [[m.topic, m.payload.decode()] for m in mqtt_client.messages if m.topic in topics]

    with Receiver() as influxdb:
        store.connect(mosquitto, influxdb)
        with store.offline() as offline, running(offline):
            wait_until(lambda: len(influxdb.lines()) >= count, 20)
            wait_until(lambda: len(published()) >= len(queued["mqtt"]), 20)
    first_lines = "\n".join(influxdb.lines()[:count])
    assert hashlib.sha256(first_lines.encode()).hexdigest() == queued["influxdb"]["sha256"]
    assert published()[: len(queued["mqtt"])] == queued["mqtt"]


def test_the_comparison_allows_new_fields_and_nothing_else():
    released = {"a": 1.0, "b": [{"c": None}], "due_at": "2026-01-01T00:00:00Z"}
    assert not differences(released | {"a": 1 + 1e-9, "new": 2}, released)
    for change in ({"a": 1.00001}, {"a": None}, {"b": []}, {"b": [{}]}, {"due_at": None}):
        assert len(differences(released | change, released)) == 1
    assert differences(released | {"due_at": "2026-01-01T00:00:02Z"}, released)

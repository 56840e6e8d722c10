"""A fault in the twin's own code costs one axis at most, is announced, and loses nothing stored."""

import pytest

from tests.command import twin
from tests.offline_service import LOADED, OfflineService
from tests.tolerance import approx
from twin.axis.ledger.entries import Work
from twin.axis.live import logbook
from twin.errors import RunError
from twin.service import axes, live_axis
from twin.service.health import HealthMonitor
from twin.store import commit

BOTH = LOADED + LOADED.replace("axes.x", "axes.y")
RENAMED = BOTH.replace("[axes.x]", '[axes.z]\nrenamed_from = "x"')


@pytest.fixture
def offline(tmp_path):
    with OfflineService(tmp_path, BOTH) as offline:
        offline.run(100)
        yield offline


def fail_for(monkeypatch, module, function, is_faulty):
    sound = getattr(module, function)

    def faulty(*arguments, **keywords):
        if is_faulty(*arguments):
            raise ZeroDivisionError
        return sound(*arguments, **keywords)

    monkeypatch.setattr(module, function, faulty)


def alerts(offline, axis):
    return [alert.rule for alert in offline.status(axis).alerts]


def test_an_axis_that_cannot_take_its_config_alerts_and_keeps_all_under_its_old_name(
    offline, monkeypatch
):
    fail_for(monkeypatch, live_axis, "adopted", lambda axis, *_: axis.name == "z")
    offline.restart(RENAMED)
    offline.run(10, axis="y")
    assert (alerts(offline, "z"), alerts(offline, "y")) == (["twin_fault"], [])
    assert offline.status("z").is_silent
    assert offline.status("y").distance_km == approx(0.01)
    assert "could not take its config" in offline.ask(Work("z", "lubrication")).reason
    assert "axis z" in HealthMonitor(offline.live_axes, offline.store).health().faults[0]
    shown = twin("status", "-c", offline.path, "--json").json["axes"]["z"]
    assert (shown["distance_km"], shown["alerts"][0]["rule"]) == (approx(0.1), "twin_fault")

    offline.wait(3600)
    assert alerts(offline, "z") == ["twin_fault"]
    offline.restart(BOTH)
    assert (offline.status().distance_km, alerts(offline, "x")) == (approx(0.1), [])


def test_a_reload_that_one_axis_cannot_take_changes_nothing(offline, monkeypatch):
    fail_for(monkeypatch, axes, "adopted", lambda axis, *_: axis.name == "y")
    with pytest.raises(ZeroDivisionError):
        offline.reload(RENAMED.replace("[axes.y]", '[axes.y]\narea = "hall"'))
    offline.run(100)
    offline.restart(BOTH)
    assert offline.status().distance_km == approx(0.2)


def test_a_rename_is_stored_with_its_round_or_not_at_all(offline, monkeypatch):
    def full_disk(*_):
        raise RunError("the disk is full")

    monkeypatch.setattr(commit.outbox, "add", full_disk)
    with pytest.raises(RunError):
        offline.restart(RENAMED)
    monkeypatch.undo()
    offline.restart(BOTH)
    assert offline.status().distance_km == approx(0.1)


def test_a_request_that_fails_is_refused_and_changes_nothing(offline, monkeypatch):
    fail_for(monkeypatch, logbook, "with_marks", lambda *_: True)
    assert "a fault in the twin" in offline.ask(Work("x", "replacement")).reason
    assert offline.ask(Work("y", "lubrication")).entry_id == 1
    offline.restart()
    assert offline.status().distance_km == approx(0.1)


@pytest.mark.parametrize("fails_without_readings", [False, True])
def test_an_axis_that_keeps_failing_alerts_until_it_works_again(
    offline, monkeypatch, fails_without_readings
):
    def is_faulty(twin, arrivals, *_):
        return twin.axis.name == "x" and (arrivals.readings or fails_without_readings)

    fail_for(monkeypatch, live_axis, "update_axis", is_faulty)
    offline.run(10)
    offline.run(10, axis="y")
    assert (alerts(offline, "x"), alerts(offline, "y")) == (["twin_fault"], [])
    monkeypatch.undo()
    offline.run(10)
    offline.wait(600)
    assert (offline.status().distance_km, alerts(offline, "x")) == (approx(0.11), [])


def test_a_new_axis_whose_first_update_fails_alerts_too(tmp_path, monkeypatch):
    fail_for(monkeypatch, live_axis, "update_axis", lambda twin, *_: twin.axis.name == "x")
    with OfflineService(tmp_path, BOTH) as offline:
        offline.run(10)
        offline.run(10, axis="y")
        assert (alerts(offline, "x"), offline.status("y").distance_km) == (
            ["twin_fault"],
            approx(0.01),
        )
        assert twin("plan", "-c", offline.path).code == 0

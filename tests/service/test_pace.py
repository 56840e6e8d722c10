"""At a slow pace, ordinary readings wait for their turn. Nothing urgent does, and none is lost."""

import json
import signal
import time
from datetime import UTC, datetime

import pytest

from tests.command import twin
from tests.faults.forked_service import ForkedService
from tests.rig import PLAIN
from tests.tolerance import approx
from tests.waiting import wait_until

AXIS = PLAIN + 'signals.position = { unit = "m", topic = "both", name = "x" }\nload_factor = 1\n'
AXIS += 'signals.load = { unit = "N", topic = "both", name = "x_n" }\n'
AXES = AXIS + AXIS.replace("axes.x", "axes.y").replace('"x', '"y')


class Plant:
    """Two axes on one topic, and a service that updates them once a minute."""

    def __init__(self, service, client):
        self.service, self.client = service, client
        self._steps = 0
        self.wait_for_start()

    def wait_for_start(self, starts=1):
        wait_until(lambda: self.service.log.count("Connected to the MQTT") >= starts)
        wait_until(lambda: self.get("/healthz"))
        self.settle()  # once it is answered, we are subscribed

    def get(self, path):
        answer = self.service.http(path)
        return answer and json.loads(answer[1])

    def move(self, steps, x_n=100):
        """Steps of 1 mm in messages with no time, so that nothing could tell a second count."""
        for number in range(self._steps, self._steps + steps):
            self.client.publish(
                "both", {"x": number / 1000, "y": number / 1000, "x_n": x_n, "y_n": 100}
            )
            time.sleep(0.005)
        self._steps += steps

    def command(self, axis, name, *, refused=False):
        """By MQTT. Its result shows that all that was sent before it is on the disk."""
        topic, key = f"twin/twin/{axis}/commands", time.monotonic_ns()
        self.client.subscribe(f"{topic}/result")

        def result():
            self.client.publish(topic, {"command": name, "id": key})
            results = map(json.loads, self.client.payloads(f"{topic}/result"))
            return next((each for each in results if each["id"] == key), None)

        assert wait_until(result)["ok"] != refused

    def settle(self):
        self.command("nobody", "ack", refused=True)

    def samples(self):
        return {
            name: each["quality"]["samples"] for name, each in self.get("/api/axes")["axes"].items()
        }

    def alerts(self, axis):
        return [(each["rule"], each["state"]) for each in self.get(f"/api/axes/{axis}")["alerts"]]

    def edit(self, old, new):
        self.service.config.write_text(self.service.config.read_text().replace(old, new, 1))


@pytest.fixture
def plant(tmp_path, mosquitto, mqtt_client):
    config = AXES + f'[service]\nupdate_s = 60\n[mqtt]\nurl = "{mosquitto.url}"\ncommands = true\n'
    with ForkedService(tmp_path, config) as service:
        yield Plant(service, mqtt_client)


def test_readings_wait_until_a_page_is_open_or_the_service_stops(plant):
    plant.move(20)
    time.sleep(2.5)
    assert plant.samples() == {"x": 0, "y": 0}
    assert plant.get("/healthz")["pace_s"] == 60
    assert "\ntwin_pace_seconds 60.0\n" in plant.service.http("/metrics")[1]
    wait_until(lambda: plant.get("/api/axes/x/view")["status"]["quality"]["samples"] == 20, 20)
    assert plant.samples() == {"x": 20, "y": 0}
    assert plant.service.stop() == 0
    assert plant.service.status("y")["quality"]["samples"] == 20


def test_an_overload_is_announced_at_once_and_a_kill_then_counts_nothing_twice(plant):
    plant.move(10)
    plant.move(10, x_n=19_000)
    wait_until(lambda: plant.alerts("x") == [("overload", "raised")], 20)
    plant.settle()
    assert plant.samples()["y"] == 0
    plant.service.stop(signal.SIGKILL)
    plant.service.start()
    plant.wait_for_start(2)
    assert plant.samples() == {"x": 20, "y": 20}
    assert plant.service.status()["distance_km"] == approx(19e-6)


def test_a_worse_overload_after_an_acknowledged_one_is_announced_at_once(plant):
    plant.move(20, x_n=8000)
    wait_until(lambda: plant.alerts("x") == [("overload", "raised")], 20)
    plant.command("x", "ack")
    assert plant.alerts("x") == [("overload", "acknowledged")]
    plant.move(10, x_n=19_000)
    wait_until(lambda: plant.alerts("x") == [("overload", "raised")], 20)


@pytest.mark.parametrize("way", ["mqtt", "http", "command line"])
def test_a_lubrication_comes_after_the_readings_that_waited(plant, way):
    plant.move(20)
    plant.settle()
    if way == "mqtt":
        plant.command("y", "lubrication")
    elif way == "http":
        assert plant.service.http("/api/axes/y/commands", {"command": "lubrication"})[0] == 200
    else:
        assert twin("record", "lubrication", "y", "-c", plant.service.config).code == 0
    assert plant.samples() == {"x": 0, "y": 20}
    assert plant.get("/api/axes/y")["lubrication"]["since_km"] == approx(0, abs=1e-9)


def test_a_discard_sees_the_readings_that_waited(plant):
    """50 s at 1 mm/s. The span is two whole rows of the history."""
    start_s = time.time() // 10 * 10 - 60
    for second in range(51):
        plant.client.publish("both", {"t": start_s + second, "x": second / 1000, "x_n": 100})
    plant.settle()
    span = (datetime.fromtimestamp(start_s + each, UTC).isoformat() for each in (10, 29.5))
    words = ("discard", "x", "--from", next(span), "--to", next(span))
    assert twin("record", *words, "-c", plant.service.config).code == 0
    assert plant.get("/api/axes/x")["distance_km"] == approx(30e-6)


def test_a_command_that_the_broker_kept_takes_its_place_among_the_readings(plant):
    assert plant.service.stop() == 0
    start_s = time.time() - 100
    for second in range(51):
        plant.client.publish("both", {"t": start_s + second, "x": second / 1000, "x_n": 100})
        if second == 20:
            plant.client.publish("twin/twin/x/commands", {"command": "replacement", "id": 1})
    plant.service.start()
    plant.wait_for_start(2)
    assert plant.service.stop() == 0
    assert plant.service.status()["distance_km"] == approx(30e-6)


def test_a_lost_broker_is_announced_at_once(plant, mosquitto):
    plant.edit("load_factor = 1", "load_factor = 1\nalerts.no_data_after_s = 1")
    assert twin("reload", "-c", plant.service.config).code == 0
    mosquitto.stop()
    wait_until(lambda: plant.alerts("x") == [("no_data", "raised")], 20)


def test_a_reload_counts_only_the_axes_that_change_and_under_their_old_config(plant):
    plant.move(20)
    plant.settle()
    plant.edit('unit = "N"', 'unit = "kN"')
    assert twin("reload", "-c", plant.service.config).code == 0
    assert plant.samples() == {"x": 20, "y": 0}
    assert plant.get("/api/axes/x")["blocks"]["A1"]["mean_load_n"] == approx(100)
    plant.move(10, x_n=0.1)
    plant.settle()
    plant.service.stop(signal.SIGKILL)  # the journal now has rows of two configs
    for name in "xy":
        status = plant.service.status(name)
        assert (status["quality"]["samples"], status["distance_km"]) == (30, approx(29e-6))
        assert status["blocks"]["A1"]["mean_load_n"] == approx(100)


@pytest.mark.parametrize(
    ("old", "new", "name"),
    [
        ("[axes.x]", '[axes.z]\nrenamed_from = "x"', "z"),
        ('unit = "m"', 'unit = "mm"', "x"),
        ('unit = "N"', 'unit = "kN"', "x"),
        ("load_factor = 1", "load_factor = 2", "x"),
        (AXIS, "", "x"),
    ],
    ids=["renamed", "another length", "another force", "another factor", "removed"],
)
def test_what_a_kill_leaves_is_counted_under_the_config_that_it_came_under(plant, old, new, name):
    plant.move(20)
    plant.settle()
    plant.service.stop(signal.SIGKILL)
    plant.edit(old, new)
    plant.service.start()
    plant.wait_for_start(2)
    assert plant.service.stop() == 0
    if not new:
        plant.edit("[axes.y]", AXIS + "[axes.y]")
    status = plant.service.status(name)
    assert (status["quality"]["samples"], status["distance_km"]) == (20, approx(19e-6))
    # 100 N against C = 10 kN: 50 km · 100³.
    assert status["life"]["used"] == approx(19e-6 / 5e7)

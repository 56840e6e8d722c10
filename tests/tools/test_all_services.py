"""One plan for three services on mosquitto."""

import json
import signal
from contextlib import ExitStack

from tests.command import ServiceProcess, twin
from tests.servers.mqtt_client import MqttClient
from tests.servers.process import free_port
from tests.service.test_estimated import planned
from tests.waiting import wait_until


def office(tmp_path, url):
    """A planner's config has no axes."""
    config = tmp_path / "office.toml"
    config.write_text(f'[mqtt]\nurl = "{url}"\n')
    return lambda *words: twin(*words, "--all-services", "-c", config)


def test_the_jobs_of_three_services_are_joined_and_a_dead_one_is_marked(
    tmp_path, mosquitto, mqtt_client
):
    mqtt_client.subscribe("twin/#")
    with ExitStack() as stack:
        halls = {}
        for name, per_hour in (("hall1", 700), ("hall2", 1500), ("hall10", 1000)):
            (folder := tmp_path / name).mkdir()
            text = f'[service]\nname = "{name}"\n[mqtt]\nurl = "{mosquitto.url}"\n'
            text += planned(per_hour, f'area = "{name}"')
            halls[name] = stack.enter_context(ServiceProcess(folder, text))
        wait_until(lambda: all(mqtt_client.payloads(f"twin/{name}/axes") for name in halls))
        (own,) = json.loads(halls["hall1"].http("/api/plan")[1])["jobs"]
        halls["hall10"].stop(signal.SIGKILL)
        wait_until(lambda: mqtt_client.payloads("twin/hall10/online")[-1] == b"false")
        done = office(tmp_path, mosquitto.url)("plan", "--json")
        grease = office(tmp_path, mosquitto.url)("parts", "--json", "--area", "hall2").json
    jobs, services = done.json["jobs"], done.json["services"]
    assert [job["service"] for job in jobs] == ["hall2", "hall10", "hall1"]  # the busiest first
    assert jobs[2] | {"service": None, "due_at": None} == own | {"due_at": None}
    assert ["offline" in job["unsure_reason"] for job in jobs] == [False, True, False]
    assert [(s["name"], s["online"]) for s in services] == [
        *(("hall1", True), ("hall2", True), ("hall10", False))
    ]
    assert done.json["silent_axes"] == ["hall10/x"]
    assert "The service hall10 is offline" in done.err
    assert grease["lubricants"][0]["jobs"] == 36 * 365 // 100


def test_a_broker_that_has_forgotten_all_gets_every_status_again(tmp_path, mosquitto):
    text = f'[mqtt]\nurl = "{mosquitto.url}"\n' + planned() + planned().replace("axes.x", "axes.y")
    with ServiceProcess(tmp_path, text) as service, MqttClient(mosquitto.port) as client:
        client.subscribe("twin/#")
        wait_until(lambda: client.payloads("twin/twin/y/status"))
        mosquitto.stop()
        mosquitto.start()
        wait_until(lambda: service.log.count("Connected to the MQTT broker") == 2)
        assert len(office(tmp_path, mosquitto.url)("plan", "--json").json["jobs"]) == 2


def test_no_status_is_lost_among_thousands_and_a_missing_one_is_named(
    tmp_path, mosquitto, mqtt_client
):
    (tmp_path / "twin.toml").write_text(planned())
    status = json.dumps(twin("status", "--json", "-c", tmp_path / "twin.toml").json["axes"]["x"])
    names = [f"a{number}" for number in range(1500)]
    retained = {f"{name}/status": status for name in names} | {"a7/status": "{}", "online": "true"}
    for topic, payload in (retained | {"axes": json.dumps(names)}).items():
        mqtt_client.publish(f"twin/big/{topic}", payload, retain=True)
    done = office(tmp_path, mosquitto.url)("plan", "--json")
    assert (len(done.json["jobs"]), done.json["services"][0]["missing_axes"]) == (1499, ["a7"])
    assert "no status of these axes of big: a7" in done.err


def test_a_broker_that_is_down_or_empty_gives_no_empty_plan(tmp_path, mosquitto):
    down = office(tmp_path, f"mqtt://127.0.0.1:{free_port()}")("plan")
    empty = office(tmp_path, mosquitto.url)("plan")
    assert (down.code, down.out, "no connection" in down.err) == (1, "", True)
    assert (empty.code, empty.out, "mqtt.prefix" in empty.err) == (1, "", True)

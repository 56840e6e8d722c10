"""What the running service does while it is not sure whose value a message has, or which time."""

import json
import signal
import time

from tests.command import twin
from tests.faults.forked_service import ForkedService
from tests.rig import PLAIN
from tests.tolerance import approx
from tests.waiting import wait_until


def config(mosquitto, keys):
    axis = PLAIN + f'signals.position = {{ unit = "mm", {keys} }}\n'
    return axis + f'[mqtt]\nurl = "{mosquitto.url}"\ncommands = true\n'


def wait_until_stored(client):
    """The result of a command shows that all that was sent before it is on the disk."""
    key, topic = time.monotonic_ns(), "twin/twin/nobody/commands"
    client.subscribe(f"{topic}/result")

    def is_answered():
        client.publish(topic, {"command": "ack", "id": key})
        return key in [json.loads(each)["id"] for each in client.payloads(f"{topic}/result")]

    wait_until(is_answered)


def test_two_parked_axes_run_no_distance_and_the_alert_names_the_key(
    tmp_path, mosquitto, mqtt_client
):
    with ForkedService(tmp_path, config(mosquitto, 'topic = "a"')) as service:
        wait_until_stored(mqtt_client)
        for number in range(10):
            row = {"ts": time.time(), "achse_nr": number % 2, "position": (120, 340)[number % 2]}
            mqtt_client.publish("a", row)
        (alert,) = wait_until(lambda: service.status()["alerts"])
        assert alert["rule"] == "bad_data"
        assert '"achse_nr" is 0, 1' in alert["message"]
        assert service.status()["distance_km"] == 0

        for number in range(100):
            mqtt_client.publish("a", {"ts": time.time(), "achse_nr": number % 2, "position": 120})
        wait_until(lambda: service.status()["quality"]["rejected"] >= 100)
        service.config.write_text(
            service.config.read_text().replace('topic = "a"', 'topic = "a", where.achse_nr = 0')
        )
        assert twin("reload", "-c", service.config).code == 0
        for _ in range(30):
            mqtt_client.publish("a", {"ts": time.time(), "achse_nr": 0, "position": 120})
        wait_until(lambda: not service.status()["alerts"])


def test_held_messages_and_a_proven_clock_outlast_a_kill(tmp_path, mosquitto, mqtt_client):
    """1 mm every 50 ms, stamped in ms since power-on. The last part comes in one burst."""
    began_s = time.monotonic()

    def send(numbers, *, in_time):
        for number in numbers:
            time.sleep(max(began_s + number / 20 - time.monotonic(), 0) * in_time)
            mqtt_client.publish("a", {"time": 86_400_000 + 50 * number, "position": number})

    with ForkedService(tmp_path, config(mosquitto, 'topic = "a"')) as service:
        wait_until_stored(mqtt_client)
        began_s = time.monotonic()
        send(range(90), in_time=True)
        wait_until_stored(mqtt_client)
        service.stop(signal.SIGKILL)
        send(range(90, 200), in_time=False)
        service.start()
        wait_until(lambda: service.status()["quality"]["samples"] == 200)
        status = service.status()
        assert (status["distance_km"], status["mean_speed_m_min"]) == approx(
            (199e-6, 1.2), rel=0.02
        )
        assert "time_unproven" not in status["quality"]["warnings"]


def test_messages_that_are_held_at_a_kill_are_counted(tmp_path, mosquitto, mqtt_client):
    with ForkedService(tmp_path, config(mosquitto, 'topic = "a"')) as service:
        wait_until_stored(mqtt_client)
        for number in range(2):
            mqtt_client.publish("a", {"time": 50.0, "position": number})
            time.sleep(0.05)
        wait_until_stored(mqtt_client)
        service.stop(signal.SIGKILL)
        service.start()
        wait_until(lambda: service.status()["quality"]["samples"] == 2)
        assert '"time" is no date' in service.status()["quality"]["explanations"]["time_unproven"]


def test_a_shared_topic_loads_with_a_warning_and_gets_every_reading(
    tmp_path, mosquitto, mqtt_client
):
    mqtt_client.subscribe("$share/line/a")
    with ForkedService(tmp_path, config(mosquitto, 'topic = "$share/line/a"')) as service:
        checked = twin("check", "-c", service.config)
        assert (checked.code, "shared subscription" in checked.out) == (0, True)
        wait_until_stored(mqtt_client)
        mqtt_client.publish_all(
            "a", [{"t": time.time() + n / 10, "position": n} for n in range(20)]
        )
        wait_until(lambda: service.status()["quality"]["samples"] == 20)

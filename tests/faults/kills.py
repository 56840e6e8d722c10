"""Kill the service at random while its servers restart. Shared with benchmarks/kills.py."""

import json
import math
import random
import signal
import time
from contextlib import ExitStack
from dataclasses import dataclass
from functools import partial

import numpy as np

from tests.command import twin
from tests.faults.forked_service import ForkedService
from tests.rig import THK, THK_CYCLE_S, thk_samples
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import Mosquitto
from tests.servers.mqtt_client import MqttClient
from tests.servers.node_opcua import NodeOpcua
from tests.servers.strict_broker import StrictBroker
from tests.tolerance import approx
from tests.waiting import wait_until

UNITS = {"position": "m", "speed": "m/s"}
MESSAGES_PER_S = 2000
LONG_LIFE_EVERY, RESTART_EVERY = 10, 5
"""Most lives are short, to keep a kill cheap. A long one outlasts a round and a broker's queue."""


@dataclass(frozen=True)
class Case:
    signal_key: str
    window: int | None = None
    queue: float = math.inf
    """The broker drops beyond it. Each message is then one sample, and the protocol is MQTT 5."""
    update_s: int | None = None
    """With it, a second axis reads the same signal. It is overloaded, so it is updated sooner."""
    by_opcua: bool = False

    @property
    def drops(self):
        return self.queue < math.inf


CASES = {
    "5-position": Case("position"),
    "5-speed": Case("speed"),
    "3.1.1-window-20-position": Case("position", 20),
    "3.1.1-window-20-speed": Case("speed", 20),
    "5-window-32-dropping": Case("position", 32, 1000),
    "5-position-slow": Case("position", update_s=10),
    "5-window-32-dropping-slow": Case("position", 32, 1000, update_s=10),
    "opcua-slow": Case("position", update_s=10, by_opcua=True),
}


def survive_kills(folder, case, *, kills, seed, loses_s=1.3):
    """One cycle of the axis a kill. Returns the status, once it is shown to equal a replay.

    The store, the logs and the seed are in `folder`, and a failure says so. OPC UA sends nothing
    again, so its service is killed `loses_s` after the last reading: one second, and the delivery.
    """
    (folder / "run.json").write_text(json.dumps({"case": repr(case), "kills": kills, "seed": seed}))
    try:
        if case.by_opcua:
            return _survive_opcua_kills(folder, case, kills, loses_s)
        return _survive_kills(folder, case, kills, random.Random(seed))
    except BaseException as failure:
        failure.add_note(f"{case}, {kills} kills, seed {seed}: the store and logs are in {folder}")
        raise


def _survive_kills(folder, case, kills, chance):
    key = case.signal_key
    time_s, ideal = thk_samples(100, kills)
    if case.drops:  # 600 messages a cycle, so 0.3 s a kill
        time_s, ideal = thk_samples(600 // THK_CYCLE_S, kills)
    rows = np.column_stack([time_s, ideal[key]])
    is_long = [kill % LONG_LIFE_EVERY == 1 for kill in range(kills)]
    shares = np.cumsum([chance.uniform(0.2, 1) + 8 * long for long in is_long])
    parts = np.split(rows, (shares[:-1] / shares[-1] * len(rows)).astype(int))
    with ExitStack() as stack:
        broker = stack.enter_context(Mosquitto(folder / "mosquitto", "max_queued_messages 0"))
        influxdb = stack.enter_context(InfluxDB(folder / "influxdb"))
        front = broker
        if case.window:
            front = StrictBroker(broker.port, case.window, version_5=case.drops, queue=case.queue)
            stack.enter_context(front)
        config = _config(case, 'topic = "x"', influxdb) + f'[mqtt]\nurl = "{front.url}"\n'
        service = stack.enter_context(ForkedService(folder, config))
        for kill, part in enumerate(parts):
            wait_until(lambda kill=kill: _is_connected(service.log, kill))
            singles = ({"t": t, key: value} for t, value in part.tolist())
            _publish(broker.port, singles if case.drops else _messages(part, key, chance))
            time.sleep(chance.uniform(0, 1.2 if is_long[kill] else 0.05))
            restarted = None
            if kill % RESTART_EVERY < 2:
                restarted = [broker, influxdb][kill % RESTART_EVERY]
            if restarted and chance.random() < 0.5:
                restarted.stop()
            assert service.stop(signal.SIGKILL) == -signal.SIGKILL
            if restarted:
                restarted.stop()
                restarted.start()
            service.start()
            assert not (case.drops and front.dropped), "the broker's queue ran over"
        return _compare_with_replay(service, influxdb, rows, key)


def _survive_opcua_kills(folder, case, kills, loses_s):
    time_s, ideal = thk_samples(100, kills)
    time_s = np.floor(time.time() - time_s[-1] + time_s[0]) + np.arange(len(time_s)) / 100
    rows = np.column_stack([time_s, ideal["position"]])
    with NodeOpcua(folder / "plc") as plc, InfluxDB(folder / "influxdb") as influxdb:
        plc.ask("add", names=["x"])
        columns = {"x": rows[:, 1].tolist()}
        play = partial(plc.ask, "play", columns=columns, startS=time_s[0], rateHz=100, faster=10)
        play(first=0, count=1)
        config = _config(case, 'node = "nsu=urn:plc;s=x"', influxdb)
        config += f'[opcua.plc]\nurl = "{plc.url}"\nsampling_ms = 0\n'
        with ForkedService(folder, config) as service:
            for kill, part in enumerate(np.array_split(np.arange(1, len(rows)), kills)):
                wait_until(lambda kill=kill: _is_connected(service.log, kill))
                play(first=int(part[0]), count=len(part))
                time.sleep(loses_s)
                assert service.stop(signal.SIGKILL) == -signal.SIGKILL
                service.start()
            return _compare_with_replay(service, influxdb, rows, "position")


def _config(case, route, influxdb):
    key = case.signal_key
    config = THK + f'signals.{key} = {{ unit = "{UNITS[key]}", {route} }}\n'
    if case.update_s:
        config += config.replace("axes.x", "axes.y") + "alerts.min_static_safety = 50\n"
        config += f"[service]\nupdate_s = {case.update_s}\n"
    config += f'[influxdb]\nurl = "{influxdb.url}"\ndatabase = "{influxdb.database}"\n'
    return config + "[web]\nenabled = false\n"


def _is_connected(log, kills):
    """An earlier life may have connected twice, so only the present one counts."""
    lives = log.split("Watching ")[1:]
    return len(lives) > kills and "Connected to the" in lives[-1]


def _publish(port, messages):
    """At `MESSAGES_PER_S`. Returns once the broker has them all."""
    *most, last = messages
    with MqttClient(port) as plc:
        started_s = time.monotonic()
        for number, message in enumerate(most):
            if number % 10 == 0:
                time.sleep(max(0, started_s + number / MESSAGES_PER_S - time.monotonic()))
            plc.send("x", json.dumps(message))
        plc.publish("x", last)


def _messages(rows, key, chance):
    """Single samples and arrays, mixed."""
    while len(rows):
        size = 1 if chance.random() < 0.9 else chance.randint(2, 40)
        some, rows = rows[:size], rows[size:]
        time_s, values = (some[0] if size == 1 else some.T).tolist()
        yield {"t": time_s, key: values}


def _compare_with_replay(service, influxdb, rows, key):
    recording = service.config.with_name("sent.csv")
    np.savetxt(recording, rows, "%.17g", ",", header=f"time,{key}", comments="")
    replayed = twin("replay", recording, "-c", service.config, "--json").json["axes"]["x"]
    assert replayed["quality"]["samples"] == len(rows)
    distance_km = approx(replayed["distance_km"], rel=1e-9)
    query = "SELECT last(distance_km) AS km FROM axis WHERE axis = 'x'"
    wait_until(lambda: service.status()["quality"]["samples"] >= len(rows))
    wait_until(lambda: [row["km"] for row in influxdb.query(query)] == [distance_km])
    assert service.stop() == 0
    assert "Traceback" not in service.log
    for status in twin("status", "-c", service.config, "--json").json["axes"].values():
        assert (status["quality"]["samples"], status["quality"]["gaps"]) == (len(rows), 0)
        assert status["distance_km"] == distance_km
    return status

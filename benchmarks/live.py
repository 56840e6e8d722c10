"""Telemetry in real time through a real mosquitto."""

import json
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks import contenders, hall
from benchmarks.page import OpenPage, ask
from tests.servers.influxdb import InfluxDB
from tests.servers.mosquitto import Mosquitto
from tests.servers.mqtt_client import MqttClient
from tests.servers.process import free_port
from tests.waiting import wait_until

TOPIC = ', topic = "plant/{axis}"'
CRASH = (
    'forces = [{{ name = "crash", direction = [0, 0, -1], '
    'signal = {{ unit = "N", topic = "plant/{axis}" }} }}]\n'
)


@dataclass(frozen=True)
class Load:
    axes: int
    rate_hz: int
    per_message: int
    settling_s: int = 30
    """The costs of this first stretch are left out. It must be longer than the pace."""
    measured_s: int = 30
    keys: tuple = ("position", "speed")
    jitter_s: float = 0.0
    """Of the stamps of every other axis."""
    moves: bool = True
    overloads: int = 0
    """So many axes have a force too, and each has 100 kN in one message. A page is open."""

    @property
    def names(self):
        return [f"a{number}" for number in range(self.axes)]

    @property
    def samples(self):
        return self.rate_hz * (self.settling_s + self.measured_s)


@dataclass(frozen=True)
class Cost:
    core_share: float
    peak_mb: float
    written_kb_s: float


@dataclass
class Result:
    costs: dict
    """By contender. All else is of the twin."""
    pace_s: float
    stop_s: float
    page: OpenPage
    alerts_s: list = field(default_factory=list)


@contextmanager
def plant():
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="twin-bench-")))
        broker = stack.enter_context(Mosquitto(folder / "mosquitto", "max_queued_messages 0"))
        influxdb = stack.enter_context(InfluxDB(folder / "influxdb"))
        client = stack.enter_context(MqttClient(broker.port))
        client.subscribe("bench/+/online")
        yield folder, broker, influxdb, client


def wait_online(client, name):
    wait_until(lambda: b"true" in client.payloads(f"bench/{name}/online"), 180)
    time.sleep(2)  # for what a start leaves to do


def meter(processes):
    """Begin to measure. Gives a function that tells each process's cost since then."""
    began_s = time.monotonic()
    before = {name: (each.cpu_s, each.written_kb) for name, each in processes.items()}

    def cost(name, process):
        (cpu_s, written_kb), span_s = before[name], time.monotonic() - began_s
        written_kb_s = (process.written_kb - written_kb) / span_s
        return Cost((process.cpu_s - cpu_s) / span_s, process.peak_mb, written_kb_s)

    return lambda: {name: cost(name, process) for name, process in processes.items()}


def stored_totals(folder):
    """Of the stopped twin. The command first counts what the stop has left in the journal."""
    command = (sys.executable, "-m", "twin", "status", "--json", "-c", folder / "twin.toml")
    return hall.totals_of(json.loads(subprocess.check_output(command)))


class _Sender:
    """Publishes for the axes, and crashes those with a force one after the other."""

    def __init__(self, client, load):
        self._client, self.crashed_s = client, {}
        first_s = time.monotonic() + load.settling_s
        apart_s = load.measured_s / (load.overloads + 1)
        self._due_s = {n: first_s + k * apart_s for k, n in enumerate(load.names[: load.overloads])}
        client.subscribe("bench/twin/+/alerts/overload")

    def send(self, axis, payload):
        if axis in self._due_s:
            alert, force_n = f"bench/twin/{axis}/alerts/overload", 0
            if alert not in self.crashed_s and time.monotonic() >= self._due_s[axis]:
                self.crashed_s[alert], force_n = time.monotonic(), 100_000
            payload = f'{payload[:-1]},"crash":{force_n}}}'
        self._client.send(f"plant/{axis}", payload)

    def alerts_s(self):
        """From each crash to its alert."""
        wait_until(lambda: all(map(self._client.payloads, self.crashed_s)))
        first = {each.topic: each.timestamp for each in reversed(self._client.messages)}
        return [first[topic] - crashed_s for topic, crashed_s in self.crashed_s.items()]


def run(load, *peers):
    """The twin and its peers side by side, so that a noisy machine slows all alike."""
    cycle, port = hall.one_cycle(load.rate_hz), free_port()
    streams = {name: hall.Stream(number, load, cycle) for number, name in enumerate(load.names)}
    config = "".join(
        hall.axes_config([name], TOPIC, load.keys) + CRASH.format(axis=name) * (n < load.overloads)
        for n, name in enumerate(load.names)
    )
    # One message more than the duration, so that everybody writes the totals at its end.
    messages = load.samples // load.per_message + 1
    with plant() as (folder, broker, influxdb, client), ExitStack() as stack:
        expected = messages * load.per_message * load.axes
        peer = partial(contenders.python_peer, folder)
        starts = {
            "twin": partial(contenders.twin, folder, broker, influxdb, config, web_port=port),
            "released": partial(contenders.twin, folder, broker, influxdb, config, "released"),
            "node-red": partial(contenders.node_red, folder, broker, influxdb),
            "receiver": partial(peer, "receiver.py", broker.port, expected),
            "script": partial(peer, "usual_script.py", broker.port, influxdb.port, "script"),
        }
        processes = {}
        for name in ("twin", *peers):
            processes[name] = stack.enter_context(starts[name]())
            wait_online(client, name)

        sender, page, costs = _Sender(client, load), OpenPage(port), None
        with page if load.overloads else ExitStack():
            every_s = load.per_message / load.rate_hz
            for at_s in hall.publish_in_real_time(sender.send, streams, every_s, messages):
                if at_s >= load.settling_s:
                    costs = costs or meter(processes)
            measured, pace_s = costs(), ask(port, "/healthz")["pace_s"]
        alerts_s = sender.alerts_s()
        time.sleep(2)  # for the last messages to arrive
        result = Result(measured, pace_s, processes["twin"].stop(), page, alerts_s)

        distances_km = {name: streams[name].distance_km for name in load.names[load.overloads :]}
        assert hall.are_complete(stored_totals(folder), distances_km, load.samples)
        for name in peers:
            wait_until(
                partial(processes[name].said, "done")
                if name == "receiver"
                else lambda name=name: hall.are_complete(
                    hall.totals_in(influxdb, name), distances_km, load.samples, load_tolerance=0.1
                )
            )
        return result


def huge_message_mb(readings):
    """The peak memory of a service with one axis, before and after one message of positions."""
    position_mm = hall.one_cycle(1000)["position"].tolist()
    positions = (position_mm * (readings // len(position_mm) + 1))[:readings]
    message = {"t": time.time() - readings / 1000, "period_ms": 1, "position": positions}
    config, port = hall.axes_config(["x"], TOPIC, ["position"]), free_port()
    with (
        plant() as (folder, broker, influxdb, client),
        contenders.twin(folder, broker, influxdb, config, web_port=port) as twin,
    ):
        wait_online(client, "twin")
        before_mb = twin.peak_mb
        client.publish("plant/x", message)
        wait_until(lambda: ask(port, "/api/axes/x")["quality"]["samples"] == readings)
        return before_mb, twin.peak_mb

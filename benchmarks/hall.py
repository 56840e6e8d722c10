"""A hall of like axes: their config, their samples, and the answer that all must give."""

import json
import time

import numpy as np

from tests.rig import axis_of
from twin.axis.cycle import sample

# The peers have these figures in their code.
AXIS = """[axes.x]
load_factor = 1
guide = { c_kn = 30, c0_kn = 50, rail_spacing_mm = 400, block_spacing_mm = 400 }
masses = [{ name = "table", mass_kg = 400, at_mm = [0, 0, 300] }]
"""
DUTY = """duty.cycles_per_hour = 720
duty.moves = [
  { distance_mm = 1000, speed_m_min = 30, accel_s = 0.2, decel_s = 0.2 },
  { distance_mm = -1000, speed_m_min = 30, accel_s = 0.2, decel_s = 0.2 },
]
"""
CYCLE_S, CYCLE_KM = 5, 0.002
# A tenth of the way is ramps at 2.5 m/s², which add or take 400 · 2.5 · 0.3 / 0.8 = 375 N.
WEIGHT_N = 400 * 9.80665 / 4
MEAN_LOAD_N = (0.9 * WEIGHT_N**3 + 0.05 * ((WEIGHT_N + 375) ** 3 + (WEIGHT_N - 375) ** 3)) ** (
    1 / 3
)
UNITS = {"position": "mm", "speed": "mm/s", "acceleration": "mm/s2", "thrust": "N"}


def axes_config(names, route, keys=("position", "speed")):
    """`route` is what follows the unit in a signal's table, with {axis} and {key} filled in."""
    return "".join(
        AXIS.replace("axes.x", f"axes.{name}")
        + "".join(
            f'signals.{key} = {{ unit = "{UNITS[key]}"{route.format(axis=name, key=key)} }}\n'
            for key in keys
        )
        for name in names
    )


def one_cycle(rate_hz):
    """In the signals' units, as a PLC rounds them: to 1 µm. It starts and ends at rest."""
    read = sample(axis_of(AXIS + DUTY), np.arange(CYCLE_S * rate_hz) / rate_hz - 0.1 + CYCLE_S)
    read["thrust"] = (
        400 * read["acceleration"] + 60 * np.sign(read["speed"]) + 80 * read["speed"]
    ) / 1000
    return {key: (read[key] * 1000).round(3) + 0.0 for key in UNITS}


def round_start_s():
    """Totals are written at every tenth second, so the data starts just after one."""
    return time.time() // 10 * 10 + 0.0005


class Stream:
    """What one axis sends. Each is at another place of the cycle, and has noise of its own."""

    def __init__(self, number, load, cycle):
        chance, self._load = np.random.default_rng(number), load
        shift = chance.integers(len(cycle["position"]))
        self.columns = {key: np.roll(cycle[key], shift) * load.moves for key in load.keys}
        self.columns["position"] = (self.columns["position"] + chance.uniform(0, 100)).round(3)
        for key, noise, digits in (("speed", 0.2, 2), ("thrust", 5, 1)):
            if key in load.keys:
                column = self.columns[key] + chance.normal(0, noise, len(cycle[key]))
                self.columns[key] = column.round(digits) + 0.0
        self._jitter = chance if number % 2 and load.jitter_s else None
        rows = {key: each.reshape(-1, load.per_message) for key, each in self.columns.items()}
        self._bodies = [
            _json({key: rows[key][message].squeeze().tolist() for key in rows})[1:]
            for message in range(len(rows["position"]))
        ]

    def payload(self, number, start_s):
        """The message with this number."""
        load, body = self._load, self._bodies[number % len(self._bodies)]
        first_s = start_s + number * load.per_message / load.rate_hz
        if self._jitter:
            time_s = first_s + np.arange(load.per_message) / load.rate_hz
            time_s += self._jitter.uniform(-load.jitter_s, load.jitter_s, load.per_message)
            return f'{{"t":{_json(time_s.round(4).tolist())},{body}'
        period = "" if load.per_message == 1 else f'"period_ms":{1000 / load.rate_hz},'
        return f'{{"t":{first_s:.4f},{period}{body}'

    def distance_km(self, samples):
        return np.abs(np.diff(np.resize(self.columns["position"], samples))).sum() / 1e6


def _json(document):
    return json.dumps(document, separators=(",", ":"))


def publish_in_real_time(send, streams, every_s, messages):
    """`streams` by the axis's name. Before each round of messages, it yields their time."""
    start_s, began_s = round_start_s(), time.monotonic()
    for number in range(messages):
        yield number * every_s
        for index, (name, stream) in enumerate(streams.items()):
            payload = stream.payload(number, start_s)
            due_s = began_s + (number + index / len(streams)) * every_s
            if (early_s := due_s - time.monotonic()) > 0.001:
                time.sleep(early_s)
            send(name, payload)


def totals_in(influxdb, service):
    """The samples, the distance and the blocks' mean loads that InfluxDB has of each axis."""
    where = f"WHERE service = '{service}' GROUP BY axis"
    fields = "last(quality_samples) AS samples, last(distance_km) AS km"
    rows = influxdb.query(f"SELECT {fields} FROM axis {where}")
    totals = {row["axis"]: (int(row["samples"] or 0), row["km"], []) for row in rows}
    for row in influxdb.query(f"SELECT last(mean_load_n) AS n FROM block {where}, block"):
        totals.get(row["axis"], (0, 0, []))[2].append(row["n"])
    return totals


def totals_of(report):
    """As `totals_in`, from what `twin status --json` prints."""
    return {
        name: (
            status["quality"]["samples"],
            status["distance_km"],
            [block["mean_load_n"] for block in status["blocks"].values()],
        )
        for name, status in report["axes"].items()
    }


def are_complete(totals, distances_km, samples, load_tolerance=0.01):
    """Whether every axis has its samples. Once they have, their totals must be right.

    `distances_km` has a function for each axis, from its number of samples to its distance.
    """
    if any(totals.get(name, (0,))[0] < samples for name in distances_km):
        return False
    for name, distance_km in distances_km.items():
        counted, km, loads_n = totals[name]
        np.testing.assert_allclose(km, distance_km(counted), rtol=2e-3, err_msg=name)
        if km:
            np.testing.assert_allclose(loads_n, MEAN_LOAD_N, rtol=load_tolerance, err_msg=name)
    return True

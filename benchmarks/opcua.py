"""Three signals an axis from a real node-opcua server, to the twin and a bare subscriber."""

import time
from functools import partial

import numpy as np

from benchmarks import contenders, hall
from benchmarks.live import meter, plant, stored_totals, wait_online
from tests.servers.node_opcua import NodeOpcua
from tests.waiting import wait_until

KEYS = ("position", "speed", "acceleration")
NODE = ', node = "nsu=urn:plc;s={axis}.{key}"'


def opcua_costs(load):
    cycle, start_s = hall.one_cycle(load.rate_hz), hall.round_start_s()
    columns = {f"{axis}.{key}": cycle[key].tolist() for axis in load.names for key in KEYS}
    with plant() as (folder, broker, influxdb, client), NodeOpcua(folder / "plc") as plc:
        plc.ask("add", names=list(columns))
        play = partial(plc.ask, "play", columns=columns, startS=start_s, rateHz=load.rate_hz)
        play(first=0, count=1)
        config = f'opcua.plc = {{ url = "{plc.url}", sampling_ms = 0 }}\n'
        config += hall.axes_config(load.names, NODE, KEYS)
        expected = (load.samples + 1) * len(columns)
        with (
            contenders.twin(folder, broker, influxdb, config) as twin,
            contenders.python_peer(folder, "subscriber.py", plc.url, *columns, expected) as bare,
        ):
            wait_until(lambda: bare.said("ready") and plc.ask("state")["subscriptions"] == 2)
            wait_online(client, "twin")
            settled = load.rate_hz * load.settling_s
            play(first=1, count=settled)
            costs = meter({"twin": twin, "subscriber": bare})
            play(first=1 + settled, count=load.samples - settled)
            measured = costs()
            wait_until(partial(bare.said, "done"))
            time.sleep(2)  # for the last values to arrive
            twin.stop()

        def distance_km(samples):
            return np.abs(np.diff(np.resize(cycle["position"], samples))).sum() / 1e6

        distances_km = dict.fromkeys(load.names, distance_km)
        assert hall.are_complete(stored_totals(folder), distances_km, load.samples)
        return measured

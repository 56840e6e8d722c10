"""Starts the twin or one of its peers beside a broker and an InfluxDB."""

import io
import json
import os
import subprocess
import sys
import tarfile
from pathlib import Path

from benchmarks.measured import Measured
from tests.servers.nodejs import locate_node
from tests.servers.process import free_port

PEERS = Path(__file__).with_name("peers")
RELEASED = "574e0df"


def twin(folder, broker, influxdb, axes_config, name="twin", web_port=None):
    """The name "released" runs the code of the last release, from the history of this checkout."""
    (folder / f"{name}.toml").write_text(
        f'service = {{ name = "{name}", state_dir = "{name}" }}\n'
        f'mqtt = {{ url = "{broker.url}", prefix = "bench" }}\n'
        f'influxdb = {{ url = "{influxdb.url}", database = "twin" }}\n'
        f'web.listen = "127.0.0.1:{web_port or free_port()}"\n{axes_config}'
    )
    command = (sys.executable, "-m", "twin", "run", "-c", f"{name}.toml")
    environment = _released(folder / "code") if name == "released" else None
    return Measured(folder / f"{name}.log", *command, environment=environment)


def _released(folder):
    archive = subprocess.check_output(["git", "archive", RELEASED, "twin"], cwd=PEERS.parents[1])
    with tarfile.open(fileobj=io.BytesIO(archive)) as files:
        files.extractall(folder)
    return os.environ | {"PYTHONPATH": str(folder)}


def python_peer(folder, script, *arguments):
    return Measured(
        folder / f"{script}-{arguments[-1]}.log", sys.executable, PEERS / script, *arguments
    )


def node_red(folder, broker, influxdb):
    code = (PEERS / "node_red/function.js").read_text()
    online = {"birthTopic": "bench/node-red/online", "birthPayload": "true", "birthRetain": "true"}
    write = f"{influxdb.url}/write?db=twin&precision=s"
    nodes = {
        "broker": {"type": "mqtt-broker", "broker": "127.0.0.1", "port": broker.port, **online},
        "in": {"type": "mqtt in", "topic": "plant/+", "qos": "1", "datatype": "json"},
        "wear": {"type": "function", "func": code, "outputs": 2},
        "batch": {"type": "join", "mode": "custom", "build": "string", "timeout": "1"},
        "write": {"type": "http request", "method": "POST", "url": write, "persist": True},
        "status": {"type": "mqtt out", "qos": "0", "retain": "true"},
    }
    wires = {"in": [["wear"]], "wear": [["batch"], ["status"]], "batch": [["write"]]}
    flow = [{"id": "tab", "type": "tab"}] + [
        {"id": name, "z": "tab", "x": 0, "y": 0, "broker": "broker", "wires": wires.get(name, [])}
        | node
        for name, node in nodes.items()
    ]
    for key in ("x", "y", "z", "wires"):  # a config node has no place on the sheet
        del flow[1][key]
    (folder / "flows.json").write_text(json.dumps(flow))
    settings = {"httpAdminRoot": False, "httpNodeRoot": False, "telemetry": {"enabled": False}}
    (folder / "settings.js").write_text(f"module.exports = {json.dumps(settings)}")
    node, environment = locate_node(PEERS / "node_red")
    program = Path(environment["NODE_PATH"], "node-red/red.js")
    return Measured(folder / "node-red.log", node, program, "-u", folder, "flows.json")

"""A simulated hall with the real service beside it, all in one process."""

import asyncio
import os
import socket
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

from twin.axis.status.document import Report
from twin.config.load import Config, load_config
from twin.errors import InputError
from twin.service.loop import Service, stop_on_signals
from twin.sim.embedded_broker import embedded_broker
from twin.sim.history import Present, add_estimated_past, add_history
from twin.sim.machine import running_machine
from twin.store.commit import Commit, write
from twin.store.store import Store

USUAL_PORT = 8080
_PRESENT = {
    "gantry-x": Present(0.34, 89.996),  # 4 m short of its warning
    "gantry-y": Present(0.21, 18.0),
    "lift-z": Present(0.9998, 41.0),  # days from the end of its rated life
    "feeder-y": Present(0.12, 84.0),
    "saw-x": Present(0.45, 109.0),  # overdue
    "stacker-x": Present(0.08, 52.0),
}


async def run_demo(port: int | None, show: Callable[[Config, Report], None]) -> None:
    """Run the service on a simulated machine.

    With no port for the page, it takes the usual one, or else any that is free.
    """
    web_port = _free(port or USUAL_PORT) or (None if port else _free(0))
    if not web_port:
        raise InputError(f"--port: {port} is taken. Choose another, or leave it out.")
    ports = {"WEB": web_port, "MQTT": _free(0), "OPCUA": _free(0)}
    os.environ.update({f"TWIN_DEMO_{name}_PORT": str(each) for name, each in ports.items()})
    config = load_config(Path(__file__).with_name("demo.toml"))
    with tempfile.TemporaryDirectory(prefix="twin-demo-") as folder, Store(Path(folder)) as store:
        past = Commit(time.time())
        for name, axis in config.axes.items():
            if axis.is_estimated:
                add_estimated_past(past, axis)
            else:
                add_history(past, axis, _PRESENT[name])
        write(store, past, config.service.outbox_bytes)
        service = Service(config, store)
        stop_on_signals(service)

        async def keep_showing() -> None:
            while True:
                await asyncio.sleep(1)
                show(config, Report(axes=service.live_axes.statuses))

        async with (
            embedded_broker(ports["MQTT"]),
            running_machine(config) as machine,
            asyncio.TaskGroup() as group,
        ):
            machine.ungreased_m = partial(_ungreased_m, service)
            others = [
                group.create_task(job) for job in (machine.play_in_real_time(), keep_showing())
            ]
            await service.run()
            for task in others:
                task.cancel()


def _ungreased_m(service: Service, axis: str) -> float:
    """So that logging a lubrication on the page brings the simulated friction down."""
    twin = service.live_axes.axes[axis].twin
    return twin.shown.wear.distance_m - twin.totals.origins.lubricated.distance_m


def _free(port: int) -> int:
    """The port, or for 0 any free one; 0 if it is taken."""
    try:
        with socket.create_server(("127.0.0.1", port)) as probe:
            return int(probe.getsockname()[1])
    except OSError:
        return 0

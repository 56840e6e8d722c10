"""A simulated machine: each axis's duty, played through real OPC UA servers and a real broker."""

import asyncio
import logging
import time
from collections import defaultdict
from collections.abc import AsyncIterator, Callable, Mapping
from contextlib import AsyncExitStack, asynccontextmanager
from uuid import uuid4

import msgspec
import numpy as np

from twin.broker import Broker
from twin.config.load import Config
from twin.config.signals import Signal
from twin.mechanics.arrays import Floats
from twin.retry import Backoff
from twin.sim.plc import Plc
from twin.sim.sensors import sensed

MESSAGE_EVERY_S = 0.1

logger = logging.getLogger(__name__)


async def simulate(config: Config, *, rate_hz: float = 100) -> None:
    """Play in real time until cancelled."""
    async with running_machine(config, rate_hz=rate_hz) as machine:
        routes = sorted({s.topic or s.node or "" for s in config.signals} - {""})
        logger.info("Playing the planned duty on %s. Ctrl-C ends it", ", ".join(routes))
        await machine.play_in_real_time()


@asynccontextmanager
async def running_machine(
    config: Config, *, rate_hz: float = 100, start_s: float | None = None
) -> AsyncIterator["Machine"]:
    """Start a machine's servers, paused at the first sample, whose epoch time is `start_s`."""
    machine = Machine(config, rate_hz, time.time() if start_s is None else start_s)
    async with AsyncExitStack() as stack:
        for plc in machine.plcs.values():
            await plc.start()
            stack.push_async_callback(plc.stop)
        for broker in machine.brokers.values():
            tasks = await stack.enter_async_context(asyncio.TaskGroup())
            stack.callback(tasks.create_task(broker.run()).cancel)
        yield machine


class Machine:
    """A simulated machine that serves its signals over OPC UA and MQTT.

    Sample n is stamped `start_s + n / rate_hz`, however fast it is played.
    """

    def __init__(self, config: Config, rate_hz: float, start_s: float) -> None:
        self.start_s = start_s
        self.played = 0
        """The number of samples so far, of each signal."""
        self.ungreased_m: Callable[[str], float | None] = lambda axis: None
        """How far an axis has run since it was greased. None: all that was played."""
        self._rate_hz = rate_hz
        self._per_message = max(1, round(rate_hz * MESSAGE_EVERY_S))
        self._axes = {name: axis for name, axis in config.axes.items() if axis.duty is not None}
        routed = [s for s in config.own_signals if s.node or s.topic]
        self._signals = [s for s in routed if s.axis in self._axes]
        first = self._read(np.zeros(1))
        for signal in self._signals:
            if signal not in first:
                logger.warning("axes.%s: the duty gives no %s to simulate", signal.axis, signal.key)
        self.plcs: dict[str, Plc] = {}
        """The PLCs, by the names of the config's `[opcua.NAME]`."""
        for name, settings in config.opcua.items():
            values = {node: column[0] for node, column in _nodes_of(name, first).items()}
            self.plcs[name] = Plc(settings.url, start_s, values)
        in_use = {signal.broker for signal in first if signal.topic}
        self.brokers = {
            name: Broker(settings, f"twin-sim-{uuid4().hex[:12]}", persistent=False)
            for name, settings in [(None, config.mqtt), *config.brokers.items()]
            if settings and name in in_use
        }

    async def subscribed(self) -> None:
        """Wait until some client monitors every node."""
        for plc in self.plcs.values():
            await plc.subscribed()

    async def play(self, duration_s: float) -> None:
        """Play the next span as fast as the broker and the OPC UA clients take it."""
        end = self.played + round(duration_s * self._rate_hz)
        while self.played < end:
            for plc in self.plcs.values():
                await plc.room()
            await self._send(min(self._per_message, end - self.played))
            await asyncio.sleep(0)

    async def play_in_real_time(self) -> None:
        """Send each message once its last sample's time has come. It never returns."""
        start_s = time.monotonic() - (time.time() - self.start_s)
        while True:
            due_s = start_s + (self.played + self._per_message - 1) / self._rate_hz
            await asyncio.sleep(due_s - time.monotonic())
            await self._send(self._per_message)

    async def _send(self, count: int) -> None:
        numbers = np.arange(self.played, self.played + count, dtype=float)
        read = self._read(numbers)
        time_s = (self.start_s + numbers / self._rate_hz).tolist()
        for name, plc in self.plcs.items():
            await plc.write(time_s, _nodes_of(name, read))
        for carrier, broker in self.brokers.items():
            carried = {signal: each for signal, each in read.items() if signal.broker == carrier}
            for topic, columns in _topics_of(carried).items():
                payload = msgspec.json.encode({"t": time_s, **columns})
                await _deliver(broker, topic, payload)
        self.played += count

    def _read(self, numbers: Floats) -> dict[Signal, list[float]]:
        """These samples of each signal, in its own unit."""
        by_axis = {
            name: sensed(axis, numbers / self._rate_hz, self.ungreased_m(name))
            | {"heartbeat": numbers}
            for name, axis in self._axes.items()
        }
        return {
            signal: signal.from_si(by_axis[signal.axis][signal.key]).tolist()
            for signal in self._signals
            if signal.key in by_axis[signal.axis]
        }


async def _deliver(broker: Broker, topic: str, payload: bytes) -> None:
    """Send again what the broker has not acknowledged, as a gateway does."""
    backoff = Backoff()
    while True:
        try:
            return await broker.publish(topic, payload, qos=1, retain=False)
        except ConnectionError:
            await backoff.pause()


def _nodes_of(server: str, read: Mapping[Signal, list[float]]) -> dict[str, list[float]]:
    return {s.node: column for s, column in read.items() if s.node and s.server == server}


def _topics_of(read: Mapping[Signal, list[float]]) -> dict[str, dict[str, list[float]]]:
    topics: defaultdict[str, dict[str, list[float]]] = defaultdict(dict)
    for signal, column in read.items():
        if signal.topic:
            topics[signal.topic][signal.name] = column
    return topics

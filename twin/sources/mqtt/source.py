"""One MQTT broker as a source: the connection, and the listener that decodes its messages."""

import asyncio
from collections.abc import Sequence

from twin.broker import Broker
from twin.config.connections import broker_table
from twin.config.signals import Signal
from twin.sources.interface import Reception, Source
from twin.sources.mqtt.listener import MqttListener
from twin.store.inbox import Arrival


def memory_key(table: str) -> str:
    """Where the store has the memory of the broker in this table of the config."""
    return "source_memory" if table == "mqtt" else f"source_memory.{table}"


class MqttSource(Source):
    """An MQTT broker as a source. `broker` must have been made with this listener."""

    resends = True

    def __init__(self, broker: Broker, listener: MqttListener) -> None:
        self.broker, self._listener = broker, listener
        self.name = listener.name

    @property
    def problem(self) -> str | None:
        return self.broker.problem

    async def run(self) -> None:
        """Run the broker connection and the listener until cancelled."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self.broker.run())
            group.create_task(self._listener.run(self.broker))

    def follow(self, signals: Sequence[Signal]) -> None:
        """Decode for these signals from the next message on, and subscribe to their topics."""
        self._listener.follow([each for each in signals if broker_table(each.broker) == self.name])
        self.broker.topics_changed()

    def take_in(self, arrival: Arrival) -> None:
        """Handle what format 2 has left in its inbox."""
        self._listener.take_in(arrival)

    def release_held(self) -> None:
        """Hand over the messages that wait for a check of their time or their owner."""
        self._listener.release_held()

    def memory(self) -> dict[str, bytes]:
        """What the listener needs to have stored for the next start."""
        memory = self._listener.memory()
        return {memory_key(self.name): memory} if memory else {}

    def reception(self, signal: Signal) -> Reception | None:
        """What has come in place of a signal; None if it is another source's."""
        return self._listener.reception(signal)

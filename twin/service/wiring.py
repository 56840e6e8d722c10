"""The one place where the config is turned into sources and sinks."""

import time
import uuid
import zlib
from collections.abc import Callable, Collection, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from twin.broker import Broker
from twin.config.connections import BrokerSettings, broker_table
from twin.config.load import Config
from twin.service.clock import LISTENED_KEY
from twin.sinks.influx import InfluxSink
from twin.sinks.interface import Sink
from twin.sinks.mqtt import MqttSink
from twin.sinks.mqtt_messages import Topics
from twin.sinks.notify.people import PeopleSink
from twin.sinks.notify.sink import NotifySink
from twin.sinks.notify.webhook import WebhookSink
from twin.sources.intake import Intake
from twin.sources.interface import Source
from twin.sources.mqtt.listener import MqttListener
from twin.sources.mqtt.source import MqttSource, memory_key


@dataclass
class Wiring:
    """Makes the sources and the sinks of a config. None of them is connected yet."""

    config: Config
    stored: Callable[[str], Any]
    """Looks a key up in the store's `meta` table."""
    intake: Intake = field(default_factory=Intake)
    is_trial: bool = False
    """Only listen: publish nothing, and leave the service's own session on the broker alone."""
    running: Collection[str] = ()
    """The names of sources that exist already, and are not made again."""
    remember: Callable[[str, bytes], None] = lambda _key, _value: None
    """Writes a key of that table. Only sinks that run need it."""

    def sources(self) -> list[Source]:
        """Make the sources that the config asks for."""
        return [source for make in SOURCES for source in make(self)]

    def sinks(self) -> list[Sink]:
        """Make the sinks that the config asks for."""
        return [sink for make in SINKS for sink in make(self)]

    def receivers(self) -> list[NotifySink]:
        """Make the sinks of the `[notify.NAME]` tables."""
        return [
            (WebhookSink if settings.is_webhook else PeopleSink)(
                name, self.config, self.stored, self.remember
            )
            for name, settings in self.config.notify.items()
        ]

    @property
    def away_since_s(self) -> float | None:
        """When the service last listened. From then until now is an outage."""
        until_s = None if self.is_trial else self.stored(LISTENED_KEY)
        return until_s and min(until_s, time.time())  # the clock may be behind

    @cached_property
    def mqtt(self) -> tuple[MqttSource, Topics] | None:
        """One connection serves both directions."""
        settings = self.config.mqtt
        if settings is None:
            return None
        topics = Topics(f"{settings.prefix}/{self.config.service.name}")
        return self.broker_source(None, settings, topics), topics

    def broker_source(
        self, name: str | None, settings: BrokerSettings, topics: Topics | None = None
    ) -> MqttSource:
        """The source of `[brokers.NAME]` or, with no name and its `topics`, of `[mqtt]`."""
        config, table, is_service = self.config, broker_table(name), not self.is_trial
        output = config.mqtt
        listener = MqttListener(
            [signal for signal in config.signals if signal.broker == name],
            self.intake,
            name=table,
            away_since_s=self.away_since_s,
            zone=config.zone,
            # Two tables may name one broker.
            own_topics=f"{output.prefix}/{config.service.name}" if output else None,
            memory=self.stored(memory_key(table)),
            sparkplug_rebirth=is_service and settings.sparkplug_rebirth,
            takes_commands=bool(is_service and topics and output and output.commands),
        )
        broker = Broker(
            settings,
            self._client_id(name, settings) if is_service else passing_id(settings, "twin-check"),
            online_topic=topics.online if topics and is_service else None,
            listener=listener,
            persistent=is_service,
            table=table,
        )
        return MqttSource(broker, listener)

    def _client_id(self, name: str | None, settings: BrokerSettings) -> str:
        suffix = self.stored("client_suffix")
        if name is not None:
            suffix = f"{zlib.crc32(f'{suffix}{name}'.encode()):08x}"
        return settings.client_id or f"{self.config.service.name}-{suffix}"


def passing_id(settings: BrokerSettings, default_start: str) -> str:
    """Never the service's own id: the broker would end its session."""
    return f"{settings.client_id or default_start}-{uuid.uuid4().hex[:8]}"


def _opcua_sources(wiring: Wiring) -> Iterator[Source]:
    config = wiring.config
    for name, settings in config.opcua.items():
        from twin.sources.opcua import identities
        from twin.sources.opcua.source import OpcuaSource  # slow to import

        signals = [signal for signal in config.signals if signal.server == name]
        if signals and f"opcua.{name}" not in wiring.running:
            yield OpcuaSource(
                name,
                settings,
                signals,
                wiring.intake,
                away_since_s=wiring.away_since_s,
                pki_dir=config.service.state_dir / "pki",
                memory=wiring.stored(identities.memory_key(name)),
            )


def _mqtt_sources(wiring: Wiring) -> Iterator[Source]:
    if "mqtt" not in wiring.running and wiring.mqtt:
        yield wiring.mqtt[0]
    in_use = {signal.broker for signal in wiring.config.signals}
    for name, settings in wiring.config.brokers.items():
        if name in in_use and broker_table(name) not in wiring.running:
            yield wiring.broker_source(name, settings)


def _mqtt_sinks(wiring: Wiring) -> Iterator[Sink]:
    if wiring.mqtt and (settings := wiring.config.mqtt):
        source, topics = wiring.mqtt
        client_id = passing_id(settings, wiring.config.service.name)
        yield MqttSink(
            source.broker,
            topics,
            lambda listener: Broker(settings, client_id, listener=listener, persistent=False),
        )


def _influx_sinks(wiring: Wiring) -> Iterator[Sink]:
    if wiring.config.influxdb:
        yield InfluxSink(wiring.config.influxdb)


SOURCES = [_opcua_sources, _mqtt_sources]
SINKS: list[Callable[[Wiring], Iterable[Sink]]] = [_mqtt_sinks, _influx_sinks, Wiring.receivers]

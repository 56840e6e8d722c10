"""The link to the broker, kept up for as long as it runs."""

import asyncio
import contextlib
import logging
import time
from concurrent.futures import ThreadPoolExecutor

from paho.mqtt.enums import MQTTProtocolVersion

from twin.broker.connect import SessionOptions, open_client
from twin.broker.connection import Connection
from twin.broker.listener import Listener
from twin.broker.tls import certificate_hint, in_plain_words
from twin.config.connections import BrokerSettings
from twin.logs import LimitedLog
from twin.retry import Backoff

STEADY_S = 5.0
"""A connection that ends sooner does not shorten the pause before the next."""
_WAYS_OUT = {
    "Not authorized": "Check {table}.username and password",
    "Bad user name or password": "Check {table}.username and password",
    "QoS not supported": "Allow QoS 1 and retained messages on the broker",
    "Retain not supported": "Allow QoS 1 and retained messages on the broker",
    # A broker need not take an id of over 23 bytes, and ours is the name and 9 more.
    "Client identifier not valid": (
        "Try a service.name of at most 14 ASCII letters and digits, or set {table}.client_id"
    ),
}

logger = logging.getLogger(__name__)


class Broker:
    """An MQTT client that reconnects by itself, for subscribing and publishing."""

    def __init__(
        self,
        settings: BrokerSettings,
        client_id: str,
        *,
        online_topic: str | None = None,
        listener: Listener | None = None,
        persistent: bool = True,
        table: str = "mqtt",
    ) -> None:
        """`persistent` makes the broker keep the listener's messages while we are away.

        `table` is where the config has these settings.
        """
        self.problem: str | None = f"not yet connected to the MQTT broker at {settings.url}"
        self.reconnected = asyncio.Event()
        """It is set at each new connection, for one task to wait for and to clear."""
        self._settings = settings
        persistent = persistent and listener is not None
        self._session = SessionOptions(client_id, persistent, online_topic, table)
        self._listener = listener
        self._connection: Connection | None = None
        self._up, self._resubscribe = asyncio.Event(), asyncio.Event()
        self._log = LimitedLog(logger)

    @property
    def connected(self) -> bool:
        return self._connection is not None

    def topics_changed(self) -> None:
        """Bring the subscriptions in line with the listener's topics, on the same connection."""
        self._resubscribe.set()

    async def run(self) -> None:
        """Keep the connection up until cancelled.

        Commit before cancelling: the broker sends unacknowledged messages again.
        """
        backoff = Backoff()
        while True:
            started_s = time.monotonic()
            try:
                connection = await self._connect_and_serve(MQTTProtocolVersion.MQTTv5)
                if _may_want_older_protocol(connection):
                    connection = await self._connect_and_serve(MQTTProtocolVersion.MQTTv311)
            except (OSError, UnicodeError) as error:
                self._report(in_plain_words(error, self._settings, self._session.table), None)
            else:
                self._report(self._why_ended(connection), connection.heard_s)
                if connection.accepted and time.monotonic() - started_s > STEADY_S:
                    backoff.reset()
            await backoff.pause()

    async def publish(
        self,
        topic: str,
        payload: bytes,
        *,
        qos: int = 1,
        retain: bool = False,
        content_type: str | None = None,
    ) -> None:
        """Wait for a connection, then until the broker has the message (QoS 0: until it is sent).

        Raises ConnectionError if the link drops meanwhile, or the broker refuses the message.
        At QoS 0, one that is too large for the broker is only logged.
        """
        # An ended connection fails without yielding, so a caller that retries would hold the loop.
        while self._connection is None or self._connection.problem:
            self._up.clear()
            await self._up.wait()
        try:
            await self._connection.publish(topic, payload, qos, retain, content_type)
        except ConnectionRefusedError as error:
            if qos:
                raise
            self._log.warning("size", "%s", error)

    async def _connect_and_serve(self, protocol: MQTTProtocolVersion) -> Connection:
        # Not the loop's few threads: brokers that do not answer would hold up the commits there.
        thread = ThreadPoolExecutor(1)
        opening = thread.submit(open_client, self._settings, self._session, protocol)
        thread.shutdown(wait=False)
        client = await asyncio.wrap_future(opening)
        connection = Connection(client, self._listener)
        # Not a TaskGroup: it would cancel these with us, and the goodbye still needs them.
        drivers = [asyncio.create_task(job) for job in (connection.read(), connection.keep_alive())]
        for driver in drivers:
            driver.add_done_callback(lambda _: connection.end("the client stopped"))
        try:
            with contextlib.suppress(ConnectionError):
                await self._serve(connection)
        except asyncio.CancelledError:
            if connection.accepted:
                with contextlib.suppress(ConnectionError, TimeoutError):
                    await connection.leave(self._session.online_topic)
            raise
        finally:
            connection.end("the client stopped")
            await _stop(drivers)
        return connection

    async def _serve(self, connection: Connection) -> None:
        await connection.greeted()
        subscribed: set[str] = set()
        await self._subscribe(connection, subscribed)
        if self._session.online_topic:
            try:
                await connection.publish(self._session.online_topic, b"true", 1, True)
            except ConnectionRefusedError as error:  # Telemetry may still be ours to read.
                self._log.warning("online", "%s", error)
        # The line tells that readings are being taken, which a brief look at the broker does not.
        is_brief = self._listener is not None and not self._session.persistent
        level = logging.DEBUG if is_brief else logging.INFO
        logger.log(level, "Connected to the MQTT broker at %s", self._settings.url)
        self._connection, self.problem = connection, None
        self._up.set()
        self.reconnected.set()
        following = asyncio.create_task(self._follow_topics(connection, subscribed))
        try:
            await connection.ended()
        finally:
            self._connection = None
            await _stop([following])

    async def _follow_topics(self, connection: Connection, subscribed: set[str]) -> None:
        with contextlib.suppress(ConnectionError):  # The next connection subscribes to all.
            while await self._resubscribe.wait():
                await self._subscribe(connection, subscribed)

    async def _subscribe(self, connection: Connection, subscribed: set[str]) -> None:
        """`subscribed` is kept up to date: it is what this connection has been granted."""
        self._resubscribe.clear()
        if (listener := self._listener) is None:
            return
        new = [topic for topic in listener.topics if topic not in subscribed]
        refused = await connection.subscribe(new)
        subscribed.update(topic for topic in new if topic not in refused)
        if self._resubscribe.is_set():  # they have changed again meanwhile
            return
        # Only now, or a filter that takes the place of a narrower one would leave a gap.
        connection.unsubscribe(list(listener.dropped_topics))
        subscribed.difference_update(listener.dropped_topics)
        listener.subscribed(refused)

    def _why_ended(self, connection: Connection) -> str | None:
        if way_out := _WAYS_OUT.get(str(connection.refusal)):
            return f"{connection.problem}. {way_out.format(table=self._session.table)}"
        if connection.accepted or connection.refusal is not None:
            return connection.problem
        if self._settings.tls:
            return f"{connection.problem}. {certificate_hint(self._settings, self._session.table)}"
        if self._settings.websocket:
            return connection.problem
        return f"{connection.problem}. If that port speaks TLS, write mqtts://"

    def _report(self, cause: str | None, heard_s: float | None) -> None:
        self.problem = f"no connection to the MQTT broker at {self._settings.url}: {cause}"
        self._log.warning("link", "%s; trying again", self.problem)
        if self._listener:
            self._listener.disconnected(self.problem, heard_s)


def _may_want_older_protocol(connection: Connection) -> bool:
    """A 3.1.1 broker should refuse version 5 in so many words, but some just hang up."""
    refusal = connection.refusal
    return not connection.accepted and (
        refusal is None or refusal == "Unsupported protocol version"
    )


async def _stop(tasks: list[asyncio.Task[None]]) -> None:
    """Cancel the tasks, and raise what any of them failed with."""
    for task in tasks:
        task.cancel()
    for outcome in await asyncio.gather(*tasks, return_exceptions=True):
        if isinstance(outcome, Exception):
            raise outcome

"""One MQTT connection, from CONNECT to its end. Message ids are valid only within it.

Two tasks drive it: `read` passes messages to the listener, and `keep_alive` detects a silent
broker. A message is acknowledged only once it is safe on the disk. Each publish or subscribe
takes a slot of the broker's in-flight window and waits for its answer. Every fault goes through
`end`, which wakes all waiters. A connection is never reused: `Broker` opens a new one.
"""

import asyncio
import time
from typing import Any

from paho.mqtt.client import Client, MQTTMessage
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties
from paho.mqtt.reasoncodes import ReasonCode

from twin.broker.bulk_client import BulkClient
from twin.broker.limits import BrokerLimits
from twin.broker.listener import Listener
from twin.broker.socket_driver import SocketDriver
from twin.broker.window import Window

ANSWER_S = 30.0
GOODBYE_S = 2.0
TOPICS_PER_PACKET = 8
"""AWS IoT Core disconnects a client that subscribes to more at once."""
MESSAGES_PER_READ = 500
GATHER_S = 0.005
"""The rest once the socket is empty: to wake for each message costs more than to read it."""

Answer = asyncio.Future[list[ReasonCode] | None]
"""The broker's reason codes; None if the connection ended first."""


class Connection:
    """One MQTT connection. Once it has ended, its requests raise ConnectionError."""

    def __init__(self, client: BulkClient, listener: Listener | None) -> None:
        self.accepted = False
        self.refusal: ReasonCode | None = None
        self.problem: str | None = None
        self._client, self._listener = client, listener
        self._driver = SocketDriver(client, self.end)
        self._greeted, self._ended = asyncio.Event(), asyncio.Event()
        self._answers: dict[int, Answer] = {}
        self._limits = BrokerLimits.of(None)
        self._slots = asyncio.Semaphore(self._limits.window)
        self._packets = 0
        self._window = Window(self._want_save)
        client.on_connect = self._on_connect
        client.on_disconnect = self._on_disconnect
        client.on_message = self._on_message
        client.on_subscribe = lambda _client, _data, mid, codes, _: self._answered(mid, codes)
        client.on_publish = lambda _client, _data, mid, code, _: self._answered(mid, [code])

    @property
    def heard_s(self) -> float | None:
        return self._driver.heard_s if self.accepted else None

    async def read(self) -> None:
        """Read messages until the connection ends. Pause while the intake is full."""
        flowing = False
        while self.problem is None:
            if self._listener and self._listener.intake.full:
                await self._listener.intake.room()
            asked_s = time.monotonic()
            if not flowing:  # waiting for the socket costs more than trying to read
                await self._driver.readable()
            is_sparse = time.monotonic() - asked_s > GATHER_S  # then a rest gathers nothing
            before = self._packets
            emptied = self._read_batch()
            hurry = not emptied or self._answers or self._window.known
            flowing = self._packets - before > 1 and not hurry
            await asyncio.sleep(0 if hurry or (is_sparse and not flowing) else GATHER_S)

    async def keep_alive(self) -> None:
        """Send pings, and end the connection if the broker stops answering."""
        waited_s = packets = 0
        while self.problem is None:
            self._client.loop_misc()
            # An answer may queue behind a backlog, so it is overdue only while nothing comes.
            waited_s = waited_s + 1 if self._answers and self._packets == packets else 0
            packets = self._packets
            if waited_s > ANSWER_S:
                self.end("it does not answer")
            await asyncio.sleep(1)

    async def greeted(self) -> None:
        """Wait for CONNACK. If none comes, `keep_alive` ends the connection."""
        await self._greeted.wait()
        self._check()

    async def ended(self) -> None:
        """Wait until the connection has ended."""
        await self._ended.wait()

    def unsubscribe(self, topics: list[str]) -> None:
        """End these subscriptions, without waiting for the answer."""
        for start in range(0, len(topics), TOPICS_PER_PACKET):
            self._client.unsubscribe(topics[start : start + TOPICS_PER_PACKET])

    async def subscribe(self, topics: list[str]) -> dict[str, str]:
        """Subscribe at QoS 1. Returns why the broker refused, by topic."""
        refused: dict[str, str] = {}
        for start in range(0, len(topics), TOPICS_PER_PACKET):
            some = topics[start : start + TOPICS_PER_PACKET]
            await self._take_slot()
            _, mid = self._client.subscribe([(topic, 1) for topic in some])
            codes = await self._answer(mid or 0)
            refused |= {t: str(c) for t, c in zip(some, codes, strict=False) if c.is_failure}
        return refused

    async def publish(
        self, topic: str, payload: bytes, qos: int, retain: bool, content_type: str | None = None
    ) -> None:
        """Publish within the broker's limits. Raises ConnectionRefusedError if refused."""
        qos, retain = min(qos, self._limits.highest_qos), retain and self._limits.retains
        properties = Properties(PacketTypes.PUBLISH)  # type: ignore[no-untyped-call]
        if content_type:
            properties.ContentType = content_type  # paho leaves it out on MQTT 3.1.1
        self._limits.check_size(topic, payload, qos, properties)
        await self._take_slot()
        try:
            sent = self._client.publish(topic, payload, qos, retain, properties)
        except ValueError:
            self._slots.release()
            raise
        (code,) = await self._answer(sent.mid)
        if code.is_failure:
            raise ConnectionRefusedError(
                f"the MQTT broker refuses messages on {topic}: {code}. "
                "Allow them in its access list"
            )

    async def leave(self, online_topic: str | None) -> None:
        """Disconnect cleanly, after the queued acknowledgements have gone out."""
        self._listener = None
        async with asyncio.timeout(GOODBYE_S):
            if online_topic:
                await self.publish(online_topic, b"false", 1, True)
            self._check()
            self._client.disconnect()
            await self.ended()

    def end(self, problem: str) -> None:
        """Close the socket and wake all waiters. Only the first `problem` is kept."""
        if self.problem is None:
            self.problem = problem
            self._driver.close()
            self._window.close()
            self._greeted.set()
            self._ended.set()
            for mid in list(self._answers):
                self._answered(mid, None)

    def _read_batch(self) -> bool:
        """Returns whether the socket ran dry."""
        last = self._packets + MESSAGES_PER_READ
        while self.problem is None and self._packets < last:
            before = self._packets
            self._driver.read(self._received)
            is_full = self._listener and self._listener.intake.full
            if self._packets == before or is_full or self._client.ran_dry:
                return True
        return False

    def _check(self) -> None:
        if self.problem is not None:
            raise ConnectionError(self.problem)

    async def _take_slot(self) -> None:
        await self._slots.acquire()
        if self.problem is not None:
            self._slots.release()
        self._check()

    async def _answer(self, mid: int) -> list[ReasonCode]:
        answer: Answer = asyncio.get_running_loop().create_future()
        self._answers[mid] = answer
        codes = await answer
        if codes is None:
            raise ConnectionError(self.problem)
        return codes

    def _answered(self, mid: int, codes: list[ReasonCode] | None) -> None:
        self._packets += 1
        if answer := self._answers.pop(mid, None):
            self._slots.release()
            if not answer.cancelled():
                answer.set_result(codes)

    def _on_connect(
        self, _client: Client, _data: Any, _flags: Any, code: ReasonCode, connack: Properties | None
    ) -> None:
        if code.is_failure:
            self.refusal = code
            self.end(f"it refuses the connection: {code}")
            return
        self.accepted = True
        self._limits = BrokerLimits.of(connack)
        self._slots = asyncio.Semaphore(self._limits.window)
        self._greeted.set()
        if self._listener:
            self._listener.connected()

    def _on_disconnect(
        self, _client: Client, _data: Any, flags: Any, code: ReasonCode, _properties: Any
    ) -> None:
        if flags.is_disconnect_packet_from_server:
            self.end(f"it ended the connection: {code}")
        else:
            self.end("it does not answer" if code == "Keep alive timeout" else "it hung up")

    def _on_message(self, _client: Client, _data: Any, message: MQTTMessage) -> None:
        message_id = message.mid if message.qos else None
        self._received(message.topic, bytes(message.payload), bool(message.retain), message_id)

    def _received(self, topic: str, payload: bytes, retained: bool, message_id: int | None) -> bool:
        self._packets += 1
        if (listener := self._listener) is None:
            return True
        # The flag is set only on the replay that follows each subscribe, never on a live message.
        listener.received(topic, payload, retained)
        if message_id is not None:
            listener.intake.once_stored(self._acknowledge, message_id)
            self._window.received()
        return not listener.intake.full

    def _want_save(self) -> None:
        if self._listener:
            self._listener.intake.want_save()

    def _acknowledge(self, ids: list[int]) -> None:
        if self.problem is None:
            self._window.acknowledged(len(ids))
            self._client.acknowledge(ids)

"""The broker as a sink: it gets alerts, the answers to commands, and each axis's status."""

import asyncio
import json
import logging
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress

from twin.axis.alerts.rules import RULES
from twin.axis.status.document import Alert
from twin.broker import Broker
from twin.broker.listener import Listener
from twin.broker.retained import read_retained
from twin.sinks.interface import Refused, Sink
from twin.sinks.mqtt_messages import (
    Topics,
    alert_message,
    content_type_of,
    is_retained,
    reply_message,
)
from twin.sinks.mqtt_retained import correction
from twin.store.commit import Commit
from twin.store.outbox import OutboxMessage, Priority

log = logging.getLogger(__name__)
MOST_HANG_UPS = 5
"""Some brokers refuse a message by hanging up. A poor link hardly fails so often at one topic."""


class MqttSink(Sink):
    """Publishes to MQTT, over the connection that the MQTT source keeps up."""

    name = "mqtt"

    def __init__(
        self, broker: Broker, topics: Topics, connect: Callable[[Listener], Broker] | None = None
    ) -> None:
        """`connect` makes a second, passing connection, to read what the broker retains."""
        self._connect = connect
        self._standing: dict[str, dict[str, Alert]] = {}
        self._now_s = 0.0
        self._listed: list[str] = []
        self._statuses: dict[str, bytes] = {}
        self._sent_topics: set[str] = set()
        self._hang_ups: Counter[str] = Counter()
        self._in_order, self._reached = asyncio.Lock(), asyncio.Event()
        self._broker, self._topics = broker, topics
        self._unsent_statuses: dict[str, bytes] = {}
        self._status_waits, self._survey_wanted = asyncio.Event(), asyncio.Event()

    def messages_for(self, commit: Commit) -> list[OutboxMessage]:
        """The MQTT messages of a commit that must be queued until delivered."""
        topics = self._topics
        messages = [reply_message(topics, reply) for reply in commit.replies]
        messages += [alert_message(topics, alert, commit.time_s) for alert in commit.alerts]
        # An empty retained message takes the old one off the broker.
        messages += [
            (topic, b"")
            for axis in commit.former_axes
            for topic in (topics.status(axis), *(topics.alert(axis, rule) for rule in RULES))
        ]
        return [OutboxMessage(self.name, Priority.EVENT, data, topic) for topic, data in messages]

    async def send(self, messages: Sequence[OutboxMessage]) -> None:
        """Publish the queued messages in order."""
        async with self._in_order:
            for sent, message in enumerate(messages):
                try:
                    await self._publish(message.topic, message.payload)
                except ConnectionRefusedError as error:
                    raise Refused(str(error), after=sent) from None
                self._sent_topics.add(message.topic)

    async def _publish(self, topic: str, payload: bytes) -> None:
        """It repeats this message, not all before it: a subscriber must see them in order."""
        retain, kind = is_retained(topic), content_type_of(topic)
        while True:
            try:
                await self._broker.publish(topic, payload, qos=1, retain=retain, content_type=kind)
            except ConnectionRefusedError:
                raise
            except ConnectionError:
                self._hang_ups[topic] += 1
                if self._hang_ups[topic] >= MOST_HANG_UPS:
                    raise ConnectionRefusedError(
                        f"the MQTT broker hangs up at each message on {topic}. "
                        "Check its access list and its largest packet size"
                    ) from None
            else:
                del self._hang_ups[topic]
                return

    def is_state(self, message: OutboxMessage) -> bool:
        """A retained message is the state of its topic."""
        return is_retained(message.topic)

    def committed(self, commit: Commit) -> None:
        """Keep each axis's latest status for publishing, in place of an unsent one."""
        self._now_s = commit.time_s
        for axis in commit.former_axes:
            self._standing.pop(axis, None)
            self._statuses.pop(axis, None)
        for axis, (account, status_json) in commit.axes.items():
            if axis not in self._standing and account.alerts.standing and self._reached.is_set():
                self._survey_wanted.set()  # a reload has brought it, with alerts from before
            self._standing[axis] = account.alerts.standing
            self._statuses[axis] = self._unsent_statuses[axis] = status_json
            self._status_waits.set()

    async def run(self) -> None:
        """Keep what the broker retains in line with the store."""
        await asyncio.gather(self._publish_statuses(), self._publish_again(), self._survey())

    async def _survey(self) -> None:
        await self._reached.wait()
        while self._connect:
            await self._correct_retained(self._connect)
            await self._survey_wanted.wait()
            self._survey_wanted.clear()
            self._sent_topics.clear()

    async def _correct_retained(self, connect: Callable[[Listener], Broker]) -> None:
        topics = self._topics
        survey = await read_retained(connect, [topics.status("+"), topics.alert("+", "+")])
        found = survey.found
        due = {topics.alert(axis, rule) for axis, rules in self._standing.items() for rule in rules}
        for topic in sorted(found.keys() | due):
            async with self._in_order:
                payload = correction(
                    topics, topic, found.get(topic, b""), self._standing, self._now_s
                )
                # The outbox has the last word on each topic that it has sent to.
                if payload is not None and topic not in self._sent_topics:
                    try:
                        await self._publish(topic, payload)
                    except ConnectionRefusedError as error:
                        log.warning("A retained message stays out of date: %s", error)

    async def _publish_statuses(self) -> None:
        while await self._status_waits.wait():
            self._status_waits.clear()
            await self._publish_names()
            # All at once, so that they share the socket's writes.
            await asyncio.gather(*map(self._publish_status, list(self._unsent_statuses)))

    async def _publish_again(self) -> None:
        """A broker that has restarted may have forgotten what it retained."""
        while await self._broker.reconnected.wait():
            self._broker.reconnected.clear()
            if self._reached.is_set():
                self._listed, self._unsent_statuses = [], dict(self._statuses)
                self._status_waits.set()

    async def _publish_names(self) -> None:
        """Publish the names of the axes, so that a reader can tell that a status is missing."""
        if (names := list(self._standing)) != self._listed:
            with suppress(ConnectionError):
                payload = json.dumps(names).encode()
                await self._broker.publish(self._topics.axes, payload, qos=0, retain=True)
                self._listed = names

    async def _publish_status(self, axis: str) -> None:
        status_json = self._unsent_statuses.pop(axis)
        if axis not in self._standing:  # it has left the config meanwhile
            return
        try:
            await self._broker.publish(self._topics.status(axis), status_json, qos=0, retain=True)
            self._reached.set()
        except ConnectionError:
            self._unsent_statuses.setdefault(axis, status_json)
            self._status_waits.set()

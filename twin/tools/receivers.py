"""What the commands find out about the receivers of notifications. No service needs to run."""

import asyncio
import json
from collections.abc import Collection, Iterator, Mapping
from datetime import datetime

from twin.axis.status.document import Document
from twin.config.load import Config
from twin.config.problems import did_you_mean
from twin.errors import InputError
from twin.service.wiring import Wiring
from twin.sinks.mqtt import MqttSink
from twin.sinks.notify.notice_log import ORDERS, NoticeLog, log_key
from twin.sinks.notify.people import PeopleSink
from twin.sinks.notify.sink import NotifySink
from twin.sinks.notify.webhook import problem_key
from twin.sinks.notify.wording import DIGEST, Event, title_of
from twin.store import outbox
from twin.store.store import Store

_ITS_TURN = "it waits for its turn, or for the service to run"


class ReceiverCheck(Document):
    """What can be said of an address without contacting it."""

    fault: str | None
    warnings: list[str]


class WaitingMessage(Document):
    """One event that one recipient lacks."""

    recipient: str
    """Empty if the receiver has only one, with no name."""
    time: datetime | None
    title: str
    reason: str


class Queue(Document):
    """What waits for one receiver."""

    waiting: int
    messages: list[WaitingMessage]


class Queues(Document):
    """The queues, by the name of the receiver."""

    receivers: dict[str, Queue]


async def check_receivers(config: Config) -> dict[str, ReceiverCheck]:
    """What is wrong with each receiver's address."""
    return {
        name: ReceiverCheck(fault=await sink.check(), warnings=await sink.warnings())
        for name, sink in _sinks(config).items()
    }


async def try_receivers(config: Config, name: str | None) -> dict[str, dict[str, str | None]]:
    """By receiver and recipient, why the test message failed. With no name, all are tried."""
    sinks = _sinks(config)
    names = _chosen(config, name, sinks)
    results = await asyncio.gather(*(sinks[each].send_trial() for each in names))
    return dict(zip(names, results, strict=True))


async def recipient_names(config: Config) -> dict[str, str]:
    """The mail addresses and the channels, by the keys that the store has for them."""
    people = (sink for sink in _sinks(config).values() if isinstance(sink, PeopleSink))
    return {key: name for each in people for key, name in (await each.names()).items() if name}


def queue_name(config: Config, name: str) -> str:
    """The name in the outbox. The broker is listed too, once it has refused a message."""
    return name if name == MqttSink.name and name not in config.notify else f"notify.{name}"


def queues(config: Config, name: str | None, names: Mapping[str, str]) -> Queues:
    """What waits for one receiver or for all, also for those that have left the config."""
    empty = Queue(waiting=0, messages=[])
    if not Store.exists(config.service.state_dir):
        return Queues(receivers=dict.fromkeys(_chosen(config, name, config.notify), empty))
    with Store(config.service.state_dir) as store, store.transaction():
        stored = [s.removeprefix("notify.") for s in outbox.sinks(store) if s.startswith("notify.")]
        refusing = [MqttSink.name] if outbox.refusals(store, MqttSink.name)[0] else []
        found = {}
        known = dict.fromkeys([*config.notify, *stored, *refusing])
        for each in _chosen(config, name, known) if known or name else ():
            messages = list(_waiting(config, store, each, names))
            found[each] = Queue(waiting=len(messages), messages=messages)
    return Queues(receivers=found)


def _sinks(config: Config) -> dict[str, NotifySink]:
    return dict(zip(config.notify, Wiring(config, lambda _: None).receivers(), strict=True))


def _chosen(config: Config, name: str | None, known: Collection[str]) -> list[str]:
    if not known:
        raise InputError(f"{config.path} has no receiver. Add a [notify.NAME] table.")
    if name is not None and name not in known:
        hint = did_you_mean(name, known) or f" It has {', '.join(known)}."
        raise InputError(f'{config.path} has no receiver "{name}".{hint}')
    return list(known) if name is None else [name]


def _waiting(
    config: Config, store: Store, name: str, names: Mapping[str, str]
) -> Iterator[WaitingMessage]:
    sink, settings = queue_name(config, name), config.notify.get(name)
    rows = outbox.everything(store, sink)
    if sink == MqttSink.name:
        for message, why in rows:
            if why:
                yield WaitingMessage(recipient="", time=None, title=message.topic, reason=why)
        return
    events = [(json.loads(message.payload), why) for message, why in rows]
    if settings and not settings.is_webhook:
        log = NoticeLog.from_bytes(store.meta(log_key(sink)))
        log.address_to(log.recipients or {"": ""})
        log.take([event for event, _ in events])
        yield from _waiting_in(log, names)
        return
    problem = (store.meta(problem_key(sink)) or b"").decode() or _ITS_TURN
    for event, why in events:
        reason = f"set aside: {why.removeprefix(f'{sink}: ')}" if why else problem
        if event["type"] not in ORDERS:
            yield _message("", event, reason if settings else "the receiver has left the config")


def _waiting_in(log: NoticeLog, names: Mapping[str, str]) -> Iterator[WaitingMessage]:
    for key, label in log.recipients.items():
        recipient = names.get(key, label)
        for entry in log.entries.values():
            if key in entry.lacking:
                yield _message(recipient, entry.event, log.problems.get(key, _ITS_TURN))
            if entry.held_clear:
                yield _message(recipient, entry.held_clear, "held until the alert has stayed clear")


def _message(recipient: str, event: Event, reason: str) -> WaitingMessage:
    title = "The week's plan" if event["type"] == DIGEST else title_of(event["data"])
    time = datetime.fromisoformat(event["time"])
    return WaitingMessage(recipient=recipient, time=time, title=title, reason=reason)

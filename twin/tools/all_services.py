"""The axes of every service on a broker, from what the services retain there."""

import asyncio
import logging
import time
from collections import Counter
from contextlib import suppress

from pydantic import TypeAdapter, ValidationError

from twin.axis.plan.plant import PlantAxis, ServiceState
from twin.axis.status.document import Status
from twin.broker import Broker
from twin.broker.retained import read_retained
from twin.config.connections import MqttSettings
from twin.config.section import Name
from twin.errors import RunError
from twin.service.wiring import passing_id
from twin.sinks.mqtt_messages import Topics
from twin.wording import natural_order

STALE_S = 600.0
"""A service renews each status every minute. A broker that was stopped may still say "online"."""
TOPICS_AT_ONCE = 500
"""A broker drops what it cannot queue for one reader: mosquitto, beyond 1,000 messages."""
CONNECTIONS_AT_ONCE = 4


def read_all_services(settings: MqttSettings) -> tuple[list[PlantAxis], list[ServiceState]]:
    """Raises RunError if the broker cannot be read, or has no service."""
    logging.getLogger("twin.broker").setLevel(logging.ERROR)  # the error says it once
    return asyncio.run(_Reader(settings).all_services())


class _Reader:
    def __init__(self, settings: MqttSettings) -> None:
        self._settings, self._connections = settings, asyncio.Semaphore(CONNECTIONS_AT_ONCE)

    async def all_services(self) -> tuple[list[PlantAxis], list[ServiceState]]:
        prefix = self._settings.prefix
        anyone = Topics(f"{prefix}/+")
        found = await self._read([anyone.online, anyone.axes])
        names = {
            topic.split("/")[-2] for topic, said in found.items() if said in (b"true", b"false")
        }
        if not names:
            raise RunError(
                f"No service has published {anyone.online} on {self._settings.url}. Check "
                "mqtt.prefix, and that the broker lets this user read there."
            )
        each = [self._service(name, found) for name in sorted(names, key=natural_order)]
        services = await asyncio.gather(*each)
        axes = [axis for own, _ in services for axis in own]
        counts = Counter(axis.name for axis in axes)
        axes = [axis._replace(has_namesake=counts[axis.name] > 1) for axis in axes]
        return axes, [state for _, state in services]

    async def _service(
        self, name: str, said: dict[str, bytes]
    ) -> tuple[list[PlantAxis], ServiceState]:
        topics = Topics(f"{self._settings.prefix}/{name}")
        listed = _names_in(said.get(topics.axes, b""))
        wanted = [topics.status(axis) for axis in listed or "+"]  # an older release lists none
        found: dict[str, bytes] = {}
        for start in range(0, len(wanted), TOPICS_AT_ONCE):
            found |= await self._read(wanted[start : start + TOPICS_AT_ONCE])
        statuses, names = {}, listed or [topic.split("/")[-2] for topic in found]
        for axis in names:
            with suppress(ValidationError):
                statuses[axis] = Status.model_validate_json(found.get(topics.status(axis), b""))
        newest = max(filter(None, (each.updated_at for each in statuses.values())), default=None)
        is_stale = newest is not None and time.time() - newest.timestamp() > STALE_S
        online = said[topics.online] == b"true" and not is_stale
        missing = [axis for axis in names if axis not in statuses]
        return (
            [PlantAxis(axis, status, name, not online) for axis, status in statuses.items()],
            ServiceState(
                name=name,
                online=online,
                updated_at=newest,
                axes=len(names),
                missing_axes=missing,
                lists_axes=bool(listed),
            ),
        )

    async def _read(self, topics: list[str]) -> dict[str, bytes]:
        settings, client_id = self._settings, passing_id(self._settings, "twin-plan")
        async with self._connections:
            survey = await read_retained(
                lambda listener: Broker(settings, client_id, listener=listener, persistent=False),
                topics,
            )
        if survey.problem:
            raise RunError(f"The services cannot be read: {survey.problem}")
        return survey.found


def _names_in(payload: bytes) -> list[str]:
    try:
        return TypeAdapter(list[Name]).validate_json(payload)
    except ValidationError:
        return []

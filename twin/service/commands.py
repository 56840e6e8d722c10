"""Commands that reach the running service by MQTT or HTTP."""

import asyncio
import json
from collections.abc import Callable, Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import tzinfo

from twin.axis.live.requests import Answer
from twin.config.commands import command_of, request_of
from twin.errors import InputError
from twin.service.request_handler import RequestHandler

STOPPING = Answer(ok=False, reason="the service is stopping. Send the command again later.")


@dataclass(frozen=True)
class HttpCommand:
    """A command whose sender waits for the answer."""

    axis: str
    payload: bytes
    reply: asyncio.Future[Answer]


class HttpCommands:
    """Holds the commands from HTTP until the next round. `hurry` asks for that round now."""

    def __init__(self, hurry: Callable[[], None]) -> None:
        self._hurry = hurry
        self._waiting: list[HttpCommand] = []
        self._closed = False

    def close(self) -> None:
        """Refuse further commands: the last round begins."""
        self._closed = True

    async def ask(self, axis: str, payload: bytes) -> Answer:
        """Queue a command, and return its answer once the change is on disk."""
        if self._closed:
            return STOPPING
        command = HttpCommand(axis, payload, asyncio.get_running_loop().create_future())
        self._waiting.append(command)
        self._hurry()
        return await command.reply

    def take(self) -> list[HttpCommand]:
        """All that wait. The caller must `reply` to them."""
        waiting, self._waiting = self._waiting, []
        return waiting


def reply(answered: Iterable[tuple[HttpCommand, Answer]]) -> None:
    """Hand the answers to those senders that still wait."""
    for command, answer in answered:
        if not command.reply.done():
            command.reply.set_result(answer)


def carry_out(
    handler: RequestHandler, axis: str, payload: bytes, zone: tzinfo, now_s: float, *, by_mqtt: bool
) -> Answer:
    """Read a command, and carry it out unless its id shows that this was done before."""
    try:
        command = command_of(payload)
        if command.id is None and by_mqtt:
            raise InputError("id: is missing. It keeps a resent command from counting twice.")
        request = request_of(axis, command, zone)
    except InputError as refusal:
        return Answer(ok=False, reason=str(refusal))
    if command.id is None:
        return handler.handle(request, now_s)
    return handler.handle_once(request, axis, str(command.id), now_s)


def id_in(payload: bytes) -> str | int | None:
    """Even a command that is refused gets its id back, where one can be read."""
    with suppress(ValueError, RecursionError):
        document = json.loads(payload)
        if isinstance(document, dict) and isinstance(found := document.get("id"), str | int):
            return found
    return None

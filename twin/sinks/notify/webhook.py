"""A receiver that is a program: one POST for each event, in order."""

import asyncio
import json
import re
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

from twin.axis.status.document import Alert
from twin.config.notify import ALERT_FIELDS, PLACEHOLDER, with_texts_replaced
from twin.sinks.interface import Refused, Undelivered
from twin.sinks.notify.attempts import Attempts, way_out
from twin.sinks.notify.http_request import http_request
from twin.sinks.notify.notice_log import ORDERS
from twin.sinks.notify.sink import NotifySink
from twin.sinks.notify.wording import Event
from twin.store.outbox import OutboxMessage

LONGEST_RETRY_AFTER_S = 3600
SEE_OTHER = 303
"""The server has done the work, and says where the result is."""
_BLAMES_MESSAGE = (302, 400, 409, 413, 422)
"""These answers may concern only this message, so the next ones are tried."""
_TEAMS = re.compile(r"/workflows/[^/]+/triggers/manual/")


def problem_key(sink: str) -> str:
    """The key in the store that says why a webhook's queue does not move."""
    return f"{sink}/problem"


class WebhookSink(NotifySink):
    """Posts each event as it is, or the receiver's `body` filled in from it."""

    kind = "webhook"
    most_at_once = 1
    """So each POST leaves the queue at once, and no other is sent again because of it."""

    @cached_property
    def _attempts(self) -> Attempts:
        return Attempts()

    def _follow_up(self, alert: Alert, time_s: float) -> list[OutboxMessage]:
        return [self._alert_message(alert, time_s)]

    def is_state(self, message: OutboxMessage) -> bool:
        """Always: a raise that was refused must not arrive after its clear."""
        return True

    async def run(self) -> None:
        """It keeps no connection."""
        await asyncio.Future()

    async def send(self, messages: Sequence[OutboxMessage]) -> None:
        """Post the one message."""
        (message,) = messages
        event = json.loads(message.payload)
        if event["type"] in ORDERS:  # from when this receiver had a url
            return
        try:
            await self._attempts.make(partial(self._post, event))
        except Refused as error:
            raise Refused(f"{self.name}: {error.reason}") from None
        except Undelivered as error:
            await asyncio.to_thread(self._note_problem, error.reason)
            wait_s = error.retry_after_s or self._attempts.pause_s
            raise Undelivered(f"{self.name}: {error.reason}", wait_s) from None
        await asyncio.to_thread(self._note_problem, "")

    def _note_problem(self, reason: str) -> None:
        if (self._stored(problem_key(self.name)) or b"") != reason.encode():
            self._remember(problem_key(self.name), reason.encode())

    async def send_trial(self) -> dict[str, str | None]:
        """A webhook has one recipient, with no name."""
        try:
            await self._attempts.make(partial(self._post, self._trial_event()))
        except Undelivered as error:
            return {"": error.reason}
        return {"": None}

    async def warnings(self) -> list[str]:
        """Teams calls its address a webhook, but needs a card."""
        if self._settings.body is None and _TEAMS.search(self._settings.address):
            return ["this looks like Teams, which accepts an event but shows nothing. Use url"]
        return []

    def _post(self, event: Event, timeout_s: float) -> None:
        settings = self._settings
        kind = "cloudevents+json; charset=utf-8" if settings.body is None else "json"
        headers = {name: value.get_secret_value() for name, value in settings.headers.items()}
        status, retry_after = http_request(
            settings.address,
            timeout_s,
            body=json.dumps(self._body(event)).encode(),
            headers={"Content-Type": f"application/{kind}"} | headers,
            ca_file=settings.ca_file,
        )
        if status in _BLAMES_MESSAGE:
            raise Refused(f"the server answered {status}. {way_out(status, 'body')}")
        if not (200 <= status < 300 or status == SEE_OTHER):
            wait_s = int(retry_after[:9]) if retry_after.isdecimal() else 0
            reason = f"the server answered {status}. {way_out(status, 'the address and headers')}"
            raise Undelivered(reason, min(wait_s, LONGEST_RETRY_AFTER_S))

    def _body(self, event: Event) -> Any:
        data = event["data"]
        link = self._wording.link(data.get("axis"))
        if self._settings.body is None:
            return event | ({"link": link} if link else {})
        notice = self._wording.of_event(event)
        values = {key: data.get(key) for key in (*ALERT_FIELDS, "value", "limit")}
        values |= {"id": event["id"], "time": event["time"], "link": link}
        values |= {"title": notice.title, "text": notice.as_text()}
        values["state"] = event["type"].rpartition(".")[2]
        values["message"] = values["message"] or notice.as_text()

        texts = {key: "" if value is None else str(value) for key, value in values.items()}

        def filled(text: str) -> Any:
            if whole := PLACEHOLDER.fullmatch(text):
                return values[whole[1]]
            return PLACEHOLDER.sub(lambda match: texts[match[1]], text)

        return with_texts_replaced(self._settings.body, filled)

"""The tables that say who is told of alerts, and of the week's plan."""

import json
import re
from collections.abc import Callable, Iterable, Mapping
from datetime import time
from functools import cached_property
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, Field, SecretStr, model_validator

from twin.axis.alerts.rules import RULES
from twin.axis.spec import Axis
from twin.config.problems import Problems, did_you_mean
from twin.config.secrets import secret_of
from twin.config.section import ExistingFile, Section

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
ALERT_FIELDS = ("axis", "machine", "area", "rule", "state", "severity", "message", "action")
PLACEHOLDERS = (*ALERT_FIELDS, "value", "limit", "id", "time", "title", "text", "link")
PLACEHOLDER = re.compile(r"\{(\w+)\}")


def weekly_time(text: str) -> tuple[int, time]:
    """The weekday, with Monday as 0, and the time of day in a text like "Mon 06:00"."""
    match = re.fullmatch(rf"({'|'.join(WEEKDAYS)}) ([01]?\d|2[0-3]):([0-5]\d)", text.lower())
    if not match:
        raise ValueError(f'"{text}" is not a weekday and a time like "Mon 06:00"')
    return WEEKDAYS.index(match[1]), time(int(match[2]), int(match[3]))


def with_texts_replaced(value: Any, replace: Callable[[str], Any]) -> Any:
    """A copy of a JSON value, with `replace` applied to each text but the keys."""
    if isinstance(value, dict):
        return {key: with_texts_replaced(each, replace) for key, each in value.items()}
    if isinstance(value, list):
        return [with_texts_replaced(each, replace) for each in value]
    return replace(value) if isinstance(value, str) else value


def _digest(text: str) -> str:
    weekly_time(text)
    return text


def _apprise_url(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    if not re.match(r"\w+://", text) or not text.isprintable():
        raise ValueError('this is not an Apprise URL like "mailtos://user:password@host?to=a@b"')
    if re.search(r"[\s,]\w+://", text):
        raise ValueError("this holds several URLs. Give each its own [notify.NAME]")
    return url


def http_address(url: SecretStr) -> SecretStr:
    text = url.get_secret_value()
    try:
        parts = urlsplit(text)
        usable = parts.scheme in ("http", "https") and parts.hostname and parts.port != 0
    except ValueError:
        usable = False
    if not usable or not text.isprintable() or " " in text:
        raise ValueError('this is not an address like "https://cmms.plant.example/hook"')
    return url


def _headers(headers: dict[str, SecretStr]) -> dict[str, SecretStr]:
    for name, value in headers.items():
        if not re.fullmatch(r"[\w.-]+", name, re.ASCII):
            raise ValueError("a header's name takes only letters, digits, '-', '_' and '.'")
        if not re.fullmatch(r"[ -~]*", value.get_secret_value()):
            raise ValueError(f"the value of {name} must be one line of ASCII characters")
    return headers


def _known_placeholders(text: str) -> str:
    for name in PLACEHOLDER.findall(text):
        if name not in PLACEHOLDERS:
            raise ValueError(f"{{{name}}} is no placeholder. Known: {', '.join(PLACEHOLDERS)}")
    return text


def _body(body: dict[str, Any]) -> dict[str, Any]:
    try:
        json.dumps(body, allow_nan=False)
    except (TypeError, ValueError):
        raise ValueError("JSON has no dates, inf or nan. Put the value in quotes") from None
    with_texts_replaced(body, _known_placeholders)
    return body


class ReceiverSettings(Section):
    """One receiver of alert messages. See [notifications](notifications.md)."""

    url: Annotated[SecretStr, AfterValidator(_apprise_url)] | None = None
    """An Apprise URL for mail, Teams, Slack, ntfy or another service. To keep its password out of
    this file, write "${NAME}" or use `url_file`."""
    url_file: ExistingFile | None = None
    """A file that holds the URL."""
    webhook: Annotated[SecretStr, AfterValidator(http_address)] | None = None
    """An address that gets an HTTP POST each time an alert changes. Use it instead of `url`."""
    webhook_file: ExistingFile | None = None
    """A file that holds the webhook's address."""
    headers: Annotated[dict[str, SecretStr], AfterValidator(_headers)] = {}
    """The webhook's HTTP headers."""
    body: Annotated[dict[str, Any], AfterValidator(_body)] | None = Field(None, repr=False)
    """The JSON that the webhook sends. Its texts may contain `{placeholders}`. Default: the alert
    as a CloudEvent."""
    ca_file: ExistingFile | None = None
    """The certificate of the CA that signed the webhook server's certificate, as PEM. Default: the
    CAs that the system trusts."""
    min_severity: Literal["warning", "critical"] = "warning"
    """Only alerts of this severity or higher are sent."""
    rules: list[str] | None = None
    """Only alerts of these rules are sent. Default: all. With `[]`, only the weekly plan (`digest`)
    is sent."""
    machines: Annotated[list[str], Field(min_length=1)] | None = None
    """Only the axes of these machines. Default: all."""
    areas: Annotated[list[str], Field(min_length=1)] | None = None
    """Only the axes in these areas. Default: all."""
    digest: Annotated[str, AfterValidator(_digest)] | None = None
    """When the week's plan is sent, such as "Mon 06:00", in `service.timezone`."""

    @property
    def is_webhook(self) -> bool:
        return self.webhook is not None or self.webhook_file is not None

    @cached_property
    def address(self) -> str:
        """The URL or the webhook, as it was when the config was read."""
        if self.is_webhook:
            text = secret_of("webhook", self.webhook, self.webhook_file) or ""
            return http_address(SecretStr(text.strip())).get_secret_value()
        text = secret_of("url", self.url, self.url_file) or ""
        return _apprise_url(SecretStr(text.strip())).get_secret_value()

    def covers(self, machine: str | None, area: str | None) -> bool:
        """Whether an axis of this machine and area passes the filters."""
        return (self.machines is None or machine in self.machines) and (
            self.areas is None or area in self.areas
        )

    @model_validator(mode="after")
    def _one_way_out(self) -> Self:
        if (self.url is None and self.url_file is None) != self.is_webhook or not self.address:
            raise ValueError("give either url (Apprise) or webhook")
        if not self.is_webhook and (self.headers or self.body is not None or self.ca_file):
            raise ValueError("headers, body and ca_file are used only with webhook")
        return self


def check_filters(
    receivers: Mapping[str, ReceiverSettings], axes: Iterable[Axis], problems: Problems
) -> None:
    """Refuse a filter that names what does not exist: it would hold back alerts unnoticed."""
    places = {(axis.machine, axis.area) for axis in axes}
    known = {
        "rules": set(RULES),
        "machines": {machine for machine, _ in places if machine},
        "areas": {area for _, area in places if area},
    }
    for name, receiver in receivers.items():
        count_before = len(problems.found)
        for key, choices in known.items():
            for word in getattr(receiver, key) or ():
                if word not in choices:
                    listed = f" Known: {', '.join(sorted(choices)) or 'none'}."
                    hint = did_you_mean(word, choices) or listed
                    problems.at("notify", name, key).add(f'there is no "{word}".{hint}')
        is_named_well = len(problems.found) == count_before
        if places and is_named_well and not any(receiver.covers(*place) for place in places):
            problems.at("notify", name).add("none of its machines is in its areas. Give only one.")

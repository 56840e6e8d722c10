"""An Apprise URL as recipients, each of which takes or refuses a message by itself.

Apprise answers only yes or no for a whole URL, mends a mail URL in silence, and logs its reasons.
So each address gets a service of its own, and the log is overheard for the cause.
"""

import hashlib
import logging
import re
import threading
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any
from urllib.parse import unquote

import apprise
from apprise.utils.parse import is_email, parse_emails

from twin.sinks.interface import Refused, Undelivered
from twin.sinks.notify.attempts import cause_in, status_in, way_out
from twin.sinks.notify.notice import Notice

_BLAMES_MESSAGE = (400, 413, 422, 552, 554)
_TARGET_LISTS = ("targets", "channels", "topics")
_MAIL_PARTS = re.compile(r'(?:"[^"]*"|[^,;])+')
_TITLE_ROOM = 20
"""Room for what a service adds where it joins the title to the body."""
_LOADING = threading.Lock()
_OVERHEARD = threading.local()
"""Its `lines` are the faults that Apprise has logged during this thread's delivery."""


class _Listener(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        is_fault = record.levelno >= logging.WARNING or "Exception" in str(record.msg)
        if is_fault and hasattr(_OVERHEARD, "lines"):
            _OVERHEARD.lines.append(record.getMessage())


logging.getLogger("apprise").addHandler(_Listener())
logging.getLogger("apprise").setLevel(logging.DEBUG)


@dataclass(frozen=True, repr=False)
class Recipient:
    """One mail address, one channel, or all of a URL that cannot be split."""

    key: str
    """It stays as long as the recipient is the same, and gives nothing away."""
    name: str = ""
    """A part of the URL, so only for the terminal of someone who can read that."""
    label: str = ""
    """Such as "address 2 of 3"."""
    defect: str | None = None
    """Why nothing can be sent to it."""
    url: str = ""
    only: dict[str, Any] = field(default_factory=dict)
    """The attributes that confine the URL's service to this recipient."""
    is_mail: bool = False
    is_html: bool = False
    most_letters: int = 0

    def fits(self, notice: Notice) -> bool:
        """Whether the service takes it as one message."""
        return self.is_mail or len("".join(self._parts(notice))) + _TITLE_ROOM <= self.most_letters

    def send(self, notice: Notice, timeout_s: float) -> None:
        """Return once the server has taken it; else raise `Undelivered` or `Refused`."""
        if self.defect:
            raise Undelivered(self.defect)
        service = _service(self.url)
        for attribute, value in self.only.items():
            setattr(service, attribute, value)
        service.socket_read_timeout = max(service.socket_read_timeout, timeout_s)
        service.socket_connect_timeout = max(service.socket_connect_timeout, timeout_s)
        title, body = self._parts(notice)
        _OVERHEARD.lines = []
        if not service.notify(
            body=body,
            title=escape(title) if self.is_html and service.title_maxlen <= 0 else title,
            notify_type=apprise.NotifyType(notice.tone),
            body_format=apprise.NotifyFormat.HTML if self.is_html else apprise.NotifyFormat.TEXT,
            overflow=apprise.OverflowMode.UPSTREAM if self.is_mail else "truncate",
        ):
            words = "\n".join(_OVERHEARD.lines)
            failure = Refused if status_in(words) in _BLAMES_MESSAGE else Undelivered
            raise failure(f"{cause_in(words)}. {way_out(status_in(words), 'url')}")

    def _parts(self, notice: Notice) -> tuple[str, str]:
        shown = notice if self.is_mail else notice.for_chat()
        return shown.title, shown.as_html() if self.is_html else shown.as_text()


@dataclass(frozen=True)
class Address:
    """What a URL stands for."""

    recipients: list[Recipient]
    warnings: list[str] = field(default_factory=list)


def read_address(url: str) -> Address:
    """It contacts nobody. A URL that cannot be used gives one recipient, with a defect."""
    if (service := _service(url)) is None:
        is_old_teams = url.startswith("msteams:") or "webhook.office.com" in url
        way_out = "Compare it with Apprise's manual"
        if is_old_teams:
            way_out = "Teams has ended its connectors. Give the address of a Workflow"
        return Address([Recipient(_key(url), defect=f"Apprise cannot use this url. {way_out}")])
    whole = Recipient(
        _key(url),
        url=url,
        is_mail=service.protocol == "mailto",
        is_html=service.notify_format == apprise.NotifyFormat.HTML,
        most_letters=service.body_maxlen,
    )
    own = _mailboxes(service, whole) if whole.is_mail else _channels(service, whole)
    found = list({each.key: each for each in own}.values())
    if len(found) > 1:
        found = [replace(r, label=f"address {n} of {len(found)}") for n, r in enumerate(found, 1)]
    return Address(found, list(_mail_warnings(service, url)) if whole.is_mail else [])


def _service(url: str) -> Any:
    # A POST that is redirected becomes a GET, whose success would say nothing.
    asset = apprise.AppriseAsset(
        app_id="guideway-twin",
        app_desc="guideway-twin",
        image_url_mask="",
        image_url_logo="",
        http_redirects=False,
    )
    with _LOADING:
        return apprise.Apprise.instantiate(url, asset=asset)


def _key(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:10]


def _channels(service: Any, whole: Recipient) -> list[Recipient]:
    """A service with several kinds of target stays whole, or the other kinds would get repeats."""
    lists = {name: value for name, value in vars(service).items() if type(value) is list and value}
    attribute, targets = next(iter(lists.items()), ("", []))
    if len(lists) != 1 or attribute not in _TARGET_LISTS or len(targets) < 2:
        return [whole]
    server = f"{service.service_name} {service.host}"
    return [
        replace(whole, key=_key(f"{server} {each}"), name=_name(each), only={attribute: [each]})
        for each in targets
    ]


def _name(target: object) -> str:
    return " ".join(str(part) for part in target if part) if type(target) is tuple else str(target)


def _query(url: str) -> list[tuple[str, str]]:
    """The query, with every value of a key that stands twice. A `+` is no space."""
    pairs = (pair.partition("=") for pair in url.partition("?")[2].split("&") if pair)
    return [(unquote(key).lower(), unquote(value)) for key, _, value in pairs]


def _to_texts(service: Any, url: str) -> list[str]:
    in_path = type(service).parse_url(url.partition("?")[0]) or {}
    return [*in_path.get("targets", ()), *(text for key, text in _query(url) if key == "to")]


def _mailboxes(service: Any, whole: Recipient) -> Iterator[Recipient]:
    """A copy gets a mail of its own. In one mail, its acceptance would hide a refused `to`."""
    texts = list(filter(None, _to_texts(service, whole.url))) or [service.from_addr[1]]
    texts += [text for key, text in _query(whole.url) if key in ("cc", "bcc")]
    for part in filter(None, map(str.strip, _MAIL_PARTS.findall(",".join(texts)))):
        for text in parse_emails(part) or [part]:  # type: ignore[no-untyped-call]
            if found := is_email(text):  # type: ignore[no-untyped-call]
                address = found["full_email"]
                only = {"targets": [(found["name"] or False, address)], "cc": set(), "bcc": set()}
                yield replace(whole, key=_key(address.lower()), name=address, only=only)
            else:
                yield Recipient(_key(text), text, defect="this is no mail address. Correct url")


def _mail_warnings(service: Any, url: str) -> Iterator[str]:
    if not any(_to_texts(service, url)):
        yield "url has no to=, so the mail goes to the sender"
    known = {*service.template_args, "user", "pass", "password", "host", "port", "url"}
    if any(key not in known and not key.startswith("+") for key, _ in _query(url)):
        yield "url has a key after the ? that Apprise ignores. Check the spelling of to, cc and bcc"
    if service.password and service.secure_mode == "insecure":
        yield "the password travels unencrypted. Write mailtos:// for STARTTLS"

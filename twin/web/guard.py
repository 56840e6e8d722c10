"""Who may ask what: the Host header, cross-site requests and the token."""

import hmac
import ipaddress
import socket
from urllib.parse import urlsplit

from starlette.datastructures import Headers, MutableHeaders, QueryParams
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from twin.config.connections import WebSettings

_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; img-src 'self' data:; frame-ancestors 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
}
_OPEN_PATHS = ("/", "/healthz")
"""These and /static tell nothing of the plant: the page must load to ask for the token."""
_CALENDAR = "/api/plan.ics"


class Guard:
    """ASGI middleware that checks each request before the application sees it."""

    def __init__(self, app: ASGIApp, settings: WebSettings) -> None:
        self._app, self._settings = app, settings
        public_host = urlsplit(settings.public_url or "").hostname or "localhost"
        names = ("localhost", public_host, settings.host, socket.gethostname(), *settings.hosts)
        self._hosts = {name.lower() for name in names}
        self._token = settings.revealed_token()
        self._calendar_token = settings.revealed_calendar_token()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        headers = Headers(scope=scope)
        scope.setdefault("state", {})["trusted"] = self._has_token(headers)
        app = self._app
        if refusal := self._refusal(scope, headers):
            challenge = {"WWW-Authenticate": "Bearer"} if refusal[0] == 401 else None
            app = JSONResponse({"ok": False, "reason": refusal[1]}, refusal[0], challenge)
        await app(scope, receive, send_with_headers)

    def _refusal(self, scope: Scope, headers: Headers) -> tuple[int, str] | None:
        host, path = headers.get("host", ""), scope["path"]
        if not self._is_ours(host):
            return 400, "This server does not go by that name. Add it to web.hosts."
        is_open = path in _OPEN_PATHS or path.startswith("/static/") or self._opens_calendar(scope)
        if not (scope["state"]["trusted"] or is_open):
            other_way = " Or add ?token= with web.calendar_token." * (path == _CALENDAR)
            return 401, f"Send web.token as `Authorization: Bearer TOKEN`.{other_way}"
        if scope["method"] in ("GET", "HEAD"):
            return None
        origin = headers.get("origin")
        if origin is not None and origin.partition("://")[2].lower() != host.lower():
            return 403, "A page of another site may change nothing here."
        # A browser sends this type to another site only after asking, and we never agree.
        if headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
            return 415, "Send JSON, with Content-Type: application/json."
        return None

    def _has_token(self, headers: Headers) -> bool:
        if self._token is None:
            return True
        scheme, _, given = headers.get("authorization", "").partition(" ")
        return scheme.lower() == "bearer" and hmac.compare_digest(
            given.encode(), self._token.encode()
        )

    def _opens_calendar(self, scope: Scope) -> bool:
        if scope["path"] != _CALENDAR or self._calendar_token is None:
            return False
        given = QueryParams(scope["query_string"]).get("token", "")
        # A "+" that was pasted into the address arrives as a space.
        return hmac.compare_digest(given.replace(" ", "+").encode(), self._calendar_token.encode())

    def _is_ours(self, host: str) -> bool:
        """A web page can reach a local port under a name of its own, but not under an address."""
        try:
            name = urlsplit(f"//{host}").hostname or ""
            return name in self._hosts or bool(ipaddress.ip_address(name))
        except ValueError:
            return False

"""A real SMTP server and a real HTTP server, which can be slow, refuse, and go down."""

import asyncio
import email
import email.policy
import json
import threading
import time
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import NamedTuple

from aiosmtpd.controller import Controller

from tests.servers.process import free_port

SECRET = "s3cr3t"


class _Server:
    def __init__(self):
        self.port, self._running = free_port(), None
        self.delay_s = lambda: 0
        """Between taking a message and saying so."""

    def __enter__(self):
        self.start()
        return self

    def __exit__(self, *_):
        if self._running:
            self.stop()


class MailServer(_Server):
    """It has no mailbox that starts with "gone", and hangs at one that starts with "stuck"."""

    def __init__(self, **options):
        super().__init__()
        self.mails, self._options = [], options
        self.answer = lambda mail: "250 OK"

    def url(self, query="to=fitter@plant.example", start="mailto://"):
        return f"{start}127.0.0.1:{self.port}?from=twin@plant.example&{query}"

    def mails_to(self, name):
        return [mail for to, mail in self.mails if f"{name}@plant.example" in to]

    def subjects(self, name="fitter"):
        return [mail["Subject"] for mail in self.mails_to(name)]

    def texts(self, name="fitter"):
        return [mail.get_body(["plain"]).get_content() for mail in self.mails_to(name)]

    def start(self):
        self._running = Controller(
            self, "127.0.0.1", self.port, server_hostname="localhost", **self._options
        )
        self._running.start()

    def stop(self):
        self._running = self._running.stop()

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 no such user"
        await asyncio.sleep(60 * address.startswith("stuck"))
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        if (answer := self.answer(mail)).startswith("250"):
            self.mails.append((envelope.rcpt_tos, mail))
            await asyncio.sleep(self.delay_s())
        return answer


class Request(NamedTuple):
    status: int
    path: str
    headers: object
    body: object


class HookServer(_Server):
    """`answer` gives the status for a body. A GET, whose body is None, follows every redirect."""

    def __init__(self):
        super().__init__()
        self.requests = []
        self.answer = lambda body: 200

    def url(self, scheme="http"):
        return f"{scheme}://127.0.0.1:{self.port}/{SECRET}"

    @property
    def taken(self):
        return [each.body for each in self.requests if each.status in (200, 303)]

    def start(self):
        hook = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                data = self.rfile.read(int(self.headers.get("Content-Length", 0)))
                body = None
                with suppress(ValueError):
                    body = json.loads(data) if data.startswith(b"{") else data.decode() or None
                if body is None and self.command == "POST":  # the sender was killed
                    return
                status = hook.answer(body)
                hook.requests.append(Request(status, self.path, self.headers, body))
                time.sleep(hook.delay_s() if status == 200 else 0)
                with suppress(OSError):
                    self.send_response(status, self.path)  # servers do quote the address
                    self.send_header("Location", "/elsewhere")
                    self.send_header("Content-Length", "0")
                    self.end_headers()

            do_GET = do_POST

            def log_message(self, *_):
                pass

        self._running = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._running.serve_forever, args=(0.02,)).start()

    def stop(self):
        self._running.shutdown()
        self._running = self._running.server_close()

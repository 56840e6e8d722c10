"""An open plan page: how long its first screen takes, and how old the statuses on it are."""

import json
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from datetime import datetime
from http.client import HTTPConnection

PATHS = ("/api/service", "/api/overview", "/api/plan?days=30")
EVERY_S = 5


class OpenPage:
    def __init__(self, port):
        self.slowest_s = self.oldest_s = 0.0
        self._port, self._closed, self._thread = port, threading.Event(), ThreadPoolExecutor(1)

    def __enter__(self):
        self._asking = self._thread.submit(self._ask)
        return self

    def __exit__(self, *_):
        self._closed.set()
        self._asking.result()
        self._thread.shutdown()

    def _ask(self):
        while not self._closed.wait(EVERY_S):
            asked_s, answers = time.time(), [ask(self._port, path) for path in PATHS]
            self.slowest_s = max(self.slowest_s, time.time() - asked_s)
            oldest = min(
                datetime.fromisoformat(a["updated_at"]) for a in answers[1]["axes"].values()
            )
            self.oldest_s = max(self.oldest_s, time.time() - oldest.timestamp())


def ask(port, path):
    link = HTTPConnection("127.0.0.1", port)
    link.request("GET", path)
    answer = link.getresponse()
    assert answer.status == 200
    document = json.load(answer)
    link.close()
    return document

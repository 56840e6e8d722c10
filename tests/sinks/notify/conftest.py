import pytest

from tests.servers.receivers import HookServer, MailServer
from tests.sinks.notify import rig


@pytest.fixture
def smtp():
    with MailServer() as server:
        yield server


@pytest.fixture
def hook():
    with HookServer() as server:
        yield server


@pytest.fixture(autouse=True)
def _hurried(monkeypatch):
    rig.hurry(monkeypatch.setattr)

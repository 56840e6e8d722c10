"""Receivers as their administrator meets them: the commands, and the running service."""

import json
import signal
import socket

import pytest

from tests.command import ServiceProcess, twin
from tests.rig import PLAIN
from tests.servers.process import free_port
from tests.servers.receivers import SECRET
from tests.sinks.notify.rig import config_of
from tests.sinks.notify.test_wording import TEAMS
from tests.waiting import wait_until
from twin.service import heartbeat
from twin.service.heartbeat import Heartbeat

MAIL = "mailto://relay?from=twin@plant.example"


def silent(*names, area="Hall 1"):
    """Axes whose broker is down."""
    axis = PLAIN + "signals.position = { unit = 'm', topic = 'x' }\nalerts.no_data_after_s = 0\n"
    axes = "".join(axis.replace("axes.x", f"axes.{name}") + f"area = '{area}'\n" for name in names)
    return axes + "[mqtt]\nurl = 'mqtt://127.0.0.1:1'\n"


def test_a_trial_says_who_got_the_message(tmp_path, smtp, hook):
    hook.answer = lambda body: 401
    url = smtp.url("to=gone@plant.example,bob&to=ana%2B1@plant.example&cc=boss@plant.example")
    text = f"[notify]\nmail.url = '{url}'\nchat.url = '{hook.url('json')}'\n"
    text += f"odd.url = 'odd://{SECRET}'\ndead.webhook = 'http://127.0.0.1:{free_port()}/{SECRET}'"
    result = twin("notify", "test", "-c", config_of(tmp_path, text).path)
    assert (result.code, len(smtp.mails)) == (1, 2)
    expected = [
        "mail: gone@plant.example: not delivered: the server answered 550",
        "mail: bob: not delivered: this is no mail address",
        "mail: ana+1@plant.example: the server took",
        "mail: boss@plant.example: the server took",
        "chat: not delivered: the server answered 401",
        "odd: not delivered: Apprise cannot use",
        "dead: not delivered: the server refused the connection",
    ]
    for line, words in zip(result.out.splitlines(), expected, strict=True):
        assert line.startswith(words)
    assert SECRET not in result.out + result.err


@pytest.mark.parametrize(
    ("line", "code", "words"),
    [
        (f"url = 'msteams://{SECRET}/b/c'", 1, "Give the address of a Workflow"),
        (f"url = '{MAIL}&to=a@plant.example,{SECRET}'", 1, "address 2 of 2: this is no mail"),
        (f"url = '{MAIL}&too=a@plant.example'", 0, "goes to the sender"),
        (f"url = '{MAIL}&to=a@plant.example&ccc=b@plant.example'", 0, "Check the spelling"),
        (f"url = 'mailto://me:{SECRET}@relay.example?to=a@plant.example'", 0, "unencrypted"),
        (f"webhook = '{TEAMS}'", 0, "looks like Teams"),
        (f"url = '{TEAMS}'", 0, None),
        ("url = 'https://hooks.slack.com/services/T0000/B0000/XXXX'", 0, None),
        ("url = 'mailtos://me:pw@relay.example?from=a@b.example&to=c@b.example&mode=ssl'", 0, None),
    ],
)
def test_check_tells_of_an_address_that_cannot_work_or_looks_wrong(tmp_path, line, code, words):
    result = twin("check", "-c", config_of(tmp_path, f"[notify.a]\n{line}").path)
    assert result.code == code
    assert (words in result.out) if words else "notify.a" not in result.out
    assert SECRET not in result.out


def test_only_a_command_that_contacts_a_server_needs_the_secrets(tmp_path):
    path = tmp_path / "twin.toml"
    text = "[notify]\na.url = '${UNSET}'\nb = { webhook_file = 'none', headers.Key = '${UNSET}' }\n"
    text += "[web]\nlisten = '0.0.0.0:80'\ntoken = '${UNSET}'\ncalendar_token = '${UNSET}'\n"
    path.write_text(f"{PLAIN}{text}[service]\nheartbeat_url = '${{UNSET}}'")
    for command in ("record lubrication x", "status", "plan", "log", "alerts", "notify queue"):
        assert twin(*command.split(), "-c", path).code == 0, command
    assert [twin(*each.split(), "-c", path).code for each in ("check", "notify test")] == [2, 2]


def test_a_kill_loses_nothing_and_a_failing_receiver_holds_up_no_other(tmp_path, smtp, hook):
    hook.answer = lambda body: 503
    with socket.create_server(("127.0.0.1", 0)) as mute:
        text = silent(*(f"m{n}" for n in range(100)))
        text += f"[notify]\nmute.webhook = 'http://127.0.0.1:{mute.getsockname()[1]}/{SECRET}'\n"
        text += f"chat.url = '{hook.url('json')}'\nmail.url_file = 'mail'\nodd.url = 'odd://a'\n"
        text += f"cmms = {{ webhook = '{hook.url()}', headers.Key = '{SECRET}' }}\n"
        (tmp_path / "mail").write_text(smtp.url() + "\n")
        with ServiceProcess(tmp_path, text) as service:
            assert wait_until(smtp.subjects) == ["[twin] Broker down: 100 axes send no data"]
            assert "mqtt" not in smtp.texts()[0].lower()
            status, health = service.http("/healthz")
            links = json.loads(health)["links"]
            assert (status, links["notify.mail"]) == (200, None)
            assert "503" in links["notify.cmms"]
            assert "cannot use" in links["notify.odd"]
            assert 'twin_link_up{link="notify.cmms"} 0.0' in service.http("/metrics")[1]
            queue = twin("notify", "queue", "-c", service.config).out
            assert "cmms: 100 messages waiting: the server answered 503" in queue
            service.stop(signal.SIGKILL)
            hook.answer = lambda body: 200
            service.start()
            wait_until(lambda: len(hook.taken) == 101)
            assert (service.stop(), len(smtp.mails)) == (0, 1)
            assert SECRET not in service.log + health + queue
    assert not any(SECRET.encode() in path.read_bytes() for path in tmp_path.glob("state/twin.db*"))


def test_receivers_reload_and_what_they_refuse_can_be_dropped(tmp_path, smtp, hook):
    hook.answer = lambda body: 422
    url = smtp.url("to=fitter@plant.example,gone@plant.example")
    text = silent("x") + f"[notify.cmms]\nwebhook = '{hook.url()}'\n"
    text += f"[notify.mail]\nurl = '{url}'\nareas = ['Hall 1']\n"
    with ServiceProcess(tmp_path, text) as service:
        wait_until(smtp.subjects)
        wait_until(lambda: "550" in service.http("/healthz")[1])
        status, health = service.http("/healthz")
        assert (status, "twin notify queue cmms" in health) == (503, True)
        dropped = twin("notify", "queue", "--drop", "-c", service.config).out
        assert "mail: gone@plant.example: 1 message dropped: the server answered 550" in dropped
        assert service.http("/healthz")[0] == 200
        wait_until(lambda: "550" not in service.http("/healthz")[1])
        left = twin("notify", "queue", "--json", "-c", service.config).json["receivers"]
        assert [each["waiting"] for each in left.values()] == [0, 0]

        text = service.config.read_text().replace("Hall 1", "Hall 2").replace("cmms", "erp")
        service.config.write_text(text.replace("axes.x", "axes.y"))
        assert "Receivers changed: cmms, mail, erp" in twin("reload", "-c", service.config).out
        wait_until(lambda: "y sends no data" in "".join(smtp.texts()))
        wait_until(lambda: "x sends no data (the axis has left" in "".join(smtp.texts()))
        assert "notify.cmms" not in json.loads(service.http("/healthz")[1])["links"]
        assert service.stop() == 0


def test_the_service_sends_its_heartbeat_and_shows_when_that_fails(tmp_path, hook):
    hook.answer = lambda body: 404
    with ServiceProcess(tmp_path, f"{PLAIN}[service]\nheartbeat_url = '{hook.url()}'") as service:
        wait_until(lambda: "heartbeat: the server answered 404" in str(service.http("/healthz")))
        assert (hook.requests[0].path, hook.requests[0].body) == (f"/{SECRET}", None)
        assert SECRET not in service.log


async def test_no_heartbeat_comes_from_a_service_that_has_stalled(hook, monkeypatch):
    monkeypatch.setattr(heartbeat, "EVERY_S", 0.01)
    monkeypatch.setattr(heartbeat, "AGAIN_AFTER_S", 0.01)
    working = [True, True, False, False, False, True]
    with pytest.raises(IndexError):
        await Heartbeat(hook.url(), lambda: working.pop(0)).run()
    assert len(hook.requests) == 3

import json
from urllib.request import Request, urlopen

import pytest
from icalendar import Calendar

from tests.command import ServiceProcess, twin
from tests.offline_service import LOADED, OfflineService
from tests.servers.process import free_port
from tests.tolerance import approx
from tests.waiting import wait_until

COMMANDS, GREASED = "/api/axes/x/commands", {"command": "lubrication"}
TOKEN = "0123456789abcdef"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    folder = tmp_path_factory.mktemp("api")
    with OfflineService(folder) as offline:
        offline.run(100)
    with ServiceProcess(folder, LOADED) as service:
        wait_until(lambda: service.http("/healthz"))
        yield service


def got(service, path):
    code, text = service.http(path)
    assert code == 200, text
    return json.loads(text)


def test_a_command_is_answered_once_it_shows_and_a_retry_counts_once(service):
    command = GREASED | {"id": "once", "note": "<b>"}
    answers = [json.loads(service.http(COMMANDS, command)[1]) for _ in range(2)]
    assert answers == [{"ok": True, "reason": None, "entry_id": 1}] * 2
    assert got(service, "/api/axes")["axes"]["x"]["lubrication"]["since_km"] == 0
    view = got(service, "/api/axes/x/view")
    assert [entry["note"] for entry in view["log"]] == ["<b>"]
    assert view["trend"][-1]["distance_km"] == approx(0.1)
    assert '"<b>"' in service.http("/api/axes/x/maintenance.csv")[1]


@pytest.mark.parametrize(
    ("path", "body", "headers", "code"),
    [
        (COMMANDS, GREASED, {"Origin": "http://elsewhere.example"}, 403),
        (COMMANDS, GREASED, {"Origin": "null"}, 403),
        (COMMANDS, GREASED, {"Content-Type": "text/plain"}, 415),
        (COMMANDS, GREASED, {"Host": "elsewhere.example"}, 400),
        ("/api/axes", None, {"Host": "elsewhere.example"}, 400),
        ("/api/axes/y/commands", GREASED, {}, 404),
        (COMMANDS, GREASED | {"at": "2999-01-01"}, {}, 422),
        (COMMANDS, GREASED | {"at": -1e12}, {}, 422),
        (COMMANDS, GREASED | {"blok": "A1"}, {}, 422),
        (COMMANDS, GREASED | {"note": "\ud800"}, {}, 422),
        (COMMANDS, GREASED | {"note": "x" * 20_000}, {}, 422),
        (COMMANDS, [GREASED], {}, 422),
        ("/api/axes/x/view?days=-1", None, {}, 422),
    ],
)
def test_what_is_refused_gives_its_reason_and_changes_nothing(service, path, body, headers, code):
    before = got(service, "/api/axes/x/maintenance")
    status, text = service.http(path, body, **headers)
    assert (status, json.loads(text)["ok"], bool(json.loads(text)["reason"])) == (code, False, True)
    assert got(service, "/api/axes/x/maintenance") == before


def test_openapi_describes_the_status_and_the_command(service):
    spec = got(service, "/openapi.json")
    assert "distance_km" in spec["components"]["schemas"]["Status"]["properties"]
    assert "lubrication" in json.dumps(spec["paths"]["/api/axes/{axis}/commands"]["post"])


def test_any_address_but_loopback_needs_a_token(tmp_path):
    (tmp_path / "twin.toml").write_text(LOADED + '[web]\nlisten = "0.0.0.0:8080"')
    assert "Add a token" in twin("check", "-c", tmp_path / "twin.toml").err


def test_a_token_guards_all_but_the_bare_health(tmp_path):
    port = free_port()
    web = f'[web]\nlisten = "127.0.0.1:{port}"\ntoken = "{TOKEN}"\nhosts = ["twin.example"]'
    with ServiceProcess(tmp_path, LOADED + web) as service:
        service.port = port
        assert json.loads(wait_until(lambda: service.http("/healthz"))[1])["links"] == {}
        for path, body in (("/api/axes", None), ("/metrics", None), (COMMANDS, GREASED)):
            assert service.http(path, body)[0] == 401
            assert service.http(path, body, Authorization="Bearer wröng")[0] == 401
            assert (
                service.http(path, body, Authorization=f"Bearer {TOKEN}", Host="twin.example")[0]
                == 200
            )
        assert TOKEN not in service.log


def test_the_calendars_token_opens_the_calendar_and_nothing_else(tmp_path):
    port, own = free_port(), "calendar+0123456789"
    web = f'[web]\nlisten = "127.0.0.1:{port}"\ntoken = "{TOKEN}"\ncalendar_token = "{own}"'
    with ServiceProcess(tmp_path, LOADED + web) as service:
        service.port = port
        status, feed = wait_until(lambda: service.http(f"/api/plan.ics?days=1&token={own}"))
        components = [each.name for each in Calendar.from_ical(feed).subcomponents]
        assert (status, components) == (200, ["VTIMEZONE"])  # RFC 5545 allows no empty calendar
        with urlopen(Request(f"http://127.0.0.1:{port}/api/plan.ics?token={own}", method="HEAD")):
            pass
        for path in (f"plan.ics?token={TOKEN}", "plan.ics?token=%C3%B6", f"service?token={own}"):
            assert service.http(f"/api/{path}")[0] == 401
        assert service.http("/api/axes", Authorization=f"Bearer {own}")[0] == 401
        assert own not in service.log + service.http("/healthz")[1]


def test_the_plan_is_the_same_over_http_and_on_the_command_line(service):
    job = got(service, "/api/plan?days=200")["jobs"][0]
    printed = twin("plan", "--days", 200, "--json", "-c", service.config).json["jobs"][0]
    assert (job["task"], job["id"]) == ("lubrication", printed["id"])
    assert job["id"] in service.http("/api/plan.csv?days=200")[1]
    assert "SUMMARY:Grease 4 blocks: x" in service.http("/api/plan.ics?days=200")[1]
    assert service.http("/api/plan?machine=mill9")[0] == 422
    _heading, _rule, line, _hint = twin("status", "-c", service.config).out.splitlines()
    assert job["due_words"] in line
    assert "silent for" in line

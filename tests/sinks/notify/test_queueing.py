"""Which events a receiver's queue gets."""

import json
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest

from tests.offline_service import OfflineService
from tests.rig import PLAIN
from tests.servers.receivers import SECRET
from tests.sinks.notify.rig import AREA, PLACED, alert, config_of, running
from tests.waiting import until
from twin.axis.ledger.entries import Work
from twin.errors import InputError
from twin.service.wiring import Wiring
from twin.sinks.notify.schedule import next_digest_s
from twin.store import outbox
from twin.store.commit import Commit

DAY_S = 86400
UNUSED = "[notify.a]\nwebhook = 'http://127.0.0.1:1/'\n"
DRY = "lubrication.interval_days = 10\n"


def queued(offline, sink="notify.a"):
    events = [json.loads(each.payload) for each in outbox.waiting(offline.store, sink).values()]
    return [(event["subject"], event["type"].rpartition(".")[2]) for event in events]


def test_filters_hold_back_raises_but_not_the_clear_of_one_that_was_sent(tmp_path):
    text = "min_severity = 'critical'\nrules = ['overload']\nmachines = ['mill']\n"
    config = config_of(tmp_path, f"{UNUSED}{text}areas = ['{AREA}']")
    (sink,) = Wiring(config, {}.get).sinks()
    others = [{"severity": "warning"}, {"rule": "no_data"}, {"machine": "saw"}, {"area": None}]
    others = [alert(**each) for each in (*others, {"state": "cleared"})]
    assert not sink.messages_for(Commit(1.8e9, alerts=others))
    commit = Commit(1.8e9, alerts=[alert()])
    assert len(sink.messages_for(commit)) == 1
    (restarted,), clear = Wiring(config, commit.meta.get).sinks(), alert(state="cleared", area=None)
    assert len(restarted.messages_for(Commit(1.8e9, alerts=[clear, clear]))) == 1


@pytest.mark.parametrize("change", ["reload", "restart"])
def test_a_new_receiver_learns_once_of_what_stands(tmp_path, change):
    with OfflineService(tmp_path, PLACED + DRY) as offline:
        offline.wait(11 * DAY_S)
        for _ in range(2):
            getattr(offline, change)(PLACED + DRY + UNUSED)
        assert queued(offline) == [("x/lubrication_due", "raised")]


@pytest.mark.parametrize("change", ["reload", "restart"])
def test_a_removed_axis_clears_its_alert_once_and_raises_it_when_it_returns(tmp_path, change):
    rest = PLAIN.replace("axes.x", "axes.y") + UNUSED + "[mqtt]\nurl = 'mqtt://127.0.0.1:1'\n"
    with OfflineService(tmp_path, PLACED + DRY + rest) as offline:
        offline.wait(10.5 * DAY_S)
        for _ in range(2):
            getattr(offline, change)(rest)
        on_broker = [
            message.payload and json.loads(message.payload)["data"]["state"]
            for message in outbox.waiting(offline.store, "mqtt").values()
            if message.topic.endswith("x/alerts/lubrication_due")
        ]
        assert on_broker == ["raised", "cleared", b""]
        getattr(offline, change)(PLACED + DRY + rest)
        assert [state for _, state in queued(offline)] == ["raised", "cleared", "raised"]


def test_a_receiver_that_returns_learns_what_has_changed_meanwhile(tmp_path):
    with OfflineService(tmp_path, PLACED + DRY + UNUSED) as offline:
        offline.wait(9.5 * DAY_S)
        for meanwhile in (
            lambda: offline.wait(DAY_S),
            lambda: offline.ask(Work("x", "lubrication")),
        ):
            offline.reload(PLACED + DRY)
            meanwhile()
            offline.reload(PLACED + DRY + UNUSED)
        assert [state for _, state in queued(offline)] == ["raised", "raised", "cleared"]


def test_a_renamed_axis_clears_nothing(tmp_path):
    with OfflineService(tmp_path, PLACED + DRY + UNUSED) as offline:
        offline.wait(10.5 * DAY_S)
        offline.reload(PLACED.replace("axes.x", "axes.y") + DRY + "renamed_from = 'x'\n" + UNUSED)
        offline.restart()
        assert queued(offline) == [("x/lubrication_due", "raised"), ("y/lubrication_due", "raised")]


@pytest.mark.parametrize(
    ("after", "due"),
    [
        ("2027-03-27T12:00Z", "2027-03-28T01:30Z"),  # 02:30 is skipped
        ("2027-10-30T12:00Z", "2027-10-31T00:30Z"),  # 02:30 comes twice
        ("2027-10-31T00:30Z", "2027-11-07T01:30Z"),
    ],
)
def test_the_digest_comes_once_when_the_clocks_change(after, due):
    after_s, due_s = (datetime.fromisoformat(each).timestamp() for each in (after, due))
    assert next_digest_s("Sun 02:30", ZoneInfo("Europe/Berlin"), after_s) == due_s


async def test_one_digest_follows_restarts_and_downtime(tmp_path, smtp):
    text = f"{DRY}[notify.a]\nurl = '{smtp.url()}'\nrules = []\ndigest = 'Mon 06:00'"
    with OfflineService(tmp_path, PLACED + text) as offline:
        offline.run(2)
        offline.restart()
        assert not queued(offline)
        offline.now_s += 21 * DAY_S
        for _ in range(2):
            offline.restart()
            offline.wait(60)
        assert queued(offline) == [("plan", "digest")]
        async with running(offline.config):
            (subject,) = await until(smtp.subjects)
        assert "1 job this week, 1 overdue" in subject
        assert "Grease 4 blocks: x" in smtp.texts()[0]
        offline.wait(7 * DAY_S)
        assert queued(offline) == [("plan", "digest")]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (f"[notify.a]\nwebhook = 'ftp://{SECRET}'", "not an address"),
        (f"[notify]\na = 'mailto://{SECRET}'", "should be a table"),
        (f"{UNUSED}headers = 'Key: {SECRET}'", "should be a table"),
        (f'{UNUSED}headers.Key = "{SECRET}\\n"', "one line"),
        (f"{UNUSED}rules = ['overlaod']", "Did you mean overload"),
        (f"{UNUSED}body.a = '{{axes}}'", "no placeholder"),
        (f"{UNUSED}digest = 'Mon 24:00'", "Mon 06:00"),
        (f"{UNUSED}webhook_file = 'secret'", "either webhook or webhook_file"),
        (f"{UNUSED}url_file = 'secret'", "either url"),
        ("[notify.a]\nurl_file = 'secret'", "not an Apprise URL"),
        ("[service]\nheartbeat_url_file = 'secret'", "not an address"),
    ],
)
def test_a_wrong_receiver_is_refused_without_its_secret(tmp_path, text, words):
    (tmp_path / "secret").write_text(SECRET)
    with pytest.raises(InputError, match=words) as error:
        config_of(tmp_path, text)
    assert SECRET not in str(error.value)

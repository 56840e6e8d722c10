"""What a fitter reads."""

import json
from zoneinfo import ZoneInfo

import pytest

from tests.offline_service import LOADED, OfflineService
from tests.sinks.notify.rig import alert
from twin.sinks.cloud_event import alert_event
from twin.sinks.notify.recipients import read_address
from twin.sinks.notify.wording import DIGEST, Told, Wording

WORDING = Wording("twin", ZoneInfo("UTC"), "http://twin.example")
TEAMS = (
    "https://default1.environment.api.powerplatform.com:443/powerautomate/automations/direct"
    "/cu/19/workflows/abc123/triggers/manual/paths/invoke?api-version=1&sig=s3cr3t"
)


def told(*alerts):
    return [Told(json.loads(alert_event("twin", each, 1.8e9))) for each in alerts]


def test_the_subject_says_what_to_do_and_how_late_it_is(tmp_path):
    with OfflineService(tmp_path, LOADED + "lubrication.interval_km = 0.1\n") as offline:
        offline.run(130)
        (each,) = told(*offline.status().alerts)
    assert WORDING.of_event(each.event).title == "[twin] Grease x: overdue by 0.03 km"


def test_advice_on_the_config_stays_out_of_the_message_but_in_the_alert(tmp_path):
    with OfflineService(tmp_path) as offline:
        offline.run(40, speed_m_s=2.0)
        (fast,) = offline.status().alerts
    text = WORDING.of_event(told(fast)[0].event).as_text()
    assert "alerts.off" in fast.action
    assert "Change to oil" in text
    assert "alerts.off" not in text


def test_an_event_that_an_older_version_has_queued_can_be_worded():
    event = told(alert(rule="life_used"))[0].event
    del event["data"]["title"], event["data"]["advice"]
    assert WORDING.of_event(event).title == "[twin] x: life used"


@pytest.mark.parametrize("count", [1, 3, 4, 100, 1000])
def test_teams_gets_every_alert_on_whole_cards_and_the_worst_first(count):
    (teams,) = read_address(TEAMS).recipients
    rules = ("no_data", "temperature", "lubrication_due")
    waiting = told(*(alert(f"m{n}", r, value=n + 3) for r in rules for n in range(count)))
    cards = []
    while waiting:
        notice, events = WORDING.notice(waiting, teams.fits)
        waiting = [each for each in waiting if each.event not in events]
        cards.append(notice.as_text())
    assert len(cards) == (2 if count == 3 else 1)  # nine alerts that are not summed up
    assert max(map(len, cards)) < 1000
    assert cards[0].index(f"m{count - 1} has") < 60


def test_a_long_digest_is_cut_for_a_chat_and_says_so():
    job = dict.fromkeys(("area", "machine", "part", "blocks", "lubricant", "amount_cm3"))
    job |= {"instruction": "Lubricate", "overdue": False, "unsure_reason": None, "axis": "x"}
    job |= {"due_words": "Due today", "due_at": "2027-01-01T00:00:00Z"}
    plan = {"jobs": [job] * 200, "silent_axes": [], "made_at": job["due_at"]}
    event, (teams,) = {"type": DIGEST, "data": plan}, read_address(TEAMS).recipients
    text = WORDING.notice([Told(event)], teams.fits)[0].as_text()
    assert len(text) < 1000
    assert text.endswith(f"The page has {200 - text.count('Lubricate: x')} more jobs")
    assert WORDING.of_event(event).as_text().count("Lubricate: x") == 200

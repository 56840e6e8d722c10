import numpy as np
import pytest

from tests.axis.lone_axis import new_twin
from tests.rig import PLAIN, POSITION, axis_of
from twin.axis.alerts.contact import Contact
from twin.axis.live.update import Arrivals, update_axis
from twin.axis.signals.glances import Tail, glances
from twin.axis.signals.readings import Readings

GOOD, BAD = Readings.of([0], [1.0]), Readings.of([0], [np.nan], lost_s=np.inf)


def no_data_changes(keys, script, restart_at=None):
    """`script` gives, for a second of the first 200, its readings and the link's problem."""
    axis = axis_of(PLAIN + POSITION + keys)
    twin, contact, changes = new_twin(axis, 0), Contact(0), []
    for now_s in range(200):
        readings, problem = script(now_s)
        if now_s == restart_at:
            contact = Contact.starting(axis, twin.account.state, now_s)
        seen = {key: glances(each, [len(each)], [Tail()])[0] for key, each in readings.items()}
        contact = contact.after_readings(axis, seen, readings.get("position"), now_s)
        contact = contact.with_link(problem, now_s)
        turn = update_axis(twin, Arrivals(readings, 0, contact), {}, now_s, fell_silent=False)
        twin = turn.twin
        changes += [(now_s, alert.state) for alert in turn.alert_changes]
    return changes


@pytest.mark.parametrize(
    ("keys", "script", "expected"),
    [
        ("", lambda s: ({"position": GOOD} if s < 5 else {}, None), []),
        ("", lambda s: ({}, "down" if 20 <= s < 28 else None), []),
        ("", lambda s: ({}, "down" if 20 <= s < 90 else None), [(31, "raised"), (90, "cleared")]),
        (
            "",
            lambda s: ({20: {"position": BAD}, 90: {"position": GOOD}}.get(s, {}), None),
            [(31, "raised"), (90, "cleared")],
        ),
        (
            "max_silence_s = 5",
            lambda s: ({} if 20 < s < 90 else {"position": GOOD}, None),
            [(26, "raised"), (90, "cleared")],
        ),
        (
            "signals.heartbeat = {}",
            lambda s: ({} if 20 < s < 90 else {"heartbeat": GOOD}, None),
            [(51, "raised"), (90, "cleared")],
        ),
    ],
    ids=["parked", "a blip", "link down", "bad status", "too silent", "heartbeat stops"],
)
def test_no_data_means_a_dead_link_not_a_parked_axis(keys, script, expected):
    assert no_data_changes(keys, script) == expected
    assert no_data_changes(keys, script, restart_at=60) == expected

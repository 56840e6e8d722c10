import csv
import io
from datetime import UTC

import numpy as np
import pytest
from icalendar import Calendar

from tests.axis.lone_axis import new_twin, restarted, status_at
from tests.rig import NEW_YEAR_S, PLAIN, POSITION, axis_of, state_after
from tests.tolerance import approx
from twin.axis.live.update import Arrivals, update_axis
from twin.axis.plan.files import plan_csv, plan_ics
from twin.axis.plan.jobs import plan_of
from twin.axis.plan.plant import narrowed, plant_axes
from twin.axis.signals.readings import Readings
from twin.errors import InputError

DAY_S = 86_400
NAME = "=G05; a,b"
AXIS = axis_of(
    PLAIN + POSITION + 'signals.load.unit = "N"\nload_factor = 1\nlubrication.interval_km = 0.1\n'
    f'lubrication.lubricant = "{NAME}"'
)


def strokes(day, metres):
    """1 m each second from the start of the day, under 1 kN: a life of 50,000 km."""
    time_s = NEW_YEAR_S + day * DAY_S + np.arange(metres + 1)
    position = Readings.of(time_s, np.arange(metres + 1) % 2)
    return {"position": position, "load": Readings.of(time_s, [1000] * (metres + 1))}


def status_after(metres_by_day, day=None, greased_s=NEW_YEAR_S):
    state = state_after(AXIS, [strokes(*each) for each in enumerate(metres_by_day)])
    now_s = NEW_YEAR_S + (day or len(metres_by_day)) * DAY_S
    return status_at(AXIS, state, now_s, greased_s), now_s


def plan(status, now_s, days=7, machine=None):
    return plan_of(narrowed(plant_axes({"x": status}), machine, None), now_s, UTC, days)


def test_a_job_is_listed_once_it_is_within_the_days():
    status, now_s = status_after([12] * 4)  # 52 m are left, at 12 m a day
    (job,) = plan(status, now_s).jobs
    assert (job.due_words, job.overdue, job.unsure) == ("Due in 4 days", False, False)
    assert status.lubrication.first_limit == "distance"
    assert not plan(status, now_s, days=4).jobs


def test_the_calendar_comes_first_and_a_silent_axis_is_unsure():
    status, now_s = status_after([2], day=183)
    made = plan(status, now_s, days=0)
    assert made.jobs[0].due_words == status.lubrication.due_words == "Overdue by 3 days"
    assert status.lubrication.first_limit == "calendar"
    assert (made.jobs[0].unsure, made.silent_axes, status.is_silent) == (True, ["x"], True)


def test_the_time_of_a_passed_distance_stays_through_restarts_and_more_travel():
    twin, times_s = new_twin(AXIS, NEW_YEAR_S), []
    for day, metres in [(0, 60), (1, 44), (2, 50), (40, 10)]:
        arrivals, now_s = Arrivals(strokes(day, metres)), NEW_YEAR_S + day * DAY_S + metres + 1
        update = update_axis(twin, arrivals, {}, now_s, fell_silent=True)
        twin = restarted(update.twin)
        times_s.append(update.status.lubrication.due_at.timestamp())
    assert times_s[1:] == [approx(NEW_YEAR_S + DAY_S + 40, abs=1, rel=0)] * 3
    assert update.status.lubrication.due_words == "Overdue by 39 days"


def test_a_replacement_is_due_at_the_short_end_of_its_range():
    status, now_s = status_after([12] * 4)
    ranged = {"used": 0.5, "used_range": (0.25, 0.8), "rated_km_range": (625, 2000)}
    ranged |= {"rated_km": 1000, "remaining_km": 500}
    ranged["l10_reached_at"] = status.updated_at.fromtimestamp(now_s + 400 * DAY_S, UTC)
    status = status.model_copy(update={"life": status.life.model_copy(update=ranged)})
    job = plan(status, now_s, days=365).jobs[-1]
    assert (job.task, job.unsure) == ("replacement", True)
    assert (job.due_at.timestamp() - now_s) / DAY_S == approx(400 * 125 / 500, abs=1e-4)


def test_an_event_keeps_its_uid_until_the_job_is_done_and_text_stays_text():
    plans = [
        plan(*status_after([12] * 4)),
        plan(*status_after([12] * 4 + [30])),
        plan(*status_after([12] * 4, greased_s=NEW_YEAR_S + 5)),
    ]
    first, moved, done = (
        Calendar.from_ical(plan_ics(each, "hall", UTC)).walk("VEVENT")[0] for each in plans
    )
    assert first["dtstart"].dt != moved["dtstart"].dt
    assert first["uid"] == moved["uid"] != done["uid"]
    assert NAME in first["description"]
    assert next(csv.DictReader(io.StringIO(plan_csv(plans[0]))))["lubricant"] == f"'{NAME}"


@pytest.mark.parametrize(("days", "machine"), [(-1, None), (float("nan"), None), (7, "mill9")])
def test_bad_input_is_refused(days, machine):
    with pytest.raises(InputError, match=machine or "days"):
        plan(*status_after([2]), days, machine)

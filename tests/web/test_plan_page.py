"""The plan, and the way to a logged job, in a real Chromium. Each test logs on its own machine."""

import csv
import json
import re
import time
from datetime import datetime
from zoneinfo import ZoneInfo

import pytest
from playwright.sync_api import expect

from tests.command import ServiceProcess, twin
from tests.offline_service import OfflineService
from tests.rig import POSITION
from tests.service.test_estimated import planned
from tests.waiting import wait_until
from twin.axis.ledger.entries import Work

DAY_S = 86_400
DESKTOP, PHONE = {"width": 1366, "height": 850}, {"width": 360, "height": 740}
MACHINE_TYPE = "".join(
    f"[machine_types.vmc.axes.{name}]\n{POSITION}lubrication.interval_days = 183\n"
    'guide = { model = "HGH30CA", rail_spacing_mm = 400, block_spacing_mm = 600 }\n'
    'masses = [{ name = "table", mass_kg = 400, at_mm = [0, 0, 0] }]\n'
    for name in "xyz"
)
PRESS = planned(
    more='label = "Presse 3"\narea = "Hall 3"\nlubrication.interval_km = 2400\n'
    "lubrication.screw_interval_days = 200\n"
).replace("axes.x", "axes.press")
HALL = f'[service]\ntimezone = "Asia/Tokyo"\n{PRESS}{MACHINE_TYPE}' + "".join(
    f'[machines.mill{number}]\ntype = "vmc"\narea = "Hall {1 + number // 7}"\n'
    for number in range(1, 13)
)
# Of 183 days: mill10 and mill2 are overdue, and mill3 is due in 4 days.
GREASED_DAYS_AGO = {"mill10": 200, "mill2": 190, "mill3": 179}
WAYS = pytest.mark.parametrize(
    ("size", "keys", "machine"),
    [(DESKTOP, False, "mill4"), (DESKTOP, True, "mill5"), (PHONE, False, "mill6")],
    ids=["mouse", "keyboard", "phone"],
)


@pytest.fixture(scope="module")
def hall(tmp_path_factory):
    """37 axes. mill12-z was last heard five days ago, and the others an hour ago.

    The press has no signals. It has used 90 % of its life, and uses 17.5 % a year.
    """
    folder, now_s = tmp_path_factory.mktemp("hall"), time.time()
    with OfflineService(folder, HALL, now_s=now_s - 5 * DAY_S) as offline:
        offline.stand(["mill12-z"])
        offline.wait(5 * DAY_S - 3600)
        offline.stand([name for name in offline.config.axes if name not in ("mill12-z", "press")])
        assert offline.ask(Work("press", "baseline", life_used=0.9)).ok
        for machine, days in GREASED_DAYS_AGO.items():
            for name in "xyz":
                work = Work(f"{machine}-{name}", "baseline", lubricated_at_s=now_s - days * DAY_S)
                assert offline.ask(work).ok
    with ServiceProcess(folder, HALL) as service:
        wait_until(lambda: service.http("/healthz"))
        service.made_s = now_s
        yield service


def visit(page, hall, size=DESKTOP, address=""):
    page.set_viewport_size(size)
    page.goto(f"http://127.0.0.1:{hall.port}/{address}")
    page.locator("main h1").wait_for(state="attached")


def press(page, button, keys, step="Tab"):
    if not keys:
        return button.click()
    for _ in range(150):
        page.keyboard.press(step)
        if button.evaluate("button => button === document.activeElement"):
            return page.keyboard.press("Enter")
    pytest.fail("The Tab key does not reach the button.")


def axes_in(page, period):
    return page.get_by_role("region", name=period).locator("tbody b")


def lubrications(hall, axis):
    log = json.loads(hall.http(f"/api/axes/{axis}/maintenance")[1])
    return [entry for entry in log if entry["kind"] == "lubrication"]


def of_machines(*numbers):
    return [f"mill{number}-{name}" for number in numbers for name in "xyz"]


def test_rows_have_a_verb_and_a_date_and_go_by_date_or_by_route(page, hall):
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    visit(page, hall)
    expect(axes_in(page, "Overdue")).to_have_text(of_machines(10, 2))
    expect(axes_in(page, "This week")).to_have_text(of_machines(3))
    overdue = page.get_by_role("region", name="Overdue")
    heads = ["Job", "Axis", "Place", "Due", "Part and lubricant", "Done"]
    expect(overdue.get_by_role("columnheader")).to_have_text(heads)
    due = datetime.fromtimestamp(hall.made_s - 17 * DAY_S, ZoneInfo("Asia/Tokyo"))
    for words in (
        "Grease 4 blocks",
        "Hall 2, mill10",
        f"{due:%a} {due.day} {due:%b}",
        "7 cm³ each",
    ):
        expect(overdue.locator("tbody tr").first).to_contain_text(words)
    page.get_by_label("Order").select_option("route")
    expect(axes_in(page, "Overdue")).to_have_text(of_machines(2, 10))
    assert not [url for url in asked if "/api/axes" in url]


def test_a_silent_axis_is_unknown_and_search_and_filters_narrow_the_plan(page, hall):
    visit(page, hall)
    expect(page.get_by_role("region", name="To look at")).to_contain_text("mill12-z Silent")
    rows = page.locator("tbody b")
    page.get_by_label("Search").press_sequentially("hgh30 MILL1")
    page.get_by_label("Area").select_option("Hall 1")
    expect(rows).to_have_text(of_machines(1))
    page.get_by_label("Machine", exact=True).select_option("mill2")
    expect(rows).to_have_count(0)
    expect(page.get_by_role("link", name="CSV")).to_have_attribute(
        "href", "api/plan.csv?days=7&area=Hall+1&machine=mill2"
    )
    page.get_by_role("button", name="Clear them").click()
    expect(rows).to_have_count(36 + 3)
    expect(page.get_by_label("Search")).to_have_value("")


@WAYS
def test_a_planner_prints_the_week_of_one_area_in_two_steps(page, hall, size, keys, machine):
    visit(page, hall, size)
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    # A headless browser has no print dialog. It sends the same event before it makes a PDF.
    page.evaluate("() => { window.print = () => dispatchEvent(new Event('beforeprint')); }")
    area = page.get_by_label("Area")
    area.press("ArrowDown") if keys else area.select_option("Hall 1")
    press(page, page.get_by_role("button", name="Print work list"), keys, "Shift+Tab")
    page.emulate_media(media="print")
    expect(page.locator("main header").first).to_contain_text(re.compile("Work list.* · Hall 1"))
    rows = page.locator("tbody b:visible").filter(has_not_text="Presse")
    expect(rows).to_have_text(of_machines(2, 3))
    expect(page.get_by_role("columnheader", name="Due").first).to_be_visible()
    tick_box = "cell => getComputedStyle(cell, '::before').borderTopWidth"
    assert page.locator("td.done").first.evaluate(tick_box) == "1px"
    expect(page.get_by_role("button")).to_have_count(0)


@WAYS
def test_the_button_of_a_row_logs_only_that_row(page, hall, size, keys, machine):
    visit(page, hall, size)
    press(page, page.get_by_role("button", name=f"Grease 4 blocks, {machine}-y"), keys)
    page.keyboard.type("late shift\n")
    expect(page.get_by_role("status")).to_contain_text(f"Logged for {machine}-y: Grease 4 blocks")
    assert [len(lubrications(hall, f"{machine}-{name}")) for name in "yz"] == [1, 0]


@WAYS
def test_the_most_worn_guide_is_one_step_away(page, hall, size, keys, machine):
    visit(page, hall, size)
    press(page, page.get_by_role("link", name="All axes"), keys)
    first = page.get_by_role("region", name="All axes").locator("tbody tr").first
    for words in ("Presse 3", "90 %", "estimate"):
        expect(first).to_contain_text(words)
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    press(page, page.get_by_role("button", name="Place"), keys)
    expect(axes_in(page, "All axes")).to_have_text([*of_machines(*range(1, 13)), "Presse 3"])


@WAYS
def test_a_buyer_gets_next_years_parts_in_two_steps(page, hall, size, keys, machine):
    visit(page, hall, size)
    press(page, page.get_by_role("link", name="Parts"), keys)
    expect(page.get_by_role("region", name="Blocks and screws")).to_contain_text("Presse 3")
    assert page.evaluate("document.documentElement.scrollWidth") == size["width"]
    with page.expect_download() as download:
        press(page, page.get_by_role("link", name="CSV"), keys)
    blocks, grease, *_ = csv.DictReader(download.value.path().read_text("utf-8-sig").splitlines())
    assert (blocks["expected"], blocks["axes"], grease["lubricant"]) == ("4", "press", "grease")
    page.get_by_label("Area").select_option("Hall 1")
    expect(page.get_by_role("region", name="Blocks and screws")).to_contain_text("None is known")


def test_a_replacement_takes_a_second_press_and_a_screw_has_its_own_job(page, hall):
    visit(page, hall)
    page.get_by_label("Your name").fill("early shift")
    for job, kind in (("Replace the guide", "replacement"), ("the screw", "screw_lubrication")):
        page.get_by_role("button", name=f"{job}, Presse 3").click()
        if kind == "replacement":
            page.get_by_role("button", name="Log replacement").click()
        page.get_by_role("status").get_by_role("button", name="Undo").click()
        expect(page.get_by_role("status")).to_contain_text("It is undone")
        assert json.loads(hall.http("/api/axes/press/maintenance")[1])[0]["kind"] == kind


def test_times_are_shown_and_typed_in_the_zone_of_the_plant(page, hall):
    visit(page, hall, address="#axis=press")
    page.get_by_role("button", name="Log meter reading").click()
    page.get_by_label("It reads").fill("1200")
    page.get_by_label("When").fill("2025-03-01T08:00")
    page.get_by_label("Done by").fill("planner")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Maintenance log")).to_contain_text("1 Mar 2025, 08:00")
    entry = json.loads(hall.http("/api/axes/press/maintenance")[1])[-1]
    assert (entry["at"], entry["meter_reading"]) == ("2025-02-28T23:00:00Z", 1200)


@WAYS
def test_a_fitter_logs_a_job_from_a_link_in_three_steps(page, hall, size, keys, machine):
    visit(page, hall, size, f"#axis={machine}-x")
    press(page, page.get_by_role("button", name="Log lubrication"), keys)
    page.keyboard.press("Enter")
    expect(page.get_by_label("Done by")).to_be_focused()  # it logs nothing with no name
    page.keyboard.type("late shift\n")
    expect(page.get_by_role("status")).to_contain_text(f"Lubrication of {machine}-x is logged")
    assert [entry["by"] for entry in lubrications(hall, f"{machine}-x")] == ["late shift"]
    page.reload()
    expect(page.get_by_label("Your name")).to_have_value("late shift")


def test_a_double_tap_logs_one_row_once_and_it_can_be_undone(page, hall):
    visit(page, hall, PHONE)
    page.get_by_label("Your name").fill("early shift")
    first = page.get_by_role("region", name="Overdue").get_by_role("button").first
    first.dblclick()
    expect(first).to_have_text("✓ Logged")
    expect(first).to_be_focused()
    first.click(force=True)  # no other row has slid under the pointer
    page.get_by_role("status").get_by_role("button", name="Undo").click()
    expect(first).to_have_text("Log as done")
    assert [entry["undone_by"] for entry in lubrications(hall, "mill10-x")] == ["early shift"]
    assert not lubrications(hall, "mill10-y")


def test_a_whole_machine_is_its_own_action_and_names_its_axes(page, hall):
    visit(page, hall, PHONE)
    page.get_by_role("button", name="Log a whole machine").click()
    form = page.get_by_role("dialog")
    form.get_by_role("combobox").select_option("mill9")
    expect(form.locator(".tick")).to_have_text(of_machines(9))
    form.get_by_label("mill9-y").uncheck()
    form.get_by_label("Done by").fill("early shift")
    page.keyboard.press("Enter")
    expect(page.get_by_role("status")).to_contain_text("Lubrication of mill9-x, mill9-z is logged")
    assert [len(lubrications(hall, axis)) for axis in of_machines(9)] == [1, 0, 1]


def test_a_second_tap_has_the_same_id_and_the_log_names_who_undid(page, hall):
    ids = []
    page.on("request", lambda sent: sent.post_data and ids.append(sent.post_data_json["id"]))
    visit(page, hall, address="#axis=mill7-x")
    page.get_by_label("Your name").fill("early shift")
    page.clock.set_fixed_time(time.time())  # a slow test machine must not part the two taps
    for _ in range(2):
        page.get_by_role("button", name="Log lubrication").click()
        page.get_by_role("status").get_by_role("button", name="Close").click()
    assert ids == [ids[0]] * 2
    assert len(lubrications(hall, "mill7-x")) == 1
    page.get_by_role("button", name="Undo lubrication").click()
    page.get_by_label("Undone by").fill("planner")
    page.keyboard.press("Enter")
    expect(page.get_by_role("region", name="Maintenance log")).to_contain_text("Undone by planner")


def test_a_lubrication_before_the_latest_shows_the_notice(page, hall):
    assert hall.http("/api/axes/mill8-x/commands", {"command": "lubrication"})[0] == 200
    visit(page, hall, address="#axis=mill8-x")
    page.get_by_role("button", name="Backdate or add a note").click()
    page.get_by_label("When").fill("2024-01-01T08:00")
    page.get_by_label("Done by").fill("early shift")
    with page.expect_response("**/commands") as sent:
        page.keyboard.press("Enter")
    expect(page.get_by_role("status").locator("p")).to_have_text(sent.value.json()["note"])


def test_the_axis_gives_a_calendar_limit_in_days(page, hall):
    visit(page, hall, address="#axis=mill3-x")
    card = page.get_by_role("region", name="Lubrication")
    expect(card.locator(".headline")).to_have_text("Due in 4 days by the calendar")


def test_a_long_plan_is_folded_on_the_screen_and_whole_on_paper(page, hall):
    def with_500_axes(route):
        answer, names = route.fetch().json(), [f"a{number}" for number in range(500)]
        if "jobs" in answer:
            answer["jobs"] = [answer["jobs"][0] | {"axis": a, "machine": None} for a in names]
        else:
            answer["axes"] = dict.fromkeys(names, answer["axes"]["mill1-x"] | {"machine": None})
        route.fulfill(json=answer)

    page.route("**/api/{plan,overview}*", with_500_axes)
    visit(page, hall)
    expect(axes_in(page, "Overdue")).to_have_count(40)
    page.evaluate("dispatchEvent(new Event('beforeprint'))")
    expect(axes_in(page, "Overdue")).to_have_count(500)
    page.evaluate("dispatchEvent(new Event('afterprint'))")
    page.get_by_role("button", name="Show all 500").click()
    expect(axes_in(page, "Overdue")).to_have_count(500)
    page.unroute_all(behavior="wait")


def test_a_machine_that_a_reload_adds_is_in_the_plan(page, tmp_path):
    with ServiceProcess(tmp_path, MACHINE_TYPE + '[machines.mill1]\ntype = "vmc"\n') as service:
        wait_until(lambda: service.http("/healthz"))
        visit(page, service)
        service.config.write_text(service.config.read_text() + '[machines.mill2]\ntype = "vmc"\n')
        assert twin("reload", "-c", service.config).code == 0
        expect(axes_in(page, "Later")).to_have_text(of_machines(1, 2))
        expect(page.locator("tr", has_text="mill2-x")).to_contain_text("HGH30CA")

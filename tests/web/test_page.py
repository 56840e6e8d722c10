"""The page in a real Chromium."""

import json
import re
import time
from datetime import datetime
from functools import cache
from itertools import pairwise
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import get_args

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.command import ServiceProcess, twin
from tests.drive import THRUST, shuttle
from tests.offline_service import LOADED, OfflineService
from tests.rig import POSITION, THK, thk_samples
from tests.servers.process import free_port
from tests.tolerance import approx
from tests.waiting import wait_until
from twin.axis.ledger.entries import Kind, Work
from twin.wording import percent

# 950 m of this interval are run before the service starts.
DUE = LOADED + "lubrication.interval_km = 1\n"
MARKUP = '<img src=x onerror="document.title=1"></script>'


def worn_service(folder, text=DUE):
    with OfflineService(folder, DUE, now_s=time.time() - 3600) as offline:
        offline.run(950)
    return ServiceProcess(folder, text)


def table(mass_kg):
    """With 400 kg, each block carries 0.98 kN and lasts 50,000 km / 0.98³ = 53,016 km."""
    ratings = "c_kn = 10, c0_kn = 40, rating_basis_km = 50, preload = 0"
    guide = f"guide = {{ {ratings}, rail_spacing_mm = 300, block_spacing_mm = 300 }}\n"
    place = "at_mm = [0, 0, 0], tolerance_mm = 5"
    mass = f'masses = [{{ name = "table", mass_kg = {mass_kg}, {place} }}]\n'
    return f"[axes.table]\nload_factor = 1\n{guide}{POSITION}{mass}"


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    """A test that logs work here has an axis of its own."""
    folder = tmp_path_factory.mktemp("page")
    screw = THRUST.replace("axes.x", "axes.screw") + "drive = { lead_mm = 1, screw_ca_kn = 0.05 }\n"
    with OfflineService(folder, DUE + screw + table(400), now_s=time.time() - 7200) as offline:
        offline.run(950)
        offline.play(shuttle(100, start_s=offline.now_s), "screw")
        offline.run(100, axis="table")
        assert offline.ask(Work("table", "baseline", distance_km=3000)).ok
    with ServiceProcess(folder, DUE + screw + table(800)) as service:
        yield service


def visit(page, service, axis=None):
    wait_until(lambda: service.http("/healthz"))
    page.goto(f"http://127.0.0.1:{service.port}/" + (f"#axis={axis}" if axis else ""))


def test_the_button_clears_the_alert_on_the_page_and_on_mqtt(
    tmp_path, page, mosquitto, mqtt_client
):
    topic = "twin/twin/x/alerts/lubrication_due"
    mqtt_client.subscribe(topic)
    with worn_service(tmp_path, DUE + f'[mqtt]\nurl = "{mosquitto.url}"\n') as service:
        visit(page, service)
        alerts = page.get_by_role("region", name="Alerts", exact=True)
        expect(alerts).to_contain_text("Grease the 4 blocks of x: 0.95 of 1 km run")
        page.get_by_label("Your name").fill("early shift")
        page.get_by_role("button", name="Log lubrication").click()
        expect(alerts).to_have_count(0)
        log = page.get_by_role("region", name="Maintenance log")
        expect(log).to_contain_text("Lubrication by early shift")

        page.get_by_role("status").get_by_role("button", name="Undo").click()
        expect(alerts).to_contain_text("Grease the 4 blocks of x")
        wait_until(lambda: len(mqtt_client.payloads(topic)) == 2)
        states = [json.loads(event)["data"]["state"] for event in mqtt_client.payloads(topic)]
        assert states == ["cleared", "raised"]


def test_by_keyboard_a_refusal_keeps_the_form_and_a_note_stays_text(page, service):
    visit(page, service, "x")
    opener = page.get_by_role("button", name="Backdate or add a note")
    expect(opener).to_be_visible()
    for _ in range(20):
        if not opener.evaluate("button => button === document.activeElement"):
            page.keyboard.press("Tab")
    page.keyboard.press("Enter")
    page.get_by_label("Note", exact=True).fill(MARKUP)
    page.get_by_label("Done by").fill("early shift")
    page.get_by_label("When").fill("2999-01-01T00:00")
    page.keyboard.press("Enter")
    expect(page.get_by_role("dialog")).to_contain_text("is in the future")
    page.get_by_label("When").fill("")
    page.get_by_label("Done by").press("Enter")
    expect(page.get_by_role("region", name="Maintenance log")).to_contain_text(MARKUP)
    assert page.locator("main img").count() == 0
    expect(opener).to_be_focused()


def test_it_fits_a_phone_and_says_when_the_service_is_gone(tmp_path, page):
    page.set_viewport_size({"width": 360, "height": 740})
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    with worn_service(tmp_path, DUE + LOADED.replace("axes.x", "axes.a")) as service:
        visit(page, service)
        expect(page.locator("tbody b")).to_have_text(["x", "a"])  # the most urgent first
        page.locator("tbody a").first.click()
        expect(page.locator("trend-chart .curve").first).to_be_visible()
        assert page.evaluate("document.documentElement.scrollWidth") == 360
        assert service.stop() == 0
        expect(page.locator("#banners")).to_contain_text("What you see is out of date")
        service.start()
        expect(page.locator("#banners")).to_be_empty()
    assert all(url.startswith(f"http://127.0.0.1:{service.port}/") for url in asked)


def test_it_asks_for_the_token_once(tmp_path, page):
    port, token = free_port(), "0123456789abcdef"
    web = f'[web]\nlisten = "127.0.0.1:{port}"\ntoken = "{token}"\n'
    with worn_service(tmp_path, f'{DUE}{web}calendar_token = "calendar&{token}"') as service:
        service.port = port
        visit(page, service)
        page.get_by_label("Token").fill("mistyped")
        page.keyboard.press("Enter")
        expect(page.locator("#token")).to_contain_text("That token was refused")
        page.get_by_label("Token").fill(token)
        page.keyboard.press("Enter")
        expect(page.locator("main h1")).to_have_text("x")
        page.reload()
        expect(page.locator("main h1")).to_have_text("x")
        page.evaluate("location.hash = 'plan'")
        calendar = page.get_by_role("link", name="Calendar").get_attribute("href")
        assert "BEGIN:VEVENT" in service.http(f"/{calendar}")[1]


def test_friction_and_the_screw_show_and_the_screw_can_be_replaced(page, service):
    visit(page, service, "screw")
    page.get_by_label("Your name").fill("early shift")
    expect(page.get_by_role("region", name="Friction")).to_contain_text(
        re.compile(r"Moving mass(99|100)(\.\d)?\skg")
    )
    page.get_by_role("button", name="Log new screw").click()
    page.get_by_role("button", name="Log screw replacement").click()
    expect(page.get_by_role("region", name="Ball screw").locator("strong")).to_have_text("0 %")


def test_half_the_true_mass_is_doubted_recomputed_and_undone(page, service):
    visit(page, service, "table")
    page.get_by_label("Your name").fill("planner")
    life = page.get_by_role("region", name="Rated life", exact=True)
    expect(life).to_contain_text("5.6 % is estimated")  # 3,000 of 53,016 km
    advice = page.get_by_role("region", name="For the engineer")
    expect(advice).to_contain_text("Most of this range comes from")
    expect(life.locator(".meter .range")).to_be_visible()
    expect(life.locator(".meter .uncounted")).to_be_visible()
    expect(advice.locator(".doubts li").first).to_be_hidden()
    advice.get_by_text("Other uncertainties").click()
    expect(advice.locator(".doubts li").first).to_contain_text("With only this uncertainty")

    offer = page.get_by_role("button", name="Recompute the wear")
    offer.click()
    page.get_by_label("The machine changed at").fill("2020-01-01T08:00")
    page.get_by_role("button", name="Recompute", exact=True).click()
    expect(life).to_contain_text("45 % is estimated")  # twice the load, eight times the wear
    expect(life).to_contain_text("so far: 6 630 km")
    expect(offer).to_have_count(0)
    log = page.get_by_role("region", name="Maintenance log")
    expect(log).to_contain_text("The wear since 1 Jan 2020, 08:00 was recalculated")

    log.get_by_role("button", name="Undo recompute").click()
    page.get_by_role("button", name="Undo entry").click()
    expect(life).to_contain_text("5.6 % is estimated")
    expect(offer).to_be_visible()


def replay_report(tmp_path):
    report = tmp_path / "report.html"
    report.write_text(replayed_html(), "utf-8")
    return report


@cache
def replayed_html():
    with TemporaryDirectory() as folder:
        return replay(Path(folder)).read_text("utf-8")


def replay(tmp_path):
    known = "c0_kn = 20, rating_basis_km = 50, preload = 0"
    (tmp_path / "twin.toml").write_text(LOADED.replace("c0_kn = 20", known))
    count = np.arange(201)  # 20 strokes of 1 m
    rows = np.column_stack([count / 5, 1 - np.abs(count % 20 / 10 - 1), np.full(201, 1000)])
    recording, report = tmp_path / "<b>.csv", tmp_path / "report.html"
    np.savetxt(recording, rows, delimiter=",", header="time,position,load", comments="")
    assert twin("replay", recording, "-c", tmp_path / "twin.toml", "--html", report).code == 0
    return report


def test_the_report_of_a_replay_is_one_file(tmp_path, page):
    report = replay_report(tmp_path)
    asked = []
    page.on("request", lambda request: asked.append(request.url))
    page.goto(report.as_uri())
    expect(page.locator("main")).to_contain_text("report of <b>.csv")
    expect(page.locator("main")).to_contain_text("20 m run")
    for words in ("Summary of x", "No shortfall found", "50 000 km", "Static safety20"):
        expect(page.get_by_role("region").first).to_contain_text(words)
    expect(page.get_by_role("region", name="Rated life")).to_contain_text("50 000 km")
    expect(page.locator("trend-chart .curve").first).to_be_visible()
    chart = page.get_by_role("group", name="Distance")
    chart.press("End")
    expect(chart.locator(".readout")).to_have_text("40 s · 0.02 km")  # 200 steps of 0.2 s
    assert page.get_by_role("button").count() == 0
    assert [url for url in asked if not url.startswith("data:")] == [report.as_uri()]


def test_a_life_from_slow_readings_is_shown_as_a_bound_with_its_advice(tmp_path, page):
    (tmp_path / "twin.toml").write_text(THK + POSITION)
    time_s, values = thk_samples(5, 6)
    recording, report = tmp_path / "slow.csv", tmp_path / "report.html"
    rows = np.column_stack([time_s - time_s[0], values["position"]])
    np.savetxt(recording, rows, delimiter=",", header="time,position", comments="")
    assert twin("replay", recording, "-c", tmp_path / "twin.toml", "--html", report).code == 0
    page.goto(report.as_uri())
    for words in ("Too uncertain for a verdict", "at most", "set guide.preload"):
        expect(page.get_by_role("region", name="Summary of x")).to_contain_text(words)
    life = page.get_by_role("region", name="Rated life")
    for words in ("so far: at most", re.compile(r"Remaining[\d\s]+ to")):
        expect(life).to_contain_text(words)
    for words in ("at least 0", "Running time", "max_accel_m_s2"):
        expect(life).not_to_contain_text(words)
    expect(page.get_by_role("region", name="For the engineer")).to_contain_text("max_accel_m_s2")
    expect(page.get_by_role("region", name="Blocks")).to_contain_text("≤")
    expect(page.get_by_role("region", name="Data quality")).to_contain_text("Inertia fromno signal")


MARCH_S = datetime.fromisoformat("2026-03-02T00:00+01:00").timestamp()  # a Monday
DAY_S = 86_400


def show_trend(tmp_path, page, shares, step_s=DAY_S, start_s=MARCH_S, log=()):
    """Open a report with these shares of life used, and a log of (step, kind). Give their chart."""
    report = replay_report(tmp_path)
    text = report.read_text("utf-8")
    data = re.search(r'id="views">(.*?)</script>', text)[1]
    [view] = json.loads(data)
    view["timezone"] = "Europe/Berlin"
    view["trend"] = [
        view["trend"][0] | {"time_s": start_s + step * step_s, "life_used": share}
        for step, share in enumerate(shares)
    ]
    for step, kind in log:
        at = time.strftime("%Y-%m-%dT%H:%M:%SZ", time.gmtime(start_s + step * step_s))
        view["log"].append({"id": len(view["log"]), "kind": kind, "at": at, "by": "", "note": ""})
    report.write_text(text.replace(data, json.dumps([view])), "utf-8")
    page.goto(report.as_uri())
    chart = page.get_by_role("group", name="Rated life used")
    chart.locator(".curve").wait_for(state="attached")
    chart.scroll_into_view_if_needed()
    return chart


def box(part):
    """Its place in the window, without the width of its stroke."""
    return part.evaluate("part => part.getBoundingClientRect().toJSON()")


def spot(chart, share):
    """The place in the window that is this share of the way along the time axis."""
    zero_line = box(chart.locator(".value-tick line").first)
    return zero_line["left"] + share * zero_line["width"], zero_line["top"] - 20


def test_mouse_finger_and_keys_read_out_the_nearest_point(tmp_path, page):
    chart = show_trend(tmp_path, page, [0.1, 0.2, None, 0.35, 0.4])
    readout = chart.locator(".readout")
    page.mouse.move(*spot(chart, 0.3))
    expect(readout).to_have_text("3 Mar 2026, 00:00 · 20 %")
    dot = box(chart.locator(".cursor circle"))
    assert dot["left"] + dot["width"] / 2 == approx(spot(chart, 1 / 4)[0], abs=1)
    page.mouse.move(*spot(chart, 0.45))
    expect(readout).to_have_text("4 Mar 2026, 00:00 · unknown")
    expect(chart.locator(".cursor circle")).to_have_count(0)
    page.mouse.move(0, 0)
    expect(readout).to_be_empty()

    page.touchscreen.tap(*spot(chart, 0.7))
    expect(readout).to_have_text("5 Mar 2026, 00:00 · 35 %")
    for key, value in [("ArrowRight", 40), ("ArrowRight", 40), ("ArrowLeft", 35), ("Home", 10)]:
        page.keyboard.press(key)
        expect(readout.locator("b")).to_have_text(f"{value} %")
    page.keyboard.press("Tab")
    expect(readout).to_be_empty()


def test_the_curve_has_a_gap_where_the_value_is_unknown(tmp_path, page):
    chart = show_trend(tmp_path, page, [0.2, 0.2, None, 0.2, None, 0.2, 0.2])
    drawn = chart.locator(".curve").evaluate("""curve => {
        const { x, y, width } = curve.getBBox();
        const at = (step) => new DOMPoint(x + width * step / 6, y);
        return [0.5, 1.5, 2, 3, 4, 5.5].map((step) => curve.isPointInStroke(at(step)));
    }""")
    assert drawn == [True, False, False, True, False, True]


def test_marks_stand_at_their_times_and_a_lubrication_gives_way(tmp_path, page):
    lubrications = [(step, "lubrication") for step in (5, 3.05, 1, 0.95, -1)]
    chart = show_trend(tmp_path, page, [0.1] * 5, log=[*lubrications, (3, "replacement")])
    expect(chart.locator(".log-mark")).to_have_text(["R", "L"])
    places = [box(line)["left"] for line in chart.locator(".log-mark line").all()]
    assert places == approx([spot(chart, 3 / 4)[0], spot(chart, 1 / 4)[0]], abs=1)


def test_each_kind_of_entry_has_a_mark_of_its_own(tmp_path, page):
    kinds = get_args(Kind)
    chart = show_trend(tmp_path, page, [0.1] * len(kinds), log=enumerate(kinds))
    assert len(set(chart.locator(".log-mark").all_text_contents()) - {"?"}) == len(kinds)
    expect(page.get_by_role("region", name="Trends")).to_contain_text("D data discarded")


def test_a_report_has_three_digits_and_no_far_off_date(tmp_path, page):
    report = replay_report(tmp_path)
    text = report.read_text("utf-8")
    data = re.search(r'id="views">(.*?)</script>', text)[1]
    [view] = json.loads(data)
    view["status"]["life"] |= {"rated_km": 282_853.0}
    view["life_words"] |= {"expected_at": "2889-01-01T00:00:00Z", "is_end_vague": False}
    view["status"]["updated_at"] = "2026-01-01T00:00:00Z"
    report.write_text(text.replace(data, json.dumps([view])), "utf-8")
    page.goto(report.as_uri())
    life = page.get_by_role("region", name="Rated life", exact=True)
    expect(page.get_by_role("region", name="Summary of x")).to_contain_text("283 000 km")
    expect(life).to_contain_text("L10 reachedin more than 50 years")


def test_the_limit_shows_once_the_curve_is_past_half_of_it(tmp_path, page):
    expect(show_trend(tmp_path, page, [0, 0.49]).locator(".limit")).to_have_count(0)
    chart = show_trend(tmp_path, page, [0, 0.6])
    expect(chart.locator(".value-tick")).to_have_text(["0", "20", "40", "60", "80", "100"])
    curve, limit = box(chart.locator(".curve")), box(chart.locator(".limit"))
    assert curve["height"] == approx(0.6 * (curve["bottom"] - limit["top"]), abs=1)


def test_a_slow_rise_fills_the_chart(tmp_path, page):
    chart = show_trend(tmp_path, page, [0.8012, 0.8024])
    expect(chart.locator(".value-tick")).to_have_text(["80.15", "80.2"])
    assert box(chart.locator(".curve"))["height"] > 100


def test_the_page_and_the_alerts_write_a_share_alike(page, service):
    chance = np.random.default_rng(1)
    shares = [0, 0.5996, 0.99, 1, *10 ** chance.uniform(-5, 2, 500), *chance.uniform(0.9, 1.1, 200)]
    visit(page, service)
    written = page.evaluate(
        """async (shares) => shares.map((await import("./static/format.js")).percent)""", shares
    )
    for share, words in zip(shares, written, strict=True):
        assert "".join(words.split()) == re.sub("[ ,]", "", percent(share))


def test_the_chart_follows_the_width_and_the_colour_scheme(tmp_path, page):
    chart = show_trend(tmp_path, page, np.linspace(0, 0.4, 301))
    for width in (320, 600, 1280):
        page.set_viewport_size({"width": width, "height": 900})
        drawn_for = f"0 0 {round(box(chart)['width'])} 190"
        expect(chart.locator("svg")).to_have_attribute("viewBox", drawn_for)
        assert 0 < box(chart)["right"] - box(chart.locator(".curve"))["right"] < 30
        assert page.evaluate("document.documentElement.scrollWidth") == width
        labels = [box(label) for label in chart.locator(".time-tick").all()]
        assert len(labels) >= 2
        assert all(one["right"] < other["left"] for one, other in pairwise(labels))
    expect(chart.locator(".curve")).to_have_css("stroke", "rgb(23, 99, 198)")  # --accent
    page.emulate_media(color_scheme="dark")
    expect(chart.locator(".curve")).to_have_css("stroke", "rgb(106, 170, 248)")


def test_time_ticks_are_round_on_the_local_clock_and_calendar(tmp_path, page):
    page.set_viewport_size({"width": 400, "height": 900})  # room for about four steps
    for start, span_s, labels in [
        ("2026-03-02T10:00:05+01:00", 50, "10:00:15|10:00:30|10:00:45"),
        ("2026-03-28T17:00+01:00", 20 * 3600, "18:00|29 Mar|06:00|12:00"),  # summer time starts
        ("2026-10-24T23:30+02:00", 7 * 3600, "25 Oct|02:00|04:00"),  # 02:00 comes twice
        ("2026-03-01T12:00+01:00", 21 * DAY_S, "2 Mar|9 Mar|16 Mar"),  # Mondays
        ("2025-12-15T12:00+01:00", 210 * DAY_S, "Jan 2026|Mar 2026|May 2026|Jul 2026"),
        ("2021-06-01T12:00+02:00", 2200 * DAY_S, "2022|2024|2026"),
        ("1970-01-01T00:00+00:00", 70, "0 s|20 s|40 s|60 s"),  # a recording with no dates
    ]:
        start_s = datetime.fromisoformat(start).timestamp()
        chart = show_trend(tmp_path, page, [0, 0.4], span_s, start_s)
        expect(chart.locator(".time-tick")).to_have_text(labels.split("|"))


def test_a_trend_of_zeros_at_one_time_has_a_scale(tmp_path, page):
    chart = show_trend(tmp_path, page, [0, 0], step_s=0)
    expect(chart.locator(".value-tick")).to_have_text(["0", "0.2", "0.4", "0.6", "0.8", "1"])
    assert "NaN" not in chart.inner_html()


def test_the_live_chart_takes_new_data_and_keeps_its_cursor(page, service):
    def with_distances(route):
        view = route.fetch().json()
        view["trend"] = [
            view["trend"][0] | {"time_s": MARCH_S + day * DAY_S, "distance_km": km}
            for day, km in enumerate(distances_km)
        ]
        route.fulfill(json=view)

    distances_km = [0, 4]
    page.route(re.compile("/view"), with_distances)
    visit(page, service, "x")
    chart = page.get_by_role("group", name="Distance")
    expect(chart.locator(".value-tick").last).to_have_text("4")
    chart.press("End")
    distances_km.append(50)
    expect(chart.locator(".value-tick").last).to_have_text("50")
    expect(chart.locator(".readout")).to_have_text("2 Mar 2026, 23:00 · 4 km")
    page.unroute_all(behavior="wait")


def test_a_figure_under_its_limit_never_reads_as_the_limit(page, service):
    visit(page, service)
    written = page.evaluate("""async () => {
      const { change, figure, keptUnder, percent } = await import("./static/format.js");
      const pairs = [[99.96, 100], [2999.8, 3000], [0.9999, 1], [99.6, 100], [100, 100]];
      return [percent(1 - 1e-13), percent(1), change(0.996), change(1)]
        .concat(pairs.map((pair) => figure(keptUnder(...pair))));
    }""")
    assert [" ".join(each.split()) for each in written] == [
        *("99.9 %", "100 %", "+99 %", "+100 %"),
        *("99.9", "2 999", "0.999", "99.6", "100"),
    ]

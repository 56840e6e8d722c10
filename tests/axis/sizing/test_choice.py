"""Choosing a block. Each carries 2 kN at 30 m/min, so 20,000 hours are 36,000 km."""

import time

import pytest

from tests.command import twin
from tests.offline_service import OfflineService
from tests.rig import POSITION
from tests.servers.chromium import chromium
from tests.tolerance import approx
from twin.catalog.files import load_catalog

MOVES = "duty.moves = [{ distance_mm = 900, speed_m_min = 30 }]\n"


def config(tmp_path, guide="", more=MOVES + "duty.cycles_per_hour = 10", name="m"):
    path = tmp_path / "twin.toml"
    path.write_text(
        f"[axes.x]\nguide = {{ {guide} rail_spacing_mm = 400, block_spacing_mm = 400 }}\n"
        f'masses = [{{ name = "{name}", mass_kg = {8000 / 9.80665} }}]\n'
        f"load_factor = 1\nduty.required_life_h = 20000\n{more}"
    )
    return path


def candidates(path, *flags):
    return twin("life", "--candidates", "--json", "-c", path, *flags).json["axes"]["x"][
        "candidates"
    ]


def test_the_candidates_are_the_blocks_that_the_formula_allows(tmp_path):
    expected = {
        block.model: 50 * (block.c_kn / 2) ** (3 if block.rolling_element == "ball" else 10 / 3)
        for block in load_catalog("iko").blocks.values()
        if (block.block_length_mm or 0) <= 400
    }
    found = candidates(config(tmp_path), "--catalog", "iko")
    assert {each["model"]: each["rated_km"] for each in found} == approx(
        {model: km for model, km in expected.items() if km >= 36_000}, rel=1e-4
    )
    order = [(each["size"], each["c_kn"]) for each in found]
    assert order == sorted(order)
    assert found[0]["rated_h"] == approx(found[0]["rated_km"] / 1.8)


def test_a_preload_is_carried_over_by_its_force_and_not_by_its_name(tmp_path):
    """THK's heaviest class and Rexroth's lightest are both called C0."""
    path = config(tmp_path, 'model = "SHS25C", preload = "C0",')
    first = next(
        each for each in candidates(path, "--catalog", "rexroth") if "ball" in each["model"]
    )
    assert first["preload"] == "C2"
    again = twin("life", "--model", first["model"], "--json", "-c", path).json["axes"]["x"]
    assert again["life"]["rated_km"] == approx(first["rated_km"])


@pytest.mark.parametrize(
    ("model", "words"),
    [("MH15", "5,420 running hours, under the required 20,000"), ("MH45", "estimate: MH20.")],
)
def test_plain_life_names_the_size_that_would_do(tmp_path, model, words):
    """MH15 has 11.6 kN: 50 km · 5.8³ at 1.8 km/h. MH20 has 18.1 kN."""
    done = twin("life", "-c", config(tmp_path, f'model = "{model}", preload = 0,'))
    assert words in " ".join(done.out.split())


def test_a_block_that_is_too_long_or_too_warm_would_not_do(tmp_path):
    warm = candidates(config(tmp_path, more=MOVES + "temperature_c = 90"), "--catalog", "hiwin")
    assert {"HG", "QH"} & {each["series"] for each in warm} == {"HG"}
    path = config(tmp_path)
    path.write_text(path.read_text().replace("block_spacing_mm = 400", "block_spacing_mm = 20"))
    assert candidates(path, "--catalog", "iko") == []


def test_the_range_of_a_part_number_holds_its_heaviest_preload(tmp_path):
    def life(model):
        return twin("life", "--model", model, "--json", "-c", config(tmp_path)).json

    by_number, heaviest = life("R1851 333 10"), life("FNS35 roller C5")["axes"]["x"]["life"]
    assert by_number["axes"]["x"]["life"]["rated_km_range"][0] <= heaviest["rated_km"]
    assert by_number["working"]["x"]["reservation"]


def test_the_measured_duty_needs_no_planned_one_and_has_its_own_speed(tmp_path):
    """At 6 m/min, 20,000 hours are only 7,200 km."""
    path = config(tmp_path, 'model = "MH45",', POSITION + "max_accel_m_s2 = 0.01")
    with OfflineService(tmp_path, path.read_text(), now_s=time.time() - 3600) as offline:
        offline.run(100, speed_m_s=0.1)
    (first,) = (
        c for c in candidates(path, "--measured", "--catalog", "iko") if c["model"] == "MH15"
    )
    assert (first["c_kn"], first["rated_h"]) == approx((11.6, 50 * 5.8**3 / 0.36), rel=0.03)
    other = twin("life", "--measured", "--model", "MH15", "--json", "-c", path).json["axes"]["x"]
    assert other["life"]["rated_km"] == approx(first["rated_km"], rel=1e-3)


def test_the_sheet_has_the_inputs_the_working_and_the_verdict(tmp_path):
    path, sheet = config(tmp_path, name="table"), tmp_path / "sheet.html"
    path = path.rename(tmp_path / "<b>.toml")
    assert twin("life", "--model", "MH20", "--html", sheet, "-c", path).code == 0
    with chromium() as browser:
        page = browser.new_page()
        page.goto(sheet.as_uri())
        text = page.locator("body").inner_text()
        assert page.locator("svg .block").count() == 2 * 4
        assert page.pdf().count(b"/Type /Page\n") <= 3
    for words in ("<b>.toml", "815.8 kg", "20,000 running hours", "2,000.0", "Not sure"):
        assert words in text
    assert "1·50 km·(1·1·1·18,100 N / (1·2,000 N))^3 = 37,100 km" in text

"""`twin parts`. Each axis runs 24 km a day, which is 8,760 km a year, and has 4 blocks."""

import csv
import time
from datetime import datetime

import pytest

from tests.command import twin
from tests.offline_service import OfflineService
from tests.rig import PLAIN
from tests.service.test_estimated import planned
from twin.axis.ledger.entries import Work


def axis(name, more="", **figures):
    return planned(more=more, **figures).replace("axes.x", f"axes.{name}")


def parts(tmp_path, text, *flags, used=()):
    with OfflineService(tmp_path, text, now_s=time.time()) as offline:
        for name, share in used:
            assert offline.ask(Work(name, "baseline", life_used=share)).ok
    return twin("parts", "-c", tmp_path / "twin.toml", *flags)


@pytest.mark.parametrize(
    ("used", "years", "guides"), [(0, 1, 0), (0.85, 1, 1), (1.5, 1, 1), (0.85, 7, 2), (1.5, 12, 3)]
)
def test_a_guide_counts_each_time_that_it_wears_out(tmp_path, used, years, guides):
    """A life of 50,000 km lasts 5.7 years."""
    found = parts(tmp_path, axis("x"), "--json", "--years", years, used=[("x", used)]).json
    assert sum(part["expected"] for part in found["parts"]) == 4 * guides


def test_at_worst_goes_by_the_short_end_of_the_range(tmp_path):
    """With twice the mass, the life is 6,250 km. With 26 % more again, it is half of that."""
    text = axis("x", mass_kg=8000 / 9.80665).replace(
        "tolerance_percent = 0", "tolerance_percent = 26"
    )
    known = text.replace("c0_kn = 20", "c0_kn = 20, rating_basis_km = 50, preload = 0")
    (part,) = parts(tmp_path, known + "duty.tolerance_percent = 0", "--json", "--years", 3).json[
        "parts"
    ]
    assert (part["expected"], part["at_worst"], part["axes"]) == (4 * 4, 4 * 8, ["x"])


def test_the_plan_and_the_worst_case_allow_for_the_tolerance_of_the_travel(tmp_path):
    """10,000 km are left: 417 days at 24 km a day, and 321 days at 30 % more."""
    text = axis("x").replace("c0_kn = 20", "c0_kn = 20, rating_basis_km = 50, preload = 0")
    (part,) = parts(tmp_path, text, "--json", used=[("x", 0.8)]).json["parts"]
    assert (part["expected"], part["at_worst"]) == (0, 4)
    job = twin("plan", "--json", "--days", 365, "-c", tmp_path / "twin.toml").json["jobs"][-1]
    due_s = datetime.fromisoformat(job["due_at"]).timestamp()
    assert round((due_s - time.time()) / 86_400) == 321


def test_each_preload_class_is_a_part_of_its_own(tmp_path):
    codes = {"a": "HGH15CAZ0", "b": "HGH15CAZA", "c": "HGH15CAZA"}
    ratings = "c_kn = 10, c0_kn = 20"
    text = "".join(axis(name).replace(ratings, f'model = "{code}"') for name, code in codes.items())
    found = parts(tmp_path, text, "--json", used=[(name, 1.0) for name in codes]).json["parts"]
    assert [(p["part"], p["preload"], p["expected"]) for p in found] == [
        *(("HGH15CA", "Z0", 4), ("HGH15CA", "ZA", 8))
    ]


def test_lubricants_add_up_by_kind_and_say_what_they_lack(tmp_path):
    grease = 'lubrication = { lubricant = "=G05", amount_cm3 = 2, interval_km = 1000 }'
    pump = (
        "lubrication = { central = true, amount_cm3 = 1, reservoir_cm3 = 100, interval_km = 100 }"
    )
    oil = 'lubrication = { kind = "oil", oil_cm3_h = 0.1 }'
    text = axis("a", grease) + axis("b", grease) + axis("c", pump) + axis("d", oil) + PLAIN
    rows = list(csv.DictReader(parts(tmp_path, text, "--csv").out.splitlines()))
    assert [(row["lubricant"], row["amount_cm3"], row["jobs"]) for row in rows if row["jobs"]] == [
        ("'=G05", str(2 * 8 * 4 * 2.0), "16"),
        ("grease", "300.0", str(3 + 2)),  # a filling lasts 2,500 km; x has 180 days
        ("oil", str(round(8760 / 1.8 * 0.1 * 4, 1)), "87"),
    ]
    assert "No amount is known for 2 jobs" in rows[-3]["remark"]
    assert (rows[-1]["axes"], "not known" in rows[-1]["remark"]) == ("x", True)


def test_an_area_narrows_the_list_and_a_wrong_one_is_named(tmp_path):
    text = axis("a", 'area = "Hall 10"') + axis("b", 'area = "Hall 2"')
    done = parts(tmp_path, text, "--area", "Hall 2", used=[("a", 1.0), ("b", 1.0)])
    assert done.out.splitlines()[3].split()[-3::2] == ["4", "b"]
    for command in ("parts", "plan"):
        wrong = twin(command, "--area", "Hall 3", "-c", tmp_path / "twin.toml")
        assert (wrong.code, "Choose from Hall 2, Hall 10." in wrong.err) == (2, True)

"""`twin import`, with spreadsheets as people save them."""

import time
from datetime import UTC, datetime

import pytest

from tests.command import ServiceProcess, twin
from tests.rig import PLAIN
from tests.sources.files.test_recording import xlsx
from tests.tolerance import approx
from tests.waiting import wait_until
from twin.config.load import load_config

HEADER = (
    "machine,axis,area,model,mounting,rail_spacing_mm,block_spacing_mm,mass_kg,height_mm,"
    "stroke_mm,speed_m_min,accel_s,cycles_per_hour,hours_per_week,installed,lubricated_at"
)
ROW = "Presse 3,X,Süd,HGH30CA,horizontal,400,600,1250,350,500,30,0.2,1000,84,2021-03-25,"
INSTALLED_S = datetime(2021, 3, 25, tzinfo=UTC).timestamp()


def run(tmp_path, data, *flags):
    file = tmp_path / "axes"
    file.write_bytes(data if isinstance(data, bytes) else data.encode())
    return twin("import", file, "-c", tmp_path / "twin.toml", *flags)


def statuses(tmp_path):
    return twin("status", "--json", "-c", tmp_path / "twin.toml").json["axes"]


def german(text):
    return text.replace(",", ";").replace("0.2", "0,2").replace("1250", "1.250")


def workbook(_):
    cells = ROW.split(",")
    return xlsx([["Hall"], HEADER.split(","), [*cells[:5], *map(float, cells[5:14]), 44280.0]])


FORMS = {
    "plain": lambda _: f"{HEADER}\n{ROW}",
    "German": lambda _: (
        german(f"Achsen,,\r\n\r\n{HEADER}\r\n{ROW}\r\n,,,\r\nStand Mai")
        .replace("2021-03-25", "25.03.21")
        .encode("cp1252")
    ),
    "Unicode text": lambda _: (
        f"{HEADER.upper()}\n{ROW.replace('horiz', 'Horiz')}".replace(",", "\t")
        .replace("2021-03-25", "3/25/2021 0:00")
        .encode("utf-16")
    ),
    "units in brackets": lambda _: (
        f"\ufeffsep=,\n{HEADER}\n{ROW}".replace("mass_kg", "Mass (kg)")
        .replace("2021-03-25", "25 Mar 2021")
        .replace("1250", '"1,250"')
    ),
    "a date as a number": lambda _: f"{HEADER},# Remark\n{ROW},old".replace("2021-03-25", "44280"),
    "workbook": workbook,
}


@pytest.mark.parametrize("form", FORMS)
def test_each_way_of_saving_gives_the_same_axis(tmp_path, form):
    """A cycle is 1 m, so it runs 12 km a day."""
    assert run(tmp_path, FORMS[form](tmp_path), "--apply").code == 0
    status = statuses(tmp_path)["presse-3-x"]
    assert (status["label"], status["machine_label"]) == ("Presse 3 X", "Presse 3")
    assert status["area"] == "Süd"
    assert status["distance_km"] == approx(12 * (time.time() - INSTALLED_S) / 86400, abs=0.1)
    assert load_config(tmp_path / "twin.toml").axes["presse-3-x"].masses[0].mass_kg == 1250


def test_a_merged_machine_cell_holds_for_the_rows_below(tmp_path):
    done = run(tmp_path, f"{HEADER}\n{ROW}\n{ROW.replace('Presse 3,X,Süd', ',Y,')}", "--apply")
    assert statuses(tmp_path)["presse-3-y"]["area"] == "Süd"
    assert "2 axes (rows 2, 3): the model has no preload class" in done.out


def test_an_unknown_encoding_is_asked_for(tmp_path):
    data = f"{HEADER}\n{ROW}".encode("cp850")
    assert "--encoding" in run(tmp_path, data).err
    assert "presse-3-x" in run(tmp_path, data, "--encoding", "cp850").out


def test_all_bad_rows_are_named_at_once_and_nothing_is_written(tmp_path):
    faults = [
        ("HGH30CA", "HGH31CA", "model"),
        ("1250", "heavy", "mass_kg"),
        ("1250", "-5", "mass_kg"),
        ("horizontal", "flat", "mounting"),
        (",400,", ",,", "rail_spacing_mm"),
        (",500,", ",5,", "stroke_mm"),
        (",30,", ",,", "speed_m_min"),
        (",1000,", ",5000,", "cycles_per_hour"),
        (",84,", ",200,", "hours_per_week"),
        ("2021-03-25", "2091-01-01", "installed"),
        ("2021-03-25", "01/02/2021", "installed"),
        ("Süd", "${HOME}", "area"),
        ("Presse 3", "/", "machine"),
    ]
    rows = [
        ROW.replace(",X,", f",X{n},").replace(old, new) for n, (old, new, _) in enumerate(faults)
    ]
    text = "\n".join(["A title", f"{HEADER},mas_kg", *rows, ROW, ROW.lower()])
    result = run(tmp_path, text, "--apply")
    places = [line.split(": ")[1] for line in result.err.splitlines()]
    expected = [f"row {n}, column {column}" for n, (_, _, column) in enumerate(faults, 3)]
    assert places == ["row 2, column mas_kg", *expected, "row 17, column axis"]
    assert (result.code, [each.name for each in tmp_path.iterdir()]) == (2, ["axes"])


def test_other_columns_are_keys_of_the_config(tmp_path):
    columns = "lubrication.lubricant,lubrication.central,guide.preload,guide.rails,alerts.off"
    assert (
        run(tmp_path, f'{HEADER},{columns}\n{ROW},2,Yes,0.05,3,"no_data, oil_low"', "--apply").code
        == 0
    )
    axis = load_config(tmp_path / "twin.toml").axes["presse-3-x"]
    assert (axis.lubrication.lubricant, axis.lubrication.is_central) == ("2", True)
    assert (len(axis.blocks), axis.limits.off) == (6, ["no_data", "oil_low"])
    assert axis.guide.preload_n == approx(0.05 * axis.guide.c_n)


def test_it_adds_to_a_running_service_and_changes_nothing_that_is_there(tmp_path):
    with ServiceProcess(tmp_path, "# Ours.\n" + PLAIN.replace("axes.x", "axes.Mill-Y")) as service:
        wait_until(lambda: service.http("/healthz"))
        before, text = service.config.read_text(), f"{HEADER}\n{ROW}\n{ROW}"
        text = text.replace("Presse 3,X", "mill,y", 1)
        assert "Nothing is written" in run(tmp_path, text).out
        assert service.config.read_text() == before
        added = run(tmp_path, text, "--apply", "--json").json
        assert (added["added"], added["already_there"]) == (["presse-3-x"], ["Mill-Y"])
        assert service.http("/api/axes/presse-3-x")[0] == 200
        after = service.config.read_text()
        assert "nothing to add" in run(tmp_path, text.replace("1250", "9"), "--apply").out
        assert (after.startswith(before), service.config.read_text()) == (True, after)
        assert len(twin("log", "--json", "-c", service.config).json["entries"]) == 1


def test_the_template_leads_to_a_work_list(tmp_path):
    assert run(tmp_path, twin("import", "--template").out, "--apply").code == 0
    plan = twin("plan", "--days", 40, "-c", tmp_path / "twin.toml").out
    assert "Press 3" in plan
    assert "estimated from the planned duty" in plan

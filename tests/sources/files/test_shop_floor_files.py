"""Small look-alikes of what drives, scopes and loggers save."""

import io
import json
import zipfile
from dataclasses import replace

import numpy as np
import pytest

from tests.command import twin
from tests.rig import PLAIN
from tests.sources.files.test_recording import POS, T0, close, read, xlsx
from tests.tolerance import approx
from twin.errors import InputError

MM = [1.5, 20.25, 3.5]
MARCH_4 = T0 + 62 * 86400 + 14 * 3600


def rows(form, head="", tail=""):
    """Three rows, 4 ms apart."""
    cells = ({"i": i, "ms": 4 * i, "x": x, "c": str(x).replace(".", ",")} for i, x in enumerate(MM))
    return head + "".join(form % each + "\n" for each in cells) + tail


def read_as(content, name="pos", column=None, **options):
    signal = replace(POS, name=name, column=column)
    return read(content, signals=[signal], of=signal, **options)


def edge(*payload):
    header = {
        "SignalListHFData": [{"Name": "x", "Address": each} for each in ("CYCLE", "ENC_POS|1")],
        "CycleTimeMs": 2,
        "Initial": {"Time": "2026-03-04T14:00:00.000Z", "HFProbeCounter": 1000},
    }
    return json.dumps({"Header": header, "Payload": payload}, indent=1)


EDGE = edge(
    {"HFData": [[1000, 1.5], [1002, 20.25]]},
    {"HFCallEvent": {"HFProbeCounter": 1003}},
    {"HFData": [[1004, 3.5]]},
)
EPICS = rows("m1  2026-03-04 14:00:00.%(ms)03d %(x)s\nm2  2026-03-04 14:00:00.%(ms)03d 9.5")
PARAMETERS = '\n"Drive","A1"\n\n"Key","Text","Value"\n"10.00","Gain","9000"\n"11","2","70"\n'
EVERY_4_MS = {"period_ms": 4}
FROM_ZERO = {
    "no header": (rows("%(x)s,0.25,%(i)d"), {"column": 1, **EVERY_4_MS}),
    "no header, spaces": (rows("%(i)d %(x)s 0.0 "), {"column": 2, **EVERY_4_MS}),
    "no header, decimal commas": (rows("%(i)d %(c)s"), {"column": 2, **EVERY_4_MS}),
    "no header, one column": (rows("%(c)s"), {"column": 1, "decimal": ",", **EVERY_4_MS}),
    "no header, a title": (rows("%(i)d;%(c)s;7", "Run 7\n"), {"column": 2, **EVERY_4_MS}),
    "no header, a time": (
        rows("%(x)s\t%(ms)d"),
        {"column": 1, "time_column": "2", "time_unit": "ms"},
    ),
    "no header, a workbook": (xlsx([[7, x] for x in MM]), {"column": 2, **EVERY_4_MS}),
    "a header beats column": (rows("%(ms)d,%(x)s", "ms,pos\n"), {"column": 1}),
    "numbers as names": (rows("%(ms)d,1,%(x)s", "ms,2,1\n"), {"name": "1"}),
    "a time by number": (rows("%(ms)d,%(x)s", "a [ms],pos\n"), {"time_column": "1"}),
    "a table after it": (rows("%(i)d,0,%(x)s", "n,a,pos\n", PARAMETERS), EVERY_4_MS),
    "a note amid it": ("ms,a,pos\n0,0,1.5\n\nPaused\n4,0,20.25\n8,0,3.5\n", {}),
    "in ms": (rows("%(ms)d,%(x)s", "Time (in ms),pos\n"), {}),
    "full-width brackets": (rows("%(ms)d,%(x)s", "Time\uff08ms\uff09,pos\uff08mm\uff09\n"), {}),
    "a multiple": (rows("%(i)d,%(x)s", "Time [4 ms],pos\n"), {}),
    "halscope": (rows("on +1,0 pos +%(c)s ", "Sampling period is 4000000 nSec \n\n"), {}),
    "halscope, a table": (rows("1;%(c)s", "# Sampling period is 4000000 ns\non;pos\n"), {}),
    "aligned": (
        " Time   Axis 1 Pos   Out\n\n[ 0.000  1.5  1;\n  0.004  20.25  1;\n  0.008  3.5  1]",
        {"name": "Axis 1 Pos"},
    ),
    "numpy": (rows("%(ms)d %(x)s", "# time [ms] pos [mm]\n"), {}),
}
DATED = {
    "camonitor": (EPICS, {"name": "m1"}),
    "camonitor in alarm": (EPICS.replace("20.25", "20.25 HIGH MINOR"), {"name": "m1"}),
    "camonitor, despite column": (EPICS, {"name": "m1", "column": 4}),
    "long with spaces": ("tag date time value\n" + EPICS, {"name": "m1"}),
    "Sinumerik Edge": (EDGE, {"name": "ENC_POS|1"}),
    "TIA": (rows("%(i)d,%(ms)d,%(x)s", "Sample,X(ms) [04.03.2026 14:00:00 000 UTC],pos\n"), {}),
    "Studio 5000": (
        rows("Data,03/04/2026,14:00:00;%(ms)03d,%(x)s", 'Trend:,"T"\nHeader:,Date,Time,pos\n'),
        {"date_order": "mdy"},
    ),
    "dots": (rows("04.03.2026 14:00:00,%(ms)03d;%(c)s", "Zeit;pos\n"), {}),
    "no header": (rows("2026-03-04 14:00:00.%(ms)03d,%(x)s"), {"column": 2}),
    "JSON, slashes": (rows('{"time": "2026\\/03\\/04 14:00:00.%(ms)03d", "pos": %(x)s}'), {}),
    "JSON, its own key": (
        rows('{"Zeit": "04.03.2026 14:00:00,%(ms)03d", "t": 20, "pos": %(x)s}'),
        {"time_column": "Zeit"},
    ),
}
SHIFT_JIS = '{"t": "2026-03-04T14:00:00.%(ms)03dZ", "a": "表示", "b": "表", "pos": %(x)s}'
DATED["Shift-JIS"] = rows(SHIFT_JIS).encode("cp932"), {}
DATED["Shift-JIS, an array"] = rows(SHIFT_JIS + ",", "[", "]").encode("cp932"), {}


@pytest.mark.parametrize(
    ("content", "options", "start_s"),
    [pytest.param(*case, 0, id=name) for name, case in FROM_ZERO.items()]
    + [pytest.param(*case, MARCH_4, id=f"dated: {name}") for name, case in DATED.items()],
)
def test_each_form_gives_its_readings_and_no_others(content, options, start_s):
    readings = read_as(content, **options)
    close(readings.value * 1000, MM)
    close(readings.time_s - start_s, [0, 0.004, 0.008])


@pytest.mark.parametrize(
    ("content", "options", "words"),
    [
        (rows("%(x)s,0.25,%(i)d"), {"name": "1", **EVERY_4_MS}, "no header.*column = "),
        (rows("%(i)d %(x)s 0.0"), {"name": "2", **EVERY_4_MS}, "no header.*column = "),
        (rows("%(i)d,%(x)s"), {"column": 3}, "no column 3"),
        (rows("%(i)d,%(x)s"), {"column": 2}, "no time column.*from 1 to 2"),
        (rows("%(i)d,%(x)s"), {"column": 2, "time_column": "2"}, "column of a signal"),
        (rows("%(c)s"), {"column": 1, **EVERY_4_MS}, "one number or two"),
        (EPICS, {}, "It has m1, m2. "),
        (EPICS, {"column": 4}, "It has m1, m2. "),
        (EPICS, {"name": "1.5"}, "has no series"),
        (rows("%(i)d %(x)s run", "time X state\n"), {}, "It has X. "),
        (rows('{"t": %(i)d, "a": {"X": %(x)s}, "note": "b"}'), {}, "It has a.X. "),
        (rows('{"t": "noon", "pos": %(x)s}'), {}, "has the time 'noon'"),
        (rows('{"t": "01/02/2026 10:00", "pos": %(x)s}'), {}, "--date-order"),
        ("2026-01-01T00:00:00Z|X|1|mode|AUTO\n", {}, "It has X. .*text are in mode"),
        ("tag,time,value\nX,0,1\nmode,0,AUTO\n", {}, "It has X. .*text are in mode"),
        ("time,Pos (mm)\n", {}, "no usable value"),
        (EDGE, {}, r"It has ENC_POS\|1. "),
        (EDGE[:-30], {"name": "ENC_POS|1"}, "cut off"),
        (rows("%(i)d,%(x)s", "Time (ticks),pos\n"), {}, "not a unit of time"),
        (rows("%(i)d,%(x)s", "time,pos\n", "\nKey,Gain\n10,9000\n"), {}, "another table"),
        (b"MATLAB 5.0 MAT-file\0\1", {}, "MATLAB.*writetable"),
        (b"TDSm\x0e\0\0\0", {}, "TDMS.*Export"),
    ],
)
def test_a_refusal_gives_the_true_cause_and_only_names_that_work(content, options, words):
    with pytest.raises(InputError, match=words):
        read_as(content, **options)


def test_totals_under_a_table_are_not_readings():
    text = rows("%(i)d,%(x)s", "n,pos\n", "Max,20.25\nMin,1.5\n")
    close(read_as(text, **EVERY_4_MS).value * 1000, [*MM, np.nan, np.nan])


def test_another_table_is_left_out_however_long_until_the_header_comes_again():
    own = rows("%(i)d,0,%(x)s", "n,a,pos\n")
    text = own + "\nKey,Least,Most\n" + "1000000.5,2000000.5,3000000.5\n" * 80_000 + own
    close(read_as(text, **EVERY_4_MS).value * 1000, MM * 2)


def two_runs():
    out = io.BytesIO()
    first, second = (
        zipfile.ZipFile(io.BytesIO(xlsx([["time", "pos"], [0, 0], [1, mm]]))) for mm in (10, 30)
    )
    with zipfile.ZipFile(out, "w") as book:
        for name in first.namelist():
            text = first.read(name).decode()
            text = text.replace("</sheets>", '<sheet name="Run 2" sheetId="2" r:id="b"/></sheets>')
            if name.endswith("workbook.xml.rels"):
                link = text.removeprefix("<Relationships>").replace('Id="a"', 'Id="b"')
                text = text.replace("</Relationships>", link.replace("sheet1", "sheet2"))
            book.writestr(name, text)
        book.writestr("xl/worksheets/sheet2.xml", second.read("xl/worksheets/sheet1.xml"))
    return out.getvalue()


def test_a_sheet_is_chosen_by_name_or_number(tmp_path):
    (tmp_path / "twin.toml").write_text(PLAIN + 'signals.position = { name = "pos", unit = "mm" }')
    (tmp_path / "runs.xlsx").write_bytes(two_runs())
    command = ("replay", tmp_path / "runs.xlsx", "-c", tmp_path / "twin.toml", "--json")
    for sheet, mm in ("Log", 10), ("run 2", 30), ("2", 30):
        assert twin(*command, "--sheet", sheet).json["axes"]["x"]["distance_km"] == approx(mm / 1e6)
    assert "--sheet" in twin(*command).err
    assert '"Log", "Run 2"' in twin(*command, "--sheet", "3").err


def test_eight_rows_of_an_impossible_thrust_raise_no_overload(tmp_path):
    (tmp_path / "twin.toml").write_text(
        '[axes.x]\nguide = { model = "HGH30CA", rail_spacing_mm = 400, block_spacing_mm = 600 }\n'
        'masses = [{ name = "table", mass_kg = 100, at_mm = [0, 0, 100] }]\n'
        'signals = { position.unit = "mm", thrust.unit = "N" }\ndrive.process_at_mm = [0, 0, 200]\n'
    )
    lines = (f"{i / 100},{i},{1.5e6 if 50 <= i < 58 else 30 + i % 3}\n" for i in range(101))
    (tmp_path / "log.csv").write_text("time,position,thrust\n" + "".join(lines))
    x = twin("replay", tmp_path / "log.csv", "-c", tmp_path / "twin.toml", "--json").json["axes"][
        "x"
    ]
    assert (x["alerts"], x["quality"]["rejected"]) == ([], 8)
    assert x["distance_km"] == approx(100e-6)

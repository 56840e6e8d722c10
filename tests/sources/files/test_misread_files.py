"""Files in the forms of public reports. Unless a case says otherwise, the truth is 2 m in 8 s."""

from pathlib import Path

import pytest

from tests.command import twin
from tests.rig import PLAIN
from tests.tolerance import approx

FOLDER = Path(__file__).with_name("misread")


def replay(tmp_path, file, signal, *flags, key="position", unit="mm"):
    config = tmp_path / "twin.toml"
    config.write_text(PLAIN + f'signals.{key} = {{ unit = "{unit}", {signal} }}\n')
    return twin("replay", FOLDER / file, "-c", config, "--json", *flags)


def written(tmp_path, text):
    (tmp_path / "file").write_text(text)
    return tmp_path / "file"


def motion(result):
    """Millimetres, and seconds of running."""
    status = result.json["axes"]["x"]
    return status["distance_km"] * 1e6, status["running_h"] * 3600


@pytest.mark.parametrize(
    ("file", "signal", "flags"),
    [
        ("duration.jsonl", 'name = "state.data.position"', ()),
        ("duration.jsonl", 'name = "state.data.position", time_from = "observation.time"', ()),
        ("filetime.jsonl", 'name = "X"', ()),
        ("filetime.jsonl", 'name = "X", time_unit = "filetime"', ()),
        ("hmi_log.csv", 'name = "X_Pos"', ()),
        ("iec_duration.csv", 'name = "Pos"', ()),
        ("wide_header.csv", "column = 2", ("--period-ms", 50)),
        ("monitor_with_state.log", 'name = "M1:Pos"', ()),
        ("running_time.tsv", 'name = "Stroke"', ()),
        ("running_time.tsv", "column = 2", ()),
    ],
)
def test_the_motion_is_read_at_its_true_times(tmp_path, file, signal, flags):
    assert motion(replay(tmp_path, file, signal, *flags)) == approx((2000, 8), rel=0.02)


@pytest.mark.parametrize(
    ("file", "name", "where", "words"),
    [
        (
            "two_writers.jsonl",
            "ActualPosition",
            "DataSetWriterId = 101",
            '"DataSetWriterId" is 101, 102',
        ),
        ("two_axes_in_rows.csv", "position", 'axis = "X"', '"axis" is "X", "Y"'),
    ],
)
def test_two_parked_axes_are_refused_until_one_is_chosen(tmp_path, file, name, where, words):
    refused = replay(tmp_path, file, f'name = "{name}"')
    assert refused.code == 2
    assert words in refused.err
    assert f"where = {{ {where} }}" in refused.err
    status = replay(tmp_path, file, f'name = "{name}", where = {{ {where} }}').json["axes"]["x"]
    assert (status["distance_km"], status["quality"]["samples"]) == (0, 11)


def test_a_choice_that_no_row_has_is_named(tmp_path):
    refused = replay(tmp_path, "two_axes_in_rows.csv", 'where = { axis = "Z" }')
    assert '"position" where axis is Z' in refused.err
    assert 'no column "achse"' in replay(tmp_path, "two_axes_in_rows.csv", 'where.achse = "X"').err


@pytest.mark.parametrize("key", ["axis", "kanal"])
def test_one_axis_after_the_other_is_refused_unless_they_are_said_to_be_one(tmp_path, key):
    rows = [
        f"{n / 10},{label},{x + n}\n" for label, x in (("a", 0), ("b", 900)) for n in range(9000)
    ]
    file = written(tmp_path, f"time,{key},position\n" + "".join(rows))
    assert f'"{key}" is "a", "b"' in replay(tmp_path, file, "scale = 1").err
    assert motion(replay(tmp_path, file, f'where.{key} = "b"')) == approx((8999, 899.9))
    assert replay(tmp_path, file, "where = {}").code == 0


def test_a_speed_of_bad_quality_is_a_gap(tmp_path):
    """The file ends within the outage, so a good reading is added to end it."""
    last = '{"ts": "2026-03-17T09:00:10.05+00:00", "V": 0, "quality": "good"}\n'
    file = written(tmp_path, (FOLDER / "flat_quality.jsonl").read_text() + last)
    for each in ("flat_quality.jsonl", file):
        status = replay(tmp_path, each, 'name = "V"', key="speed", unit="mm/s").json["axes"]["x"]
        assert status["distance_km"] < 25e-6
        assert status["quality"]["gaps"] == 1
        assert status["quality"]["coverage"] == approx(0.1, abs=0.01)


def test_a_header_with_more_names_than_cells_is_not_believed(tmp_path):
    refused = replay(tmp_path, "wide_header.csv", 'name = "X axis"', "--period-ms", 50)
    assert "has 5 names in its header, but only 3 cells in a row" in refused.err


def test_rows_may_leave_out_an_empty_remark(tmp_path):
    file = written(tmp_path, "time,position,comment\n" + "".join(f"{n},{n}\n" for n in range(9)))
    assert motion(replay(tmp_path, file, "scale = 1")) == approx((8, 8))


def test_each_signal_may_have_its_own_time_column(tmp_path):
    rows = "".join(f"{n / 10},{n * 500},{n}\n" for n in range(9))
    file = written(tmp_path, f"time,fast,position\n{rows}")
    assert motion(replay(tmp_path, file, 'time_from = "fast", time_unit = "ms"')) == approx((8, 4))


def test_too_many_columns_are_refused_with_the_limit(tmp_path):
    rows = (",".join(f"{start}{n}" for n in range(300_000)) for start in ("c", "1", "2"))
    refused = replay(tmp_path, written(tmp_path, "\n".join(rows)), 'name = "c7"')
    assert "has 300,000 columns, and a table may have at most 50,000" in refused.err


def test_of_several_quality_columns_with_one_name_each_value_has_the_next(tmp_path):
    rows = [f"{n / 10},{25 * n},Good,20,{'Bad' if n > 40 else 'Good'}" for n in range(81)]
    file = written(tmp_path, "\n".join(["time,pos,Quality,temp,Quality", *rows]))
    assert motion(replay(tmp_path, file, 'name = "pos"')) == approx((2000, 8), rel=0.02)


def test_a_where_that_fits_no_row_is_named_as_the_cause(tmp_path):
    result = replay(tmp_path, "two_axes_in_rows.csv", 'where = { axis = "Q" }')
    assert result.code == 2
    assert "Check the keys and the values in where" in result.err

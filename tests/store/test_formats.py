"""Every later version must open the stores that released ones wrote. Never change a fixture."""

import gzip
from pathlib import Path

import numpy as np
import pytest

from tests.command import twin
from tests.drive import THRUST, shuttle
from tests.offline_service import LOADED, OfflineService, batch_of
from tests.rig import NEW_YEAR_S, config_of
from tests.tolerance import approx
from twin.axis.ledger.entries import Work
from twin.axis.live.requests import Undo
from twin.axis.signals.readings import Readings
from twin.store import axes, history, journal, outbox, schema
from twin.store.store import Store

FIXTURES = Path(__file__).with_name("formats")
DRIVEN = THRUST.replace("axes.x", "axes.y") + "drive = { lead_mm = 10, screw_ca_kn = 1 }\n"
CONFIG = LOADED + DRIVEN + '[influxdb]\nurl = "http://127.0.0.1:1"\ndatabase = "twin"\n'


def write_fixture(folder):
    """How each was made, by the version that introduced its format."""
    with OfflineService(folder, CONFIG) as offline:
        offline.run(100)
        offline.ask(Work("x", "replacement", block="A1", by="Zoë"))
        offline.ask(Work("x", "lubrication"))
        offline.run(50, load_n=2000.0)
        for friction in (1.0, 1.5, 1.5):
            readings = shuttle(400, start_s=offline.now_s, friction=friction)
            offline.now_s += 400
            offline.round(readings, "y", last=True)
        gone = config_of(LOADED.replace("axes.x", "axes.gone")).axes["gone"]
        time_s, values = offline.now_s + np.arange(11.0), {"position": 0.1, "load": 0.0}
        readings = {k: Readings.of(time_s, np.arange(11) * step) for k, step in values.items()}
        journal.add(offline.store, 1, batch_of({"gone": readings}).row, {}, [gone])
    target = FIXTURES / f"format-{len(schema.STEPS)}.db.gz"
    target.write_bytes(gzip.compress((folder / "state" / "twin.db").read_bytes(), mtime=0))


def unpack(folder, number):
    (folder / "state").mkdir()
    stored = gzip.decompress((FIXTURES / f"format-{number}.db.gz").read_bytes())
    (folder / "state" / "twin.db").write_bytes(stored)


@pytest.mark.parametrize("number", range(3, len(schema.STEPS) + 1))
def test_a_stored_journal_is_counted_even_for_an_axis_that_has_left_the_config(tmp_path, number):
    unpack(tmp_path, number)
    (tmp_path / "twin.toml").write_text(CONFIG)
    assert twin("status", "-c", tmp_path / "twin.toml").code == 0
    with Store(tmp_path / "state") as store:
        assert axes.status(store, "gone").distance_km == approx(0.001)


@pytest.mark.parametrize("number", range(1, len(schema.STEPS) + 1))
def test_a_stored_format_opens_whole_and_goes_on(tmp_path, number):
    unpack(tmp_path, number)
    with OfflineService(tmp_path, CONFIG, now_s=NEW_YEAR_S + 3600) as offline:
        offline.run(10)
        status = offline.status()
        assert (status.distance_km, status.lubrication.since_km) == approx((0.16, 0.06))
        used_km = {name: block.used * 50_000 for name, block in status.blocks.items()}
        assert (used_km["A1"], used_km["A2"]) == approx((0.41, 0.51))  # 50 m count 8 times
        assert offline.live_axes.axes["x"].twin.entries[1].work.by == "Zoë"
        assert offline.ask(Undo(1)).ok
        assert offline.status().blocks["A1"] == offline.status().blocks["A2"]
        row = history.all_rows(offline.store, "x")[9]
        assert row.tally.distance_m == approx((row.time_s - NEW_YEAR_S) / 2)
        offline.play(shuttle(100, start_s=offline.now_s, friction=1.5), "y")
        driven = offline.status("y")
        assert driven.friction.rise == approx(0.5, abs=0.02)
        assert driven.screw.used * driven.screw.rated_km == approx(1300 / 5 * 0.0008)
        (alert,) = driven.alerts
        assert (alert.rule, alert.since.timestamp()) == ("friction_rise", NEW_YEAR_S + 1502)
        first = next(iter(outbox.waiting(offline.store, "influxdb").values()))
        assert b"axis=x" in first.payload

"""The same stream gives the same totals and alerts at any pace, and through kills.

The service runs on a clock of its own, second by second, with its journal and its turns.
"""

import json

import numpy as np
import pytest

from tests.accuracy import machines, plant
from tests.accuracy.product import ALL_THREE, EPOCH_S, axis_table, config_text, readings_of
from tests.offline_service import OfflineService, batch_of
from tests.tolerance import approx
from twin.axis.signals.readings import Readings
from twin.service.leftovers import count_journal
from twin.service.round import Round
from twin.service.turns import Turns
from twin.store import history, journal

SEEDS = range(6)
SECONDS, LINK_DOWN_S = 130, range(70, 90)
FAULTS = {
    "none": lambda recording, seed: recording,
    "jitter": lambda recording, seed: plant.jittered(recording, 0.005, seed),
    "stalls": lambda recording, seed: plant.stalled(recording, 0.3, 0.002, seed),
    "out of order": lambda recording, seed: plant.reordered(recording, 0.03, 0.02, seed),
}


class Stream:
    """A machine that is lubricated, crashes, and loses its link, each at a random time."""

    def __init__(self, seed):
        chance = np.random.default_rng(seed)
        machine = chance.choice([machines.pick, machines.lift])()
        signals = [["position"], ["speed"], ALL_THREE][seed % 3]
        recording = plant.polled(machine, chance.choice([0.01, 0.02, 0.1]), SECONDS, seed=seed)
        recording = FAULTS[chance.choice(list(FAULTS))](recording, seed)
        # So that the machine's own loads are no overload, and its grease runs out on the way.
        table = axis_table(machine, signals, alerts={"min_static_safety": 1.5})
        self.readings = readings_of(table, recording)
        crash = {"name": "crash", "direction": [0, 0, -1], "signal": {"unit": "N"}}
        table["forces"] = [*table.get("forces", []), crash]
        table["lubrication"] = {"interval_km": 0.005}
        self.config = config_text(table)
        self.crash_s, self.lubricated_s = chance.integers(5, 65, 2)
        crash_n = 3.99 * machine.c0 * (np.arange(SECONDS) == self.crash_s)
        crash_n[self.crash_s // 2] = 10 * machine.c0  # no guide survives that, so it is a glitch
        self.readings["forces.crash"] = Readings.of(EPOCH_S + np.arange(SECONDS), crash_n)

    def batch(self, second):
        arrived = {}
        for key, each in self.readings.items():
            sent = each[np.floor(np.maximum.accumulate(each.time_s) - EPOCH_S) == second]
            arrived[key] = Readings.of(sent.time_s, sent.value, arrived_s=EPOCH_S + second + 1)
        batch = batch_of({} if second in LINK_DOWN_S else {"x": arrived})
        if second in LINK_DOWN_S:
            batch.link_problems["x"] = "the link is down"
        if second == self.lubricated_s:
            batch.row.commands.append(
                ("x", json.dumps({"command": "lubrication", "id": 1}).encode())
            )
        return batch


def run(folder, stream, update_s, kills_s=()):
    """The status and the history at the end, and the second of each change of an alert."""
    folder.mkdir()
    config = stream.config + (f"\n[service]\nupdate_s = {update_s}" if update_s else "")
    with OfflineService(folder, config, now_s=EPOCH_S) as service:
        turns, changes, updates = Turns(update_s), {}, 0
        for second in range(SECONDS):
            service.now_s += 1
            batch = stream.batch(second)
            batch.numbers = range(second + 1, second + 2)
            axes = service.config.axes.values() if second - 1 in (-1, *kills_s) else None
            journal.add(
                service.store, second + 1, batch.row, {"listened_until_s": service.now_s}, axes
            )
            this_round = Round(service.live_axes, batch, service.now_s)
            for claim in turns.taken_by(service.live_axes.claims(), 1.0):
                this_round.update(claim.name)
                turns.charge(claim.need, 0.005)
                updates += 1
            turns.charge_commit(10.0)  # as if a thousand other axes had taken the allowance
            this_round.close()
            this_round.write()
            for alert in this_round.commit.alerts:
                changes.setdefault((alert.rule, alert.state), second)
            if second in kills_s:
                count_journal(service.config, service.store)
                service.restart()
        service.round(last=True)
        return service.status(), history.all_rows(service.store, "x"), changes, updates


def totals(status):
    blocks = [figure for each in status.blocks.values() for figure in (each.used, each.peak_load_n)]
    counts = status.quality.samples, status.quality.rejected, status.quality.gaps
    return [status.distance_km, status.running_h, status.lubrication.since_km, *counts, *blocks]


def tallies(rows):
    """The last of each 10 s, which a correction goes by. The newest readings still wait."""
    last = {row.time_s // 10: row.tally for row in rows if row.time_s < EPOCH_S + SECONDS - 20}
    return [(tally.distance_m, *tally.damage.values()) for tally in last.values()]


@pytest.mark.parametrize("seed", SEEDS)
def test_any_pace_gives_the_totals_and_alerts_of_one_second(tmp_path, seed):
    stream = Stream(seed)
    status, rows, changes, _ = run(tmp_path / "1", stream, 1)
    assert 0 <= changes["overload", "raised"] - stream.crash_s <= 1
    assert (changes["no_data", "raised"], changes["no_data", "cleared"]) == (81, 90)
    assert {"overload", "lubrication_due"} <= {alert.rule for alert in status.alerts}
    kills_s = np.random.default_rng(seed).integers(92, SECONDS - 1, 2).tolist()

    for update_s, kills in ((7, ()), (60, kills_s), (None, ())):
        slow, slow_rows, slow_changes, updates = run(
            tmp_path / str(update_s), stream, update_s, kills
        )
        assert updates < SECONDS / 2
        assert totals(slow) == approx(totals(status), rel=1e-9)
        assert {(a.rule, a.severity) for a in slow.alerts} == {
            (a.rule, a.severity) for a in status.alerts
        }
        for urgent in (("overload", "raised"), ("no_data", "raised"), ("no_data", "cleared")):
            assert slow_changes[urgent] == changes[urgent]
        np.testing.assert_allclose(tallies(slow_rows), tallies(rows), rtol=1e-9)

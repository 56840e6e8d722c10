"""What has been acknowledged or answered is on the disk, whenever its axis is updated."""

import asyncio
import json
import signal
import sqlite3
from contextlib import closing

import numpy as np
import pytest

from tests.command import twin
from tests.faults.forked_service import ForkedService
from tests.offline_service import LOADED, OfflineService, batch_of
from tests.rig import NEW_YEAR_S, THK
from tests.servers.strict_broker import StrictBroker
from tests.tolerance import approx
from tests.waiting import until, wait_until
from twin.axis.ledger.entries import Work
from twin.axis.signals.readings import Readings
from twin.broker.window import Window
from twin.errors import RunError
from twin.service import live_axis
from twin.service.commands import HttpCommands
from twin.service.journal_keeper import JournalKeeper
from twin.service.round import Round
from twin.service.turns import Need
from twin.sources.intake import Intake
from twin.store import axes, codec, journal, maintenance

LUBRICATED = json.dumps({"command": "lubrication", "id": "a"}).encode()


def one_metre(offline):
    time_s = offline.now_s + np.arange(11) / 10
    values = {"position": np.arange(11) / 10, "load": np.full(11, 1000.0)}
    return batch_of({"x": {k: Readings.of(time_s, v, arrived_s=time_s) for k, v in values.items()}})


def stored(offline):
    return twin("status", "-c", offline.path, "--json").json["axes"]["x"]


def test_a_small_window_is_served_between_updates_and_a_kill_loses_none_of_it(
    tmp_path, mosquitto, mqtt_client
):
    with StrictBroker(mosquitto.port, 20) as broker:
        config = THK + 'signals.position = { unit = "mm", topic = "x" }\n[service]\nupdate_s = 60\n'
        config += f'[mqtt]\nurl = "{broker.url}"\ncommands = true\n'
        with ForkedService(tmp_path, config) as service:
            mqtt_client.subscribe("twin/twin/#")
            wait_until(lambda: mqtt_client.payloads("twin/twin/x/status"))
            readings = [{"t": NEW_YEAR_S + n / 100, "position": n} for n in range(900)]
            mqtt_client.publish_all("x", readings)
            mqtt_client.publish("twin/twin/nobody/commands", {"command": "ack", "id": 1})
            # At one window a second, this would take 45 s.
            wait_until(lambda: mqtt_client.payloads("twin/twin/nobody/commands/result"), 30)
            assert service.status()["quality"]["samples"] == 0
            service.stop(signal.SIGKILL)
            assert service.status()["distance_km"] == approx(899e-6)
    with closing(sqlite3.connect(tmp_path / "state/twin.db")) as db:
        assert db.execute("SELECT count(*) FROM journal").fetchone() == (0,)


def test_a_command_in_the_journal_is_carried_out_once_and_after_its_readings(tmp_path):
    with OfflineService(tmp_path) as offline:
        row = one_metre(offline).row
        row.commands.append(("x", LUBRICATED))
        journal.add(offline.store, 1, row, {}, offline.config.axes.values())
        for _ in range(2):
            status = stored(offline)
            assert (status["distance_km"], status["lubrication"]["since_km"]) == (approx(1e-3), 0)
            assert len(maintenance.entries(offline.store, "x")) == 1


@pytest.mark.parametrize("spec", [b"\xc1", None], ids=["unreadable", "read in another sense"])
def test_todays_config_stands_in_for_one_that_another_release_stored(tmp_path, spec):
    with OfflineService(tmp_path) as offline:
        journal.add(offline.store, 1, one_metre(offline).row, {}, offline.config.axes.values())
        other = journal.StoredAxis(spec or codec.to_bytes(offline.config.axes["x"]), "other")
        with offline.store.transaction(writes=True) as db:
            packed = codec.packed(codec.to_bytes({"x": other}))
            db.execute("UPDATE journal_configs SET axes = ?", (packed,))
        offline.path.write_text(LOADED.replace("load_factor = 1", "load_factor = 2"))
        assert stored(offline)["life"]["used"] == approx(1e-3 / 50_000 * 2**3)


async def test_a_failed_write_acknowledges_nothing(tmp_path):
    with OfflineService(tmp_path) as offline:
        intake, acknowledged = Intake(), []
        keeper = JournalKeeper(offline.store, intake, offline.live_axes.clock)
        intake.add(offline.config.signals[0], [NEW_YEAR_S], [0.0], NEW_YEAR_S)
        intake.once_stored(acknowledged.extend, 1)
        with offline.store.transaction() as db:
            db.execute("PRAGMA query_only = ON")
        with pytest.raises(RunError, match="cannot be read or written"):
            await keeper.write()
        assert acknowledged == []


async def test_a_window_is_found_by_its_backlog_and_dropped_when_more_come():
    saves = []
    window = Window(lambda: saves.append(True))
    for _ in range(32):
        window.received()
    assert not saves
    await until(lambda: saves)
    window.acknowledged(32)
    for _ in range(32):
        window.received()
    assert (len(saves), window.known) == (2, True)
    window.received()
    assert (len(saves), window.known) == (2, False)
    window.close()


async def test_a_command_after_the_last_round_has_begun_is_refused():
    commands = HttpCommands(asyncio.Event().set)
    commands.close()
    answer = await commands.ask("x", LUBRICATED)
    assert (answer.ok, "stopping" in answer.reason) == (False, True)


def test_the_first_readings_of_a_silent_axis_do_not_wait(tmp_path):
    with OfflineService(tmp_path) as offline:
        needs = []
        for _ in range(2):
            offline.now_s += 2
            this_round = Round(offline.live_axes, one_metre(offline), offline.now_s)
            needs += [claim.need for claim in offline.live_axes.claims()]
            this_round.finish()
        assert needs == [Need.CONTACT, Need.MOVING]


def test_a_parked_axis_gets_a_fresh_status_but_is_not_written(tmp_path):
    with OfflineService(tmp_path) as offline:
        written_at = axes.status(offline.store, "x").updated_at
        offline.wait(31)
        assert (offline.status().updated_at - written_at).total_seconds() == 31
        assert axes.status(offline.store, "x").updated_at == written_at


def test_a_command_is_stored_although_the_update_of_its_axis_fails(tmp_path, monkeypatch):
    with OfflineService(tmp_path, LOADED) as offline:
        offline.run(10)
        monkeypatch.setattr(live_axis, "update_axis", lambda *_, **__: 1 / 0)
        handler = offline.live_axes.handler
        answer = handler.handle_once(Work("x", "lubrication"), "x", "a", offline.now_s)
        offline.round()
        monkeypatch.undo()
        offline.restart()
        assert list(maintenance.entries(offline.store, "x")) == [answer.entry_id]
        assert offline.live_axes.axes["x"].twin.account.commands == {"a": answer.entry_id}

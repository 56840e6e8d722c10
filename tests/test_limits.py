"""The limits of docs/operating.md, under a cap on memory and CPU time."""

import asyncio
import csv
import gzip
import io
import os
import resource
import socket
import tracemalloc
import zipfile
from contextlib import ExitStack, contextmanager, redirect_stdout
from pathlib import Path

import pytest
import uvicorn
from msgspec.structs import replace

from tests.command import ServiceProcess, twin
from tests.offline_service import LOADED, OfflineService
from tests.rig import NEW_YEAR_S
from tests.sources.files.test_recording import read, xlsx
from tests.tolerance import approx
from tests.waiting import wait_until
from twin.axis.ledger.entries import PUMP, Entry, Work
from twin.axis.ledger.history import Tally
from twin.broker.bulk_client import MOST_KEPT_BYTES
from twin.cli import record
from twin.errors import InputError
from twin.sources.mqtt.payloads.parse import MAX_PAYLOAD_BYTES, parse
from twin.sources.mqtt.payloads.samples import Undecodable
from twin.sources.mqtt.sparkplug import wire
from twin.store import maintenance, records
from twin.web import connections


def memory_mb(pid, field):
    return int(Path(f"/proc/{pid}/status").read_text().split(f"{field}:")[1].split()[0]) / 1024


@contextmanager
def capped(more_mb):
    limit = resource.getrlimit(resource.RLIMIT_AS)
    cap = int((memory_mb("self", "VmSize") + more_mb) * 2**20)
    resource.setrlimit(resource.RLIMIT_AS, (cap, limit[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, limit)


def zeros(count):
    return b'{"period_ms":1,"position":[' + b"0," * (count - 1) + b"0]}"


def publish_zeros(port, size):
    """On the topic x, at QoS 1. paho would take many seconds to send as much."""
    length = bytes((size + 5) >> 7 * n & 127 | 128 * (n < 3) for n in range(4))
    with socket.create_connection(("127.0.0.1", port)) as link, link.makefile("rb") as answers:
        link.sendall(b"\x10\x0d\0\4MQTT\4\2\0\x3c\0\1z\x32" + length + b"\0\1x\0\1")
        link.sendall(bytes(size))
        assert answers.read(8) == b"\x20\2\0\0\x40\2\0\1"  # CONNACK and PUBACK


def test_the_service_outlasts_huge_messages_and_idle_clients(tmp_path, mosquitto, mqtt_client):
    assert MOST_KEPT_BYTES > MAX_PAYLOAD_BYTES + 2**17  # room for the longest topic
    mqtt_client.subscribe("twin/twin/online")
    config = LOADED + f'signals.position.topic = "x"\n[mqtt]\nurl = "{mosquitto.url}"'
    with ServiceProcess(tmp_path, config) as service, ExitStack() as idle:
        wait_until(lambda: mqtt_client.payloads("twin/twin/online") and service.http("/healthz"))
        pid = service.process.pid
        resource.prlimit(pid, resource.RLIMIT_CPU, (30, 30))
        before_mb = memory_mb(pid, "VmHWM")
        publish_zeros(mosquitto.port, 100_000_000)
        mqtt_client.publish("x", gzip.compress(zeros(4_000_000)))
        mqtt_client.publish("x", {"t": NEW_YEAR_S, "period_ms": 1000, "position": [0, 0.5, 1]})
        wait_until(lambda: '"distance_km":0.001' in service.http("/api/axes/x")[1])
        assert memory_mb(pid, "VmHWM") - before_mb < 90
        assert "Send at most 8388608 bytes" in service.log
        assert mqtt_client.payloads("twin/twin/online") == [b"true"]  # it never hung up

        half_a_command = (
            b"POST /api/axes/x/commands HTTP/1.1\r\nHost: 127.0.0.1\r\n"
            b"Content-Type: application/json\r\nContent-Length: 99\r\n\r\n{"
        )
        for start in [half_a_command, b"", b"GET / HT"] * 150:
            idle.enter_context(socket.create_connection(("127.0.0.1", service.port))).send(start)
        assert service.http("/healthz")[0] == 200
        assert service.http("/api/axes/x/maintenance") == (200, "[]")
        assert "Traceback" not in service.log


@pytest.mark.parametrize("start", [b"", b"GET / HT", b"GET / HTTP/1.1\r\nHost: a\r\n\r\n"])
async def test_a_silent_client_is_dropped_but_a_slow_answer_is_not(monkeypatch, start):
    async def slow_app(_scope, _receive, send):
        await asyncio.sleep(0.3)
        await send({"type": "http.response.start", "status": 204})
        await send({"type": "http.response.body"})

    monkeypatch.setattr(connections, "PATIENCE_S", 0.2)
    config = uvicorn.Config(slow_app, log_config=None, ws="none", timeout_keep_alive=600)
    state = uvicorn.server.ServerState()
    ours, theirs = socket.socketpair()
    theirs.send(start)
    await asyncio.get_running_loop().connect_accepted_socket(
        lambda: connections.ImpatientConnection(config, state, {}), ours
    )
    reader, writer = await asyncio.open_connection(sock=theirs)
    answer = await asyncio.wait_for(reader.read(), 20)
    writer.close()
    await writer.wait_closed()
    assert (b"204" in answer) == start.endswith(b"\r\n")


def test_too_many_values_are_refused_before_they_are_decoded():
    array = wire._Payload()
    array.metrics.add(datatype=22, bytes_value=bytes(4_000_000))
    packed = wire._Payload(uuid=b"SPBV1.0_COMPRESSED", body=gzip.compress(b"\x12\0" * 4_000_000))
    for decode, payload in (
        (parse, zeros(4_000_000)),
        (parse, gzip.compress(zeros(4_000_000))),
        (parse, b"[" + b"[[[[[[[[]]]]]]]]," * 400_000 + b"0]"),
        (wire.parse, array.SerializeToString()),
        (wire.parse, packed.SerializeToString()),
    ):
        with capped(50), pytest.raises(Undecodable, match="at most 500,000"):
            decode(payload)
    assert len(parse(gzip.compress(zeros(480_000)))["position"]) == 480_000


def moved_sheet(workbook):
    out = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(workbook)) as old, zipfile.ZipFile(out, "w") as new:
        for name in old.namelist():
            content = old.read(name).replace(b"worksheets/", b"else/")
            new.writestr(name.replace("worksheets/", "else/"), content)
    return out.getvalue()


FAR = {
    "single quotes": "<row r='1048576'><c r='XFD1048576'><v>1</v></c></row>",
    "spaces and small letters": '<row><c\nr = "xfd0000000000001048576"><v>1</v></c></row>',
    "prefix": '<x:row><x:c r="XFD1048576"><x:v>1</x:v></x:c></x:row>',
    "no places": f"<row>{'<c><v>1</v></c>' * 6000}</row>" + "<row><c><v>1</v></c></row>" * 6000,
}


@pytest.mark.parametrize("spelling", FAR)
def test_a_far_cell_is_refused_however_it_is_spelled(spelling):
    read(xlsx([["time", "pos"], [0, 1], [1, 2]]))  # loads the reader, outside the cap
    workbook = xlsx([["pos"]], FAR[spelling])
    for content in workbook, moved_sheet(workbook):  # reading reserves 256 MiB, unused
        with capped(300), pytest.raises(InputError, match="30,000,000 cells"):
            read(content)


def test_a_long_pump_log_is_streamed_and_summed_up_by_day(tmp_path):
    config, days, a_day = tmp_path / "twin.toml", 8, 480
    work = Work("x", "lubrication", by=PUMP)
    log = [
        Entry(n + 1, work, NEW_YEAR_S + 180 * n, NEW_YEAR_S + 180 * n, Tally(float(n)))
        for n in range(days * a_day)
    ]
    log[5] = replace(log[5], undone_s=NEW_YEAR_S + 1000)
    backdated = Entry(9000, Work("x", "lubrication", by="A"), NEW_YEAR_S - 1, 0, Tally())
    with OfflineService(tmp_path) as offline:
        with offline.store.transaction(writes=True) as db:
            rows = [(e.id, e is not backdated, records.encode(e)) for e in [*log, backdated]]
            db.executemany("INSERT INTO maintenance VALUES (?, 'x', ?, ?)", rows)
        exported = list(csv.DictReader(io.StringIO(twin("log", "--csv", "-c", config).out)))
        assert [int(row["id"]) for row in exported] == [*range(len(log), 0, -1), 9000]
        with Path(os.devnull).open("w") as nowhere, redirect_stdout(nowhere):
            tracemalloc.start()
            record.log(config=config, as_csv=True)
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
        assert peak < 4e6  # held whole, an entry takes over 1 kB
        for _ in range(2):
            maintenance.sum_up_strokes(offline.store, "x")
        kept = maintenance.entries(offline.store, "x")
    # The 2,840 old strokes lie on 6 days. The undone one and the person's stay, too.
    assert len(kept) == 1000 + 6 + 2
    assert sum(entry.strokes for entry in kept.values()) == len(log) + 1
    shown = {entry["id"]: entry for entry in twin("log", "--json", "-c", config).json["entries"]}
    assert shown[480]["note"] == "479 strokes that day (UTC)"
    assert shown[960]["note"] == "480 strokes that day (UTC)"
    assert shown[960]["odometer_km"] == approx(0.959)


def test_a_note_cannot_steer_the_terminal(tmp_path):
    config, note = tmp_path / "twin.toml", "süd\x1b[2J\x9b1m\x07\rx\u202e\ny"
    config.write_text(LOADED)
    assert twin("log", "--json", "-c", config).json == {"entries": []}
    assert twin("record", "lubrication", "x", "--note", note, "--by", note, "-c", config).code == 0
    for form in ["--csv"], ["--json"], []:
        assert set("\x1b\x9b\x07\u202e").isdisjoint(twin("log", *form, "-c", config).out)
    (row,) = csv.DictReader(io.StringIO(twin("log", "--csv", "-c", config).out))
    assert row["note"] == "süd\\x1b[2J\\x9b1m\\x07\\rx\\u202e\ny"
    assert twin("log", "--json", "-c", config).json["entries"][0]["note"] == note

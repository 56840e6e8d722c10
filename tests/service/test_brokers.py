"""Several brokers, and the ways to reach one."""

import asyncio
import socket
import ssl
from contextlib import asynccontextmanager
from ipaddress import ip_address

import pytest

from tests.rig import NEW_YEAR_S, PLAIN, config_of
from tests.servers.certificates import self_signed
from tests.servers.process import free_port
from tests.servers.websocket_front import websocket_front
from tests.tolerance import approx
from tests.waiting import until
from twin.config.load import load_config
from twin.errors import InputError
from twin.service.loop import Service
from twin.store.store import Store
from twin.tools import live_check
from twin.tools.browse import browse


def axis(name, broker, topic="x"):
    route = f'unit = "m", topic = "{topic}"' + f', broker = "{broker}"' * bool(broker)
    return PLAIN.replace("axes.x", f"axes.{name}") + f"signals.position = {{ {route} }}\n"


def table(name, url, more=""):
    return f'[brokers.{name}]\nurl = "{url}"\n{more}\n'


@asynccontextmanager
async def running(folder, text):
    (folder / "twin.toml").write_text(text + "[web]\nenabled = false")
    with Store(folder / "state") as store:
        service = Service(load_config(folder / "twin.toml"), store)
        task = asyncio.create_task(service.run())
        try:
            yield service
        finally:
            service.stop()
            await task


async def test_each_way_in_counts_its_own_topic_while_other_brokers_hang(
    tmp_path, mosquitto, mqtt_client, caplog
):
    caplog.set_level("INFO")
    cert, key = self_signed(tmp_path, "front", ip_address("127.0.0.1"))
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(cert, key)
    async with (
        websocket_front(mosquitto.port, "/mqtt") as plain,
        websocket_front(mosquitto.port, "/in?key=1", tls) as secure,
    ):
        text = table("tcp", mosquitto.url) + table("ws", f"ws://127.0.0.1:{plain}")
        text += table("wss", f"wss://127.0.0.1:{secure}/in?key=1", f'ca_file = "{cert}"')
        text += "".join(axis(name, name, name) for name in ("tcp", "ws", "wss"))
        with socket.create_server(("127.0.0.1", 0)) as mute:
            for number in range(33):  # more than the event loop ever has threads
                text += table(f"m{number}", f"ws://127.0.0.1:{mute.getsockname()[1]}")
                text += axis(f"m{number}", f"m{number}", "tcp")
            async with running(tmp_path, text) as service:
                await until(lambda: caplog.text.count("Connected to the MQTT") == 3)
                for name, step_m in (("tcp", 0.01), ("ws", 0.02), ("wss", 0.03)):
                    rows = [{"t": NEW_YEAR_S + n, "position": n * step_m} for n in range(101)]
                    mqtt_client.publish_all(name, rows)
                statuses = service.live_axes.statuses
                km = approx([0.001, 0.002, 0.003])
                await until(lambda: [statuses[n].distance_km for n in ("tcp", "ws", "wss")] == km)
                links = service._health.health().links
    assert links["brokers.wss"] is None
    assert "not yet connected" in links["brokers.m32"]
    assert statuses["m0"].distance_km == 0


async def test_check_and_browse_know_a_broker_by_its_name(mosquitto, mqtt_client, monkeypatch):
    monkeypatch.setattr(live_check, "CONNECTING_S", 0.5)
    text = table("up", mosquitto.url) + table("down", f"mqtt://127.0.0.1:{free_port()}")
    config = config_of(text + axis("x", "up") + axis("y", "down"))
    servers = (await live_check.check_live(config, 0.1)).servers
    assert servers["brokers.up"] is None
    assert "no connection" in servers["brokers.down"]
    mqtt_client.publish("x", {"position": 1}, retain=True)
    (found,) = (await browse(mosquitto.url, config, topic="#", match=None, seconds=0.3)).signals
    assert 'broker = "up"' in found.line


async def test_the_session_has_the_configured_client_id(tmp_path, mosquitto, mqtt_client, caplog):
    caplog.set_level("INFO")
    text = table("a", mosquitto.url, 'client_id = "hall-2"') + axis("x", "a")
    async with running(tmp_path, text):
        await until(lambda: "Connected to the MQTT" in caplog.text)
    mqtt_client.publish_all("x", [{"t": NEW_YEAR_S + n, "position": n / 10} for n in range(11)])
    (tmp_path / "other").mkdir()  # another store, so only the id leads to what was queued
    async with running(tmp_path / "other", text) as service:
        statuses = service.live_axes.statuses
        await until(lambda: statuses and statuses["x"].distance_km == approx(0.001))


A = table("mill", "mqtt://127.0.0.1", 'client_id = "a"')


@pytest.mark.parametrize(
    ("text", "error"),
    [
        (A + axis("x", "mil"), r"position.broker: there is no \[brokers.mil\].*mill"),
        (A + axis("x", None), "position.broker: is missing. Name one of mill"),
        (A + A.replace("mill", "b") + axis("x", "b"), r"brokers.b.client_id: \[brokers.mill\]"),
        (A + "commands = true\n" + axis("x", "mill"), "brokers.mill.commands"),
    ],
)
def test_a_wrong_route_is_refused(text, error):
    with pytest.raises(InputError, match=error):
        config_of(text)

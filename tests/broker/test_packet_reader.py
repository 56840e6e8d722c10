"""Our own reader of MQTT packets gives what was sent, and what paho gives where bytes are damaged.

python -m tests.broker.test_packet_reader FIRST COUNT tries many seeds.
"""

import random
import socket
import sys
from contextlib import ExitStack

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion

from twin.broker.bulk_client import BulkClient

SIZES = [0, 1, 5, 60, *range(115, 130), 3000, *range(16_370, 16_390), 70_000]
PROPERTIES = [b"", b"", b"\x01\x01", b"\x26\x00\x01a\x00\x01b", b"\x03\x00\x80" + b"t" * 128]


def variable_integer(number):
    """MQTT 5.0, section 1.5.5."""
    low, rest = number % 128, number // 128
    return bytes([low + 128]) + variable_integer(rest) if rest else bytes([low])


def drawn_packets(chance, version_5):
    """The bytes of a broker, and the messages in them (MQTT 5.0, section 3.3)."""
    data, messages = b"", []
    for _ in range(chance.randint(1, 12)):
        if chance.random() < 0.15:
            data += b"\xd0\x00"  # PINGRESP
        topic = chance.choice(["a", "plant/süd/x", "t" * chance.randint(100, 300)])
        payload, retained = chance.randbytes(chance.choice(SIZES)), chance.random() < 0.2
        message_id = chance.choice([None, chance.randint(1, 65_535)])
        body = len(topic.encode()).to_bytes(2) + topic.encode()
        body += message_id.to_bytes(2) if message_id else b""
        if version_5:
            properties = chance.choice(PROPERTIES)
            body += variable_integer(len(properties)) + properties
        flags = (
            0x30
            | (2 if message_id else 0)
            | retained
            | chance.choice([0, 8] if message_id else [0])
        )
        data += bytes([flags]) + variable_integer(len(body + payload)) + body + payload
        messages.append((topic, payload, retained, message_id))
    return data, messages


def read(kind, data, cuts, version_5):
    """The messages up to the first error, when the bytes come in these pieces."""
    protocol = MQTTProtocolVersion.MQTTv5 if version_5 else MQTTProtocolVersion.MQTTv311
    client, heard = kind(CallbackAPIVersion.VERSION2, protocol=protocol, manual_ack=True), []
    client.on_message = lambda _client, _data, m: heard.append(
        (m.topic, bytes(m.payload), bool(m.retain), m.mid if m.qos else None)
    )
    with ExitStack() as stack:
        broker, client._sock = map(stack.enter_context, socket.socketpair())
        client._sock.setblocking(False)
        try:
            for start, end in zip([0, *cuts], [*cuts, len(data)], strict=True):
                broker.sendall(data[start:end])
                while _has_bytes(client):
                    plain = list(client.plain_messages()) if kind is BulkClient else []
                    heard += plain
                    if not plain and client.loop_read():
                        return heard
        except Exception:  # the service then ends the connection
            return heard
    return heard


def _has_bytes(client):
    try:
        return getattr(client, "has_unread", False) or client._sock.recv(1, socket.MSG_PEEK)
    except BlockingIOError:
        return False


def check(seed):
    chance = random.Random(seed)
    version_5 = chance.random() < 0.6
    data, messages = drawn_packets(chance, version_5)
    cuts = {
        *chance.choices(range(len(data)), k=chance.randint(0, 30)),
        *range(0, len(data), 50_000),
    }
    assert read(BulkClient, data, sorted(cuts), version_5) == messages

    damaged = bytearray(data)
    heads = [data.find(len(topic.encode()).to_bytes(2) + topic.encode()) for topic, *_ in messages]
    for _ in range(chance.randint(1, 3)):
        at = min(max(chance.choice(heads) + chance.randint(-3, 6), 0), len(data) - 1)
        damaged[at] = chance.choice([0, 1, 127, 128, 255, chance.randrange(256)])
    ours, pahos = (
        read(kind, bytes(damaged), sorted(cuts), version_5) for kind in (BulkClient, Client)
    )
    assert ours == pahos


@pytest.mark.parametrize("first", [0, 150])
def test_random_packets_in_random_pieces(first):
    for seed in range(first, first + 150):
        check(seed)


if __name__ == "__main__":
    first, count = map(int, sys.argv[1:3])
    failed = []
    for seed in range(first, first + count):
        try:
            check(seed)
        except AssertionError:
            failed.append(seed)
    sys.exit(f"These seeds have failed: {failed}" if failed else 0)

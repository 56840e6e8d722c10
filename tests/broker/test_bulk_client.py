"""The bulk reader and paho share one stream from a real broker."""

import asyncio

import pytest
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion, MQTTProtocolVersion
from paho.mqtt.packettypes import PacketTypes
from paho.mqtt.properties import Properties

from tests.servers.strict_broker import StrictBroker
from tests.waiting import until
from twin.broker import Broker
from twin.config.connections import MqttSettings
from twin.sources.intake import Intake

# About the edges of a length of one, two and three bytes, and of one read.
SIZES = [0, 1, *range(110, 130), *range(16_365, 16_385), 70_000, 3]


class Ear:
    topics, dropped_topics = ["plant/#"], []

    def __init__(self):
        self.intake, self.heard = Intake(), []
        self.connected = self.subscribed = self.disconnected = lambda *_: None

    def received(self, topic, payload, retained):
        self.heard.append((topic, payload))


@pytest.mark.parametrize("version_5", [True, False])
async def test_a_burst_of_every_kind_of_message_arrives_whole_and_in_order(mosquitto, version_5):
    sent = [(f"plant/süd/{size}", bytes([size % 251]) * size) for size in SIZES]
    labelled = Properties(PacketTypes.PUBLISH)
    labelled.UserProperty = ("line", "7")
    with StrictBroker(mosquitto.port, 1000) as older:
        ear, url = Ear(), mosquitto.url if version_5 else older.url
        broker = Broker(MqttSettings(url=url), "bulk", listener=ear)
        running = asyncio.create_task(broker.run())
        await until(lambda: broker.connected)
        plc = Client(CallbackAPIVersion.VERSION2, protocol=MQTTProtocolVersion.MQTTv5)
        plc.connect("127.0.0.1", mosquitto.port)
        for number, (topic, payload) in enumerate(sent):
            plc.publish(
                topic, payload, number % 3 == 0, properties=None if number % 4 else labelled
            )
        await until(lambda: plc.loop_write() == 0 and len(ear.heard) == len(sent))
        plc.disconnect()
        running.cancel()
        await asyncio.gather(running, return_exceptions=True)
    assert sorted(ear.heard) == sorted(sent)
    assert [each for each in ear.heard if each in sent[::3]] == sent[::3]  # order is kept by QoS
    assert [len(ids) for ids in ear.intake.take().receipts.values()] == [len(sent[::3])]

"""Siemens Databus: values carry only an id, and a metadata message has the names."""

from typing import Any

from twin.sources.mqtt.payloads.samples import Undecodable
from twin.sources.mqtt.payloads.shapes import objects

DATA_TOPICS = "ie/d/j/simatic/v1/+/dp/r/#"
METADATA_TOPIC = "ie/m/j/simatic/v1/{app}/dp"
MAX_TOPICS = 1000


class DatabusNames:
    """The tag names for the ids in Siemens Databus messages, from their metadata."""

    def __init__(self, by_topic: dict[str, dict[str, str]] | None = None) -> None:
        self.by_topic = by_topic or {}
        """Names by data topic, then by id: an id is unique only within its connection."""
        self.changed = False
        self._anywhere = self._unambiguous()

    def learn(self, document: object) -> bool:
        """Take tag names from a metadata document. Returns whether it was one."""
        if type(document) is not dict:
            return False
        learnt = {
            str(collection.get("topic")): {
                str(point.get("id")): str(point.get("name"))
                for point in objects(collection.get("dataPointDefinitions"))
            }
            for connection in objects(document.get("connections"))
            for collection in objects(connection.get("dataPoints"))
        }
        if any(self.by_topic.get(topic) != names for topic, names in learnt.items()):
            older = [item for item in self.by_topic.items() if item[0] not in learnt]
            self.by_topic = dict([*older, *learnt.items()][-MAX_TOPICS:])
            self._anywhere, self.changed = self._unambiguous(), True
        return bool(learnt)

    def name_values(self, document: dict[str, Any], topic: str | None) -> None:
        """Put names in place of the ids."""
        names = self.by_topic.get(topic or "", {})
        if not (topic and topic.startswith("ie/")):
            names = names or self._anywhere
        values = [value for value in objects(document["vals"]) if "id" in value]
        known = [v | {"id": names[key]} for v in values if (key := str(v["id"])) in names]
        if values and not known:
            raise Undecodable(
                f"no Siemens Databus metadata gives the id {str(values[0]['id'])[:40]} one name. "
                f"Let the service read {METADATA_TOPIC.format(app='APP')}; "
                "in a recording, put that connection's metadata first"
            )
        document["vals"] = known

    def _unambiguous(self) -> dict[str, str]:
        """The names for values that come without their topic."""
        pairs = {pair for names in self.by_topic.values() for pair in names.items()}
        merged = dict(pairs)
        disputed = {key for key, name in pairs if merged[key] != name}
        return {key: name for key, name in merged.items() if key not in disputed}

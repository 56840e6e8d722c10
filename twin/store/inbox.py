"""The inbox of format 2: MQTT messages that it had acknowledged, but not counted, at a kill.

The first start after the upgrade decodes them into the journal. Nothing writes to the inbox.
"""

from collections.abc import Iterator

from msgspec import Struct

from twin.store import codec
from twin.store.store import Store


class Message(Struct, tag="message", array_like=True):
    """A message as it came from the source of this name."""

    source: str
    arrived_s: float
    topic: str
    payload: bytes
    retained: bool


class Outage(Struct, tag="outage", array_like=True):
    """The source is heard again, after `lost_s` without a connection."""

    source: str
    arrived_s: float
    lost_s: float


Arrival = Message | Outage


def waiting(store: Store) -> Iterator[tuple[list[Arrival], set[str]]]:
    """Each parcel of messages, oldest first, with the axes that have counted it already."""
    with store.transaction() as db:
        taken = db.execute("SELECT axis, through FROM inbox_taken").fetchall()
        for number, parcel in db.execute("SELECT id, parcel FROM inbox ORDER BY id"):
            counted_by = {axis for axis, through in taken if number <= through}
            yield codec.decode(parcel, list[Arrival]), counted_by

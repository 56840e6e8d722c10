"""What a sink is: a place to which the twin sends its results.

A sink turns each commit into messages, which are stored in the outbox in that same transaction.
Its own `OutboxSender` then hands them back to it, oldest first, until they are delivered. So a sink
that is down loses nothing, and holds up no other. A message that the receiver refuses is set
aside and tried again later, so it holds up no other message.
"""

from abc import ABC, abstractmethod
from collections.abc import Mapping, Sequence

from twin.axis.status.document import Status
from twin.store.commit import Commit
from twin.store.outbox import MESSAGES_AT_ONCE, OutboxMessage


class Undelivered(Exception):
    """The sink may not have the messages. Keep them and send them again: that does no harm."""

    def __init__(self, reason: str, retry_after_s: float | None = None, after: int = 0) -> None:
        """The first `after` messages did get through."""
        super().__init__(reason)
        self.reason = reason
        self.retry_after_s = retry_after_s
        self.after = after


class Refused(Undelivered):
    """The receiver works, but will not take the message that follows the first `after`."""


class Sink(ABC):
    """A destination for what the service commits, such as InfluxDB or MQTT.

    Making one must not connect: commands make sinks only to queue their messages.
    """

    name: str
    """The name of its queue in the outbox, and of its link in /healthz."""
    most_at_once = MESSAGES_AT_ONCE
    """So many messages are given to one `send`."""

    @abstractmethod
    def messages_for(self, commit: Commit) -> list[OutboxMessage]:
        """What to send for this commit. It does no I/O."""

    @abstractmethod
    async def send(self, messages: Sequence[OutboxMessage]) -> None:
        """Return once all are delivered; else raise `Undelivered`, or `Refused` for one."""

    @abstractmethod
    async def run(self) -> None:
        """Hold what `send` needs, until cancelled."""

    def scheduled_messages(
        self, commit: Commit, statuses: Mapping[str, Status]
    ) -> list[OutboxMessage]:
        """What to send because its time has come. Only the running service asks. It does no I/O."""
        return []

    async def finish(self) -> None:  # noqa: B027
        """Wait for what `run` is sending, and start nothing new."""

    def is_state(self, message: OutboxMessage) -> bool:
        """Whether it replaces all earlier messages on its topic, so that none may follow it."""
        return False

    def committed(self, commit: Commit) -> None:  # noqa: B027
        """The commit is on disk. For data that needs no queue, as only the latest matters."""

    async def check(self) -> str | None:
        """Say why sending would fail, without sending anything. For `twin check --live`."""
        return None

    @property
    def problem(self) -> str | None:
        """Why it cannot pass on what `send` has taken."""
        return None

    @property
    def stuck_s(self) -> float:
        """For how long that has been so."""
        return 0.0

    @property
    def refused_points(self) -> int:
        """How many points the receiver has refused for good since the start."""
        return 0

"""What a live source is: a task that listens to one server and puts readings into the intake.

It marks each outage there, and keeps `Intake.links_down` true for its signals. It never gives up.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from twin.config.signals import Signal
from twin.store.inbox import Arrival


@dataclass(frozen=True)
class Sampling:
    """How a server samples a signal. That may be far from what we asked for."""

    sampling_ms: float
    queue_size: int
    clock_offset_s: float | None
    """The server's clock less ours."""


@dataclass(frozen=True)
class TimeTaken:
    """Which time a signal has got, for people."""

    words: str
    is_local: bool = False
    """It has no zone, so the plant's is taken."""


@dataclass(frozen=True)
class Reception:
    """What a source knows of how a signal is read, or why it gives no readings."""

    other_tags: Sequence[str] = ()
    """The tags that have come where the signal has not."""
    rejection: str | None = None
    """Why a message or a value was last rejected."""
    is_shut_out: bool = False
    """Whether that will befall every later message too."""
    time_taken: TimeTaken | None = None


class Source(ABC):
    """A live origin of readings. Only `run` may connect, not the constructor."""

    name: str
    """Its table in the config, and the name of its link in /healthz."""
    resends: bool
    """Whether the server sends again what we have not acknowledged. Such a source runs until after
    the last write, to acknowledge it. Any other is stopped before, so that nothing is missed."""

    @property
    @abstractmethod
    def problem(self) -> str | None:
        """Why the server, or a signal on it, cannot be heard now."""

    @abstractmethod
    async def run(self) -> None:
        """Connect, listen and reconnect, until cancelled."""

    def follow(self, signals: Sequence[Signal]) -> None:
        """Go on with its own among a reloaded config's signals, and keep the connection."""
        raise TypeError(f"{self.name} cannot follow a reload")

    def take_in(self, arrival: Arrival) -> None:
        """Handle a message of this source that format 2 has left in its inbox."""
        raise TypeError(f"{self.name} keeps nothing in the inbox")

    def release_held(self) -> None:  # noqa: B027
        """Hand over all readings that wait for a check, as no more will be listened for."""

    def memory(self) -> dict[str, bytes]:
        """The changed state that the source needs after a restart, by the store's key."""
        return {}

    def sampling(self, signal: Signal) -> Sampling | None:
        """How the server samples a signal; None if unknown or not this source's signal."""
        return None

    def reception(self, signal: Signal) -> Reception | None:
        """How a signal is read; None if unknown or not this source's signal."""
        return None

"""What decoding a message gives, whatever its shape."""

from collections.abc import Sequence

from msgspec import Struct

from twin.config.signals import Signal


class Samples(Struct):
    """A signal's decoded values, in its own unit. NaN is a missing time or a bad value."""

    signal: Signal
    time_s: list[float]
    values: list[float]
    problem: str | None = None
    """Why the values were all rejected, where the sender can mend it."""
    outages: Sequence[int] = ()
    """Indexes of the values that the source flags as bad. The value is NaN there."""
    held: tuple[float, str | None] | None = None
    """The arrival and the topic of its message, if the decoder has held that back."""


class Undecodable(Exception):
    """The message gives no samples at all. The text says why."""


class SeveralTags(Undecodable):
    """Signals with no name are on a topic of several tags. They get nothing from here on."""

    def __init__(self, why: str, signals: Sequence[Signal]) -> None:
        super().__init__(why)
        self.signals = signals

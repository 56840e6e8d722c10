"""What the web server needs from the service."""

from collections.abc import Awaitable, Callable, Iterator, Mapping
from dataclasses import dataclass

from prometheus_client.registry import Collector

from twin.axis.live.requests import Answer
from twin.axis.status.document import Document, Status
from twin.axis.status.page_document import AxisView, LogEntry
from twin.config.load import Config


class Health(Document):
    """Whether the service does its job, and what is wrong if not."""

    ok: bool
    faults: list[str]
    links: dict[str, str | None]
    """What is wrong with each link; null where it works."""
    pace_s: float
    """How long new readings of a moving axis now wait for its update."""


@dataclass(frozen=True)
class Backend:
    """All that the web application needs from the service."""

    config: Config
    """The config as it was at the start."""
    health: Callable[[], Health]
    metrics: Collector
    statuses: Mapping[str, Status]
    view: Callable[[str, float | None], AxisView]
    """Gives the view of an axis, with a trend of so many days. It blocks."""
    log: Callable[[list[str]], Iterator[LogEntry]]
    """Gives the log of these axes. It blocks."""
    watch: Callable[[str], Awaitable[None]]
    """Tells the service that the page of this axis is open."""
    command: Callable[[str, bytes], Awaitable[Answer]]

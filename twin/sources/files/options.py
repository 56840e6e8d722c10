"""What a user can say about a recording that the file does not say itself."""

from dataclasses import dataclass
from datetime import UTC, tzinfo
from typing import Literal


@dataclass(frozen=True)
class ReadOptions:
    """What the user says about a recording, where its content is not enough."""

    time_column: str | None = None
    time_unit: Literal["s", "ms", "us", "ns", "min", "filetime", "ticks", "days"] | None = None
    period_ms: float | None = None
    zone: tzinfo = UTC
    date_order: Literal["dmy", "mdy"] | None = None
    decimal: Literal[".", ","] | None = None
    encoding: str | None = None
    sheet: str | None = None

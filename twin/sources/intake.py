"""The buffer between the live sources and the journal.

Sources add readings, outages, commands and the ids of messages to acknowledge. The service takes
all of it as one `Batch`, writes that to the journal, and only then acknowledges. While the intake
is full, sources wait for room (backpressure), so memory stays bounded when the disk or the service
is slow.
"""

import asyncio
import math
import time
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from struct import Struct
from typing import Self

import msgspec
import numpy as np

from twin.axis.signals.readings import Readings
from twin.config.signals import Signal
from twin.store.journal import Column, Row, Share

CAPACITY_READINGS, CAPACITY_OF_ONE_SIGNAL = 500_000, 50_000

Acknowledge = Callable[[list[int]], None]
_pack_arrival = Struct("2d").pack


@dataclass
class Batch:
    """All that has come in since the last batch, and how the links stood at its end."""

    row: Row = field(default_factory=Row)
    link_problems: dict[str, str] = field(default_factory=dict)
    """Why a signal of an axis cannot be heard just now, by axis."""
    warnings: dict[str, dict[str, str]] = field(default_factory=dict)
    """What the sources have to add to the status, by axis, then by the warning's name."""
    deaf_s: float = 0.0
    """For this long the intake was full, so that no axis could be heard."""
    numbers: range = range(0)
    """Its rows in the journal."""
    receipts: dict[Acknowledge, list[int]] = field(default_factory=dict)

    @property
    def readings(self) -> dict[str, dict[str, Readings]]:
        """The readings by axis, then by signal key."""
        return {name: each.readings() for name, each in self.row.shares.items() if each.columns}

    def acknowledge(self) -> None:
        """Acknowledge the batch's messages. Call it only once the batch is on disk."""
        for acknowledge, ids in self.receipts.items():
            acknowledge(ids)

    @classmethod
    def joined(cls, batches: Sequence[Self]) -> Self:
        """All that is in these batches, which came one after the other and are acknowledged."""
        first, last = batches[0], batches[-1]
        return cls(
            Row.joined([each.row for each in batches if each.numbers]),
            last.link_problems,
            last.warnings,
            sum(each.deaf_s for each in batches),
            range(first.numbers.start, last.numbers.stop),
        )


class _OpenColumn(msgspec.Struct, gc=False):
    """A `Column` that still grows. Appending to it costs far less than one numpy call."""

    time_s: bytearray = bytearray()
    value: bytearray = bytearray()
    arrivals: bytearray = bytearray()
    lost_s: list[tuple[int, float]] = []

    def __len__(self) -> int:
        return len(self.value) // 8


@lru_cache(maxsize=256)
def _packer(count: int) -> Callable[..., bytes]:
    """The fastest way from a list of floats to their bytes."""
    return Struct(f"{count}d").pack


class Intake:
    """Collects readings from the live sources until the next write of the journal.

    Values come in the signal's own unit; NaN stands for a missing time or a bad value.
    """

    def __init__(self) -> None:
        self.full = self._is_held = False
        self._room = asyncio.Event()
        self._full_since_s = self._deaf_s = 0.0
        self.save_wanted = asyncio.Event()
        """The journal should be written now: a server or a user waits for that."""
        self.links_down: dict[Signal, str] = {}
        """Why each signal that cannot be heard now cannot be heard."""
        self.warnings: dict[tuple[Signal, str], str] = {}
        """The text of each standing warning, by its signal and its name."""
        self._start_batch()

    def _start_batch(self) -> None:
        self._columns: defaultdict[Signal, _OpenColumn] = defaultdict(_OpenColumn)
        self._undecodable: Counter[str] = Counter()
        self._commands: list[tuple[str, bytes]] = []
        self._receipts: defaultdict[Acknowledge, list[int]] = defaultdict(list)
        self._size, self._is_filled = 0, False

    def add(
        self, signal: Signal, time_s: Sequence[float], values: Sequence[float], arrived_s: float
    ) -> None:
        """Take readings: as many times as values."""
        if not (count := len(values)):
            return
        column, packed = self._columns[signal], _packer(count)
        column.time_s += packed(*time_s)
        column.value += packed(*values)
        column.arrivals += _pack_arrival(arrived_s, count)
        self._size += count
        if self._size >= CAPACITY_READINGS or len(column.value) >= 8 * CAPACITY_OF_ONE_SIGNAL:
            self._fill()

    def _fill(self) -> None:
        self._is_filled = True
        self._check_room()
        self.want_save()

    def outage(
        self, signal: Signal, time_s: float, arrived_s: float, lost_s: float = math.inf
    ) -> None:
        """Mark an outage before the signal's next good reading; see `Readings.lost_s`."""
        column = self._columns[signal]
        column.lost_s.append((len(column), lost_s))
        self.add(signal, (time_s,), (math.nan,), arrived_s)

    def command(self, axis: str, payload: bytes) -> None:
        """Take a command that came by MQTT. The batch ends here: later readings come after it."""
        self._commands.append((axis, payload))
        self._fill()

    def warn(self, signal: Signal, name: str, text: str | None) -> None:
        """Show a warning in the status of the signal's axis, until it is withdrawn with None."""
        if text is None:
            self.warnings.pop((signal, name), None)
        else:
            self.warnings[signal, name] = text

    def forget_all_but(self, signals: Iterable[Signal]) -> None:
        """Drop the link problems and the warnings of signals that have left the config."""
        kept = set(signals)
        self.links_down = {s: why for s, why in self.links_down.items() if s in kept}
        self.warnings = {key: text for key, text in self.warnings.items() if key[0] in kept}

    def undecodable(self, axes: Iterable[str]) -> None:
        """Count one message that could not be decoded, for each of these axes."""
        self._undecodable.update(axes)

    def once_stored(self, acknowledge: Acknowledge, message_id: int) -> None:
        """Have `acknowledge` called with this id once all that has come so far is on disk."""
        self._receipts[acknowledge].append(message_id)

    def want_save(self) -> None:
        """Ask for the journal to be written now."""
        self.save_wanted.set()

    def hold(self, is_held: bool) -> None:
        """Keep the intake full, for as long as too many readings wait to be counted."""
        self._is_held = is_held
        self._check_room()

    async def room(self) -> None:
        """Wait while the intake is full. A source that waits here pushes back on its server."""
        while self.full:
            self._room.clear()
            await self._room.wait()

    def _check_room(self) -> None:
        now_s = time.monotonic()
        if self.full:
            self._deaf_s += now_s - self._full_since_s
        self.full, self._full_since_s = self._is_held or self._is_filled, now_s
        if not self.full:
            self._room.set()

    def drop(self, axes: Collection[str]) -> None:
        """Forget what has come for these axes."""
        for signal in [signal for signal in self._columns if signal.axis in axes]:
            self._size -= len(self._columns.pop(signal))
        for axis in axes:
            del self._undecodable[axis]

    def take(self) -> Batch:
        """Return all that has come in, and start an empty batch."""
        shares = defaultdict(Share, {name: Share({}, n) for name, n in self._undecodable.items()})
        for signal, column in self._columns.items():
            value = signal.to_si(np.frombuffer(column.value)).tobytes()
            shares[signal.axis].columns[signal.key] = Column(
                bytes(column.time_s), value, bytes(column.arrivals), tuple(column.lost_s)
            )
        batch = Batch(Row(dict(shares), self._commands), receipts=self._receipts)
        self._start_batch()
        self._check_room()
        batch.deaf_s, self._deaf_s = self._deaf_s, 0.0
        batch.link_problems = {s.axis: why for s, why in self.links_down.items() if s.kind.is_own}
        for (signal, name), text in self.warnings.items():
            of_axis = batch.warnings.setdefault(signal.axis, {})
            of_axis[name] = f"{of_axis[name]} {text}" if name in of_axis else text
        return batch

"""Puts a signal's Sparkplug birth value and its history in the order of their timestamps.

After an outage a node sends its present value in a birth, and then the older values that it stored.
Passing the birth value on at once would make that history late. So it is held until live data
follows or a wait runs out, while older values pass. Each method returns the samples to deliver.
"""

import math
from dataclasses import dataclass

from msgspec.structs import replace

from twin.config.signals import Signal
from twin.sources.mqtt.payloads import Samples

HISTORY_WAIT_S = 5.0
FIRST_WAIT_S = 1.0
"""Before a signal's very first reading there is no gap for history to fill."""


@dataclass
class ReorderBuffer:
    """Holds back one signal's birth value until its history has arrived."""

    newest_s: float | None = None
    """The stamp of the last reading that was let through."""
    _birth: Samples | None = None
    _due_s: float = math.inf

    def copy_for(self, signal: Signal) -> "ReorderBuffer":
        """Copy the state for a signal that reads the same metric."""
        birth = self._birth and replace(self._birth, signal=signal)
        return ReorderBuffer(self.newest_s, birth, self._due_s)

    def birth(self, samples: Samples, now_s: float) -> list[Samples]:
        """Hold a birth value, and release the one held before."""
        earlier = self.release()
        self._birth = samples
        self._due_s = now_s + (FIRST_WAIT_S if self.newest_s is None else HISTORY_WAIT_S)
        return earlier

    def live(self, samples: Samples) -> list[Samples]:
        """Pass samples on, after the held birth value unless they are older than it."""
        # Some nodes do not flag what they stored, so the stamps decide here too.
        if self._birth and self._is_new(samples) and samples.time_s[-1] < self._birth.time_s[0]:
            return self._passed(samples)
        return self.release() + self._passed(samples)

    def history(self, samples: Samples) -> list[Samples]:
        """Pass stored samples on. The core fits in those that come after newer ones."""
        if self._is_new(samples):
            return self.live(samples)
        # A bad value of the past does not make the signal unavailable in the present.
        return [] if samples.outages else [samples]

    def expect_history(self, now_s: float) -> None:
        """Hold the birth value for another `HISTORY_WAIT_S`."""
        self._due_s = now_s + HISTORY_WAIT_S

    def release(self, now_s: float = math.inf) -> list[Samples]:
        """Release the birth value if its wait is over; by default, at once."""
        if self._birth is None or now_s < self._due_s:
            return []
        birth, self._birth = self._birth, None
        return self._passed(birth)

    def _is_new(self, samples: Samples) -> bool:
        return self.newest_s is None or samples.time_s[0] > self.newest_s

    def _passed(self, samples: Samples) -> list[Samples]:
        if not math.isnan(samples.time_s[-1]):
            self.newest_s = samples.time_s[-1]
        return [samples]

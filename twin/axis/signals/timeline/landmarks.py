"""What a signal remembers of its past, to tell readings sent again from a clock that stepped back.

It keeps landmarks: every one of the last readings, and of older ones ever fewer. Readings that are
sent again meet the landmarks with their very time and value. New readings on a clock that was set
back pass them by. Readings that fill a hole pass none, as a hole has none.
"""

from typing import Self

import numpy as np
from msgspec import Struct, field

from twin.axis.signals.readings import Readings
from twin.mechanics.arrays import Flags, Floats, Indexes

LANDMARKS_PER_SPACING = 8
WIDEST_SPACING = 2**16
"""At this spacing, the landmarks reach about half a million readings back."""


class Landmarks(Struct, frozen=True):
    """A thinned record of the readings that were passed on."""

    count: int = 0
    table: Floats = field(name="landmarks", default_factory=lambda: np.empty((3, 0)))
    """Rows: the reading's number, its stamp and its value."""

    @property
    def last_s(self) -> float:
        return float(self.table[1, -1]) if self.count else -np.inf

    @property
    def first_s(self) -> float:
        return float(self.table[1, 0]) if self.count else np.inf

    @property
    def spacing_s(self) -> float:
        """The mean step between the latest different stamps, without the outages among them.

        The pause between two bursts is no outage: it comes again and again.
        """
        steps_s = np.diff(np.unique(self.table[1])[-2 * LANDMARKS_PER_SPACING :])
        if not len(steps_s):
            return 0.001
        usual_s = np.quantile(steps_s, 0.75, method="lower")
        return float(steps_s[steps_s <= 3.5 * usual_s][1 - LANDMARKS_PER_SPACING :].mean())

    def after(self, readings: Readings) -> Self:
        """The landmarks after these readings, which are in order."""
        count = self.count + len(readings)
        old = self.table.compress(_kept(self.table[0].astype(np.intp), count), axis=1)
        new = np.flatnonzero(_kept(np.arange(self.count, count), count))
        fresh = [new + self.count, readings.time_s[new], readings.value[new]]
        return type(self)(count, np.concatenate([old, fresh], axis=1))

    def are_met_by(self, readings: Readings) -> Flags:
        """Which readings have a landmark's time and value."""
        return np.isin(identity(readings.table), identity(self.table[1:]))

    def passed_by(self, time_s: Floats) -> Indexes:
        """How many landmarks these stamps have passed, up to each of their steps.

        A long step passes none: a resend may be cut short, and go on further ahead.
        """
        places = np.searchsorted(np.unique(self.table[1]), time_s, side="right")
        is_short = np.diff(time_s) <= 3.5 * self.spacing_s
        return np.cumsum(np.maximum(np.diff(places), 0) * is_short)


def identity(table: Floats) -> Floats:
    """Time and value, the first two rows, as one number that can be compared."""
    pairs: Floats = table[0] + 1j * table[1]
    return pairs


def _kept(number: Indexes, count: int) -> Flags:
    # The lowest set bit of a number is the widest spacing that it belongs to.
    capped = number | WIDEST_SPACING
    kept: Flags = count - number <= (capped & -capped) * LANDMARKS_PER_SPACING
    return kept

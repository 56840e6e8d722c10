"""What every source hands to the core: the readings of one signal, in order of arrival."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.typing import ArrayLike

from twin.mechanics.arrays import Flags, Floats, Indexes


@dataclass(frozen=True, slots=True)
class Readings:
    """One column for each reading, so that cutting and joining are one numpy call each."""

    table: Floats

    @classmethod
    def of(
        cls,
        time_s: ArrayLike,
        value: ArrayLike,
        *,
        arrived_s: ArrayLike = np.nan,
        lost_s: ArrayLike = 0.0,
    ) -> Self:
        """Readings from their rows; a scalar stands for a whole row."""
        table = np.empty((5, np.size(value)))
        table[0], table[1], table[2], table[3], table[4] = time_s, value, arrived_s, lost_s, 0.0
        return cls(table)

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        filled = [part.table for part in parts if len(part)] or [np.empty((5, 0))]
        return cls(filled[0] if len(filled) == 1 else np.concatenate(filled, axis=1))

    @property
    def time_s(self) -> Floats:
        """The source's stamp, as epoch time or from a recording's start. NaN: it gave none."""
        return self._row(0)

    @property
    def value(self) -> Floats:
        """In SI units. A value that is not finite is rejected, unless it marks an outage."""
        return self._row(1)

    @property
    def arrived_s(self) -> Floats:
        """Our own clock when the reading came. NaN in a recording."""
        return self._row(2)

    @property
    def lost_s(self) -> Floats:
        """Above zero, with a NaN value, it marks an outage before the next good reading.

        Infinite: the signal is unavailable from this time on (bad status, overflow).
        Finite: we were not listening for that long, and the source may yet make it up.
        """
        return self._row(3)

    @property
    def rough(self) -> Floats:
        """1 where the core had to guess the time, so that no speed can be taken from it."""
        return self._row(4)

    def _row(self, index: int) -> Floats:
        row: Floats = self.table[index]
        return row

    def only(self, kept: Flags) -> Self:
        """The kept readings. An outage that a dropped one ended goes to the next that is kept."""
        if kept.all():
            return self
        chosen = self[kept]
        for index in np.flatnonzero(~kept & (self.lost_s > 0)):
            if (heir := int(np.count_nonzero(kept[:index]))) < len(chosen):
                chosen.lost_s[heir] += self.lost_s[index]
        return chosen

    def later_by(self, offset_s: float) -> Self:
        """Add this to the times of the readings."""
        if not offset_s:
            return self
        moved = self.copy()
        moved.time_s[:] += offset_s
        return moved

    def copy(self) -> Self:
        return type(self)(self.table.copy())

    def __len__(self) -> int:
        return int(self.table.shape[1])

    def __getitem__(self, columns: slice | Flags | Indexes) -> Self:
        return type(self)(self.table[:, columns])


NO_READINGS = Readings.join([])

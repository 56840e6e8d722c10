"""Sums by bin, kept only for the range of bins that has been reached."""

from typing import Self

import numpy as np
from msgspec import Struct

from twin.mechanics.arrays import Flags, Floats, Indexes


class Histogram(Struct, frozen=True):
    first_bin: int
    sums: Floats
    """A row for each thing that is summed, a column for each bin from `first_bin` on."""

    @classmethod
    def empty(cls, rows: int) -> Self:
        return cls(0, np.zeros((rows, 0)))

    @classmethod
    def of(cls, bins: Indexes, *weights: Floats) -> list[Self]:
        """One for each of `weights`, whose rows are summed by the same row of `bins`."""
        rows = len(bins)
        if not bins.size:
            return [cls.empty(rows) for _ in weights]
        first = int(bins.min())
        width = int(bins.max()) - first + 1
        flat = (bins + np.arange(-first, rows * width - first, width)[:, None]).ravel()
        sums = (np.bincount(flat, each.ravel(), rows * width) for each in weights)
        return [cls(first, each.reshape(rows, width).astype(float, copy=False)) for each in sums]

    @property
    def end_bin(self) -> int:
        return self.first_bin + int(self.sums.shape[1])

    def of_rows(self, rows: Indexes) -> Self:
        return type(self)(self.first_bin, self.sums[rows])

    def coarser(self, times: int) -> Self:
        """The histogram with bins that are this many times as wide."""
        if times == 1:
            return self
        starts = np.arange(-(self.first_bin % times), self.sums.shape[1], times)
        starts[0] = 0
        return type(self)(self.first_bin // times, np.add.reduceat(self.sums, starts, axis=1))

    def __add__(self, other: Self) -> Self:
        if not (self.sums.size and other.sums.size):
            return self if self.sums.size else other
        first = min(self.first_bin, other.first_bin)
        sums = np.zeros((len(self.sums), max(self.end_bin, other.end_bin) - first))
        for part in (self, other):
            sums[:, part.first_bin - first : part.end_bin - first] += part.sums
        return type(self)(first, sums)

    def __mul__(self, factor: float | Flags) -> Self:
        return type(self)(self.first_bin, self.sums * factor)

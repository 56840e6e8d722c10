"""All that is counted of a stretch of time: its wear, its days and its duty."""

from typing import Self

from msgspec import Struct, field
from msgspec.structs import replace

from twin.axis.wear.days import Days, with_day
from twin.axis.wear.duty import StoredDuty
from twin.axis.wear.sums import Wear
from twin.mechanics.arrays import Indexes


class Usage(Struct, frozen=True):
    """The usage of two stretches adds up to that of both."""

    wear: Wear
    days: Days = {}
    duty: StoredDuty = field(default_factory=StoredDuty)

    @classmethod
    def none(cls, blocks: int) -> Self:
        """The usage of a guide that has not run."""
        return cls(Wear.none(blocks))

    def __add__(self, other: Self) -> Self:
        days = self.days
        for number, day in other.days.items():
            days = with_day(days, number, day)
        return type(self)(self.wear + other.wear, days, self.duty + other.duty)

    def of_blocks(self, rows: Indexes) -> Self:
        """Give the usage to other blocks: each takes that of the block at its index."""
        days = {number: replace(day, damage=day.damage[rows]) for number, day in self.days.items()}
        return type(self)(self.wear.of_blocks(rows), days, self.duty)

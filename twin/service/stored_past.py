"""What the store has of one live axis, and the changes to its past that wait for the commit."""

from collections.abc import Iterable

from twin.axis.ledger.entries import Log
from twin.axis.ledger.history import HistoryRow
from twin.axis.ledger.period import Period, with_old_ones_merged
from twin.store import history, periods
from twin.store.commit import Commit
from twin.store.store import Store

MERGE_AFTER = 10
"""Merging reads and writes all periods, so it waits until this many have been added."""


class StoredPast:
    """Periods and rows are large, so they are read only to correct or to merge them."""

    def __init__(self, store: Store, name: str) -> None:
        self._store = store
        self.name = name
        """The axis's name in the store: its former one, until the rename is committed."""
        self._unstored: list[Period] = []
        self._unstored_rows: list[HistoryRow] = []
        self._are_all = False
        self._added = MERGE_AFTER - 1  # a service that is restarted daily must merge, too

    def periods(self) -> list[Period]:
        """All of them. Those of live data are in the order in which they were closed."""
        stored = [] if self._are_all else periods.periods_of(self._store, self.name)
        return stored + self._unstored

    def rows(self) -> list[HistoryRow]:
        """The whole history, oldest first."""
        rows = [*history.all_rows(self._store, self.name), *self._unstored_rows]
        return sorted({row.time_s: row for row in rows}.values(), key=lambda row: row.time_s)

    def add_rows(self, rows: Iterable[HistoryRow]) -> None:
        """Take new rows. One replaces an earlier row of the same time."""
        self._unstored_rows += rows

    def replace(self, every: list[Period]) -> None:
        """Take the periods as a correction has left them."""
        self._unstored, self._are_all = every, True

    def add(self, closed: list[Period], log: Log) -> None:
        """Take newly closed periods."""
        self._unstored = self._unstored + closed
        self._added += len(closed)
        if closed and self._added >= MERGE_AFTER:
            self.replace(with_old_ones_merged(self.periods(), log, closed[-1].end_s))
            self._added = 0

    def add_to(self, commit: Commit, axis: str) -> None:
        """Hand the changes to the commit."""
        if self._unstored or self._are_all:
            commit.periods[axis] = self._unstored, self._are_all
        commit.history += [(axis, row) for row in self._unstored_rows]
        self._unstored, self._unstored_rows, self._are_all = [], [], False

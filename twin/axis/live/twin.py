"""The twin of one axis: its config, its facts, and what follows from them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Self

from msgspec.structs import replace as struct_replace

from twin.axis.counting import State
from twin.axis.ledger.entries import CORRECTIONS, Entry, standing
from twin.axis.ledger.estimates import estimated_travel
from twin.axis.ledger.origins import Origins
from twin.axis.ledger.period import Period, joined
from twin.axis.ledger.totals import Totals, totals_of
from twin.axis.live.account import Account
from twin.axis.live.estimating import estimated_until
from twin.axis.signals.timeline.clock import SET_CLOCK_FROM_S
from twin.axis.spec import Axis
from twin.axis.uncertainty.doubts import Doubts

PUMP_ENTRIES_AT_HAND = 100


@dataclass(frozen=True)
class Facts:
    """What the store has of an axis, beside its history."""

    account: Account
    periods: list[Period]
    entries: Mapping[int, Entry]


@dataclass(frozen=True)
class Twin:
    """An axis with all that is known of it. The store has its account, periods and entries."""

    axis: Axis
    account: Account
    periods: list[Period]
    """Joined as far as the totals allow. A correction needs them as the store has them."""
    entries: Mapping[int, Entry]
    """The log by id, also what is undone. It has only the latest entries of the pump."""
    totals: Totals
    doubts: Doubts | None = None
    """The doubts as they were last worked out. That takes too long to do at each update."""
    preview: State | None = None
    """The state with the waiting readings counted, if the last status showed those."""
    is_corrected: bool = False
    """A correction or an undo was logged since the alert rules last looked."""

    @classmethod
    def of(
        cls, axis: Axis, account: Account, periods: Sequence[Period], entries: Mapping[int, Entry]
    ) -> Self:
        """The twin with these facts. The account must have adopted this config."""
        log = standing(entries.values())
        few = joined(periods, log)
        start = Origins.watched_since(account.watched_since_s)
        start, travel = struct_replace(start, unexplained=account.guide_change), None
        if account.estimates:
            recordings = (each for each in account.recordings if each.entry_id in (0, *log))
            first_s = account.state.quality.first_s
            travel = estimated_travel(
                account.estimates,
                log,
                first_s if first_s and first_s > SET_CLOCK_FROM_S else None,
                [span for each in recordings for span in each.spans],
            )
        totals = totals_of(axis, account.period.model, few, log, account.recordings, start, travel)
        return cls(axis, account, few, entries, totals)

    def with_account(self, account: Account) -> Self:
        """The twin with an account that changes the totals, as by a longer estimate."""
        return replace(
            self,
            account=account,
            totals=self.of(self.axis, account, self.periods, self.entries).totals,
        )

    def at(self, now_s: float) -> Self:
        """The twin at this time. Only an estimate grows by itself."""
        account = estimated_until(self.axis, self.account, now_s)
        return self if account is self.account else self.with_account(account)

    @property
    def facts(self) -> Facts:
        return Facts(self.account, self.periods, self.entries)

    @property
    def shown(self) -> State:
        """All that is counted, as users last saw it."""
        return self.totals.with_open_period(self.preview or self.account.state)

    def with_entry(
        self, account: Account, entry: Entry, periods: Sequence[Period] | None = None
    ) -> Self:
        """The twin with a new or changed entry, and with other periods if it has marked any."""
        entries = {**self.entries, entry.id: entry}
        for old in [each.id for each in entries.values() if each.by_pump][:-PUMP_ENTRIES_AT_HAND]:
            del entries[old]
        twin = self.of(self.axis, account, self.periods if periods is None else periods, entries)
        is_correction = entry.undone_s is not None or entry.work.kind in CORRECTIONS
        doubts = self.doubts if entry.work.kind == "lubrication" else None
        return replace(twin, doubts=doubts, is_corrected=self.is_corrected or is_correction)

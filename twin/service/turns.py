"""Which axes a round updates. Nothing here reads a clock.

Most of the cost of an update is the same for one reading as for a thousand. So the axes take turns,
the one that has waited longest first, for as long as an allowance of processor time lasts. A small
plant fits into the allowance each second. In a large one, each axis waits longer and counts more
readings at once. The turns are also spread evenly over the longest wait: axes that all came due in
the same second could not all be on time.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from enum import IntEnum, auto
from typing import NamedTuple

SHORTEST_WAIT_S, LONGEST_WAIT_S = 1.0, 59.0
"""A round may come a second late, and no axis is to wait over a minute."""
EARLY_S = 0.5
"""Rounds are a second apart, so a turn that is due within this time is taken now."""
SHARE_OF_CORE, SHARE_FOR_PARKED, SHARE_FOR_SUSPECTS = 0.1, 0.02, 0.1
"""The parked axes' share is part of the first. That of the suspects comes on top."""
SAVED_FOR_S, OWED_FOR_S = 5.0, 2.0
"""An unused share is kept this long, for a burst. A debt delays the next turns at most so long."""


class Need(IntEnum):
    """Why an axis needs an update, the most urgent first."""

    CHANGE = auto()
    """A request or a config has changed it, and the commit must store that."""
    OVERLOAD = auto()
    """Its readings could hold an overload."""
    PAGE = auto()
    """Somebody is looking at its page."""
    SUSPECT = auto()
    """Its readings could hold an overload, but like ones have just been looked at."""
    CONTACT = auto()
    """It is heard at last, its link is lost, or the alert `no_data` is to be raised or cleared."""
    ROOM = auto()
    """So many of its readings wait that they take too much memory."""
    MOVING = auto()
    PARKED = auto()


class Claim(NamedTuple):
    """An axis that needs an update."""

    need: Need
    waited_s: float
    """The time since its last update."""
    name: str


@dataclass
class _Allowance:
    """Processor time that grows at a steady rate."""

    share: float
    left_s: float

    def grow(self, passed_s: float) -> None:
        self.left_s = min(self.left_s + self.share * passed_s, self.share * SAVED_FOR_S)

    def spend(self, cpu_s: float) -> None:
        self.left_s = max(self.left_s - cpu_s, -self.share * OWED_FOR_S)


class Turns:
    """Chooses the next axis to update. Each waits `update_s`; with None, the allowance decides."""

    def __init__(self, update_s: float | None) -> None:
        self._longest_wait_s = update_s or LONGEST_WAIT_S
        shares = (0.0, 0.0) if update_s else (SHARE_OF_CORE, SHARE_FOR_PARKED)
        self._all, self._parked, self._suspects = (
            _Allowance(share, share * SAVED_FOR_S) for share in (*shares, SHARE_FOR_SUSPECTS)
        )
        self._due = {Need.MOVING: 0.0, Need.PARKED: 0.0}
        """How many turns are due now, if all are to be spread evenly."""

    def taken_by(self, claims: Sequence[Claim], passed_s: float) -> Iterator[Claim]:
        """The claims to meet, in order. Call `charge` for each before you ask for the next."""
        for allowance in (self._all, self._parked, self._suspects):
            allowance.grow(passed_s)
        for need, due in self._due.items():
            waiting = sum(claim.need is need for claim in claims)
            self._due[need] = min(due + waiting * passed_s / self._longest_wait_s, waiting)
        in_order = sorted(claims, key=lambda claim: (min(claim.need, Need.MOVING), -claim.waited_s))
        return filter(self._has_turn, in_order)

    def charge(self, need: Need, cpu_s: float) -> None:
        """Book what an update has cost."""
        if need is Need.PARKED:
            self._parked.spend(cpu_s)
        (self._suspects if need is Need.SUSPECT else self._all).spend(cpu_s)
        if need in self._due:
            self._due[need] = max(self._due[need] - 1, 0.0)

    def charge_commit(self, cpu_s: float) -> None:
        """Book what it has cost to store the updates."""
        self._all.spend(cpu_s)

    def _has_turn(self, claim: Claim) -> bool:
        if claim.need not in (Need.SUSPECT, *self._due):
            return True
        if claim.waited_s + EARLY_S < SHORTEST_WAIT_S:
            return False
        if claim.waited_s + EARLY_S >= self._longest_wait_s:
            return True
        if claim.need is Need.SUSPECT:
            return self._suspects.left_s > 0
        is_allowed = self._all.left_s > 0 and (claim.need is Need.MOVING or self._parked.left_s > 0)
        return is_allowed or self._due[claim.need] >= 1

"""Faults in the twin's own code. One costs only its axis, and an axis that keeps failing alerts."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from msgspec.structs import replace

from twin.axis.alerts.lifecycle import with_verdicts
from twin.axis.alerts.situation import Finding
from twin.axis.live.account import Account
from twin.axis.spec import Axis
from twin.axis.status.document import Alert, Status
from twin.logs import LimitedLog

FAULTS_THAT_ALERT = 3
"""One bad batch may fail twice: with its readings, and with those that waited before it."""
FORGOTTEN_AFTER_S = 600.0

_log = LimitedLog(logging.getLogger(__name__))


class Faults:
    """The recent faults of one axis."""

    def __init__(self, name: str) -> None:
        self._name, self._count, self._cause = name, 0, ""
        self.last_s = -math.inf

    @contextmanager
    def caught(self, doing: str, now_s: float, *, is_lasting: bool = False) -> Iterator[None]:
        """Log and count an exception in the block, in place of raising it."""
        try:
            yield
        except Exception as error:
            _log.exception(self._name, "Axis %s %s: a fault in the twin", self._name, doing)
            earlier = self._count if abs(now_s - self.last_s) < FORGOTTEN_AFTER_S else 0
            self._count = FAULTS_THAT_ALERT if is_lasting else earlier + 1
            self._cause, self.last_s = f"{doing} ({type(error).__name__})", now_s

    def finding(self, now_s: float) -> Finding | None:
        """The verdict of the rule `twin_fault`."""
        if self._count < FAULTS_THAT_ALERT or abs(now_s - self.last_s) >= FORGOTTEN_AFTER_S:
            return None
        return Finding(
            "warning",
            None,
            None,
            f"The twin cannot count {self._name}",
            f"The wear of {self._name} is not being counted. A fault in the twin itself: the axis "
            f"{self._cause}. What was counted before is kept.",
            "Tell whoever runs the twin.",
            "Its log has the details. If the config has just changed, go back to the former one.",
        )

    def reported(
        self, axis: Axis, account: Account, last: Status, now_s: float
    ) -> tuple[Account, Status, list[Alert]]:
        """For an axis that can give no new status: its last one, with the alert about that."""
        verdicts = {"twin_fault": finding} if (finding := self.finding(now_s)) else {}
        alerts, changes = with_verdicts(account.alerts, verdicts, axis, now_s)
        status = last.model_copy(update={"alerts": list(alerts.standing.values())})
        return replace(account, alerts=alerts), status, changes

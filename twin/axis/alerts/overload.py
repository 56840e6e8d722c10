"""Loads beyond the least static safety. They are remembered until somebody has seen them.

An event lasts while the load stays over the limit. Acknowledging or shelving covers only the events
that were shown, at about the size that was shown. Anything else is news, and is raised again.

Steps that still wait are shown in one update and counted in a later one, so they come by twice.
Their times tell which have been seen. Late steps fill holes in the past, so they have spans of
their own.
"""

import math
from typing import Self

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.counting import Counted
from twin.axis.loads.blocks import Steps
from twin.axis.spec import Axis
from twin.axis.status.document import Alert
from twin.axis.wear.sums import temperature_factor
from twin.mechanics.arrays import Flags

CLEARLY_WORSE = 0.9
"""A share of the static safety that was announced. A steady load's noise stays within a tenth."""

Spans = tuple[tuple[float, float], ...]


class Overload(Struct, frozen=True):
    safety: float | None = None
    """The lowest static safety since the last acknowledgement, if it was under the limit."""
    block: str = ""
    ongoing: bool = False
    latest_s: float = -math.inf
    """The time of the latest load, whatever its size."""
    seen_until_s: float = -math.inf
    shown_until_s: float = -math.inf
    seen_late_s: Spans = ()
    shown_late_s: Spans = ()
    announced_safety: float | None = None
    is_silenced: bool = False
    """The alert is acknowledged or shelved."""
    has_new_event: bool = False
    """One has begun while the alert was silenced."""

    @property
    def is_news(self) -> bool:
        """Whether the standing alert must be raised again."""
        worse_below = CLEARLY_WORSE * (self.announced_safety or 0.0)
        return self.has_new_event or (self.safety or math.inf) < worse_below

    def heeding(self, alert: Alert | None) -> Self:
        """Take note of what a user has done with the standing alert."""
        if alert is None:
            return self
        if alert.state == "raised":
            return replace(self, announced_safety=self.announced_safety or alert.value)
        silenced = replace(
            self,
            is_silenced=True,
            announced_safety=alert.value,
            seen_until_s=max(self.seen_until_s, self.shown_until_s),
            seen_late_s=self.shown_late_s,
        )
        is_settled = alert.state == "acknowledged" and not silenced.is_news
        return replace(silenced, safety=None) if is_settled else silenced

    def once_shown(
        self, shown: Self, pending: Counted, was: Alert | None, now: Alert | None
    ) -> Self:
        """What to keep after the rule has looked at `shown`, which includes the `pending` steps."""
        late_s = [steps.motion.time_s for steps in pending.backfilled if steps]
        kept = replace(
            shown,
            ongoing=self.ongoing,
            latest_s=self.latest_s,
            shown_until_s=max(self.shown_until_s, shown.latest_s),
            shown_late_s=tuple((float(each[0]), float(each[-1])) for each in late_s),
        )
        if not shown.is_news:
            kept = kept.heeding(was)
        if now is None or shown.is_news:
            kept = replace(kept, announced_safety=now.value if now else None)
        is_silenced = now is not None and now.state != "raised"
        return replace(kept, is_silenced=is_silenced, has_new_event=False)

    def after(self, axis: Axis, counted: Counted) -> Self:
        """What is remembered once these steps have been looked at."""
        overload = self
        for steps in counted.parts:
            is_late = any(steps is each for each in counted.backfilled)
            overload = overload._after(axis, steps, is_late)
        return overload

    def _after(self, axis: Axis, steps: Steps, is_late: bool) -> Self:
        time_s, rating_n = steps.motion.time_s, axis.guide.derated_c0_n
        limit_n = rating_n / axis.limits.min_static_safety
        now, ongoing = self, False
        load_n = steps.static_n / temperature_factor(axis, steps.motion)
        if (load_n > limit_n).any():
            over = (load_n > limit_n).max(axis=0)
            ongoing, unseen = bool(over[-1]), self._unseen(steps, is_late)
            unseen_n = (np.nan_to_num(load_n) * unseen).max(axis=1)
            if unseen_n.max() > rating_n / (self.safety or axis.limits.min_static_safety):
                safety, block = rating_n / float(unseen_n.max()), axis.blocks[unseen_n.argmax()]
                now = replace(self, safety=safety, block=block)
            goes_on = np.concatenate([[self.ongoing], over[:-1]]) & (not is_late)
            if self.is_silenced and (over & unseen & ~goes_on).any():
                now = replace(now, has_new_event=True)
        if time_s[-1] < self.latest_s:
            return now
        return replace(now, ongoing=ongoing, latest_s=float(time_s[-1]))

    def _unseen(self, steps: Steps, is_late: bool) -> Flags:
        time_s = steps.motion.time_s
        unseen: Flags = time_s > (-math.inf if is_late else self.seen_until_s)
        for from_s, to_s in self.seen_late_s if is_late else ():
            unseen &= (time_s < from_s) | (time_s > to_s)
        return unseen

"""What has come for an axis since its last update, and how soon it needs the next one."""

import logging
import math
from collections.abc import Mapping

from twin.axis.alerts.contact import Contact
from twin.axis.alerts.screen import Screen, Suspicion
from twin.axis.live.twin import Twin
from twin.axis.live.update import Arrivals
from twin.axis.signals.glances import Glance, Tail
from twin.axis.spec import Axis
from twin.axis.wear.days import DAY_S
from twin.logs import LimitedLog
from twin.service.turns import SHORTEST_WAIT_S, Need
from twin.store import codec
from twin.store.journal import Share

IDLE_REFRESH_S = 30.0
"""Time goes on while an axis stands."""
READINGS_END_AFTER_S = 0.5
UNCOUNTED_READINGS_END_AFTER_S = 2.5
"""Uncounted readings that ended this long ago need no second update to write their totals."""
SUSPECT_FOR_S = 3.0
"""An update may hold a peak back until later readings, or their absence, confirm it."""
WATCHED_FOR_S = 5.0
"""An open page asks every 2 s."""
LEAST_SPEED_M_S = 0.001
_NO_TAIL = Tail()

_log = LimitedLog(logging.getLogger(__name__))


class Backlog:
    """The uncounted readings of one axis, and what a glance at them has shown."""

    def __init__(self, twin: Twin, now_s: float) -> None:
        self.contact = Contact.starting(twin.axis, twin.account.state, now_s)
        self.size = 0
        """How many readings wait."""
        self.first_row: int | None = None
        """The oldest row of the journal with something that waits."""
        self.waited_for_turn_s = 0.0
        """How long its readings waited for the last update; 0 if the axis was parked."""
        self._shares: list[bytes] = []
        """Encoded: buffers that grow would leave much of the memory in unusable pieces."""
        self._warnings: Mapping[str, str] = {}
        self._updated_s = self._heard_s = self._first_heard_s = -math.inf
        self._suspect_until_s = self._watched_until_s = -math.inf
        self._has_news = self._has_moved = self._was_moving = self._awaits_silence = False
        self._is_silent = (
            twin.shown.quality.last_s is None or now_s - twin.shown.quality.last_s > DAY_S
        )
        """It may be shown as silent."""
        self.follow(twin)

    def follow(self, twin: Twin) -> None:
        """Start to screen under the twin's config, with the values that its signals hold."""
        axis, tracking = twin.axis, twin.account.state.tracking
        held = {key: tracking.latest_value(key) for key in axis.sensing.keys}
        self._tails = {key: Tail(last=value) for key, value in held.items() if value is not None}
        self._screen, self._suspicion = Screen(), Suspicion.NONE

    def tail(self, key: str) -> Tail:
        """The last readings of a signal."""
        return self._tails.get(key, _NO_TAIL)

    def add(
        self, axis: Axis, share: Share, glances: Mapping[str, Glance], row: int, now_s: float
    ) -> None:
        """Take what has come, from this row of the journal on."""
        if self.first_row is None:
            self.first_row, self._first_heard_s = row, now_s
        self._has_news = True
        if glances:
            self._is_silent |= DAY_S < now_s - self._heard_s < math.inf
            self._heard_s, self._awaits_silence = now_s, True
            self._look(axis, glances, now_s)
        travel = share.columns.get(axis.sensing.travel_from)
        self.contact = self.contact.after_readings(
            axis, glances, travel.readings() if travel and travel.lost_s else None, now_s
        )
        self.size += share.size
        self._shares.append(codec.to_bytes(share))

    def _look(self, axis: Axis, glances: Mapping[str, Glance], now_s: float) -> None:
        for key, glance in glances.items():
            self._tails[key] = glance.tail
        if not self._has_moved and (travel := glances.get(axis.sensing.travel_from)):
            self._has_moved = _shows_motion(axis, travel)
        try:
            self._screen, suspicion = self._screen.after(axis, glances, self._tails, now_s)
        except Exception:  # the update has the last word, and no fault may stop the other axes
            _log.exception(axis.name, "Axis %s could not be screened", axis.name)
            self._screen, suspicion = Screen(), Suspicion.USUAL
        if suspicion:
            self._suspicion = max(self._suspicion, suspicion)
            self._suspect_until_s = now_s + SUSPECT_FOR_S

    def note_links(self, problem: str | None, warnings: Mapping[str, str], now_s: float) -> None:
        """Take what the sources now say of the axis's signals."""
        if problem != self.contact.link_problem:
            self.contact = self.contact.with_link(problem, now_s)
        if warnings != self._warnings:
            self._warnings, self._has_news = warnings, True

    def leave_out(self, time_s: float) -> None:
        """The clock has jumped by this much, or nobody has listened. That is no silence."""
        self.contact = self.contact.later_by(time_s)
        self._heard_s += time_s

    def watch(self, now_s: float) -> bool:
        """Somebody looks at the axis's page. True if its status is now too old for that."""
        self._watched_until_s = now_s + WATCHED_FOR_S
        return self.size > 0 and self.waited_s(now_s) > 2 * SHORTEST_WAIT_S

    def forget_usual_loads(self) -> None:
        """An overload has been found. Like readings must no longer pass for a false alarm."""
        self._screen = Screen(self._screen.safe)

    def refresh(self) -> None:
        """Ask for an update, even if nothing has come."""
        self._updated_s, self._has_news = -math.inf, True

    @property
    def ends_silence(self) -> bool:
        """Whether the readings that wait are the first for a long time."""
        return self._is_silent and self.size > 0

    def waited_s(self, now_s: float) -> float:
        """The time since the last update."""
        return abs(now_s - self._updated_s)

    def need(self, twin: Twin, now_s: float, most_readings: int, *, is_last: bool) -> Need | None:
        """Why the axis needs an update; None if it needs none."""
        silence = self.contact.silence(twin.axis, now_s)
        is_unheard = silence is not None and silence.lasted_s > silence.limit_s
        off, standing = twin.axis.limits.off, twin.account.alerts.standing
        is_suspect = self._is_suspect(now_s) and "overload" not in off
        if is_suspect and self._suspicion is Suspicion.NEW:
            return Need.OVERLOAD
        # An alert that stands through a restart stays until the axis is heard, or is not.
        alert_changes = silence is None if "no_data" in standing else is_unheard
        if alert_changes and "no_data" not in off:
            return Need.CONTACT
        if not (self._has_news or is_suspect or self._has_fallen_silent(now_s, is_last=is_last)):
            return Need.PARKED if self.waited_s(now_s) >= IDLE_REFRESH_S else None
        if 0 <= self._watched_until_s - now_s <= WATCHED_FOR_S:
            return Need.PAGE
        if self.size >= most_readings:
            return Need.ROOM
        if is_suspect:
            return Need.SUSPECT
        if self.size and self.contact.link_problem and self._has_fallen_silent(now_s):
            return Need.CONTACT
        return Need.MOVING if self._has_moved or self._was_moving else Need.PARKED

    def take(self, now_s: float, *, is_last: bool) -> tuple[Arrivals, bool, bool]:
        """All that waits, whether it is any news, and whether no more readings are expected."""
        share = Share.joined([codec.from_bytes(each, Share) for each in self._shares])
        has_news = self._has_news
        waited_s = min(self.waited_s(now_s), abs(now_s - self._first_heard_s) + SHORTEST_WAIT_S)
        fell_silent = self._has_fallen_silent(now_s, is_last=is_last)
        arrivals = Arrivals(
            share.readings(),
            share.undecodable,
            self.contact,
            self._warnings,
            may_overload=self._is_suspect(now_s) or self.ends_silence,  # so they are all shown
            waited_s=waited_s if share.columns else 0.0,
        )
        self.waited_for_turn_s = waited_s if self._has_moved else 0.0
        self._is_silent &= not self.size
        self._shares, self.size, self.first_row = [], 0, None
        self._was_moving, self._has_moved = self._has_moved and not fell_silent, False
        self._awaits_silence &= not fell_silent
        self._updated_s, self._has_news, self._suspicion = now_s, False, Suspicion.NONE
        return arrivals, has_news, fell_silent

    def _is_suspect(self, now_s: float) -> bool:
        return bool(self._suspicion) or 0 <= self._suspect_until_s - now_s <= SUSPECT_FOR_S

    def _has_fallen_silent(self, now_s: float, *, is_last: bool = False) -> bool:
        """It goes by when the readings came, not by how long they have waited for their turn."""
        limit_s = UNCOUNTED_READINGS_END_AFTER_S if self.size else READINGS_END_AFTER_S
        return self._awaits_silence and (is_last or abs(now_s - self._heard_s) > limit_s)


def _shows_motion(axis: Axis, travel: Glance) -> bool:
    if axis.sensing.travel_from == "speed":
        return max(-travel.least, travel.most) > LEAST_SPEED_M_S
    return travel.most - travel.least > 2 * axis.sensing.dither_m

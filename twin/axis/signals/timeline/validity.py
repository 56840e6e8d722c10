"""Drop what is no number, and hand each outage to the good reading after it."""

import math

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.signals.readings import Readings

LARGEST_VALUE = 1e9
"""In SI units. Beyond it a value is a PLC's marker for "invalid", such as the largest REAL."""
LATEST_TIME_S = 1e11
BURST_SPACING_S = 0.002
BRIEFEST_OUTAGE_S = 1e-9


class Validity(Struct, frozen=True):
    """Counts, and the outage that is under way."""

    rejected: int = 0
    last_arrived_s: float = -math.inf
    lost_s: float = 0.0
    """An outage that no good reading has ended yet."""
    lost_from_s: float = math.nan
    received: int = 0
    absence: tuple[float, float] = (math.nan, 0.0)
    """When we last began to listen again, and how long we had been away."""
    lost_until_s: float = math.nan
    """The time of the latest bad value."""

    @property
    def bad_for_s(self) -> float:
        """For how long the source has gone on sending bad values; 0 if it does not."""
        bad_for_s = self.lost_until_s - self.lost_from_s
        return bad_for_s if math.isinf(self.lost_s) and bad_for_s > 0 else 0.0


def valid_only(state: Validity, raw: Readings) -> tuple[Validity, Readings]:
    """Only good readings remain; `lost_s` of each is then the outage that it ends."""
    good = np.abs(raw.value) <= LARGEST_VALUE
    timed = np.abs(raw.time_s) <= LATEST_TIME_S
    last_arrived_s = float(raw.arrived_s[-1])
    if not state.lost_s and good.all() and timed.all():
        received = state.received + len(raw)
        return replace(state, last_arrived_s=last_arrived_s, received=received), raw

    readings = raw.copy()
    _stamp_on_arrival(readings, state.last_arrived_s)
    good &= np.abs(readings.time_s) <= LATEST_TIME_S
    marks = raw.lost_s > 0
    rejected = state.rejected + int(np.count_nonzero(~good & ~marks))
    kept = readings[good & ~marks]
    outages = {0: (state.lost_s, state.lost_from_s)} if state.lost_s else {}
    good_before = np.cumsum(good & ~marks)
    absence = state.absence
    for mark in np.flatnonzero(marks):
        if math.isfinite(raw.lost_s[mark]):
            absence = float(raw.arrived_s[mark]), float(raw.lost_s[mark])
        ended_by = int(good_before[mark])
        lost_s, from_s = outages.get(ended_by, (0.0, math.nan))
        if math.isinf(raw.lost_s[mark]) and not math.isinf(lost_s):
            from_s = float(raw.time_s[mark])
        outages[ended_by] = (lost_s + float(raw.lost_s[mark]), from_s)
    still_open = outages.pop(len(kept), (0.0, math.nan))
    for index, (lost_s, from_s) in outages.items():
        since_s = kept.time_s[index] - from_s
        kept.lost_s[index] = lost_s if math.isnan(since_s) else max(since_s, BRIEFEST_OUTAGE_S)
    received = state.received + int(np.count_nonzero(~marks))
    until_s = float(np.fmax.reduce(raw.time_s[marks], initial=state.lost_until_s))
    return Validity(rejected, last_arrived_s, *still_open, received, absence, until_s), kept


def _stamp_on_arrival(readings: Readings, last_arrived_s: float) -> None:
    """In a burst, such as a broker's backlog, the arrival says nothing of the motion."""
    untimed = np.isnan(readings.time_s)
    readings.time_s[untimed] = readings.arrived_s[untimed]
    spacing_s = np.diff(readings.arrived_s, prepend=last_arrived_s)
    readings.rough[untimed & (spacing_s < BURST_SPACING_S)] = 1

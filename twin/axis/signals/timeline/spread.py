"""Readings that share a stamp, such as a whole second, are spread over it."""

import numpy as np
from msgspec import Struct
from msgspec.structs import replace

from twin.axis.signals.readings import NO_READINGS, Readings

COARSEST_STAMP_S = 1.0
MOST_READINGS_A_STAMP = 20_000
"""If a stamp has more, the source's clock stands still, and only the distance is taken."""


class Spread(Struct, frozen=True):
    """The latest stamp, and how many readings shared the one before."""

    group: Readings = NO_READINGS
    """The readings with the latest stamp. The first has been passed on; the others wait."""
    previous_count: int = 1
    previous_interval_s: float = COARSEST_STAMP_S


def spread(state: Spread, readings: Readings, *, final: bool = False) -> tuple[Spread, Readings]:
    """`readings` are in order. Those after the first of the latest stamp wait, unless `final`."""
    joined = Readings.join([state.group, readings])
    if len(joined) < 2:
        return replace(state, group=joined), readings
    passed_on = min(len(state.group), 1)
    opens = joined.time_s[1:] > joined.time_s[:-1]
    if opens.all():
        interval_s = min(float(joined.time_s[-1] - joined.time_s[-2]), COARSEST_STAMP_S)
        return Spread(joined[-1:].copy(), 1, interval_s), joined[passed_on:]
    starts = np.concatenate([[0], np.flatnonzero(opens) + 1])
    counts = np.diff(starts, append=len(joined))
    intervals_s = np.minimum(np.diff(joined.time_s[starts]), COARSEST_STAMP_S)
    same = np.minimum.reduceat(joined.value, starts) == np.maximum.reduceat(joined.value, starts)
    previous_counts = np.concatenate([[state.previous_count], counts[:-1]])
    last_interval_s = float(intervals_s[-1]) if len(intervals_s) else state.previous_interval_s
    frozen = counts[-1] > MOST_READINGS_A_STAMP
    # The last group has no end yet: it is given the pace of the one before.
    guess_s = 0.0 if frozen else last_interval_s * min(counts[-1] / previous_counts[-1], 1)
    intervals_s = np.append(intervals_s, guess_s)

    rank = np.arange(len(joined)) - np.repeat(starts, counts)
    out = joined.copy()
    out.time_s[:] += rank * np.repeat(intervals_s / counts, counts)
    # A group that is much fuller or emptier than the last did not fill its interval evenly.
    uneven = np.abs(counts - previous_counts) > 1 + previous_counts / 5
    uneven &= intervals_s > COARSEST_STAMP_S / 2
    uneven[-1] = frozen or counts[-1] > 1.2 * previous_counts[-1] + 1
    out.rough[np.repeat(uneven, counts) & (rank > 0)] = 1

    # The same stamp and value again is a resend, unless stamps are coarse and the value at rest.
    resent = same & ((previous_counts == 1) | (intervals_s < COARSEST_STAMP_S / 2))
    wanted = ~(np.repeat(resent, counts) & (rank > 0)) | (joined.rough > 0)
    wanted[:passed_on] = False
    group = joined[starts[-1] :]
    if final or frozen:
        group = group[:1]
    else:
        wanted[starts[-1] + 1 :] = False
    return Spread(group.copy(), int(previous_counts[-1]), last_interval_s), out[wanted]

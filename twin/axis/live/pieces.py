"""Cuts a very large batch into pieces, as the fold needs some 400 bytes for each reading at once.

All signals are cut at the same instants, so that each reading still meets those that belong to it.
Where the stamps leave those instants in doubt, the batch stays whole.
"""

import dataclasses
from itertools import pairwise

import numpy as np

from twin.axis.live.update import Arrivals
from twin.axis.signals.pipeline import Tracking

PIECE_READINGS = 32_768
"""The most readings of one signal in a piece."""


def in_pieces(arrivals: Arrivals, tracking: Tracking) -> list[Arrivals]:
    """The pieces in their order. The last one has the undecodable messages."""
    readings = arrivals.readings
    lead = max(readings, key=lambda key: len(readings[key]), default=None)
    if lead is None or (count := len(readings[lead]) // PIECE_READINGS) < 2:
        return [arrivals]
    times_s = {}
    for key, each in readings.items():
        offset_s = tracking.tracks[key].clock.offset_s if key in tracking.tracks else 0.0
        is_stamped = ~np.isnan(each.time_s)
        if (np.diff(each.time_s[is_stamped]) < 0).any() or (~is_stamped & (each.lost_s == 0)).any():
            return [arrivals]
        times_s[key] = np.maximum.accumulate(np.where(is_stamped, each.time_s + offset_s, -np.inf))
    lead_s = times_s[lead]
    first_s = lead_s[np.isfinite(lead_s).argmax()]
    if any(-np.inf < own[-1] < first_s or own[0] > lead_s[-1] for own in times_s.values()):
        return [arrivals]  # that signal may go by another clock
    cuts_s = lead_s[np.arange(1, count) * len(lead_s) // count]
    pieces = [{key: each[:0] for key, each in readings.items()} for _ in range(count)]
    for key, own_s in times_s.items():
        edges = pairwise([0, *np.searchsorted(own_s, cuts_s).tolist(), len(own_s)])
        for piece, (start, end) in zip(pieces, edges, strict=True):
            piece[key] = readings[key][start:end]
    return [
        dataclasses.replace(
            arrivals, readings=piece, undecodable=arrivals.undecodable if piece is pieces[-1] else 0
        )
        for piece in pieces
    ]

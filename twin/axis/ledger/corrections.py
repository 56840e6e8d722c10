"""How an entry of the log finds the periods that it concerns, and marks them.

No period may be open. Where the entry's span begins or ends inside a period, that is cut in two.
"""

import math

from msgspec.structs import replace

from twin.axis.ledger.entries import DIVIDING, Entry, Log
from twin.axis.ledger.estimates import EstimatedTravel
from twin.axis.ledger.history import History
from twin.axis.ledger.period import Period
from twin.axis.ledger.split import Cut, split_at
from twin.axis.spec import Axis
from twin.dates import utc_time
from twin.errors import InputError


def with_marks(
    axis: Axis,
    periods: list[Period],
    entry: Entry,
    log: Log,
    history: History,
    travel: EstimatedTravel | None = None,
) -> tuple[list[Period], Entry]:
    """The periods with the marks of a new entry, and that entry with its real span."""
    work = entry.work
    if work.kind == "discard":
        from_s, to_s = work.from_s or 0.0, work.to_s or 0.0
        if found := _discarded(axis, periods, entry, log, history):
            return found
        if travel and travel.counted_m(from_s, to_s):
            return periods, entry
        raise InputError(
            f"{axis.name} has no live data from {utc_time(from_s)} to {utc_time(to_s)} that still "
            "counts. Check the times. To take a recording back, undo its entry."
        )
    if work.kind == "recompute" and work.from_s is not None:
        since = Cut(work.from_s, history.tally_at(work.from_s))
        periods = _cut(axis, periods, since, log, history)
        return [p if since.comes_after(p) else p.marked(entry.id) for p in periods], entry
    if work.at_s is None or work.kind == "recompute":
        return [period.marked(entry.id) for period in periods], entry
    return _marked_before(axis, periods, entry, log, history), entry


def with_recording(
    axis: Axis, periods: list[Period], recording: Period, log: Log, history: History
) -> list[Period]:
    """The periods and a recording, which gets the marks of the work that was done after it."""
    parts = [recording]
    for entry in log.values():
        if entry.work.kind in DIVIDING:
            parts = _marked_before(axis, parts, entry, log, history)
    return parts + periods  # in front, so that the periods of live data can still be joined


def _marked_before(
    axis: Axis, periods: list[Period], entry: Entry, log: Log, history: History
) -> list[Period]:
    cut = Cut(entry.at_s, entry.tally)
    periods = _cut(axis, periods, cut, log, history)
    return [period.marked(entry.id) if cut.comes_after(period) else period for period in periods]


def _discarded(
    axis: Axis, periods: list[Period], entry: Entry, log: Log, history: History
) -> tuple[list[Period], Entry] | None:
    """A discard takes no recording, and live data in whole rows of the history."""
    from_s, to_s = entry.work.from_s or -math.inf, min(entry.work.to_s or 0.0, entry.recorded_s)
    rows = [each for each in history.stretches if each.row.time_s > from_s and each.first_s < to_s]
    if rows:
        start, end = (Cut(row.time_s, row.tally) for row in (rows[0].earlier, rows[-1].row))
        live = [period for period in periods if period.recording is None]
        live = _cut(axis, _cut(axis, live, start, log, history), end, log, history)
        inside = [end.comes_after(period) and not start.comes_after(period) for period in live]
        discards = {each.id for each in log.values() if each.work.kind == "discard"}
        pairs = list(zip(live, inside, strict=True))
        if any(is_inside and discards.isdisjoint(period.marks) for period, is_inside in pairs):
            span = {"from_s": min(from_s, rows[0].first_s), "to_s": max(to_s, end.time_s)}
            live = [period.marked(entry.id) if is_inside else period for period, is_inside in pairs]
            recordings = [period for period in periods if period.recording is not None]
            return recordings + live, replace(entry, work=replace(entry.work, **span))
    return None


def _cut(axis: Axis, periods: list[Period], cut: Cut, log: Log, history: History) -> list[Period]:
    """A part has a duty of its own, which beats a share of a result that format 2 stored."""
    known = {key for key, entry in log.items() if entry.model and entry.model.settings}
    whole = set(map(id, periods))
    return [
        part
        if id(part) in whole
        else replace(part, recomputed={k: v for k, v in part.recomputed.items() if k not in known})
        for part in split_at(axis, periods, cut, history)
    ]

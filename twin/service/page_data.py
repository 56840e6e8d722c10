"""The view of an axis, from the store."""

import time
from collections.abc import Iterable, Iterator

from twin.axis.counting import State
from twin.axis.status.page import log_entries, page_view
from twin.axis.status.page_document import AxisView, LogEntry
from twin.axis.wear.days import DAY_S
from twin.service.axes import LiveAxes
from twin.store import alerts, history, maintenance
from twin.store.store import Store

TREND_POINTS = 1000
PUMP_ENTRIES_SHOWN = 50


def stored_view(live_axes: LiveAxes, name: str, days: float | None) -> AxisView:
    """An axis's page data. The trend covers the last `days`, or all data."""
    store, axis, live_axis = live_axes.store, live_axes.config.axes[name], live_axes.axes.get(name)
    state = live_axis.twin.shown if live_axis else State.new(axis)
    until_s = (not axis.is_estimated and state.quality.last_s) or time.time()
    rows = history.spaced(store, name, until_s - days * DAY_S if days else 0.0, TREND_POINTS)
    log = maintenance.entries(store, name, PUMP_ENTRIES_SHOWN).values()
    return page_view(axis, live_axes.statuses[name], state, rows, log, alerts.latest(store, name))


def whole_log(store: Store, names: Iterable[str]) -> Iterator[LogEntry]:
    """The complete maintenance log of the named axes, newest first, read as it is used."""
    return (entry for page in maintenance.newest_first(store, names) for entry in log_entries(page))

"""Counts what a service has left in the journal, before anything else is done with its store.

It is counted as that service would have done it a moment later: under its config, and at its time.
So the readings keep their wear, whatever has been renamed, changed or removed since.
"""

import logging
import time
from collections.abc import Mapping
from dataclasses import replace

from twin.axis.spec import Axis
from twin.config.load import Config
from twin.service.axes import LiveAxes
from twin.service.clock import dated_as_written
from twin.service.round import Round
from twin.service.wiring import Wiring
from twin.sources.intake import Batch
from twin.store import journal
from twin.store.store import Store

log = logging.getLogger(__name__)


def count_journal(config: Config, store: Store) -> None:
    """Empty the journal. The caller must be the store's sole writer."""
    while oldest := journal.oldest_config(store):
        stored, numbers = oldest
        rows = map(dated_as_written, journal.uncounted(store, numbers))
        batch = Batch(journal.Row.joined(list(rows)), numbers=numbers)
        names = {*batch.row.shares, *(axis for axis, _ in batch.row.commands)}
        former = replace(config, axes=_axes(config, {n: stored[n] for n in stored if n in names}))
        sinks = Wiring(config, store.meta).sinks()
        live_axes = LiveAxes(former, store, sinks, time.time(), listening=False)
        Round(live_axes, batch, None).finish(is_last=True)


def _axes(config: Config, stored: Mapping[str, journal.StoredAxis]) -> dict[str, Axis]:
    """Where an upgrade has made a stored axis unreadable, today's config stands in for it."""
    todays = {axis.renamed_from: axis for axis in config.axes.values()} | dict(config.axes)
    axes = {}
    for name, each in stored.items():
        if axis := each.axis():
            axes[name] = axis
        elif axis := todays.get(name):
            axes[name] = axis if axis.name == name else replace(axis, name=name, renamed_from=None)
        else:
            log.warning("Dropped the last readings of %s: it is not in the config", name)
    return axes

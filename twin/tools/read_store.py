"""What the store has, whether or not the service runs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from twin.axis.counting import State
from twin.axis.ledger.totals import Totals
from twin.axis.status.build import Occasion, status_of
from twin.axis.status.document import Report, Status
from twin.axis.status.lubrication import worded_for_today
from twin.axis.status.page_document import LogEntry
from twin.config.load import Config
from twin.service.page_data import whole_log
from twin.store import axes, journal
from twin.store.lock import InUse, sole_writer
from twin.store.store import Store


@contextmanager
def up_to_date_store(config: Config) -> Iterator[Store]:
    """The store, for a command that reads it. If no service runs, its journal is counted first."""
    with Store(config.service.state_dir) as store:
        if journal.has_rows(store):
            with suppress(InUse), sole_writer(store.folder, wait_s=0):
                from twin.service.leftovers import count_journal  # slow to import

                count_journal(config, store)
        yield store


def stored_report(config: Config) -> Report:
    """The status of the configured axes, read from the store."""
    stored: dict[str, Status | None] = {}
    if Store.exists(config.service.state_dir):
        with up_to_date_store(config) as store, store.transaction():
            for name, section in config.sections.items():
                stored[name] = axes.status(store, section.renamed_from or name) or axes.status(
                    store, name
                )
    now_s, statuses = time.time(), {}
    for name, axis in config.axes.items():
        if status := stored.get(name):
            statuses[name] = worded_for_today(axis, status, now_s)
        else:
            statuses[name] = status_of(
                axis, State.new(axis), Totals.of_new_axis(axis), Occasion(now_s)
            )
    return Report(axes=statuses)


@contextmanager
def stored_log(config: Config, axis: str | None) -> Iterator[Iterator[LogEntry]]:
    """The stored maintenance log of one axis, or of all if `axis` is None."""
    names = [config.axis(axis).name] if axis else list(config.axes)
    if not Store.exists(config.service.state_dir):
        yield iter(())
        return
    with up_to_date_store(config) as store:
        yield whole_log(store, names)

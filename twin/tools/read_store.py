"""What the store has, whether or not the service runs."""

import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from twin.axis.counting import State
from twin.axis.ledger.totals import Totals
from twin.axis.live.account import Account
from twin.axis.live.twin import Facts
from twin.axis.spec import Axis
from twin.axis.status.build import Occasion, described, status_of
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
    facts: dict[str, Facts | None] = {}
    if Store.exists(config.service.state_dir):
        with up_to_date_store(config) as store, store.transaction():
            known = axes.names(store)
            for name, axis in config.axes.items():
                stored_as = axis.renamed_from if axis.renamed_from in known else name
                if axis.is_estimated:
                    facts[name] = axes.facts(store, stored_as or name, name)
                else:
                    stored[name] = axes.status(store, stored_as or name)
    now_s, statuses = time.time(), {}
    for name, axis in config.axes.items():
        if axis.is_estimated:
            statuses[name] = _estimated_status(axis, facts.get(name), now_s)
        elif status := stored.get(name):
            statuses[name] = worded_for_today(axis, status, now_s).model_copy(
                update=described(axis)
            )
        else:
            statuses[name] = status_of(
                axis, State.new(axis), Totals.of_new_axis(axis), Occasion(now_s)
            )
    return Report(axes=statuses)


def _estimated_status(axis: Axis, stored: Facts | None, now_s: float) -> Status:
    """An estimate goes on while no service runs. This changes nothing in the store."""
    from twin.axis.live.adoption import adopted, with_older_store_taken_over  # slow to import
    from twin.axis.live.update import Arrivals, update_axis

    facts = with_older_store_taken_over(axis, stored or Facts(Account.new(axis, now_s), [], {}))
    twin, _ = adopted(axis, facts, now_s)
    return update_axis(twin, Arrivals({}), {}, now_s, fell_silent=False).status


@contextmanager
def stored_log(config: Config, axis: str | None) -> Iterator[Iterator[LogEntry]]:
    """The stored maintenance log of one axis, or of all if `axis` is None."""
    names = [config.axis(axis).name] if axis else list(config.axes)
    if not Store.exists(config.service.state_dir):
        yield iter(())
        return
    with up_to_date_store(config) as store:
        yield whole_log(store, names)

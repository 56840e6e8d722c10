"""The axes of a service: opening them from the store, and carrying them over to another config.

Nothing here writes to the store. The next round commits all of a change, its renames included, so
a change of config takes effect whole or not at all.
"""

import logging
import statistics
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

from twin.axis.live.account import Account
from twin.axis.live.adoption import adopted
from twin.axis.live.update import Arrivals, update_axis
from twin.axis.signals.glances import glances
from twin.axis.spec import Axis
from twin.axis.status.document import Status
from twin.config.load import Config
from twin.errors import InputError
from twin.service.clock import ServiceClock, running_s, stored_clock
from twin.service.faults import Faults
from twin.service.live_axis import LiveAxis
from twin.service.request_handler import RequestHandler
from twin.service.status_log import StatusLog
from twin.service.stored_past import StoredPast
from twin.service.turns import SHORTEST_WAIT_S, Claim, Need
from twin.sinks.interface import Sink
from twin.sources.intake import Batch
from twin.store import axes
from twin.store.journal import Column, Share
from twin.store.store import Store

log = logging.getLogger(__name__)
USUAL_READINGS, MOST_READINGS = 11_000_000, 16_000_000
"""Limits for all backlogs, at 16 bytes a reading. An axis at its part of the first has a turn."""
MOST_OF_ONE_AXIS = 100_000
GLANCED_AT_ONCE = 16_000
"""So many readings still fit into the processor's cache."""


@dataclass
class FailedAxis:
    """An axis that could not take its config. All but its alerts stays as it is stored."""

    axis: Axis
    stored_as: str
    account: Account
    faults: Faults
    is_reported: bool = False


class LiveAxes:
    """The axes of a config. Its maker must be the store's sole writer."""

    def __init__(
        self,
        config: Config,
        store: Store,
        sinks: Sequence[Sink],
        clock_s: float,
        *,
        listening: bool = True,
        running_s: Callable[[], float] = running_s,
    ) -> None:
        """`listening` is False when a command opens the store while the service is stopped.

        `clock_s` is the host's clock, and `running_s` reads one that nobody can set.
        """
        self.config, self.store, self.sinks = config, store, sinks
        self.listening, self.running_s = listening, running_s
        self.clock = ServiceClock(stored_clock(store), clock_s, running_s(), listening=listening)
        # These three change in place: the handler, the health and the page hold them.
        self.axes: dict[str, LiveAxis] = {}
        self.failed: dict[str, FailedAxis] = {}
        self.statuses: dict[str, Status] = {}
        self.former_names: list[str] = []
        """Those that were given up since the last round."""
        renames = renames_in(config, store)
        self.left_config = sorted(axes.names(store) - config.axes.keys() - set(renames.values()))
        self.adopt(config, renames)
        self.handler = RequestHandler(self.axes, self.failed, store, config)
        self.status_log = StatusLog()

    @property
    def stored_names(self) -> dict[str, str]:
        """Each axis's name in the store. It is the former one until a rename is committed."""
        return {name: live_axis.past.name for name, live_axis in self.axes.items()}

    @property
    def all_stored_names(self) -> list[str]:
        """The stored names of all axes, also of those that have failed."""
        return [*self.stored_names.values(), *(each.stored_as for each in self.failed.values())]

    def try_out(self, config: Config, renames: Mapping[str, str]) -> None:
        """Raise the fault that an axis which works now would have under this config.

        It changes nothing, and may run in a thread.
        """
        for name, axis in config.axes.items():
            former = renames.get(name, name)
            if axis is self.config.axes.get(name):
                continue
            if former in self.failed or (
                former in self.axes and self.axes[former].faults.finding(self.clock.now_s)
            ):
                continue
            if former in self.axes:
                twin, _ = adopted(axis, self.axes[former].twin.facts, self.clock.now_s)
            else:
                twin = open_axis(config, axis, self.store, former, self.clock.now_s).twin
            update_axis(twin, Arrivals({}), {}, self.clock.now_s, fell_silent=True)

    def adopt(self, config: Config, renames: Mapping[str, str]) -> None:
        """Go on with the axes of another config. Those that change must have no backlog."""
        now_s, present, failed = self.clock.now_s, {}, {}
        for name in sorted((self.statuses.keys() - config.axes.keys()) | set(renames.values())):
            self.former_names.append(name)
            self.statuses.pop(name, None)
        for name, axis in config.axes.items():
            stored_as, faults = renames.get(name, name), Faults(name)
            with faults.caught("could not take its config", now_s, is_lasting=True):
                if name in self.axes and name not in renames:
                    if axis is not self.axes[name].axis:
                        self.axes[name].adopt(axis, now_s)
                    present[name] = self.axes[name]
                else:
                    present[name] = open_axis(config, axis, self.store, stored_as, now_s)
            if name not in present:
                facts = axes.facts(
                    self.store, stored_as, name
                )  # a damaged store ends the service here
                account = facts.account if facts else Account.new(axis, now_s)
                failed[name] = FailedAxis(axis, stored_as, account, faults)
            elif name in renames:
                log.info("Axis %s carries on the history of %s", name, stored_as)
        self.config, self.has_new_config = config, True
        self.axes.clear()
        self.axes.update(present)
        self.failed.clear()
        self.failed.update(failed)

    def receive(self, batch: Batch, now_s: float) -> None:
        """Hand each axis its share of a batch, and what the sources say of its links."""
        group: list[tuple[LiveAxis, Share]] = []
        size = 0
        for name, share in batch.row.shares.items():
            if name in self.axes:
                group.append((self.axes[name], share))
                if (size := size + share.size) >= GLANCED_AT_ONCE:
                    _hand_over(group, batch.numbers.start, now_s)
                    group, size = [], 0
        _hand_over(group, batch.numbers.start, now_s)
        of_clock = {"host_clock": warning} if (warning := self.clock.warning) else {}
        for name, live_axis in self.axes.items():
            warnings = batch.warnings.get(name, {}) | of_clock
            live_axis.backlog.note_links(batch.link_problems.get(name), warnings, now_s)

    def claims(self, *, is_last: bool = False) -> list[Claim]:
        """The axes that need an update. `is_last`: no more readings will come."""
        most_readings = min(MOST_OF_ONE_AXIS, USUAL_READINGS // max(len(self.axes), 1))
        claims, now_s = [], self.clock.now_s
        for name, each in self.axes.items():
            need = each.backlog.need(each.twin, now_s, most_readings, is_last=is_last)
            if each.backlog.ends_silence and self.config.service.update_s is None:
                need = min(need or Need.CONTACT, Need.CONTACT)
            if need := Need.CHANGE if each.is_changed else need:
                claims.append(Claim(need, each.backlog.waited_s(now_s), name))
        return claims

    @property
    def is_overfull(self) -> bool:
        """Whether the service is so far behind that it must stop reading."""
        sizes = [each.backlog.size for each in self.axes.values()]
        return sum(sizes) > MOST_READINGS or max(sizes, default=0) > 2 * MOST_OF_ONE_AXIS

    @property
    def pace_s(self) -> float:
        """How long the readings of a moving axis now wait for their update, at most."""
        waits_s = [each.backlog.waited_for_turn_s for each in self.axes.values()]
        usual_s = statistics.median([each for each in waits_s if each] or [0.0])
        return max(round(usual_s), self.config.service.update_s or SHORTEST_WAIT_S)


def _hand_over(group: Sequence[tuple[LiveAxis, Share]], row: int, now_s: float) -> None:
    """The new readings of several axes take one glance together."""
    columns = [column for _, share in group for column in share.columns.values()]
    tails = [live_axis.backlog.tail(key) for live_axis, share in group for key in share.columns]
    counts = [len(column) for column in columns]
    seen = iter(glances(Column.joined(columns).readings(), counts, tails) if columns else ())
    for live_axis, share in group:
        own = dict(zip(share.columns, seen, strict=False))
        live_axis.backlog.add(live_axis.axis, share, own, row, now_s)


def open_axis(config: Config, axis: Axis, store: Store, stored_as: str, now_s: float) -> LiveAxis:
    """The axis with all that the store has under the name `stored_as`."""
    tags = {"service": config.service.name, "axis": axis.name}
    facts = axes.facts(store, stored_as, axis.name)
    return LiveAxis(axis, facts, StoredPast(store, stored_as), tags, now_s)


def renames_in(config: Config, store: Store) -> dict[str, str]:
    """The stored name of each axis that the config renames. Raises InputError on a clash."""
    renames: dict[str, str] = {}
    stored = axes.names(store)
    for new, axis in config.axes.items():
        if (old := axis.renamed_from) is None or old not in stored or old in renames.values():
            continue
        if (status := axes.status(store, new)) and status.odometer_km > 0:
            raise InputError(
                f'{config.path}: axes.{new}.renamed_from: both "{old}" and "{new}" have '
                "wear in the store. Take the key out, or choose a name that has none."
            )
        renames[new] = old
    return renames

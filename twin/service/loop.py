"""The running service: sources fill the intake, the journal keeps it, and rounds count it.

Each second the intake is written to the journal, and only then are its messages acknowledged. So a
kill at any moment either keeps a reading, or has it sent again.

A round follows. It hands the new readings to their axes, carries out the commands that wait, and
updates the axes whose turn it is. It writes all that in one transaction, with how far each axis has
counted the journal. Only then are commands answered and sinks woken. A round is short: when it runs
out of time, the next one starts at once, and again takes the most urgent axes first.

A reload is two rounds. At the moment when the journal takes the intake, the sources turn to the new
signals, and keep their connections. The first round counts the backlog of the axes that change,
under the old config. The second takes what has come meanwhile. So each reading has one config.
"""

import asyncio
import logging
import math
import signal
import time
from collections.abc import Callable, Collection, Coroutine, Iterator, Mapping
from functools import partial

import numpy.ma  # noqa: F401  (or the first median loads it, while a broker's queue fills)

from twin.axis.live.requests import Answer, Reload, Request
from twin.config.load import Config
from twin.errors import InputError, RunError
from twin.logs import LimitedLog
from twin.memory import collect_garbage_seldom, keep_freed_memory
from twin.service.axes import LiveAxes
from twin.service.commands import HttpCommands, reply
from twin.service.health import HealthMonitor
from twin.service.heartbeat import Heartbeat
from twin.service.housekeeping import Housekeeping
from twin.service.journal_keeper import JournalKeeper
from twin.service.leftovers import count_journal
from twin.service.page_data import stored_view, whole_log
from twin.service.reload import ConfigChange, needs_other_config, read_change
from twin.service.round import Round
from twin.service.senders import Senders
from twin.service.turns import Claim, Need, Turns
from twin.service.wiring import Wiring
from twin.sources.intake import Intake
from twin.sources.interface import Source
from twin.store import requests
from twin.store.backup import verify
from twin.store.lock import sole_writer
from twin.store.store import Store
from twin.web.backend import Backend
from twin.wording import counted

log = logging.getLogger(__name__)

LONGEST_ROUND_S = 0.3
"""An overload waits for the round under way, and for its own."""
LAST_ROUND_S = 1.5
"""What a stop does not count in this time stays in the journal."""
PAGE_WAITS_S, PAGE_LOOKS_S = 1.0, 0.02
Job = Callable[[], Coroutine[None, None, None]]


class Service:
    """Owns the tasks of `twin run`. Whoever makes one must be the store's sole writer."""

    def __init__(self, config: Config, store: Store) -> None:
        count_journal(config, store)
        self._config, self._store = config, store
        self._intake = Intake()
        wiring = Wiring(config, store.meta, self._intake, remember=store.set_meta)
        self._sources, sinks = wiring.sources(), wiring.sinks()
        self._senders = Senders(store, sinks)
        self.live_axes = LiveAxes(config, store, sinks, time.time())
        self._journal = JournalKeeper(store, self._intake, self.live_axes.clock)
        self._journal.follow(config.axes.values(), self._sources)
        self._commands = HttpCommands(self._journal.hurry)
        self._health = HealthMonitor(self.live_axes, store, senders=self._senders.present)
        self._chores: list[Housekeeping | Heartbeat] = [
            Housekeeping(store, self.live_axes.axes, self.live_axes.clock)
        ]
        if url := config.service.revealed_heartbeat_url():
            self._chores.append(Heartbeat(url, lambda: self._health.is_counting))
        self._health.links = [*self._chores, *self._sources]
        self._jobs: list[Job] = [chore.run for chore in self._chores]
        if config.web.enabled:
            self._add_web()
        self._listening: dict[Source, asyncio.Task[None]] = {}
        self._turns, self._turns_given_s = Turns(config.service.update_s), time.monotonic()
        self._stopping = self._reload_wanted = False
        self._faults = LimitedLog(log, interval_s=600)

    def _add_web(self) -> None:
        from twin.web.server import serve_web  # slow to import

        backend = Backend(
            config=self._config,
            health=self._health.health,
            metrics=self._health,
            statuses=self.live_axes.statuses,
            view=partial(stored_view, self.live_axes),
            log=partial(whole_log, self._store),
            watch=self._watch,
            command=self._commands.ask,
        )
        self._jobs.append(partial(serve_web, backend))

    async def _watch(self, name: str) -> None:
        """Keep an axis up to date for its open page. The first view waits a moment for that."""
        live_axis, now_s = self.live_axes.axes.get(name), self.live_axes.clock.now_s
        if live_axis and live_axis.backlog.watch(now_s):
            self._journal.hurry()
            for _ in range(round(PAGE_WAITS_S / PAGE_LOOKS_S)):
                await asyncio.sleep(PAGE_LOOKS_S)
                if not live_axis.backlog.size:
                    return

    def stop(self) -> None:
        """Make `run` store what it has, and return."""
        self._stopping = True
        self._journal.hurry()

    def reload(self) -> None:
        """Have the config file read again before the next round."""
        self._reload_wanted = True
        self._journal.hurry()

    async def run(self) -> None:
        """Run until `stop`, then store all that was received. If a task fails, all end."""
        axes = counted(len(self._config.axes), "axis", "axes")
        log.info("Watching %s; the store is %s", axes, self._store.path)
        for name in self.live_axes.left_config:
            log.info("Axis %s is not in the config; its history is kept. See renamed_from", name)
        self._journal.take_in_inbox(self.live_axes.stored_names)
        await self._journal.write()
        await self._round()
        try:
            async with asyncio.TaskGroup() as group:
                await self._run_in(group)
        except* RunError as failure:
            raise failure.exceptions[0] from None
        log.info("Stopped; all is stored")

    async def _run_in(self, group: asyncio.TaskGroup) -> None:
        self._start_sources(group)
        self._senders.start(group)
        sources = self._listening
        jobs = [group.create_task(job()) for job in self._jobs]
        journal = group.create_task(self._journal.run())
        while not self._stopping:
            await self._journal.round_wanted.wait()
            self._journal.round_wanted.clear()
            asked = await asyncio.to_thread(requests.unanswered, self._store)
            await self._round(asked, await self._reload_if_asked(asked, group))
        stopped_first = [task for source, task in sources.items() if not source.resends]
        for task in stopped_first:
            task.cancel()
        await asyncio.gather(*stopped_first, return_exceptions=True)
        self._journal.stop()
        await journal
        self._commands.close()
        for source in self._sources:
            source.release_held()
        await self._journal.write()
        await self._round(await asyncio.to_thread(requests.unanswered, self._store), is_last=True)
        await self._senders.stop(group)
        for task in (*sources.values(), *jobs):
            task.cancel()

    def _start_sources(self, group: asyncio.TaskGroup) -> None:
        for source in self._sources:
            if source not in self._listening:
                self._listening[source] = group.create_task(source.run())

    async def _reload_if_asked(
        self, asked: Mapping[int, Request], group: asyncio.TaskGroup
    ) -> dict[int, Answer]:
        """Gives the answers to those requests that this has dealt with, by ticket."""
        reloads = [ticket for ticket, request in asked.items() if isinstance(request, Reload)]
        ahead = {t: each for t, each in asked.items() if needs_other_config(each, self._config)}
        is_told, self._reload_wanted = self._reload_wanted or bool(reloads), False
        answers: dict[int, Answer] = {}
        if is_told or ahead:
            change = await self._read_change()
            if isinstance(change, Answer):
                answers = dict.fromkeys([*reloads, *ahead], change)
            elif is_told or not all(needs_other_config(r, change.config) for r in ahead.values()):
                await self._take_change(change, group)
                answers = dict.fromkeys(reloads, Answer(ok=True, notes=change.notes))
        return answers

    async def _read_change(self) -> ConfigChange | Answer:
        """The change in the config file, or its refusal."""
        try:
            change = await asyncio.to_thread(read_change, self._config, self._store)
            await asyncio.to_thread(self.live_axes.try_out, change.config, change.renames)
        except Exception as error:  # no file may stop a service that runs well
            is_fault = not isinstance(error, InputError)
            cause = f"A fault in the twin, {error!r}. See the log." if is_fault else error
            reason = f"{cause}\nThe service goes on with the config that it had."
            log.error("Not reloaded: %s", reason.replace("\n", " "), exc_info=is_fault)
            return Answer(ok=False, reason=reason)
        return change

    async def _take_change(self, change: ConfigChange, group: asyncio.TaskGroup) -> None:
        ended = [source for source in self._sources if source.name in change.ended_links]
        tasks = [self._listening.pop(source) for source in ended]
        for task in tasks:
            task.cancel()
        await asyncio.gather(*tasks, return_exceptions=True)
        for source in self._sources:  # or they would come after the turn to the new signals
            source.release_held()
        await self._journal.write(once_taken=partial(self._turn_sources, change))
        ending = [
            name
            for name, live_axis in self.live_axes.axes.items()
            if change.config.axes.get(name) is not live_axis.axis
        ]
        await self._round(ending=ending)
        self._config = config = change.config
        self.live_axes.adopt(config, change.renames)
        running = [source.name for source in self._sources]
        store = self._store
        wiring = Wiring(config, store.meta, self._intake, running=running, remember=store.set_meta)
        self._sources += wiring.sources()
        self._senders.replace_receivers(wiring.receivers(), group)
        self.live_axes.sinks = self._senders.sinks
        self._health.links = [*self._chores, *self._sources]
        self._start_sources(group)
        for note in change.notes:
            log.info("%s", note)

    def _turn_sources(self, change: ConfigChange) -> None:
        for returning in change.returning:  # or its last value would hold across its absence
            self._intake.outage(returning, math.nan, time.time())
        self._sources = [source for source in self._sources if source in self._listening]
        for source in self._sources:
            source.follow(change.config.signals)
        self._intake.forget_all_but(change.config.signals)
        self._journal.follow(change.config.axes.values(), self._sources)

    async def _round(
        self,
        asked: Mapping[int, Request] | None = None,
        answers: Mapping[int, Answer] | None = None,
        *,
        ending: Collection[str] = (),
        is_last: bool = False,
    ) -> None:
        """`asked` has the requests by ticket, and `answers` those that are dealt with already.

        The axes in `ending` are about to leave their config. With `is_last`, the service stops.
        """
        started_s = time.monotonic()
        this_round = Round(self.live_axes, self._journal.take(), time.time())
        commit = this_round.commit
        commit.answers.update(answers or {})
        this_round.answer(asked or {})
        answered = [(c, this_round.carry_out(c.axis, c.payload)) for c in self._commands.take()]
        for claim in self._claims_to_meet(ending, is_last):
            cpu_s = time.thread_time()
            this_round.update(claim.name, is_last=is_last or claim.name in ending)
            self._turns.charge(claim.need, time.thread_time() - cpu_s)
            await self._journal.give_way()
        self._journal.make_room(is_overfull=self.live_axes.is_overfull)
        cpu_s = time.thread_time()
        this_round.close()
        self._turns.charge_commit(time.thread_time() - cpu_s)
        if commit or is_last:
            await asyncio.to_thread(self._write, this_round)
            self._health.commits += 1
            self._health.commit_s += time.monotonic() - started_s
        self._health.last_round_s = time.monotonic()
        reply(answered)
        self._senders.committed(commit)

    def _claims_to_meet(self, ending: Collection[str], is_last: bool) -> Iterator[Claim]:
        """It ends when the round is out of time, but never before every change is in."""
        started_s, claims = time.monotonic(), self.live_axes.claims(is_last=is_last)
        claims = [claim for claim in claims if claim.name not in ending]
        claims += [Claim(Need.CHANGE, 0.0, name) for name in ending]
        passed_s, self._turns_given_s = started_s - self._turns_given_s, started_s
        until_s = started_s + (LAST_ROUND_S if is_last else LONGEST_ROUND_S)
        for claim in sorted(claims) if is_last else self._turns.taken_by(claims, passed_s):
            if claim.need is not Need.CHANGE and time.monotonic() > until_s:
                self._journal.round_wanted.set()
                return
            yield claim

    def _write(self, this_round: Round) -> None:
        cpu_s = time.thread_time()
        if dropped := this_round.write():
            self._faults.warning("outbox", "The outbox is full: dropped %d old points", dropped)
        self._turns.charge_commit(time.thread_time() - cpu_s)


def stop_on_signals(service: Service) -> None:
    """Let Ctrl-C and SIGTERM stop the service in good order."""
    loop = asyncio.get_running_loop()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(number, service.stop)


async def serve(config: Config) -> None:
    """Take the store, check it, and run the service until it is stopped."""
    folder = config.service.state_dir
    with sole_writer(folder, wait_s=3), Store(folder) as store:
        verify(store.path)
        service = Service(config, store)
        stop_on_signals(service)
        asyncio.get_running_loop().add_signal_handler(signal.SIGHUP, service.reload)
        signal.pthread_sigmask(signal.SIG_UNBLOCK, [signal.SIGHUP])  # `twin run` holds it back
        keep_freed_memory()
        collect_garbage_seldom()
        await service.run()

"""The receivers of a config on a real store, with alerts that a test makes up."""

import asyncio
import time
from contextlib import asynccontextmanager

from tests.offline_service import LOADED
from twin.axis.alerts.rules import RULES
from twin.axis.status.document import Alert
from twin.config.load import load_config
from twin.service.senders import Senders
from twin.service.wiring import Wiring
from twin.sinks.notify import attempts, notice_log, people
from twin.store.commit import Commit, write
from twin.store.store import Store

AREA = 'Hall "2" <b>{axis}'
PLACED = LOADED + f"machine = 'mill'\narea = '{AREA}'\n"
WEB = "[web]\npublic_url = 'http://twin.example:8080'\n"


def config_of(folder, text):
    (folder / "twin.toml").write_text(PLACED + text)
    return load_config(folder / "twin.toml")


def alert(axis="x", rule="overload", state="raised", **fields):
    plain = {"severity": "critical" if rule == "overload" else "warning", "value": 1.5, "limit": 3}
    plain |= {"status": RULES[rule].namur_status, "message": "Too much.", "action": "Look."}
    plain |= {"machine": "mill", "area": AREA, "title": f"{axis} has {rule}"}
    return Alert(axis=axis, rule=rule, state=state, **plain | fields)


def hurry(set_attribute):
    """Make the waits about a tenth as long."""
    set_attribute(attempts, "SHORTEST_PAUSE_S", 0.1)
    set_attribute(attempts, "FIRST_TIMEOUT_S", 4.0)
    set_attribute(notice_log, "SHORTEST_HOLD_S", 0.5)
    set_attribute(notice_log, "HOLD_FACTOR", 1)
    set_attribute(people, "LOOK_EVERY_S", 0.03)
    set_attribute(people, "MINUTE_S", 3.0)
    gather_s = {key: (quiet / 10, most / 10) for key, (quiet, most) in people.GATHER_S.items()}
    set_attribute(people, "GATHER_S", gather_s)


class Receivers:
    def __init__(self, config, store):
        self.config, self.store = config, store
        self.senders = Senders(store, Wiring(config, store.meta, remember=store.set_meta).sinks())

    def announce(self, *alerts, **more):
        commit = Commit(time.time(), alerts=list(alerts), **more)
        for sink in self.senders.sinks:
            commit.messages += sink.messages_for(commit)
        write(self.store, commit, 10**9)
        self.senders.committed(commit)


@asynccontextmanager
async def running(config):
    with Store(config.service.state_dir) as store:
        async with asyncio.TaskGroup() as group:
            receivers = Receivers(config, store)
            receivers.senders.start(group)
            yield receivers
            await receivers.senders.stop(group)

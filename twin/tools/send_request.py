"""How a command changes the store: it leaves a request for whoever holds the store."""

import time
from contextlib import suppress

from twin.axis.live.requests import Answer, Reload, Request
from twin.config.load import Config
from twin.errors import InputError, RunError
from twin.service.axes import LiveAxes
from twin.service.leftovers import count_journal
from twin.service.round import Round
from twin.service.wiring import Wiring
from twin.sources.intake import Batch
from twin.store import requests
from twin.store.lock import InUse, sole_writer
from twin.store.store import Store

PATIENCE_S = 30.0


def ask(config: Config, request: Request) -> Answer:
    """Have a request carried out on the store.

    Works whether or not the service runs. Raises InputError if the request is refused.
    """
    with Store(config.service.state_dir) as store:
        ticket = requests.leave(store, request)
        try:
            answer = _await_answer(config, store, ticket)
        finally:
            requests.take_back(store, ticket)
    if not answer.ok:
        raise InputError(answer.reason or "")
    return answer


def ask_to_reload(config: Config) -> list[str]:
    """Have the running service read its config again. Returns what it says of the changes."""
    folder = config.service.state_dir
    with suppress(InUse):
        if Store.exists(folder):
            with sole_writer(folder, wait_s=0):
                pass
        raise RunError(
            f"No service is running on {folder}. Start it with `twin run`. "
            "If service.state_dir has changed, restart it."
        )
    return ask(config, Reload()).notes


def _await_answer(config: Config, store: Store, ticket: int) -> Answer:
    deadline_s = time.monotonic() + PATIENCE_S
    while time.monotonic() < deadline_s:
        with suppress(InUse), sole_writer(store.folder, wait_s=0.1):
            _one_round(config, store)
        if answer := requests.answer_to(store, ticket):
            return answer
    raise RunError("The service holds the store but does not answer. Check its log.")


def _one_round(config: Config, store: Store) -> None:
    """What the service would do. The messages wait in the outbox until it runs again."""
    count_journal(config, store)
    live_axes = LiveAxes(
        config, store, Wiring(config, store.meta).sinks(), time.time(), listening=False
    )
    this_round = Round(live_axes, Batch(), time.time())
    this_round.answer(requests.unanswered(store))
    this_round.finish()

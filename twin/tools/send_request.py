"""How a command changes the store: it leaves a request for whoever holds the store."""

import time
from collections.abc import Sequence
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

PATIENCE_S, AXES_A_SECOND = 30.0, 5
"""A reload may have to open every axis."""


def ask(config: Config, request: Request) -> Answer:
    """Have a request carried out on the store.

    Works whether or not the service runs. Raises InputError if the request is refused.
    """
    (answer,) = ask_all(config, [request])
    if not answer.ok:
        raise InputError(answer.reason or "")
    return answer


def ask_all(config: Config, asked: Sequence[Request]) -> list[Answer]:
    """Have requests carried out in their order. With none, the store only meets the config."""
    with Store(config.service.state_dir) as store:
        tickets = requests.leave(store, asked)
        try:
            return _await_answers(config, store, tickets)
        finally:
            requests.take_back(store, tickets)


def is_service_running(config: Config) -> bool:
    """Whether a service holds this config's store."""
    with suppress(InUse):
        if Store.exists(config.service.state_dir):
            with sole_writer(config.service.state_dir, wait_s=0):
                pass
        return False
    return True


def ask_to_reload(config: Config) -> list[str]:
    """Have the running service read its config again. Returns what it says of the changes."""
    if not is_service_running(config):
        raise RunError(
            f"No service is running on {config.service.state_dir}. Start it with `twin run`. "
            "If service.state_dir has changed, restart it."
        )
    return ask(config, Reload()).notes


def _await_answers(config: Config, store: Store, tickets: list[int]) -> list[Answer]:
    deadline_s = time.monotonic() + PATIENCE_S + len(config.axes) / AXES_A_SECOND
    while time.monotonic() < deadline_s:
        with suppress(InUse), sole_writer(store.folder, wait_s=0.1):
            _one_round(config, store)
        answers = [answer for each in tickets if (answer := requests.answer_to(store, each))]
        if len(answers) == len(tickets):
            return answers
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

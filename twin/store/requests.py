"""Requests that a command leaves for whichever process holds the store."""

from collections.abc import Iterable
from typing import cast

from twin.axis.live.requests import Answer, Request
from twin.store import codec
from twin.store.store import Store


def leave(store: Store, asked: Iterable[Request]) -> list[int]:
    """Store requests for the service to carry out, and return their tickets."""
    with store.transaction(writes=True) as db:
        insert = "INSERT INTO requests (request) VALUES (?)"
        return [db.execute(insert, (codec.encode(each),)).lastrowid or 0 for each in asked]


def unanswered(store: Store) -> dict[int, Request]:
    """The requests that wait for an answer, by ticket."""
    with store.transaction() as db:
        rows = db.execute("SELECT id, request FROM requests WHERE answer IS NULL")
        return {ticket: codec.decode(data, cast(type[Request], Request)) for ticket, data in rows}


def answer_to(store: Store, ticket: int) -> Answer | None:
    """The answer to a request; None while it waits."""
    with store.transaction() as db:
        (answer,) = db.execute("SELECT answer FROM requests WHERE id = ?", (ticket,)).fetchone()
        return codec.decode(answer, Answer) if answer else None


def take_back(store: Store, tickets: Iterable[int]) -> None:
    """Delete requests, with their answers if they have any."""
    with store.transaction(writes=True) as db:
        db.executemany("DELETE FROM requests WHERE id = ?", [(each,) for each in tickets])

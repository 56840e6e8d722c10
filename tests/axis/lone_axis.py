"""One live axis with no service and no store around it."""

from twin.axis.ledger.origins import Origins
from twin.axis.ledger.totals import Totals
from twin.axis.live.account import Account
from twin.axis.live.twin import Twin
from twin.axis.status.build import Occasion, status_of
from twin.store import checkpoint


def new_twin(axis, now_s):
    return Twin.of(axis, Account.new(axis, now_s), [], {})


def restarted(twin):
    """The twin as it comes back from its stored bytes."""
    account = checkpoint.from_bytes(checkpoint.to_bytes(twin.account))
    return Twin.of(twin.axis, account, twin.periods, twin.entries)


def status_at(axis, state, now_s, greased_s=None):
    return status_of(
        axis, state, Totals.of_new_axis(axis, Origins.watched_since(greased_s)), Occasion(now_s)
    )

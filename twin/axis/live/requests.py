"""What a person or a program may ask of the stored axes, by whichever way it comes."""

from typing import Self

from msgspec import Struct

from twin.axis.counting import State
from twin.axis.ledger.entries import Work
from twin.axis.ledger.fingerprint import LoadModel, model_of
from twin.axis.spec import Axis
from twin.axis.wear.counts import SignalCounts
from twin.axis.wear.usage import Usage


class Replayed(Struct, frozen=True):
    """What a recording gave for one axis."""

    usage: Usage
    counts: SignalCounts
    rejected: int
    model: LoadModel
    fingerprints: list[str]

    @classmethod
    def of(cls, axis: Axis, state: State, fingerprints: list[str]) -> Self:
        """`state` is that of the replay at its end."""
        rejected = state.quality.jumps + state.tracking.rejected
        return cls(state.usage, state.quality, rejected, model_of(axis), fingerprints)


class AddRecording(Struct, frozen=True, tag=True):
    """A request to add the wear of a replayed recording to the stored totals."""

    name: str
    axes: dict[str, Replayed]


class Undo(Struct, frozen=True, tag=True):
    """A request to undo an entry of the maintenance log."""

    entry_id: int
    axis: str | None = None
    """If given, the entry must be this axis's."""
    by: str = ""


class AlertAction(Struct, frozen=True, tag="Attend"):
    """Acknowledge an alert or, with `shelve_h`, shelve it."""

    axis: str
    rule: str | None
    by: str
    shelve_h: float | None = None


class Reload(Struct, frozen=True, tag=True):
    """A request that the running service read its config file again."""


class DropMessages(Struct, frozen=True, tag=True):
    """A request to give up the messages that wait for these sinks."""

    sinks: list[str]


Request = AddRecording | Work | Undo | AlertAction | Reload | DropMessages


def axes_of(request: Request) -> list[str]:
    """The axes that a request names."""
    if isinstance(request, AddRecording):
        return list(request.axes)
    if isinstance(request, Reload | DropMessages) or request.axis is None:
        return []
    return [request.axis]


class Answer(Struct, frozen=True):
    """The result of a request. `reason` says why it was refused."""

    ok: bool
    reason: str | None = None
    entry_id: int | None = None
    repeated: bool = False
    """The command's id had been carried out before, so nothing was done now."""
    entry_ids: list[int] = []
    """A recording makes an entry for each of its axes."""
    notes: list[str] = []
    """What a reload has changed and what waits for a restart, or why work changed nothing."""

    @property
    def note_field(self) -> dict[str, str]:
        """The `note` of an answer in JSON. It is left out if there is nothing to say."""
        return {"note": " ".join(self.notes)} if self.notes else {}


class Reply(Struct, frozen=True):
    """The answer to a command that came by MQTT, on its way back."""

    axis: str
    command_id: str | int | None
    answer: Answer

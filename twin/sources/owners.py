"""Whether the values of one name come from several axes, which a key beside them tells apart.

Taken as one axis, two that are parked at different places seem to run to and fro. But a key that
changes may as well be a state or a counter. So each key collects evidence whenever one of its
values comes back. With several owners, the reading is then nearer to that owner's last one than to
the reading just before it, or both are for the same instant. With one axis, it is the other way.
A key's name only says how much evidence it needs.
"""

import math
import re
from collections.abc import Mapping, Sequence
from enum import Enum, auto
from functools import lru_cache
from typing import TypeVar

from msgspec import Struct

from twin.config.lines import inline
from twin.config.signals import Signal

Label = str | int
Key = TypeVar("Key")

MOST_KEYS = 16
"""Only so many keys are watched for one signal."""
ENOUGH_EVIDENCE = 6.0
LONGEST_TURN = 3
"""One of two owners is heard only so many times in a row. A state lasts longer."""
MOST_LABELS, MOST_LABELS_OF_OWNERS, MOST_DOUBTS = 64, 2000, 50
HISTORY_FROM_S = 5.0
"""A reading this much older than the one before it comes from a gateway's store."""
QUICKEST_STATE_S = 1.0
"""A speed or a load may follow a state in steps, but not back and forth within this time."""
LABELS_SHOWN = 6
_LEAST_DIFFERENCE = {"length": 0.00025, "speed": 0.005, "acceleration": 0.5, "temperature": 2.0}
_OWNERS = re.compile(
    r"(axis|axes|ax|achse|joint|device|dev|machine|maschine|asset|plc|drive|motor|robot|station"
    r"|(dataset)?writer|publisher|equipment)(name|id|no|nr|num|number|index|idx|key)?"
)
_NO_OWNERS = re.compile(
    r"t|ts|q|qc|v|val|n|i|ms|message|msg|correlation|trace|request|uuid|guid|date|zeit|mode|step"
    r"|dir|seq|run|test|prog|part|lot|job|tool|beat|pos|feed|load|temp"
    r"|.*(time|stamp|value|quality|state|status|zustand|phase|schritt|direction|moving|running"
    r"|sequence|count|counter|cycle|trial|experiment|program|recipe|batch|order|block|alarm|error"
    r"|event|heartbeat|alive|toggle|watchdog|position|target|setpoint|speed|velocity|override"
    r"|torque|force)"
)
"""The last word of a key."""
_NUMBERING = re.compile(r"[\W_]?(id|no|nr|number|name|code)$")
_STATE_WORDS = re.compile(
    r"on|off|true|false|run(ning)?|idle|stop(ped)?|moving|ready|busy|active|open|closed|ok|good"
    r"|bad|home|fwd|rev|forward|backward|[0-9a-f-]{24,}|\d{4}-\d\d-\d\d.*",
    re.IGNORECASE,
)


class KeyKind(Enum):
    """What a key's name suggests."""

    OWNER = auto()
    UNKNOWN = auto()
    NO_OWNER = auto()


@lru_cache(16384)
def kind_of_key(key: str) -> KeyKind:
    """The kind of a key, or of the last part of a dotted one.

    >>> [kind_of_key(key).name for key in ("tags.Axis_ID", "kanal", "MachineState")]
    ['OWNER', 'UNKNOWN', 'NO_OWNER']
    """
    *outer, word = (re.sub(r"[\W_]", "", part) for part in key[-100:].lower().split("."))
    if _OWNERS.fullmatch(word) or _OWNERS.fullmatch("".join(outer[-1:]) + word):
        return KeyKind.OWNER
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", key[-100:].rpartition(".")[2]).lower()
    last = re.split(r"[\W_]", _NUMBERING.sub("", spaced))[-1]
    return KeyKind.NO_OWNER if _NO_OWNERS.fullmatch(last) else KeyKind.UNKNOWN


class Run(Struct, gc=False):
    """Readings in a row that have the same label. The times are NaN where they are not known."""

    label: Label
    count: int
    first: float
    last: float
    first_s: float
    last_s: float
    largest_step: float = 0.0
    """Between two of its readings."""


def mixture_words(labels_by_key: Mapping[str, Sequence[Label]]) -> str:
    """That values come from several owners, and the way out. The words follow the signal's name."""
    found = [
        f'"{key}" is {", ".join(map(inline, labels[:LABELS_SHOWN]))}'
        + " and others" * (len(labels) > LABELS_SHOWN)
        for key, labels in list(labels_by_key.items())[:3]
    ]
    key, labels = next(iter(labels_by_key.items()))
    return (
        f"comes from several axes or devices: {'; '.join(found)}. Choose one in the signal's "
        f"config, as where = {inline({key: labels[0]})}. If they are one axis, write where = {{}}"
    )


class KeyWatch:
    """The evidence on one key beside one signal."""

    def __init__(self, signal: Signal, kind: KeyKind, *, in_file: bool) -> None:
        self.evidence, self.changes = 0.0, 0
        self.is_cleared = False
        """It has shown that it names no owner."""
        self.has_leapt = False
        """Whether the label has changed and the value has leapt with the last run."""
        self.is_owner, self._in_file = kind is KeyKind.OWNER, in_file
        self._is_position = signal.kind.quantity == "length"
        least = _LEAST_DIFFERENCE.get(signal.kind.quantity or "")
        self._least = least and least / abs(signal.si_gain)
        self._present: Run | None = None
        self._earlier: dict[Label, tuple[Run, Label | None]] = {}
        """Each label's last run, and the label that came before that."""
        self._before: Label | None = None
        self._step, self._doubts, self._copies = 0.0, 0, 0

    @property
    def is_mixed(self) -> bool:
        return self.evidence >= ENOUGH_EVIDENCE

    @property
    def labels(self) -> list[Label]:
        """All that were seen, in the order of their first coming."""
        return list(
            dict.fromkeys([*self._earlier, *([self._present.label] if self._present else [])])
        )

    def see(self, run: Run) -> None:
        """Take the next readings. `run` must not be used afterwards."""
        present, self.has_leapt = self._present, False
        if present is not None and present.label == run.label:
            self._step = max(abs(run.first - present.last), run.largest_step, 0.9 * self._step)
            present.count, present.last, present.last_s = (
                present.count + run.count,
                run.last,
                run.last_s,
            )
            return
        self._copies = self._copies + 1 if _is_the_value(run) else 0
        if self._copies == 3 or (isinstance(run.label, str) and _STATE_WORDS.fullmatch(run.label)):
            self.is_cleared = True
        elif present is not None:
            self._earlier[present.label] = present, self._before
            self._weigh(present, run)
            self._before, self.changes = present.label, self.changes + 1
            most = MOST_LABELS_OF_OWNERS if self.is_owner else MOST_LABELS
            self.is_cleared = len(self._earlier) > most or self._doubts > MOST_DOUBTS
        self._present, self._step = run, max(self._step, run.largest_step)

    def _weigh(self, last: Run, run: Run) -> None:
        across = abs(run.first - last.last)
        if not across > (self._least or 0.1 * max(abs(run.first), abs(last.last))):
            return
        self.has_leapt = self.is_owner or across > 3 * self._step
        back_s, span_s = last.last_s - run.first_s, last.last_s - last.first_s
        is_again = last.count >= LONGEST_TURN and span_s / 2 < back_s < 2 * span_s
        if is_again and (self.is_owner or self._in_file):  # one axis after the other
            self.evidence = ENOUGH_EVIDENCE
        elif run.label in self._earlier:
            self._weigh_return(last, run, across)

    def _weigh_return(self, last: Run, run: Run, across: float) -> None:
        """`across` is the step from the reading just before, which had another label."""
        back_s, span_s = last.last_s - run.first_s, last.last_s - last.first_s
        own, came_after = self._earlier[run.label]
        apart = abs(run.first - own.last)
        is_together = back_s >= 0 and own.last_s < run.first_s
        if 1.5 * across < apart:
            self.evidence, self._doubts = max(self.evidence - 1.5, 0.0), self._doubts + 1
        elif self.is_owner:
            self.evidence += ENOUGH_EVIDENCE if is_together or 2 * apart < across else 2.0
        elif back_s > max(HISTORY_FROM_S, 2 * span_s):
            self.evidence = 0.0
        elif is_together:
            self.evidence += 2.0
        elif min(own.count, last.count) > LONGEST_TURN or not self.has_leapt:
            self.evidence = 0.0
        elif isinstance(run.label, int) and came_after not in (None, last.label):
            self.evidence = 0.0  # a number that follows the value goes back the way it came
        elif 2 * apart < across and (self._is_position or not -back_s > QUICKEST_STATE_S):
            self.evidence += 1.5 if self._is_position else 1.0


def _is_the_value(run: Run) -> bool:
    """Whether the label is the value itself, as a whole number."""
    return (
        isinstance(run.label, int)
        and abs(run.first) > 10
        and run.first - 1 < run.label < run.first + 1
    )


def likeliest_keys(watches: Mapping[Key, KeyWatch]) -> list[Key]:
    """The keys that tell the owners apart, the best first. Empty while none has enough evidence.

    Among mixed values, any key may gain evidence by chance. The owner's changes most often.
    """
    if not any(watch.is_mixed for watch in watches.values()):
        return []
    suspects = {k: w for k, w in watches.items() if w.is_mixed or (w.changes and not w.is_cleared)}
    most = max(watch.changes for watch in suspects.values() if watch.evidence)
    fewest = min(len(w.labels) for w in suspects.values() if w.changes >= most and w.evidence)
    keys = [k for k, w in suspects.items() if w.changes >= most and len(w.labels) == fewest]
    return sorted(keys, key=lambda key: (not watches[key].is_owner, not watches[key].is_mixed))


def is_watched(signal: Signal) -> bool:
    """Any machine may vouch for a link. And `where = {}` says that all values are one axis's."""
    return signal.key != "heartbeat" and signal.where != ()


def is_chosen(value: object, wanted: str) -> bool:
    """Whether a key's value is the one that `where` asks for. 7, 7.0 and "07" are the same.

    >>> is_chosen(7.0, "7"), is_chosen(" X", "X"), is_chosen(True, "true"), is_chosen("x", "X")
    (True, True, True, False)
    """
    if isinstance(value, float) and math.isfinite(value) and value.is_integer():
        value = int(value)
    text = str(value).lower() if isinstance(value, bool) else str(value).strip()
    return text == wanted or (text.isdecimal() and (text.lstrip("0") or "0") == wanted)

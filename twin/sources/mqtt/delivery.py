"""Hands decoded samples to the intake, and tells the user what does not add up."""

import logging
from collections.abc import Iterable, Sequence

from twin.config.signals import Signal
from twin.logs import LimitedLog
from twin.sources.intake import Intake
from twin.sources.interface import Reception
from twin.sources.mqtt.payloads import Samples
from twin.sources.mqtt.payloads.samples import SeveralTags
from twin.sources.mqtt.topics import has_wildcard

PATIENCE_S = 10.0
"""How long other tags may come before a signal's absence is worth a line."""
REMINDER_S = 3600.0
TAGS_SHOWN = 30
MESSAGES_SEARCHED = 50

logger = logging.getLogger(__name__)


class Delivery:
    """Passes decoded samples to the intake, and logs rejected messages and missing tags."""

    def __init__(self, intake: Intake) -> None:
        self.intake = intake
        self.log = LimitedLog(logger)
        self._reminders = LimitedLog(logger, REMINDER_S)
        self._heard_on: dict[Signal, str] = {}
        self._searches: dict[Signal, _Search] = {}
        self._rejections: dict[Signal, str] = {}
        self._shut_out: set[Signal] = set()

    def follow(self, signals: Sequence[Signal]) -> None:
        """Look out for the tags of those signals that have not been heard yet."""
        self._heard_on = {s: self._heard_on[s] for s in signals if s in self._heard_on}
        self._searches = {s: _Search() for s in signals if s not in self._heard_on}
        self._rejections, self._shut_out = {}, set()

    def reception(self, signal: Signal) -> Reception:
        """What has come in place of this signal, and why it was last rejected."""
        search = self._searches.get(signal)
        tags = list(search.tags) if search else []
        return Reception(tags, self._rejections.get(signal), signal in self._shut_out)

    def deliver(self, found: Iterable[Samples], topic: str, arrived_s: float) -> None:
        """Pass one message's samples and outages to the intake."""
        for samples in found:
            signal = samples.signal
            if samples.held:
                arrived_s, topic = samples.held[0], samples.held[1] or ""
            if self._heard_on.get(signal) != topic:
                self._note_topic(signal, topic)
            if samples.outages:
                self._deliver_with_outages(samples, arrived_s)
            else:
                self.intake.add(signal, samples.time_s, samples.values, arrived_s)
            if samples.problem:
                self._rejections[signal] = samples.problem
                self.log.warning(signal, "Rejected values on %s: %s", topic, samples.problem)

    def found(self, signal: Signal) -> None:
        """Stop reporting this signal's tag as missing."""
        self._searches.pop(signal, None)

    def shut_out(self, signal: Signal) -> None:
        """Note that all further values of this signal will be rejected."""
        self._shut_out.add(signal)

    def reject(self, signals: Sequence[Signal], topic: str, why: object) -> None:
        """Count and log a message that could not be decoded."""
        if isinstance(why, SeveralTags):
            self._shut_out.update(why.signals)
        self._rejections.update(dict.fromkeys(signals, str(why)))
        self.intake.undecodable({signal.axis for signal in signals})
        self.log.warning(signals[0].topic, "Rejected a message on %s: %s", topic, why)

    def wants_tags(self, signals: Sequence[Signal], now_s: float) -> bool:
        """Whether to call `note_tags`: listing a message's tags costs too much to do always."""
        return bool(self._searches) and any(
            search.wants(now_s) for signal in signals if (search := self._searches.get(signal))
        )

    def note_tags(self, signals: Sequence[Signal], tags: Sequence[str], now_s: float) -> None:
        """Say which tags are there, if a signal has never been among them."""
        none_heard = all(signal in self._searches for signal in signals)
        for signal in signals:
            if not (search := self._searches.get(signal)):
                continue
            search.note(tags, now_s)
            at_once = none_heard and not has_wildcard(signal.topic or "")
            if search.tags and (at_once or now_s - search.since_s >= PATIENCE_S):
                self._reminders.warning(
                    signal,
                    'No "%s" has come on %s so far, only %s. Check the name of %s in axis %s',
                    *(signal.name, signal.topic, list(search.tags), signal.key, signal.axis),
                )

    def _deliver_with_outages(self, samples: Samples, arrived_s: float) -> None:
        for index, (time_s, value) in enumerate(zip(samples.time_s, samples.values, strict=True)):
            if index in samples.outages:
                self.intake.outage(samples.signal, time_s, arrived_s)
            else:
                self.intake.add(samples.signal, (time_s,), (value,), arrived_s)

    def _note_topic(self, signal: Signal, topic: str) -> None:
        self.found(signal)
        if earlier := self._heard_on.get(signal):
            self._reminders.warning(
                ("mixed", signal),
                '"%s" of axis %s comes on both %s and %s. If these are two machines, narrow %s',
                *(signal.name, signal.axis, earlier, topic, signal.topic),
            )
        self._heard_on[signal] = topic


class _Search:
    """The tags heard in place of a signal."""

    def __init__(self) -> None:
        self.tags: dict[str, None] = {}
        self.since_s = self._last_s = 0.0
        self._messages = 0

    def wants(self, now_s: float) -> bool:
        return self._messages < MESSAGES_SEARCHED or abs(now_s - self._last_s) >= PATIENCE_S

    def note(self, tags: Sequence[str], now_s: float) -> None:
        self.since_s, self._last_s = self.since_s or now_s, now_s
        self._messages += 1
        for tag in tags:
            if len(self.tags) < TAGS_SHOWN:
                self.tags[tag[:200]] = None

"""Whether the service does its job, and the figures that an operator watches."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric
from prometheus_client.registry import Collector

from twin.axis.status.document import Status
from twin.service.axes import LiveAxes
from twin.sinks.sender import OutboxSender
from twin.store.store import Store
from twin.web.backend import Health
from twin.wording import counted

STALLED_AFTER_S = 15.0
FAULT_SHOWN_S = 60.0
STUCK_AFTER_S = 60.0

_BY_AXIS: dict[str, tuple[str, Callable[[Status], float | None]]] = {
    "samples_total": ("Accepted readings of the travel signal", lambda s: s.quality.samples),
    "rejected_total": ("Rejected readings and messages", lambda s: s.quality.rejected),
    "gaps_total": ("Outages", lambda s: s.quality.gaps),
    "distance_meters_total": ("Distance over all guides", lambda s: s.odometer_km * 1000),
    "life_used_ratio": ("The share of rated life used", lambda s: s.life.used),
    "lubrication_used_ratio": ("The share of the interval used", lambda s: s.lubrication.used),
    "alerts": ("Standing alerts", lambda s: len(s.alerts)),
    "last_sample_timestamp_seconds": (
        "The time of the last reading",
        lambda s: s.last_sample_at.timestamp() if s.last_sample_at else None,
    ),
}


class Link(Protocol):
    """Something outside the service that may be down."""

    name: str

    @property
    def problem(self) -> str | None: ...


@dataclass
class HealthMonitor(Collector):
    """What /healthz and /metrics report."""

    live_axes: LiveAxes
    store: Store
    links: Sequence[Link] = ()
    senders: Sequence[OutboxSender] = ()
    commits: int = 0
    commit_s: float = 0.0
    last_round_s: float = field(default_factory=time.monotonic)

    def __hash__(self) -> int:
        return id(self)

    @property
    def is_counting(self) -> bool:
        """Whether rounds are stored. Faults of single axes have an alert of their own."""
        is_stalled = time.monotonic() - self.last_round_s > STALLED_AFTER_S
        return bool(self.live_axes.axes) and not is_stalled

    def health(self) -> Health:
        """The service's health. A link that is down is listed, but is not a fault.

        Links are retried for ever, so a restart would not help.
        """
        now_s = self.live_axes.clock.now_s
        faults = [
            f"axis {name} lost readings to a fault in the twin: see the log"
            for name, live_axis in self.live_axes.axes.items()
            if abs(now_s - live_axis.faults.last_s) < FAULT_SHOWN_S
        ]
        faults += [
            f"axis {name} could not take its config, by a fault in the twin: see the log"
            for name in self.live_axes.failed
        ]
        if (stalled_s := time.monotonic() - self.last_round_s) > STALLED_AFTER_S:
            faults.append(f"nothing has been committed for {stalled_s:.0f} s")
        links = self._link_problems()
        for sender in self.senders:
            name = sender.sink.name
            if sender.set_aside:
                messages = counted(sender.set_aside, "message")
                way_out = f"See `twin notify queue {name.removeprefix('notify.')}`"
                faults.append(f"{messages} for {name} set aside: {sender.refusal}. {way_out}")
            if sender.stuck_s > STUCK_AFTER_S:
                stuck = f"the outbox for {name} has been stuck for {sender.stuck_s / 60:.0f} min"
                if problem := links[name]:
                    links[name] = f"{problem.rstrip('.')}; {stuck}"
                else:
                    faults.append(stuck)
        return Health(ok=not faults, faults=faults, links=links, pace_s=self.live_axes.pace_s)

    def _link_problems(self) -> dict[str, str | None]:
        """A source and a sink of one name share a link."""
        problems = {link.name: link.problem for link in self.links}
        for sender in self.senders:
            sink = sender.sink
            problems[sink.name] = problems.get(sink.name) or sender.problem or sink.problem
        return problems

    def collect(self) -> Iterator[Metric]:
        """The figures for Prometheus."""
        statuses = dict(self.live_axes.statuses)
        for name, (meaning, read) in _BY_AXIS.items():
            yield _family(name, meaning, "axis", {axis: read(s) for axis, s in statuses.items()})
        up = {name: float(problem is None) for name, problem in self._link_problems().items()}
        yield _family("link_up", "1 while the link works", "link", up)
        aside = {sender.sink.name: sender.set_aside for sender in self.senders}
        yield _family("outbox_set_aside", "Refused messages that wait for a retry", "sink", aside)
        stuck = {sender.sink.name: sender.stuck_s for sender in self.senders}
        yield _family("outbox_stuck_seconds", "How long nothing has got through", "sink", stuck)
        refused = sum(sender.sink.refused_points for sender in self.senders)
        for name, meaning, value in (
            ("pace_seconds", "How long new readings wait for an update", self.live_axes.pace_s),
            ("commits_total", "Commits since the start", self.commits),
            ("commit_seconds_total", "Time spent on them", self.commit_s),
            ("outbox_bytes", "What waits to be delivered", self.store.meta("outbox_bytes")),
            (
                "dropped_points_total",
                "Given up by a full outbox",
                self.store.meta("dropped_points"),
            ),
            ("refused_points_total", "Refused by InfluxDB since the start", refused),
        ):
            yield _kind(name)(f"twin_{name}", meaning, value)


def _kind(name: str) -> type[CounterMetricFamily] | type[GaugeMetricFamily]:
    return CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily


def _family(name: str, meaning: str, label: str, values: Mapping[str, float | None]) -> Metric:
    family = _kind(name)(f"twin_{name}", meaning, labels=[label])
    for key, value in values.items():
        if value is not None:
            family.add_metric([key], value)
    return family

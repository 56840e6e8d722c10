"""`twin check --live`: listen as the service would, and say what each signal is like."""

import asyncio
import time
from functools import partial
from typing import Any

import numpy as np

from twin.axis.signals.readings import NO_READINGS
from twin.axis.status.document import Document
from twin.config import units
from twin.config.load import Config
from twin.config.signals import Signal
from twin.service.wiring import Wiring
from twin.sources.intake import Intake
from twin.sources.interface import Reception, Source
from twin.store.store import Store
from twin.tools import signal_hints
from twin.tools.life_outlook import LifeOutlook, life_outlook
from twin.tools.trial_count import TrialCount

CONNECTING_S = 6.0
TAKE_EVERY_S = 0.1


class SignalCheck(Document):
    name: str
    value: float | None = None
    least: float | None = None
    most: float | None = None
    unit: str = ""
    readings: int = 0
    rejected: int = 0
    rate_hz: float | None = None
    revised_sampling_ms: float | None = None
    revised_queue_size: int | None = None
    clock_offset_s: float | None = None
    """The source's clock less ours, by the stamps of the values."""
    time_from: str | None = None
    """The time that its readings have got."""
    fault: str | None = None
    hints: list[str] = []


class AxisCheck(Document):
    signals: dict[str, SignalCheck]
    life: LifeOutlook | None = None


class Check(Document):
    ok: bool
    axes: dict[str, AxisCheck]
    servers: dict[str, str | None] = {}
    """What is wrong with each, by its table in the config."""


async def check_live(config: Config, seconds: float) -> Check:
    """Stores and publishes nothing, and leaves the service's own session on the broker alone."""
    wiring = Wiring(config, partial(_stored, config), is_trial=True)
    intake, sources = wiring.intake, wiring.sources()
    async with asyncio.TaskGroup() as group:
        tasks = [group.create_task(source.run()) for source in sources]
        sink_checks = {sink.name: group.create_task(sink.check()) for sink in wiring.sinks()}
        trials = await _listen(config, intake, sources, seconds)
        axes = {}
        for name, axis in config.axes.items():
            signals = {
                s.key: _checked(config, s, trials[name], intake, sources)
                for s in config.own_signals
                if s.axis == name
            }
            travel = signals.get(axis.sensing.travel_from)
            heard = trials[name].heard
            life = life_outlook(axis, heard, travel.revised_sampling_ms if travel else None)
            axes[name] = AxisCheck(signals=signals, life=life)
        source_problems = {source.name: source.problem for source in sources}
        for task in tasks:
            task.cancel()
    # A source that is no sink as well shows its faults at its signals.
    servers = {name: source_problems.get(name) or t.result() for name, t in sink_checks.items()}
    servers |= {name: why for name, why in source_problems.items() if name.startswith("brokers.")}
    faults = [check.fault for axis in axes.values() for check in axis.signals.values()]
    return Check(ok=not any([*faults, *servers.values()]), axes=axes, servers=servers)


def _stored(config: Config, key: str) -> Any:
    """The service knows Sparkplug aliases that a late subscriber is not told."""
    if not Store.exists(config.service.state_dir):
        return None
    with Store(config.service.state_dir) as store:
        return store.meta(key)


async def _listen(
    config: Config, intake: Intake, sources: list[Source], seconds: float
) -> dict[str, TrialCount]:
    for _ in range(round(CONNECTING_S / TAKE_EVERY_S)):
        await asyncio.sleep(TAKE_EVERY_S)
        if not intake.links_down:
            break
    trials = {name: TrialCount(axis) for name, axis in config.axes.items()}
    for takes_left in reversed(range(max(round(seconds / TAKE_EVERY_S), 1))):
        await asyncio.sleep(TAKE_EVERY_S)
        for source in () if takes_left else sources:
            source.release_held()
        batch = intake.take()
        batch.acknowledge()
        for axis, signals in batch.readings.items():
            trials[axis].take(signals)
    for trial in trials.values():
        trial.finish(time.time())
    return trials


def _checked(
    config: Config, signal: Signal, trial: TrialCount, intake: Intake, sources: list[Source]
) -> SignalCheck:
    if not (signal.topic or signal.node):
        return SignalCheck(name=signal.name, hints=["It has no topic or node: recordings only."])
    heard = trial.heard
    good = {key: some for key, all_ in heard.items() if (some := all_[np.isfinite(all_.value)])}
    readings = good.get(signal.key, NO_READINGS)
    rejected = trial.rejected(signal.key)
    reception = next(filter(None, (each.reception(signal) for each in sources)), Reception())
    fault = intake.links_down.get(signal) or _fault(signal, trial, reception)
    if not readings:
        return SignalCheck(name=signal.name, rejected=rejected, fault=fault)
    server = next(filter(None, (source.sampling(signal) for source in sources)), None)
    (value, unit), (least, _), (most, _) = (
        units.shown(float(each), signal.key, signal.unit)
        for each in (readings.value[-1], readings.value.min(), readings.value.max())
    )
    # The first reading of a subscription is the value as it stood, with a stamp of any age.
    time_s = signal_hints.times_s(readings)[1:]
    span_s = float(np.ptp(time_s)) if len(time_s) else 0.0
    offset_s, taken = signal_hints.clock_offset_s(readings), reception.time_taken
    return SignalCheck(
        name=signal.name,
        value=value,
        least=least,
        most=most,
        unit=unit,
        readings=trial.accepted(signal.key),
        rejected=rejected,
        rate_hz=(len(time_s) - 1) / span_s if span_s else None,
        revised_sampling_ms=server.sampling_ms if server else None,
        revised_queue_size=server.queue_size if server else None,
        clock_offset_s=server.clock_offset_s if server and offset_s is None else offset_s,
        time_from=taken.words if taken else None,
        fault=fault,
        hints=[
            *(
                text
                for (of, name), text in intake.warnings.items()
                if of == signal and name != "values_mixed"  # that is its fault
            ),
            *signal_hints.hints(config.axes[signal.axis], signal, good, taken),
        ],
    )


def _fault(signal: Signal, trial: TrialCount, reception: Reception) -> str | None:
    cause = f"The last rejection: {reception.rejection}." if reception.rejection else ""
    if reception.is_shut_out:
        return f"Its messages are rejected. {cause}"
    if signal.key in trial.heard:
        fault = trial.fault(signal)
        return fault and f"{fault} {cause}".rstrip()
    missing = f'Nothing called "{signal.name}" came on {signal.topic or signal.node}.'
    if reception.other_tags:
        tags = ", ".join(f'"{tag}"' for tag in reception.other_tags)
        return f"{missing} These tags came: {tags}. `twin browse` gives their lines."
    if cause:
        return f'Messages come, but no "{signal.name}" can be read in them. {cause}'
    return f"{missing} If it is sent on change, move the axis; `twin browse` lists what is there."

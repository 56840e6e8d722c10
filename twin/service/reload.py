"""What a changed config file means for the running service. Nothing here changes the service."""

from dataclasses import astuple, dataclass, replace

from pydantic import BaseModel

from twin.axis.ledger.entries import Work
from twin.axis.ledger.fingerprint import model_of
from twin.axis.live.requests import Request
from twin.axis.spec import Axis
from twin.config.connections import broker_table
from twin.config.load import Config, load_config
from twin.config.signals import Signal
from twin.errors import InputError
from twin.service.axes import renames_in
from twin.store import axes
from twin.store.journal import StoredAxis
from twin.store.store import Store

READ_AT_START = ("service", "mqtt", "influxdb", "web")
"""The tables that only a restart takes."""


@dataclass(frozen=True)
class ConfigChange:
    """The step from the running config to the one in its file."""

    config: Config
    """What runs next. An axis or a signal that has not changed is the same object as before."""
    renames: dict[str, str]
    """The stored name of each renamed axis."""
    returning: list[Signal]
    """The signals of stored axes that nobody has listened to for a while."""
    ended_links: set[str]
    """The servers that are out of use, or are reached in another way."""
    notes: list[str]
    """Remarks for the log and the command."""


def read_change(running: Config, store: Store) -> ConfigChange:
    """Read the file of the running config again. Raises InputError if it cannot be taken."""
    in_file = load_config(running.path)
    if (running.mqtt and running.mqtt.url) != (in_file.mqtt and in_file.mqtt.url):
        # The new topics would be read from the old broker, where they may be another machine's.
        raise InputError(f"{running.path}: mqtt.url has changed. Restart the service for that.")
    same = {astuple(signal): signal for signal in running.signals}
    config = replace(
        in_file,
        **{table: getattr(running, table) for table in READ_AT_START},
        axes={name: _kept_if_same(axis, running) for name, axis in in_file.axes.items()},
        signals=tuple(same.get(astuple(signal), signal) for signal in in_file.signals),
    )
    renames = renames_in(config, store)
    unheard = axes.names(store) - running.axes.keys()
    links = _links(config)
    notes = [f"Reloaded {running.path}", *_axis_notes(running, config, renames)]
    old, new = running.notify, config.notify
    if receivers := [name for name in {**old, **new} if old.get(name) != new.get(name)]:
        notes.append(f"Receivers changed: {', '.join(receivers)}")
    if waiting := [key for table in READ_AT_START for key in _changed(table, running, in_file)]:
        notes.append(f"Needs a restart: {', '.join(waiting)}")
    return ConfigChange(
        config,
        renames,
        [signal for signal in config.signals if renames.get(signal.axis, signal.axis) in unheard],
        {name for name, settings in _links(running).items() if links.get(name) != settings},
        notes,
    )


def _kept_if_same(in_file: Axis, running: Config) -> Axis:
    axis, former = replace(in_file, zone=running.zone), running.axes.get(in_file.name)
    return former if former and StoredAxis.of(former) == StoredAxis.of(axis) else axis


def needs_other_config(request: Request, config: Config) -> bool:
    """Whether the request was worked out with an axis that this config does not have."""
    if not isinstance(request, Work) or request.digest is None:
        return False
    axis = config.axes.get(request.axis)
    return axis is None or model_of(axis).digest != request.digest


def _links(config: Config) -> dict[str, BaseModel]:
    links: dict[str, BaseModel] = {}
    for signal in config.signals:
        if signal.server:
            links[f"opcua.{signal.server}"] = config.opcua[signal.server]
        elif signal.broker:
            links[broker_table(signal.broker)] = config.brokers[signal.broker]
    return links


def _changed(table: str, running: Config, in_file: Config) -> list[str]:
    """Only the keys: a value may be a secret."""
    old, new = getattr(running, table), getattr(in_file, table)
    if old is None or new is None:
        return [] if old is new else [f"[{table}]"]
    return [f"{table}.{key}" for key, value in old if getattr(new, key) != value]


def _axis_notes(old: Config, new: Config, renames: dict[str, str]) -> list[str]:
    kept = [name for name in new.axes if name in old.axes]
    names = {
        "Added": [name for name in new.axes if name not in old.axes and name not in renames],
        "Changed": [name for name in kept if old.sections[name] != new.sections[name]],
        "Renamed": [f"{former} to {name}" for name, former in renames.items()],
        "Removed": [name for name in old.axes if name not in (*kept, *renames.values())],
    }
    return [f"{what}: {', '.join(some)}" for what, some in names.items() if some]

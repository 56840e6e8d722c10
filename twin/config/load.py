"""Read a config file, and refuse it with everything that is wrong in it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

from pydantic import ValidationError

from twin.axis.spec import Axis
from twin.config.axis import axis_of
from twin.config.axis_schema import AxisSection
from twin.config.carriers import borrowed_signals, with_carriers
from twin.config.connections import (
    BrokerSettings,
    InfluxSettings,
    MqttSettings,
    OpcuaSettings,
    WebSettings,
)
from twin.config.guide import order_of, with_stand_in
from twin.config.machines import Expansion
from twin.config.notify import ReceiverSettings, check_filters
from twin.config.problems import Problems, did_you_mean
from twin.config.schema import ConfigFile, ServiceSection
from twin.config.secrets import without_secrets
from twin.config.signal_tables import Servers, check_client_ids, signals_of
from twin.config.signals import Signal
from twin.errors import InputError
from twin.toml_file import read_text, read_toml


@dataclass(frozen=True)
class Config:
    path: Path
    service: ServiceSection
    mqtt: MqttSettings | None
    brokers: Mapping[str, BrokerSettings]
    opcua: Mapping[str, OpcuaSettings]
    influxdb: InfluxSettings | None
    web: WebSettings
    notify: Mapping[str, ReceiverSettings]
    axes: Mapping[str, Axis]
    signals: tuple[Signal, ...]
    sections: Mapping[str, AxisSection]
    """The axes as they were written, those of machines expanded."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.service.timezone)

    @property
    def own_signals(self) -> list[Signal]:
        """The signals as written, without those that an axis borrows from its carriers."""
        return [signal for signal in self.signals if signal.kind.is_own]

    def axis(self, name: str) -> Axis:
        if name not in self.axes:
            hint = did_you_mean(name, self.axes) or f" It has {', '.join(self.axes)}."
            raise InputError(f'{self.path} has no axis "{name}".{hint}')
        return self.axes[name]


def load_config(
    path: str | os.PathLike[str], *, with_secrets: bool = True, needs_blocks: bool = True
) -> Config:
    """Raises `InputError`, which names every key that is wrong.

    A command that contacts no server needs no secrets, and its user may not have them. One
    that chooses the blocks needs none in the config.
    """
    path = Path(path)
    if not path.exists():
        raise InputError(
            f"{path}: there is no such file. Write one with `twin init`, or name yours with -c."
        )
    return config_of(path, read_toml(path), with_secrets=with_secrets, needs_blocks=needs_blocks)


def load_broker(path: Path) -> tuple[ServiceSection, MqttSettings]:
    """Only `[service]` and `[mqtt]`, so the file needs no axes and no other secrets."""
    tables, problems = read_toml(path), Problems()
    if "mqtt" not in tables:
        raise InputError(f"{path}: mqtt: is missing. Name the broker that the services share.")
    raw = _with_environment({k: tables[k] for k in ("service", "mqtt") if k in tables}, problems)
    try:
        file = ConfigFile.model_validate(raw, context={"folder": path.absolute().parent})
        if file.mqtt and not problems.found:
            return file.service, file.mqtt
    except ValidationError as error:
        problems.add_validation(error, ConfigFile)
    raise InputError(*(f"{path}: {problem}" for problem in problems.found))


def config_of(
    path: Path, written: dict[str, Any], *, with_secrets: bool = True, needs_blocks: bool = True
) -> Config:
    """The config that these tables give, as if they were in the file at `path`."""
    problems = Problems()
    expansion = Expansion(written, problems)
    tables = expansion.tables if with_secrets else without_secrets(expansion.tables)
    raw = _with_environment(tables, problems)
    context = {"folder": path.absolute().parent}
    file = None
    try:
        file = ConfigFile.model_validate(raw, context=context)
        check_client_ids(file, problems)
    except ValidationError as error:
        problems.add_validation(error, ConfigFile)

    servers = Servers.of(raw)
    axes, signals = {}, []
    heirs: dict[str, str] = {}
    for name, section in (file.axes if file else _sound_axes(raw, context)).items():
        place = problems.at("axes", name)
        own = signals_of(name, section, servers, place)
        if not needs_blocks:
            section = section.model_copy(update={"guide": with_stand_in(section.guide)})
        order = order_of(section.guide, path.parent, place.at("guide"))
        axes[name] = axis_of(name, section, order, own, place)
        signals += own
        if section.renamed_from in raw["axes"]:
            place.at("renamed_from").add(
                f'"{section.renamed_from}" is still an axis here. Keep one.'
            )
        elif section.renamed_from and section.machine:
            heir = heirs.setdefault(section.renamed_from, name)
            if heir != name:
                place.at("renamed_from").add(
                    f'{heir} carries on "{section.renamed_from}" already. '
                    "Give this key in one machine, not in the type."
                )
    for name, axis in axes.items() if file else ():
        if axis.carried:
            axes[name] = with_carriers(axis, axes, problems.at("axes", name))
            signals += borrowed_signals(axes[name], signals)
    check_filters(file.notify if file else {}, axes.values(), problems)
    if problems.found or file is None:
        found = expansion.located(problems.found, read_text(path) if path.exists() else "")
        raise InputError(*(f"{path}: {problem}" for problem in found))
    zone = ZoneInfo(file.service.timezone)
    axes = {
        name: replace(axis, zone=zone, machine_label=expansion.labels.get(axis.machine or ""))
        for name, axis in axes.items()
    }
    return Config(
        path,
        file.service,
        file.mqtt,
        file.brokers,
        file.opcua,
        file.influxdb,
        file.web,
        file.notify,
        axes,
        tuple(signals),
        file.axes,
    )


def _sound_axes(raw: dict[str, Any], context: dict[str, Path]) -> dict[str, AxisSection]:
    """The axes whose own keys are right, so that a fault elsewhere does not hide their others."""
    sound = {}
    tables = raw.get("axes")
    for name, table in tables.items() if isinstance(tables, dict) else ():
        try:
            sound[name] = AxisSection.model_validate(table, context=context)
        except ValidationError:
            continue
    return sound


def _with_environment(value: Any, problems: Problems) -> Any:
    def variable(match: re.Match[str]) -> str:
        if match[1] not in os.environ:
            problems.add(f"the environment has no variable {match[1]}. Set it.")
        return os.environ.get(match[1], match[0])

    if isinstance(value, str):
        return re.sub(r"\$\{(\w+)\}", variable, value)
    if isinstance(value, list):
        return [_with_environment(item, problems.at(index)) for index, item in enumerate(value)]
    if isinstance(value, dict):
        return {key: _with_environment(item, problems.at(key)) for key, item in value.items()}
    return value

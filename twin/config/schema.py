"""The top tables of the config file. Their docstrings are the reference that users read."""

from pathlib import Path
from typing import Annotated, Any, Literal, Self
from zoneinfo import ZoneInfo, ZoneInfoNotFoundError

from pydantic import AfterValidator, Field, PlainValidator, SecretStr, model_validator

from twin.config.axis_schema import Area, AxisSection, Label
from twin.config.connections import (
    BrokerSettings,
    InfluxSettings,
    MqttSettings,
    OpcuaSettings,
    WebSettings,
)
from twin.config.notify import ReceiverSettings, http_address
from twin.config.secrets import secret_of
from twin.config.section import ConfigPath, ExistingFile, Name, Section


def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (ZoneInfoNotFoundError, ValueError, OSError):
        raise ValueError(f'"{name}" is not a time zone. Write it like "Europe/Berlin"') from None
    return name


def _text_or_number(value: object) -> str | float:
    if isinstance(value, str | int | float) and not isinstance(value, bool):
        return value
    raise ValueError("should be a text or a number")


class ServiceSection(Section):
    """Settings of the service that `twin run` starts."""

    name: Name = "twin"
    """The service's name in MQTT topics and InfluxDB tags. Each service on a broker needs its own
    name."""
    state_dir: Annotated[ConfigPath, Field(validate_default=True)] = Path("state")
    """The folder of the store: the database with the wear, the alerts and the maintenance log."""
    timezone: Annotated[str, AfterValidator(known_zone)] = "UTC"
    """The plant's time zone, such as "Europe/Berlin". It applies to every time that is written
    without a zone."""
    update_s: Annotated[float, Field(ge=1, le=60)] | None = None
    """How long new readings wait for the update of their axis. If it is left out, the service
    chooses: every second for a small plant, and up to 60 s for a large one. An overload or a
    command never waits."""
    outbox_mb: Annotated[float, Field(ge=0.01, le=1e6)] = 256
    """The most disk space for time series that could not be sent yet. Above this limit, old points
    are thinned out."""
    log_format: Literal["plain", "json"] = "plain"
    """The format of the service's log on stderr."""
    heartbeat_url: Annotated[SecretStr, AfterValidator(http_address)] | None = None
    """An address that gets a GET each minute while the service counts and stores. A monitor such as
    Healthchecks or Uptime Kuma raises the alarm when they stop."""
    heartbeat_url_file: ExistingFile | None = None
    """A file that holds that address."""

    def revealed_heartbeat_url(self) -> str | None:
        url = secret_of("heartbeat_url", self.heartbeat_url, self.heartbeat_url_file)
        return None if url is None else http_address(SecretStr(url.strip())).get_secret_value()

    @model_validator(mode="after")
    def _heartbeat_is_readable(self) -> Self:
        self.revealed_heartbeat_url()
        return self

    @property
    def outbox_bytes(self) -> int:
        return int(self.outbox_mb * 1e6)


class MachineTypeSection(Section):
    """The settings that machines of the same type share. Any text in them may contain
    `{placeholders}`, which each machine fills in."""

    opcua: dict[str, Any] | None = None
    """The keys of `[opcua.NAME]`. Each machine gets this server, under its own name."""
    axes: Annotated[dict[Name, dict[str, Any]], Field(min_length=1)]
    """The axes of the type, by name. Each takes the keys of `[axes.NAME]`."""


class MachineSection(Section):
    """One machine. If it has a type, its axes are named MACHINE-AXIS, such as mill1-x."""

    type: str | None = None
    """The name of its `[machine_types.NAME]`. Without it, this table only describes the axes that
    name this machine."""
    label: Label | None = None
    """The name that people see, such as "Presse 3"."""
    area: Area | None = None
    """Where the machine stands, such as "Hall 2"."""
    values: dict[str, Annotated[str | float, PlainValidator(_text_or_number, str | float)]] = {}
    """The values of the type's placeholders, such as `{ port = 4841 }`. `{machine}` is always
    defined."""
    opcua: dict[str, Any] | None = None
    """The OPC UA settings that differ from those of the type."""
    axes: dict[Name, dict[str, Any]] = {}
    """The axis settings that differ from those of the type. Tables are merged. Lists and other
    values replace the type's."""


class MachineTables(Section):
    """The tables that are expanded into axes and servers before the rest is read."""

    machine_types: dict[Name, MachineTypeSection] = {}
    machines: dict[Name, MachineSection] = {}


class ConfigFile(MachineTables):
    """The config of guideway-twin."""

    service: Annotated[ServiceSection, Field(default_factory=dict, validate_default=True)]
    mqtt: MqttSettings | None = None
    brokers: dict[Name, BrokerSettings] = {}
    opcua: dict[Name, OpcuaSettings] = {}
    influxdb: InfluxSettings | None = None
    web: WebSettings = Field(default_factory=WebSettings)
    notify: dict[Name, ReceiverSettings] = {}
    axes: Annotated[dict[Name, AxisSection], Field(min_length=1)] = {}

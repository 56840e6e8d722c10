"""From an axis's signal tables to `Signal`s: units resolved, topics and nodes checked."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Self
from urllib.parse import urlsplit

from twin.axis.signals.kinds import kind_of
from twin.config import units
from twin.config.axis_schema import AxisSection, SignalSection
from twin.config.connections import broker_table
from twin.config.problems import Problems, did_you_mean
from twin.config.schema import ConfigFile
from twin.config.signals import Signal

_NODE_ID = re.compile(r"(ns=\d+;|nsu=[^;]+;)?(i=\d+|s=.+|g=[0-9a-fA-F-]{36}|b=\S+)", re.DOTALL)
_TOPIC_FILTER = re.compile(r"((\+|[^+#/]*)/)*(\+|#|[^+#/]*)")
_SHARED_TOPIC = re.compile(r"\$(?:share/[^/]*|queue)/(.+)")


@dataclass(frozen=True)
class Servers:
    """What the config offers for signals to arrive by."""

    has_mqtt: bool
    brokers: Collection[str]
    opcua: Collection[str]

    @classmethod
    def of(cls, raw: dict[str, Any]) -> Self:
        """Take them from the raw file, so that a fault in a server's table hides no other."""
        brokers, opcua = (
            list(raw[key]) if isinstance(raw.get(key), dict) else [] for key in ("brokers", "opcua")
        )
        return cls("mqtt" in raw, brokers, opcua)


def check_client_ids(file: ConfigFile, problems: Problems) -> None:
    """Two connections with one id would throw each other off the broker without end."""
    tables: dict[tuple[object, ...], str] = {}
    for name, settings in [(None, file.mqtt), *file.brokers.items()]:
        if settings and settings.client_id:
            session = urlsplit(settings.url).hostname, settings.port, settings.client_id
            if name and session in tables:
                problems.at("brokers", name, "client_id").add(
                    f'[{tables[session]}] is "{settings.client_id}" on that broker too. Change one.'
                )
            tables[session] = broker_table(name)


def unshared(topic: str) -> str:
    """A shared subscription would give us only some of the readings, so we take the plain one.

    >>> unshared("$share/line/plant/x"), unshared("plant/x")
    ('plant/x', 'plant/x')
    """
    return shared[1] if (shared := _SHARED_TOPIC.fullmatch(topic)) else topic


def signals_of(name: str, axis: AxisSection, servers: Servers, problems: Problems) -> list[Signal]:
    signals = []
    for key, default_name, section, place in _sections(axis, problems):
        gain, offset = _conversion(key, section, place)
        _check_route(section, servers, place)
        _check_member(section, place.at("member"))
        signals.append(
            Signal(
                axis=name,
                key=key,
                name=section.name or default_name,
                unit=units.plain(section.unit),
                si_gain=section.scale * gain,
                si_offset=section.offset * gain + offset,
                si_range=_si_range(section, gain, offset, place),
                topic=section.topic and unshared(section.topic),
                broker=section.broker,
                format=section.format,
                node=section.node,
                server=(section.server or next(iter(servers.opcua), None))
                if section.node
                else None,
                period_s=section.period_ms / 1000 if section.period_ms else None,
                index=section.index,
                member=section.member,
                column=section.column,
                encoding=section.encoding,
                where=None if section.where is None else where_of(section.where),
                time_from=section.time_from,
                time_unit=section.time_unit,
            )
        )
    return signals


def where_of(table: Mapping[str, str | int | bool]) -> tuple[tuple[str, str], ...]:
    """A signal's `where`, from the table in its config."""
    texts = {k: str(v).lower() if isinstance(v, bool) else str(v).strip() for k, v in table.items()}
    return tuple(sorted(texts.items()))


def _sections(
    axis: AxisSection, problems: Problems
) -> Iterator[tuple[str, str, SignalSection, Problems]]:
    for key, section in axis.signals:
        if section:
            yield key, key, section, problems.at("signals", key)
    for kind in ("masses", "forces"):
        for index, item in enumerate(getattr(axis, kind)):
            if item.signal:
                yield (
                    f"{kind}.{item.name}",
                    item.name,
                    item.signal,
                    problems.at(kind, index, "signal"),
                )


def _conversion(key: str, section: SignalSection, problems: Problems) -> tuple[float, float]:
    if section.scale == 0:
        problems.at("scale").add("0 would wipe out the signal. Leave it out for 1.")
    quantity = kind_of(key).quantity
    if quantity is None:
        return 1.0, 0.0
    if conversion := units.to_si(section.unit, quantity):
        return conversion
    way_out = f"Use one of {', '.join(units.units_of(quantity))}."
    if key == "load" and section.unit in ("%", "A", "Nm"):
        way_out = f"A drive's load in {section.unit} belongs in signals.thrust."
    if key == "thrust" and section.unit in ("%", "A"):
        way_out = f'Give unit = "Nm" or "N", and as scale how many of them 1 {section.unit} is.'
    wrong = f'"{section.unit}" is not a unit of {quantity}.' if section.unit else "is missing."
    problems.at("unit").add(f"{wrong} {way_out}")
    return 1.0, 0.0


def _si_range(
    section: SignalSection, gain: float, offset: float, problems: Problems
) -> tuple[float | None, float | None]:
    if section.min is not None and section.max is not None and section.min >= section.max:
        problems.at("min").add(f"{section.min:g} is not below max, {section.max:g}. Swap them.")
    # A hair wider, so that rounding does not reject a reading that is exactly at an end.
    least, most = (
        None if end is None else (end + way * abs(end) * 1e-12) * gain + offset
        for end, way in ((section.min, -1), (section.max, 1))
    )
    return least, most


def _check_route(section: SignalSection, servers: Servers, problems: Problems) -> None:
    if section.topic is not None and section.node is not None:
        problems.add("has both a topic and a node. Keep the one that it arrives by.")
    if section.topic is not None:
        _check_topic(section.topic, problems.at("topic"))
        _check_broker(section.topic, section.broker, servers, problems)
    elif section.broker is not None:
        problems.at("broker").add(f'"{section.broker}" needs a topic to read. Add topic.')
    if section.node is not None:
        _check_node(section.node, section.server, servers, problems)
    elif section.server:
        problems.at("server").add(f'"{section.server}" needs a node to read. Add node.')


def _check_member(section: SignalSection, problems: Problems) -> None:
    if (member := section.member) is None:
        return
    if section.node is None:
        problems.add(
            f'"{member}" needs an OPC UA node. Add node, or for JSON write the dotted path as name.'
        )
    elif not all(member.split(".")):
        problems.add(f'"{member}" has an empty part. Write it like "Actual.Position".')


def _check_topic(topic: str, problems: Problems) -> None:
    if not (0 < len(topic) < 10_000 and topic.isprintable() and _TOPIC_FILTER.fullmatch(topic)):
        problems.add(f"{topic!r} is not an MQTT topic. + stands for a whole level, # for the rest.")


def _check_broker(topic: str, broker: str | None, servers: Servers, problems: Problems) -> None:
    if broker is not None:
        if broker not in servers.brokers:
            hint = did_you_mean(broker, servers.brokers) or " Add it, or leave this out for [mqtt]."
            problems.at("broker").add(f"there is no [brokers.{broker}].{hint}")
    elif servers.brokers and not servers.has_mqtt:
        problems.at("broker").add(f"is missing. Name one of {', '.join(servers.brokers)}.")
    elif not servers.has_mqtt:
        problems.at("topic").add(f'"{topic}" needs a broker. Add [mqtt] with its url.')


def _check_node(node: str, server: str | None, servers: Servers, problems: Problems) -> None:
    if not _NODE_ID.fullmatch(node):
        problems.at("node").add(
            f"'{node}' is not a node id like 'nsu=urn:plc;s=X.Pos'. `twin browse` lists them."
        )
    if not servers.opcua:
        problems.at("node").add(f"'{node}' needs a server. Add [opcua.plc] with its url.")
    elif server is None and len(servers.opcua) > 1:
        problems.at("server").add(f"is missing. Name one of {', '.join(servers.opcua)}.")
    elif server is not None and server not in servers.opcua:
        problems.at("server").add(
            f"there is no [opcua.{server}].{did_you_mean(server, servers.opcua)}"
        )

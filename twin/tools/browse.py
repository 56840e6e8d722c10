"""`twin browse`: what a server offers, as lines for the config."""

from pathlib import Path
from typing import TypeVar

from pydantic import ValidationError

from twin.axis.status.document import Document
from twin.config.connections import BrokerSettings, OpcuaSettings
from twin.config.lines import signal_line
from twin.config.load import Config
from twin.config.signal_tables import unshared
from twin.errors import InputError
from twin.wording import figure

Settings = TypeVar("Settings", BrokerSettings, OpcuaSettings)


class Found(Document):
    """One signal that a server has, with the config line that would read it."""

    name: str
    topic: str | None = None
    node: str | None = None
    value: float | None
    remark: str
    line: str
    time_from: str | None = None
    """The time that the service would take for its values."""


class Listing(Document):
    """The result of `twin browse`."""

    signals: list[Found]
    unread: dict[str, str] = {}
    """Why a topic gave no signal, by topic."""


async def browse(
    url: str, config: Config | None, *, topic: str, match: str | None, seconds: float
) -> Listing:
    """List the signals of an OPC UA server or MQTT broker.

    Where the config has this address, its login and certificates are used.
    """
    if url.startswith("opc.tcp:"):
        plc = _settings(OpcuaSettings, url, list(config.opcua.values()) if config else [])
        folder = config.service.state_dir if config else Path("state")
        return Listing(signals=await _nodes(plc, folder / "pki", match))
    named = dict(config.brokers) if config else {}
    output: list[BrokerSettings] = [config.mqtt] if config and config.mqtt else []
    broker = _settings(BrokerSettings, url, [*output, *named.values()])
    name = next((name for name, settings in named.items() if settings is broker), None)
    listing = await _tags(broker, name, unshared(topic), seconds)
    wanted = (match or "").casefold()
    return Listing(
        signals=[tag for tag in listing.signals if wanted in f"{tag.topic}/{tag.name}".casefold()],
        unread={topic: why for topic, why in listing.unread.items() if wanted in topic.casefold()},
    )


def _settings(kind: type[Settings], url: str, configured: list[Settings]) -> Settings:
    for settings in configured:
        if settings.url.rstrip("/") == url.rstrip("/"):
            return settings
    try:
        return kind(url=url)
    except ValidationError:
        raise InputError(
            "URL: write it like opc.tcp://127.0.0.1:4840 or mqtt://127.0.0.1:1883. "
            "A login belongs in the config, beside the same url."
        ) from None


async def _nodes(settings: OpcuaSettings, pki_dir: Path, match: str | None) -> list[Found]:
    from twin.sources.opcua.browse import numeric_nodes

    return [
        Found(
            name=each.path,
            node=each.node,
            value=each.value,
            remark=f"an array of {each.array_length}: add period_ms" if each.array_length else "",
            line=signal_line(
                each.path,
                each.unit,
                {"node": each.node}
                | ({} if each.index is None else {"index": each.index})
                | ({} if each.member is None else {"member": each.member}),
            ),
        )
        for each in await numeric_nodes(settings, pki_dir=pki_dir, match=match)
    ]


async def _tags(settings: BrokerSettings, name: str | None, topic: str, seconds: float) -> Listing:
    from twin.sources.mqtt.browse import heard_tags

    found, heard = [], await heard_tags(settings, topic, seconds)
    for each in heard.tags:
        keys = {
            "name": each.name,
            "where": each.where,
            "index": each.index,
            "encoding": each.encoding,
            "topic": each.topic,
            "broker": name,
        }
        remark = figure(each.rate_hz, "Hz") if each.rate_hz else "heard once"
        if each.retained_only:
            remark = "retained only"
        if each.needs_period:
            remark += ", an array: add period_ms or index"
        elif each.index == 0:
            remark += ", an array: if it is a run of samples, write period_ms in place of index"
        line = signal_line(
            f"{each.topic}/{each.name}".removesuffix("/value"),
            None,
            {key: value for key, value in keys.items() if value is not None},
        )
        found.append(
            Found(
                name=each.name,
                topic=each.topic,
                value=each.value,
                remark=remark,
                line=line,
                time_from=each.time_from,
            )
        )
    return Listing(signals=found, unread=heard.unread)

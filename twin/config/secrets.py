"""Passwords, tokens and secret addresses: each stands in its key, or in a file that a key names."""

from pathlib import Path
from typing import Any

from pydantic import SecretStr

_STAND_IN, _NOWHERE = "not-read-by-this-command", "https://not-read.invalid"
_LOGIN = {"password": _STAND_IN}
_STAND_INS = {
    "service": {"heartbeat_url": _NOWHERE},
    "web": {"token": _STAND_IN, "calendar_token": f"{_STAND_IN}-either"},
    "mqtt": _LOGIN,
    "influxdb": _LOGIN | {"token": _STAND_IN},
}
_STAND_INS_BY_NAME: dict[str, dict[str, Any]] = {
    "brokers": _LOGIN,
    "opcua": _LOGIN,
    "notify": {"url": _NOWHERE, "webhook": _NOWHERE, "headers": {}, "body": {}},
}


def secret_of(name: str, given: SecretStr | None, file: Path | None) -> str | None:
    """A secret from its key, or from the file that the key `NAME_file` names."""
    if given is not None and file is not None:
        raise ValueError(f"give either {name} or {name}_file")
    if file is None:
        return None if given is None else given.get_secret_value()
    try:
        return file.read_text(encoding="utf-8-sig").strip("\r\n")
    except (OSError, UnicodeError):
        raise ValueError(f"{name}_file: {file} cannot be read as UTF-8 text") from None


def without_secrets(tables: dict[str, Any]) -> dict[str, Any]:
    """The config with a stand-in for each secret, so that none has to be at hand."""
    plain = dict(tables)
    for name, table in tables.items():
        if name in _STAND_INS:
            plain[name] = _replaced(table, _STAND_INS[name])
        elif name in _STAND_INS_BY_NAME and isinstance(table, dict):
            plain[name] = {key: _replaced(t, _STAND_INS_BY_NAME[name]) for key, t in table.items()}
    return plain


def _replaced(table: object, stand_ins: dict[str, Any]) -> object:
    if not isinstance(table, dict):
        return table
    plain: dict[str, Any] = {}
    for key, value in table.items():
        secret = key.removesuffix("_file")
        plain |= {secret: stand_ins[secret]} if secret in stand_ins else {key: value}
    return plain

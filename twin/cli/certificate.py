"""The command that makes our OPC UA certificate, or fetches a server's."""

import json
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption, JsonOption
from twin.errors import InputError


def certificate(
    config_file: ConfigOption = DEFAULT_CONFIG,
    fetch: Annotated[
        str | None,
        typer.Option(metavar="URL", help="Fetch and save the certificate of this OPC UA server."),
    ] = None,
    out: Annotated[Path, typer.Option(metavar="FILE", help="The file that --fetch writes.")] = Path(
        "server.der"
    ),
    as_json: JsonOption = False,
) -> None:
    """Make the twin's OPC UA certificate, or fetch a PLC's.

    Without --fetch, it makes the client certificate that you add to the PLC's trusted clients.

    Example: twin certificate --fetch opc.tcp://127.0.0.1:4840
    """
    from twin.sources.opcua.certificates import fingerprint, read_certificate

    if fetch is None:
        file, advice = _ours(config_file), "Add this file to the PLC's trusted clients."
    else:
        _save_servers(fetch, out)
        file = out.resolve()
        advice = (
            "Compare the fingerprint with the one that the PLC shows. If they agree, set\n"
            f"server_cert_file = {json.dumps(str(file), ensure_ascii=False)}"
        )
    read = read_certificate(file)
    subject, sha256 = read.subject.rfc4514_string(), fingerprint(read)
    if as_json:
        print(json.dumps({"file": str(file), "subject": subject, "sha256": sha256}))
    else:
        print(f"File     {file}\nSubject  {subject!r}\nSHA-256  {sha256}\n\n{advice}")


def _ours(config_file: Path) -> Path:
    from twin.config.load import load_config
    from twin.sources.opcua.certificates import generate_certificate

    return generate_certificate(
        load_config(config_file, with_secrets=False).service.state_dir / "pki"
    )[0]


def _save_servers(url: str, out: Path) -> None:
    import asyncio

    from twin.config.connections import OpcuaSettings
    from twin.sources.opcua.certificates import fetch_server_certificate

    try:
        OpcuaSettings(url=url)
    except ValueError:
        raise InputError('--fetch takes an address like "opc.tcp://127.0.0.1:4840"') from None
    der, _, _ = asyncio.run(fetch_server_certificate(url))
    try:
        # The file may be a pin in use, and nobody has checked the new certificate yet.
        if out.exists() and out.read_bytes() != der:
            raise InputError(f"{out} holds something else. Name another file with --out")
        out.write_bytes(der)
    except OSError as error:
        raise InputError(f"{out} cannot be written: {error.strerror}") from error

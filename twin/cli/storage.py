"""The commands that copy the store."""

import time
from pathlib import Path
from typing import Annotated

import typer

from twin.cli.options import DEFAULT_CONFIG, ConfigOption
from twin.errors import InputError

FileArgument = Annotated[Path, typer.Argument(metavar="FILE")]


def backup(file: FileArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Write a backup of the store.

    The copy is consistent, even while the service runs.

    Example: twin backup /mnt/share/cell7.db
    """
    from twin.config.load import load_config
    from twin.store.backup import back_up
    from twin.store.store import Store

    folder = load_config(config, with_secrets=False).service.state_dir
    if not Store.exists(folder):
        raise InputError(f"{folder}: there is no store yet. `twin run` makes it.")
    if file.is_dir() or not file.parent.is_dir():
        raise InputError(f"{file}: name a file, in a folder that exists.")
    back_up(folder, file)
    print(f"Wrote {file}. `twin restore {file}` goes back to it.")


def restore(file: FileArgument, config: ConfigOption = DEFAULT_CONFIG) -> None:
    """Restore the store from a backup.

    Stop the service first. The current store is moved aside, not deleted.

    Example: twin restore state/backups/daily-2026-12-17.db
    """
    from twin.config.load import load_config
    from twin.store.backup import restore

    aside = restore(load_config(config, with_secrets=False).service.state_dir, file, time.time())
    print(f"Restored {file}." + (f" The store that was there is in {aside}." if aside else ""))

"""Copies of the store, and the way back to one."""

import sqlite3
from contextlib import closing
from datetime import UTC, datetime
from itertools import count
from pathlib import Path

from twin.axis.ledger.entries import Entry
from twin.errors import InputError, RunError
from twin.store import axes, backup_order, records, schema
from twin.store.lock import sole_writer, turn_to_write
from twin.store.store import (
    BACKUPS,
    BUSY_S,
    FILE_NAME,
    check_structure,
    checked_format,
    connect,
    copy,
    drafted_copy,
    explained,
    remove_drafts,
    write_whole,
)

DAILY_KEPT = 7
_JOURNALS = ("-wal", "-shm", "-journal")


def verify(path: Path) -> None:
    """Check a store's structure and its checksums of wear and log. Raises RunError."""
    with explained(path), closing(connect(path)) as db:
        _verify(db, path)


def _verify(db: sqlite3.Connection, path: Path) -> None:
    current = checked_format(db, path) == len(schema.STEPS)
    check_structure(db)
    if current:
        for _ in axes.accounts(db):
            pass
        for (data,) in db.execute("SELECT entry FROM maintenance"):
            records.decode(data, Entry)


def back_up(folder: Path, target: Path) -> None:
    """Write a backup of the store. The only file that it replaces is an earlier backup.

    Safe while the service runs: it reads one snapshot, on a connection of its own.
    """
    path = folder / FILE_NAME
    with explained(target):
        _check_target(folder, target)
    verify(path)
    with explained(target), closing(connect(path)) as db:
        copy(db, target)


def _check_target(folder: Path, target: Path) -> None:
    real = target.resolve()
    in_a_store = real.parent == folder.resolve() or (real.parent / "twin.lock").exists()
    is_open = any(Path(f"{real}{ending}").exists() for ending in _JOURNALS)
    if is_open or (in_a_store and real.name.startswith("twin.")):
        raise InputError(f"{target} belongs to the store itself, or is in use. Name another file.")
    if target.exists() and not (target.is_file() and _is_backup_or_empty(target)):
        raise InputError(
            f"{target} is there already, and is not a backup. It is left as it is. "
            "Name another file."
        )


def _is_backup_or_empty(path: Path) -> bool:
    """Read the header (sqlite.org/fileformat.html). Only a working store is in WAL mode."""
    with path.open("rb") as file:
        header = file.read(72)
    is_ours = header.startswith(b"SQLite") and header[68:] == schema.APPLICATION_ID.to_bytes(4)
    return not header or (is_ours and header[18] == 1)


def back_up_daily(folder: Path, now_s: float) -> None:
    """Make today's backup, unless it is the latest one. Only those made longest ago are deleted."""
    backups, stem = folder / BACKUPS, f"daily-{datetime.fromtimestamp(now_s, UTC):%Y-%m-%d}"
    made = backup_order.oldest_first(backups)
    if made and made[-1].name.startswith(stem):
        return
    remove_drafts(backups, "*daily-*")
    # A clock that was wrong may have used today's name already.
    names = (f"{stem}-{number}.db" if number > 1 else f"{stem}.db" for number in count(1))
    made.append(next(backups / name for name in names if not (backups / name).exists()))
    write_whole(backups / backup_order.ORDER_FILE, backup_order.as_text(made))
    back_up(folder, made[-1])
    for old in made[:-DAILY_KEPT]:
        old.unlink()


def restore(folder: Path, source: Path, now_s: float) -> Path | None:
    """Replace the store with a backup. Returns the folder that the old store was moved to."""
    path = folder / FILE_NAME
    if source.resolve() == path.resolve():
        raise InputError(f"{source} is the store itself. Name a backup.")
    try:
        verify(source)
    except RunError as error:
        reason = error.__cause__ or error
        raise InputError(f"{source}: cannot be restored ({reason}). Nothing was changed.") from None
    aside = folder / f"replaced-{datetime.fromtimestamp(now_s, UTC):%Y-%m-%dT%H%M%S.%f}"
    with (
        sole_writer(folder, wait_s=0.5),
        explained(path),
        closing(connect(source)) as db,
        drafted_copy(db, path) as draft,  # first, as this is what needs room on the disk
        turn_to_write(folder, BUSY_S),
    ):
        (folder / BACKUPS).mkdir(exist_ok=True)
        return aside if _swap(draft, path, aside) else None


def _swap(draft: Path, path: Path, aside: Path) -> bool:
    """Put `draft` in the store's place, or leave all as it was. Returns whether there was one."""
    # SQLite would replay the old store's journal into the restored one, so that goes too.
    present = [file for end in ("", *_JOURNALS) if (file := Path(f"{path}{end}")).exists()]
    moved: list[Path] = []
    try:
        for file in present:
            aside.mkdir(exist_ok=True)
            file.rename(aside / file.name)
            moved.append(file)
        draft.replace(path)
    except BaseException:
        for file in reversed(moved):
            (aside / file.name).rename(file)
        raise
    return bool(present)

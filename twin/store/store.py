"""Opening the store, and its transactions. A store in doubt is refused, never started afresh."""

import glob
import os
import sqlite3
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from typing import Any, Self

from twin.errors import RunError
from twin.store import backup_order, schema
from twin.store.codec import Garbled
from twin.store.lock import turn_to_write

FILE_NAME = "twin.db"
BACKUPS = "backups"
"""This folder is made with the store, and so also shows that there should be one."""
BUSY_S = 30.0


class Store:
    """The SQLite store. Its methods block, work from any thread, and raise RunError."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.path = folder, folder / FILE_NAME
        self._mutex = threading.RLock()
        with explained(self.path):
            if not self.exists(folder):
                _create(self.path)
            self._db = connect(self.path)
            try:
                self._make_ready()
            except BaseException:
                self._db.close()
                raise

    @staticmethod
    def exists(folder: Path) -> bool:
        """Whether a folder holds a store, or backups of one."""
        return (folder / FILE_NAME).exists() or (folder / BACKUPS).exists()

    def _make_ready(self) -> None:
        found = checked_format(self._db, self.path)
        (self.folder / BACKUPS).mkdir(exist_ok=True)
        self._db.execute("PRAGMA journal_mode = WAL")
        self._db.execute("PRAGMA synchronous = FULL")  # a commit is on the disk when it returns
        self._db.execute("PRAGMA journal_size_limit = 32000000")
        self._db.execute("PRAGMA secure_delete = FAST")  # or a freed page is written once more
        # A page that changes again and again is copied from SQLite's log only once for each 32 MB.
        self._db.execute("PRAGMA wal_autocheckpoint = 7600")
        if found < len(schema.STEPS):
            with turn_to_write(self.folder, BUSY_S):
                self._migrate()

    def _migrate(self) -> None:
        found = schema.format_of(self._db)  # another process may have been quicker
        if found < len(schema.STEPS):
            remove_drafts(self.folder / BACKUPS, "format-*")
            remove_drafts(self.folder, FILE_NAME)
            copy(self._db, self.folder / BACKUPS / f"format-{found}.db")
            schema.migrate(self._db)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        with self._mutex:
            self._db.close()

    @contextmanager
    def transaction(self, *, writes: bool = False) -> Iterator[sqlite3.Connection]:
        """Run one transaction, which an error rolls back. Set `writes` to change data.

        One that only reads joins the transaction around it, and so sees the same data.
        """
        turn = turn_to_write(self.folder, BUSY_S) if writes else nullcontext()
        with self._mutex, explained(self.path):
            if self._db.in_transaction and not writes:
                yield self._db
                return
            with turn, self._db:
                self._db.execute("BEGIN IMMEDIATE" if writes else "BEGIN")
                if writes:  # a newer command may have migrated the store under a running service
                    checked_format(self._db, self.path)
                yield self._db

    def meta(self, key: str) -> Any:
        """A value from the `meta` table; None if the key is missing."""
        with self.transaction() as db:
            row = db.execute("SELECT value FROM meta WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def set_meta(self, key: str, value: bytes) -> None:
        """Write a value of the `meta` table, in a transaction of its own."""
        with self.transaction(writes=True) as db:
            db.execute("INSERT OR REPLACE INTO meta VALUES (?, ?)", (key, value))


def connect(path: Path) -> sqlite3.Connection:
    """Open an existing SQLite file. A missing one raises Garbled, and is not created."""
    if not path.exists():
        raise Garbled("the file is missing")
    return sqlite3.connect(path, BUSY_S, isolation_level=None, check_same_thread=False)


def checked_format(db: sqlite3.Connection, path: Path) -> int:
    """The store's format number. Raises RunError if a newer version wrote it."""
    found, known = schema.format_of(db), len(schema.STEPS)
    if found > known:
        raise RunError(
            f"{path}: a newer version wrote this store (format {found}; this one reads up to "
            f"{known}). Upgrade guideway-twin, or restore an older backup. It is left as it is."
        )
    if not found or db.execute("PRAGMA application_id").fetchone()[0] != schema.APPLICATION_ID:
        raise Garbled("it is empty, or not a store of guideway-twin")
    return found


def check_structure(db: sqlite3.Connection) -> None:
    """Run SQLite's quick check. Raises Garbled if it finds damage."""
    if (verdict := db.execute("PRAGMA quick_check(1)").fetchone()[0]) != "ok":
        raise Garbled(verdict.splitlines()[-1])


def copy(db: sqlite3.Connection, target: Path) -> None:
    """A consistent copy that is whole and checked before it takes its name."""
    with drafted_copy(db, target) as draft:
        draft.replace(target)


@contextmanager
def drafted_copy(db: sqlite3.Connection, target: Path) -> Iterator[Path]:
    """A checked copy on the disk beside `target`. It is deleted unless the caller renames it."""
    with _draft_of(target) as draft:
        db.execute("VACUUM INTO ?", (str(draft),))
        with closing(connect(draft)) as copied:
            check_structure(copied)
        _flush(draft)
        yield draft
    _flush(target.parent)


def write_whole(target: Path, text: str) -> None:
    """Write a text file so that a power cut leaves either the old one or the new one."""
    with _draft_of(target) as draft:
        draft.write_text(text)
        _flush(draft)
        draft.replace(target)
    _flush(target.parent)


def _create(path: Path) -> None:
    """It appears whole, so that a file with no tables is always damage and never a new store."""
    path.parent.mkdir(parents=True, exist_ok=True)
    with turn_to_write(path.parent, BUSY_S), _draft_of(path) as draft:
        if path.exists():  # another process has been quicker
            return
        with closing(sqlite3.connect(draft, isolation_level=None)) as db:
            schema.migrate(db)
            db.execute("PRAGMA journal_mode = WAL")
        draft.replace(path)
    _flush(path.parent)


def remove_drafts(folder: Path, pattern: str) -> None:
    """Delete the drafts of files with such names, and their journals. A killed process leaves them.

    The caller must hold the lock that the writers of those files take.
    """
    for leftover in folder.glob(f".{pattern}.*.part*"):
        leftover.unlink(missing_ok=True)


@contextmanager
def _draft_of(target: Path) -> Iterator[Path]:
    draft = target.with_name(f".{target.name}.{os.getpid()}.part")
    remove_drafts(target.parent, glob.escape(target.name))
    try:
        yield draft
    finally:
        draft.unlink(missing_ok=True)


def _flush(path: Path) -> None:
    if os.name == "posix":
        descriptor = os.open(path, os.O_RDONLY)
        try:
            os.fsync(descriptor)
        finally:
            os.close(descriptor)


@contextmanager
def explained(path: Path) -> Iterator[None]:
    """Turn storage errors into a RunError that names the file and explains the fault."""
    try:
        yield
    except (Garbled, sqlite3.Error, OSError) as error:
        raise RunError(f"{path}: {_explanation(error, path.parent)}") from error


def _explanation(error: Exception, folder: Path) -> str:
    kept = "All that was stored before is kept."
    match getattr(error, "sqlite_errorcode", 0) & 0xFF:
        case sqlite3.SQLITE_FULL | sqlite3.SQLITE_IOERR:
            return (
                f"the disk is full or failing ({error}). Free some space, and start again. {kept}"
            )
        case sqlite3.SQLITE_BUSY | sqlite3.SQLITE_LOCKED:
            return f"another program keeps the store locked. Close it. {kept}"
        case code if isinstance(error, OSError) or code in (
            sqlite3.SQLITE_READONLY,
            sqlite3.SQLITE_CANTOPEN,
        ):
            return f"cannot be read or written ({error}). Check the folder's rights and free space."
    latest = ["FILE", *backup_order.oldest_first(folder / BACKUPS)][-1]
    return (
        f"the store is damaged ({error}), and is left as it is. Go back to a backup with "
        f"`twin restore {latest}`. To start from zero instead, move the folder {folder} away."
    )

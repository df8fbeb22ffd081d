"""Opening the journal: locking its folder, creating it, and setting a damaged one aside."""

import fcntl
import os
import sqlite3
import time
import uuid
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from pathlib import Path

from pitchline.daemon.errors import UserError
from pitchline.daemon.journal.layout import (
    FILE_NAME,
    FORMAT_VERSION,
    TABLES,
    JournalDamaged,
    JournalUnavailable,
    failure,
    format_version,
    intact,
    read_only,
)
from pitchline.daemon.journal.store import Journal

# A larger file is checked record by record as it is read, so start-up does not grow with history.
_CHECKED_WHOLE_UP_TO = 16 << 20
_DAMAGED = "damaged-"

# What an operator cannot make again. Each query ends in a body and its CRC.
_WORTH_SALVAGING = {
    "facts (kind, name, body, crc)": "kind, name, body, crc FROM facts"
    " WHERE kind IN ('open_part', 'channel', 'chart', 'reading_seq')",
    "commands": "* FROM commands",
    "parts (id, station, plan, part, supersedes, time, stored, pending, body, crc)": "id, station,"
    " plan, part, supersedes, time, stored, pending, body, crc FROM parts WHERE pending",
}


@contextmanager
def locked(state: Path) -> Iterator[None]:
    """Hold the state folder for this process alone. The kernel lets go when it dies."""
    try:
        state.mkdir(parents=True, exist_ok=True)
        lock = (state / "lock").open("ab")
    except OSError as error:
        raise UserError(
            f"{state}: cannot use the state folder ({error.strerror}); "
            "set `state` to a folder that this user can write"
        ) from None
    with lock:
        try:
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise UserError(
                f"{state}: the state folder is in use, locked by another running daemon; "
                "stop that one, or give this one its own `state`"
            ) from None
        yield


def open_journal(state: Path) -> Journal:
    """The journal in the folder, made new if there is none. Raises `JournalDamaged`."""
    path = state / FILE_NAME
    try:
        journal = Journal(_connect(path))
    except JournalUnavailable as error:
        raise unusable(state, error) from None
    return journal


def unusable(state: Path, error: Exception) -> UserError:
    """The report of a journal that cannot be used at start."""
    return UserError(
        f"{state / FILE_NAME}: cannot use the journal ({error}); "
        "check that the disk has room and that this user can write the folder"
    )


def epoch_of(journal: Journal) -> str:
    """The journal's identity, given to it on first use."""
    epoch: str | None = journal.fact("journal", "epoch")
    if epoch is None:
        epoch = uuid.uuid4().hex[:16]
        with journal.transaction():
            journal.put_fact("journal", "epoch", epoch)
    return epoch


def _connect(path: Path) -> sqlite3.Connection:
    try:
        connection = sqlite3.connect(path, timeout=2, isolation_level=None, check_same_thread=False)
    except sqlite3.Error as error:
        raise failure(error) from error
    try:
        _prepare(connection, path)
    except (sqlite3.Error, UnicodeDecodeError, JournalDamaged, UserError) as error:
        connection.close()
        if isinstance(error, UnicodeDecodeError):  # SQLite quoted a broken schema in its message
            raise JournalDamaged("its schema is unreadable") from error
        if isinstance(error, sqlite3.Error):
            raise failure(error) from error
        raise
    return connection


def _prepare(connection: sqlite3.Connection, path: Path) -> None:
    version = format_version(connection, path)
    if path.stat().st_size <= _CHECKED_WHOLE_UP_TO:
        finding = connection.execute("PRAGMA quick_check(1)").fetchone()[0]
        if finding != "ok":
            raise JournalDamaged(" ".join(finding.split()))
    connection.execute("PRAGMA journal_mode = WAL")
    connection.execute("PRAGMA synchronous = FULL")
    connection.execute(f"PRAGMA journal_size_limit = {8 << 20}")
    connection.execute("PRAGMA secure_delete = FAST")
    if version == 0:
        connection.executescript(f"BEGIN; {TABLES} PRAGMA user_version = {FORMAT_VERSION}; COMMIT")


def set_aside(state: Path) -> Path:
    """Move a damaged journal into a folder of its own, and start a new one from what is intact."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    folder = state / f"{_DAMAGED}{stamp}-{os.urandom(2).hex()}"
    try:
        folder.mkdir()
        for suffix in ("-wal", "-shm", ""):
            with suppress(FileNotFoundError):
                (state / f"{FILE_NAME}{suffix}").rename(folder / f"{FILE_NAME}{suffix}")
        with closing(open_journal(state)) as journal, journal.transaction():
            for target, source in _WORTH_SALVAGING.items():
                for row in _readable_rows(folder / FILE_NAME, source):
                    marks = ", ".join("?" * len(row))
                    journal.query(f"INSERT OR IGNORE INTO {target} VALUES ({marks})", *row)
    except (OSError, JournalUnavailable) as error:
        raise unusable(state, error) from None
    return folder


def _readable_rows(path: Path, source: str) -> Iterator[tuple[object, ...]]:
    with suppress(sqlite3.Error, UnicodeDecodeError), closing(read_only(path)) as damaged:
        for row in damaged.execute(f"SELECT {source}"):
            if intact(*row[-2:]):
                yield row


def set_aside_journals(state: Path) -> list[Path]:
    """The damaged journals that still lie in the state folder."""
    return sorted(state.glob(f"{_DAMAGED}*"))

"""SQLite files that carry a format version and survive a power cut."""

import sqlite3
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ingest.errors import InputError

_BUSY_TIMEOUT_S = 60


def open_database(
    path: Path, migrations: Sequence[Sequence[str]], *, settings: Sequence[str] = ()
) -> sqlite3.Connection:
    """Open or create a file and bring it to the newest format.

    ``migrations[n]`` holds the statements that lead from format ``n`` to ``n + 1``; format 0 is an empty
    file. A released step never changes. Outside ``transaction`` each statement commits by itself.
    ``settings`` are pragmas.
    """
    if not path.parent.is_dir():
        path.parent.mkdir(parents=True, exist_ok=True)
    connection = sqlite3.connect(path, timeout=_BUSY_TIMEOUT_S, isolation_level=None, check_same_thread=False)
    try:
        connection.execute("PRAGMA synchronous = FULL")
        for setting in settings:
            connection.execute(f"PRAGMA {setting}")
        if _checked_version(connection, path, len(migrations)) < len(migrations):
            _use_write_ahead_log(connection)
            with transaction(connection):
                # Read again under the lock: another process may have migrated meanwhile.
                for step in migrations[_checked_version(connection, path, len(migrations)) :]:
                    for statement in step:
                        connection.execute(statement)
                connection.execute(f"PRAGMA user_version = {len(migrations)}")
    except BaseException:
        connection.close()
        raise
    return connection


def _checked_version(connection: sqlite3.Connection, path: Path, newest: int) -> int:
    version: int = connection.execute("PRAGMA user_version").fetchone()[0]
    if version > newest:
        raise InputError(
            f"{path}: written in format {version} by a newer girderwatch; "
            f"this one reads up to format {newest}, so upgrade it"
        )
    return version


def _use_write_ahead_log(connection: sqlite3.Connection) -> None:
    """Readers then never block the writer. This pragma does not wait for a lock by itself."""
    deadline = time.monotonic() + _BUSY_TIMEOUT_S
    while True:
        try:
            connection.execute("PRAGMA journal_mode = WAL")
            return
        except sqlite3.OperationalError as error:
            if "locked" not in str(error) or time.monotonic() > deadline:
                raise
            time.sleep(0.02)


@contextmanager
def transaction(connection: sqlite3.Connection, *, synced: bool = True) -> Iterator[None]:
    """All or nothing. Inside another transaction it is part of that one.

    Unless ``synced``, a power cut may undo it whole, with all that followed up to the next synced one. That
    suits work which would simply be done again, such as moving a cursor.
    """
    if connection.in_transaction:
        yield
        return
    if not synced:
        connection.execute("PRAGMA synchronous = NORMAL")
    try:
        connection.execute("BEGIN IMMEDIATE")
        yield
        connection.commit()
    except BaseException:
        connection.rollback()
        raise
    finally:
        if not synced:
            connection.execute("PRAGMA synchronous = FULL")

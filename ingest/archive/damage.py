"""A damaged day file is set aside, so that the day can go on; what it still yields is put back."""

import sqlite3
import zlib
from collections.abc import Iterator
from contextlib import closing, suppress
from pathlib import Path

from ingest.archive.day_file import Block, DayFile
from ingest.errors import InputError

FOLDER = "damaged"
_UNREPORTED = ".new"
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
_UNREADABLE = (sqlite3.DatabaseError, zlib.error, ValueError, TypeError, KeyError)
_MISSES_TO_GIVE_UP = 100_000


class DamagedFile(InputError):
    """``identity`` is the file's inode, so that a healthy successor is never set aside for it."""

    def __init__(self, path: Path, identity: int | None) -> None:
        super().__init__(path, identity)
        self.path, self.identity = path, identity

    def __str__(self) -> str:
        return f"{self.path}: this archive file is damaged; `girderwatch run` saves what it can of it"


def identity_of(path: Path) -> int | None:
    try:
        return path.stat().st_ino
    except FileNotFoundError:
        return None


def is_damage(error: BaseException) -> bool:
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    return isinstance(error, zlib.error) or code in _DAMAGE_CODES


def set_aside(path: Path, stamp: int) -> None:
    target = path.parent / FOLDER / f"{path.stem}.{stamp}.sqlite"
    target.parent.mkdir(exist_ok=True)
    target.with_suffix(_UNREPORTED).touch()
    for suffix in ("-shm", "-wal", ""):
        if (part := path.with_name(path.name + suffix)).exists():
            part.rename(target.with_name(target.name + suffix))


def unreported(bridge_folder: Path) -> list[Path]:
    markers = sorted((bridge_folder / FOLDER).glob(f"*{_UNREPORTED}"))
    return [path for marker in markers if (path := marker.with_suffix(".sqlite")).exists()]


def mark_reported(path: Path) -> None:
    path.with_suffix(_UNREPORTED).unlink()


def readable_blocks(path: Path) -> Iterator[Block]:
    """Block by block, stepping over those that cannot be read. Each carries a checksum."""
    try:
        file = DayFile(path)
    except sqlite3.DatabaseError:
        return
    with closing(file):
        position, misses = 0, 0
        while misses < _MISSES_TO_GIVE_UP:
            try:
                headers = file.headers_after(position, 1)
            except _UNREADABLE:
                position, misses = position + 1, misses + 1
                continue
            if not headers:
                return
            position, misses = headers[0].id, 0
            with suppress(*_UNREADABLE):
                yield from file.blocks(headers)

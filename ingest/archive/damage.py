"""A damaged day file is set aside, so that the day can go on; what it still yields is put back."""

import re
import sqlite3
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from ingest.archive.day_file import Block, DayFile, Garbled
from ingest.errors import InputError

FOLDER = "damaged"
_UNREPORTED = ".new"
_DAMAGE_CODES = (sqlite3.SQLITE_CORRUPT, sqlite3.SQLITE_NOTADB)
# SQLite's words for a file whose own header or schema has changed, to which it gives no such code.
_DAMAGE_WORDS = re.compile("unsupported file format|no such (table|column)|has no column|ON CONFLICT clause")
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
    """Unlike a full or failing disk, this does not pass."""
    code = getattr(error, "sqlite_errorcode", 0) & 0xFF
    if code == sqlite3.SQLITE_ERROR:
        return _DAMAGE_WORDS.search(str(error)) is not None
    return isinstance(error, Garbled | UnicodeDecodeError) or code in _DAMAGE_CODES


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
    except Exception as error:
        if is_damage(error) or isinstance(error, InputError):
            return
        raise
    with closing(file):
        position, misses = _first_id(file) - 1, 0
        while misses < _MISSES_TO_GIVE_UP:
            try:
                headers = file.headers_after(position, 1)
                if not headers:
                    return
                blocks = file.blocks(headers)
                position, misses = headers[0].id, 0
                yield from blocks
            except Exception as error:
                if not is_damage(error):  # on a full disk, try again later rather than give the day up
                    raise
                position, misses = position + 1, misses + 1


def _first_id(file: DayFile) -> int:
    """Ids start at the clock and count up, so either end of the table, or its index, shows their range."""
    for query, margin in (
        ("SELECT min(id) FROM blocks", 0),
        ("SELECT id FROM blocks ORDER BY start_ns LIMIT 1", _MISSES_TO_GIVE_UP // 2),
        ("SELECT max(id) FROM blocks", _MISSES_TO_GIVE_UP - 1),
    ):
        try:
            (found,) = file.connection.execute(query).fetchone() or (None,)
        except Exception as error:
            if not is_damage(error):
                raise
        else:
            if type(found) is int:
                return found - margin
    return 1

"""Adds frames to the archive. When ``write`` returns they are on disk."""

import sqlite3
import time
import zlib
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ingest.archive.damage import DamagedFile, identity_of, is_damage
from ingest.archive.day_file import MAX_BLOCK_SPAN_NS, DayFile, Stream, day_name
from ingest.archive.overlap import compare
from ingest.archive.reader import Archive
from ingest.database import transaction
from ingest.errors import InputError
from ingest.frame import Frame
from ingest.times import DAY_NS, SECOND_NS

_ATTEMPTS = 3
_FULL_DISK_BYTES = 2**20
_MAX_OPEN_FILES = 250
_CLOSE_IDLE_FILE_S = 30


@dataclass(frozen=True)
class Entry:
    bridge: str
    stream: Stream
    frame: Frame


@dataclass
class Written:
    """Counts of samples: new ones, ones already held, and ones that contradict what is held.

    ``error``: their file cannot be written although others can, and they are not stored.
    """

    added: int = 0
    repeated: int = 0
    conflicting: int = 0
    error: str | None = None

    def add(self, other: "Written") -> None:
        self.added += other.added
        self.repeated += other.repeated
        self.conflicting += other.conflicting
        self.error = self.error or other.error


@dataclass
class _Opened:
    file: DayFile
    identity: int | None
    used_at: float = 0.0


def _blocks_of(frame: Frame) -> Iterator[Frame]:
    """Pieces that are short enough and stay within one day."""
    first = 0
    while first < frame.count:
        start_ns = frame.time_ns(first)
        stop = frame.index_at(min(start_ns + MAX_BLOCK_SPAN_NS, (start_ns // DAY_NS + 1) * DAY_NS))
        yield frame.cut(first, stop)
        first = stop


class ArchiveWriter:
    """For one thread. Several writers, in several processes, can share an archive."""

    def __init__(self, archive: Archive) -> None:
        self._archive = archive
        self._open: dict[tuple[str, str], _Opened] = {}

    def write(self, entries: Sequence[Entry]) -> list[Written]:
        """One commit for each file touched. After a failure the same entries can safely be written again."""
        outcomes = [Written() for _ in entries]
        by_file: dict[tuple[str, str], list[tuple[Stream, Frame, Written]]] = {}
        for entry, outcome in zip(entries, outcomes, strict=True):
            for piece in _blocks_of(entry.frame):
                key = (entry.bridge, day_name(piece.start_ns // DAY_NS))
                by_file.setdefault(key, []).append((entry.stream, piece, outcome))
        for (bridge, day), pieces in by_file.items():
            try:
                counts = self._commit(bridge, day, [(stream, piece) for stream, piece, _ in pieces])
            except (sqlite3.Error, OSError, InputError) as error:
                self._forget(bridge, day)
                # On a full disk a new file cannot be opened either.
                if not _spoils_one_file(error) or self._archive.free_bytes() < _FULL_DISK_BYTES:
                    raise
                counts = [
                    Written(error=f"{self._archive.path(bridge, day)} cannot be written: {error}")
                ] * len(pieces)
            for (_, _, outcome), written in zip(pieces, counts, strict=True):
                outcome.add(written)
        return outcomes

    def close_idle(self) -> None:
        for key, opened in list(self._open.items()):
            if time.monotonic() - opened.used_at > _CLOSE_IDLE_FILE_S:
                self._forget(*key)

    def close(self) -> None:
        for key in list(self._open):
            self._forget(*key)

    def _commit(self, bridge: str, day: str, pieces: list[tuple[Stream, Frame]]) -> list[Written]:
        path = self._archive.path(bridge, day)
        for _ in range(_ATTEMPTS):
            known = self._open.get((bridge, day))
            identity = known.identity if known else identity_of(path)
            try:
                opened = self._opened(bridge, day)
                counts = _store_all(opened.file, pieces)
                # A commit to a file that has meanwhile been set aside or deleted does not count.
                if identity_of(path) == opened.identity:
                    self._archive.note_write(bridge, day, opened.file.newest_id())
                    return counts
            except (sqlite3.DatabaseError, zlib.error) as error:
                if is_damage(error):
                    self._archive.set_aside(DamagedFile(path, identity))
                elif identity_of(path) == identity or identity is None:
                    raise
            self._forget(bridge, day)
        raise InputError("it was damaged or moved again and again")

    def _opened(self, bridge: str, day: str) -> _Opened:
        opened = self._open.pop((bridge, day), None)
        if opened is None:
            file = DayFile(self._archive.path(bridge, day))
            opened = _Opened(file, identity_of(file.path))
        opened.used_at = time.monotonic()
        self._open[bridge, day] = opened
        if len(self._open) > _MAX_OPEN_FILES:
            self._forget(*next(iter(self._open)))
        return opened

    def _forget(self, bridge: str, day: str) -> None:
        if opened := self._open.pop((bridge, day), None):
            opened.file.close()


def _spoils_one_file(error: Exception) -> bool:
    """Not so a full or failing disk, for which the whole stream has to wait."""
    return isinstance(error, InputError | PermissionError | FileExistsError | NotADirectoryError) or (
        getattr(error, "sqlite_errorcode", 0) & 0xFF in (sqlite3.SQLITE_CANTOPEN, sqlite3.SQLITE_READONLY)
    )


def _store_all(file: DayFile, pieces: list[tuple[Stream, Frame]]) -> list[Written]:
    with transaction(file.connection):
        newest_ns: dict[str, int] = {}
        for stream, time_ns in file.newest_by_stream().items():
            _advance(newest_ns, stream, time_ns)
        return [_store(file, stream, piece, newest_ns) for stream, piece in pieces]


def _advance(newest_ns: dict[str, int], stream: Stream, time_ns: int) -> None:
    for sensor in stream.sensors:
        if newest_ns.get(sensor, 0) < time_ns:
            newest_ns[sensor] = time_ns


def _store(file: DayFile, stream: Stream, frame: Frame, newest_ns: dict[str, int]) -> Written:
    outcome = Written()
    half_step_ns = round(SECOND_NS / frame.fs_hz / 2)
    fresh = [frame]
    # Nearly every frame lies beyond all that is stored, and needs no search.
    if any(newest_ns.get(sensor, 0) > frame.start_ns - half_step_ns for sensor in stream.sensors):
        headers = file.headers_between(frame.start_ns - half_step_ns, frame.last_ns + half_step_ns)
        sensors = set(stream.sensors)
        overlap = compare(frame, file.blocks(h for h in headers if not sensors.isdisjoint(h.stream.sensors)))
        for block in overlap.completed.values():
            file.replace(block)
        fresh = overlap.fresh
        outcome.added += overlap.filled
        outcome.repeated += overlap.repeated
        outcome.conflicting += overlap.conflicting
    for part in fresh:
        file.append(stream if part.channels == stream.sensors else stream.select(part.channels), part)
        outcome.added += part.values.size
    _advance(newest_ns, stream, frame.last_ns)
    return outcome

"""Adds frames to the archive. When ``write`` returns they are on disk."""

import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from ingest.archive.day_file import MAX_BLOCK_SPAN_NS, DayFile, Stream, day_name
from ingest.archive.overlap import compare
from ingest.archive.reader import Archive
from ingest.database import transaction
from ingest.frame import Frame
from ingest.times import DAY_NS, SECOND_NS

_MAX_OPEN_FILES = 250
_CLOSE_IDLE_FILE_S = 30


@dataclass(frozen=True)
class Entry:
    bridge: str
    stream: Stream
    frame: Frame


@dataclass
class Written:
    """Counts of samples: new ones, ones already held, and ones that contradict what is held."""

    added: int = 0
    repeated: int = 0
    conflicting: int = 0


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
        self._open: dict[tuple[str, str], tuple[DayFile, float]] = {}

    def write(self, entries: Sequence[Entry]) -> list[Written]:
        """One commit for each file touched. After a failure the same entries can safely be written again."""
        outcomes = [Written() for _ in entries]
        by_file: dict[tuple[str, str], list[tuple[Stream, Frame, Written]]] = {}
        for entry, outcome in zip(entries, outcomes, strict=True):
            for piece in _blocks_of(entry.frame):
                key = (entry.bridge, day_name(piece.start_ns // DAY_NS))
                by_file.setdefault(key, []).append((entry.stream, piece, outcome))
        for (bridge, day), pieces in by_file.items():
            file = self._file(bridge, day)
            with transaction(file.connection):
                newest_ns: dict[str, int] = {}
                for stream, time_ns in file.newest_by_stream().items():
                    _advance(newest_ns, stream, time_ns)
                for stream, piece, outcome in pieces:
                    _store(file, stream, piece, outcome, newest_ns)
            self._archive.note_write(bridge, day, file.newest_id())
        return outcomes

    def close_idle(self) -> None:
        for key, (file, used_at) in list(self._open.items()):
            if time.monotonic() - used_at > _CLOSE_IDLE_FILE_S:
                del self._open[key]
                file.close()

    def close(self) -> None:
        while self._open:
            self._open.popitem()[1][0].close()

    def _file(self, bridge: str, day: str) -> DayFile:
        file = self._open.pop((bridge, day), (None,))[0] or DayFile(self._archive.path(bridge, day))
        self._open[bridge, day] = (file, time.monotonic())
        if len(self._open) > _MAX_OPEN_FILES:
            self._open.pop(next(iter(self._open)))[0].close()
        return file


def _advance(newest_ns: dict[str, int], stream: Stream, time_ns: int) -> None:
    for sensor in stream.sensors:
        if newest_ns.get(sensor, 0) < time_ns:
            newest_ns[sensor] = time_ns


def _store(file: DayFile, stream: Stream, frame: Frame, outcome: Written, newest_ns: dict[str, int]) -> None:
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

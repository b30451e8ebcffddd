"""One day of one bridge: the stored format."""

import json
import sqlite3
import time
import zlib
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from ingest.database import open_database
from ingest.frame import Frame
from ingest.times import DAY_NS, SECOND_NS, format_time

# No block's samples span more, so a search by start time need look back only this far.
MAX_BLOCK_SPAN_NS = 60 * SECOND_NS

MIGRATIONS = (
    (
        """CREATE TABLE streams (
            id INTEGER PRIMARY KEY,
            description TEXT NOT NULL UNIQUE,  -- JSON: sensors, units, node, notify
            newest_ns INTEGER NOT NULL
        )""",
        """CREATE TABLE blocks (
            id INTEGER PRIMARY KEY,  -- rises with every write, so it serves as a cursor
            stream INTEGER NOT NULL,
            start_ns INTEGER NOT NULL,
            fs_hz REAL NOT NULL,
            count INTEGER NOT NULL,
            value_bytes INTEGER NOT NULL,
            data BLOB NOT NULL  -- channels x samples of little-endian floats, split into byte planes, zlib
        )""",
        "CREATE INDEX blocks_by_time ON blocks (start_ns, stream, fs_hz, count)",
    ),
)


@dataclass(frozen=True)
class Stream:
    """Sensors that arrive together. ``node`` is empty for a file; ``notify`` lets them page people."""

    sensors: tuple[str, ...]
    units: tuple[str, ...]
    node: str
    notify: bool

    def select(self, sensors: tuple[str, ...]) -> "Stream":
        units = tuple(self.units[self.sensors.index(sensor)] for sensor in sensors)
        return Stream(sensors, units, self.node, self.notify)


@dataclass(frozen=True)
class Header:
    """Where a block lies, without its samples."""

    id: int
    stream: Stream
    start_ns: int
    fs_hz: float
    count: int

    @property
    def last_ns(self) -> int:
        return self.start_ns + round((self.count - 1) * (SECOND_NS / self.fs_hz))

    @property
    def end_ns(self) -> int:
        return self.start_ns + round(self.count * (SECOND_NS / self.fs_hz))


@dataclass(frozen=True)
class Block:
    id: int
    stream: Stream
    frame: Frame


@lru_cache(maxsize=4096)
def day_name(day_number: int) -> str:
    return format_time(day_number * DAY_NS)[:10]


@lru_cache(maxsize=4096)
def _stream(description: str) -> Stream:
    fields = json.loads(description)
    return Stream(tuple(fields["sensors"]), tuple(fields["units"]), fields["node"], fields["notify"])


@lru_cache(maxsize=4096)
def _description(stream: Stream) -> str:
    return json.dumps(vars(stream))


def _packed(frame: Frame) -> tuple[int, bytes]:
    values = frame.values
    if values.dtype != np.float32:
        with np.errstate(over="ignore"):
            narrow = values.astype(np.float32)
        values = narrow if np.array_equal(narrow, values, equal_nan=True) else values
    size = values.dtype.itemsize
    # Signs and exponents hardly vary; side by side they compress.
    planes = np.ascontiguousarray(values, f"<f{size}").view(np.uint8).reshape(-1, size).T
    return size, zlib.compress(planes.tobytes(), 1)


def _unpacked(header: Header, size: int, data: bytes) -> Frame:
    planes = np.frombuffer(zlib.decompress(data), np.uint8).reshape(size, -1)
    values = planes.T.copy().view(f"<f{size}").reshape(len(header.stream.sensors), header.count)
    return Frame(header.start_ns, header.fs_hz, header.stream.sensors, values)


class DayFile:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.connection: sqlite3.Connection = open_database(path, MIGRATIONS)

    def close(self) -> None:
        self.connection.close()

    def newest_id(self) -> int:
        return self.connection.execute("SELECT max(id) FROM blocks").fetchone()[0] or 0

    def newest_by_stream(self) -> dict[Stream, int]:
        rows = self.connection.execute("SELECT description, newest_ns FROM streams")
        return {_stream(description): newest_ns for description, newest_ns in rows}

    def append(self, stream: Stream, frame: Frame) -> None:
        (stream_id,) = self.connection.execute(
            """INSERT INTO streams (description, newest_ns) VALUES (?, ?) ON CONFLICT (description)
               DO UPDATE SET newest_ns = max(newest_ns, excluded.newest_ns) RETURNING id""",
            (_description(stream), frame.last_ns),
        ).fetchall()[0]
        # A file's ids start at the clock, so a file that replaces a lost one lies beyond every cursor.
        self.connection.execute(
            "INSERT INTO blocks VALUES (coalesce((SELECT max(id) + 1 FROM blocks), ?), ?, ?, ?, ?, ?, ?)",
            (time.time_ns() // 1000, stream_id, frame.start_ns, frame.fs_hz, frame.count, *_packed(frame)),
        )

    def replace(self, block: Block) -> None:
        """Store changed samples under a new id, so that the cursors meet them again."""
        self.append(block.stream, block.frame)
        self.connection.execute("DELETE FROM blocks WHERE id = ?", (block.id,))

    def headers_after(self, block_id: int, limit: int) -> list[Header]:
        return self._headers("blocks.id > ? ORDER BY blocks.id LIMIT ?", (block_id, limit))

    def headers_between(self, start_ns: int, end_ns: int) -> list[Header]:
        """Blocks with a sample from ``start_ns`` up to, and without, ``end_ns``, by start time."""
        condition = "start_ns >= ? AND start_ns < ? ORDER BY start_ns, blocks.id"
        headers = self._headers(condition, (start_ns - MAX_BLOCK_SPAN_NS, end_ns))
        return [header for header in headers if header.last_ns >= start_ns]

    def blocks(self, headers: Iterable[Header]) -> list[Block]:
        """The samples of these blocks, less any block that has been replaced meanwhile."""
        blocks = []
        for header in headers:
            query = "SELECT value_bytes, data FROM blocks WHERE id = ?"
            for size, data in self.connection.execute(query, (header.id,)):
                blocks.append(Block(header.id, header.stream, _unpacked(header, size, data)))
        return blocks

    def _headers(self, condition: str, parameters: tuple[int, ...]) -> list[Header]:
        rows = self.connection.execute(
            "SELECT blocks.id, description, start_ns, fs_hz, count "
            f"FROM blocks CROSS JOIN streams ON streams.id = stream WHERE {condition}",
            parameters,
        )
        return [Header(block_id, _stream(description), *rest) for block_id, description, *rest in rows]

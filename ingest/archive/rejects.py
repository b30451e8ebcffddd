"""Messages that could not be archived, kept with their reason in a bounded space."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from ingest.database import open_database, transaction

MAX_BYTES = 64 * 2**20
_ROW_OVERHEAD_BYTES = 1000
_TEXT_LIMIT = 400

_MIGRATIONS = (
    (
        """CREATE TABLE rejects (
            end_byte INTEGER PRIMARY KEY,  -- bytes ever set aside up to here: the oldest go without a sum
            received_ns INTEGER NOT NULL, topic TEXT NOT NULL, reason TEXT NOT NULL, detail TEXT NOT NULL,
            payload BLOB NOT NULL
        )""",
        "CREATE TABLE counts (reason TEXT PRIMARY KEY, count INTEGER NOT NULL)",
    ),
)


@dataclass(frozen=True)
class Reject:
    received_ns: int
    topic: str
    reason: str
    detail: str
    payload: bytes


class Rejects:
    """The counts are for all time; of the messages, the newest ``max_bytes`` are kept."""

    def __init__(self, data_dir: Path, max_bytes: int = MAX_BYTES) -> None:
        self._connection = open_database(data_dir / "rejected.sqlite", _MIGRATIONS)
        self._max_bytes = max_bytes

    def close(self) -> None:
        self._connection.close()

    def add(self, rejects: Sequence[Reject]) -> None:
        if not rejects:
            return
        execute = self._connection.execute
        with transaction(self._connection):
            end_byte = execute("SELECT max(end_byte) FROM rejects").fetchone()[0] or 0
            for reject in rejects:
                end_byte += len(reject.payload) + _ROW_OVERHEAD_BYTES
                topic, detail = reject.topic[:_TEXT_LIMIT], reject.detail[:_TEXT_LIMIT]
                execute(
                    "INSERT INTO rejects VALUES (?, ?, ?, ?, ?, ?)",
                    (end_byte, reject.received_ns, topic, reject.reason, detail, reject.payload),
                )
                execute(
                    "INSERT INTO counts VALUES (?, 1) ON CONFLICT DO UPDATE SET count = count + 1",
                    (reject.reason,),
                )
                execute("DELETE FROM rejects WHERE end_byte <= ?", (end_byte - self._max_bytes,))

    def counts(self) -> dict[str, int]:
        return dict(self._connection.execute("SELECT reason, count FROM counts ORDER BY reason"))

    def newest(self, limit: int = -1) -> Iterator[Reject]:
        rows = self._connection.execute(
            "SELECT received_ns, topic, reason, detail, payload FROM rejects ORDER BY end_byte DESC LIMIT ?",
            (limit,),
        )
        return (Reject(*row) for row in rows)

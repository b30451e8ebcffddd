"""What a file of any size holds, channel by channel."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from ingest.files.model import Clock, Column, Piece
from ingest.files.recording import follows, typical_rate
from ingest.files.stream import FileStream


@dataclass
class ChannelSummary:
    """``start_ns`` and ``end_ns`` are the times of the earliest and the latest sample, on ``clock``."""

    column: Column
    clock: Clock
    start_ns: int
    end_ns: int
    first: float | None
    samples: int = 0
    missing: int = 0
    gaps: int = 0
    _due_ns: int | None = None
    _samples_by_rate: dict[float, int] = field(default_factory=lambda: defaultdict(int))

    @property
    def fs_hz(self) -> float | None:
        return typical_rate(self._samples_by_rate)

    def add(self, piece: Piece, missing: int) -> None:
        self.samples += piece.count
        self.missing += missing
        if self._due_ns is not None and piece.start_ns > self._due_ns and not follows(piece, self._due_ns):
            self.gaps += 1
        self._due_ns = piece.end_ns
        if piece.fs_hz:
            self._samples_by_rate[piece.fs_hz] += piece.count
            self.start_ns = min(self.start_ns, piece.start_ns)
            self.end_ns = max(self.end_ns, piece.start_ns + round((piece.count - 1) * 1e9 / piece.fs_hz))


def summarise(stream: FileStream) -> list[ChannelSummary]:
    """Read the stream to its end. What keeps the samples from being placed in UTC joins its remarks."""
    found: dict[Column, ChannelSummary] = {}
    for piece in stream.pieces():
        for lack in piece.lacks:
            stream.notes.remark(lack)
        missing = np.isnan(piece.values).sum(axis=1).tolist()
        for row, column in enumerate(piece.columns):
            if column not in found:
                # A float32 is shown by the shortest digits that give it back.
                first = float(str(piece.values[row, 0]))
                found[column] = ChannelSummary(
                    column, piece.clock, piece.start_ns, piece.start_ns, None if math.isnan(first) else first
                )
            found[column].add(piece, missing[row])
    return list(found.values())

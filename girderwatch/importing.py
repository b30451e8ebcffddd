"""Sends the samples of logger files down the path that live data take."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from girderwatch.columns import Matcher, listed
from girderwatch.intake import Intake
from girderwatch.site.bridge import Bridge
from ingest.errors import InputError
from ingest.files import FileStream, Piece, ReadOptions
from ingest.files.model import Progress
from ingest.files.stream import naming
from ingest.frame import Frame
from ingest.mqtt.codec import FrameError

_FRAME_VALUES = 1 << 18


@dataclass
class ImportedFile:
    """``sensors`` gives the column of each sensor. With an ``error``, what came before it is stored."""

    file: Path
    format: str = ""
    sensors: dict[str, str] = field(default_factory=dict)
    samples: int = 0
    start_ns: int | None = None
    end_ns: int | None = None
    truncated: bool = False
    remarks: list[str] = field(default_factory=list)
    error: str | None = None
    unused_maps: list[str] = field(default_factory=list)


def _sensor_frame(piece: Piece, matcher: Matcher) -> Frame | None:
    rows = [(row, match) for row, match in enumerate(matcher.match(piece.columns)) if match]
    if not rows:
        return None
    frame = piece.frame()
    values = np.stack([match.as_sent(frame.values[row]) for row, match in rows])
    return Frame(frame.start_ns, frame.fs_hz, tuple(match.sensor.id for _, match in rows), values)


def _store(stream: FileStream, matcher: Matcher, intake: Intake, result: ImportedFile) -> None:
    misdated: FrameError | None = None
    misdated_samples = 0
    for piece in stream.pieces():
        with naming(stream.path):
            frame = _sensor_frame(piece, matcher)
            rows = max(_FRAME_VALUES // len(frame.channels), 1) if frame else 1
            for part in (frame.cut(at, at + rows) for at in range(0, frame.count, rows)) if frame else ():
                try:
                    intake.add(part)
                except FrameError as error:
                    if error.reason != "impossible_time":
                        raise
                    misdated, misdated_samples = error, misdated_samples + part.values.size
                    continue
                result.samples += part.values.size
                result.start_ns = min(result.start_ns or part.start_ns, part.start_ns)
                result.end_ns = max(result.end_ns or part.last_ns, part.last_ns)
    with naming(stream.path):
        if not matcher.matches:
            raise matcher.no_match()
        if misdated and not result.samples:
            raise InputError(f"{misdated}, or give the true start with --start")
    if misdated:  # one garbled stamp must not keep the rest of a file out
        result.remarks.append(f"{misdated_samples} samples are left out, because {misdated}")


def import_file(
    intake: Intake,
    bridge: Bridge,
    path: Path,
    options: ReadOptions,
    maps: Sequence[str] | None = None,
    progress: Progress | None = None,
) -> ImportedFile:
    """Store the columns that are sensors. A fault of the file is returned, so that other files can follow."""
    stream, matcher, result = FileStream(path, options, progress), Matcher(bridge, maps), ImportedFile(path)
    try:
        _store(stream, matcher, intake, result)
    except InputError as error:
        result.error = str(error)
    result.format, result.truncated = stream.notes.format, stream.notes.truncated
    result.sensors = {match.sensor.id: column.name for column, match in matcher.matches.items()}
    result.remarks = [*stream.notes.remarks, *matcher.remarks, *result.remarks]
    result.unused_maps = matcher.unused_maps()
    if result.error is None and (others := matcher.unmatched):
        names = listed(list(dict.fromkeys(column.name for column in others)))
        result.remarks.append(f"not imported, as they fit no sensor: {names}")
    return result

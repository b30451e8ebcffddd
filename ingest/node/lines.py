"""Lines of delimited text from standard input or a serial port."""

import os
import queue
import re
import threading
import time
from collections.abc import Callable, Iterator

import serial

from ingest.errors import InputError
from ingest.files.growing import LineReader
from ingest.files.model import Piece
from ingest.frame import Frame
from ingest.node.feed import Feed, NeedsOption

_FRAME_S = 1.0
_READ_BYTES = 2**14
_BATCH_BYTES = 2**18
_QUEUED_READS = 1024
_REOPEN_S = 2.0

Read = Callable[[], bytes | None]
"""The next bytes, which may be none as yet; None at the end."""


def _batches(read: Read, stop: threading.Event) -> Iterator[tuple[bytes, int]]:
    """About a second of bytes at a time, and when the last line end among them came, by the steady clock."""
    reads: queue.Queue[tuple[bytes | None, int]] = queue.Queue(_QUEUED_READS)

    def listen() -> None:
        # A thread of its own, so that a slow disk neither overruns the port nor delays the stamps.
        try:
            while not stop.is_set() and (data := read()) is not None:
                if data:
                    reads.put((data, time.monotonic_ns()))
        finally:
            reads.put((None, 0))

    threading.Thread(target=listen, name="lines", daemon=True).start()
    batch, arrived_ns, due_s, ended = bytearray(), 0, 0.0, False
    while not ended:
        try:
            data, at_ns = reads.get(timeout=0.1)
            ended, due_s = data is None, due_s if batch else time.monotonic() + _FRAME_S
            batch += data or b""
            arrived_ns = at_ns if data and (b"\n" in data or b"\r" in data or not arrived_ns) else arrived_ns
        except queue.Empty:
            ended = stop.is_set()
        if batch and (ended or len(batch) >= _BATCH_BYTES or (time.monotonic() >= due_s and reads.empty())):
            yield bytes(batch), arrived_ns
            batch.clear()


def _recognised(head: bytes, feed: Feed) -> LineReader | None:
    """None while there is no row yet."""
    try:
        return LineReader(head, feed.options)
    except InputError as error:
        if "--" in str(error) or len(head) >= _BATCH_BYTES:
            raise
        return None


def send_lines(read: Read, name: str, feed: Feed, *, port: bool = False) -> None:
    """Until the end of the stream. A ``port`` is opened, and lost, in the middle of a line."""
    reader: LineReader | None = None
    head, arrived_ns, joined_late = b"", 0, port

    def spool(pieces: list[Piece]) -> None:
        frames: list[Frame] = []
        for piece in pieces:
            before_ns = max(pieces[-1].end_ns - piece.end_ns, 0)
            frames += feed.frames(piece, growing=True, arrived_ns=arrived_ns - before_ns)
        if frames:
            feed.commit(frames)

    for data, at_ns in _batches(read, feed.stop):
        arrived_ns = at_ns
        if reader is None:
            head += data
            if joined_late and (first := re.match(rb"[^\r\n]*[\r\n]+", head)):
                is_heading = re.search(rb"[A-Za-z]{3}|[A-Za-z]\d+[,;\t]\s*[A-Za-z]", first[0])
                head, joined_late = head if is_heading else head[first.end() :], False
            if (reader := _recognised(head, feed)) is None:
                continue
            data = head[reader.data_offset :]
        spool(reader.feed(data))
        if len(data) >= _BATCH_BYTES:  # a recording that is piped in; live lines must never wait
            feed.wait_for_room()
        feed.tell(name, reader.notes)
    if reader is not None:
        if not feed.stop.is_set() and not port:  # otherwise an unended line has been cut off
            spool(reader.flush())
        feed.tell(name, reader.notes)
    elif not feed.stop.is_set():
        raise InputError("it ended without a whole row of numbers")


def send_standard_input(feed: Feed) -> None:
    try:
        send_lines(lambda: os.read(0, _READ_BYTES) or None, "standard input", feed)
    except InputError as error:
        raise InputError(f"standard input: {error}") from None


def send_serial(device: str, baud: int, feed: Feed) -> None:
    """Until stopped. A port that is unplugged is opened again."""
    while not feed.stop.is_set():
        try:
            with serial.Serial(device, baud, timeout=0.2, exclusive=True) as port:
                feed.trouble(device, None)
                send_lines(_reading(port), device, feed, port=True)
        except (OSError, ValueError) as error:
            if isinstance(error, NeedsOption) or not feed.has_worked:
                raise InputError(f"{device}: {error}") from None
            feed.trouble(device, f"{device}: {error}")
        feed.stop.wait(_REOPEN_S)


def _reading(port: serial.Serial) -> Read:
    def read() -> bytes | None:
        try:
            first = bytes(port.read(1))
            return first + bytes(port.read(port.in_waiting))
        except (OSError, TypeError):  # unplugged, or closed under this thread
            return None

    return read

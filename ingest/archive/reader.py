"""Finds and reads what the archive holds, also while it is being written."""

import secrets
import threading
from collections.abc import Collection, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

from ingest.archive.day_file import Block, DayFile, Header, day_name
from ingest.times import DAY_NS

_STAMP = "changed"


class Archive:
    """Safe for several threads."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = threading.Lock()
        self._heads: dict[str, dict[str, int]] = {}
        self._scanned_stamps: dict[str, str] = {}

    def path(self, bridge: str, day: str) -> Path:
        return self.folder / bridge / f"{day}.sqlite"

    def days(self, bridge: str) -> list[str]:
        return sorted(path.stem for path in (self.folder / bridge).glob("????-??-??.sqlite"))

    @contextmanager
    def reading(self, bridge: str, day: str) -> Iterator[DayFile]:
        """An existing day, as it stands at the first read."""
        with closing(DayFile(self.path(bridge, day))) as file:
            file.connection.execute("BEGIN")
            yield file

    def headers(self, bridge: str, start_ns: int, end_ns: int) -> list[Header]:
        """The blocks with a sample from ``start_ns`` up to, and without, ``end_ns``, by start time."""
        return [
            h
            for file in self._files(bridge, start_ns, end_ns)
            for h in file.headers_between(start_ns, end_ns)
        ]

    def blocks(
        self, bridge: str, start_ns: int, end_ns: int, sensors: Collection[str] | None = None
    ) -> list[Block]:
        """Those blocks whole, with their samples; with ``sensors``, only the ones that hold any of them."""
        blocks = []
        for file in self._files(bridge, start_ns, end_ns):
            blocks += file.blocks(
                header
                for header in file.headers_between(start_ns, end_ns)
                if sensors is None or any(sensor in sensors for sensor in header.stream.sensors)
            )
        return blocks

    def heads(self, bridge: str) -> dict[str, int]:
        """The newest block id of each day. Writes by another process show after its ``announce``."""
        try:
            stamp = (self.folder / bridge / _STAMP).read_text()
        except FileNotFoundError:
            stamp = ""
        if self._scanned_stamps.get(bridge) != stamp:
            for day in self.days(bridge):
                with self.reading(bridge, day) as file:
                    self.note_write(bridge, day, file.newest_id())
            self._scanned_stamps[bridge] = stamp
        with self._lock:
            return dict(self._heads.get(bridge, {}))

    def note_write(self, bridge: str, day: str, newest_id: int) -> None:
        with self._lock:
            heads = self._heads.setdefault(bridge, {})
            heads[day] = max(heads.get(day, 0), newest_id)

    def announce(self, bridge: str) -> None:
        """Tell a running service to look for what this process has written."""
        if (self.folder / bridge).is_dir():
            (self.folder / bridge / _STAMP).write_text(secrets.token_hex(8))

    def _files(self, bridge: str, start_ns: int, end_ns: int) -> Iterator[DayFile]:
        for day_number in range(start_ns // DAY_NS, (end_ns - 1) // DAY_NS + 1):
            if self.path(bridge, day_name(day_number)).exists():
                with self.reading(bridge, day_name(day_number)) as file:
                    yield file

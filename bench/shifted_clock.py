"""Runs a girderwatch command with a clock that another process can step; the machine's is left alone.

python -m bench.shifted_clock OFFSET_FILE run site.toml
"""

import mmap
import struct
import sys
import time
from pathlib import Path

_OFFSET = struct.Struct("q")


def set_offset(path: Path, offset_ns: int) -> None:
    with path.open("r+b" if path.exists() else "wb") as file:
        file.write(_OFFSET.pack(offset_ns))


def main() -> None:
    with Path(sys.argv.pop(1)).open("rb") as file:
        offset = mmap.mmap(file.fileno(), _OFFSET.size, access=mmap.ACCESS_READ)
    true_ns = time.time_ns
    time.time_ns = lambda: true_ns() + _OFFSET.unpack(offset)[0]
    time.time = lambda: time.time_ns() / 1e9

    from girderwatch.cli.app import main as command

    command()


if __name__ == "__main__":
    main()

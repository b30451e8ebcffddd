"""A computer without a battery clock starts in 1970. What it records meanwhile is dated once it is set."""

import secrets
import time
from functools import cache
from pathlib import Path
from typing import Any

from ingest.times import parse_time

# Unset clocks start at 1970, 1980, 1990 or 2000.
EARLIEST_NS = parse_time("2001-01-01T00:00:00Z")


def now_ns() -> int:
    return time.time_ns()


def is_set() -> bool:
    return now_ns() >= EARLIEST_NS


def offset_ns() -> int:
    """From the steady clock to this one. It changes when this one is stepped."""
    # A thread can be interrupted between the two readings, but hardly three times.
    return max(now_ns() - time.monotonic_ns() for _ in range(3))


@cache
def _boot() -> str:
    """Names the span over which the steady clock is known to run on."""
    try:
        return Path("/proc/sys/kernel/random/boot_id").read_text().strip()
    except OSError:
        return secrets.token_hex(8)


def reading() -> dict[str, Any]:
    return {"boot": _boot(), "offset_ns": offset_ns()}


def correction_ns(earlier: dict[str, Any]) -> int:
    """How far the clock has been stepped since a reading. Across a restart that cannot be known."""
    return offset_ns() - int(earlier["offset_ns"]) if earlier["boot"] == _boot() else 0

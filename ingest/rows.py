"""Rows that each carry a time stamp, cut into frames at a stated rate."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from ingest.frame import Frame
from ingest.times import SECOND_NS

_ASTRAY_STEPS = 0.45
_MAX_SAMPLES = 20_000


def frames_from_rows(
    times_ns: NDArray[np.int64], channels: tuple[str, ...], values: NDArray[np.floating], fs_hz: float
) -> Iterator[Frame]:
    """``values`` is channels x rows. A frame ends where a stamp is no longer nearest to its own place.

    So every stamp that says something new is kept, and ``joining.join`` can tell a wrong rate or jitter from
    a gap once it sees a whole window.
    """
    step_ns, first, look = SECOND_NS / fs_hz, 0, 64
    while first < len(times_ns):
        after_ns = times_ns[first : first + look] - times_ns[first]
        astray = np.flatnonzero(np.abs(after_ns / step_ns - np.arange(len(after_ns))) > _ASTRAY_STEPS)
        if not astray.size and len(after_ns) == look < _MAX_SAMPLES:
            look = min(4 * look, _MAX_SAMPLES)
            continue
        count = int(astray[0]) if astray.size else len(after_ns)
        yield Frame(int(times_ns[first]), fs_hz, channels, values[:, first : first + count])
        first, look = first + count, 64

"""Joins the frames of a stream into unbroken pieces at the rate that their time stamps show.

A logger that says 40 Hz and runs at 40.93 Hz would look like 2.3 % of damage, and a stamp that wobbles would
look like a gap. Both are told from the stamps of the frames, against the samples counted between them.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ingest.frame import Frame
from ingest.times import SECOND_NS

_MIN_FRAMES_FOR_RATE = 5
# Frames that are further than this from their stated rate have gaps between them, not a wrong clock.
_MAX_RATE_ERROR = 0.05
_NEGLIGIBLE_RATE_ERROR = 1e-6
_MILLISECOND_NS = 1_000_000


def join(frames: Sequence[Frame]) -> list[Frame]:
    """``frames`` have the same channels and stated rate, and are in order of time."""
    first = frames[0]
    starts_ns = np.array([frame.start_ns - first.start_ns for frame in frames], dtype=np.float64)
    counts = np.array([frame.count for frame in frames], dtype=np.float64)
    stated_step_ns = SECOND_NS / first.fs_hz
    rounding_ns = _MILLISECOND_NS if all(frame.start_ns % _MILLISECOND_NS == 0 for frame in frames) else 0
    runs = np.split(np.arange(len(frames)), _breaks(starts_ns, counts, stated_step_ns, rounding_ns))
    counted = np.cumsum(counts) - counts
    step_ns = _fitted_step_ns(starts_ns, counted, runs, stated_step_ns)
    fs_hz = first.fs_hz if step_ns == stated_step_ns else SECOND_NS / step_ns
    pieces = []
    for run in runs:
        start_ns = np.mean(starts_ns[run] - (counted[run] - counted[run[0]]) * step_ns)
        values = np.concatenate([frames[index].values for index in run], axis=1)
        pieces.append(Frame(first.start_ns + round(start_ns), fs_hz, first.channels, values))
    return pieces


def _breaks(
    starts_ns: NDArray[np.float64], counts: NDArray[np.float64], step_ns: float, rounding_ns: int
) -> NDArray[np.intp]:
    """The frames that do not continue the one before."""
    intervals_ns, jitter_ns = np.diff(starts_ns), 0.0
    steps_ns = intervals_ns / counts[:-1]
    plausible = np.abs(steps_ns / step_ns - 1) <= _MAX_RATE_ERROR
    if len(starts_ns) >= _MIN_FRAMES_FOR_RATE:
        if plausible.mean() > 0.5:
            step_ns = float(np.median(steps_ns[plausible]))
        # Lost samples only ever delay a frame; jitter also brings it early. So the early ones measure it.
        early_ns = np.maximum(counts[:-1] * step_ns - intervals_ns, 0)
        jitter_ns = float(np.quantile(early_ns, 0.84))
    surplus_ns = intervals_ns - counts[:-1] * step_ns
    tolerance_ns = max(step_ns / 2, 5 * jitter_ns, rounding_ns - 1)
    broken = np.abs(surplus_ns) > tolerance_ns
    # One stamp that is off makes the next interval as much too short as its own was too long.
    cancelled = broken[:-1] & broken[1:] & (np.abs(surplus_ns[:-1] + surplus_ns[1:]) <= tolerance_ns)
    broken[:-1] &= ~cancelled
    broken[1:] &= ~cancelled
    return np.flatnonzero(broken) + 1


def _fitted_step_ns(
    starts_ns: NDArray[np.float64],
    counted: NDArray[np.float64],
    runs: list[NDArray[np.intp]],
    stated_ns: float,
) -> float:
    """One slope of time against count through all runs; the stated one unless the stamps contradict it."""
    freedom = len(starts_ns) - len(runs) - 1
    if freedom < _MIN_FRAMES_FOR_RATE - 2:
        return stated_ns
    count = np.concatenate([counted[run] - counted[run].mean() for run in runs])
    elapsed_ns = np.concatenate([starts_ns[run] - starts_ns[run].mean() for run in runs])
    step_ns = float(count @ elapsed_ns / (count @ count))
    error_ns = float(np.sqrt(np.sum((elapsed_ns - step_ns * count) ** 2) / freedom / (count @ count)))
    significant = abs(step_ns - stated_ns) > max(4 * error_ns, _NEGLIGIBLE_RATE_ERROR * stated_ns)
    return step_ns if significant else stated_ns

"""Dates samples that bring no date of their own by when they arrive."""

from collections import deque
from collections.abc import Sequence

import numpy as np

from ingest.frame import Frame
from ingest.joining import MAX_RATE_ERROR
from ingest.times import MINUTE_NS, SECOND_NS

_REMEMBERED = 600
_LEAST_POINTS = 8
_RECENT_POINTS = 30
_GAP_NS = 2 * SECOND_NS
# Catching up with the arrivals bends the rate by at most this, far below any sign of damage.
_MAX_SLEW = 1e-4
_SLEW_OVER_NS = 5 * MINUTE_NS
_FRAME_DRIFT_STEPS = 0.4
_SAME_RATE = 1e-3


class ArrivalClock:
    """Maps a logger's own time, or its count of samples, onto the clock.

    Delays on the way only ever make samples late, so the earliest arrivals show the time, and their trend the
    logger's true rate. The map is continuous: samples that come in a burst are never stamped over each other.
    """

    def __init__(self, state: Sequence[float] | None = None, *, shows_gaps: bool = False) -> None:
        """``shows_gaps``: the logger's own time runs on through a gap, so late samples were only delayed."""
        self._shows_gaps = shows_gaps
        self._points: deque[tuple[int, int]] = deque(maxlen=_REMEMBERED)
        own_ns, dated_ns, self._stretch = state or (0, 0, 1.0)
        self._own_ns, self._dated_ns, self._offset_ns = int(own_ns), int(dated_ns), 0
        self._stated_stretch = 1.0
        self._begun = state is not None

    def state(self) -> list[float]:
        return [self._own_ns, self._dated_ns, self._stretch]

    def date(self, frame: Frame, arrived_ns: int, offset_ns: int = 0) -> list[Frame]:
        """``frame`` is on the logger's own time, and its last sample arrived at ``arrived_ns``.

        Where that is a steady clock, ``offset_ns`` leads from it to UTC.
        """
        last_ns = frame.last_ns
        afresh = not self._begun or offset_ns - self._offset_ns < -MINUTE_NS
        self._begun, self._offset_ns = True, offset_ns
        if afresh or self._breaks_off(frame, arrived_ns + offset_ns):
            earliest_ns = None if afresh else self._dated_ns + round(SECOND_NS / frame.fs_hz)
            self._points.clear()
            self._own_ns, self._dated_ns = last_ns, arrived_ns + offset_ns
            self._dated_ns += 0 if earliest_ns is None else max(earliest_ns - self._map(frame.start_ns), 0)
        frames = self._mapped(frame)
        if last_ns >= self._own_ns:
            self._own_ns, self._dated_ns = last_ns, self._map(last_ns)
            if not self._points or last_ns - self._points[-1][0] >= 0.9 * SECOND_NS:
                self._points.append((last_ns, arrived_ns))
                self._steer()
        return frames

    def _breaks_off(self, frame: Frame, arrived_ns: int) -> bool:
        step_ns, late_ns = SECOND_NS / frame.fs_hz, arrived_ns - self._map(frame.last_ns)
        back = frame.start_ns <= self._own_ns - step_ns / 2
        if self._shows_gaps:
            # Counting began again after the last sample; otherwise the broker is only repeating itself.
            restarted = back and arrived_ns - frame.last_ns > self._dated_ns - _GAP_NS
            return restarted or -late_ns > _GAP_NS + MAX_RATE_ERROR * frame.last_ns
        return back or late_ns > max(_GAP_NS, step_ns / 2) + MAX_RATE_ERROR * (frame.last_ns - self._own_ns)

    def _map(self, own_ns: int) -> int:
        return self._dated_ns + round((own_ns - self._own_ns) * self._stretch)

    def _mapped(self, frame: Frame) -> list[Frame]:
        """At a rate that seldom changes, in frames so short that none drifts into the next."""
        if abs(self._stretch / self._stated_stretch - 1) > _SAME_RATE:
            self._stated_stretch = self._stretch
        size = int(_FRAME_DRIFT_STEPS / max(abs(self._stretch / self._stated_stretch - 1), 1e-9))
        fs_hz = frame.fs_hz / self._stated_stretch
        return [
            Frame(self._map(frame.time_ns(at)), fs_hz, frame.channels, frame.values[:, at : at + size])
            for at in range(0, frame.count, size)
        ]

    def _steer(self) -> None:
        if len(self._points) < _LEAST_POINTS:
            return
        own_ns, arrived_ns = (np.array(self._points) - self._points[-1]).astype(np.float64).T
        centred_ns = own_ns - own_ns.mean()
        squares = float(centred_ns @ centred_ns)
        stretch = float(centred_ns @ arrived_ns) / squares
        error = float(np.std(arrived_ns - stretch * own_ns)) / np.sqrt(squares)
        if abs(stretch - 1) > MAX_RATE_ERROR:  # not arriving at the pace of real time
            return
        stretch = stretch if abs(stretch - 1) > 6 * error else 1.0
        earliest_ns = float((arrived_ns - stretch * own_ns)[-_RECENT_POINTS:].min())
        behind_ns = self._points[-1][1] + self._offset_ns - self._dated_ns + earliest_ns
        self._stretch = stretch + float(np.clip(behind_ns / _SLEW_OVER_NS, -_MAX_SLEW, _MAX_SLEW))

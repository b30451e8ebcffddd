"""Decides when a window is complete enough to analyse."""

import time
from dataclasses import dataclass

from girderwatch.monitor.extent import PAUSE_NS, find_extent, window_starts_ns
from girderwatch.site.bridge import Bridge
from girderwatch.store.results import Results
from girderwatch.store.windows import PendingWindow
from ingest.archive.day_file import Header
from ingest.archive.reader import Archive
from ingest.times import MINUTE_NS

CURSOR = "windows"
_HEADERS_AT_ONCE = 20_000
_PENDING_AT_ONCE = 500
# How long a short record must have been over before it is analysed ahead of its window's end.
_RECORD_OVER_NS = MINUTE_NS


@dataclass
class _Activity:
    """When samples last arrived for a window or from a node, by the steady clock, and what they were."""

    at_ns: int
    data_end_ns: int = 0
    frame_span_ns: int = 0


class Planner:
    """Follows one bridge's archive from a durable cursor, and marks the windows that new blocks touch.

    A window closes when every node that is sending has passed its end by the grace period, in the data's own
    time. The clock only steps in when samples stop coming, as at the end of a scheduled record.
    """

    def __init__(self, bridge: Bridge, archive: Archive, results: Results) -> None:
        self._bridge = bridge
        self._archive = archive
        self._results = results
        self._cursors = results.cursors(CURSOR, bridge.id)
        self._listening_since_ns = time.monotonic_ns()
        self._windows: dict[int, _Activity] = {}
        self._nodes: dict[str, _Activity] = {}
        self._not_before_ns: dict[int, int] = {}
        self._regrid()

    def follow_archive(self) -> bool:
        """Mark the windows of some new blocks. False when there were none."""
        heads = self._archive.heads(self._bridge.id)
        behind = sorted(day for day, head in heads.items() if head > self._cursors.get(day, 0))
        for day in behind:
            with self._archive.reading(self._bridge.id, day) as file:
                headers = file.headers_after(self._cursors.get(day, 0), _HEADERS_AT_ONCE)
            position = headers[-1].id if headers else heads[day]
            with self._results.transaction():
                self._mark(headers)
                self._results.set_cursor(CURSOR, position, self._bridge.id, day)
            self._cursors[day] = position
            if len(headers) == _HEADERS_AT_ONCE:
                return True
        return False

    def interrupted(self) -> None:
        """While the service cannot hear, quiet does not mean that a record is over."""
        self._listening_since_ns = time.monotonic_ns()

    def due(self, limit: int, *, flush: bool = False) -> list[PendingWindow]:
        """The oldest windows that can be analysed. ``flush``: no more samples are expected."""
        due: list[PendingWindow] = []
        for window in self._results.windows.pending(self._bridge.id, _PENDING_AT_ONCE):
            if flush or not window.live or self._passed(window) or self._abandoned(window):
                due.append(window)
                if len(due) == limit:
                    break
        for window in due:
            self._windows.pop(window.start_ns, None)
            self._not_before_ns.pop(window.start_ns, None)
        return due

    def _mark(self, headers: list[Header]) -> None:
        now_ns = time.monotonic_ns()
        touched: set[tuple[int, bool, bool]] = set()
        for header in headers:
            node = header.stream.node
            for start_ns in window_starts_ns(header, self._bridge.window_ns):
                touched.add((start_ns, bool(node), header.stream.notify))
                if node:
                    _note(self._windows.setdefault(start_ns, _Activity(now_ns)), header, now_ns)
            if node:
                # Its latest frame, not its newest: a clock that has been set back must not stay ahead.
                self._nodes[node] = _Activity(now_ns, header.last_ns)
        for start_ns, live, notify in touched:
            end_ns = start_ns + self._bridge.window_ns
            self._results.windows.mark(self._bridge.id, start_ns, end_ns, live=live, notify=notify)

    def _regrid(self) -> None:
        """Move windows that were waiting when the window length was changed onto the new grid."""
        window_ns, windows = self._bridge.window_ns, self._results.windows
        for old in windows.pending(self._bridge.id):
            if old.end_ns - old.start_ns != window_ns:
                with self._results.transaction():
                    windows.settle(self._bridge.id, old)
                    for start_ns in range(old.start_ns // window_ns * window_ns, old.end_ns, window_ns):
                        windows.mark(
                            self._bridge.id, start_ns, start_ns + window_ns, live=old.live, notify=old.notify
                        )

    def _data_time_ns(self) -> int:
        """How far the slowest of the nodes that are sending has come."""
        newest_ns = max((node.at_ns for node in self._nodes.values()), default=0)
        sending = [node for node in self._nodes.values() if newest_ns - node.at_ns < self._bridge.grace_ns]
        return min((node.data_end_ns for node in sending), default=0)

    def _passed(self, window: PendingWindow) -> bool:
        now_ns = self._data_time_ns() - self._bridge.grace_ns
        if now_ns < self._not_before_ns.get(window.start_ns, window.end_ns):
            return False
        # Late samples come in bursts: wait for the burst to end, and analyse the window once more only.
        if self._results.windows.get(self._bridge.id, window.start_ns):
            return False
        reach_ns = find_extent(self._archive, self._bridge.id, window.start_ns, window.end_ns).reach_ns
        self._not_before_ns[window.start_ns] = reach_ns + PAUSE_NS if reach_ns > window.end_ns else reach_ns
        return now_ns >= self._not_before_ns[window.start_ns]

    def _abandoned(self, window: PendingWindow) -> bool:
        own = self._windows.get(window.start_ns, _Activity(0, window.end_ns))
        heard_ns = max(own.at_ns, self._listening_since_ns)
        # A record that runs on past the border may still belong here.
        runs_on = self._not_before_ns.get(window.start_ns, 0) > window.end_ns
        if runs_on and (following := self._windows.get(window.end_ns)):
            heard_ns = max(heard_ns, following.at_ns)
        quiet_ns = time.monotonic_ns() - heard_ns
        grace_ns, clock_ns = self._bridge.grace_ns, time.time_ns()
        if quiet_ns < grace_ns:
            return False
        if own.data_end_ns > clock_ns + grace_ns:  # ahead of the clock, so the clock says nothing
            return True
        if clock_ns >= window.end_ns + grace_ns + own.frame_span_ns:
            return True
        return quiet_ns > _RECORD_OVER_NS + 2 * own.frame_span_ns and self._holds_lone_record(window, own)

    def _holds_lone_record(self, window: PendingWindow, own: _Activity) -> bool:
        """Samples after a window without any are a scheduled record; otherwise a stream has been cut."""
        windows, before_ns = self._results.windows, window.start_ns - self._bridge.window_ns
        unseen = not windows.between(self._bridge.id, before_ns, window.end_ns)
        return unseen and own.frame_span_ns > 0


def _note(activity: _Activity, header: Header, now_ns: int) -> None:
    activity.at_ns = now_ns
    activity.data_end_ns = max(activity.data_end_ns, header.last_ns)
    activity.frame_span_ns = max(activity.frame_span_ns, header.last_ns - header.start_ns)

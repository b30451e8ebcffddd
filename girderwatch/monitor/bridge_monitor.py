"""Takes one bridge's windows from pending to stored, a batch at a time, without ever waiting."""

import logging
from concurrent.futures import Future
from dataclasses import dataclass, field

from girderwatch.monitor.planner import Planner
from girderwatch.monitor.pool import Pool
from girderwatch.monitor.recording import record_snapshots, record_window
from girderwatch.monitor.work import READING, Measurement, Outcome, assess_windows, failure, measure_window
from girderwatch.site.bridge import Bridge
from girderwatch.store.results import Results
from girderwatch.store.windows import PendingWindow
from ingest.archive.reader import Archive

log = logging.getLogger(__name__)

_BATCH_WINDOWS = 32
# After this many dead workers in a row a window is reported as failed, so that it cannot stop the rest.
_ATTEMPTS = 4


@dataclass
class _Batch:
    windows: list[PendingWindow]
    baseline_from_ns: int | None
    measuring: list[Future[Measurement]]
    measured: list[Measurement] = field(default_factory=list)
    assessed: list[tuple[PendingWindow, Measurement]] = field(default_factory=list)
    assessing: Future[Outcome] | None = None


class BridgeMonitor:
    """A window's results, alarms and states commit together, so no restart skips or repeats one."""

    def __init__(self, bridge: Bridge, archive: Archive, results: Results, pool: Pool) -> None:
        self.bridge = bridge
        self.planner = Planner(bridge, archive, results)
        self._archive = archive
        self._results = results
        self._pool = pool
        self._batch: _Batch | None = None
        self._failures = 0

    def step(self, *, flush: bool = False) -> bool:
        """Move on as far as is possible now. True while there is work in hand."""
        more_to_mark = self.planner.follow_archive()
        if self._batch is not None:
            batch, self._batch = self._batch, None  # whatever goes wrong, its windows are still pending
            self._batch = batch if self._advance(batch) else None
        if self._batch is None and not more_to_mark:
            self._batch = self._begin(flush)
        return more_to_mark or self._batch is not None

    def _begin(self, flush: bool) -> _Batch | None:
        windows = self.planner.due(1 if self._failures else _BATCH_WINDOWS, flush=flush)
        if not windows:
            return None
        dates_ns = [baseline.from_ns for baseline in self._results.baselines(self.bridge.id)]
        dates_ns += [date_ns for girder in self.bridge.girders for date_ns in girder.baseline_dates_ns()]
        baselines = [max((date for date in dates_ns if date <= w.start_ns), default=None) for w in windows]
        windows = [
            window for window, baseline in zip(windows, baselines, strict=True) if baseline == baselines[0]
        ]
        measuring = [
            self._pool.submit(
                measure_window, self._archive.folder, self.bridge, window.start_ns, window.end_ns
            )
            for window in windows
        ]
        return _Batch(windows, baselines[0], measuring)

    def _advance(self, batch: _Batch) -> bool:
        """True while the batch is unfinished."""
        futures = [batch.assessing] if batch.assessing else batch.measuring
        if not all(future.done() for future in futures):
            return True
        error = next(filter(None, (future.exception() for future in futures)), None)
        if error is not None:
            self._failed(batch, error)
            return False
        if batch.assessing is not None:
            self._store(batch, batch.assessing.result())
            return False
        batch.measured = [future.result() for future in batch.measuring]
        counted = []
        for window, measurement in zip(batch.windows, batch.measured, strict=True):
            before = self._results.windows.get(self.bridge.id, window.start_ns)
            unchanged = before is not None and before.samples == measurement.samples
            if READING in measurement.failures or (measurement.values and not unchanged):
                batch.assessed.append((window, measurement))
                counted.append((measurement, before.measured_by if before else frozenset()))
        if not counted:
            self._store(batch, Outcome([], {}))
            return False
        states = self._results.states(self.bridge.id)
        batch.assessing = self._pool.submit(
            assess_windows, self._archive.folder, self.bridge, states, batch.baseline_from_ns, counted
        )
        return True

    def _failed(self, batch: _Batch, error: BaseException) -> None:
        self._failures += 1
        log.error("%s: an analysis worker failed (attempt %d): %r", self.bridge.id, self._failures, error)
        if self._failures >= _ATTEMPTS:
            window, cause = batch.windows[0], f"its worker failed {_ATTEMPTS} times ({error!r})"
            batch.assessed = [(window, Measurement.failed(window.start_ns, window.end_ns, cause))]
            self._store(batch, Outcome([{READING: failure(READING, cause)}], {}))

    def _store(self, batch: _Batch, outcome: Outcome) -> None:
        results, bridge = self._results, self.bridge
        with results.transaction():
            for (window, measurement), assessments in zip(batch.assessed, outcome.assessments, strict=True):
                record_window(results, bridge, measurement, assessments, window.notify)
            starts_ns = [window.start_ns for window, _ in batch.assessed]
            record_snapshots(results, bridge, list(zip(starts_ns, outcome.assessments, strict=True)))
            results.set_states(bridge.id, outcome.states, batch.baseline_from_ns)
            for window in batch.windows:
                results.windows.settle(bridge.id, window)
            for window, measurement in zip(batch.windows, batch.measured, strict=False):
                self._reopen_lender(window, measurement)
        self._failures = 0

    def _reopen_lender(self, window: PendingWindow, measurement: Measurement) -> None:
        """The tail of a short record belongs to the window before, which may have closed without it."""
        if measurement.lent_until_ns is None:
            return
        start_ns = window.start_ns - self.bridge.window_ns
        lender = self._results.windows.get(self.bridge.id, start_ns)
        if lender is not None and lender.end_ns < measurement.lent_until_ns:
            self._results.windows.mark(
                self.bridge.id, start_ns, window.start_ns, live=window.live, notify=window.notify
            )

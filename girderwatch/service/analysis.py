"""The service's loop over its bridges: analyse what is due, and miss the nodes that have stopped."""

import logging
import time

from girderwatch.monitor.bridge_monitor import BridgeMonitor
from girderwatch.monitor.pool import Pool
from girderwatch.monitor.silence import check_silence
from girderwatch.site.model import Site
from girderwatch.store.results import Results
from ingest.archive.reader import Archive

log = logging.getLogger(__name__)

_BUSY_PAUSE_S = 0.02
_IDLE_PAUSE_S = 0.25
_CHECK_SILENCE_EVERY_S = 1.0


class Analysis:
    """``problems`` is by bridge: one that fails holds up no other."""

    def __init__(self, site: Site, archive: Archive) -> None:
        self._results = Results(site.data_dir)
        self.pool = Pool(site.analysis)
        self._monitors = [BridgeMonitor(bridge, archive, self._results, self.pool) for bridge in site.bridges]
        self._started_ns = time.time_ns()
        self._checked_at = 0.0
        self.problems: dict[str, str] = {}
        self.flush = False
        self.idle_rounds = 0

    def close(self) -> None:
        self.pool.close()
        self._results.close()

    def step(self, *, listening: bool) -> float:
        busy, flush = False, self.flush
        check = time.monotonic() - self._checked_at > _CHECK_SILENCE_EVERY_S
        if check:
            self._checked_at = time.monotonic()
        for monitor in self._monitors:
            try:
                if not listening:
                    monitor.planner.interrupted()
                busy |= monitor.step(flush=flush)
                if check:
                    check_silence(self._results, monitor.bridge, self._started_ns, time.time_ns())
                self.problems.pop(monitor.bridge.id, None)
            except Exception as error:
                problem = f"bridge {monitor.bridge.id} cannot be analysed: {type(error).__name__}: {error}"
                if self.problems.get(monitor.bridge.id) != problem:
                    log.exception(problem)
                self.problems[monitor.bridge.id] = problem
        self.idle_rounds = 0 if busy or not flush else self.idle_rounds + 1
        return _BUSY_PAUSE_S if busy else _IDLE_PAUSE_S

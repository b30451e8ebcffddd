"""The worker processes on which windows are analysed, so that analysis never holds up ingest."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path
from typing import Any, TypeVar

from girderwatch.monitor.cluster import DaskCluster
from girderwatch.monitor.extent import Extent
from girderwatch.monitor.work import Measurement, measure_blocks, measure_window
from girderwatch.site.bridge import Bridge
from girderwatch.site.operation_keys import Analysis
from ingest.archive.day_file import Block

Result = TypeVar("Result")

_MAX_WORKERS = 8
_COURIERS = 16
_NICENESS = 5


def _prepare_worker() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides when to stop
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    threading.Thread(target=_end_with_parent, daemon=True).start()


def _end_with_parent() -> None:
    parent = multiprocessing.parent_process()
    if parent is not None:
        parent.join()
        os._exit(1)


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class Pool:
    """Starts its processes when first needed, and again if one has died."""

    def __init__(self, settings: Analysis) -> None:
        self._workers = settings.workers or min(_cores(), _MAX_WORKERS)
        self._executor: ProcessPoolExecutor | None = None
        self._lock = threading.RLock()
        self._closed = False
        self.cluster = DaskCluster(settings.dask_scheduler) if settings.dask_scheduler else None
        # Each courier reads one window and waits for the cluster, which bounds the samples in memory.
        self._couriers = ThreadPoolExecutor(settings.workers or _COURIERS, "courier")

    def measure(
        self, archive_folder: Path, bridge: Bridge, start_ns: int, end_ns: int
    ) -> Future[Measurement]:
        if self.cluster is None:
            return self.submit(measure_window, archive_folder, bridge, start_ns, end_ns)
        return self._couriers.submit(
            measure_window, archive_folder, bridge, start_ns, end_ns, self._on_cluster
        )

    def _on_cluster(self, bridge: Bridge, extent: Extent, blocks: list[Block]) -> Measurement:
        assert self.cluster is not None
        measurement = self.cluster.run(measure_blocks, bridge, extent, blocks)
        # An alarm must not wait for a cluster that is down.
        return measurement or self.submit(measure_blocks, bridge, extent, blocks).result()

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        """Run on this machine."""
        with self._lock:
            if self._closed:
                raise BrokenExecutor("the pool is closed")
            return self._submit(function, *arguments)

    def _submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        if self._executor is not None:
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self._end_processes()
        # Forking a process that runs threads can copy a held lock.
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(self._workers, context, _prepare_worker)
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """Work in progress is dropped: workers write nothing, and its windows are still pending."""
        with self._lock:
            self._closed = True
            self._end_processes()
        self._couriers.shutdown(wait=False, cancel_futures=True)
        if self.cluster is not None:
            self.cluster.close()

    def _end_processes(self) -> None:
        executor, self._executor = self._executor, None
        if executor is not None:
            processes = list((executor._processes or {}).values())
            executor.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.kill()

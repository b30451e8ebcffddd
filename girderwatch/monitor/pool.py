"""The worker processes on which windows are analysed, so that analysis never holds up ingest."""

import multiprocessing
import os
import signal
import threading
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Future, ProcessPoolExecutor
from typing import Any, TypeVar

Result = TypeVar("Result")

_MAX_WORKERS = 8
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

    def __init__(self) -> None:
        self._executor: ProcessPoolExecutor | None = None

    def submit(self, function: Callable[..., Result], *arguments: Any) -> Future[Result]:
        if self._executor is not None:
            try:
                return self._executor.submit(function, *arguments)
            except BrokenExecutor:
                self.close()
        # Forking a process that runs threads can copy a held lock.
        context = multiprocessing.get_context("spawn")
        self._executor = ProcessPoolExecutor(min(_cores(), _MAX_WORKERS), context, _prepare_worker)
        return self._executor.submit(function, *arguments)

    def close(self) -> None:
        """Work in progress is dropped: workers write nothing, and its windows are still pending."""
        executor, self._executor = self._executor, None
        if executor is not None:
            processes = list((executor._processes or {}).values())
            executor.shutdown(wait=False, cancel_futures=True)
            for process in processes:
                process.kill()

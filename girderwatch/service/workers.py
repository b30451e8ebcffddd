"""The service's threads, and whether they are alive."""

import logging
import threading
import time
from collections.abc import Callable

log = logging.getLogger(__name__)

_STALLED_AFTER_S = 180
_RETRY_S = 1.0


class Worker:
    """Calls ``step``, which returns the seconds to pause. A failed step is reported and tried again."""

    def __init__(
        self, name: str, step: Callable[[], float], stop: threading.Event, *, may_block: bool = False
    ) -> None:
        self.name = name
        self._step = step
        self._stop = stop
        self._may_block = may_block
        self._stepped_at = time.monotonic()
        self._failure: str | None = None
        self.thread = threading.Thread(target=self._run, name=name, daemon=True)

    @property
    def problem(self) -> str | None:
        if not self.thread.is_alive():
            return f"the {self.name} worker is dead"
        if not self._may_block and time.monotonic() - self._stepped_at > _STALLED_AFTER_S:
            return f"the {self.name} worker has been stuck for over {_STALLED_AFTER_S} s"
        return self._failure

    def _run(self) -> None:
        while not self._stop.is_set():
            try:
                pause_s = self._step()
                self._failure = None
            except Exception as error:
                failure = f"the {self.name} worker fails: {type(error).__name__}: {error}"
                if failure != self._failure and not self._stop.is_set():
                    log.exception(failure)
                self._failure, pause_s = failure, _RETRY_S
            self._stepped_at = time.monotonic() + pause_s
            self._stop.wait(pause_s)

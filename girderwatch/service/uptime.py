"""Since when the service has been watching each bridge, which is as far back as a node's silence counts."""

import json
import logging
import sqlite3
import time
from collections.abc import Sequence
from contextlib import suppress

from girderwatch.site.bridge import Bridge
from girderwatch.store.results import Results
from ingest.times import SECOND_NS, format_duration

log = logging.getLogger(__name__)

_SINCE = "watched since"
_ALIVE = "alive at"
_NOTE_EVERY_NS = 5 * SECOND_NS
_CLOCK_STEP_NS = 2 * SECOND_NS


class Uptime:
    """A break shorter than a window does not start the count again.

    Otherwise a service that is reloaded daily would never miss a node that records daily. A step of the clock
    does start it again, or every node would seem silent at once.
    """

    def __init__(self, results: Results, bridges: Sequence[Bridge]) -> None:
        self._results = results
        self._nodes = {bridge.id: sorted(node.id for node in bridge.nodes) for bridge in bridges}
        now_ns = time.time_ns()
        self._offset_ns, self._noted_ns, self._saved = now_ns - time.monotonic_ns(), 0, False
        earlier, down_ns = json.loads(results.setting(_SINCE) or "{}"), now_ns - results.cursor(_ALIVE)
        self.since_ns: dict[str, int] = {}
        for bridge in bridges:
            since_ns, nodes = earlier.get(bridge.id, (now_ns, None))
            # A node that has just been listed is given its full time.
            unbroken = 0 <= down_ns < bridge.window_ns and nodes == self._nodes[bridge.id]
            self.since_ns[bridge.id] = since_ns if unbroken else now_ns

    def now_ns(self) -> int:
        """The clock, with ``since_ns`` made to fit it. Call every few seconds."""
        now_ns = time.time_ns()
        before_ns, self._offset_ns = self._offset_ns, now_ns - time.monotonic_ns()
        if abs(step_ns := self._offset_ns - before_ns) > _CLOCK_STEP_NS:
            log.warning(
                "the clock went %s by %s", "on" if step_ns > 0 else "back", format_duration(abs(step_ns))
            )
            self.since_ns, self._saved = dict.fromkeys(self.since_ns, now_ns), False
        if not self._saved or abs(now_ns - self._noted_ns) > _NOTE_EVERY_NS:
            with suppress(sqlite3.OperationalError):  # a full disk is reported by those whom it stops
                self._save(now_ns)
        return now_ns

    def _save(self, now_ns: int) -> None:
        with self._results.transaction(synced=False):
            if not self._saved:
                since = {bridge: (self.since_ns[bridge], nodes) for bridge, nodes in self._nodes.items()}
                self._results.set_setting(_SINCE, json.dumps(since))
            self._results.set_cursor(_ALIVE, now_ns)
        self._noted_ns, self._saved = now_ns, True

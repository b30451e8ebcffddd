"""How long to let a fleet's messages gather, since much of their cost is for each batch and each commit."""

import time
from collections.abc import Collection

_WAIT_A_TOPIC_S = 0.02
_LONGEST_WAIT_S = 2.0
_FLEET_TOPICS = 10
_TOPICS_REMEMBERED_S = 10.0
_LARGEST_BATCH = 900

LULL_S = 0.05
"""When nothing more comes for this long, the batch is taken."""


class Gathering:
    """``enough`` messages are taken at once.

    A broker sends only so many before it wants them acknowledged, 20 in many. Waiting for more would throttle
    the stream, so that limit is learnt: it is where the flow stops twice in a row.
    """

    def __init__(self) -> None:
        self.enough = _LARGEST_BATCH
        self._topics_at: dict[str, float] = {}
        self._taken_at = 0.0
        self._stopped_at_count = 0

    def remaining_s(self) -> float:
        topics = len(self._topics_at)
        wait_s = min(topics * _WAIT_A_TOPIC_S, _LONGEST_WAIT_S) if topics >= _FLEET_TOPICS else 0.0
        return self._taken_at + wait_s - time.monotonic()

    def taken(self, topics: Collection[str], *, in_lull: bool) -> None:
        """``topics`` has one for each message of the batch."""
        self._taken_at = now = time.monotonic()
        recent = {topic: at for topic, at in self._topics_at.items() if now - at < _TOPICS_REMEMBERED_S}
        self._topics_at = recent | dict.fromkeys(topics, now)
        if len(topics) > self.enough:
            self.enough = _LARGEST_BATCH
        elif in_lull and len(topics) == self._stopped_at_count:
            self.enough = len(topics)
        self._stopped_at_count = len(topics) if in_lull else 0

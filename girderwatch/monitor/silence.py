"""What is known of each node, and when its silence is an alarm."""

import statistics
from dataclasses import dataclass, field

from analytics.evidence import Condition, Finding
from girderwatch.site.bridge import Bridge
from girderwatch.store.results import Results
from ingest.frame import Frame
from ingest.times import DAY_NS, HOUR_NS, SECOND_NS, format_duration

_SHORTEST_PAUSE_NS = 10 * SECOND_NS
_REMEMBERED_PAUSES = 5
_PATIENCE = 2.5
# One short record says nothing of when the next is due; a daily one is the rarest in use.
_UNKNOWN_SCHEDULE_NS = DAY_NS + 2 * HOUR_NS


@dataclass
class NodeRecord:
    """``heard_ns`` and the pauses are by the service's clock; ``first_ns`` and ``newest_ns`` by the node's.

    ``pauses_ns`` holds the recent pauses that looked like a schedule: longer than the sending before them.
    """

    id: str
    heard_ns: int = 0
    sending_since_ns: int = 0
    pauses_ns: list[int] = field(default_factory=list)
    first_ns: int = 0
    newest_ns: int = 0
    frames: int = 0
    sensors: list[str] = field(default_factory=list)
    clock_offset_s: float | None = None
    online: bool | None = None
    spooled_frames: int | None = None
    dropped_samples: int = 0

    def hear(self, frame: Frame, received_ns: int) -> None:
        pause_ns = received_ns - self.heard_ns
        if not self.frames:
            self.first_ns, self.sending_since_ns = frame.start_ns, received_ns
        elif pause_ns > _SHORTEST_PAUSE_NS:
            if pause_ns > self.heard_ns - self.sending_since_ns:
                self.pauses_ns = [*self.pauses_ns, pause_ns][-_REMEMBERED_PAUSES:]
            self.sending_since_ns = received_ns
        elif self.pauses_ns and received_ns - self.sending_since_ns > max(self.pauses_ns):
            self.pauses_ns = []  # it streams after all
        self.heard_ns = received_ns
        self.newest_ns = max(self.newest_ns, frame.last_ns)
        self.frames += 1
        self.sensors += [sensor for sensor in frame.channels if sensor not in self.sensors]

    def allowed_silence_ns(self, bridge: Bridge) -> int:
        listed = next((node for node in bridge.nodes if node.id == self.id), None)
        if listed and listed.silent_after_ns:
            return listed.silent_after_ns
        least_ns = 2 * bridge.window_ns + bridge.grace_ns
        if listed and listed.records_every_ns:
            rhythm_ns = listed.records_every_ns
        elif self.pauses_ns:
            rhythm_ns = statistics.median_high(self.pauses_ns)
        elif self.frames == 1 or (self.frames and self.newest_ns - self.first_ns < bridge.window_ns):
            return max(least_ns, _UNKNOWN_SCHEDULE_NS)
        else:
            return least_ns
        return max(least_ns, round(_PATIENCE * rhythm_ns))


def load_nodes(results: Results, bridge: Bridge) -> dict[str, NodeRecord]:
    """The nodes that are listed in the site file or have been heard."""
    listed = {node.id: NodeRecord(node.id, sensors=list(node.sensors)) for node in bridge.nodes}
    return listed | {node: NodeRecord(**fields) for node, fields in results.nodes(bridge.id).items()}


def check_silence(results: Results, bridge: Bridge, listening_since_ns: int, now_ns: int) -> None:
    """Raise and clear ``node_silent``. The time for which the service was down is not held against a node."""
    for node in load_nodes(results, bridge).values():
        alarm = results.alarms.newest(bridge.id, Condition("node_silent", subject=node.id))
        if alarm and alarm.state != "closed":
            if node.heard_ns > results.alarms.last_times_ns(alarm.id)["raised"]:
                results.alarms.clear(alarm.id, f"Node {node.id} sends again.")
        elif now_ns - max(node.heard_ns, listening_since_ns) > node.allowed_silence_ns(bridge):
            report_silence(results, bridge, node, now_ns, now_ns - (node.heard_ns or listening_since_ns))


def report_silence(results: Results, bridge: Bridge, node: NodeRecord, seen_ns: int, silent_ns: int) -> None:
    """Once for each silence: closing the alarm of a node that was taken down keeps it closed."""
    condition = Condition("node_silent", subject=node.id)
    before = results.alarms.newest(bridge.id, condition)
    if before and results.alarms.last_times_ns(before.id)["raised"] > node.heard_ns:
        return
    unwatched = f" Its sensors are {', '.join(node.sensors)}." if node.sensors else ""
    finding = Finding(
        condition,
        "warning",
        summary=f"Node {node.id} has sent nothing for {format_duration(silent_ns)}; "
        f"up to {format_duration(node.allowed_silence_ns(bridge))} is allowed.{unwatched}",
        confidence="Certain that nothing arrived. The girders may be fine, but damage would go unnoticed.",
        advice="Check the node's power and link, and the broker. If it records on a schedule, "
        "give it records_every in the site file.",
        sensors=tuple(node.sensors),
        since_ns=node.newest_ns or None,
    )
    results.alarms.observe(bridge.id, finding, "silence", seen_ns, notify=True)

"""From MQTT messages to the archive. Nothing that a message holds can stop the stream."""

import logging
import time
from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict

from girderwatch.admission import admit, check_time
from girderwatch.monitor.silence import NodeRecord, load_nodes
from girderwatch.site.base import suggestion
from girderwatch.site.model import Site
from girderwatch.store.results import Results
from ingest.archive.reader import Archive
from ingest.archive.rejects import Reject, Rejects
from ingest.archive.writer import ArchiveWriter, Entry
from ingest.mqtt.codec import FrameError, check_size, decode
from ingest.mqtt.subscriber import PROBE_NODE, Delivery, Message, Subscriber
from ingest.mqtt.topics import is_node_id, node_topic, parse_topic

log = logging.getLogger(__name__)

_SAVE_NODES_EVERY_S = 1.0
_LOG_REASON_EVERY_S = 60.0
_MAX_NODES_A_BRIDGE = 1000


def topic_filters(site: Site) -> list[str]:
    """What the service subscribes to."""
    return [node_topic("+", "+")]


class Reception:
    """``totals`` counts frames and samples since the start."""

    def __init__(self, site: Site, archive: Archive) -> None:
        self._bridges = {bridge.id: bridge for bridge in site.bridges}
        self._writer = ArchiveWriter(archive)
        self._rejects = Rejects(site.data_dir)
        self._results = Results(site.data_dir)
        self._nodes = {bridge.id: load_nodes(self._results, bridge) for bridge in site.bridges}
        self._unsaved: set[tuple[str, str]] = set()
        self._saved_at = 0.0
        self._logged_at: dict[str, float] = {}
        self._in_hand: list[Delivery] = []
        self.totals: Counter[str] = Counter()

    @property
    def busy(self) -> bool:
        return bool(self._in_hand or self._unsaved)

    def close(self) -> None:
        self._save_nodes()
        self._writer.close()
        self._rejects.close()
        self._results.close()

    def step(self, subscriber: Subscriber) -> float:
        # If storing fails, as on a full disk, the deliveries stay in hand and unacknowledged.
        self._in_hand = self._in_hand or subscriber.take(timeout_s=0.2)
        for entry, message in self.store([delivery.message for delivery in self._in_hand]):
            self._hear(entry, message)
        for delivery in self._in_hand:
            delivery.acknowledge()
        self._in_hand = []
        if time.monotonic() - self._saved_at > _SAVE_NODES_EVERY_S:
            self._save_nodes()
            self._writer.close_idle()
        return 0.0

    def store(self, messages: Sequence[Message], *, set_aside: bool = True) -> list[tuple[Entry, Message]]:
        """Commit each message to the archive or to the rejects, and return what the archive was given."""
        admitted: list[tuple[Entry, Message]] = []
        faults: list[tuple[Message, FrameError]] = []
        for message in messages:
            try:
                for entry, error in self._read(message):
                    admitted += [(entry, message)] if entry else []
                    faults += [(message, error)] if error else []
            except FrameError as error:
                faults.append((message, error))
            except Exception as error:
                log.exception("a message on %r could not be read", message.topic)
                faults.append((message, FrameError(f"could not be read: {error!r}")))
        outcomes = self._writer.write([entry for entry, _ in admitted])
        for (_, message), written in zip(admitted, outcomes, strict=True):
            if written.conflicting:
                detail = (
                    f"{written.conflicting} samples differ from those stored for the same times, which stand"
                )
                faults.append((message, FrameError(detail, "conflict")))
        if set_aside:
            self._set_aside(faults)
        self.totals.update(
            frames=len(admitted),
            frames_rejected=len(faults),
            samples=sum(written.added for written in outcomes),
            samples_repeated=sum(written.repeated for written in outcomes),
        )
        return admitted

    def _read(self, message: Message) -> list[tuple[Entry | None, FrameError | None]]:
        topic = parse_topic(message.topic)
        # The embedded broker also hands out retained messages that nobody asked for.
        if topic is None or topic.leaf != "data" or topic.node == PROBE_NODE:
            return []
        if topic.bridge not in self._bridges:
            hint = suggestion(topic.bridge[:64], self._bridges)
            raise FrameError(f"the site has no bridge {topic.bridge[:64]!r}; {hint}", "unknown_bridge")
        if not is_node_id(topic.node):
            raise FrameError('a node id is up to 64 letters, digits, "_", ".", ":" and "-"')
        check_size(message.size_bytes)
        frames = decode(message.payload)
        for frame in frames:
            check_time(frame, message.received_ns, live=True)
        return [admit(self._bridges[topic.bridge], frame, topic.node, notify=True) for frame in frames]

    def _set_aside(self, faults: list[tuple[Message, FrameError]]) -> None:
        self._rejects.add(
            [
                Reject(message.received_ns, message.topic, error.reason, str(error), message.payload)
                for message, error in faults
            ]
        )
        for message, error in faults:
            if time.monotonic() >= self._logged_at.get(error.reason, 0):
                self._logged_at[error.reason] = time.monotonic() + _LOG_REASON_EVERY_S
                log.warning(
                    "set aside a message on %r: %s (`girderwatch rejected` lists all)", message.topic, error
                )

    def _hear(self, entry: Entry, message: Message) -> None:
        nodes, node = self._nodes[entry.bridge], entry.stream.node
        if node in nodes or len(nodes) < _MAX_NODES_A_BRIDGE:
            nodes.setdefault(node, NodeRecord(node)).hear(entry.frame, message.received_ns)
            self._unsaved.add((entry.bridge, node))

    def _save_nodes(self) -> None:
        self._saved_at = time.monotonic()
        if self._unsaved:
            with self._results.transaction():
                for bridge, node in self._unsaved:
                    self._results.set_node(bridge, node, asdict(self._nodes[bridge][node]))
            self._unsaved.clear()

"""The topic tree: ``girderwatch/v1/BRIDGE/NODE/LEAF``."""

import re
from typing import NamedTuple

ROOT = "girderwatch/v1"
_NODE_ID = re.compile(r"[A-Za-z0-9][A-Za-z0-9_.:-]{0,63}")


class NodeTopic(NamedTuple):
    bridge: str
    node: str
    leaf: str


def node_topic(bridge: str, node: str, leaf: str = "data") -> str:
    return f"{ROOT}/{bridge}/{node}/{leaf}"


def alarm_topic(bridge: str) -> str:
    return f"{ROOT}/{bridge}/alarms"


def parse_topic(topic: str) -> NodeTopic | None:
    """None for a topic that is not a node's."""
    levels = topic.removeprefix(f"{ROOT}/").split("/")
    return NodeTopic(*levels) if topic.startswith(f"{ROOT}/") and len(levels) == 3 else None


def is_node_id(text: str) -> bool:
    return _NODE_ID.fullmatch(text) is not None

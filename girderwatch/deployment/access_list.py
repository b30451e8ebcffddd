"""Mosquitto's access list. A client's user name is the common name in its certificate."""

from girderwatch.site.model import Site
from ingest.errors import InputError
from ingest.mqtt.subscriber import PROBE_NODE
from ingest.mqtt.topics import alarm_topic, node_topic

SERVICE_USER = "girderwatch"
LISTENER_USER = "alarm-listener"
_LONGEST_COMMON_NAME = 64


def node_user(bridge: str, node: str) -> str:
    """No id holds a colon, so no two nodes share a name, and none has the service's."""
    user = f"{bridge}:{node}"
    if len(user) > _LONGEST_COMMON_NAME:
        raise InputError(f'"{user}" is too long for a certificate; keep a bridge and node id to 63 letters')
    return user


def _commands(topic: str) -> list[str]:
    """Where a Sparkplug node is asked to describe itself again."""
    levels = topic.split("/")
    return [f"spBv1.0/{levels[1]}/NCMD/{levels[3]}"] if levels[0] == "spBv1.0" and len(levels) > 3 else []


def access_list(site: Site) -> str:
    """Each node may write only its own topics. The service holds it to its own sensors."""
    service = [f"read {node_topic('+', '+', leaf)}" for leaf in ("data", "status")]
    service += [
        f"write {topic}"
        for topic in (node_topic("+", "+", "confirm"), node_topic("+", PROBE_NODE), alarm_topic("+"))
    ]
    users = {SERVICE_USER: service, LISTENER_USER: [f"read {alarm_topic('+')}"]}
    for bridge in site.bridges:
        for node in bridge.nodes:
            if not node.sensors:
                raise InputError(
                    f'node "{node.id}" of bridge "{bridge.id}": list its sensors, so it can send no others'
                )
            rules = [f"write {node_topic(bridge.id, node.id, leaf)}" for leaf in ("data", "status")]
            rules += [f"read {node_topic(bridge.id, node.id, 'confirm')}"]
            for topic in (topic for mapped in node.topics for topic in mapped.topics):
                if not topic.isprintable():
                    raise InputError(
                        f'node "{node.id}" of bridge "{bridge.id}": a topic holds a control character'
                    )
                rules += [f"write {topic}", *(f"read {command}" for command in _commands(topic))]
                service += [f"read {topic}", *(f"write {command}" for command in _commands(topic))]
            users[node_user(bridge.id, node.id)] = rules
    blocks = [
        f"user {user}\n" + "".join(f"topic {rule}\n" for rule in dict.fromkeys(rules))
        for user, rules in users.items()
    ]
    return "\n".join(["# Written by `girderwatch secrets`, which overwrites it.\n", *blocks])

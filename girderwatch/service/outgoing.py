"""What the service tells machines: alarms on MQTT, and a heartbeat for a dead-man's switch."""

import http.client
import json
import logging
import urllib.request

from dashboards.notify.messages import alarm_json, event_json
from girderwatch.store.results import Results
from ingest.mqtt.subscriber import Subscriber
from ingest.mqtt.topics import alarm_topic

log = logging.getLogger(__name__)

_CURSOR = "mqtt"
_HEARTBEAT_TIMEOUT_S = 20


def publish_alarms(results: Results, subscriber: Subscriber) -> None:
    """Each event at least once. Those of alarms that page nobody are left out: a listener might page."""
    for event in results.alarms.events_after(results.cursor(_CURSOR)):
        message = alarm_json(event.alarm) | {
            "message_id": f"{results.instance_id()}-{event.id}",
            "event": event_json(event),
        }
        topic = alarm_topic(event.alarm.bridge)
        if event.alarm.announced and not subscriber.publish(
            topic, json.dumps(message).encode(), confirmed=True
        ):
            return
        results.set_cursor(_CURSOR, event.id)


def send_heartbeat(url: str) -> bool:
    try:
        with urllib.request.urlopen(url, timeout=_HEARTBEAT_TIMEOUT_S):
            return True
    except (OSError, ValueError, http.client.HTTPException) as error:
        # The error's text can quote the URL, which is the secret.
        log.warning("the heartbeat could not be sent (%s)", type(error).__name__)
        return False

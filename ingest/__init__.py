"""Moves and keeps samples: frames, MQTT, the edge node, file readers, the archive and InfluxDB."""

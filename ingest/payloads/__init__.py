"""What nodes of other makers publish over MQTT: one file a format."""

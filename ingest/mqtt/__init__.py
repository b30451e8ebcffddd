"""MQTT: the wire format of frames, connections, the durable subscriber and the embedded broker."""

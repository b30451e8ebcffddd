"""InfluxDB: line protocol, and a client for the interface that versions 1, 2 and 3 share."""

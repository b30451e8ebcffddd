#!/bin/sh
# Runs once, on an empty volume. Grafana gets a user that can only read, since its viewers can send any query.
set -eu
influx v1 auth create --org "$DOCKER_INFLUXDB_INIT_ORG" --read-bucket "$DOCKER_INFLUXDB_INIT_BUCKET_ID" \
  --username grafana --password "$INFLUX_PASSWORD"

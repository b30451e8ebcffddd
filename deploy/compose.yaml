# First `girderwatch secrets deploy --host NAME`; then, in this folder, `docker compose up --detach`.
name: girderwatch

x-common: &common
  restart: unless-stopped
  security_opt: ["no-new-privileges:true"]
  logging:
    driver: local

services:
  mosquitto:
    <<: *common
    image: eclipse-mosquitto:2.0.22
    ports: ["8883:8883"]
    volumes:
      - ./mosquitto:/mosquitto/config:ro
      - ./secrets/mosquitto:/mosquitto/secrets:ro
      - mosquitto:/mosquitto/data
    healthcheck:
      # The port is in the kernel's table of listeners (22B3 is 8883); a connection would need a certificate.
      test: ["CMD-SHELL", "cat /proc/net/tcp* | grep -q ':22B3 0*:0000 0A'"]
      interval: 30s

  influxdb:
    <<: *common
    image: influxdb:2.7.12
    environment:
      # These take effect only on an empty volume.
      DOCKER_INFLUXDB_INIT_MODE: setup
      DOCKER_INFLUXDB_INIT_USERNAME: admin
      DOCKER_INFLUXDB_INIT_PASSWORD: ${INFLUX_ADMIN_PASSWORD:?run girderwatch secrets first}
      DOCKER_INFLUXDB_INIT_ORG: girderwatch
      DOCKER_INFLUXDB_INIT_BUCKET: girderwatch
      DOCKER_INFLUXDB_INIT_ADMIN_TOKEN: ${INFLUX_TOKEN:?run girderwatch secrets first}
      INFLUX_PASSWORD: ${INFLUX_PASSWORD:?run girderwatch secrets first}
      INFLUXD_REPORTING_DISABLED: "true"
    volumes:
      - ./influxdb:/docker-entrypoint-initdb.d:ro
      - influxdb:/var/lib/influxdb2
      - influxdb-config:/etc/influxdb2
    healthcheck:
      test: ["CMD", "influx", "ping"]
      interval: 30s

  grafana:
    <<: *common
    image: grafana/grafana:12.2.1
    ports: ["127.0.0.1:3000:3000"]
    environment:
      GF_SECURITY_ADMIN_PASSWORD: ${GRAFANA_ADMIN_PASSWORD:?run girderwatch secrets first}
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      INFLUX_PASSWORD: ${INFLUX_PASSWORD:?run girderwatch secrets first}
    volumes:
      - ./grafana:/etc/grafana/provisioning:ro
      - grafana:/var/lib/grafana
    healthcheck:
      test: ["CMD", "wget", "-q", "-O", "/dev/null", "http://127.0.0.1:3000/api/health"]
      interval: 30s

  girderwatch:
    <<: *common
    image: girderwatch:0.1.0
    build:
      context: ..
      dockerfile: deploy/Dockerfile
    # It waits for neither the broker nor InfluxDB: it retries, and alarms must not depend on InfluxDB.
    init: true
    read_only: true
    cap_drop: [ALL]
    tmpfs: [/tmp]
    stop_grace_period: 30s
    ports: ["127.0.0.1:8750:8750"]
    env_file: .env
    volumes:
      - ./site:/etc/girderwatch/site:ro
      - ./secrets/service:/etc/girderwatch/secrets/service:ro
      - girderwatch:/var/lib/girderwatch
    healthcheck:
      test:
        - CMD
        - python
        - -c
        - import urllib.request; urllib.request.urlopen('http://127.0.0.1:8750/healthz', timeout=8)
      interval: 30s
      timeout: 10s
      start_period: 60s

volumes:
  mosquitto:
  influxdb:
  influxdb-config:
  grafana:
  girderwatch:

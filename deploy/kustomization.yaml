# First `girderwatch secrets deploy --host NAME`; then `kubectl apply --server-side --kustomize deploy`.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: girderwatch

resources:
  - kubernetes/namespace.yaml
  - kubernetes/mosquitto.yaml
  - kubernetes/influxdb.yaml
  - kubernetes/grafana.yaml
  - kubernetes/girderwatch.yaml

images:
  - name: girderwatch
    newName: registry.example.org/girderwatch # where you have pushed the image

configMapGenerator:
  - name: site
    options:
      disableNameSuffixHash: true # the service reloads by itself
    files:
      - site/site.toml
      - site/example.toml # list each bridge file
  - name: mosquitto
    files: [mosquitto/mosquitto.conf]
  - name: influxdb
    files: [influxdb/grafana-user.sh]
  - name: grafana
    files:
      - datasources.yaml=grafana/datasources/girderwatch.yaml
      - dashboards.yaml=grafana/dashboards/girderwatch.yaml
      - alerting.yaml=grafana/alerting/girderwatch.yaml
      - grafana/dashboards/girderwatch/girderwatch-fleet.json
      - grafana/dashboards/girderwatch/girderwatch-bridge.json
      - grafana/dashboards/girderwatch/girderwatch-modes.json
      - grafana/dashboards/girderwatch/girderwatch-prestress.json
      - grafana/dashboards/girderwatch/girderwatch-shear.json
      - grafana/dashboards/girderwatch/girderwatch-sensors.json

secretGenerator:
  - name: passwords
    envs: [.env]
  - name: service-tls
    files: [secrets/service/ca.pem, secrets/service/cert.pem, secrets/service/key.pem]
  - name: mosquitto
    files: [secrets/mosquitto/ca.pem, secrets/mosquitto/cert.pem, secrets/mosquitto/key.pem, secrets/mosquitto/acl]

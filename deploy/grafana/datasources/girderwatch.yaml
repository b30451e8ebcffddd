apiVersion: 1
datasources:
- name: girderwatch
  type: influxdb
  uid: girderwatch
  access: proxy
  url: http://influxdb:8086
  jsonData:
    version: InfluxQL
    dbName: girderwatch
    httpMode: POST
    timeInterval: 1s
  basicAuth: true
  basicAuthUser: grafana
  secureJsonData:
    basicAuthPassword: $INFLUX_PASSWORD

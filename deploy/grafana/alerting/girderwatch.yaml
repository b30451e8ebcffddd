apiVersion: 1
groups:
- name: girderwatch
  folder: girderwatch
  interval: 30s
  rules:
  - uid: girderwatch-critical
    title: Critical structural alarm
    condition: C
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: critical
    annotations:
      summary: 'Bridge {{ $labels.bridge }} {{ $labels.girder }}: {{ $labels.kind }} (alarm {{ $labels.alarm }})'
    data:
    - refId: A
      datasourceUid: girderwatch
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: influxdb
          uid: girderwatch
        rawQuery: true
        resultFormat: time_series
        query: SELECT last("paging_level") AS "level" FROM "alarms" WHERE "kind" !~ /^(sensor_fault|node_silent)$/ GROUP BY "bridge", "girder", "kind", "alarm"
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
    - refId: C
      datasourceUid: __expr__
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 1.5
  - uid: girderwatch-warning
    title: Structural warning
    condition: C
    for: 0s
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: 'Bridge {{ $labels.bridge }} {{ $labels.girder }}: {{ $labels.kind }} (alarm {{ $labels.alarm }})'
    data:
    - refId: A
      datasourceUid: girderwatch
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: influxdb
          uid: girderwatch
        rawQuery: true
        resultFormat: time_series
        query: SELECT last("paging_level") AS "level" FROM "alarms" WHERE "kind" !~ /^(sensor_fault|node_silent)$/ GROUP BY "bridge", "girder", "kind", "alarm"
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
    - refId: C
      datasourceUid: __expr__
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: within_range
            params:
            - 0.5
            - 1.5
  - uid: girderwatch-node-silent
    title: Node silent
    condition: C
    for: 5m
    noDataState: OK
    execErrState: KeepLast
    labels:
      severity: warning
    annotations:
      summary: Node {{ $labels.node }} of bridge {{ $labels.bridge }} has stopped sending
    data:
    - refId: A
      datasourceUid: girderwatch
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: influxdb
          uid: girderwatch
        rawQuery: true
        resultFormat: time_series
        query: SELECT last("silent") AS "silent" FROM "node_status" WHERE time >= now() - 24h AND time < now() GROUP BY "bridge", "node"
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
    - refId: C
      datasourceUid: __expr__
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: gt
            params:
            - 0.5
  - uid: girderwatch-heartbeat
    title: girderwatch is not running
    condition: C
    for: 3m
    noDataState: Alerting
    execErrState: Alerting
    labels:
      severity: critical
    annotations:
      summary: 'Instance {{ $labels.instance }} is silent or unhealthy: its bridges are not being watched'
    data:
    - refId: A
      datasourceUid: girderwatch
      relativeTimeRange:
        from: 600
        to: 0
      model:
        refId: A
        datasource:
          type: influxdb
          uid: girderwatch
        rawQuery: true
        resultFormat: time_series
        query: SELECT last("healthy") AS "healthy" FROM "service_status" WHERE time >= now() - 24h AND time < now() GROUP BY time(1m, now()), "instance" fill(0)
    - refId: B
      datasourceUid: __expr__
      model:
        refId: B
        type: reduce
        expression: A
        reducer: last
        settings:
          mode: dropNN
    - refId: C
      datasourceUid: __expr__
      model:
        refId: C
        type: threshold
        expression: B
        conditions:
        - evaluator:
            type: lt
            params:
            - 0.5

# The DOCKER_INFLUXDB_INIT settings take effect only on an empty volume.
apiVersion: v1
kind: Service
metadata:
  name: influxdb
spec:
  selector:
    app.kubernetes.io/name: influxdb
  ports:
  - port: 8086
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: influxdb
spec:
  serviceName: influxdb
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: influxdb
  template:
    metadata:
      labels:
        app.kubernetes.io/name: influxdb
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1000
        fsGroup: 1000
      containers:
      - name: influxdb
        image: influxdb:2.7.12
        env:
        - name: DOCKER_INFLUXDB_INIT_MODE
          value: setup
        - name: DOCKER_INFLUXDB_INIT_USERNAME
          value: admin
        - name: DOCKER_INFLUXDB_INIT_ORG
          value: girderwatch
        - name: DOCKER_INFLUXDB_INIT_BUCKET
          value: girderwatch
        - name: DOCKER_INFLUXDB_INIT_PASSWORD
          valueFrom:
            secretKeyRef:
              name: passwords
              key: INFLUX_ADMIN_PASSWORD
        - name: DOCKER_INFLUXDB_INIT_ADMIN_TOKEN
          valueFrom:
            secretKeyRef:
              name: passwords
              key: INFLUX_TOKEN
        - name: INFLUX_PASSWORD
          valueFrom:
            secretKeyRef:
              name: passwords
              key: INFLUX_PASSWORD
        - name: INFLUXD_REPORTING_DISABLED
          value: 'true'
        resources:
          requests:
            cpu: 500m
            memory: 2Gi
        readinessProbe:
          httpGet:
            path: /ping
            port: 8086
        ports:
        - containerPort: 8086
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        volumeMounts:
        - name: data
          mountPath: /var/lib/influxdb2
        - name: setup
          mountPath: /docker-entrypoint-initdb.d
          readOnly: true
        - name: config
          mountPath: /etc/influxdb2
      volumes:
      - name: setup
        configMap:
          name: influxdb
          defaultMode: 365
      - name: config
        emptyDir: {}
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 200Gi

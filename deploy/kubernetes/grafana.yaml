# A ConfigMap is flat, so its items are put back into the folders that Grafana reads.
apiVersion: v1
kind: Service
metadata:
  name: grafana
spec:
  selector:
    app.kubernetes.io/name: grafana
  ports:
  - port: 3000
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: grafana
spec:
  serviceName: grafana
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: grafana
  template:
    metadata:
      labels:
        app.kubernetes.io/name: grafana
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 472
        fsGroup: 472
      containers:
      - name: grafana
        image: grafana/grafana:12.2.1
        env:
        - name: GF_SECURITY_ADMIN_PASSWORD
          valueFrom:
            secretKeyRef:
              name: passwords
              key: GRAFANA_ADMIN_PASSWORD
        - name: INFLUX_PASSWORD
          valueFrom:
            secretKeyRef:
              name: passwords
              key: INFLUX_PASSWORD
        - name: GF_ANALYTICS_REPORTING_ENABLED
          value: 'false'
        resources:
          requests:
            cpu: 100m
            memory: 256Mi
        readinessProbe:
          httpGet:
            path: /api/health
            port: 3000
        ports:
        - containerPort: 3000
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        volumeMounts:
        - name: data
          mountPath: /var/lib/grafana
        - name: provisioning
          mountPath: /etc/grafana/provisioning
          readOnly: true
      volumes:
      - name: provisioning
        configMap:
          name: grafana
          items:
          - key: datasources.yaml
            path: datasources/girderwatch.yaml
          - key: dashboards.yaml
            path: dashboards/girderwatch.yaml
          - key: alerting.yaml
            path: alerting/girderwatch.yaml
          - key: girderwatch-fleet.json
            path: dashboards/girderwatch/girderwatch-fleet.json
          - key: girderwatch-bridge.json
            path: dashboards/girderwatch/girderwatch-bridge.json
          - key: girderwatch-modes.json
            path: dashboards/girderwatch/girderwatch-modes.json
          - key: girderwatch-prestress.json
            path: dashboards/girderwatch/girderwatch-prestress.json
          - key: girderwatch-shear.json
            path: dashboards/girderwatch/girderwatch-shear.json
          - key: girderwatch-sensors.json
            path: dashboards/girderwatch/girderwatch-sensors.json
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 2Gi

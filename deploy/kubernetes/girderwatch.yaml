# One replica owns the data folder. To split a fleet, add a StatefulSet with other bridge files.
# The page stays reachable while /healthz fails. A restart follows only after an hour, since each one
# begins the wait for silent nodes anew.
apiVersion: v1
kind: Service
metadata:
  name: girderwatch
spec:
  selector:
    app.kubernetes.io/name: girderwatch
  ports:
  - port: 8750
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: girderwatch
spec:
  serviceName: girderwatch
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: girderwatch
  template:
    metadata:
      labels:
        app.kubernetes.io/name: girderwatch
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
      containers:
      - name: girderwatch
        image: girderwatch:0.1.0
        envFrom:
        - secretRef:
            name: passwords
        resources:
          requests:
            cpu: '1'
            memory: 2Gi
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
          readOnlyRootFilesystem: true
        readinessProbe:
          tcpSocket:
            port: 8750
        livenessProbe:
          httpGet:
            path: /healthz
            port: 8750
          periodSeconds: 60
          timeoutSeconds: 10
          failureThreshold: 60
        ports:
        - containerPort: 8750
        volumeMounts:
        - name: data
          mountPath: /var/lib/girderwatch
        - name: site
          mountPath: /etc/girderwatch/site
          readOnly: true
        - name: tls
          mountPath: /etc/girderwatch/secrets/service
          readOnly: true
        - name: scratch
          mountPath: /tmp
      volumes:
      - name: site
        configMap:
          name: site
      - name: tls
        secret:
          secretName: service-tls
      - name: scratch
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

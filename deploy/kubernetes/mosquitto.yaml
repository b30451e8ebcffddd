# The only part that is reachable from outside the cluster: the nodes connect here.
apiVersion: v1
kind: Service
metadata:
  name: mosquitto
spec:
  type: LoadBalancer
  selector:
    app.kubernetes.io/name: mosquitto
  ports:
  - port: 8883
---
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: mosquitto
spec:
  serviceName: mosquitto
  replicas: 1
  selector:
    matchLabels:
      app.kubernetes.io/name: mosquitto
  template:
    metadata:
      labels:
        app.kubernetes.io/name: mosquitto
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      securityContext:
        runAsNonRoot: true
        runAsUser: 1883
        fsGroup: 1883
      containers:
      - name: mosquitto
        image: eclipse-mosquitto:2.0.22
        resources:
          requests:
            cpu: 250m
            memory: 256Mi
        readinessProbe:
          tcpSocket:
            port: 8883
          periodSeconds: 30
        ports:
        - containerPort: 8883
        securityContext:
          allowPrivilegeEscalation: false
          capabilities:
            drop:
            - ALL
        volumeMounts:
        - name: data
          mountPath: /mosquitto/data
        - name: config
          mountPath: /mosquitto/config
          readOnly: true
        - name: secrets
          mountPath: /mosquitto/secrets
          readOnly: true
      volumes:
      - name: config
        configMap:
          name: mosquitto
      - name: secrets
        secret:
          secretName: mosquitto
  volumeClaimTemplates:
  - metadata:
      name: data
    spec:
      accessModes:
      - ReadWriteOnce
      resources:
        requests:
          storage: 10Gi

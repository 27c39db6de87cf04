# A StatefulSet for its stable pod names only. All state is in Kafka, so there are no volumes to claim.
apiVersion: apps/v1
kind: StatefulSet
metadata:
  name: entrowatch
  labels: &labels
    app.kubernetes.io/name: entrowatch
spec:
  serviceName: entrowatch
  replicas: 2
  podManagementPolicy: Parallel
  selector:
    matchLabels: *labels
  template:
    metadata:
      labels: *labels
    spec:
      automountServiceAccountToken: false
      enableServiceLinks: false
      # Time for the last checkpoint.
      terminationGracePeriodSeconds: 60
      securityContext:
        runAsNonRoot: true
        runAsUser: 10001
        fsGroup: 10001
        seccompProfile:
          type: RuntimeDefault
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: *labels
      containers:
        - name: entrowatch
          image: entrowatch
          ports:
            - name: http
              containerPort: 9464
          env:
            - name: POD_NAME
              valueFrom:
                fieldRef:
                  fieldPath: metadata.name
          # Each key of this Secret can be used in the config as ${KEY}.
          envFrom:
            - secretRef:
                name: entrowatch
                optional: true
          startupProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 5
            failureThreshold: 24
          livenessProbe:
            httpGet: { path: /healthz, port: http }
            periodSeconds: 20
            timeoutSeconds: 10
          readinessProbe:
            httpGet: { path: /readyz, port: http }
            timeoutSeconds: 5
          resources:
            requests: { cpu: 500m, memory: 1Gi }
            limits: { memory: 3Gi }
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - { name: config, mountPath: /etc/entrowatch, readOnly: true }
            - { name: home, mountPath: /home/entrowatch }
            - { name: tmp, mountPath: /tmp }
      volumes:
        - name: config
          configMap:
            name: entrowatch
        - name: home
          emptyDir: {}
        - name: tmp
          emptyDir: {}
---
# Headless: each pod has its own streams, so each is scraped, also while it is not ready.
apiVersion: v1
kind: Service
metadata:
  name: entrowatch
  labels: &labels
    app.kubernetes.io/name: entrowatch
spec:
  clusterIP: None
  publishNotReadyAddresses: true
  selector: *labels
  ports:
    - name: http
      port: 9464
      targetPort: http
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: entrowatch
  labels: &labels
    app.kubernetes.io/name: entrowatch
spec:
  maxUnavailable: 1
  selector:
    matchLabels: *labels

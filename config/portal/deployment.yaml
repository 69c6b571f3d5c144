apiVersion: apps/v1
kind: Deployment
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  replicas: 2
  selector:
    matchLabels:
      app.kubernetes.io/name: outhook
      app.kubernetes.io/component: portal
  template:
    metadata:
      labels:
        app.kubernetes.io/name: outhook
        app.kubernetes.io/component: portal
    spec:
      serviceAccountName: outhook-portal
      # 5 s of preStop, then up to 28 s for the requests in flight.
      terminationGracePeriodSeconds: 35
      # No UID: the image names one, and OpenShift assigns its own.
      securityContext:
        runAsNonRoot: true
        seccompProfile: {type: RuntimeDefault}
      topologySpreadConstraints:
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels:
              app.kubernetes.io/name: outhook
              app.kubernetes.io/component: portal
      containers:
        - name: portal
          image: outhook.invalid/outhook
          # An overlay adds --portal-url and --watch-namespaces.
          args:
            - portal
            - --metrics-bind-address=:8080
            - --health-probe-bind-address=:8081
            - --portal-bind-address=:8083
            - --backend-bind-address=:8084
            - --dispatcher-url=http://outhook-ingest.$(POD_NAMESPACE).svc:8082
            - --dispatcher-token-file=/etc/outhook/dispatcher/token
          env:
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {apiVersion: v1, fieldPath: metadata.namespace}
            - name: GOMEMLIMIT
              valueFrom:
                resourceFieldRef: {resource: limits.memory, divisor: "1"}
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: probes, containerPort: 8081}
            - {name: portal, containerPort: 8083}
            - {name: backend, containerPort: 8084}
          livenessProbe:
            httpGet: {path: /healthz, port: probes}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: probes}
            periodSeconds: 5
            timeoutSeconds: 5
          # Keeps serving requests until the Service has dropped this Pod.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          resources:
            requests: {cpu: 100m, memory: 128Mi}
            limits: {memory: 1Gi}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
          volumeMounts:
            - {name: dispatcher, mountPath: /etc/outhook/dispatcher, readOnly: true}
      volumes:
        # The dispatcher gets a token that the API server would refuse, as it may travel over plain HTTP.
        - name: dispatcher
          projected:
            sources:
              - serviceAccountToken: {audience: outhook, expirationSeconds: 3600, path: token}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels:
      app.kubernetes.io/name: outhook
      app.kubernetes.io/component: portal

apiVersion: v1
kind: Service
metadata:
  name: outhook-ingest
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: dispatcher
spec:
  selector:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: dispatcher
  ports:
    - {name: ingest, port: 8082, targetPort: ingest}
---
# Headless, over all roles: Prometheus scrapes each Pod.
apiVersion: v1
kind: Service
metadata:
  name: outhook-metrics
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: metrics
spec:
  clusterIP: None
  selector:
    app.kubernetes.io/name: outhook
  ports:
    - {name: metrics, port: 8080, targetPort: metrics}

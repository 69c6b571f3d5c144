# The page and the tenants' API: what an Ingress or an HTTPRoute leads to.
apiVersion: v1
kind: Service
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  selector:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
  ports:
    - {name: portal, port: 8083, targetPort: portal}
---
# Takes Kubernetes tokens. It is a Service of its own, so that exposing the first never exposes this.
apiVersion: v1
kind: Service
metadata:
  name: outhook-portal-backend
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  selector:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
  ports:
    - {name: backend, port: 8084, targetPort: backend}

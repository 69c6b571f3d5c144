# The admission policy knows the portal by this name.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal

# The portal's only right outside the namespaces that are opened to it.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRoleBinding
metadata:
  name: outhook-portal-reviews
  labels:
    app.kubernetes.io/name: outhook
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: outhook-portal-reviews
subjects:
  - kind: ServiceAccount
    name: outhook-portal
    namespace: outhook-system

# One for each of the portal's --watch-namespaces. The portal can then read every Secret there.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: outhook-portal
  namespace: customers
  labels:
    app.kubernetes.io/name: outhook
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: outhook-portal
subjects:
  - kind: ServiceAccount
    name: outhook-portal
    namespace: outhook-system

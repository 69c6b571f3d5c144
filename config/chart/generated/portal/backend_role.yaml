# Bind this to your backend with a RoleBinding. It can then act as any tenant of that namespace, and
# issue their tokens. The API server has no such subresource: the portal asks for it, by HTTP method.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-portal-backend
  labels:
    app.kubernetes.io/name: outhook
rules:
  - apiGroups: [outhook.dev]
    resources: [webhookportals/tenants]
    verbs: [create, delete, get, patch]

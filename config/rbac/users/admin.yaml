# A WebhookPortal lets people outside the cluster into a namespace, and can hand them its credentials and
# private addresses. So it is for the namespace's admins to write, as its Roles are.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-admin
  labels:
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
rules:
  - apiGroups: [outhook.dev]
    resources: [webhookportals]
    verbs: [create, delete, deletecollection, get, list, patch, update, watch]

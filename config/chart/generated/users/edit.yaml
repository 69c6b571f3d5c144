# Status is left out: it is Outhook's record of what was verified, sent and disabled.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-edit
  labels:
    rbac.authorization.k8s.io/aggregate-to-admin: "true"
    rbac.authorization.k8s.io/aggregate-to-edit: "true"
rules:
  - apiGroups: [outhook.dev]
    resources: [webhookdeliveries, webhookevents, webhooks, webhooksources]
    verbs: [create, delete, deletecollection, get, list, patch, update, watch]
  - apiGroups: [outhook.dev]
    resources: [webhookportals] # outhook-admin writes them
    verbs: [get, list, watch]

# Whoever may view a namespace may read its Outhook objects, event payloads included.
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-view
  labels:
    rbac.authorization.k8s.io/aggregate-to-view: "true"
rules:
  - apiGroups: [outhook.dev]
    resources: [webhookdeliveries, webhookevents, webhookportals, webhooks, webhooksources]
    verbs: [get, list, watch]

# Lets Flux publish to this namespace, and passes its events on as Flux wrote them, signed and with retries.
# provider.yaml is Flux's side.
apiVersion: v1
kind: ServiceAccount
metadata:
  name: flux-events
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: flux-publishes
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: outhook-publisher
subjects:
  - kind: ServiceAccount
    name: flux-events
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: releases
spec:
  url: https://example.com/hooks
  events: [flux.event]
  # Errors and outcomes, and not the steps in between.
  filter: event.data.severity == "error" || event.data.reason.endsWith("Succeeded")
  body:
    format: Raw

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-portal
rules:
- apiGroups:
  - ""
  resources:
  - secrets
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - update
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhookdeliveries
  verbs:
  - get
  - list
  - patch
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhookportals
  verbs:
  - list
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhookportals/status
  verbs:
  - patch
- apiGroups:
  - outhook.dev
  resources:
  - webhooks
  verbs:
  - create
  - delete
  - get
  - list
  - update
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhooks/probe
  verbs:
  - create
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-portal-reviews
rules:
- apiGroups:
  - authentication.k8s.io
  resources:
  - tokenreviews
  verbs:
  - create
- apiGroups:
  - authorization.k8s.io
  resources:
  - subjectaccessreviews
  verbs:
  - create

---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-dispatcher
rules:
- apiGroups:
  - ""
  resources:
  - namespaces
  verbs:
  - get
- apiGroups:
  - ""
  resources:
  - secrets
  - services
  verbs:
  - list
  - watch
- apiGroups:
  - events.k8s.io
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - outhook.dev
  resources:
  - webhookdeliveries
  verbs:
  - create
  - delete
  - get
  - list
  - patch
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhookdeliveries/status
  verbs:
  - update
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
  - webhooks
  verbs:
  - get
  - list
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhooks/status
  verbs:
  - patch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-dispatcher-namespaces
rules:
- apiGroups:
  - ""
  resources:
  - namespaces
  verbs:
  - list
  - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-dispatcher-reviews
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
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: outhook-dispatcher-lease
  namespace: outhook-system
rules:
- apiGroups:
  - coordination.k8s.io
  resources:
  - leases
  verbs:
  - create
  - delete
  - get
  - list
  - update
  - watch

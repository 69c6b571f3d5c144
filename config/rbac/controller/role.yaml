---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-controller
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
  verbs:
  - create
  - delete
  - list
  - update
  - watch
- apiGroups:
  - ""
  resourceNames:
  - outhook-source
  resources:
  - serviceaccounts
  verbs:
  - impersonate
- apiGroups:
  - ""
  resources:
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
  - watch
- apiGroups:
  - outhook.dev
  resources:
  - webhookdeliveries/status
  - webhookevents/status
  - webhookportals/status
  - webhooks/status
  - webhooksources/status
  verbs:
  - patch
- apiGroups:
  - outhook.dev
  resources:
  - webhookevents
  verbs:
  - delete
  - get
  - list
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
  - webhooks
  - webhooksources
  verbs:
  - get
  - list
  - watch
---
apiVersion: rbac.authorization.k8s.io/v1
kind: ClusterRole
metadata:
  name: outhook-controller-namespaces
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
kind: Role
metadata:
  name: outhook-controller-lease
  namespace: outhook-system
rules:
- apiGroups:
  - ""
  resources:
  - configmaps
  verbs:
  - create
  - delete
  - list
  - update
  - watch
- apiGroups:
  - ""
  resources:
  - events
  verbs:
  - create
  - patch
- apiGroups:
  - coordination.k8s.io
  resources:
  - leases
  verbs:
  - create
- apiGroups:
  - coordination.k8s.io
  resourceNames:
  - outhook-controller
  resources:
  - leases
  verbs:
  - get
  - update

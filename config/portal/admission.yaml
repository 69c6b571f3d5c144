# RBAC grants a whole kind. This narrows the portal's writes to what it needs, in case it is broken into.
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicy
metadata:
  name: outhook-portal
  labels:
    app.kubernetes.io/name: outhook
spec:
  failurePolicy: Fail
  # The API server's defaults are spelled out, or Argo CD would show them as drift.
  matchConstraints:
    matchPolicy: Equivalent
    namespaceSelector: {}
    objectSelector: {}
    resourceRules:
      - apiGroups: [""]
        apiVersions: ["*"]
        resources: [secrets]
        operations: [CREATE, UPDATE, DELETE]
        scope: "*"
      - apiGroups: [outhook.dev]
        apiVersions: ["*"]
        resources: [webhooks]
        operations: [CREATE, UPDATE, DELETE]
        scope: "*"
      - apiGroups: [outhook.dev]
        apiVersions: ["*"]
        resources: [webhookdeliveries, webhookportals/status]
        operations: [UPDATE] # RBAC allows nothing else
        scope: "*"
  matchConditions:
    # In any namespace, so that an install which is moved to another stays limited.
    - name: portal
      expression: request.userInfo.username.matches('^system:serviceaccount:[^:]+:outhook-portal$')
  variables:
    - name: resource
      expression: request.resource.resource
    # An update must pass both before and after, or the portal could take an object over by labelling it.
    - name: versions
      expression: "[object, oldObject].filter(o, o != null)"
  validations:
    - expression: >-
        !(variables.resource in ['secrets', 'webhooks']) ||
        variables.versions.all(o, o.metadata.?labels[?'outhook.dev/portal'].orValue('') == 'true')
      reason: Forbidden
      message: the portal writes only objects that have the label outhook.dev/portal=true, and keep it
    - expression: variables.resource != 'secrets' || variables.versions.all(o, o.type == 'Opaque')
      reason: Forbidden
      message: the portal writes only Secrets of type Opaque
    - expression: >-
        object == null ||
        object.metadata.?finalizers.orValue([]) == (oldObject == null ? [] : oldObject.metadata.?finalizers.orValue([]))
      reason: Forbidden
      message: the portal neither adds nor removes finalizers

    - expression: >-
        variables.resource != 'webhooks' ||
        variables.versions.all(o, !(o.spec.?tenant.orValue('') in ['', '*']) && o.spec.tenant == variables.versions[0].spec.tenant)
      reason: Forbidden
      message: the portal writes only Webhooks of one tenant, and never changes spec.tenant
    - expression: >-
        variables.resource != 'webhooks' ||
        variables.versions.all(o, !has(o.spec.urlFrom) && !has(o.spec.service) && !o.spec.?signing.?secretRef.hasValue())
      reason: Forbidden
      message: the portal writes no Webhook with spec.service, spec.urlFrom or spec.signing.secretRef
    # The same rule as delivery.TrackedByGitOps.
    - expression: >-
        variables.resource != 'webhooks' ||
        variables.versions.all(o, o.metadata.?annotations[?'argocd.argoproj.io/tracking-id'].orValue('') == '' &&
        ['app.kubernetes.io/instance', 'argocd.argoproj.io/instance', 'kustomize.toolkit.fluxcd.io/name',
        'helm.toolkit.fluxcd.io/name'].all(label, o.metadata.?labels[?label].orValue('') == ''))
      reason: Forbidden
      message: the portal writes no Webhook that Argo CD or Flux tracks; change it in Git

    - expression: >-
        variables.resource != 'webhookdeliveries' || object.spec == oldObject.spec &&
        object.metadata.?labels.orValue({}) == oldObject.metadata.?labels.orValue({}) &&
        object.metadata.?ownerReferences.orValue([]) == oldObject.metadata.?ownerReferences.orValue([]) &&
        variables.versions.all(o, o.metadata.?annotations.orValue({}).all(key, key == 'outhook.dev/replay' ||
        object.metadata.?annotations[?key] == oldObject.metadata.?annotations[?key]))
      reason: Forbidden
      message: the portal changes only the annotation outhook.dev/replay of a WebhookDelivery

    - expression: >-
        variables.resource != 'webhookportals' ||
        variables.versions.all(o, o.?status.orValue({}).all(field, field == 'url' ||
        object.?status[?field] == oldObject.?status[?field]))
      reason: Forbidden
      message: the portal changes only status.url of a WebhookPortal
---
apiVersion: admissionregistration.k8s.io/v1
kind: ValidatingAdmissionPolicyBinding
metadata:
  name: outhook-portal
  labels:
    app.kubernetes.io/name: outhook
spec:
  policyName: outhook-portal
  validationActions: [Deny]

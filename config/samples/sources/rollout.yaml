# Tells Slack when a Deployment of this namespace has finished its rollout, or has missed its
# progressDeadlineSeconds. These are two sources, so that a rollout that finishes late is told of twice.
#
# Slack's URL is the credential, so it is in a Secret:
#   kubectl create secret generic slack --from-literal=url=https://hooks.slack.com/services/...
#   kubectl label secret slack outhook.dev/secret=true
apiVersion: v1
kind: ServiceAccount
metadata:
  name: outhook-source # every WebhookSource of a namespace reads as this
automountServiceAccountToken: false
---
apiVersion: rbac.authorization.k8s.io/v1
kind: Role
metadata:
  name: outhook-source-deployments
rules:
  - apiGroups: [apps]
    resources: [deployments]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: outhook-source-deployments
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: outhook-source-deployments}
subjects:
  - {kind: ServiceAccount, name: outhook-source}
---
apiVersion: outhook.dev/v1alpha1
kind: WebhookSource
metadata:
  name: rollout-finished
spec:
  resource: {apiVersion: apps/v1, kind: Deployment}
  when: |
    object.?status.conditions.orValue([]).exists(c, c.type == "Progressing" && c.?reason.orValue("") == "NewReplicaSetAvailable")
  event:
    type: rollout.finished
    subject: object.metadata.name
    data: |
      {
        "namespace": object.metadata.namespace,
        "name": object.metadata.name,
        "message": "Deployment " + object.metadata.namespace + "/" + object.metadata.name + " has rolled out " +
          object.spec.template.spec.containers.map(c, c.image).join(", ")
      }
---
apiVersion: outhook.dev/v1alpha1
kind: WebhookSource
metadata:
  name: rollout-missed
spec:
  resource: {apiVersion: apps/v1, kind: Deployment}
  when: |
    object.?status.conditions.orValue([]).exists(c, c.type == "Progressing" && c.?reason.orValue("") == "ProgressDeadlineExceeded")
  event:
    type: rollout.missed
    subject: object.metadata.name
    data: |
      {
        "namespace": object.metadata.namespace,
        "name": object.metadata.name,
        "message": "Deployment " + object.metadata.namespace + "/" + object.metadata.name + " missed its deadline for rolling out " +
          object.spec.template.spec.containers.map(c, c.image).join(", ")
      }
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: rollout
spec:
  events: [rollout.finished, rollout.missed]
  urlFrom:
    secretKeyRef: {name: slack, key: url}
  signing:
    scheme: None
  body:
    # Slack reads &, < and > as markup.
    expression: |
      {"text": event.data.message.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")}
  limits:
    ratePerSecond: 1
  retry:
    giveUpOn: [400, 403, 404]

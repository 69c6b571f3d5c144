# Tells Slack, once, when a Job of this namespace fails.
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
  name: outhook-source-jobs
rules:
  - apiGroups: [batch]
    resources: [jobs]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: outhook-source-jobs
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: outhook-source-jobs}
subjects:
  - {kind: ServiceAccount, name: outhook-source}
---
apiVersion: outhook.dev/v1alpha1
kind: WebhookSource
metadata:
  name: failed-job
spec:
  resource: {apiVersion: batch/v1, kind: Job}
  # The first line is true as soon as one Pod has failed. Remove it to hear only of Jobs that
  # Kubernetes has given up on.
  when: |
    object.?status.failed.orValue(0) > 0 ||
    object.?status.conditions.orValue([]).exists(c, c.type == "Failed" && c.status == "True")
  event:
    type: job.failed
    subject: object.metadata.name
    data: |
      {
        "namespace": object.metadata.namespace,
        "name": object.metadata.name,
        "message": "Job " + object.metadata.namespace + "/" + object.metadata.name + " failed: " +
          object.status.?conditions.orValue([]).filter(c, c.type in ["FailureTarget", "Failed"])[?0].message
            .orValue(string(object.status.?failed.orValue(0)) + " of its Pods so far")
      }
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: failed-job
spec:
  events: [job.failed]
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

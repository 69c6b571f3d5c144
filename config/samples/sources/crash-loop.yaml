# Tells Slack when a Pod of this namespace begins to crash-loop.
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
  name: outhook-source-pods
rules:
  - apiGroups: [""]
    resources: [pods]
    verbs: [list, watch]
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: outhook-source-pods
roleRef: {apiGroup: rbac.authorization.k8s.io, kind: Role, name: outhook-source-pods}
subjects:
  - {kind: ServiceAccount, name: outhook-source}
---
apiVersion: outhook.dev/v1alpha1
kind: WebhookSource
metadata:
  name: crash-loop
spec:
  resource: {apiVersion: v1, kind: Pod}
  # CrashLoopBackOff alone comes and goes with each restart. The second half keeps the expression true
  # between those, until a run has lasted the 10 minutes after which the kubelet forgets its back-off.
  when: |
    (object.?status.initContainerStatuses.orValue([]) + object.?status.containerStatuses.orValue([])).exists(c,
      c.?state.waiting.reason.orValue("") == "CrashLoopBackOff" ||
      c.restartCount >= 2 && !(c.ready && c.?state.terminated.hasValue()) && // not an init container that got through
      c.?lastState.terminated.hasValue() && cel.bind(run, c.lastState.terminated,
        run.?reason.orValue("") == "StartError" || timestamp(run.finishedAt) - timestamp(run.startedAt) < duration("10m")))
  event:
    type: pod.crashlooping
    subject: object.metadata.name
    data: |
      {
        "namespace": object.metadata.namespace,
        "name": object.metadata.name,
        "message": "Pod " + object.metadata.namespace + "/" + object.metadata.name + " is crash-looping; see: " +
          "kubectl logs --previous --all-containers -n " + object.metadata.namespace + " " + object.metadata.name
      }
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: crash-loop
spec:
  events: [pod.crashlooping]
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

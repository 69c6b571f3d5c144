# Lets Alertmanager publish to this namespace, and posts its alerts to a Slack-style incoming webhook.
# config.yaml and pod.yaml are Alertmanager's side. The Secret is a placeholder: keep the real one out of Git.
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: alertmanager-publishes
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: outhook-publisher
subjects:
  - kind: ServiceAccount # The one that Alertmanager's Pods run as.
    name: alertmanager
    namespace: monitoring
---
apiVersion: v1
kind: Secret
metadata:
  name: alerts
  labels:
    outhook.dev/secret: "true"
stringData:
  url: https://example.com/services/replace-me
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: alerts
spec:
  urlFrom:
    secretKeyRef: {name: alerts, key: url}
  events: [alertmanager.notification]
  signing:
    scheme: None
  body:
    # An event is a group of alerts, which get a line each. Slack reads &, < and > as markup.
    expression: |
      {
        "text": (
          event.data.alerts.map(alert,
            "*" + alert.status + "* " + alert.labels.?alertname.orValue("alert") +
              (has(alert.annotations.summary) ? ": " + alert.annotations.summary : "")
          ).join("\n") +
          (event.data.truncatedAlerts > 0 ? "\nand " + string(event.data.truncatedAlerts) + " more" : "")
        ).replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
      }
  ordering: Strict # "resolved" never comes before "firing".
  limits:
    ratePerSecond: 1
  retry:
    giveUpOn: [400, 403, 404]

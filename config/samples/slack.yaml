# Posts a line to a Slack-style incoming webhook. Its URL is the credential, so it is in a Secret.
# The Secret is a placeholder: keep the real one out of Git.
apiVersion: v1
kind: Secret
metadata:
  name: slack
  labels:
    outhook.dev/secret: "true"
stringData:
  url: https://example.com/services/replace-me
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: slack
spec:
  urlFrom:
    secretKeyRef: {name: slack, key: url}
  signing:
    scheme: None
  body:
    # Slack reads &, < and > as markup: unescaped, an event could mention <!channel>.
    expression: |
      cel.bind(message, type(event.data) == map ? event.data.?message.orDefault(event.subject) : event.subject,
        cel.bind(text, type(message) == string ? message : toJSON(message), {
          "text": ("*" + event.type + "* " + text).trim()
            .replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
        }))
  limits:
    ratePerSecond: 1
  retry:
    giveUpOn: [400, 403, 404] # A 429 is retried, after its Retry-After.

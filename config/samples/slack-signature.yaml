# Sends to a receiver that was written for Slack's requests, and verifies with a Slack library.
# To post a message to Slack itself, see slack.yaml.
# The Secret is a placeholder: keep the real one out of Git.
apiVersion: v1
kind: Secret
metadata:
  name: slack-signature
  labels:
    outhook.dev/secret: "true"
stringData:
  key: replace-me
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: slack-signature
spec:
  url: https://example.com/hooks
  signing:
    scheme: HMAC
    secretRef: {name: slack-signature, key: key}
    # The header has room for one signature, so there is no rotationSeparator: a new key signs alone.
    hmac:
      header: X-Slack-Signature
      content: "v0:{timestamp}:{body}"
      value: "v0={signature}"
  headers:
    - name: X-Slack-Request-Timestamp
      expression: int(attempt.time) # The same second as {timestamp}.
  body:
    format: Form # As for a slash command. For the Events API, which sends JSON, use Raw.

# Sends to a receiver that was written for Stripe's webhooks, and verifies with Stripe's library.
# Outhook generates the key, which takes the place of the endpoint's whsec_ secret:
#   kubectl outhook secret stripe-signature
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: stripe-signature
spec:
  url: https://example.com/hooks
  signing:
    scheme: HMAC
    hmac:
      header: Stripe-Signature
      content: "{timestamp}.{body}"
      value: "t={timestamp},v1={signature}"
      rotationSeparator: ",v1=" # For 24 hours after a rotation, the old key signs too.
  body:
    # stripe-go refuses an event of another API version than its own: put your receiver's here.
    expression: |
      {
        "id": event.id,
        "object": "event",
        "api_version": "2026-03-25.dahlia",
        "type": event.type,
        "created": int(timestamp(event.time)),
        "data": {"object": event.data.orDefault({})}
      }

# Sends to a receiver in the Webhook's own namespace. The label is all the permission that it needs:
# no --allow-cidr, and no --allow-http.
apiVersion: v1
kind: Service
metadata:
  name: billing
  labels:
    outhook.dev/target: "true"
spec:
  selector:
    app.kubernetes.io/name: billing
  ports:
    - name: http
      port: 8080
      protocol: TCP
---
apiVersion: outhook.dev/v1alpha1
kind: Webhook
metadata:
  name: billing
spec:
  service:
    name: billing
    port: http # Or 8080. Optional while the Service has one port.
    path: /hooks
  events: ["invoice.*"]

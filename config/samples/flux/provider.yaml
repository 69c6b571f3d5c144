# Has Flux's notification-controller publish to Outhook. Apply releases.yaml first, and then give Flux a
# token. Flux cannot renew it, so run this again before it expires; kubectl warns if it got less than a year.
#   kubectl -n flux-system create secret generic outhook --dry-run=client -o yaml \
#     --from-literal=headers="Authorization: Bearer $(kubectl -n default create token flux-events --audience outhook --duration 8760h)" |
#     kubectl apply -f -
apiVersion: notification.toolkit.fluxcd.io/v1beta3
kind: Provider
metadata:
  name: outhook
  namespace: flux-system
spec:
  type: generic
  # "default" is the Webhook's namespace. Add no id: every event would then have the same one.
  address: http://outhook-ingest.outhook-system.svc:8082/v1/namespaces/default/events/flux.event
  secretRef:
    name: outhook
  timeout: 1m # This bounds the retries too, and the default of 15s cuts them short.
  # If ingest has TLS, make the address https, and name a Secret with ca.crt:
  # certSecretRef: {name: outhook-ca}
---
apiVersion: notification.toolkit.fluxcd.io/v1beta3
kind: Alert
metadata:
  name: outhook
  namespace: flux-system
spec:
  providerRef:
    name: outhook
  eventSeverity: info
  eventSources: # Those of this namespace; give an entry a namespace for another.
    - {kind: Kustomization, name: "*"}
    - {kind: HelmRelease, name: "*"}

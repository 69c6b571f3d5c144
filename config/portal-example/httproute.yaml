# The host and the path are those of --portal-url. The portal expects the path, so do not rewrite it.
# The Gateway API's defaults are spelled out, or Argo CD would show them as drift.
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  parentRefs:
    # A listener that ends TLS for this host, and allows routes from this namespace.
    - {group: gateway.networking.k8s.io, kind: Gateway, namespace: gateways, name: public, sectionName: https}
  hostnames: [webhooks.example.com]
  rules:
    - matches:
        - path: {type: PathPrefix, value: /}
      backendRefs:
        - {group: "", kind: Service, name: outhook-portal, port: 8083, weight: 1}

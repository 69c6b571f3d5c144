# The host and the path are those of --portal-url. The portal expects the path, so do not rewrite it.
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: outhook-portal
  namespace: outhook-system
  labels:
    app.kubernetes.io/name: outhook
    app.kubernetes.io/component: portal
spec:
  tls:
    - hosts: [webhooks.example.com]
      secretName: outhook-portal-tls
  rules:
    - host: webhooks.example.com
      http:
        paths:
          - path: /
            pathType: Prefix
            backend:
              service:
                name: outhook-portal
                port: {name: portal}

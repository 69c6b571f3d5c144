# What the portal needs on top of ingress.yaml. Without a portal, it admits nothing.
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: outhook-portal
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: outhook
  policyTypes: [Ingress]
  ingress:
    # The public port is open to all, as a load balancer's addresses differ by cluster.
    - ports:
        - {port: portal, protocol: TCP}
    # The portal reads the log and sends tests through a dispatcher.
    - from:
        - podSelector:
            matchLabels:
              app.kubernetes.io/name: outhook
              app.kubernetes.io/component: portal
      ports:
        - {port: ingest, protocol: TCP}
    - from:
        - namespaceSelector:
            matchLabels:
              outhook.dev/publisher: "true"
      ports:
        - {port: backend, protocol: TCP}

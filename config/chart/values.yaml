# Required. No image is published: build and push one, then name it here with its tag or digest.
image: ""
imagePullPolicy: ""
imagePullSecrets: []

# Namespaces to serve, with Roles instead of ClusterRoles. They must exist. Empty serves all.
watchNamespaces: []

egress:
  # Allow plain http URLs.
  allowHTTP: false
  # Private or special ranges that every Webhook may reach.
  allowCIDRs: []
  # Names, or name:port, that every Webhook may reach at a private address.
  allowHosts: []
  # Ranges within which a namespace's outhook.dev/allow-cidrs annotation may allow addresses.
  grantableCIDRs: []
  # An HTTP proxy that tunnels every connection to an endpoint, except to a Webhook's Service.
  proxy: ""

# What all WebhookDeliveries together may take in etcd. Unset, the caps are 50000 and 512Mi.
maxDeliveries: ""
maxDeliveryBytes: ""

ingest:
  # A Secret with tls.crt and tls.key in the release's namespace. Without it, ingest is plain HTTP.
  tlsSecretName: ""

# The database store: deliveries in PostgreSQL 15 or later. The chart does not install PostgreSQL.
database:
  # A Secret in the release's namespace with the URL. Empty is no database; drain it before you empty this.
  secretName: ""
  # The Secret's key. This is the one that CloudNativePG writes.
  secretKey: uri
  # The PEM certificates to trust, as {name: ..., key: ...} of a Secret. With them, TLS is required
  # and the server's name is checked, unless the URL has an sslmode of its own.
  ca: {}
  # The only schema that Outhook touches. Installs that share a database must each have their own.
  schema: outhook
  # How long finished deliveries and their events are kept. Unset, 30d.
  retention: ""
  # What waiting events may take. Unset, 32Gi.
  maxBytes: ""
  # Go on delivering from the database, but store new events in etcd.
  drain: false

# The stream path: NATS JetStream in front of etcd. The chart does not install NATS.
nats:
  # Servers, separated by commas. Empty is no stream; drain it before you empty this.
  url: ""
  # Each of these is {name: ..., key: ...} of a Secret in the release's namespace.
  # Log in with a .creds file, a user and password, or a token.
  credentials: {}
  user: {}
  password: {}
  token: {}
  # The PEM certificates to trust. Turns TLS on.
  ca: {}
  # A Secret with the client's tls.crt and tls.key.
  clientCertSecretName: ""
  # Installs that share a NATS account must each have their own.
  stream: outhook
  # Copies of each stream, when it is created. 0 is 3 in a NATS cluster and otherwise 1.
  replicas: 0
  # What waiting events and the history may take. Unset, 8Gi and 256Mi.
  maxBytes: ""
  historyBytes: ""
  # Go on delivering from the stream, but store new events in etcd.
  drain: false

controller:
  replicas: 2
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 512Mi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Empty prefers one Pod a node.
  topologySpreadConstraints: []
  priorityClassName: ""
  podAnnotations: {}
  podLabels: {}
  # Added to the restricted profile's settings; for a policy that wants a runAsUser, say.
  podSecurityContext: {}
  extraArgs: []
  extraEnv: []

dispatcher:
  replicas: 2
  resources:
    requests: {cpu: 200m, memory: 256Mi}
    limits: {memory: 2Gi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Empty prefers one Pod a node.
  topologySpreadConstraints: []
  priorityClassName: ""
  podAnnotations: {}
  podLabels: {}
  # Added to the restricted profile's settings; for a policy that wants a runAsUser, say.
  podSecurityContext: {}
  extraArgs: []
  extraEnv: []

# The API and the page with which customers manage their own endpoints.
portal:
  enabled: false
  # Required. The address at which customers reach it; it may have a path.
  url: ""
  # Required. The namespaces to open. They must exist, and the portal can read every Secret in them.
  namespaces: []
  # A Secret with tls.crt and tls.key for both ports. Without it, they are plain HTTP.
  tlsSecretName: ""
  # One for the backend port alone, for outhook-portal-backend.<namespace>.svc.
  backendTLSSecretName: ""
  # With ingest.tlsSecretName, the PEM certificates to trust, as {name: ..., key: ...} of a Secret.
  # Unset, ca.crt of ingest's Secret.
  dispatcherCA: {}
  # These three lead to the public port alone. The routes take their host and path from url.
  service:
    # Unset, ClusterIP.
    type: ""
    annotations: {}
  ingress:
    enabled: false
    className: ""
    annotations: {}
    # The Secret with the host's certificate, unless TLS ends in front of the Ingress.
    tlsSecretName: ""
  httpRoute:
    enabled: false
    # The Gateways, such as [{namespace: gateways, name: public, sectionName: https}].
    parentRefs: []
    annotations: {}
  replicas: 2
  resources:
    requests: {cpu: 100m, memory: 128Mi}
    limits: {memory: 1Gi}
  nodeSelector: {}
  tolerations: []
  affinity: {}
  # Empty prefers one Pod a node.
  topologySpreadConstraints: []
  priorityClassName: ""
  podAnnotations: {}
  podLabels: {}
  # Added to the restricted profile's settings; for a policy that wants a runAsUser, say.
  podSecurityContext: {}
  extraArgs: []
  extraEnv: []

# Puts the roles' Lease requests in the API server's leader-election priority level, ahead of deliveries.
# Turn it off if you may not create FlowSchemas.
flowSchema:
  enabled: true

# Limits who reaches Outhook's Pods. The lists hold NetworkPolicy peers. Egress stays open, to
# PostgreSQL and NATS too, and so does the portal's public port.
networkPolicy:
  enabled: false
  ingestFrom:
    - namespaceSelector:
        matchLabels: {outhook.dev/publisher: "true"}
  metricsFrom:
    - namespaceSelector:
        matchLabels: {metrics: enabled}
  # Who may reach the portal's backend port.
  backendFrom:
    - namespaceSelector:
        matchLabels: {outhook.dev/publisher: "true"}

# These two need the Prometheus Operator's CRDs. The labels are for your Prometheus to select them by.
serviceMonitor:
  enabled: false
  labels: {}
prometheusRule:
  enabled: false
  labels: {}

# The chart's values for the Cluster in cluster.yaml.
database:
  secretName: outhook-db-app
  # Only this key is mounted, and not the CA's private key beside it.
  ca: {name: outhook-db-ca, key: ca.crt}

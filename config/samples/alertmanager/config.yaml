# Alertmanager's own configuration file, not a manifest. It sends every alert to Outhook.
route:
  receiver: outhook
  group_by: [alertname, namespace]
receivers:
  - name: outhook
    webhook_configs:
      # "default" is the Webhook's namespace. Add no id: every notification would then have the same one.
      - url: http://outhook-ingest.outhook-system.svc:8082/v1/namespaces/default/events/alertmanager.notification
        max_alerts: 100 # An event holds up to 512 KiB.
        http_config:
          authorization:
            credentials_file: /var/run/secrets/outhook/token # From pod.yaml. It is read for each request.
          # If ingest has TLS, make the URL https, mount the CA, and add:
          # tls_config: {ca_file: /etc/outhook/ca.crt}

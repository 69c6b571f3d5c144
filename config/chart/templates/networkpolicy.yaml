{{- if .Values.networkPolicy.enabled }}
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: outhook
  namespace: {{ quote .Release.Namespace }}
  labels:
    app.kubernetes.io/name: outhook
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: outhook
  {{- /* No Egress, so the dispatcher reaches PostgreSQL, NATS and the endpoints wherever they are. */}}
  policyTypes: [Ingress]
  ingress:
    {{- /* A rule without peers would admit everyone, so an empty list gets no rule. */}}
    {{- range $port := list "ingest" "metrics" }}
    {{- with get $.Values.networkPolicy (print $port "From") }}
    - from: {{- toYaml . | nindent 8 }}
      ports:
        - {port: {{ $port }}, protocol: TCP}
    {{- end }}
    {{- end }}
{{- if (.Values.portal).enabled }}
---
apiVersion: networking.k8s.io/v1
kind: NetworkPolicy
metadata:
  name: outhook-portal
  namespace: {{ quote .Release.Namespace }}
  labels:
    app.kubernetes.io/name: outhook
spec:
  podSelector:
    matchLabels:
      app.kubernetes.io/name: outhook
  policyTypes: [Ingress]
  ingress:
    {{- /* The public port is open to all, as a load balancer's addresses differ by cluster. */}}
    - ports:
        - {port: portal, protocol: TCP}
    - from:
        - podSelector:
            matchLabels: {{- include "outhook.labels" "portal" | nindent 14 }}
      ports:
        - {port: ingest, protocol: TCP}
    {{- with .Values.networkPolicy.backendFrom }}
    - from: {{- toYaml . | nindent 8 }}
      ports:
        - {port: backend, protocol: TCP}
    {{- end }}
{{- end }}
{{- end }}

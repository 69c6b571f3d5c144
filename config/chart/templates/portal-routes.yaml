{{- if (.Values.portal).enabled }}
{{- include "outhook.checkPortal" $ }}
{{- $url := urlParse .Values.portal.url }}
{{- $host := lower $url.hostname }}
{{- $path := trimSuffix "/" $url.path | default "/" }}

{{- with and (.Values.portal.ingress).enabled .Values.portal.ingress }}
---
apiVersion: networking.k8s.io/v1
kind: Ingress
metadata:
  name: outhook-portal
  namespace: {{ quote $.Release.Namespace }}
  labels: {{- include "outhook.labels" "portal" | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- with .className }}
  ingressClassName: {{ quote . }}
  {{- end }}
  {{- with .tlsSecretName }}
  tls:
    - hosts: [{{ quote $host }}]
      secretName: {{ quote . }}
  {{- end }}
  rules:
    - host: {{ quote $host }}
      http:
        paths:
          - path: {{ quote $path }}
            pathType: Prefix
            backend:
              service:
                name: outhook-portal
                port: {name: portal}
{{- end }}

{{- with and (.Values.portal.httpRoute).enabled .Values.portal.httpRoute }}
---
apiVersion: gateway.networking.k8s.io/v1
kind: HTTPRoute
metadata:
  name: outhook-portal
  namespace: {{ quote $.Release.Namespace }}
  labels: {{- include "outhook.labels" "portal" | nindent 4 }}
  {{- with .annotations }}
  annotations: {{- toYaml . | nindent 4 }}
  {{- end }}
spec:
  {{- /* The Gateway API's defaults are spelled out, or Argo CD would show them as drift. */}}
  parentRefs:
    {{- range .parentRefs }}
    - {{ mergeOverwrite (dict "group" "gateway.networking.k8s.io" "kind" "Gateway") . | toJson }}
    {{- end }}
  hostnames: [{{ quote $host }}]
  rules:
    - matches:
        - path: {type: PathPrefix, value: {{ quote $path }}}
      backendRefs:
        - {group: "", kind: Service, name: outhook-portal, port: 8083, weight: 1}
{{- end }}
{{- end }}

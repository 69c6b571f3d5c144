{{- /* "helm upgrade --reuse-values" from a chart without the portal leaves its values unset. */}}
{{- if (.Values.portal).enabled }}
{{- include "outhook.checkPortal" $ }}
{{- $portal := .Values.portal }}
{{- $service := $portal.service | default dict }}
{{- $certificates := dict "portal" $portal.tlsSecretName "backend" (or $portal.backendTLSSecretName $portal.tlsSecretName) }}

{{- range $object := include "outhook.objects" (list $ "generated/portal/*") | fromJsonArray }}
{{- if .metadata.namespace }}
{{- $_ := set .metadata "namespace" $.Release.Namespace }}
{{- end }}
{{- range .subjects }}
{{- $_ := set . "namespace" $.Release.Namespace }}
{{- end }}
{{- if eq .kind "Service" }}
{{- $port := first .spec.ports }}
{{- if get $certificates $port.name }}
{{- $_ := set $port "appProtocol" "https" }}
{{- end }}
{{- /* portal.service never applies to the backend's Service, which stays inside the cluster. */}}
{{- if eq $port.name "portal" }}
{{- with $service.type }}
{{- $_ := set $object.spec "type" . }}
{{- end }}
{{- with $service.annotations }}
{{- $_ := set $object.metadata "annotations" . }}
{{- end }}
{{- end }}
{{- end }}
---
{{ toYaml . }}
{{- end }}

{{- range $portal.namespaces }}
---
apiVersion: rbac.authorization.k8s.io/v1
kind: RoleBinding
metadata:
  name: outhook-portal
  namespace: {{ quote . }}
  labels:
    app.kubernetes.io/name: outhook
roleRef:
  apiGroup: rbac.authorization.k8s.io
  kind: ClusterRole
  name: outhook-portal
subjects:
  - kind: ServiceAccount
    name: outhook-portal
    namespace: {{ quote $.Release.Namespace }}
{{- end }}
{{- end }}

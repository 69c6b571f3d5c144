{{/* The labels of a component, which also select its Pods. */}}
{{- define "outhook.labels" -}}
app.kubernetes.io/name: outhook
app.kubernetes.io/component: {{ . }}
{{- end }}

{{/* The objects in the files that match a glob, labelled, as a JSON array. Takes (list $ glob). */}}
{{- define "outhook.objects" -}}
{{- $objects := list }}
{{- range (first .).Files.Glob (last .) }}
{{- range regexSplit "(?m)^---$" (toString .) -1 }}
{{- with fromYaml . }}
{{- $objects = append $objects (merge . (dict "metadata" (dict "labels" (dict "app.kubernetes.io/name" "outhook")))) }}
{{- end }}
{{- end }}
{{- end }}
{{- toJson $objects }}
{{- end }}

{{/* A cap. Helm reads numbers as floats, and would print a million as 1e+06. */}}
{{- define "outhook.cap" -}}
{{ kindIs "string" . | ternary . (int64 .) }}
{{- end }}

{{/* The flags that the controller and the dispatcher must agree on. Takes the values. */}}
{{- define "outhook.sharedArgs" -}}
- --lease-namespace=$(POD_NAMESPACE)
- --metrics-bind-address=:8080
- --health-probe-bind-address=:8081
{{- with .watchNamespaces }}
- --watch-namespaces={{ join "," . }}
{{- end }}
{{- if .egress.allowHTTP }}
- --allow-http
{{- end }}
{{- range .egress.allowCIDRs }}
- "--allow-cidr={{ . }}"
{{- end }}
{{- range .egress.allowHosts }}
- "--allow-host={{ . }}"
{{- end }}
{{- range .egress.grantableCIDRs }}
- "--grantable-cidr={{ . }}"
{{- end }}
{{- with .maxDeliveries }}
- --max-deliveries={{ include "outhook.cap" . }}
{{- end }}
{{- with .maxDeliveryBytes }}
- --max-delivery-bytes={{ include "outhook.cap" . }}
{{- end }}
{{- end }}

{{/* Fails on portal values that each suit the schema, but cannot work together. Takes $. */}}
{{- define "outhook.checkPortal" -}}
{{- $portal := .Values.portal }}
{{- if not $portal.url }}
{{- fail "portal.url is empty; set it to the address at which customers reach the portal, such as https://webhooks.example.com" }}
{{- end }}
{{- if not (regexMatch `^(https://[^/?#@:\s][^/?#@\s]*|http://(localhost|127[.]0[.]0[.]1|\[::1\])(:[0-9]+)?)(/[^?#\s]*)?$` $portal.url) }}
{{- fail "portal.url must be an https URL without credentials, a query or a fragment; http is only for localhost" }}
{{- end }}
{{- if or (not (regexMatch `^https?://[^/]+(/[-._~A-Za-z0-9]+)*/?$` $portal.url)) (regexMatch `/[.]{1,2}(/|$)` $portal.url) }}
{{- fail "the path of portal.url may hold only letters, digits and -._~ between its slashes, such as /webhooks" }}
{{- end }}
{{- if not $portal.namespaces }}
{{- fail "portal.namespaces is empty; list the namespaces to open to the portal" }}
{{- end }}
{{- range $portal.namespaces }}
{{- if has . (list $.Release.Namespace "kube-system") }}
{{- fail (printf "portal.namespaces has %q, and the portal can read every Secret in the namespaces opened to it; give the tenants' Webhooks a namespace of their own" .) }}
{{- end }}
{{- if and $.Values.watchNamespaces (not (has . $.Values.watchNamespaces)) }}
{{- fail (printf "portal.namespaces has %q, where nothing would be delivered; add it to watchNamespaces" .) }}
{{- end }}
{{- end }}
{{- if and $portal.dispatcherCA (not .Values.ingest.tlsSecretName) }}
{{- fail "portal.dispatcherCA is set, but the dispatcher serves plain HTTP; set ingest.tlsSecretName, or remove it" }}
{{- end }}
{{- if and (or ($portal.ingress).enabled ($portal.httpRoute).enabled) (regexMatch `^http:|^https://(\[|[0-9.]+([:/]|$))` $portal.url) }}
{{- fail "portal.ingress and portal.httpRoute take their host from portal.url; give that https and a DNS name" }}
{{- end }}
{{- if and ($portal.httpRoute).enabled (not $portal.httpRoute.parentRefs) }}
{{- fail "portal.httpRoute.parentRefs is empty; name the Gateway that is to serve the portal" }}
{{- end }}
{{- end }}

{{/* The portal's flags. Takes the values. */}}
{{- define "outhook.portalArgs" -}}
- --metrics-bind-address=:8080
- --health-probe-bind-address=:8081
- --portal-bind-address=:8083
- --backend-bind-address=:8084
- --dispatcher-url=http{{ if .ingest.tlsSecretName }}s{{ end }}://outhook-ingest.$(POD_NAMESPACE).svc:8082
- --dispatcher-token-file=/etc/outhook/dispatcher/token
{{- if .ingest.tlsSecretName }}
- --dispatcher-ca=/etc/outhook/dispatcher/ca.crt
{{- end }}
- {{ print "--portal-url=" .portal.url | quote }}
- --watch-namespaces={{ join "," .portal.namespaces }}
{{- if .portal.tlsSecretName }}
- --portal-cert-dir=/etc/outhook/tls
{{- end }}
{{- if .portal.backendTLSSecretName }}
- --backend-cert-dir=/etc/outhook/backend-tls
{{- end }}
{{- end }}

{{/* The sources of the files with which the portal calls a dispatcher. Takes the values. */}}
{{- define "outhook.dispatcherFiles" -}}
- serviceAccountToken: {audience: outhook, expirationSeconds: 3600, path: token}
{{- with .ingest.tlsSecretName }}
{{- /* One key alone, so that the dispatcher's private key stays out of the portal's Pod. */}}
{{- $ca := $.portal.dispatcherCA | default (dict "name" . "key" "ca.crt") }}
- secret:
    name: {{ quote $ca.name }}
    items: [{key: {{ quote $ca.key }}, path: ca.crt}]
{{- end }}
{{- end }}

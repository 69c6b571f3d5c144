{{/* The dispatcher's flags for the database, or nothing. Takes the database values. */}}
{{- define "outhook.databaseArgs" -}}
{{- with .schema }}
- --database-schema={{ . }}
{{- end }}
{{- with .retention }}
- --database-retention={{ . }}
{{- end }}
{{- with .maxBytes }}
- --database-max-bytes={{ include "outhook.cap" . }}
{{- end }}
{{- if .drain }}
- --database-drain
{{- end }}
{{- end }}

{{/*
The dispatcher's variables for the database. Takes the database values. The URL holds a password, so it
is no argument. TLS is set by libpq's variables, because an operator may own the Secret with the URL.
*/}}
{{- define "outhook.databaseEnv" -}}
- name: OUTHOOK_DATABASE_URL
  valueFrom:
    secretKeyRef: {name: {{ quote .secretName }}, key: {{ quote .secretKey }}}
{{- if .ca }}
- {name: PGSSLMODE, value: verify-full}
- {name: PGSSLROOTCERT, value: /etc/outhook/database/ca.crt}
{{- end }}
{{- end }}

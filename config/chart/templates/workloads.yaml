{{- $components := list "controller" "dispatcher" }}
{{- if (.Values.portal).enabled }}
{{- $components = append $components "portal" }}
{{- end }}
{{- range $component := $components }}
{{- $own := get $.Values $component }}
{{- $labels := include "outhook.labels" $component }}
{{- $dispatcher := eq $component "dispatcher" }}
{{- $portal := eq $component "portal" }}
{{- $hasService := or $dispatcher $portal }}
{{- $tlsSecret := or (and $dispatcher $.Values.ingest.tlsSecretName) $own.tlsSecretName }}
{{- $database := and $dispatcher ($.Values.database).secretName $.Values.database }}
{{- $databaseCA := and $database $database.ca }}
{{- $nats := and $dispatcher $.Values.nats.url $.Values.nats }}
{{- $natsFiles := and $nats (include "outhook.natsFiles" $nats) }}
---
apiVersion: apps/v1
kind: Deployment
metadata:
  name: outhook-{{ $component }}
  namespace: {{ quote $.Release.Namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  replicas: {{ $own.replicas }}
  selector:
    matchLabels: {{- $labels | nindent 6 }}
  template:
    metadata:
      labels: {{- merge (fromYaml $labels) ($own.podLabels | default dict) | toYaml | nindent 8 }}
      {{- with $own.podAnnotations }}
      annotations: {{- toYaml . | nindent 8 }}
      {{- end }}
    spec:
      serviceAccountName: outhook-{{ $component }}
      # The process takes up to 28 s to stop, after any preStop.
      terminationGracePeriodSeconds: {{ $hasService | ternary 35 30 }}
      # No UID by default: the image names one, and OpenShift assigns its own.
      {{- $restricted := dict "runAsNonRoot" true "seccompProfile" (dict "type" "RuntimeDefault") }}
      securityContext: {{- mergeOverwrite $restricted ($own.podSecurityContext | default dict) | toYaml | nindent 8 }}
      {{- with $.Values.imagePullSecrets }}
      imagePullSecrets: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- range $field := list "nodeSelector" "tolerations" "affinity" "priorityClassName" }}
      {{- with get $own $field }}
      {{ $field }}: {{- toYaml . | nindent 8 }}
      {{- end }}
      {{- end }}
      topologySpreadConstraints:
        {{- with $own.topologySpreadConstraints }}
        {{- toYaml . | nindent 8 }}
        {{- else }}
        - maxSkew: 1
          topologyKey: kubernetes.io/hostname
          whenUnsatisfiable: ScheduleAnyway
          labelSelector:
            matchLabels: {{- $labels | nindent 14 }}
        {{- end }}
      containers:
        - name: {{ $component }}
          image: {{ quote $.Values.image }}
          {{- with $.Values.imagePullPolicy }}
          imagePullPolicy: {{ . }}
          {{- end }}
          args:
            - {{ $component }}
            {{- include ($portal | ternary "outhook.portalArgs" "outhook.sharedArgs") $.Values | nindent 12 }}
            {{- if $dispatcher }}
            - --ingest-bind-address=:8082
            {{- with $.Values.egress.proxy }}
            - {{ print "--egress-proxy=" . | quote }}
            {{- end }}
            {{- if $tlsSecret }}
            - --ingest-cert-dir=/etc/outhook/tls
            {{- end }}
            {{- end }}
            {{- with and $database (include "outhook.databaseArgs" $database) }}
            {{- trim . | nindent 12 }}
            {{- end }}
            {{- with $nats }}
            {{- include "outhook.natsArgs" . | nindent 12 }}
            {{- end }}
            {{- range $own.extraArgs }}
            - {{ quote . }}
            {{- end }}
          env:
            - name: POD_NAMESPACE
              valueFrom:
                fieldRef: {apiVersion: v1, fieldPath: metadata.namespace}
            - name: GOMEMLIMIT
              valueFrom:
                resourceFieldRef: {resource: limits.memory, divisor: "1"}
            {{- with $database }}
            {{- include "outhook.databaseEnv" . | nindent 12 }}
            {{- end }}
            {{- range $field := list "user" "password" "token" }}
            {{- with and $nats (get $nats $field) }}
            - name: NATS_{{ upper $field }}
              valueFrom:
                secretKeyRef: {{ toJson . }}
            {{- end }}
            {{- end }}
            {{- with $own.extraEnv }}
            {{- toYaml . | nindent 12 }}
            {{- end }}
          ports:
            - {name: metrics, containerPort: 8080}
            - {name: probes, containerPort: 8081}
            {{- if $dispatcher }}
            - {name: ingest, containerPort: 8082}
            {{- else if $portal }}
            - {name: portal, containerPort: 8083}
            - {name: backend, containerPort: 8084}
            {{- end }}
          livenessProbe:
            httpGet: {path: /healthz, port: probes}
            timeoutSeconds: 5
          readinessProbe:
            httpGet: {path: /readyz, port: probes}
            periodSeconds: 5
            timeoutSeconds: 5
          {{- if $hasService }}
          # Keeps serving until the Service has dropped this Pod.
          lifecycle:
            preStop:
              sleep: {seconds: 5}
          {{- end }}
          {{- with $own.resources }}
          resources: {{- toYaml . | nindent 12 }}
          {{- end }}
          securityContext:
            allowPrivilegeEscalation: false
            readOnlyRootFilesystem: true
            capabilities:
              drop: [ALL]
      {{- if or $tlsSecret $databaseCA $natsFiles $portal }}
          volumeMounts:
            {{- if $portal }}
            - {name: dispatcher, mountPath: /etc/outhook/dispatcher, readOnly: true}
            {{- end }}
            {{- if $own.backendTLSSecretName }}
            - {name: backend-tls, mountPath: /etc/outhook/backend-tls, readOnly: true}
            {{- end }}
            {{- if $tlsSecret }}
            - {name: tls, mountPath: /etc/outhook/tls, readOnly: true}
            {{- end }}
            {{- if $databaseCA }}
            - {name: database, mountPath: /etc/outhook/database, readOnly: true}
            {{- end }}
            {{- if $natsFiles }}
            - {name: nats, mountPath: /etc/outhook/nats, readOnly: true}
            {{- end }}
      volumes:
        {{- if $portal }}
        - name: dispatcher
          projected:
            sources: {{- include "outhook.dispatcherFiles" $.Values | nindent 14 }}
        {{- end }}
        {{- with $own.backendTLSSecretName }}
        - name: backend-tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- with $tlsSecret }}
        - name: tls
          secret: {secretName: {{ quote . }}}
        {{- end }}
        {{- with $databaseCA }}
        - name: database
          secret:
            secretName: {{ quote .name }}
            items: [{key: {{ quote .key }}, path: ca.crt}]
        {{- end }}
        {{- with $natsFiles }}
        - name: nats
          projected:
            sources: {{- trim . | nindent 14 }}
        {{- end }}
      {{- end }}
---
apiVersion: policy/v1
kind: PodDisruptionBudget
metadata:
  name: outhook-{{ $component }}
  namespace: {{ quote $.Release.Namespace }}
  labels: {{- $labels | nindent 4 }}
spec:
  maxUnavailable: 1
  unhealthyPodEvictionPolicy: AlwaysAllow
  selector:
    matchLabels: {{- $labels | nindent 6 }}
{{- end }}

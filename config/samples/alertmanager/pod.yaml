# A patch that gives Alertmanager's Pods a token for Outhook alone, which the kubelet renews:
#   kubectl -n monitoring patch statefulset alertmanager --patch-file pod.yaml
# Under the Prometheus Operator, put the same entries in the Alertmanager's spec.volumes and spec.volumeMounts.
spec:
  template:
    spec:
      containers:
        - name: alertmanager
          volumeMounts:
            - {name: outhook, mountPath: /var/run/secrets/outhook, readOnly: true}
      volumes:
        - name: outhook
          projected:
            sources:
              - serviceAccountToken: {audience: outhook, path: token}

# Adds the portal to config/default. List this folder under "components", give the Deployment its
# --portal-url and --watch-namespaces, and bind outhook-portal in each of those namespaces, as
# config/portal-example does.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
# Each file names its namespace and labels, as a component would set them on the whole overlay.
resources:
  - service_account.yaml
  - role.yaml
  - role_binding.yaml
  - backend_role.yaml
  - admission.yaml
  - deployment.yaml
  - services.yaml
patches:
  - target: {kind: ClusterRole, name: "outhook-portal(-reviews)?"} # role.yaml is generated
    patch: |
      - {op: add, path: /metadata/labels, value: {app.kubernetes.io/name: outhook}}

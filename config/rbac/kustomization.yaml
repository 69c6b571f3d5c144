# What the controller and the dispatcher may do. Each role.yaml is generated from the markers in the Go source.
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - controller/service_account.yaml
  - controller/role.yaml
  - controller/role_binding.yaml
  - dispatcher/service_account.yaml
  - dispatcher/role.yaml
  - dispatcher/role_binding.yaml

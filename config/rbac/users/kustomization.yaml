apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - admin.yaml
  - edit.yaml
  - publisher.yaml
  - view.yaml

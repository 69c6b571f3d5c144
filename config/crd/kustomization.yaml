apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
resources:
  - bases/outhook.dev_webhookdeliveries.yaml
  - bases/outhook.dev_webhookevents.yaml
  - bases/outhook.dev_webhookportals.yaml
  - bases/outhook.dev_webhooks.yaml
  - bases/outhook.dev_webhooksources.yaml

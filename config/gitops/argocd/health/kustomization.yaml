# Adds Outhook's health checks to argocd-cm. List this folder under "components" in the
# kustomization that installs Argo CD.
apiVersion: kustomize.config.k8s.io/v1alpha1
kind: Component
configMapGenerator:
  - name: argocd-cm
    behavior: merge
    options:
      disableNameSuffixHash: true
    files:
      - resource.customizations.health.outhook.dev_Webhook=webhook.lua
      - resource.customizations.health.outhook.dev_WebhookDelivery=webhookdelivery.lua
      - resource.customizations.health.outhook.dev_WebhookEvent=webhookevent.lua
      - resource.customizations.health.outhook.dev_WebhookPortal=webhookportal.lua
      - resource.customizations.health.outhook.dev_WebhookSource=webhooksource.lua

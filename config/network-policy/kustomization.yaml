# Optional: kubectl apply -k config/network-policy
apiVersion: kustomize.config.k8s.io/v1beta1
kind: Kustomization
namespace: outhook-system
labels:
  - pairs:
      app.kubernetes.io/name: outhook
resources:
  - ingress.yaml
  - portal.yaml

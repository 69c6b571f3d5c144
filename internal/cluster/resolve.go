package cluster

import (
	"context"
	"errors"
	"fmt"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/tenant"
)

// Secrets looks in the cache, which holds labelled Secrets only.
func (c *Cluster) Secrets(ctx context.Context, namespace string) endpoint.Secrets {
	return func(name string) *corev1.Secret {
		var secret corev1.Secret
		if err := c.GetCache().Get(ctx, client.ObjectKey{Namespace: namespace, Name: name}, &secret); err != nil {
			return nil
		}
		return &secret
	}
}

// EgressPolicy returns what a Webhook may reach, and whether that is known yet.
func (c *Cluster) EgressPolicy(w *v1alpha1.Webhook) (egress.Policy, bool) {
	annotations, known := c.Namespaces.Annotations(w.Namespace)
	policy := c.Options.Egress.For(annotations)
	if tenant.InPortal(w) {
		portal, read := c.Portals.Get(w.Namespace)
		if known = known && read; !allowsPrivate(portal) {
			policy = policy.PublicOnly()
		}
	}
	if w.Spec.Service == nil {
		return policy, known
	}
	service, err := c.Services.get(w.Namespace, w.Spec.Service.Name)
	if errors.Is(err, errServicesRefused) {
		policy.ServiceProblem = &endpoint.Problem{Reason: v1alpha1.ReasonEgressDenied, Message: fmt.Sprintf(
			"Service %q cannot be read, as Outhook may not list and watch Services; a cluster admin must apply the roles of this release", w.Spec.Service.Name)}
	}
	return endpoint.WithService(policy, w, service), known && !errors.Is(err, errServicesUnread)
}

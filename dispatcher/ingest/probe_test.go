package ingest

import (
	"context"
	"net"
	"net/netip"
	"testing"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/ingestclient"
	"outhook.dev/outhook/internal/signing"
	"outhook.dev/outhook/internal/tenant"
)

// openCluster lets the operator's Webhooks reach 10.0.0.0/8, and holds a key that was generated for "orders".
type openCluster struct{}

func (openCluster) EgressPolicy(w *v1alpha1.Webhook) (egress.Policy, bool) {
	policy := egress.Policy{Allowed: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}
	if tenant.InPortal(w) {
		policy = policy.PublicOnly()
	}
	return policy, true
}

func (openCluster) Secrets(context.Context, string) endpoint.Secrets {
	return func(name string) *corev1.Secret {
		return &corev1.Secret{
			ObjectMeta: metav1.ObjectMeta{Name: name, Annotations: map[string]string{v1alpha1.AnnotationGeneratedFor: "orders"}},
			Data:       map[string][]byte{v1alpha1.DefaultSecretKey: []byte(signing.GenerateSymmetric())},
		}
	}
}

func (openCluster) LookupNetIP(context.Context, string, string) ([]netip.Addr, error) {
	return []netip.Addr{netip.MustParseAddr("10.0.0.7")}, nil
}

func tryProbe(t *testing.T, probe ingestclient.Probe) *ingestclient.ProbeResult {
	t.Helper()
	p := newProber(openCluster{}, egress.Network{Resolver: openCluster{}, Dial: func(_ context.Context, _, address string) (net.Conn, error) {
		t.Errorf("%s was dialled", address)
		return nil, net.ErrClosed
	}})
	probe.Name, probe.Spec.URL, probe.Event = "orders", "https://hooks.example.com", &delivery.TestEvent
	result, refused := p.try(t.Context(), "shop", &probe)
	if refused != nil {
		t.Fatal(refused.Message)
	}
	return result
}

func TestAProbeNeverDialsANameThatLeadsToAPrivateAddress(t *testing.T) {
	result := tryProbe(t, ingestclient.Probe{Spec: v1alpha1.WebhookSpec{Signing: v1alpha1.Signing{Scheme: v1alpha1.SchemeNone}}})
	if result.Attempt == nil || result.Attempt.ErrorKind != v1alpha1.ErrorEgressDenied {
		t.Errorf("got %+v, want an attempt that was denied", result)
	}
}

func TestAProbeCannotSignWithAStoredKeyByBorrowingItsWebhooksName(t *testing.T) {
	if result := tryProbe(t, ingestclient.Probe{}); result.Reason != v1alpha1.ReasonSecretNotFound {
		t.Errorf("got %+v, want the key to be missing", result)
	}
}

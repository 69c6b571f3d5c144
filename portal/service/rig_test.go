package service

import (
	"fmt"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
)

var noon = time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)

// newSession returns acme's Session with a cache that no informer fills, and with no API server.
func newSession(tb testing.TB, webhooks ...*v1alpha1.Webhook) *Session {
	s := New(Config{})
	c := s.caches.of("shop")
	for _, w := range webhooks {
		if err := c.webhooks.GetStore().Add(w); err != nil {
			tb.Fatal(err)
		}
	}
	return &Session{
		Namespace: "shop", Tenant: "acme", Portal: &v1alpha1.WebhookPortal{}, service: s, cache: c,
		limits: s.limits.of("shop", "acme", 1_000_000), scopes: tenant.Scopes, record: &tenant.Record{},
	}
}

func webhookOf(id, name string) *v1alpha1.Webhook {
	return &v1alpha1.Webhook{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: "shop", Name: name, UID: "uid", CreationTimestamp: metav1.NewTime(noon), Labels: map[string]string{v1alpha1.LabelPortal: "true"},
		},
		Spec: v1alpha1.WebhookSpec{Tenant: id, URL: "https://hooks.example.com"},
	}
}

// crowdedSession has n Webhooks in its namespace, of which five are its own.
func crowdedSession(tb testing.TB, n int) *Session {
	all := make([]*v1alpha1.Webhook, n)
	for i := range all {
		if all[i] = webhookOf(fmt.Sprint("tenant-", i/5), fmt.Sprint("ep-", i)); i < 5 {
			all[i].Spec.Tenant = "acme"
		}
	}
	return newSession(tb, all...)
}

package portal

import (
	"fmt"
	"net/http"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/test/harness"
)

func TestWhatACrashLeftIsRemovedOrHandedToItsWebhook(t *testing.T) {
	env := harness.New(t)
	proxy := env.APIProxy()
	s := &site{Env: env, t: t, portal: env.StartPortal(nil, harness.Via(proxy))}
	s.configure("template: {signing: {scheme: None}}")
	acme, body := s.customer("acme", ""), endpointAt(unusedURL, `"headers": {"X-Key": "a-value"}`)

	// To the cluster, a crash before or after the write of the Webhook looks like these.
	mend := proxy.Fail(harness.Writes("webhooks"), http.StatusInternalServerError)
	acme.do(503, "POST webhooks", body)
	acme.do(503, "POST webhooks", body)
	mend()
	mend = proxy.LoseReplies(harness.Writes("webhooks"))
	acme.do(503, "POST webhooks", body)
	mend()
	s.Kill(s.portal)

	var pending corev1.SecretList
	s.Must(s.Client.List(t.Context(), &pending, client.HasLabels{"outhook.dev/pending"}))
	s.Must(harness.Expect(len(pending.Items) == 3, "%d Secrets are pending", len(pending.Items)))
	orphan, recent, named := &pending.Items[0], &pending.Items[1], &pending.Items[2]
	s.Must(s.TryPatch(recent, fmt.Sprintf("metadata: {annotations: {outhook.dev/pending-until: %q}}", time.Now().Add(time.Hour).Format(time.RFC3339))))
	for _, secret := range []*corev1.Secret{orphan, named} {
		s.Must(s.TryPatch(secret, `metadata: {annotations: {outhook.dev/pending-until: "2020-01-01T00:00:00Z"}}`))
	}
	_, err := tenant.Update(t.Context(), s.Client, s.Namespace, "former", func(r *tenant.Record) error {
		r.KeyUntil = time.Now().Add(-2 * time.Hour)
		return nil
	})
	s.Must(err)

	acme = acme.on(s.StartPortal(nil))
	s.Eventually(func() error {
		left := s.Find(orphan.Name, &corev1.Secret{}) || s.Find(tenant.RecordName(s.Namespace, "former"), &corev1.Secret{})
		return harness.Expect(!left && metav1.GetControllerOf(s.GetSecret(named.Name)) != nil, "the sweep has not finished")
	})
	harness.Equal(t, "the owner", metav1.GetControllerOf(s.GetSecret(named.Name)).Name, acme.list("").Items[0].ID)
	harness.Equal(t, "whether a Secret that may yet be named stays", s.Find(recent.Name, &corev1.Secret{}), true)
}

func TestTheLockOfACrashedReplicaHoldsChangesOnlyUntilItExpires(t *testing.T) {
	s := newSite(t)
	acme, until := s.customer("acme", ""), time.Now().Add(2*time.Second)
	_, err := tenant.Update(t.Context(), s.Client, s.Namespace, "acme", func(r *tenant.Record) error {
		r.LockedBy, r.LockedUntil = "a crashed replica", until
		return nil
	})
	s.Must(err)
	acme.add(unusedURL)
	harness.Equal(t, "whether the change waited for the lock", time.Now().After(until), true)
	record, err := tenant.Read(t.Context(), s.Client, s.Namespace, "acme")
	s.Must(err)
	harness.Equal(t, "who holds the lock afterwards", record.LockedBy, "")
}

package cluster

import (
	"errors"
	"testing"
	"time"

	"github.com/go-logr/logr"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestServicesTellOfWhatMattersAndAreForgottenOnceRefused(t *testing.T) {
	services := newServices(nil, []string{"shop"}, logr.Discard())
	watch, told, began := services.watches["shop"], false, time.Now()
	services.OnChange(t.Context(), func(namespace string, concerns func(*v1alpha1.Webhook) bool) {
		told = namespace == "shop" && concerns(&v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{Service: &v1alpha1.ServiceTarget{Name: "billing"}}})
		if concerns(&v1alpha1.Webhook{}) {
			t.Error("a change concerns a Webhook without a Service")
		}
	})
	service := func(name, ip, version string) *corev1.Service {
		return &corev1.Service{ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, ResourceVersion: version}, Spec: corev1.ServiceSpec{ClusterIPs: []string{ip}}}
	}
	list := func(objects ...any) func() error { return func() error { return watch.Replace(objects, "") } }
	refuse := func(after time.Duration) func() error {
		return func() error { watch.refused(began.Add(after)); return nil }
	}
	for _, step := range []struct {
		name string
		do   func() error
		told bool
		ip   string
		err  error
	}{
		{"the start", func() error { return nil }, false, "", errServicesUnread},
		{"a first refusal", refuse(0), true, "", errServicesRefused},
		{"an empty list", list(), true, "", nil},
		{"a label", func() error { return watch.Add(service("billing", "10.0.0.1", "1")) }, true, "10.0.0.1", nil},
		{"an edit of no concern", func() error { return watch.Update(service("billing", "10.0.0.1", "2")) }, false, "10.0.0.1", nil},
		{"the same list", list(service("billing", "10.0.0.1", "2")), false, "10.0.0.1", nil},
		{"another Service", func() error { return watch.Add(service("other", "10.0.0.9", "3")) }, false, "10.0.0.1", nil},
		{"a list with another address", list(service("billing", "10.0.0.2", "4")), true, "10.0.0.2", nil},
		{"a brief refusal", refuse(time.Hour), false, "10.0.0.2", nil},
		{"a lasting refusal", refuse(time.Hour + 2*refusedGrace), true, "", errServicesRefused},
		{"a new grant", list(service("billing", "10.0.0.3", "5")), true, "10.0.0.3", nil},
		{"a deletion", func() error { return watch.Delete(service("billing", "10.0.0.3", "6")) }, true, "", nil},
	} {
		told = false
		if err := step.do(); err != nil {
			t.Fatal(err)
		}
		var ip string
		got, err := services.get("shop", "billing")
		if got != nil {
			ip = got.Spec.ClusterIPs[0]
		}
		if told != step.told || ip != step.ip || !errors.Is(err, step.err) {
			t.Errorf("after %s: told %t, of %q, %v; want %t, %q, %v", step.name, told, ip, err, step.told, step.ip, step.err)
		}
	}
}

package portal

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

func TestATenantCannotChooseAServiceOrMoveTheOperatorsWebhookOffOne(t *testing.T) {
	s := newSite(t)
	rcv, acme := s.ServiceReceiver("billing"), s.customer("acme", "")
	acme.refused(422, service.CodeInvalidField, "POST webhooks", endpointAt(unusedURL, `"service": {"name": "billing"}`))
	acme.refused(422, service.CodeInvalidURL, "POST webhooks", endpointAt(rcv.URL))

	s.labelled("shown", "", "tenant: acme", "service: {name: billing}")
	harness.Equal(t, "whether it is read-only", acme.waitState("shown", service.StateActive).ReadOnly, true)
	s.publish("acme", "order.paid", "e")
	for _, call := range []string{"GET webhooks", "GET deliveries/" + acme.waitDeliveries("phase=Succeeded", "e")[0].ID} {
		harness.Omits(t, "the answer to "+call, acme.do(200, call, "").body, ".svc")
	}
	acme.refused(409, service.CodeReadOnly, "PATCH webhooks/shown", endpointAt(unusedURL))
	acme.refused(409, service.CodeReadOnly, "DELETE webhooks/shown", "")
	s.Eventually(func() error { return harness.Expect(acme.test("shown", "").Succeeded, "its test fails") })

	s.configure("allowPrivateAddresses: false")
	harness.Contains(t, "the operator's message", s.WaitStalled("shown", v1alpha1.ReasonEgressDenied), "allowPrivateAddresses")
	harness.Contains(t, "the tenant's message", acme.waitState("shown", service.StateStalled).Message, "provider's settings")
	s.Eventually(func() error { return harness.Expect(!acme.test("shown", "").Succeeded, "a test still gets through") })
	harness.Contains(t, "the test's error", acme.test("shown", "").Error, "provider's settings")
}

func TestATenantsURLIsShownAsTypedAndItsPasswordNever(t *testing.T) {
	s := newSite(t)
	rcv, acme := s.Receiver(), s.customer("acme", "")
	withLogin := func(login string) string { return strings.Replace(rcv.URL, "://", "://"+login+"@", 1) }
	acme.refused(422, service.CodeInvalidURL, "POST webhooks", endpointAt(withLogin("user:P@ss#1")))
	harness.Equal(t, "the URL", acme.add(rcv.URL+"/100%?city=Köln").URL, rcv.URL+"/100%?city=Köln")

	s.Webhook("stored", withLogin("user:P@hunter2#1"), "tenant: acme")
	s.PatchWebhook("stored", "metadata: {labels: {"+v1alpha1.LabelPortal+`: "true"}}`)
	harness.Equal(t, "a stored one", acme.waitState("stored", service.StateStalled).URL, "[redacted]")
}

func TestASecretInAQueryIsKeptFromTenantsAsOneInAHeaderIs(t *testing.T) {
	const query = "query: [{name: token, valueFrom: {secretKeyRef: {name: token}}}]"
	s := newSite(t)
	s.Secret("token", map[string]string{"key": "hunter2/+ö"})
	echo := s.Receiver(func(w http.ResponseWriter, r *http.Request) { _, _ = fmt.Fprint(w, r.RequestURI, r.URL.Query()) })
	acme := s.customer("acme", "")
	own := acme.add(unusedURL, `"events": ["none"]`)
	acme.refused(422, service.CodeInvalidField, "PATCH webhooks/"+own.ID, `{"query": [{"name": "a", "valueFrom": {"secretKeyRef": {"name": "token"}}}]}`)

	s.labelled("plain", unusedURL, "tenant: acme", "events: [none]", "query: [{name: token, value: hunter2}]")
	harness.Equal(t, "whether one with a plain value is read-only", acme.waitState("plain", service.StateActive).ReadOnly, true)
	s.labelled("shown", echo.URL, "tenant: acme", query)
	harness.Equal(t, "whether it is read-only", acme.waitState("shown", service.StateActive).ReadOnly, true)
	acme.refused(409, service.CodeReadOnly, "PATCH webhooks/shown", endpointAt(unusedURL))
	s.publish("acme", "order.paid", "e")
	harness.Equal(t, "the parameter", echo.Wait(1)[0].URL.Query().Get("token"), "hunter2/+ö")
	sent := acme.waitDeliveries("phase=Succeeded", "e")[0]
	for _, call := range []string{"GET webhooks/shown", "GET deliveries/" + sent.ID, "POST webhooks/shown/test"} {
		harness.Omits(t, "the answer to "+call, acme.do(200, call, "").body, "hunter2")
	}

	s.Must(s.TryPatch(s.OpenPortal(), "spec: {template: {"+query+"}}"))
	s.Eventually(func() error {
		a, err := acme.try("PATCH webhooks/"+own.ID, `{"description": ""}`)
		return harness.Expect(err == nil && a.status == 503, "answered %d, %v", a.status, err)
	})
	harness.Equal(t, "parameters from a template that is not shared", len(s.GetWebhook(own.ID).Spec.Query), 0)
	s.configure("shareCredentials: true")
	s.Eventually(func() error {
		return harness.Expect(len(s.GetWebhook(own.ID).Spec.Query) == 1, "the template has not been applied")
	})
}

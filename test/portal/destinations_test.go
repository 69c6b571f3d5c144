package portal

import (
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
	harness.Omits(t, "the list", acme.do(200, "GET webhooks", "").body, ".svc")
	acme.refused(409, service.CodeReadOnly, "PATCH webhooks/shown", endpointAt(unusedURL))
	acme.refused(409, service.CodeReadOnly, "DELETE webhooks/shown", "")
	s.Eventually(func() error { return harness.Expect(acme.test("shown", "").Succeeded, "its test fails") })

	s.configure("allowPrivateAddresses: false")
	harness.Contains(t, "the operator's message", s.WaitStalled("shown", v1alpha1.ReasonEgressDenied), "allowPrivateAddresses")
	harness.Contains(t, "the tenant's message", acme.waitState("shown", service.StateStalled).Message, "provider's settings")
	s.Eventually(func() error { return harness.Expect(!acme.test("shown", "").Succeeded, "a test still gets through") })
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

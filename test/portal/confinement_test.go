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

const sharedToken = "template: {headers: [{name: Authorization, valueFrom: {secretKeyRef: {name: token}}}]}"

func TestATenantSetsOnlyItsOwnFields(t *testing.T) {
	s := newSite(t)
	s.Secret("token", map[string]string{"key": "the-operators-token"})
	acme := s.customer("acme", "")
	id := acme.add(unusedURL).ID
	stored := fmt.Sprint(s.stored())
	for _, field := range []string{
		`"tenant": "*"`, `"id": "other"`, `"filter": "true"`, `"urlFrom": {"secretKeyRef": {"name": "token"}}`,
		`"signing": {"secretRef": {"name": "token"}}`, `"secret": {"name": "token"}`, `"auth": {"basic": {"secretRef": {"name": "token"}}}`,
		`"headers": {"X-Key": {"secretKeyRef": {"name": "token"}}}`, `"headers": [{"name": "X-Key", "valueFrom": {"secretKeyRef": {"name": "token"}}}]`,
	} {
		acme.refused(422, service.CodeInvalidField, "POST webhooks", endpointAt(unusedURL, field))
		acme.refused(422, service.CodeInvalidField, "PATCH webhooks/"+id, "{"+field+"}")
	}
	harness.Equal(t, "what is stored", fmt.Sprint(s.stored()), stored)
}

// The dispatcher's flags open loopback here, and it is the only private address that this test names.
func TestNoFlagOpensAPrivateAddressToATenant(t *testing.T) {
	s := newSite(t, "template: {retry: {maxAttempts: 1}}")
	rcv, acme := s.Receiver(), s.customer("acme", "")
	w := acme.add(rcv.URL)
	s.ReadyWebhook("operators", s.Receiver().URL)
	s.publish("acme", "order.paid", "allowed")
	rcv.Wait(1)

	s.configure("allowPrivateAddresses: false")
	harness.Contains(t, "the message", acme.waitState(w.ID, service.StateStalled).Message, "public address")
	s.Eventually(func() error { return harness.Expect(!acme.test(w.ID, "").Succeeded, "a test still gets through") })
	got := len(rcv.Requests())
	port := rcv.URL[strings.LastIndex(rcv.URL, ":"):]
	for _, host := range []string{"127.0.0.1", "localhost", "[::1]", "[::ffff:127.0.0.1]", "2130706433", "0x7f.1"} {
		acme.refused(422, service.CodeInvalidURL, "POST webhooks", endpointAt("http://"+host+port))
		acme.refused(422, service.CodeInvalidURL, "PATCH webhooks/"+w.ID, endpointAt("http://"+host+port+"/other"))
	}
	s.publish("acme", "order.paid", "denied")
	s.Deliver("by-the-operator", "operators")
	s.Consistently(rcv.Got(got))

	// The event was held, not lost. Without a WebhookPortal, the answer is no as well.
	s.configure("allowPrivateAddresses: true")
	acme.waitDeliveries("phase=Succeeded", "denied", "allowed")
	s.Delete(s.OpenPortal())
	s.WaitStalled(w.ID, v1alpha1.ReasonEgressDenied)
}

func TestATemplatesCredentialReachesTenantsOnlyIfItIsShared(t *testing.T) {
	s := newSite(t)
	s.Secret("token", map[string]string{"key": "the-operators-token"})
	echo := s.Receiver(func(w http.ResponseWriter, r *http.Request) { _, _ = fmt.Fprint(w, r.Header.Get("Authorization")) })
	acme := s.customer("acme", "")
	w := acme.add(echo.URL)

	portal := s.OpenPortal()
	s.Must(s.TryPatch(portal, "spec: {"+sharedToken+"}"))
	s.Eventually(func() error {
		return harness.Expect(strings.Contains(s.Kubectl("get", "webhookportal", "-o", "wide"), "shareCredentials"), "the WebhookPortal is not Stalled")
	})
	s.Eventually(func() error {
		a, err := acme.try("PATCH webhooks/"+w.ID, `{"description": ""}`)
		return harness.Expect(err == nil && a.status == 503, "answered %d, %v", a.status, err)
	})
	acme.refused(503, service.CodeUnavailable, "POST webhooks", endpointAt(echo.URL))
	harness.Equal(t, "the state after a pause", acme.edit(w.ID, `{"enabled": false}`).State, service.StatePaused)
	acme.edit(w.ID, `{"enabled": true}`)
	s.publish("acme", "order.paid", "unshared")
	harness.Equal(t, "the header", echo.Wait(1)[0].Header.Get("Authorization"), "")

	s.configure("shareCredentials: true")
	s.Eventually(func() error {
		return harness.Expect(len(s.GetWebhook(w.ID).Spec.Headers) == 1, "the template has not been applied")
	})
	s.publish("acme", "order.paid", "shared")
	harness.Equal(t, "the header", echo.Wait(2)[1].Header.Get("Authorization"), "the-operators-token")
	sent := acme.waitDeliveries("phase=Succeeded", "shared", "unshared")[0]
	for _, call := range []string{"GET webhooks/" + w.ID, "GET deliveries/" + sent.ID, "POST webhooks/" + w.ID + "/test"} {
		harness.Omits(t, "the answer to "+call, acme.do(200, call, "").body, "the-operators-token")
	}
	// A tenant cannot take the template's header for one of its own, whose value it could then keep.
	acme.refused(422, service.CodeInvalidField, "PATCH webhooks/"+w.ID, `{"headers": {"Authorization": ""}}`)
}

func TestATenantSeesOnlyLabelledWebhooksAndCannotRedirectTheOperatorsCredentials(t *testing.T) {
	s := newSite(t)
	rcv, acme := s.Receiver(), s.customer("acme", "")
	s.Secret("token", map[string]string{"key": "whsec_YWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWE="})
	s.Secret("hook", map[string]string{"key": rcv.URL + "/a-secret-path"})
	s.ReadyWebhook("hidden", rcv.URL, "tenant: acme")
	s.labelled("audit", rcv.URL, `tenant: "*"`)
	s.labelled("plain", rcv.URL, "tenant: acme", "timeout: 7s")
	s.labelled("from-git", rcv.URL, "tenant: acme")
	s.PatchWebhook("from-git", "metadata: {labels: {kustomize.toolkit.fluxcd.io/name: apps}}")
	s.labelled("with-header", rcv.URL, "tenant: acme", "headers: [{name: X-Key, valueFrom: {secretKeyRef: {name: token}}}]")
	s.labelled("with-key", rcv.URL, "tenant: acme", "signing: {secretRef: {name: token}}")
	s.labelled("with-url", "", "tenant: acme", "urlFrom: {secretKeyRef: {name: hook}}")
	acme.waitState("with-url", service.StateActive)

	harness.Equal(t, "the event's matches", len(s.publish("acme", "order.paid", "e")), 7)
	acme.waitDeliveries("phase=Succeeded", "e", "e", "e", "e", "e")
	harness.Omits(t, "the list", acme.do(200, "GET webhooks", "").body, "hidden", "audit", "a-secret-path", "X-Key")
	for _, name := range []string{"hidden", "audit"} {
		acme.refused(404, service.CodeNotFound, "GET webhooks/"+name, "")
		acme.refused(404, service.CodeNotFound, "GET deliveries/"+s.ListDeliveries(name)[0].Name, "")
	}
	for _, name := range []string{"from-git", "with-header", "with-key", "with-url"} {
		harness.Equal(t, "whether "+name+" is read-only", acme.get(name).ReadOnly, true)
		acme.refused(409, service.CodeReadOnly, "PATCH webhooks/"+name, endpointAt(unusedURL))
		acme.refused(409, service.CodeReadOnly, "DELETE webhooks/"+name, "")
		harness.Equal(t, "whether a test of "+name+" works", acme.test(name, "").Succeeded, true)
	}
	acme.refused(404, service.CodeNotFound, "GET webhooks/with-key/secret", "")
	acme.refused(409, service.CodeReadOnly, "POST webhooks/from-git/rotate-secret", "")

	s.labelled("with-login", strings.Replace(rcv.URL, "://", "://operator:password@", 1), "tenant: acme")
	s.labelled("with-value", rcv.URL+"?token=in-the-query", "tenant: acme", "headers: [{name: authorization, value: plain}]")
	harness.Equal(t, "the URL", acme.waitState("with-value", service.StateActive).URL, rcv.URL+"?[redacted]")
	acme.refused(409, service.CodeReadOnly, "PATCH webhooks/with-value", endpointAt(unusedURL))
	acme.refused(422, service.CodeInvalidURL, "PATCH webhooks/with-login", endpointAt("http://redacted@127.0.0.1:1"))

	// One without credentials is the tenant's to edit, and keeps what the operator set.
	edited := acme.edit("plain", endpointAt(rcv.URL+"/moved", `"headers": {"X-Own": "own-value"}`, `"events": ["order.*"]`))
	harness.Equal(t, "the edit", fmt.Sprint(edited.ReadOnly, edited.HeaderNames, edited.Events), "false [X-Own] [order.*]")
	harness.Equal(t, "its timeout", s.GetWebhook("plain").Spec.Timeout, "7s")
	acme.do(200, "POST webhooks/plain/rotate-secret", "")
}

func TestOuthooksOwnEventsTellATenantOnlyOfItsOwnEndpoints(t *testing.T) {
	s := newSite(t, "eventTypes: [{name: order.paid}, {name: outhook.webhook.created}]")
	rcv, acme := s.Receiver(), s.customer("acme", "")
	listener := acme.add(rcv.URL, `"events": ["outhook.*"]`)
	s.ReadyWebhook("the-operators", unusedURL, "tenant: acme")
	s.customer("rival", "").add(unusedURL)
	own := acme.add(unusedURL)
	acme.edit(own.ID, `{"description": "outhook.webhook.updated is not on offer"}`)

	heard := func() (about []string) {
		for _, r := range rcv.Requests() {
			if body := string(r.Body); !strings.Contains(body, listener.ID) {
				about = append(about, body)
			}
		}
		return about
	}
	once := func() error { return harness.Expect(len(heard()) == 1, "heard %q", heard()) }
	s.Eventually(once)
	s.Consistently(once)
	harness.Contains(t, "the event", heard()[0], "outhook.webhook.created", own.ID)
}

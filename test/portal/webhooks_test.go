package portal

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

func TestUnderVerifyAFailedTestLeavesNothingChanged(t *testing.T) {
	s := newSite(t, "template: {verify: true}")
	audit := s.Receiver()
	s.ReadyWebhook("audit", audit.URL, `tenant: "*"`, `events: [outhook.webhook.created, outhook.webhook.updated]`)
	good, bad, acme := s.Receiver(), s.Receiver(harness.Body(http.StatusUnauthorized, "who are you?")), s.customer("acme", "")
	stored := fmt.Sprint(s.stored())

	details := acme.refused(422, service.CodeTestFailed, "POST webhooks", endpointAt(bad.URL, `"headers": {"X-Key": "wrong"}`)).Details
	harness.Equal(t, "the answer", fmt.Sprint(details.StatusCode, " ", details.ResponseBody), "401 who are you?")
	harness.Equal(t, "the test's header", bad.Last().Header.Get("X-Key"), "wrong")
	harness.Equal(t, "the error", acme.refused(422, service.CodeTestFailed, "POST webhooks", endpointAt(unusedURL)).Details.Error, "The connection was refused.")
	harness.Contains(t, "the error", acme.refused(422, service.CodeTestFailed, "POST webhooks", endpointAt(s.TLSReceiver().URL)).Details.Error, "certificate")
	harness.Equal(t, "what is stored", fmt.Sprint(s.stored()), stored)

	w := acme.add(good.URL)
	acme.waitState(w.ID, service.StateActive)
	s.Must(good.Last().Verify(w.Secret))
	stored = fmt.Sprint(s.stored())
	acme.refused(422, service.CodeTestFailed, "PATCH webhooks/"+w.ID,
		endpointAt(bad.URL, `"headers": {"X-Key": "new"}`, `"secret": "whsec_YWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWE="`))
	harness.Equal(t, "what is stored", fmt.Sprint(s.stored()), stored)

	// The controller does not test again, and nothing but the one Webhook was announced.
	s.publish("acme", "order.paid", "first")
	acme.waitDeliveries("phase=Succeeded", "first")
	s.Consistently(good.Got(2))
	for _, r := range audit.Requests() {
		if body := string(r.Body); !strings.Contains(body, `"audit"`) {
			harness.Contains(t, "an announcement", body, w.ID, "outhook.webhook.created")
		}
	}
}

func TestATestSendsAnExampleAndCountsForNothing(t *testing.T) {
	s := newSite(t, "eventTypes: [{name: order.paid, example: {order: 42}}]")
	rcv, acme := s.Receiver(harness.Body(http.StatusGone, "gone")), s.customer("acme", "")
	w := acme.add(rcv.URL, `"enabled": false`)
	result := acme.test(w.ID, `{"eventType": "order.paid"}`)
	harness.Equal(t, "the result", fmt.Sprint(result.Succeeded, result.StatusCode, result.ResponseBody), "false 410gone")
	harness.Contains(t, "the body", string(rcv.Last().Body), `"type":"order.paid"`, `"tenant":"acme"`, `"data":{"order":42}`)
	s.Must(rcv.Last().Verify(w.Secret))
	acme.refused(422, service.CodeUnknownEventType, "POST webhooks/"+w.ID+"/test", `{"eventType": "order.lost"}`)
	harness.Equal(t, "the state", acme.edit(w.ID, `{"enabled": true}`).State, service.StateActive)
	harness.Equal(t, "the deliveries", len(s.ListDeliveries("")), 0)
}

func TestHeaderValuesAreSentButNeverShown(t *testing.T) {
	s := newSite(t, "template: {headers: [{name: User-Agent, value: Shop}, {name: X-Plan, value: free}]}")
	rcv, other, acme := s.Receiver(), s.Receiver(), s.customer("acme", "")
	w := acme.add(strings.Replace(rcv.URL, "://", "://user:the-password@", 1), `"headers": {"X-Key": "first-value", "user-agent": "Mine"}`)
	sent := func(id string) string {
		harness.Equal(t, "whether the test works", acme.test(id, "").Succeeded, true)
		h := rcv.Last().Header
		return strings.Join([]string{h.Get("X-Key"), h.Get("X-Other"), h.Get("User-Agent"), h.Get("X-Plan")}, ",")
	}
	harness.Equal(t, "the headers", sent(w.ID), "first-value,,Mine,free")
	harness.Omits(t, "the endpoint", acme.do(200, "GET webhooks/"+w.ID, "").body, "first-value", "the-password", "X-Plan")
	harness.Omits(t, "the Webhook", s.Kubectl("get", "webhook", w.ID, "-o", "yaml"), "first-value")

	edited := acme.edit(w.ID, endpointAt(w.URL+"/moved", `"headers": {"X-Key": "", "X-Other": "second-value"}`))
	harness.Equal(t, "the names", fmt.Sprint(edited.HeaderNames), "[X-Key X-Other]")
	harness.Equal(t, "the headers", sent(w.ID), "first-value,second-value,Shop,free")
	harness.Contains(t, "the login that the URL had", rcv.Last().Header.Get("Authorization"), "Basic ")
	harness.Equal(t, "the Webhook, its key and its headers", len(s.stored()), 3)
	var secrets corev1.SecretList
	s.Must(s.Client.List(t.Context(), &secrets))
	for _, secret := range secrets.Items {
		if strings.HasPrefix(secret.Name, w.ID) {
			harness.Equal(t, "the owner of "+secret.Name, secret.OwnerReferences[0].UID, s.GetWebhook(w.ID).UID)
		}
	}

	// Whoever may not read secrets may not have them sent elsewhere either.
	manager := s.customer("acme", `{"scopes": ["manage"]}`)
	harness.Equal(t, "the missing scope", manager.refused(403, service.CodeForbidden, "PATCH webhooks/"+w.ID, endpointAt(other.URL)).Details.Scope, "secrets")
	manager.refused(403, service.CodeForbidden, "PATCH webhooks/"+w.ID, endpointAt(strings.Replace(other.URL, "://", "://redacted@", 1), `"headers": {}`))
	manager.edit(w.ID, endpointAt(rcv.URL+"/moved"))
	sent(w.ID)
	harness.Equal(t, "the login that was removed from the URL", rcv.Last().Header.Get("Authorization"), "")
	manager.edit(w.ID, endpointAt(other.URL, `"headers": {}`))
	harness.Equal(t, "the Webhook and its key", len(s.stored()), 2)
	harness.Equal(t, "the secret that it is given", manager.add(other.URL).Secret, "")
}

func TestBothSecretsSignAfterARotation(t *testing.T) {
	const brought = "whsec_YWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWE="
	s := newSite(t)
	rcv, acme := s.Receiver(), s.customer("acme", "")
	w := acme.add(rcv.URL, fmt.Sprintf(`"secret": %q`, brought))
	harness.Equal(t, "the secret", w.Secret, brought)
	rotated := decode[service.Secret](acme, 200, "POST webhooks/"+w.ID+"/rotate-secret", "")
	harness.Equal(t, "whether it is new, with an overlap", rotated.Secret != brought && rotated.PreviousExpiresAt != nil, true)
	acme.edit(w.ID, fmt.Sprintf(`{"secret": %q}`, rotated.Secret)) // which must not push the old one out
	harness.Equal(t, "the secret", decode[service.Secret](acme, 200, "GET webhooks/"+w.ID+"/secret", "").Secret, rotated.Secret)
	acme.test(w.ID, "")
	s.Must(rcv.Last().Verify(brought))
	s.Must(rcv.Last().Verify(rotated.Secret))

	s.configure("template: {signing: {keyType: Ed25519}}")
	s.Eventually(func() error {
		public := decode[service.Secret](acme, 200, "GET webhooks/"+w.ID+"/secret", "").Secret
		return harness.Expect(strings.HasPrefix(public, "whpk_"), "the secret is not a public key")
	})
}

func TestTheTemplateAndTheCatalogueReachEveryEndpoint(t *testing.T) {
	s := newSite(t, "eventTypes: [{name: order.paid}, {name: user.created}]", "template: {timeout: 3s, subjects: [default]}")
	s.StartPortal(nil) // both replicas apply it
	acme := s.customer("acme", "")
	all := acme.add(unusedURL, `"enabled": false`)
	orders := acme.add(unusedURL, `"events": ["order.*"]`, `"subjects": ["mine"]`, `"headers": {"X-Key": "a-value"}`, `"description": "Orders"`)
	users := acme.add(unusedURL, `"events": ["user.created"]`)
	unknown := acme.refused(422, service.CodeUnknownEventType, "POST webhooks", endpointAt(unusedURL, `"events": ["order.paid", "payroll.*"]`))
	harness.Equal(t, "the unknown types", fmt.Sprint(unknown.Details.EventTypes), "[payroll.*]")
	waitSpec := func(id, want string) {
		t.Helper()
		s.Eventually(func() error {
			spec := s.GetWebhook(id).Spec
			got := fmt.Sprintln(spec.Timeout, spec.Events, spec.Subjects, len(spec.Headers), spec.Suspend, spec.Description)
			return harness.Expect(strings.TrimSpace(got) == want, "got %q, want %q", got, want)
		})
	}
	waitSpec(all.ID, "3s [order.paid user.created] [default] 0 true")
	waitSpec(orders.ID, "3s [order.paid] [mine] 1 false Orders")

	s.configure("eventTypes: [{name: order.paid}, {name: order.refunded}]", "template: {timeout: 4s, subjects: [], headers: [{name: X-Plan, value: a}]}")
	waitSpec(all.ID, "4s [order.paid order.refunded] [] 1 true")
	waitSpec(orders.ID, "4s [order.paid order.refunded] [mine] 2 false Orders")
	waitSpec(users.ID, "4s [outhook.none] [] 1 false")
	harness.Equal(t, "what the tenant asked for", fmt.Sprint(acme.get(all.ID).Events, acme.get(orders.ID).Events), "[] [order.*]")
	harness.Equal(t, "the matches of a type that is not on offer", len(s.publish("acme", "user.created", "e")), 0)

	version := s.GetWebhook(all.ID).Generation
	s.configure("title: Another title")
	s.PatchWebhook(users.ID, "spec: {timeout: 1m}")
	waitSpec(users.ID, "4s [outhook.none] [] 1 false")
	harness.Equal(t, "the generation after a change of title", s.GetWebhook(all.ID).Generation, version)
}

func TestTheOperatorCanExpireOrFilterOneEndpoint(t *testing.T) {
	s := newSite(t, "template: {filter: 'true'}")
	acme := s.customer("acme", "")
	special, plain := acme.add(unusedURL), acme.add(unusedURL)
	s.PatchWebhook(special.ID, `spec: {expiresAt: "2020-01-01T00:00:00Z", filter: "event.data.total > 100"}`)
	acme.waitState(special.ID, service.StateExpired)
	acme.refused(409, service.CodeDisabled, "PATCH webhooks/"+special.ID, `{"enabled": true}`)
	harness.Equal(t, "the endpoints that count", acme.list("").Quota.Used, 1)

	s.configure("template: {filter: '', timeout: 4s}")
	acme.edit(special.ID, `{"description": "An edit keeps both"}`)
	s.Eventually(func() error {
		a, b := s.GetWebhook(special.ID).Spec, s.GetWebhook(plain.ID).Spec
		got := fmt.Sprintf("%s %s %q, %s %q", a.Timeout, a.ExpiresAt, a.Filter, b.Timeout, b.Filter)
		return harness.Expect(got == `4s 2020-01-01T00:00:00Z "event.data.total > 100", 4s ""`, "got %s", got)
	})
}

func TestAChangeShowsInTheNextReadOnAnyReplica(t *testing.T) {
	s := newSite(t)
	proxy := s.APIProxy()
	acme := s.customer("acme", "")
	reader := acme.on(s.StartPortal(nil, harness.Via(proxy)))
	// The reader's watch is held until its request has read the tenant's record, so its cache is behind.
	readBehind := func(change func()) []service.Webhook {
		release, reads := proxy.HoldWatches("webhooks"), func(c harness.Call) bool { return c.Resource == "secrets" && c.Name != "" }
		change()
		before := proxy.Count(reads)
		go func() {
			defer release()
			for proxy.Count(reads) == before && t.Context().Err() == nil {
				time.Sleep(time.Millisecond)
			}
			time.Sleep(50 * time.Millisecond)
		}()
		return reader.list("").Items
	}
	var id string
	harness.Equal(t, "the endpoints after a create", len(readBehind(func() { id = acme.add(unusedURL).ID })), 1)
	harness.Equal(t, "the state after a pause", readBehind(func() { acme.edit(id, `{"enabled": false}`) })[0].State, service.StatePaused)
	harness.Equal(t, "the endpoints after a delete", len(readBehind(func() { acme.do(204, "DELETE webhooks/"+id, "") })), 0)

	lists := func(c harness.Call) bool { return c.Resource == "webhooks" && c.Query.Get("watch") == "" }
	before := proxy.Count(lists)
	reader.list("")
	harness.Equal(t, "the reads of Webhooks that a list makes", proxy.Count(lists)-before, 0)
}

func TestAWriteThatFailsLeavesNothingBehind(t *testing.T) {
	env := harness.New(t)
	proxy := env.APIProxy()
	s := &site{Env: env, t: t, portal: env.StartPortal(nil, harness.Via(proxy))}
	s.configure()
	acme := s.customer("acme", "")
	w := acme.add(unusedURL, `"headers": {"X-Key": "a-value"}`)
	stored := fmt.Sprint(s.stored())

	mend := proxy.Fail(harness.Writes("webhooks"), http.StatusBadRequest)
	acme.refused(503, service.CodeUnavailable, "POST webhooks", endpointAt(unusedURL, `"headers": {"X-Key": "a-value"}`))
	acme.refused(503, service.CodeUnavailable, "PATCH webhooks/"+w.ID,
		`{"headers": {"X-Key": "another"}, "secret": "whsec_YWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWFhYWE="}`)
	harness.Equal(t, "what is stored", fmt.Sprint(s.stored()), stored)
	mend()

	// When only the answer is lost, the Webhook must keep its Secrets.
	mend = proxy.LoseReplies(func(c harness.Call) bool { return c.Resource == "webhooks" && c.Method == http.MethodPost })
	acme.refused(503, service.CodeUnavailable, "POST webhooks", endpointAt(unusedURL, `"headers": {"X-Key": "a-value"}`))
	mend()
	s.Eventually(func() error { return harness.Expect(len(acme.list("").Items) == 2, "the endpoint is not listed") })
	s.WaitReady(acme.list("").Items[1].ID)
}

func TestACrashDuringATestLeavesNothing(t *testing.T) {
	s := newSite(t, "template: {verify: true}")
	held, release := harness.Hold(harness.Status(http.StatusOK))
	rcv, acme := s.Receiver(held), s.customer("acme", "")
	second := acme.on(s.StartPortal(nil))
	cutOff := make(chan error)
	go func() {
		_, err := acme.try("POST webhooks", endpointAt(rcv.URL, `"headers": {"X-Key": "a-value"}`))
		cutOff <- err
	}()
	rcv.Wait(1)
	harness.Equal(t, "the matches of an event during the test", len(s.publish("acme", "order.paid", "e")), 0)
	s.Kill(s.portal)
	harness.Equal(t, "whether the call was cut off", <-cutOff != nil, true)
	release()
	harness.Equal(t, "what is stored", len(s.stored())+len(s.ListDeliveries("")), 0)
	harness.Equal(t, "the state of the next endpoint", s.WaitReady(second.add(rcv.URL).ID).Status.State, v1alpha1.ReasonActive)
}

package ecosystem_test

import (
	"crypto/hmac"
	"crypto/sha512"
	"encoding/hex"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/runtime"
	"k8s.io/utils/ptr"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/ecosystem/portalapi"
	"outhook.dev/outhook/test/harness"
)

// Each test walks a customer through the management API of a sender that a sample stands in for.

func asItIs(*v1alpha1.WebhookPortalSpec) {}

func inPhase(phases ...portalapi.ListDeliveriesParamsPhase) portalapi.ListDeliveriesParams {
	return portalapi.ListDeliveriesParams{Phase: &phases}
}

func TestBearerTokenCustomerPicksEventsAndRequeuesADeadLetter(t *testing.T) {
	onBothStores(t, func(t *testing.T, store string) {
		p := newProvider(t, store, "bearer-token", func(spec *v1alpha1.WebhookPortalSpec) {
			spec.EventTypes = []v1alpha1.EventType{
				{Name: "message.new", Description: "A message came.", Example: &runtime.RawExtension{Raw: []byte(`{"text":"example"}`)}},
				{Name: "message.ack"},
			}
		}, harness.PortalPrefix("/webhooks"))
		c, rcv, ctx := p.customer("instance-7", portalapi.TokenRequest{}), p.env.Receiver(), t.Context()
		wantServed(t, p.portal.Client, p.portal.PortalURL, openapi.Portal)
		wantServed(t, p.portal.Client, p.portal.BackendURL, openapi.Portal)

		catalogue, err := c.api.ListEventTypesWithResponse(ctx, c.ns, c.tenant)
		answered(t, http.StatusOK, "")(catalogue, err)
		harness.Equal(t, "the catalogue", asJSON(catalogue.JSON200.Items),
			`[{"description":"A message came.","example":{"text":"example"},"name":"message.new"},{"name":"message.ack"}]`)

		const credential = "Bearer of-the-customer"
		w := c.create(portalapi.NewWebhook{URL: rcv.URL + "/hooks", Events: &[]string{}, Headers: &map[string]string{"Authorization": credential}})
		harness.Equal(t, "the new endpoint", fmt.Sprint(w.State, w.HeaderNames, w.Signed, w.Secret), "Active[Authorization] false <nil>")
		answered(t, http.StatusNotFound, "NotFound")(c.api.GetSecretWithResponse(ctx, c.ns, c.tenant, w.ID))

		harness.Equal(t, "the test succeeded", c.test(w.ID, portalapi.TestRequest{EventType: new("message.new")}).Succeeded, true)
		harness.Equal(t, "the test's body", string(rcv.Last().Body), `{"data":{"text":"example"},"event":"message.new","instanceData":{}}`)

		const body = `{"data":{"text":"hi"},"event":"message.new","instanceData":{"id":7}}`
		request := c.deliver(rcv, "message.new", "media", `"data":{"text":"hi","base64":"heavy-media"}`, `"attributes":{"instanceData":{"id":7},"cost":"provider-only"}`)
		harness.Equal(t, "the request", request.URL.Path+" "+string(request.Body), "/hooks/message.new "+body)
		wantHeaders(t, request, map[string]string{"Authorization": credential, "User-Agent": "RyzeAPI-Webhook/1.0", "Webhook-Signature": ""})
		shown := c.waitDelivery("media", "Succeeded")
		harness.Equal(t, "the body that is shown", ptr.Deref(shown.Request.Body, ""), body)
		harness.Omits(t, "what the customer reads", asJSON(shown)+asJSON(c.get(w.ID)), "heavy-media", "provider-only", "of-the-customer")

		harness.Equal(t, "an empty list takes every type", c.publish("message.ack", "ack"), w.ID)
		c.waitDelivery("ack", "Succeeded")
		answered(t, http.StatusUnprocessableEntity, "UnknownEventType")(c.tryUpdate(w.ID, portalapi.WebhookChange{Events: &[]string{"message.nwe"}}))
		c.update(w.ID, portalapi.WebhookChange{Events: &[]string{"message.new"}})
		harness.Equal(t, "the endpoints for another type", c.publish("message.ack", "unwanted"), "")

		rcv.Script(harness.Body(http.StatusGone, "try later"))
		c.publish("message.new", "dead")
		dead := c.waitDelivery("dead", "Failed")
		harness.Equal(t, "attempts", len(dead.Attempts), 5)
		harness.Contains(t, "the last attempt", asJSON(dead.Attempts[len(dead.Attempts)-1]), `"statusCode":410`, "try later")
		c.waitState(w.ID, portalapi.WebhookStateFailing, "")
		rcv.Script()
		answered(t, http.StatusAccepted, "")(c.api.ReplayDeliveryWithResponse(ctx, c.ns, c.tenant, dead.ID))
		harness.Equal(t, "attempts after the resend", c.waitDelivery("dead", "Succeeded").AttemptCount, 6)
		c.waitState(w.ID, portalapi.WebhookStateActive, "")

		harness.Equal(t, "the state", c.setEnabled(w.ID, false).State, portalapi.WebhookStatePaused)
		harness.Equal(t, "the quota", c.wantListed(nil, w.ID), portalapi.Quota{Limit: 10, Used: 0})
		c.remove(w.ID)
		c.wantListed(nil)
	})
}

func TestHMACCustomerBringsASecretThatIsNeverShown(t *testing.T) {
	p := newProvider(t, withObjects, "hmac-sha512", asItIs, harness.PortalTLS())
	c := p.customer("ops@example.com", portalapi.TokenRequest{TTL: new("15m"), Scopes: &[]string{"read", "manage", "replay"}})
	rcv, ctx := p.env.Receiver(), t.Context()
	signedWith := func(key string) func(harness.Request) error {
		return func(r harness.Request) error {
			mac := hmac.New(sha512.New, []byte(key))
			mac.Write(r.Body)
			return harness.Expect(r.Header.Get("X-Webhook-Hmac") == hex.EncodeToString(mac.Sum(nil)), "%q does not sign", key)
		}
	}
	const typed, rotated, connection = "the secret, as typed", "whsec_typed, not decoded", `"subject":"connection-1"`

	w := c.create(portalapi.NewWebhook{URL: rcv.URL, Events: &[]string{"*"}, Subjects: &[]string{"connection-1"}, Secret: new(typed)})
	harness.Equal(t, "the endpoints for another connection", c.publish("message", "other", `"subject":"connection-2"`), "")
	request := c.deliver(rcv, "message", "evt.1", connection, `"data":{"z":1.0,  "a":2}`)
	harness.Equal(t, "the body", string(request.Body), `{"z":1.0,  "a":2}`)
	wantHeaders(t, request, map[string]string{"X-Webhook-Hmac-Algorithm": "sha512", "X-Webhook-Request-Id": "evt.1"})
	p.env.Must(signedWith(typed)(request))

	changed := c.update(w.ID, portalapi.WebhookChange{Secret: new(rotated)})
	c.deliverUntil(rcv, signedWith(rotated), "message", connection)
	answered(t, http.StatusForbidden, "Forbidden")(c.api.GetSecretWithResponse(ctx, c.ns, c.tenant, w.ID))
	answered(t, http.StatusForbidden, "Forbidden")(c.api.RotateSecretWithResponse(ctx, c.ns, c.tenant, w.ID))
	harness.Omits(t, "what the customer reads", asJSON(w)+asJSON(changed)+asJSON(c.waitDelivery("evt.1", "Succeeded")), "typed")

	c.update(w.ID, portalapi.WebhookChange{Headers: &map[string]string{"x-webhook-request-id": "custom", "X-Team": "support"}})
	wantHeaders(t, c.deliver(rcv, "message", "overridden", connection),
		map[string]string{"X-Webhook-Request-Id": "custom", "X-Team": "support", "X-Webhook-Hmac-Algorithm": "sha512"})
	c.update(w.ID, portalapi.WebhookChange{Headers: &map[string]string{}})
	wantHeaders(t, c.deliver(rcv, "message", "restored", connection), map[string]string{"X-Webhook-Request-Id": "restored", "X-Team": ""})

	rcv.Script(harness.Status(http.StatusBadRequest))
	c.publish("message", "early", connection)
	harness.Equal(t, "attempts", c.waitDelivery("early", "Failed").AttemptCount, 15)
	c.publish("message", "late", connection)
	late := c.waitDelivery("late", "Failed")
	rcv.Script()
	answered(t, http.StatusAccepted, "")(c.api.ReplayWebhookWithResponse(ctx, c.ns, c.tenant, w.ID, portalapi.Period{Since: &late.CreatedAt}))
	c.waitDelivery("late", "Succeeded")
	c.waitDeliveries(inPhase("Failed", "Retrying", "Pending"), "early:Failed")

	answered(t, http.StatusNoContent, "")(p.backend.RevokeTokensWithResponse(ctx, c.ns, c.tenant))
	answered(t, http.StatusUnauthorized, "Unauthorized")(c.api.GetWebhookWithResponse(ctx, c.ns, c.tenant, w.ID))
}

func TestAuditLogCustomerQueriesRecordsAndReactivatesAnEndpoint(t *testing.T) {
	onBothStores(t, func(t *testing.T, store string) {
		p := newProvider(t, store, "audit-log", asItIs)
		c, rcv, other, ctx := p.customer("Acme Corp.", portalapi.TokenRequest{}), p.env.Receiver(), p.env.Receiver(), t.Context()
		w := c.create(portalapi.NewWebhook{URL: rcv.URL, Events: &[]string{"user.*"}})
		second := c.create(portalapi.NewWebhook{URL: other.URL, Events: &[]string{"export.*"}})

		answered(t, http.StatusUnprocessableEntity, "InvalidURL")(c.tryUpdate(w.ID, portalapi.WebhookChange{URL: &other.URL, Description: new("moved")}))
		harness.Equal(t, "the endpoint after a refusal", fmt.Sprint(c.get(w.ID).URL, c.get(w.ID).Description, w.URLLocked), rcv.URL+"true")

		p.env.Must(c.deliver(rcv, "user.login", "accepted").Verify(*w.Secret))
		p.env.Must(c.deliver(other, "export.done", "exported").Verify(*second.Secret))
		rcv.Script(harness.Body(http.StatusServiceUnavailable, "busy"))
		c.publish("user.login", "refused", `"data":{"user":1}`)
		record := c.waitDelivery("refused", "Failed")
		harness.Equal(t, "the record's request", ptr.Deref(record.Request.Body, ""), string(rcv.Last().Body))
		harness.Contains(t, "the record", asJSON(record), `"webhook":"`+w.ID+`"`, `"type":"user.login"`, `"attemptCount":1`,
			`"statusCode":503`, `"responseBody":"busy"`, `"startedAt"`, `"finishedAt"`, `"url":"`+rcv.URL)
		harness.Equal(t, "an answer leaves it enabled", c.get(w.ID).Enabled, true)

		rcv.Script(harness.HangUp())
		c.publish("user.login", "unanswered")
		record = c.waitDelivery("unanswered", "Failed")
		harness.Equal(t, "attempts", len(record.Attempts), 3)
		harness.Contains(t, "the error", ptr.Deref(record.Attempts[0].Error, ""), "closed")
		c.waitState(w.ID, portalapi.WebhookStateDisabled, "ConsecutiveFailures")
		sent := len(rcv.Requests())
		c.publish("user.logout", "late")
		ignored := c.waitDelivery("late", "Ignored")
		p.env.Must(rcv.Got(sent)())

		c.waitDeliveries(portalapi.ListDeliveriesParams{}, "late:Ignored", "unanswered:Failed", "refused:Failed", "exported:Succeeded", "accepted:Succeeded")
		c.waitDeliveries(portalapi.ListDeliveriesParams{Webhook: &second.ID}, "exported:Succeeded")
		c.waitDeliveries(inPhase("Failed", "Ignored"), "late:Ignored", "unanswered:Failed", "refused:Failed")
		c.waitDeliveries(portalapi.ListDeliveriesParams{Type: new("user.logout")}, "late:Ignored")
		c.waitDeliveries(portalapi.ListDeliveriesParams{Since: &record.CreatedAt, Until: &ignored.CreatedAt}, "unanswered:Failed")

		rcv.Script()
		answered(t, http.StatusConflict, "Disabled")(c.api.ReplayDeliveryWithResponse(ctx, c.ns, c.tenant, ignored.ID))
		harness.Equal(t, "the state", c.setEnabled(w.ID, true).State, portalapi.WebhookStateActive)
		p.env.WaitCaches()
		answered(t, http.StatusAccepted, "")(c.api.ReplayWebhookWithResponse(ctx, c.ns, c.tenant, w.ID, portalapi.Period{}))
		c.waitDeliveries(portalapi.ListDeliveriesParams{Webhook: &w.ID}, "late:Succeeded", "unanswered:Succeeded", "refused:Succeeded", "accepted:Succeeded")
		p.env.Must(rcv.Got(sent + 3)())
	})
}

func TestVerifiedCustomerPassesATestAndKeepsToACap(t *testing.T) {
	p := newProvider(t, withObjects, "verified", func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Template.Subjects = []string{"no-wallet"} // for an endpoint that follows none
	})
	c, ctx := p.customer("0xAbC", portalapi.TokenRequest{MaxWebhooks: new(int64(1))}), t.Context()
	rcv := p.env.Receiver(harness.WithHeader("Location", "/elsewhere", harness.Status(http.StatusTemporaryRedirect)))
	endpoint := portalapi.NewWebhook{URL: rcv.URL, Headers: &map[string]string{"Authorization": "verbatim token"}}
	const wallet = `"subject":"wallet-1"`

	failed, err := c.tryCreate(endpoint)
	answered(t, http.StatusUnprocessableEntity, "TestFailed")(failed, err)
	harness.Equal(t, "the test's status code", ptr.Deref(failed.JSON422.Error.Details.StatusCode, 0), 307)
	c.wantListed(nil)
	harness.Equal(t, "what is stored", p.env.Kubectl("get", "webhooks,webhookdeliveries,secrets", "--selector=!outhook.dev/tenant-record", "--output=name"), "")

	rcv.Script()
	w := c.create(endpoint)
	harness.Equal(t, "the state", w.State, portalapi.CreatedWebhookStateActive)
	test := rcv.Wait(2)[1]
	wantHeaders(t, test, map[string]string{"User-Agent": "RayBot-Webhook/1.0", "X-RayBot-Event": "test", "Authorization": "verbatim token"})
	harness.Contains(t, "the test's body", string(test.Body), `"event_type":"test"`, `"message":"`, `"timestamp":"`)
	answered(t, http.StatusUnprocessableEntity, "InvalidURL")(c.tryUpdate(w.ID, portalapi.WebhookChange{URL: new(rcv.URL + "/moved")}))

	harness.Equal(t, "the endpoints while it follows no wallet", c.publish("swap", "unfollowed", wallet), "")
	c.update(w.ID, portalapi.WebhookChange{Subjects: &[]string{"wallet-1", "wallet-2"}})
	harness.Equal(t, "the endpoints for a small amount", c.publish("swap", "small", `"subject":"wallet-2"`, `"data":{"amount":99}`), "")
	wantHeaders(t, c.deliver(rcv, "swap", "large", `"subject":"wallet-2"`, `"data":{"amount":100}`), map[string]string{"X-RayBot-Event": "swap"})
	p.env.Must(rcv.Got(3)())

	// Only endpoints that are sending count, and a paused one gets nothing of the pause.
	over, err := c.tryCreate(endpoint)
	answered(t, http.StatusForbidden, "LimitReached")(over, err)
	harness.Equal(t, "the details", asJSON(over.JSON403.Error.Details), `{"limit":1,"used":1}`)
	c.setEnabled(w.ID, false)
	c.publish("swap", "missed", wallet)
	c.waitDelivery("missed", "Ignored")
	second := c.create(endpoint)
	answered(t, http.StatusForbidden, "LimitReached")(c.tryUpdate(w.ID, portalapi.WebhookChange{Enabled: new(true)}))
	c.remove(second.ID)
	c.setEnabled(w.ID, true)
	answered(t, http.StatusForbidden, "LimitReached")(p.customer("free plan", portalapi.TokenRequest{MaxWebhooks: new(int64(0))}).tryCreate(endpoint))

	// Had the failed test counted, the tenth delivery would be ignored instead of failing.
	rcv.Script(harness.Status(http.StatusBadRequest))
	result := c.test(w.ID, portalapi.TestRequest{})
	harness.Equal(t, "the test", fmt.Sprint(result.Succeeded, ptr.Deref(result.StatusCode, 0)), "false 400")
	for i := range 10 {
		c.publish("swap", fmt.Sprint("failing-", i), wallet)
		c.waitDelivery(fmt.Sprint("failing-", i), "Failed")
	}
	c.waitState(w.ID, portalapi.WebhookStateDisabled, "ConsecutiveFailures")
	c.setEnabled(w.ID, true)
	p.env.Eventually(func() error {
		failures := c.get(w.ID).Stats.ConsecutiveFailures
		return harness.Expect(failures == 0, "%d failures are counted after resuming", failures)
	})
	c.waitDelivery("missed", "Ignored")

	p.env.OpenPortal(func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Template.ExpiresAt, spec.AllowPrivateAddresses = v1alpha1.NewTimestamp(time.Now().Add(-time.Hour)), false
	})
	c.waitState(w.ID, portalapi.WebhookStateExpired, "Expired")
	harness.Equal(t, "the quota", c.wantListed(new(false), w.ID), portalapi.Quota{Limit: 1, Used: 0})
	p.env.Eventually(func() error { // the receiver fails each test until the dispatcher refuses to send one
		answer, err := c.tryCreate(endpoint)
		p.env.Must(err)
		return harness.Expect(answer.JSON422 != nil && answer.JSON422.Error.Code == "InvalidURL", "a loopback address got %s", answer.Body)
	})

	p.env.OpenPortal(func(spec *v1alpha1.WebhookPortalSpec) { spec.RequestsPerMinute = 1 })
	p.env.Eventually(func() error {
		answer, err := c.api.GetWebhookWithResponse(ctx, c.ns, c.tenant, w.ID)
		p.env.Must(err)
		return harness.Expect(answer.JSON429 != nil && answer.JSON429.Error.Code == "RateLimited", "a request over the rate got %s", answer.Body)
	})
}

func TestStandardWebhooksCustomerListsRotatesAndReenables(t *testing.T) {
	p := newProvider(t, withDatabase, "standard-webhooks", func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Template.Events = []string{"feedback_record.*"}
		for _, name := range []string{"feedback_record.created", "feedback_record.updated", v1alpha1.TypeWebhookCreated, v1alpha1.TypeWebhookUpdated, v1alpha1.TypeWebhookDeleted} {
			spec.EventTypes = append(spec.EventTypes, v1alpha1.EventType{Name: name})
		}
	})
	c, neighbour := p.customer("org/42 ../é", portalapi.TokenRequest{}), p.customer("org", portalapi.TokenRequest{})
	rcv, changes, ctx := p.env.Receiver(), p.env.Receiver(), t.Context()

	const ownKey = "whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"
	watcher := c.create(portalapi.NewWebhook{URL: changes.URL, Events: &[]string{"outhook.webhook.*"}, Secret: new(ownKey)})
	p.env.WaitCaches()
	waitChange := func(verb, id string) {
		t.Helper()
		p.env.Eventually(func() error {
			for _, r := range changes.Requests() {
				if body := string(r.Body); strings.Contains(body, `"type":"webhook.`+verb+`"`) && strings.Contains(body, id) {
					return r.Verify(ownKey)
				}
			}
			return fmt.Errorf("endpoint %s is not announced as %s", id, verb)
		})
	}
	foreign := neighbour.create(portalapi.NewWebhook{URL: rcv.URL})
	w := c.create(portalapi.NewWebhook{URL: rcv.URL})
	harness.Equal(t, "the key is a whsec_ one", strings.HasPrefix(*w.Secret, "whsec_"), true)
	waitChange("created", w.ID)
	paused := c.create(portalapi.NewWebhook{URL: rcv.URL, Enabled: new(false)})
	c.wantListed(nil, watcher.ID, w.ID, paused.ID)
	c.wantListed(new(true), watcher.ID, w.ID)
	c.wantListed(new(false), paused.ID)
	neighbour.wantListed(nil, foreign.ID)
	waitChange("created", paused.ID)
	c.update(paused.ID, portalapi.WebhookChange{Description: new("for later")})
	waitChange("updated", paused.ID)
	c.remove(paused.ID)
	waitChange("deleted", paused.ID)

	request := c.deliver(rcv, "feedback_record.updated", "evt_1", `"time":"2026-01-02T03:04:05Z"`, `"data":["x"]`, `"attributes":{"changed_fields":["a"]}`)
	harness.Equal(t, "the body", string(request.Body),
		`{"changed_fields":["a"],"data":["x"],"id":"evt_1","tenant_id":"org/42 ../é","timestamp":"2026-01-02T03:04:05Z","type":"feedback_record.updated"}`)
	p.env.Must(request.Verify(*w.Secret))
	neighbour.waitDeliveries(portalapi.ListDeliveriesParams{})

	rotated, err := c.api.RotateSecretWithResponse(ctx, c.ns, c.tenant, w.ID)
	answered(t, http.StatusOK, "")(rotated, err)
	harness.Equal(t, "the key is new, and the old one still signs", rotated.JSON200.Secret != *w.Secret && rotated.JSON200.PreviousExpiresAt != nil, true)
	stored, err := c.api.GetSecretWithResponse(ctx, c.ns, c.tenant, w.ID)
	answered(t, http.StatusOK, "")(stored, err)
	harness.Equal(t, "the stored key", stored.JSON200.Secret, rotated.JSON200.Secret)
	c.deliverUntil(rcv, func(r harness.Request) error {
		return errors.Join(r.Verify(rotated.JSON200.Secret), r.Verify(*w.Secret))
	}, "feedback_record.created")

	for code, reason := range map[int]string{http.StatusGone: "Gone", http.StatusBadGateway: "ConsecutiveFailures"} {
		rcv.Script(harness.Status(code))
		c.publish("feedback_record.created", reason)
		harness.Equal(t, "disabledAt is set", c.waitState(w.ID, portalapi.WebhookStateDisabled, reason).DisabledAt != nil, true)
		c.wantListed(new(false), w.ID)
		rcv.Script()
		harness.Omits(t, "the enabled endpoint", asJSON(c.setEnabled(w.ID, true)), "disabledReason", "disabledAt")
		p.env.WaitCaches()
		c.deliver(rcv, "feedback_record.created", "after-"+reason)
	}

	answered(t, http.StatusUnprocessableEntity, "InvalidURL")(c.tryCreate(portalapi.NewWebhook{URL: rcv.URL + "/\x00"}))
	answered(t, http.StatusUnprocessableEntity, "InvalidField")(c.tryCreate(portalapi.NewWebhook{URL: rcv.URL, Secret: new(ownKey + "\x00")}))
	answered(t, http.StatusBadRequest, "InvalidRequest")(p.backend.IssueTokenWithResponse(ctx, c.ns, "org\x00", portalapi.TokenRequest{}))
	harness.Equal(t, "another tenant's endpoint was announced", slices.ContainsFunc(changes.Requests(), func(r harness.Request) bool {
		return strings.Contains(string(r.Body), foreign.ID)
	}), false)
}

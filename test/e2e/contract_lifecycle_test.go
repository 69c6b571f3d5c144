package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func TestAuditLogSampleMeetsItsContract(t *testing.T) {
	const name = "audit-log"
	env := harness.New(t)
	rcv := env.Receiver()
	spec := applySample(env, name, rcv)
	harness.Equal(t, "timeout", spec.Timeout.Or(0), 10*time.Second)
	harness.Equal(t, "delays", firstDelays(spec, 2), "[10s 20s]")
	harness.Contains(t, "the refusal", fmt.Sprint(env.TryPatch(env.GetWebhook(name), "spec: {url: '"+unusedURL+"'}")), "lockURL")

	for _, code := range []int{http.StatusGone, http.StatusServiceUnavailable} {
		rcv.Script(harness.Body(code, "no"))
		refused := fmt.Sprint("refused-", code)
		env.Delivery(refused, name)
		s := env.WaitPhase(refused, v1alpha1.PhaseFailed).Status
		harness.Equal(t, "attempts", s.AttemptCount, 1)
		if a := s.Attempts[0]; int(a.StatusCode) != code || a.ResponseBody != "no" || s.Request == nil || s.StartTime == "" || s.CompletionTime == "" {
			t.Errorf("the record is incomplete: %+v", s)
		}
	}
	rcv.Script()
	env.Deliver("accepted", name)

	rcv.Script(harness.HangUp())
	env.Delivery("unanswered", name)
	harness.Equal(t, "attempts", env.WaitPhase("unanswered", v1alpha1.PhaseFailed).Status.AttemptCount, 3)
	waitSampleDisabled(env, name, v1alpha1.ReasonConsecutiveFailures)

	sent := len(rcv.Requests())
	env.Publisher().Publish(`{"type":"a","id":"late"}`)
	env.Eventually(func() error {
		ids := env.Kubectl("get", "whd", "--chunk-size=1", "--field-selector=spec.webhook="+name+",status.phase=Ignored",
			"--output=jsonpath={.items[*].spec.event.id}")
		return harness.Expect(ids == "late", "the ignored events are %q", ids)
	})
	env.Must(rcv.Got(sent)())
}

func TestVerifiedSampleMeetsItsContract(t *testing.T) {
	const name = "verified"
	testBody := regexp.MustCompile(`^\{"event_type":"test","message":"[^"]+","timestamp":"\d{4}-\d\d-\d\dT\d\d:\d\d:\d\d\.\d{3}Z"\}$`)
	env := harness.New(t)
	rcv := env.Receiver()
	check := func(r harness.Request, event string) {
		t.Helper()
		wantHeaders(t, r, map[string]string{
			"User-Agent": "RayBot-Webhook/1.0", "X-RayBot-Event": event, "Authorization": sampleSecret, "Content-Type": "application/json",
		})
		harness.Equal(t, "X-RayBot-Delivery-Id is a UUID", anyUUID.MatchString(r.Header.Get("X-RayBot-Delivery-Id")), true)
		harness.Equal(t, string(r.Body)+" is a test's body", testBody.Match(r.Body), event == "test")
	}
	spec := applySample(env, name, rcv)
	check(rcv.Wait(1)[0], "test")
	harness.Contains(t, "the refusal", fmt.Sprint(env.TryPatch(env.GetWebhook(name), "spec: {url: '"+unusedURL+"'}")), "lockURL")

	publisher := env.Publisher()
	for _, fields := range []string{`"wallet-3"`, `"wallet-2"`, `"wallet-2","data":{"amount":99.5}`} {
		wantWebhooks(t, publisher.Publish(`{"type":"swap","subject":`+fields+`}`))
	}
	for i, tc := range []struct{ fields, body string }{{`"wallet-1"`, `{}`}, {`"wallet-2","data":{"amount":100}`, `{"amount":100}`}} {
		publisher.Publish(`{"type":"swap","subject":` + tc.fields + `}`)
		check(rcv.Wait(i + 2)[i+1], "swap")
		harness.Equal(t, "body", string(rcv.Last().Body), tc.body)
	}
	env.Eventually(func() error {
		succeeded := env.GetWebhook(name).Status.Stats.Succeeded
		return harness.Expect(succeeded == 2, "%d deliveries have succeeded, want 2", succeeded)
	})

	rcv.Script(harness.WithHeader("Location", "/elsewhere", harness.Status(http.StatusTemporaryRedirect)))
	env.Must(env.TryCreate(harness.Manifest("WebhookDelivery", "on-demand", "webhook: "+name, "test: true")))
	harness.Equal(t, "the test's status code", env.WaitPhase("on-demand", v1alpha1.PhaseFailed).Status.LastStatusCode, 307)
	check(rcv.Wait(4)[3], "test")

	// Had the failed test counted, the tenth would be held instead of failing.
	for i := range 10 {
		failing := fmt.Sprint("failing-", i)
		env.Delivery(failing, name)
		env.WaitPhase(failing, v1alpha1.PhaseFailed)
	}
	waitSampleDisabled(env, name, v1alpha1.ReasonConsecutiveFailures)
	harness.Equal(t, "failures after resuming", resumeSample(env, name).Status.Stats.ConsecutiveFailures, 0)

	rcv.Script()
	wantNothingOfAPause(t, env, name, rcv, `"type":"swap","subject":"wallet-1"`)
	unfollowed := slices.DeleteFunc(spec.Subjects, func(subject string) bool { return strings.HasPrefix(subject, "wallet-") })
	env.PatchWebhook(name, "spec: {subjects: ["+strings.Join(unfollowed, ", ")+"]}")
	wantWebhooks(t, publisher.Publish(`{"type":"swap","subject":"wallet-1"}`))
	harness.Omits(t, "the objects", env.Kubectl("get", "outhook", "--output=yaml"), sampleSecret)
}

func TestStandardWebhooksSampleMeetsItsContract(t *testing.T) {
	const name = "standard-webhooks"
	env := harness.New(t)
	rcv := env.Receiver()
	applySample(env, name, rcv)
	key, publisher := env.GeneratedKey(name), env.Publisher()
	harness.Equal(t, "the key is a whsec_ one", strings.HasPrefix(key, "whsec_"), true)
	waitBody := func(parts ...string) (request harness.Request) {
		t.Helper()
		env.Eventually(func() error {
			for _, request = range rcv.Requests() {
				if !slices.ContainsFunc(parts, func(part string) bool { return !strings.Contains(string(request.Body), part) }) {
					return request.Verify(key)
				}
			}
			return fmt.Errorf("no body has %q", parts)
		})
		return request
	}

	wantWebhooks(t, publisher.Publish(`{"type":"feedback_record.created","tenant":"other"}`))
	for i, tc := range []struct{ verb, fields, members string }{
		{"created", `,"data":{"a":1},"attributes":{"changed_fields":["a"]}`, `"data":{"a":1}`},
		{"updated", `,"data":{"a":2},"attributes":{"changed_fields":["a"]}`, `"changed_fields":["a"],"data":{"a":2}`},
		{"updated", ``, `"changed_fields":[],"data":null`},
		{"deleted", `,"data":["x","y"]`, `"data":["x","y"]`},
	} {
		id, eventType := fmt.Sprintf(`"id":"evt_%d"`, i), `"type":"feedback_record.`+tc.verb+`"`
		publisher.Publish(`{"tenant":"acme","time":"2026-01-02T03:04:05Z",` + id + "," + eventType + tc.fields + "}")
		harness.Equal(t, "body", string(waitBody(id).Body),
			"{"+tc.members+","+id+`,"tenant_id":"acme","timestamp":"2026-01-02T03:04:05Z",`+eventType+"}")
	}

	wantNothingOfAPause(t, env, name, rcv, `"type":"feedback_record.created","tenant":"acme"`)

	env.ReadyWebhook("peer", unusedURL, "tenant: acme", "events: [none]")
	waitBody(`"type":"webhook.created"`, `"name":"peer"`)
	env.PatchWebhook("peer", "spec: {description: changed}")
	var updated map[string]json.RawMessage
	env.Must(json.Unmarshal(waitBody(`"type":"webhook.updated"`, `"name":"peer"`).Body, &updated))
	harness.Equal(t, "tenant_id", string(updated["tenant_id"]), `"acme"`)
	env.Delete(env.GetWebhook("peer"))
	waitBody(`"type":"webhook.deleted"`, `"name":"peer"`)

	for code, reason := range map[int]string{http.StatusGone: v1alpha1.ReasonGone, http.StatusBadGateway: v1alpha1.ReasonConsecutiveFailures} {
		rcv.Script(harness.Status(code))
		failing := fmt.Sprint("failing-", code)
		env.Delivery(failing, name)
		waitSampleDisabled(env, name, reason)
		harness.Equal(t, "disabledAt is set", env.GetWebhook(name).Status.DisabledAt != "", true)
		harness.Contains(t, "the tenant's disabled Webhooks",
			env.Kubectl("get", "wh", "--field-selector=spec.tenant=acme,status.enabled=false"), name)
		env.Delete(env.GetDelivery(failing))
		rcv.Script()
		harness.Equal(t, "disabledAt after resuming", resumeSample(env, name).Status.DisabledAt, "")
		env.WaitCaches() // or the next delivery could be ignored
	}
}

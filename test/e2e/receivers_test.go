package e2e

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

// demanding is a Webhook that needs each way of shaping a request, and of reading its answer.
var demanding = []string{
	"method: PUT",
	`pathExpression: '["orders", event.subject]'`,
	"query: [{name: key, valueFrom: {secretKeyRef: {name: api}}}, {name: try, expression: attempt.number}]",
	"body: {format: Form}",
	`signing: {scheme: HMAC, hmac: {content: "{timestamp}.{body}", value: "t={timestamp},v1={signature}", rotationSeparator: ",v1="}}`,
	"successWhen: response.status == 410 || response.json.ok",
}

// subscriberWithLog returns a subscriber on a path, and what waits until an event's delivery has a reason in
// that store's own record.
func subscriberWithLog(t *testing.T, path string) (*subscriber, func(id, reason string) v1alpha1.WebhookDeliveryStatus) {
	var log *logClient
	switch path {
	case "resource":
		s := newSubscriber(t, harness.New(t), "shop", recordAll)
		return s, func(id, reason string) v1alpha1.WebhookDeliveryStatus {
			return s.WaitReason(waitObjectOf(s.Env, s.name, id), reason).Status
		}
	case "stream":
		env := harness.NewIsolated(t)
		_, dispatcher := env.StartOperator(harness.Stream(env.NATS(localcluster.NATSOptions{})))
		log = newLogClient(t, env, dispatcher)
	default:
		log = newDatabaseLog(t)
	}
	return newSubscriber(t, log.Env, "shop", recordFailures), func(id, reason string) v1alpha1.WebhookDeliveryStatus {
		return log.waitReason(id, reason).Status
	}
}

func TestADemandingReceiverIsServedFromEveryStore(t *testing.T) {
	t.Parallel()
	for _, path := range []string{"resource", "stream", "database"} {
		t.Run(path, func(t *testing.T) {
			s, statusOf := subscriberWithLog(t, path)
			tokens := tokenServer(s.Env, 3600)
			s.Secret("api", map[string]string{"key": "open sesame/1"})
			s.rcv.Script(func(w http.ResponseWriter, r *http.Request) {
				harness.Body(200, fmt.Sprintf(`{"ok":false,"url":%q}`, r.RequestURI))(w, r)
			}, harness.Body(200, `{"ok":true}`), harness.Status(http.StatusGone), harness.Body(200, `{"ok":true}`))
			s.create(append([]string{retryAtOnce, strictOrder,
				fmt.Sprintf("auth: {oauth2: {tokenURL: %q, secretRef: {name: client}, params: {audience: shop}}}", tokens.URL)}, demanding...)...)
			for _, subject := range []string{"a/1", "gone", "..", "last"} {
				s.publisher.Publish(fmt.Sprintf(`{"type":"shop","id":%[1]q,"subject":%[1]q,"data":{"total":12.50,"note":"a&b"}}`, subject))
			}

			s.WaitCounts(s.name, v1alpha1.Stats{Succeeded: 3, Failed: 1})
			for i, request := range s.rcv.Wait(4) {
				want := []string{"a%2F1?key=open%20sesame%2F1&try=1", "a%2F1?key=open%20sesame%2F1&try=2", "gone?key=open%20sesame%2F1&try=1", "last?key=open%20sesame%2F1&try=1"}[i]
				harness.Equal(t, "the request line", request.Method+" "+request.URL.RequestURI(), "PUT /orders/"+want)
				harness.Equal(t, "the body", string(request.Body), "note=a%26b&total=12.50")
				timestamp := request.Header.Get("Webhook-Timestamp")
				wantHeaders(t, request, map[string]string{
					"Content-Type": "application/x-www-form-urlencoded", "Authorization": "Bearer token-1",
					"X-Signature": "t=" + timestamp + ",v1=" + hexHMAC(sha256.New, s.GeneratedKey(s.name), []byte(timestamp+"."+string(request.Body))),
				})
			}
			harness.Contains(t, "the request for a token", string(tokens.Wait(1)[0].Body), "audience=shop")

			retried := statusOf("a/1", v1alpha1.ReasonDelivered)
			harness.Equal(t, "the first attempt", retried.Attempts[0].Error, "HTTP 200 OK, and successWhen is false")
			harness.Equal(t, "the recorded request", retried.Request.Method+" "+retried.Request.URL, "PUT "+s.rcv.URL+"/orders/a%2F1?key=[redacted]&try=[redacted]")
			harness.Omits(t, "the status", fmt.Sprint(retried), "sesame")
			harness.Equal(t, "the 410 is recorded as accepted", statusOf("gone", v1alpha1.ReasonDelivered).Attempts[0].Accepted, true)
			refused := s.WaitReason(waitObjectOf(s.Env, s.name, ".."), v1alpha1.ReasonExpressionError).Status
			harness.Contains(t, "the message", refused.Message, "spec.pathExpression", "another path")
		})
	}
}

func TestCLIFollowsADemandingWebhook(t *testing.T) {
	u := newCLIUser(t, harness.New(t))
	u.write("webhook.yaml", harness.WebhookManifest("orders", "https://example.com/v1?a=b", append([]string{
		`auth: {oauth2: {tokenURL: "https://example.com/token", secretRef: {name: client}, params: {audience: shop}}}`}, demanding...)...))
	u.write("event.json", `{"type":"a","subject":"42","data":{"total":12.50}}`)
	u.ok("render -f webhook.yaml --event event.json --time 2026-01-02T03:04:05Z",
		"PUT https://example.com/v1/orders/42?a=b&key=PLACEHOLDER&try=1", "X-Signature: t=1767323045,v1=", "\ntotal=12.50",
		"# the token comes from POST https://example.com/token with audience=shop&grant_type=client_credentials",
		"# an answer is a success when: response.status == 410 || response.json.ok")

	u.ReadyWebhook("orders", unusedURL, "method: PATCH", "successWhen: response.status == 409", demanding[4])
	cmd, url, output := u.listen("--count 2 --status 409 --webhook orders")
	u.PatchWebhook("orders", "spec: {url: "+url+"}")
	u.Deliver("first", "orders")
	u.ok("inspect first", "PATCH "+url, "attempt 1: HTTP 409 Conflict, which successWhen accepts")
	u.ok("rotate-key orders", "signs too for 24 hours")
	u.ok("test orders", "which successWhen accepts")
	u.Must(cmd.Wait())
	harness.Contains(t, "what listen printed", output(), "#2 signature verified", "PATCH /")
}

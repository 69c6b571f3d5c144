package e2e

import (
	"compress/gzip"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// postTo posts a body with no headers but the token and those given, which are lines such as "Prefer: reply".
func postTo(t *testing.T, url, token, body string, headers ...string) *http.Response {
	t.Helper()
	request, err := http.NewRequestWithContext(t.Context(), http.MethodPost, url, strings.NewReader(body))
	if err != nil {
		t.Fatal(err)
	}
	for _, line := range append(headers, "Authorization: Bearer "+token) {
		name, value, _ := strings.Cut(line, ": ")
		request.Header.Set(name, value)
	}
	response, err := (&http.Client{Timeout: harness.Patience}).Do(request)
	if err != nil {
		t.Fatal(err)
	}
	return response
}

// postData posts a body to what follows "events/" in a URL.
func postData(t *testing.T, publisher *harness.Publisher, typeAndQuery, body string, headers ...string) harness.Answer {
	t.Helper()
	answer, err := harness.ReadAnswer(postTo(t, publisher.URL()+"/"+typeAndQuery, publisher.Token, body, headers...)) //nolint:bodyclose // ReadAnswer closes it.
	if err != nil {
		t.Fatal(err)
	}
	return answer
}

func TestAnyBodyIsForwardedExactlyOnEveryPath(t *testing.T) {
	t.Parallel()
	for path, record := range map[string]string{"resource": recordAll, "stream": recordFailures, "database": recordFailures} {
		t.Run(path, func(t *testing.T) {
			env := onPath(t, path)
			rcv, publisher := env.Receiver(), env.Publisher()
			env.ReadyWebhook("raw", rcv.URL, record, strictOrder, "body: {format: Raw}", `events: ["ci/build done"]`, "tenant: Acme & Co", "subjects: [10 €]")
			const target = "ci%2Fbuild%20done?tenant=Acme+%26+Co&subject=10%20%E2%82%AC"

			bodies := []struct{ contentType, body string }{
				{"application/json", "[" + fragileJSON + ", {}]\r\n"},
				{"application/json", "\xef\xbb\xbf{\"broken\x00"},
				{"application/cloudevents+json", `{"specversion":"1.0","id":"1","source":"/","type":"other"}`},
				{"application/x-www-form-urlencoded", "a=1&tenant=other"},
				{"Text/CSV; charset=latin1", ""},
				{"image/png", strings.Repeat("\xff\x00", v1alpha1.MaxDataBytes/2)},
			}
			for i, sent := range bodies {
				id := fmt.Sprint("evt-", i)
				for range 2 { // the repeat makes no second delivery
					answer := postData(t, publisher, target+"&id="+id, sent.body, "Content-Type: "+sent.contentType, "traceparent: "+traceA)
					harness.Equal(t, "the answer", strings.TrimSpace(answer.Body), `{"id":"`+id+`","webhooks":["raw"],"overflowed":[]}`)
				}
				got := rcv.Wait(i + 1)[i]
				env.Must(harness.Expect(string(got.Body) == sent.body, "%.80q arrived as %.80q", sent.body, got.Body))
				wantHeaders(t, got, map[string]string{"Content-Type": sent.contentType, "Webhook-Id": id, "Traceparent": traceA})
			}

			var zipped strings.Builder
			zipper := gzip.NewWriter(&zipped)
			_, err := zipper.Write([]byte(fragileJSON))
			env.Must(errors.Join(err, zipper.Close()))
			env.Must(wantAccepted(postData(t, publisher, target, zipped.String(), "Content-Encoding: gzip", "Idempotency-Key: zipped")))
			got := rcv.Wait(len(bodies) + 1)[len(bodies)]
			harness.Equal(t, "the body", string(got.Body), fragileJSON)
			wantHeaders(t, got, map[string]string{"Content-Type": "application/json", "Content-Encoding": "", "Webhook-Id": "zipped"})
		})
	}
}

func TestAnyBodyIsHeldToTheRulesOfPublishing(t *testing.T) {
	env := harness.New(t)
	env.ReadyWebhook("all", env.Receiver().URL, `tenant: "*"`)
	publisher, stranger := env.Publisher(), env.Publisher()
	stranger.Token = env.Token("stranger")
	wantRefusal(t, postData(t, stranger, "a", ""), http.StatusForbidden, "Forbidden", "webhookevents")
	wantRefusal(t, postData(t, publisher, "outhook%2Etest", ""), http.StatusBadRequest, "InvalidEvent", "reserved")
	wantRefusal(t, postData(t, publisher, "a?tennant=acme", ""), http.StatusBadRequest, "InvalidQuery", `"tennant"`)
	wantRefusal(t, postData(t, publisher, "ci/build", ""), http.StatusNotFound, "NotFound", "%2F")
	wantRefusal(t, postData(t, publisher, "", ""), http.StatusNotFound, "NotFound", "{type}")
	wantRefusal(t, postData(t, publisher, "a", strings.Repeat("x", v1alpha1.MaxDataBytes+1)), http.StatusRequestEntityTooLarge, "TooLarge", "512 KiB")
	harness.Equal(t, "deliveries", len(env.ListDeliveries("")), 0)

	env.Must(wantAccepted(postData(t, publisher, "a?id=1", "first")))
	wantRefusal(t, postData(t, publisher, "a?id=1", "second"), http.StatusConflict, "Conflict")

	env.AnnotateNamespace(v1alpha1.AnnotationPublishRate, "0")
	env.Eventually(func() error {
		answer := postData(t, publisher, "a?id=1", "first")
		return harness.Expect(answer.Code == "RateLimited", "answered %d %s", answer.Status, answer.Body)
	})
}

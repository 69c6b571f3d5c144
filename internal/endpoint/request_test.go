package endpoint

import (
	"encoding/json"
	"errors"
	"net/http"
	"strings"
	"testing"

	cloudevent "github.com/cloudevents/sdk-go/v2/event"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/event"
)

// webhookOf returns the Webhook of a spec, given as YAML. Unless that says otherwise, it does not sign.
func webhookOf(t *testing.T, spec string) *v1alpha1.Webhook {
	t.Helper()
	w := &v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{URL: "https://example.com/hooks"}}
	w.Namespace, w.Spec.Signing.Scheme = "shop", v1alpha1.SchemeNone
	if err := yaml.UnmarshalStrict([]byte(spec), &w.Spec); err != nil {
		t.Fatal(err)
	}
	return w
}

// unsigned builds the endpoint of a spec that names no Secret.
func unsigned(t *testing.T, spec string) (*Endpoint, *Problem) {
	t.Helper()
	return Build(webhookOf(t, spec), func(string) *corev1.Secret { return nil }, egress.Policy{})
}

func shape(t *testing.T, spec string, e event.Event) (*Request, error) {
	t.Helper()
	to, problem := unsigned(t, spec)
	if problem != nil {
		t.Fatal(problem)
	}
	return to.Request(Message{Event: &e})
}

func mustShape(t *testing.T, spec string, e event.Event) *Request {
	t.Helper()
	r, err := shape(t, spec, e)
	if err != nil {
		t.Fatal(err)
	}
	return r
}

func TestTheAppendedTypeStaysInItsSegment(t *testing.T) {
	for _, tc := range []struct{ base, eventType, want string }{
		{"", "a.b", "/a.b"},
		{"/hooks/", "a.b", "/hooks/a.b"},
		{"/a%2Fb?v=1", "c", "/a%2Fb/c?v=1"},
		{"/hooks", "../admin", "/hooks/..%2Fadmin"},
		{"/hooks", "%2e%2e", "/hooks/%252e%252e"},
		{"/hooks?v=1", "a?b#c;d\\ é\r\n", "/hooks/a%3Fb%23c%3Bd%5C%20%C3%A9%0D%0A?v=1"},
	} {
		r := mustShape(t, "appendEventType: true\nurl: https://example.com"+tc.base, event.Event{Type: tc.eventType})
		if got := r.URL.String(); got != "https://example.com"+tc.want {
			t.Errorf("%q after %q = %s, want %s", tc.eventType, tc.base, got, tc.want)
		}
	}
	for _, dots := range []string{".", ".."} {
		if r, err := shape(t, "appendEventType: true", event.Event{Type: dots}); err == nil {
			t.Errorf("the type %q went to %s", dots, r.URL)
		}
	}
}

func TestEventTextCannotAddAHeader(t *testing.T) {
	for _, subject := range []string{"a\r\nX-Admin: 1", "a\nb", "a\x00", strings.Repeat("a", maxValueBytes+1)} {
		_, err := shape(t, "headers: [{name: X-Subject, expression: event.subject}]", event.Event{Subject: subject})
		if _, ok := errors.AsType[*ExpressionError](err); !ok || !strings.Contains(err.Error(), "header X-Subject") {
			t.Errorf("%.20q: error %v, want an ExpressionError that names the header", subject, err)
		}
	}
}

func TestANullHeaderIsNotSent(t *testing.T) {
	for _, name := range []string{"X-Region", "Webhook-Id", "user-agent"} {
		r := mustShape(t, `headers: [{name: `+name+`, expression: "event.attributes.?region"}]`, event.Event{ID: "1"})
		var wire strings.Builder
		if err := (&http.Request{URL: r.URL, Header: r.Header}).Write(&wire); err != nil {
			t.Fatal(err)
		}
		if strings.Contains(strings.ToLower(wire.String()), strings.ToLower(name)) {
			t.Errorf("%s was sent:\n%s", name, &wire)
		}
	}
}

func TestTheContentTypeFitsWhatTheExpressionYields(t *testing.T) {
	for source, want := range map[string]string{
		`{"a": 1}`:       "application/json",
		`toJSON([1])`:    "application/json",
		`"a=1"`:          "text/plain; charset=utf-8",
		`bytes(b"\xff")`: "application/octet-stream",
	} {
		if got := mustShape(t, "body: {expression: '"+source+"'}", event.Event{}).Header.Get("Content-Type"); got != want {
			t.Errorf("%s: Content-Type %q, want %q", source, got, want)
		}
	}
}

func TestAnExpressionThatDoesNotCompileIsNamedWithItsPosition(t *testing.T) {
	for spec, want := range map[string]string{
		`body: {expression: "1 + nope"}`:                              "spec.body.expression: line 1, column 5",
		`headers: [{name: A, value: a}, {name: B, expression: nope}]`: "spec.headers[1].expression (B): line 1, column 1",
	} {
		_, problem := unsigned(t, spec)
		if problem == nil || problem.Reason != v1alpha1.ReasonInvalidExpression || !strings.Contains(problem.Message, want) {
			t.Errorf("%s: problem %v, want InvalidExpression with %q", spec, problem, want)
		}
	}
}

func readCloudEvent(t *testing.T, e event.Event) cloudevent.Event {
	t.Helper()
	e.ID, e.Type = "evt_1", "order.created"
	r := mustShape(t, "body: {format: CloudEvents}", e)
	var read cloudevent.Event
	if err := json.Unmarshal(r.Body, &read); err != nil {
		t.Fatalf("%s: %v", r.Body, err)
	}
	if err := read.Validate(); err != nil || read.ID() != e.ID || read.Type() != e.Type {
		t.Fatalf("%s was read as %s: %v", r.Body, read, err)
	}
	return read
}

func TestTheCloudEventsSDKReadsAnyPayload(t *testing.T) {
	for _, e := range []event.Event{
		{},
		{Data: []byte(`{"z":1.0, "big":12345678901234567890}`)},
		{Data: []byte(`[1]`), ContentType: "application/json; charset=utf-8"},
		{Data: []byte(`{"a":1}`), ContentType: "application/vnd.shop+json"},
		{Data: []byte(`<a b="c"/>`), ContentType: "application/xml"},
		{Data: []byte(`1,"type":"forged"`), ContentType: "application/json"},
		{Data: []byte{0xff, 0}},
	} {
		if got := readCloudEvent(t, e).Data(); string(got) != string(e.Data) {
			t.Errorf("data %q was read as %q", e.Data, got)
		}
	}
}

func TestAttributesNeverMakeACloudEventInvalid(t *testing.T) {
	read := readCloudEvent(t, event.Event{Tenant: "acme", Attributes: []byte(
		`{"region":"eu","n":7,"ok":true,"id":"forged","tenant":"other","Bad-Name":"a","list":[1],"big":4294967296,"none":null,"half":0.5}`)})
	got, err := json.Marshal(read.Extensions())
	if want := `{"n":7,"ok":true,"region":"eu","tenant":"acme"}`; err != nil || string(got) != want {
		t.Errorf("extensions %s, %v; want %s", got, err, want)
	}
	for value, want := range map[string]string{`"https://example.com/s"`: "https://example.com/s", `"v1"`: "", `7`: ""} {
		if got := readCloudEvent(t, event.Event{Attributes: []byte(`{"dataschema":` + value + `}`)}).DataSchema(); got != want {
			t.Errorf("dataschema %s was read as %q, want %q", value, got, want)
		}
	}
}

func TestACloudEventAlwaysHasASource(t *testing.T) {
	for source, want := range map[string]string{"": "/namespaces/shop", "/cart": "/cart", "100%": "100%25"} {
		if got := readCloudEvent(t, event.Event{Source: source}).Source(); got != want {
			t.Errorf("source %q was read as %q, want %q", source, got, want)
		}
	}
}

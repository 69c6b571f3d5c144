package endpoint

import (
	"errors"
	"net/url"
	"path"
	"regexp"
	"strings"
	"testing"

	"pgregory.net/rapid"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
)

var routed = event.Event{
	Type: "order.paid", Subject: "a b/é?#%41",
	Data: []byte(`{"id":12345678901234567890123,"total":1500000.5,"none":null,"tags":["a&b",1,true],"map":{}}`),
}

func TestThePathAndQueryAreAddedToTheURLAsTyped(t *testing.T) {
	for _, c := range []struct{ base, spec, want string }{
		{"", `pathExpression: event.type`, "/order.paid"},
		{"/a%2Fb/?z=%7e&flag", `pathExpression: '"/orders/" + event.type + "/"'`, "/a%2Fb/orders/order.paid/?z=%7e&flag"},
		{"/h", `pathExpression: event.subject`, "/h/a%20b/%C3%A9%3F%23%2541"},
		{"/h", `pathExpression: '["s", event.subject, event.data.id, event.data.total]'`, "/h/s/a%20b%2F%C3%A9%3F%23%2541/12345678901234567890123/1500000.5"},
		{"/h", `pathExpression: '"a..b/.well-known/..."'`, "/h/a..b/.well-known/..."},
		{"/h", `pathExpression: '"/"'`, "/h/"},
		{"/h", `pathExpression: event.data.none`, "/h"},
		{"/h", `pathExpression: event.data.?missing`, "/h"},
		{"/h", `pathExpression: event.tenant`, "/h"},
		{"/h", "pathExpression: attempt.number\nappendEventType: true", "/h/0/order.paid"},
		{"/h", `query: [{name: b, value: "1 +"}, {name: "a[]", value: ""}]`, "/h?b=1%20%2B&a%5B%5D="},
		{"/h?", `query: [{name: a, value: b}]`, "/h?a=b"},
		{"/h?z=%7e;y&a&", `query: [{name: a, expression: event.subject}]`, "/h?z=%7e;y&a&a=a%20b%2F%C3%A9%3F%23%2541"},
		{"/h?t=0", `query: [{name: t, expression: event.data.tags}, {name: u, expression: event.data.none}]`, "/h?t=0&t=a%26b&t=1&t=true"},
		{"/h", `query: [{name: u, expression: "event.data.?missing"}, {name: l, expression: "[]"}]`, "/h"},
	} {
		if got := mustShape(t, c.spec+"\nurl: https://example.com"+c.base, routed).URL.String(); got != "https://example.com"+c.want {
			t.Errorf("%s after %q = %s, want %s", c.spec, c.base, got, c.want)
		}
	}
}

func TestAPathThatCouldLeadElsewhereFailsItsDelivery(t *testing.T) {
	for _, subject := range []string{
		".", "..", "../admin", "a/../../b", "a/./b", `..\admin`, "%2e%2E", ".%2e/x", "%252e%252e", "%%32e%2e", "..%2fadmin", "..%5cadmin",
		"..;", "..;a=b/admin", "..%3b", ".. ", "..\x00", "..?", "..#", strings.Repeat("a", maxValueBytes+1),
	} {
		for _, source := range []string{"event.subject", `'"a/" + event.subject'`, `'[event.subject]'`} {
			r, err := shape(t, "pathExpression: "+source, event.Event{Subject: subject})
			if failed, ok := errors.AsType[*ExpressionError](err); !ok || failed.Field != "spec.pathExpression" {
				t.Errorf("%s with %.20q: got %v, %v", source, subject, r, err)
			}
		}
	}
	for spec, want := range map[string]string{
		`pathExpression: '"//evil.example"'`:                  "empty segment",
		`pathExpression: '"a/" + event.tenant + "/b"'`:        "empty segment",
		`pathExpression: '["a", event.tenant]'`:               "empty segment",
		`pathExpression: '["a", event.data.none]'`:            "it yielded null_type",
		`pathExpression: event.data.map`:                      "it yielded map",
		`query: [{name: a, expression: event.data.missing}]`:  "query parameter a failed on this event: no such key",
		`query: [{name: a, expression: "[event.data.tags]"}]`: "it yielded list",
	} {
		if _, err := shape(t, spec, routed); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%s: error %v, want %q", spec, err, want)
		}
	}
	many := event.Event{Data: []byte("[" + strings.Repeat("1,", 999) + "1]")}
	if _, err := shape(t, "query: [{name: "+strings.Repeat("a", 256)+", expression: event.data}]", many); err == nil {
		t.Error("a query of 256 KiB was made")
	}
}

var (
	pathParameters = regexp.MustCompile(`;[^/]*`)
	percentByte    = regexp.MustCompile(`%[0-9A-Fa-f]{2}`)
)

// laxPath is where a path leads behind some proxies that each decode it, and a server that takes \ for /
// and drops path parameters.
func laxPath(escaped string, proxies int) string {
	for range proxies {
		escaped = percentByte.ReplaceAllStringFunc(escaped, func(s string) string {
			decoded, _ := url.PathUnescape(s)
			return decoded
		})
	}
	if end := strings.IndexAny(escaped, "?#\x00"); end >= 0 {
		escaped = escaped[:end]
	}
	return path.Clean(pathParameters.ReplaceAllString(strings.ReplaceAll(escaped, `\`, "/"), ""))
}

func TestNoEventTextChangesTheHostOrLeavesThePath(t *testing.T) {
	var endpoints []*Endpoint
	for _, source := range []string{"event.subject", `'"." + event.subject + "."'`, `'event.subject.split("a")'`} {
		to, problem := unsigned(t, "url: https://example.com/a/b?v=1\nquery: [{name: s, expression: event.subject}]\npathExpression: "+source)
		if problem != nil {
			t.Fatal(problem)
		}
		endpoints = append(endpoints, to)
	}
	pieces := rapid.SampledFrom([]string{".", "..", "/", `\`, "%", "%2e", "%2F", "%5c", "%25", "2e", ";", "?", "#", "@", ":", "&", "=", " ", "\r\n", "\x00", "a", "é", "https://evil.example"})
	rapid.Check(t, func(t *rapid.T) {
		subject := strings.Join(rapid.SliceOfN(pieces, 1, 6).Draw(t, "subject"), "")
		for _, to := range endpoints {
			r, err := to.Request(Message{Event: &event.Event{Subject: subject}})
			if err != nil {
				continue
			}
			sent, err := url.Parse(r.URL.String())
			if err != nil || sent.Host != "example.com" || sent.User != nil || sent.Fragment != "" {
				t.Fatalf("it went to %s: %v", r.URL, err)
			}
			if want := (url.Values{"v": {"1"}, "s": {subject}}); sent.Query().Encode() != want.Encode() {
				t.Fatalf("the query is %s", sent.RawQuery)
			}
			for proxies := range 4 {
				if got := laxPath(sent.EscapedPath(), proxies); !strings.HasPrefix(got+"/", "/a/b/") {
					t.Fatalf("%s leads to %s after %d proxies", sent.EscapedPath(), got, proxies)
				}
			}
		}
	})
}

func TestCheckExpressionsFindsWhatBuildWouldAndReadsNoSecret(t *testing.T) {
	const secretParameter = "{name: k, valueFrom: {secretKeyRef: {name: s}}}"
	for spec, want := range map[string]string{
		`pathExpression: nope`:       "spec.pathExpression: line 1, column 1",
		`pathExpression: '{"a": 1}'`: "spec.pathExpression: line 1, column 1: it yields map",
		`query: [` + secretParameter + `, {name: b, expression: nope}]`: "spec.query[1].expression (b): line 1",
		`successWhen: response.ok`:                                      "spec.successWhen: line 1",
		`body: {format: Form, expression: '"a=1"'}`:                     "spec.body.expression: line 1, column 1: it yields string, but the format Form needs a map",
		`signing: {hmac: {content: "{id}"}}`:                            "spec.signing.hmac.content: it must hold {body}",
		`pathExpression: event.data.missing`:                            "spec.pathExpression fails on an event of type order.paid",
		`query: [{name: a, expression: event.data.map}]`:                "query parameter a fails on an event",
		`body: {format: Form, expression: event.data.id}`:               "spec.body.expression fails on an event",
		"pathExpression: event.type\nquery: [" + secretParameter + "]":  "",
	} {
		problem := CheckExpressions(webhookOf(t, spec), &routed)
		if (problem == nil) != (want == "") || problem != nil && (problem.Reason != v1alpha1.ReasonInvalidExpression || !strings.Contains(problem.Message, want)) {
			t.Errorf("%s: problem %v, want %q", spec, problem, want)
		}
	}
}

package rest

import (
	"io"
	"net/http"
	"net/http/httptest"
	"strconv"
	"strings"
	"testing"
	"testing/iotest"

	"github.com/go-logr/logr"

	"outhook.dev/outhook/portal/service"
)

func TestABodyIsReadAsJSONWhateverItsContentType(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	for body, want := range map[string]string{
		"":                                  `{}`,
		" \r\n":                             `{}`,
		`{"events":[],"enabled":false}`:     `{"events":[],"enabled":false}`,
		"\xef\xbb\xbf{\"url\":\"é<\"}\r\n":  `{"url":"é<"}`,
		"\xff\xfe{\x00}\x00":                `{}`,
		`{"headers":{"A":"1","url":"url"}}`: `{"headers":{"A":"1","url":"url"}}`,
	} {
		for _, contentType := range []string{"", "application/x-www-form-urlencoded", "text/plain;charset=UTF-8", "application/merge-patch+json", "a;b+c"} {
			wantAnswer(t, contentType+" "+body, ask(h, "PATCH echo/a", strings.NewReader(body), "Content-Type: "+contentType), want)
		}
	}
}

func TestAWrongFieldIsRefusedByName(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	for _, test := range []struct{ line, body, field, says string }{
		{"POST webhooks", `{"url":"a","tenant":"b"}`, "tenant", "is unknown: this route takes url, description,"},
		{"POST webhooks", `{"URL":"a"}`, "URL", "is unknown"},
		{"POST webhooks", `{"url":"a","$schema":"b"}`, "$schema", "is unknown"},
		{"POST webhooks", `{"url":"a","ſecret":"b"}`, "ſecret", "is unknown"},
		{"POST webhooks", `{"url":"a","":null}`, "", "is unknown"},
		{"POST webhooks", `{"` + strings.Repeat("n", 5000) + `":1}`, strings.Repeat("n", maxEchoBytes), "is unknown"},
		{"POST webhooks", `{"url":"a","\u0075rl":"b"}`, "url", "more than once"},
		{"POST webhooks", `{"url":null,"url":"b"}`, "url", "more than once"},
		{"POST webhooks", `{"url":"a","headers":{"A":"1","A":"2"}}`, "headers.A", "more than once"},
		{"POST webhooks", `{}`, "url", "is required"},
		{"POST webhooks", `{"url":7}`, "url", "must be a string"},
		{"PATCH webhooks/a", `{"description":null}`, "description", "cannot be null"},
		{"PATCH webhooks/a", `{"events":["a",null]}`, "events[1]", "cannot be null"},
		{"PATCH webhooks/a", `{"headers":{"A":null}}`, "headers.A", "cannot be null"},
		{"PATCH webhooks/a", `{"enabled":"false"}`, "enabled", "must be true or false"},
		{"PATCH webhooks/a", `{"events":"a"}`, "events", "must be a list"},
		{"PATCH webhooks/a", `{"events":[["a"]]}`, "events", "each of whose items is a string"},
		{"PATCH webhooks/a", `{"headers":{"A":1}}`, "headers", "each of whose values is a string"},
		{"POST tokens", `{"scopes":null}`, "scopes", "cannot be null"},
		{"POST tokens", `{"maxWebhooks":1.5}`, "maxWebhooks", "whole number"},
		{"POST tokens", `{"maxWebhooks":1e30}`, "maxWebhooks", "whole number"},
		{"POST tokens", `{"ttl":3600}`, "ttl", "must be a string"},
		{"POST webhooks/a/replay", `{"since":"yesterday"}`, "since", "RFC 3339"},
		{"POST webhooks/a/replay", `{"since":""}`, "since", "RFC 3339"},
		{"POST webhooks/a/replay", `{"until":1700000000}`, "until", "RFC 3339"},
		{"POST webhooks/a/replay", `{"since":"2026-01-02T03:04:05Z","until":"2026-01-02"}`, "until", "RFC 3339"},
		{"POST webhooks/a/replay", `{"until":"0001-01-01T00:00:00Z"}`, "until", "zero time"},
		{"POST webhooks/a/rotate-secret", `{"secret":"mine"}`, "secret", "takes none"},
	} {
		e := refusalIn(t, test.body, ask(h, test.line, strings.NewReader(test.body)), http.StatusUnprocessableEntity, service.CodeInvalidField)
		if e.Details.Field != test.field || !strings.Contains(e.Message, test.says) {
			t.Errorf("%.80s: %q of the field %q, want %q of %q", test.body, e.Message, e.Details.Field, test.says, test.field)
		}
	}
}

func TestABodyThatIsNoJSONObjectIsABadRequest(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	for body, says := range map[string]string{
		"":                              "needs a JSON object",
		"null":                          "must be a JSON object",
		`[{"url":"a"}]`:                 "must be a JSON object",
		`"a"`:                           "must be a JSON object",
		"url=a":                         "line 1, column 1",
		"{\n\"é\": 'a'}":                "line 2, column 6",
		`{"url":"a"} {"url":"b"}`:       "after top-level value",
		`{"url":"a"`:                    "unexpected end",
		"{\"url\":\"\xe9\"}":            "UTF-8",
		"{\x00}\x00":                    "UTF-8",
		"\x1f\x8b\x08":                  "not compressed",
		strings.Repeat(`{"a":`, 20_000): "not valid JSON",
	} {
		e := refusalIn(t, body, ask(h, "POST webhooks", strings.NewReader(body)), http.StatusBadRequest, service.CodeInvalidRequest)
		if !strings.Contains(e.Message, says) {
			t.Errorf("%.40q: %q, want %q", body, e.Message, says)
		}
	}
	refusalIn(t, "a broken connection", ask(h, "POST tokens", iotest.ErrReader(io.ErrUnexpectedEOF)), http.StatusBadRequest, service.CodeInvalidRequest)
}

func TestABodyIsRefusedJustOverItsLimit(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	full := "{}" + strings.Repeat(" ", service.MaxBodyBytes-2)
	wantAnswer(t, "the largest body", ask(h, "PATCH echo/a", strings.NewReader(full)), "{}")
	chunked := io.MultiReader(strings.NewReader(full+" "), unread{t})
	refusalIn(t, "a body of unknown length", ask(h, "PATCH echo/a", chunked), http.StatusRequestEntityTooLarge, service.CodeTooLarge)

	r, w := httptest.NewRequest(http.MethodPost, acme+"webhooks", unread{t}), httptest.NewRecorder()
	r.ContentLength = service.MaxBodyBytes + 1
	h.ServeHTTP(w, r)
	refusalIn(t, "a body that is announced", w, http.StatusRequestEntityTooLarge, service.CodeTooLarge)
	if w.Header().Get("Connection") != "close" {
		t.Error("the server would wait for the body before it answers")
	}
}

func TestParametersAreReadInEachUsualForm(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	usual, most := strconv.Itoa(service.DefaultPageSize), strconv.Itoa(service.MaxPageSize)
	for query, want := range map[string]string{
		"webhooks":                                     `[null,"",` + usual + `]`,
		"webhooks?enabled=&cursor=&limit=":             `[null,"",` + usual + `]`,
		"webhooks?enabled=false&limit=1":               `[false,"",1]`,
		"webhooks?enabled=true&limit=" + most:          `[true,"",` + most + `]`,
		"webhooks?cursor=a%2Cb%2B":                     `[null,"a,b+",` + usual + `]`,
		"deliveries?limit=" + most:                     `[null,"0001-01-01T00:00:00Z",` + most + `]`,
		"deliveries?since=2026-01-02T03:04:05%2B02:00": `[null,"2026-01-02T01:04:05Z",` + usual + `]`,

		"deliveries?phase=Failed,Ignored&phase=Pending": `[["Failed","Ignored","Pending"],"0001-01-01T00:00:00Z",` + usual + `]`,
	} {
		wantAnswer(t, query, ask(h, "GET echo/list/"+query, nil), want)
	}
}

func TestAWrongParameterIsRefusedByName(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	over := strconv.Itoa(service.MaxPageSize + 1)
	for _, test := range []struct{ line, field, says string }{
		{"GET webhooks?limit=" + over, "limit", "from 1 to 100"},
		{"GET deliveries?limit=" + over, "limit", "from 1 to 100"},
		{"GET webhooks?limit=0", "limit", "from 1 to 100"},
		{"GET webhooks?limit=ten", "limit", "whole number"},
		{"GET webhooks?limit=1&limit=2", "limit", "more than once"},
		{"GET webhooks?enabled=yes", "enabled", "true or false"},
		{"GET webhooks?tenant=other", "tenant", "is unknown: this route takes enabled, cursor, limit"},
		{"GET webhooks?limit=1;enabled=true", "", "malformed"},
		{"GET deliveries?eventid=a", "eventid", "is unknown"},
		{"GET deliveries?phase=Failed,failed", "phase", "Pending, Retrying"},
		{"GET deliveries?since=2026-01-02T03:04:05+02:00", "since", "%2B"},
		{"GET deliveries?until=0001-01-01T00:00:00Z", "until", "zero time"},
		{"POST webhooks/a/replay?since=2026-01-02T03:04:05Z", "since", "takes none"},
	} {
		e := refusalIn(t, test.line, ask(h, test.line, nil), http.StatusBadRequest, service.CodeInvalidRequest)
		if e.Details.Field != test.field || !strings.Contains(e.Message, test.says) {
			t.Errorf("%s: %q of %q, want %q of %q", test.line, e.Message, e.Details.Field, test.says, test.field)
		}
	}
}

func FuzzAnyBodyIsTakenOrRefusedAsTheClientsMistake(f *testing.F) {
	for _, seed := range []string{"", `{"url":"a","events":["b"],"headers":{"c":"d"},"enabled":true}`, `{"url":1e999}`, `{"events":[{"a":null}]}`, "\xfe\xff\xd8"} {
		f.Add([]byte(seed))
	}
	h := newHandler(logr.Discard(), anyone)
	f.Fuzz(func(t *testing.T, body []byte) {
		switch w := ask(h, "PATCH echo/a", strings.NewReader(string(body))); w.Code {
		case http.StatusOK, http.StatusRequestEntityTooLarge:
		case http.StatusUnprocessableEntity:
			refusalIn(t, string(body), w, w.Code, service.CodeInvalidField)
		default:
			refusalIn(t, string(body), w, http.StatusBadRequest, service.CodeInvalidRequest)
		}
	})
}

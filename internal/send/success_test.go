package send

import (
	"encoding/json"
	"fmt"
	"html"
	"net/http"
	"net/url"
	"strings"
	"testing"
)

func TestSuccessWhenReplacesTheRuleOf2xx(t *testing.T) {
	answer := func(code int, body string) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "7")
			w.WriteHeader(code)
			fmt.Fprint(w, body)
		}
	}
	brokenOff := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100")
		fmt.Fprint(w, `{"ok":true}`)
	}
	padded := func(size int) string { return `{"ok":true}` + strings.Repeat(" ", size-len(`{"ok":true}`)) }
	// This is the manual's.
	const noError = `response.status / 100 == 2 && !(has(response.json) && type(response.json) == map && !(response.json.?error.orDefault("") in ["", false]))`
	for _, c := range []struct {
		rule                   string
		reply                  http.HandlerFunc
		succeeded, unavailable bool
		summary                string
	}{
		{"response.json.ok", answer(200, `{"ok":true}`), true, false, "HTTP 200 OK"},
		{"response.json.ok", answer(200, `{"ok":false}`), false, false, "HTTP 200 OK, and successWhen is false"},
		{"response.json.ok", answer(502, `<html>`), false, true, "HTTP 502 Bad Gateway, and successWhen failed: the body is not JSON"},
		{"response.json.ok", brokenOff, false, false, "HTTP 200 OK, and successWhen failed: the body broke off"},
		{"response.json.ok", answer(200, padded(maxResponseBytes)), true, false, "HTTP 200 OK"},
		{"response.json.ok", answer(200, padded(maxResponseBytes+1)), false, false, "HTTP 200 OK, and successWhen failed: the body is over 64 KiB"},
		{noError, answer(200, `[{"id":1}]`), true, false, "HTTP 200 OK"},
		{noError, answer(200, `{"error":false}`), true, false, "HTTP 200 OK"},
		{noError, answer(200, `done`), true, false, "HTTP 200 OK"},
		{noError, answer(200, `{"error":{"code":1}}`), false, false, "HTTP 200 OK, and successWhen is false"},
		{"response.status == 200", brokenOff, true, false, "HTTP 200 OK"},
		{"response.status == 409", answer(409, ""), true, false, "HTTP 409 Conflict, which successWhen accepts"},
		{"response.status == 409", answer(204, ""), false, false, "HTTP 204 No Content, and successWhen is false"},
		{"response.status == 503", answer(503, ""), true, false, "HTTP 503 Service Unavailable, which successWhen accepts"},
		{"response.body == event.id", answer(200, "evt_1"), true, false, "HTTP 200 OK"},
		{"true", func(http.ResponseWriter, *http.Request) { panic(http.ErrAbortHandler) }, false, true, "EOF"},
	} {
		r := attempt(t, senderTo(t, serve(t, false, c.reply), "successWhen: '"+c.rule+"'"))
		if r.Succeeded() != c.succeeded || r.Unavailable() != c.unavailable || r.Summary() != c.summary {
			t.Errorf("%s: succeeded %v, unavailable %v, %q; want %+v", c.rule, r.Succeeded(), r.Unavailable(), r.Summary(), c)
		}
		if asked := r.Attempt.StatusCode != 0 && !strings.Contains(c.summary, "broke off"); (r.RetryAfter > 0) != (asked && !c.succeeded) {
			t.Errorf("%s: RetryAfter is %s", c.summary, r.RetryAfter)
		}
	}
}

func TestASecretThatAnAnswerRepeatsIsNeverRecorded(t *testing.T) {
	const secrets = "query: [{name: k, valueFrom: {secretKeyRef: {name: s}}}]\n"
	inJSON := func(s string) string {
		encoded, _ := json.Marshal(s)
		return string(encoded)
	}
	echoes := map[string]func(*http.Request) string{
		"as sent":       func(r *http.Request) string { return r.RequestURI },
		"decoded":       func(r *http.Request) string { return r.FormValue("k") },
		"encoded twice": func(r *http.Request) string { return url.QueryEscape(r.RequestURI) },
		"as a segment":  func(r *http.Request) string { return url.PathEscape(r.FormValue("k")) },
		"in HTML":       func(r *http.Request) string { return html.EscapeString(r.FormValue("k")) },
		"in JSON":       func(r *http.Request) string { return inJSON(r.FormValue("k")) },
		"in PHP's JSON": func(r *http.Request) string { return strings.ReplaceAll(inJSON(r.FormValue("k")), "/", `\/`) },
	}
	for name, echo := range echoes {
		server := serve(t, false, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Echo", echo(r))
			fmt.Fprint(w, echo(r))
		})
		for _, rule := range []string{
			`{"a": true}[response.body]`, `{"a": true}[response.body.upperAscii()]`, `{"a": true}[response.headers["echo"].lowerAscii()]`,
			`timestamp(response.body) > timestamp(0)`, `timestamp(response.json) > timestamp(0)`,
		} {
			r := attempt(t, senderTo(t, server, secrets+"successWhen: '"+rule+"'"))
			recorded := fmt.Sprint(r.Attempt, r.Request)
			if strings.Contains(strings.ToLower(recorded), "s3cret") || !strings.Contains(r.Attempt.Error, "successWhen failed") {
				t.Errorf("%s, %s: recorded %s", name, rule, recorded)
			}
		}
	}
}

package rest

import (
	"context"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/go-logr/logr"
	"github.com/go-logr/logr/funcr"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/service"
)

const acme = "/v1/namespaces/shop/tenants/acme/"

func anyone(*http.Request, string, string, tenant.Scope) (*service.Session, error) { return nil, nil }

func refusing(err error) admitter {
	return func(*http.Request, string, string, tenant.Scope) (*service.Session, error) { return nil, err }
}

// echo adds a route that answers with its input.
func echo[In any](a *api, method, path string, show func(*In) any) {
	add(a, route{id: method + path, method: method, path: "echo/" + path, scope: tenant.ScopeRead},
		func(_ context.Context, _ *service.Session, in *In) (*answer[any], error) {
			return answerOf(new(show(in)), nil)
		})
}

// newHandler serves the real routes, of which the tests use only refusals, and routes that echo the same inputs.
func newHandler(log logr.Logger, admit admitter) http.Handler {
	a := newAPI(log, admit)
	a.addTokenRoutes()
	a.addTenantRoutes()
	echo(a, http.MethodPatch, "{id}", func(in *byIDWith[service.WebhookChange]) any { return orEmpty(in.Body) })
	echo(a, http.MethodGet, "{id}", func(in *byID) any { return in.ID })
	echo(a, http.MethodGet, "list/webhooks", func(in *webhookQuery) any { return []any{in.Enabled.pointer(), in.Cursor, in.Limit} })
	echo(a, http.MethodGet, "list/deliveries", func(in *deliveryQuery) any { return []any{in.Phases, in.Since.UTC(), in.Limit} })
	return a.handler()
}

// ask sends a request such as "GET /path". Each of headers is a line such as "Origin: a".
func ask(h http.Handler, line string, body io.Reader, headers ...string) *httptest.ResponseRecorder {
	method, target, _ := strings.Cut(line, " ")
	if !strings.HasPrefix(target, "/") {
		target = acme + target
	}
	r, w := httptest.NewRequest(method, target, body), httptest.NewRecorder()
	for _, header := range headers {
		name, value, _ := strings.Cut(header, ": ")
		r.Header.Set(name, value)
	}
	h.ServeHTTP(w, r)
	return w
}

// refusalIn requires an answer to be an error of the API's shape, with this status and code.
func refusalIn(t *testing.T, what string, w *httptest.ResponseRecorder, status int, code string) service.Error {
	t.Helper()
	var body struct{ Error service.Error }
	decoder := json.NewDecoder(strings.NewReader(w.Body.String()))
	decoder.DisallowUnknownFields()
	if err := decoder.Decode(&body); err != nil || w.Code != status || body.Error.Code != code || !strings.Contains(w.Body.String(), `"details":{`) {
		t.Errorf("%.80s: answered %d %.300s, want %d %s", what, w.Code, w.Body, status, code)
	}
	if h := w.Header(); h.Get("Content-Type") != jsonType || h.Get("Cache-Control") != "no-store" {
		t.Errorf("%.80s: the headers are %v", what, h)
	}
	return body.Error
}

func wantAnswer(t *testing.T, what string, w *httptest.ResponseRecorder, want string) {
	t.Helper()
	if got := strings.TrimSpace(w.Body.String()); w.Code != http.StatusOK || got != want || w.Header().Get("Cache-Control") != "no-store" {
		t.Errorf("%.80q: answered %d %.300s with %v, want %s", what, w.Code, got, w.Header(), want)
	}
}

// unread fails the test if a body is read.
type unread struct{ t *testing.T }

func (u unread) Read([]byte) (int, error) {
	u.t.Error("the body was read")
	return 0, io.EOF
}

func TestEveryRouteAdmitsItsCallerBeforeItReadsTheRequest(t *testing.T) {
	var asked tenant.Scope
	h := newHandler(logr.Discard(), func(_ *http.Request, _, _ string, scope tenant.Scope) (*service.Session, error) {
		asked = scope
		return nil, refusal(http.StatusUnauthorized, service.CodeUnauthorized, "No.")
	})
	for _, op := range operations() {
		line := op.Method + " " + strings.NewReplacer("{", "", "}", "").Replace(op.Path) + "?unknown=1"
		w := ask(h, line, unread{t})
		refusalIn(t, line, w, http.StatusUnauthorized, service.CodeUnauthorized)
		if w.Header().Get("WWW-Authenticate") != "Bearer" || w.Header().Get("Connection") != "close" || string(asked) != op.Extensions["x-scope"] {
			t.Errorf("%s: asked for the scope %q, and answered with %v", line, asked, w.Header())
		}
	}
}

func TestAnyTenantIDArrivesAsItWasMeant(t *testing.T) {
	var got string
	h := newHandler(logr.Discard(), func(_ *http.Request, _, id string, _ tenant.Scope) (*service.Session, error) {
		got = id
		return nil, nil
	})
	sent := map[string]string{"%2E": ".", "%2e%2E": "..", "a+b": "a+b", "é%2Fwebhooks": "é/webhooks", "a|b%2F..": "a|b/..", "%61": "a"}
	for _, id := range []string{"org/42", "/", "//", "a/../b", "../acme", "a.b", "...", "two words", "株式会社 😀", "50%", "%2F", "a?b#c", `a\b`, "{id}"} {
		sent[url.PathEscape(id)] = id
	}
	for escaped, want := range sent {
		wantAnswer(t, escaped, ask(h, "GET /v1/namespaces/shop/tenants/"+escaped+"/echo/a%2Fb", nil), `"a/b"`)
		if got != want {
			t.Errorf("%s arrived as %q, want %q", escaped, got, want)
		}
	}
}

func TestAPathWithoutARouteIsNotFoundAndNeverRedirected(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	for _, path := range []string{
		"/", "/docs", "/schemas/Webhook.json", "/v1/namespaces/shop", acme, "webhooks/", "webhooks//secret", "../other/webhooks", "./webhooks",
		"/v1/namespaces/shop/tenants//webhooks", "/v1/namespaces/shop/tenants/org/42/webhooks", "//v1/namespaces/shop/tenants/acme/webhooks",
	} {
		refusalIn(t, path, ask(h, "GET "+path, nil), http.StatusNotFound, service.CodeNotFound)
	}
}

func TestAWrongMethodIsToldTheRightOnes(t *testing.T) {
	h := newHandler(logr.Discard(), anyone)
	for line, want := range map[string]string{
		"PUT webhooks/a": "DELETE, GET, PATCH", "GET webhooks/a/test": "POST", "OPTIONS webhooks": "GET, POST", "POST /openapi.json": "GET",
	} {
		w := ask(h, line, nil)
		refusalIn(t, line, w, http.StatusMethodNotAllowed, service.CodeMethodNotAllowed)
		if got := w.Header().Get("Allow"); got != want {
			t.Errorf("%s allows %q, want %q", line, got, want)
		}
	}
}

func TestThePublicListenerHasNoTokenRoutes(t *testing.T) {
	for _, line := range []string{"POST tokens", "DELETE tokens", "GET tokens"} {
		refusalIn(t, line, ask(Public(nil, logr.Discard()), line, nil, "Authorization: Bearer a"), http.StatusNotFound, service.CodeNotFound)
	}
}

func TestBearerTokensAreReadInAnyCaseOfTheScheme(t *testing.T) {
	for header, want := range map[string]string{"Bearer a": "a", "bearer  a ": "a", "Basic a": "", "a": "", "": ""} {
		if got := bearerToken(&http.Request{Header: http.Header{"Authorization": {header}}}); got != want {
			t.Errorf("%q gives %q, want %q", header, got, want)
		}
	}
}

func TestAnErrorSaysWhenToRetryAndItsCauseIsOnlyLogged(t *testing.T) {
	limited := refusal(http.StatusTooManyRequests, service.CodeRateLimited, "Slow down.")
	limited.RetryAfter = 2100 * time.Millisecond
	for _, test := range []struct {
		err         error
		status      int
		code, retry string
		logged      bool
	}{
		{limited, http.StatusTooManyRequests, service.CodeRateLimited, "3", false},
		{refusal(http.StatusTooManyRequests, service.CodeRateLimited, "Slow down."), http.StatusTooManyRequests, service.CodeRateLimited, "1", false},
		{errors.New("etcd is down"), http.StatusServiceUnavailable, service.CodeUnavailable, "2", true},
	} {
		var logged strings.Builder
		log := funcr.New(func(_, line string) { logged.WriteString(line) }, funcr.Options{})
		inHandler := newAPI(log, anyone)
		add(inHandler, route{id: "fail", method: http.MethodGet, path: "webhooks"},
			func(context.Context, *service.Session, *struct{}) (*noAnswer, error) { return nil, test.err })

		for what, h := range map[string]http.Handler{"on admission": newHandler(log, refusing(test.err)), "in a handler": inHandler.handler()} {
			logged.Reset()
			w := ask(h, "GET webhooks", nil, "Accept: text/html")
			refusalIn(t, what, w, test.status, test.code)
			if w.Header().Get("Retry-After") != test.retry || strings.Contains(w.Body.String(), "etcd") || strings.Contains(logged.String(), "etcd") != test.logged {
				t.Errorf("%v %s: answered %v %s, and logged %q", test.err, what, w.Header(), w.Body, &logged)
			}
		}
	}
}

func TestOnlyAllowedSitesMayCallFromABrowser(t *testing.T) {
	portal := &v1alpha1.WebhookPortal{Spec: v1alpha1.WebhookPortalSpec{AllowedOrigins: []string{"https://app.example.com"}}}
	plain := newHandler(logr.Discard(), refusing(refusal(http.StatusUnauthorized, service.CodeUnauthorized, "No.")))
	h := (&api{}).withCORS(func(namespace string) *v1alpha1.WebhookPortal {
		return map[string]*v1alpha1.WebhookPortal{"shop": portal}[namespace]
	}, plain)
	const app, preflight = "Origin: https://app.example.com", "Access-Control-Request-Method: PATCH"

	for _, test := range []struct {
		line    string
		headers []string
		status  int
		allowed bool
	}{
		{"OPTIONS webhooks/a", []string{app, preflight}, http.StatusNoContent, true},
		{"GET webhooks", []string{app}, http.StatusUnauthorized, true},
		{"GET nothing", []string{app}, http.StatusNotFound, true},
		{"OPTIONS webhooks/a", []string{app}, http.StatusMethodNotAllowed, true},
		{"OPTIONS webhooks/a", []string{"Origin: https://other.example.com", preflight}, http.StatusForbidden, false},
		{"OPTIONS webhooks/a", []string{"Origin: null", preflight}, http.StatusForbidden, false},
		{"OPTIONS /v1/namespaces/closed/tenants/acme/webhooks", []string{app, preflight}, http.StatusForbidden, false},
		{"GET /v1/namespaces/closed/tenants/acme/webhooks", []string{app}, http.StatusUnauthorized, false},
		{"GET webhooks", nil, http.StatusUnauthorized, false},
	} {
		w := ask(h, test.line, nil, test.headers...)
		got := w.Header()
		if w.Code != test.status || (got.Get("Access-Control-Allow-Origin") != "") != test.allowed || got.Get("Vary") != "Origin" ||
			(got.Get("Access-Control-Expose-Headers") == "Retry-After") != test.allowed || got.Get("Access-Control-Allow-Credentials") != "" {
			t.Errorf("%s with %q: answered %d with %v", test.line, test.headers, w.Code, got)
		}
	}
	got := ask(h, "OPTIONS webhooks/a", nil, app, preflight).Header()
	for _, op := range operations() {
		if !strings.Contains(got.Get("Access-Control-Allow-Methods"), op.Method) || !strings.Contains(got.Get("Access-Control-Allow-Headers"), "Authorization") {
			t.Errorf("a preflight does not allow %s: %v", op.OperationID, got)
		}
	}
	if got := ask(Backend(nil, logr.Discard()), "OPTIONS webhooks/a", nil, app, preflight); got.Code != http.StatusMethodNotAllowed || got.Header().Get("Access-Control-Allow-Origin") != "" {
		t.Errorf("the backend listener answered a preflight with %d and %v", got.Code, got.Header())
	}
}

// Package rest serves the tenant API: Public for customers, and Backend for the operator's own
// application. It reads requests and writes answers, and leaves every decision to package service.
package rest

import (
	"cmp"
	"maps"
	"net/http"
	"path"
	"slices"
	"strings"

	"github.com/danielgtaylor/huma/v2"
	"github.com/danielgtaylor/huma/v2/adapters/humago"
	"github.com/go-logr/logr"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/service"
)

// Public returns the API for tenant tokens. It has no routes for issuing or revoking them.
func Public(s *service.Service, log logr.Logger) http.Handler {
	a := newAPI(log, scoped(func(r *http.Request, namespace, id string) (*service.Session, error) {
		return s.ForToken(r.Context(), namespace, id, bearerToken(r))
	}))
	a.addTenantRoutes()
	return a.withCORS(s.Portal, a.handler())
}

// Backend returns the API for Kubernetes tokens.
func Backend(s *service.Service, log logr.Logger) http.Handler {
	a := newAPI(log, scoped(s.ForBackend))
	a.addTokenRoutes()
	a.addTenantRoutes()
	return a.handler()
}

// admitter returns the Session of a request whose caller may use a route with this scope.
type admitter func(r *http.Request, namespace, id string, scope tenant.Scope) (*service.Session, error)

// scoped checks the scope ahead of the Session's own check, so that a caller who may not use a route
// is told that, and not what is wrong with the request.
func scoped(authenticate func(r *http.Request, namespace, id string) (*service.Session, error)) admitter {
	return func(r *http.Request, namespace, id string, scope tenant.Scope) (*service.Session, error) {
		session, err := authenticate(r, namespace, id)
		if err == nil && scope != scopeBackend && !session.Has(scope) {
			return nil, missingScope(scope)
		}
		return session, err
	}
}

func bearerToken(r *http.Request) string {
	if scheme, token, _ := strings.Cut(r.Header.Get("Authorization"), " "); strings.EqualFold(scheme, "Bearer") {
		return strings.TrimSpace(token)
	}
	return ""
}

// api is the routes of one listener.
type api struct {
	huma  huma.API
	mux   *http.ServeMux
	admit admitter
	log   logr.Logger
	// methods holds those that each path has a route for.
	methods map[string][]string
}

func newAPI(log logr.Logger, admit admitter) *api {
	a := &api{mux: http.NewServeMux(), admit: admit, log: log, methods: map[string][]string{}}
	format := huma.Format{Marshal: writeJSON, Unmarshal: huma.DefaultJSONFormat.Unmarshal}
	// Not huma.DefaultConfig, which adds $schema links, and a page that loads scripts from another site.
	a.huma = humago.New(a.mux, huma.Config{
		OpenAPI:      newDescription(),
		Formats:      map[string]huma.Format{jsonType: format, "json": format}, // huma looks up its own errors' format by that suffix
		Transformers: []huma.Transformer{a.rewordErrors},
	})
	return a
}

// handler completes the mux with the answers to what has no route.
func (a *api) handler() http.Handler {
	openapi.Portal.Serve(a.mux)
	readOnly := []string{http.MethodGet}
	methods := map[string][]string{"/openapi.json": readOnly, "/openapi.yaml": readOnly}
	maps.Copy(methods, a.methods)
	for pattern, allowed := range methods {
		allow := strings.Join(slices.Sorted(slices.Values(allowed)), ", ")
		a.mux.HandleFunc(pattern, func(w http.ResponseWriter, r *http.Request) {
			w.Header().Set("Allow", allow)
			a.refuseUnread(w, r, refusal(http.StatusMethodNotAllowed, service.CodeMethodNotAllowed, "This route takes only %s.", allow))
		})
	}
	noRoute := func(w http.ResponseWriter, r *http.Request) {
		a.refuseUnread(w, r, refusal(http.StatusNotFound, service.CodeNotFound, "There is no such route. openapi.json lists them all."))
	}
	a.mux.HandleFunc("/", noRoute)

	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		setCommonHeaders(w.Header())
		// The mux would redirect a path with "//" or "..", perhaps to another tenant's, and without the portal's prefix.
		if sent := sentPath(r); sent != path.Clean("/"+sent) {
			noRoute(w, r)
		} else {
			a.mux.ServeHTTP(w, withPath(r, sent))
		}
	})
}

func setCommonHeaders(h http.Header) {
	h.Set("Cache-Control", "no-store")
	h.Set("X-Content-Type-Options", "nosniff")
}

// sentPath returns the path as the client escaped it. EscapedPath alone turns %2F into a slash when the
// client has left some other character unescaped.
func sentPath(r *http.Request) string { return cmp.Or(r.URL.RawPath, r.URL.EscapedPath()) }

// withPath has the mux route by a path that is still escaped, which exchange.Param undoes. Otherwise
// the mux would take the tenant "/" for a trailing slash.
func withPath(r *http.Request, escaped string) *http.Request {
	routed, target := *r, *r.URL
	target.Path, target.RawPath = escaped, ""
	routed.URL = &target
	return &routed
}

package rest

import (
	"net/http"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/service"
)

// withCORS lets the sites that a namespace's WebhookPortal allows read every answer in that namespace,
// errors included. The API takes no cookies, so it never allows credentials.
func (a *api) withCORS(portalOf func(namespace string) *v1alpha1.WebhookPortal, next http.Handler) http.Handler {
	return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		h, origin := w.Header(), r.Header.Get("Origin")
		below, inNamespace := strings.CutPrefix(sentPath(r), namespacesPath)
		namespace, _, _ := strings.Cut(below, "/")
		allowed := origin != "" && inNamespace && tenant.AllowsOrigin(portalOf(namespace), origin)

		h.Add("Vary", "Origin")
		if allowed {
			h.Set("Access-Control-Allow-Origin", origin)
			h.Set("Access-Control-Expose-Headers", "Retry-After")
		}
		if r.Method != http.MethodOptions || origin == "" || r.Header.Get("Access-Control-Request-Method") == "" {
			next.ServeHTTP(w, r)
			return
		}
		setCommonHeaders(h)
		if !allowed {
			a.refuseUnread(w, r, refusal(http.StatusForbidden, service.CodeForbidden, "This site may not call the API from a browser."))
			return
		}
		h.Set("Access-Control-Allow-Methods", "GET, POST, PATCH, DELETE")
		// The wildcard is for the headers that tracing libraries add. It does not cover Authorization.
		h.Set("Access-Control-Allow-Headers", "Authorization, Content-Type, *")
		h.Set("Access-Control-Max-Age", "600")
		w.WriteHeader(http.StatusNoContent)
	})
}

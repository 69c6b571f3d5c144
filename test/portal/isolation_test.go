package portal

import (
	"encoding/base64"
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/portal/page"
	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

// use is a request that works for the owner, so that a stranger's is refused for its credential alone.
type use struct {
	scope  tenant.Scope
	body   string
	status int
}

const (
	public, backendOnly tenant.Scope = "public", "backend"

	apiRoot  = "/v1/namespaces/{namespace}/tenants/{tenant}/"
	pageRoot = "/ui/{namespace}/{handle}/"
	// newURL is replaced by a URL that works.
	newURL = "NEW-URL"
)

// uses must hold every route of the API and of the page.
var uses = map[string]use{
	"POST " + apiRoot + "tokens":                      {backendOnly, `{}`, 201},
	"DELETE " + apiRoot + "tokens":                    {backendOnly, "", 204},
	"GET " + apiRoot + "webhooks":                     {"read", "", 200},
	"POST " + apiRoot + "webhooks":                    {"manage", `{"url": "NEW-URL"}`, 201},
	"GET " + apiRoot + "webhooks/{id}":                {"read", "", 200},
	"PATCH " + apiRoot + "webhooks/{id}":              {"manage", `{"url": "NEW-URL"}`, 200},
	"DELETE " + apiRoot + "webhooks/{id}":             {"manage", "", 204},
	"POST " + apiRoot + "webhooks/{id}/test":          {"manage", "", 200},
	"GET " + apiRoot + "webhooks/{id}/secret":         {"secrets", "", 200},
	"POST " + apiRoot + "webhooks/{id}/rotate-secret": {"secrets", "", 200},
	"POST " + apiRoot + "webhooks/{id}/replay":        {"replay", "", 202},
	"GET " + apiRoot + "deliveries":                   {"read", "", 200},
	"GET " + apiRoot + "deliveries/{id}":              {"read", "", 200},
	"POST " + apiRoot + "deliveries/{id}/replay":      {"replay", "", 202},
	"GET " + apiRoot + "event-types":                  {"read", "", 200},

	"GET /ui/_assets/{file}":                            {scope: public},
	"GET " + pageRoot + "login":                         {scope: public},
	"POST " + pageRoot + "login":                        {scope: public}, // see TestALinkLogsInOnceAndOnlyItsTenant
	"GET " + pageRoot + "endpoints":                     {"read", "", 200},
	"GET " + pageRoot + "endpoints/new":                 {"manage", "", 200},
	"POST " + pageRoot + "endpoints/new":                {"manage", "url=NEW-URL", 303},
	"GET " + pageRoot + "endpoints/{id}":                {"read", "", 200},
	"GET " + pageRoot + "endpoints/{id}/edit":           {"manage", "", 200},
	"POST " + pageRoot + "endpoints/{id}/edit":          {"manage", "url=NEW-URL", 303},
	"POST " + pageRoot + "endpoints/{id}/test":          {"manage", "", 200},
	"POST " + pageRoot + "endpoints/{id}/pause":         {"manage", "", 303},
	"POST " + pageRoot + "endpoints/{id}/enable":        {"manage", "", 303},
	"POST " + pageRoot + "endpoints/{id}/delete":        {"manage", "", 303},
	"GET " + pageRoot + "endpoints/{id}/secret":         {"secrets", "", 200},
	"POST " + pageRoot + "endpoints/{id}/rotate-secret": {"secrets", "", 303},
	"POST " + pageRoot + "endpoints/{id}/replay":        {"replay", "since=2026-01-01T00:00:00Z", 303},
	"GET " + pageRoot + "deliveries":                    {"read", "", 200},
	"GET " + pageRoot + "deliveries/{id}":               {"read", "", 200},
	"POST " + pageRoot + "deliveries/{id}/replay":       {"replay", "", 303},
	"GET " + pageRoot + "event-types":                   {"read", "", 200},
}

// servedRoutes returns the scope of each route in the description that the portal serves, and of each page.
func (s *site) servedRoutes() map[string]tenant.Scope {
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodGet, s.portal.BackendURL+"/openapi.json", nil)
	s.Must(err)
	served, err := s.send(request)
	s.Must(err)
	var description struct {
		Paths map[string]map[string]struct {
			Scope tenant.Scope `json:"x-scope"`
		}
	}
	s.Must(json.Unmarshal([]byte(served.body), &description))
	routes := map[string]tenant.Scope{}
	for path, operations := range description.Paths {
		for method, operation := range operations {
			routes[strings.ToUpper(method)+" "+path] = operation.Scope
		}
	}
	for _, r := range page.Routes() {
		if routes[r.Method+" "+r.Pattern] = r.Scope; r.Public {
			routes[r.Method+" "+r.Pattern] = public
		}
	}
	return routes
}

// credential is one grant as the API and the page take it.
type credential struct{ token, cookie string }

func (s *site) credential(id, request string) credential {
	s.t.Helper()
	token, link, _ := s.TenantToken(s.portal, id, request)
	status, cookie := s.logIn(link)
	s.Must(harness.Expect(cookie != "", "logging in answered %d", status))
	return credential{token, cookie}
}

// logIn does what the login page's script does.
func (s *site) logIn(link string) (status int, cookie string) {
	s.t.Helper()
	target, code, _ := strings.Cut(link, "#")
	request, err := http.NewRequestWithContext(s.t.Context(), http.MethodPost, target, strings.NewReader(url.Values{page.CodeField: {code}}.Encode()))
	s.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	a, err := s.send(request)
	s.Must(err)
	if set, err := http.ParseSetCookie(a.header.Get("Set-Cookie")); err == nil {
		cookie = set.Value
	}
	return a.status, cookie
}

// expired returns a credential that a tenant's real key signed an hour ago, for a minute.
func (s *site) expired(id string) (c credential) {
	record, err := tenant.Read(s.t.Context(), s.Client, s.Namespace, id)
	s.Must(err)
	then := time.Now().Add(-time.Hour)
	grant := tenant.Grant{Namespace: s.Namespace, Tenant: id, Scopes: tenant.Scopes, Until: then.Add(time.Minute).Unix()}
	c.token, _, err = tenant.Sign(record.Key, grant, tenant.UseAPI, then, time.Hour)
	s.Must(err)
	c.cookie, _, err = tenant.Sign(record.Key, grant, tenant.UsePage, then, time.Hour)
	s.Must(err)
	return c
}

// altered replaces text in one part of a credential's JWTs, and keeps the rest.
func (c credential) altered(part int, from, to string) credential {
	alter := func(token string) string {
		parts := strings.Split(token, ".")
		decoded, _ := base64.RawURLEncoding.DecodeString(parts[part])
		parts[part] = base64.RawURLEncoding.EncodeToString([]byte(strings.Replace(string(decoded), from, to, 1)))
		return strings.Join(parts, ".")
	}
	return credential{alter(c.token), alter(c.cookie)}
}

func (c credential) unsigned() credential {
	c = c.altered(0, "HS256", "none")
	return credential{c.token[:strings.LastIndex(c.token, ".")+1], c.cookie[:strings.LastIndex(c.cookie, ".")+1]}
}

// target is what fills a route's wildcards.
type target struct{ base, tenant, webhook, delivery, url string }

func (s *site) call(route string, at target, c credential) answer {
	s.t.Helper()
	method, path, _ := strings.Cut(route, " ")
	id := at.webhook
	if strings.Contains(path, "/deliveries/") {
		id = at.delivery
	}
	path = strings.NewReplacer("{namespace}", s.Namespace, "{tenant}", at.tenant, "{handle}", tenant.Handle(s.Namespace, at.tenant), "{id}", id).Replace(path)
	body, isPage := strings.ReplaceAll(uses[route].body, newURL, at.url), strings.HasPrefix(path, tenant.PageRoot)
	if isPage && method == http.MethodPost {
		body += "&" + page.FormTokenField + "=" + page.FormToken(c.cookie)
	}
	request, err := http.NewRequestWithContext(s.t.Context(), method, at.base+path, strings.NewReader(body))
	s.Must(err)
	request.Header.Set("Content-Type", "application/json")
	if isPage {
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	}
	if c.cookie != "" {
		request.AddCookie(&http.Cookie{Name: page.CookieName, Value: c.cookie})
	}
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	a, err := s.send(request)
	s.Must(err)
	return a
}

func TestEveryRouteAndPageAdmitsOnlyItsTenantWithItsScope(t *testing.T) {
	for _, store := range []string{"objects", "database"} {
		t.Run(store, func(t *testing.T) {
			env, options := harness.NewIsolated(t), []harness.Option(nil)
			sibling := env.Sibling()
			if options = append(options, harness.AlsoWatching(sibling)); store == "database" {
				options = append(options, harness.Database(env.Postgres()))
			}
			env.StartOperator(options...)
			s := &site{Env: env, t: t, portal: env.StartPortal(nil, harness.AlsoWatching(sibling))}
			elsewhere := &site{Env: sibling, t: t, portal: s.portal}
			s.configure("template: {retry: {maxAttempts: 1}}", "maxWebhooksPerTenant: 100")
			elsewhere.configure()
			checkIsolation(s, elsewhere)
		})
	}
}

func checkIsolation(s, elsewhere *site) {
	t := s.t
	routes := s.servedRoutes()
	for route, scope := range routes {
		if uses[route].scope != scope {
			t.Errorf("%s needs the scope %q, and this test's table says %q; a new route must be added to it", route, scope, uses[route].scope)
		}
	}
	harness.Equal(t, "the number of routes", len(routes), len(uses))

	revoked := s.credential("acme", "")
	s.backend("acme").do(http.StatusNoContent, "DELETE tokens", "")
	owner, rival := s.credential("acme", ""), s.credential("rival", "")
	without := map[tenant.Scope]credential{}
	for _, scope := range tenant.Scopes {
		others, _ := json.Marshal(slices.DeleteFunc(slices.Clone(tenant.Scopes), func(other tenant.Scope) bool { return other == scope }))
		without[scope] = s.credential("acme", fmt.Sprintf(`{"scopes": %s}`, others))
	}
	_, link, _ := s.TenantToken(s.portal, "acme", "")
	_, code, _ := strings.Cut(link, "#")

	rcv, acme := s.Receiver(harness.Body(http.StatusInternalServerError, "acme's answer")), s.customer("acme", "")
	w := acme.add(rcv.URL+"/acme-path", `"description": "acme's endpoint"`)
	s.customer("rival", "").add(unusedURL)
	s.publish("acme", "order.paid", "acme-event")
	at := target{s.portal.PortalURL, "acme", w.ID, acme.waitDeliveries("phase=Failed", "acme-event")[0].ID, rcv.URL + "/new"}
	atBackend := at
	atBackend.base = s.portal.BackendURL
	stored := fmt.Sprint(s.stored())

	want := func(who, route string, a answer, status int) {
		t.Helper()
		harness.Equal(t, who+" at "+route, a.status, status)
		harness.Omits(t, "the answer to "+who+" at "+route, a.body, w.Secret, "acme-path", "acme-event", "s endpoint", "s answer", w.ID, at.delivery)
	}
	strangers := []struct {
		who string
		credential
		status int
	}{
		{"another tenant", rival, 404},
		{"the same tenant of another namespace", elsewhere.credential("acme", ""), 404},
		{"an expired credential", s.expired("acme"), 401},
		{"a revoked credential", revoked, 401},
		{"a credential with another tenant put in", rival.altered(1, `"rival"`, `"acme"`), 401},
		{"a credential with a scope put in", without["read"].altered(1, `"manage"`, `"read","manage"`), 401},
		{"an unsigned credential", owner.unsigned(), 401},
		{"a token and a cookie that are swapped", credential{owner.cookie, owner.token}, 401},
		{"a link's code", credential{code, code}, 401},
		{"the backend's Kubernetes token", credential{s.BackendToken(), s.BackendToken()}, 401},
		{"no credential", credential{}, 401},
	}
	insiders := []struct {
		who, token string
		status     int
	}{
		{"a tenant token", owner.token, 401},
		{"no token", "", 401},
		{"a publisher's Kubernetes token", s.Publisher().Token, 403},
		{"another namespace's backend", elsewhere.BackendToken(), 403},
	}
	for route, scope := range routes {
		if strings.Contains(route, apiRoot) {
			for _, c := range insiders {
				want(c.who+", on the backend's address,", route, s.call(route, atBackend, credential{token: c.token}), c.status)
			}
		}
		switch scope {
		case public:
			continue
		case backendOnly:
			want("the tenant", route, s.call(route, at, owner), 404)
			want("the backend, on the public address,", route, s.call(route, at, credential{token: s.BackendToken()}), 404)
			continue
		}
		for _, c := range strangers {
			want(c.who, route, s.call(route, at, c.credential), c.status)
		}
		want("a credential without the scope", route, s.call(route, at, without[scope]), 403)

		// The rival is let in to its own routes, and finds there nothing of acme's.
		own := at
		own.tenant = "rival"
		if strings.Contains(route, "{id}") {
			borrowed := s.call(route, own, rival)
			want("another tenant, with a borrowed id,", route, borrowed, 404)
			own.webhook, own.delivery = "ep-never", "ep-never-was"
			harness.Equal(t, "the answer to a borrowed id at "+route, borrowed.body, s.call(route, own, rival).body)
		} else if strings.HasPrefix(route, http.MethodGet) {
			want("another tenant, in its own right,", route, s.call(route, own, rival), 200)
		}
	}
	s.customer("rival", "").refused(404, service.CodeNotFound, "GET deliveries?webhook="+w.ID, "")
	harness.Equal(t, "what is stored after all that was refused", fmt.Sprint(s.stored()), stored)
	s.Consistently(rcv.Got(1))

	// The same requests work for the owner. Each gets an endpoint of its own, as some would spoil it.
	for route, scope := range routes {
		if scope != public && scope != backendOnly {
			fresh := at
			if strings.Contains(route, "{id}") && !strings.HasPrefix(route, http.MethodGet) {
				fresh.webhook = acme.add(rcv.URL).ID
			}
			harness.Equal(t, "the owner at "+route, s.call(route, fresh, owner).status, uses[route].status)
		}
	}
	for route, scope := range routes {
		if scope == backendOnly {
			harness.Equal(t, "the backend at "+route, s.call(route, atBackend, credential{token: s.BackendToken()}).status, uses[route].status)
		}
	}
}

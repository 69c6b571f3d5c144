package browser_test

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"html"
	"io"
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/runtime"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/test/harness"
)

// customer is the tenant of every test.
const customer = "acme"

// endpoint and delivery are as much of the API as the tests need. Importing the portal's own types
// would add all of its dependencies to this module.
type endpoint struct {
	ID          string                  `json:"id,omitempty"`
	URL         string                  `json:"url"`
	Description string                  `json:"description,omitempty"`
	Events      []string                `json:"events,omitempty"`
	Subjects    []string                `json:"subjects,omitempty"`
	Headers     map[string]string       `json:"headers,omitempty"`
	Enabled     bool                    `json:"enabled,omitempty"`
	State       string                  `json:"state,omitempty"`
	Stats       struct{ Succeeded int } `json:"stats,omitzero"`
}

type delivery struct {
	ID        string
	CreatedAt time.Time
}

// site is a portal, and an application of another site that may frame it.
type site struct {
	*harness.Env
	t      *testing.T
	portal *harness.Role
	// app is at localhost, which to a browser is another site than the portal's 127.0.0.1.
	app       string
	publisher *harness.Publisher
}

// newSite opens a portal with a small catalogue, whose deliveries get one attempt. edit may be nil.
func newSite(t *testing.T, env *harness.Env, edit func(*v1alpha1.WebhookPortalSpec), options ...harness.Option) *site {
	t.Helper()
	s := &site{Env: env, t: t, app: startApp(t), publisher: env.Publisher()}
	env.OpenPortal(func(spec *v1alpha1.WebhookPortalSpec) {
		spec.AllowedOrigins = []string{s.app}
		spec.RequestsPerMinute = 100_000 // A test is quicker than any customer.
		spec.Template.Retry.MaxAttempts = 1
		spec.EventTypes = []v1alpha1.EventType{
			{Name: "order.paid", Description: "An order was paid.", Example: example(`{"order":42}`)},
			{Name: "order.shipped", Description: "An order left the warehouse."},
		}
		if edit != nil {
			edit(spec)
		}
	})
	s.portal = env.StartPortal(nil, options...)
	s.link("") // It waits until the portal has seen the WebhookPortal.
	return s
}

func example(text string) *runtime.RawExtension { return &runtime.RawExtension{Raw: []byte(text)} }

// startApp returns the origin of a page that frames the address in its query, if there is one.
func startApp(t *testing.T) string {
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, `<!DOCTYPE html><title>App</title><link rel="icon" href="data:,"><h1>Settings</h1>`)
		if link := r.URL.Query().Get("frame"); link != "" {
			fmt.Fprintf(w, `<iframe src="%s" width="1100" height="700"></iframe>`, html.EscapeString(link))
		}
	}))
	t.Cleanup(server.Close)
	return strings.Replace(server.URL, "127.0.0.1", "localhost", 1)
}

func framing(app, link string) string { return app + "/?frame=" + url.QueryEscape(link) }

// link returns a new login link. request is the body of POST tokens.
func (s *site) link(request string) string {
	s.t.Helper()
	_, link, _ := s.TenantToken(s.portal, customer, request)
	return link
}

// page returns the address of one of the customer's pages.
func (s *site) page(path string) string {
	return s.portal.PortalURL + tenant.PageRoot + "/" + s.Namespace + "/" + tenant.Handle(s.Namespace, customer) + path
}

// signIn starts a browser, and follows a link with every scope.
func (s *site) signIn() *tab {
	s.t.Helper()
	b := newBrowser(s.t, s.Env)
	b.signIn(s.link(""))
	return b
}

func (b *tab) signIn(link string) {
	b.t.Helper()
	b.open(link)
	b.seeIn("h1", "Endpoints")
}

// backend calls the API for the customer, and decodes the answer into result unless that is nil.
func (s *site) backend(method, path string, body, result any) {
	s.t.Helper()
	var encoded []byte
	if body != nil {
		encoded, _ = json.Marshal(body) // The tests pass only what can be encoded.
	}
	route := s.portal.BackendURL + s.TenantPath(customer) + path
	request, err := http.NewRequestWithContext(s.t.Context(), method, route, bytes.NewReader(encoded))
	s.Must(err)
	request.Header.Set("Authorization", "Bearer "+s.BackendToken())
	request.Header.Set("Content-Type", "application/json")
	response, err := s.portal.Client.Do(request)
	s.Must(err)
	answer, err := io.ReadAll(response.Body)
	s.Must(errors.Join(err, response.Body.Close()))
	s.Must(harness.Expect(response.StatusCode/100 == 2, "%s %s: answered %s %s", method, path, response.Status, answer))
	if result != nil {
		s.Must(json.Unmarshal(answer, result))
	}
}

// add makes an endpoint through the API, and returns its id.
func (s *site) add(w endpoint) string {
	s.t.Helper()
	var created endpoint
	s.backend(http.MethodPost, "/webhooks", w, &created)
	s.WaitReady(created.ID)
	return created.ID
}

func (s *site) endpoints() []endpoint {
	s.t.Helper()
	var page struct{ Items []endpoint }
	s.backend(http.MethodGet, "/webhooks", nil, &page)
	return page.Items
}

// waitDeliveries waits until a query of the API finds n deliveries, and returns them.
func (s *site) waitDeliveries(query string, n int) []delivery {
	s.t.Helper()
	var page struct{ Items []delivery }
	s.Eventually(func() error {
		s.backend(http.MethodGet, "/deliveries?limit=100&"+query, nil, &page)
		return harness.Expect(len(page.Items) == n, "%s finds %d deliveries, want %d", query, len(page.Items), n)
	})
	return page.Items
}

func (s *site) publish(eventType, id, data string) {
	s.t.Helper()
	s.WaitCaches() // the harness does not know what the portal has written
	s.publisher.Publish(fmt.Sprintf(`{"type":%q,"id":%s,"tenant":%q,"data":%s}`, eventType, quote(id), customer, data))
}

// request asks for a page without a browser, and follows no redirect.
func (s *site) request(method, path, cookie, form string) (status int, body string) {
	s.t.Helper()
	request, err := http.NewRequestWithContext(s.t.Context(), method, s.page(path), strings.NewReader(form))
	s.Must(err)
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.Header.Set("Cookie", cookie)
	response, err := s.portal.Client.Transport.RoundTrip(request)
	s.Must(err)
	answer, err := io.ReadAll(response.Body)
	s.Must(errors.Join(err, response.Body.Close()))
	return response.StatusCode, string(answer)
}

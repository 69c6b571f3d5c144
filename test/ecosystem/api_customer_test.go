package ecosystem_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"testing"

	"k8s.io/utils/ptr"
	"sigs.k8s.io/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/ecosystem/portalapi"
	"outhook.dev/outhook/test/harness"
)

// provider is a SaaS that has opened a portal.
type provider struct {
	t         *testing.T
	env       *harness.Env
	portal    *harness.Role
	backend   *portalapi.ClientWithResponses
	publisher *harness.Publisher
}

const withObjects, withDatabase = "objects", "database"

// newProvider opens a portal whose template is a sample's Webhook, without what is each customer's
// own, and with retries that take no time. adapt then changes it further.
func newProvider(t *testing.T, store, sample string, adapt func(*v1alpha1.WebhookPortalSpec), options ...harness.Option) *provider {
	t.Helper()
	p := &provider{t: t}
	if store == withDatabase {
		p.env = harness.NewIsolated(t)
		p.env.StartOperator(harness.Database(p.env.Postgres()))
	} else {
		p.env = harness.New(t)
	}
	p.portal, p.publisher = p.env.StartPortal(nil, options...), p.env.Publisher()

	manifests, err := os.ReadFile(filepath.Join(localcluster.Root(), "config", "samples", sample+".yaml"))
	p.env.Must(err)
	documents := strings.Split(string(manifests), "\n---\n")
	var webhook v1alpha1.Webhook
	p.env.Must(yaml.UnmarshalStrict([]byte(documents[len(documents)-1]), &webhook))
	template := webhook.Spec
	template.URL, template.Tenant, template.Subjects, template.Signing.SecretRef = "", "", nil, nil
	template.Headers = slices.DeleteFunc(template.Headers, func(h v1alpha1.Header) bool { return h.ValueFrom != nil })
	template.Retry.Backoff, template.Retry.Schedule = nil, []v1alpha1.Duration{"20ms"}
	p.env.OpenPortal(func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Template, spec.RequestsPerMinute = template, 100_000 // the tests poll
		adapt(spec)
	})

	p.env.TenantToken(p.portal, "first", "") // waits until the portal has seen the WebhookPortal
	p.backend = p.client(p.portal.BackendURL, p.env.BackendToken())
	return p
}

// onBothStores runs a story without and with the database.
func onBothStores(t *testing.T, story func(t *testing.T, store string)) {
	t.Parallel()
	for _, store := range []string{withObjects, withDatabase} {
		t.Run(store, func(t *testing.T) { story(t, store) })
	}
}

func (p *provider) client(url, token string) *portalapi.ClientWithResponses {
	p.t.Helper()
	client, err := portalapi.NewClientWithResponses(url, portalapi.WithHTTPClient(newDescribed(p.t, portalDescription, p.portal.Client, token)))
	p.env.Must(err)
	return client
}

// customer is a tenant with a token. Its methods require success; for a refusal, call its api.
type customer struct {
	*provider
	api        *portalapi.ClientWithResponses
	ns, tenant string
	// published numbers the events of deliverUntil.
	published int
}

func (p *provider) customer(tenant string, request portalapi.TokenRequest) *customer {
	p.t.Helper()
	issued, err := p.backend.IssueTokenWithResponse(p.t.Context(), p.env.Namespace, tenant, request)
	answered(p.t, http.StatusCreated, "")(issued, err)
	return &customer{provider: p, api: p.client(p.portal.PortalURL, issued.JSON201.Token), ns: p.env.Namespace, tenant: tenant}
}

func (c *customer) tryCreate(w portalapi.NewWebhook) (*portalapi.CreateWebhookResponse, error) {
	return c.api.CreateWebhookWithResponse(c.t.Context(), c.ns, c.tenant, w)
}

func (c *customer) create(w portalapi.NewWebhook) *portalapi.CreatedWebhook {
	c.t.Helper()
	answer, err := c.tryCreate(w)
	answered(c.t, http.StatusCreated, "")(answer, err)
	return answer.JSON201
}

func (c *customer) tryUpdate(id string, change portalapi.WebhookChange) (*portalapi.UpdateWebhookResponse, error) {
	return c.api.UpdateWebhookWithResponse(c.t.Context(), c.ns, c.tenant, id, change)
}

func (c *customer) update(id string, change portalapi.WebhookChange) *portalapi.Webhook {
	c.t.Helper()
	answer, err := c.tryUpdate(id, change)
	answered(c.t, http.StatusOK, "")(answer, err)
	return answer.JSON200
}

func (c *customer) setEnabled(id string, enabled bool) *portalapi.Webhook {
	c.t.Helper()
	return c.update(id, portalapi.WebhookChange{Enabled: &enabled})
}

func (c *customer) get(id string) *portalapi.Webhook {
	c.t.Helper()
	answer, err := c.api.GetWebhookWithResponse(c.t.Context(), c.ns, c.tenant, id)
	answered(c.t, http.StatusOK, "")(answer, err)
	return answer.JSON200
}

func (c *customer) remove(id string) {
	c.t.Helper()
	answered(c.t, http.StatusNoContent, "")(c.api.DeleteWebhookWithResponse(c.t.Context(), c.ns, c.tenant, id))
	answered(c.t, http.StatusNotFound, "NotFound")(c.api.GetWebhookWithResponse(c.t.Context(), c.ns, c.tenant, id))
}

// wantListed reads endpoints two at a time, and returns the quota.
func (c *customer) wantListed(enabled *bool, want ...string) portalapi.Quota {
	c.t.Helper()
	var ids []string
	for params := (portalapi.ListWebhooksParams{Enabled: enabled, Limit: new(int64(2))}); ; {
		answer, err := c.api.ListWebhooksWithResponse(c.t.Context(), c.ns, c.tenant, &params)
		answered(c.t, http.StatusOK, "")(answer, err)
		harness.Equal(c.t, "the page is within its limit", len(answer.JSON200.Items) <= 2, true)
		for _, w := range answer.JSON200.Items {
			ids = append(ids, w.ID)
		}
		if params.Cursor = answer.JSON200.NextCursor; params.Cursor == nil {
			harness.Equal(c.t, "the endpoints", fmt.Sprint(ids), fmt.Sprint(want))
			return answer.JSON200.Quota
		}
	}
}

func (c *customer) test(id string, request portalapi.TestRequest) *portalapi.TestResult {
	c.t.Helper()
	answer, err := c.api.TestWebhookWithResponse(c.t.Context(), c.ns, c.tenant, id, request)
	answered(c.t, http.StatusOK, "")(answer, err)
	return answer.JSON200
}

func (c *customer) waitState(id string, state portalapi.WebhookState, reason string) (w *portalapi.Webhook) {
	c.t.Helper()
	c.env.Eventually(func() error {
		w = c.get(id)
		return harness.Expect(w.State == state && ptr.Deref(w.DisabledReason, "") == reason, "the endpoint is %s, want %s %s", asJSON(w), state, reason)
	})
	return w
}

// waitDeliveries reads deliveries two at a time until they are as wanted, which is "EVENT:PHASE", newest first.
func (c *customer) waitDeliveries(filter portalapi.ListDeliveriesParams, want ...string) (all []portalapi.Delivery) {
	c.t.Helper()
	filter.Limit = new(int64(2))
	c.env.Eventually(func() error {
		var got []string
		for all = nil; ; {
			answer, err := c.api.ListDeliveriesWithResponse(c.t.Context(), c.ns, c.tenant, &filter)
			answered(c.t, http.StatusOK, "")(answer, err)
			for _, d := range answer.JSON200.Items {
				all, got = append(all, d), append(got, d.EventID+":"+string(d.Phase))
			}
			if filter.Cursor = answer.JSON200.NextCursor; filter.Cursor == nil {
				return harness.Expect(slices.Equal(got, want), "the deliveries are %q, want %q", got, want)
			}
		}
	})
	return all
}

// waitDelivery waits until an event's only delivery is in a phase.
func (c *customer) waitDelivery(event, phase string) *portalapi.DeliveryDetail {
	c.t.Helper()
	listed := c.waitDeliveries(portalapi.ListDeliveriesParams{EventID: &event}, event+":"+phase)[0]
	answer, err := c.api.GetDeliveryWithResponse(c.t.Context(), c.ns, c.tenant, listed.ID)
	answered(c.t, http.StatusOK, "")(answer, err)
	return answer.JSON200
}

// publish has the provider publish an event of this customer's, and returns the endpoints that get it.
// members are more of the event's JSON.
func (c *customer) publish(eventType, id string, members ...string) string {
	c.t.Helper()
	c.env.WaitCaches()
	members = append(members, `"type":`+asJSON(eventType), `"id":`+asJSON(id), `"tenant":`+asJSON(c.tenant))
	return strings.Join(c.publisher.Publish("{"+strings.Join(members, ",")+"}").Webhooks, " ")
}

// deliver publishes an event that one endpoint takes, and returns the last request that its receiver got.
func (c *customer) deliver(rcv *harness.Receiver, eventType, id string, members ...string) harness.Request {
	c.t.Helper()
	c.publish(eventType, id, members...)
	c.waitDelivery(id, "Succeeded")
	return rcv.Last()
}

// deliverUntil delivers events until check accepts one. A dispatcher sees a changed Secret a moment
// after the answer.
func (c *customer) deliverUntil(rcv *harness.Receiver, check func(harness.Request) error, eventType string, members ...string) {
	c.t.Helper()
	c.env.Eventually(func() error {
		c.published++
		return check(c.deliver(rcv, eventType, "repeated-"+strconv.Itoa(c.published), members...))
	})
}

func asJSON[T any](value T) string {
	encoded, _ := json.Marshal(value)
	return string(encoded)
}

func wantHeaders(t *testing.T, r harness.Request, want map[string]string) {
	t.Helper()
	for name, value := range want {
		harness.Equal(t, name, strings.Join(r.Header.Values(name), ","), value)
	}
}

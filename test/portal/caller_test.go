package portal

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"strings"

	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

// caller calls the routes of one tenant.
type caller struct {
	*site
	base, tenant, token string
}

type answer struct {
	status int
	header http.Header
	body   string
	err    service.Error
}

// on returns the same customer, calling another replica.
func (c caller) on(portal *harness.Role) caller {
	c.base = portal.PortalURL
	return c
}

// try makes a call such as "GET webhooks?limit=1", from any goroutine.
func (c caller) try(call, body string) (answer, error) {
	method, route, _ := strings.Cut(call, " ")
	request, err := http.NewRequestWithContext(c.t.Context(), method, c.base+c.TenantPath(c.tenant)+"/"+route, strings.NewReader(body))
	if err != nil {
		return answer{}, err
	}
	request.Header.Set("Content-Type", "application/json")
	if c.token != "" {
		request.Header.Set("Authorization", "Bearer "+c.token)
	}
	return c.send(request)
}

// send follows no redirect.
func (s *site) send(request *http.Request) (answer, error) {
	response, err := s.portal.Client.Transport.RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	body, err := io.ReadAll(response.Body)
	var refusal struct{ Error service.Error }
	_ = json.Unmarshal(body, &refusal) // only an error of the API has this shape
	return answer{response.StatusCode, response.Header, string(body), refusal.Error}, errors.Join(err, response.Body.Close())
}

// do makes a call that must be answered with status.
func (c caller) do(status int, call, body string) answer {
	c.t.Helper()
	a, err := c.try(call, body)
	c.Must(err)
	c.Must(harness.Expect(a.status == status, "%s %.200s answered %d %s, want %d", call, body, a.status, a.body, status))
	return a
}

// refused makes a call that must be refused, in words that tell nothing of the cluster.
func (c caller) refused(status int, code, call, body string) service.Error {
	c.t.Helper()
	a := c.do(status, call, body)
	harness.Equal(c.t, "the code of "+call, a.err.Code, code)
	c.wantNoInsides(a.body)
	return a.err
}

func (s *site) wantNoInsides(text string) {
	s.t.Helper()
	harness.Omits(s.t, "what a customer is told", text, s.Namespace, "kubectl", " --", "spec.", "outhook.dev", "Secret \\\"", "dial tcp")
}

func decode[T any](c caller, status int, call, body string) (decoded T) {
	c.t.Helper()
	c.Must(json.Unmarshal([]byte(c.do(status, call, body).body), &decoded))
	return decoded
}

// endpointAt returns the body that adds an endpoint. Each of fields is such as `"enabled": false`.
func endpointAt(url string, fields ...string) string {
	return "{" + strings.Join(append([]string{fmt.Sprintf(`"url": %q`, url)}, fields...), ", ") + "}"
}

func (c caller) add(url string, fields ...string) service.CreatedWebhook {
	c.t.Helper()
	return decode[service.CreatedWebhook](c, http.StatusCreated, "POST webhooks", endpointAt(url, fields...))
}

func (c caller) edit(id, change string) service.Webhook {
	c.t.Helper()
	return decode[service.Webhook](c, http.StatusOK, "PATCH webhooks/"+id, change)
}

func (c caller) get(id string) service.Webhook {
	c.t.Helper()
	return decode[service.Webhook](c, http.StatusOK, "GET webhooks/"+id, "")
}

func (c caller) list(query string) service.WebhookPage {
	c.t.Helper()
	return decode[service.WebhookPage](c, http.StatusOK, "GET webhooks?"+query, "")
}

func (c caller) test(id, body string) service.TestResult {
	c.t.Helper()
	return decode[service.TestResult](c, http.StatusOK, "POST webhooks/"+id+"/test", body)
}

func (c caller) waitState(id string, state service.WebhookState) (w service.Webhook) {
	c.t.Helper()
	c.Eventually(func() error {
		a, err := c.try("GET webhooks/"+id, "")
		w = service.Webhook{}
		return errors.Join(err, json.Unmarshal([]byte(a.body), &w), harness.Expect(w.State == state, "got %s, want %s", a.body, state))
	})
	c.wantNoInsides(w.Message)
	return w
}

// deliveries returns every page of a query.
func (c caller) deliveries(query string) (all []service.Delivery) {
	c.t.Helper()
	for cursor := ""; ; {
		page := decode[service.DeliveryPage](c, http.StatusOK, "GET deliveries?"+query+cursor, "")
		if all, cursor = append(all, page.Items...), "&cursor="+page.NextCursor; page.NextCursor == "" {
			return all
		}
	}
}

// waitDeliveries waits until a query gives these event ids, in this order.
func (c caller) waitDeliveries(query string, want ...string) (found []service.Delivery) {
	c.t.Helper()
	c.Eventually(func() error {
		var got []string
		found = c.deliveries(query)
		for _, d := range found {
			got = append(got, d.EventID)
		}
		return harness.Expect(fmt.Sprint(got) == fmt.Sprint(want), "%q gave %v, want %v", query, got, want)
	})
	return found
}

func (c caller) delivery(id string) service.DeliveryDetail {
	c.t.Helper()
	return decode[service.DeliveryDetail](c, http.StatusOK, "GET deliveries/"+id, "")
}

package portal

import (
	"fmt"
	"maps"
	"net/http"
	"strconv"
	"strings"
	"sync"
	"testing"

	"golang.org/x/sync/errgroup"

	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

// race makes n calls at once, spread over replicas, and counts the answers by status and code.
func race(n int, replicas []caller, call func(i int) (call, body string)) map[string]int {
	var (
		group  errgroup.Group
		mu     sync.Mutex
		counts = map[string]int{}
	)
	for i := range n {
		group.Go(func() error {
			a, err := replicas[i%len(replicas)].try(call(i))
			for err == nil && a.status == http.StatusTooManyRequests { // its turn did not come in time, on a busy machine
				a, err = replicas[i%len(replicas)].try(call(i))
			}
			mu.Lock()
			defer mu.Unlock()
			counts[strconv.Itoa(a.status)+a.err.Code]++
			return err
		})
	}
	replicas[0].Must(group.Wait())
	return counts
}

func TestTheLimitHoldsWhenRequestsRaceOnTwoReplicas(t *testing.T) {
	s := newSite(t, "maxWebhooksPerTenant: 3")
	acme := s.customer("acme", "")
	replicas := []caller{acme, acme.on(s.StartPortal(nil))}
	counts := race(16, replicas, func(int) (string, string) { return "POST webhooks", endpointAt(unusedURL) })
	harness.Equal(t, "the answers to racing creates", fmt.Sprint(counts), "map[201:3 403LimitReached:13]")
	harness.Equal(t, "the Webhooks and their keys", len(s.stored()), 6)
	details := acme.refused(403, service.CodeLimitReached, "POST webhooks", endpointAt(unusedURL)).Details
	harness.Equal(t, "the limit and its use", [2]int{*details.Limit, *details.Used}, [2]int{3, 3})

	var paused []string
	for range 6 {
		paused = append(paused, acme.add(unusedURL, `"enabled": false`).ID)
	}
	acme.edit(acme.list("enabled=true").Items[0].ID, `{"enabled": false}`)
	counts = race(len(paused), replicas, func(i int) (string, string) { return "PATCH webhooks/" + paused[i], `{"enabled": true}` })
	harness.Equal(t, "the answers to racing resumes", fmt.Sprint(counts), "map[200:1 403LimitReached:5]")
	harness.Equal(t, "the quota", acme.list("").Quota, service.Quota{Limit: 3, Used: 3})
}

func TestATokenCarriesItsOwnLimitAndADisabledEndpointFreesItsPlace(t *testing.T) {
	s := newSite(t)
	none, one := s.customer("acme", `{"maxWebhooks": 0}`), s.customer("acme", `{"maxWebhooks": 1}`)
	harness.Equal(t, "the limit", *none.refused(403, service.CodeLimitReached, "POST webhooks", endpointAt(unusedURL)).Details.Limit, 0)

	gone := one.add(s.Receiver(harness.Status(http.StatusGone)).URL)
	none.edit(gone.ID, `{"description": "over its limit, a tenant can still edit", "enabled": true}`)
	s.publish("acme", "order.paid", "first")
	disabled := one.waitState(gone.ID, service.StateDisabled)
	harness.Equal(t, "the reason", disabled.DisabledReason, "Gone")
	harness.Equal(t, "whether it says since when", disabled.DisabledAt != nil, true)

	other := one.add(unusedURL)
	one.refused(403, service.CodeLimitReached, "PATCH webhooks/"+gone.ID, `{"enabled": true}`)
	one.refused(403, service.CodeLimitReached, "PATCH webhooks/"+gone.ID, endpointAt(unusedURL)) // which would end the disable too
	one.do(204, "DELETE webhooks/"+other.ID, "")
	enabled := one.edit(gone.ID, endpointAt(s.Receiver().URL))
	harness.Equal(t, "the state", fmt.Sprint(enabled.Enabled, enabled.DisabledReason, enabled.DisabledAt == nil), fmt.Sprint(true, "", true))
	one.waitDeliveries("phase=Succeeded", "first")
}

func TestPausedEndpointsAreBoundedToo(t *testing.T) {
	s := newSite(t, "maxWebhooksPerTenant: 0", "template: {signing: {scheme: None}}")
	acme := s.customer("acme", "")
	counts := race(42, []caller{acme}, func(int) (string, string) { return "POST webhooks", endpointAt(unusedURL, `"enabled": false`) })
	harness.Equal(t, "the answers", fmt.Sprint(counts), "map[201:40 403LimitReached:2]")

	seen := map[string]bool{}
	for page := acme.list("limit=7"); ; page = acme.list("limit=7&cursor=" + page.NextCursor) {
		harness.Equal(t, "the page's length", len(page.Items), min(7, 40-len(seen)))
		for _, w := range page.Items {
			seen[w.ID] = true
		}
		if page.NextCursor == "" {
			break
		}
	}
	harness.Equal(t, "the endpoints on all pages", len(seen), 40)
}

func TestEachTenantHasARateOfItsOwn(t *testing.T) {
	s := newSite(t, "requestsPerMinute: 1")
	acme := s.customer("acme", "")
	acme.list("")
	refusal := acme.do(429, "GET webhooks", "")
	seconds, _ := strconv.Atoi(refusal.header.Get("Retry-After"))
	harness.Equal(t, "the code", refusal.err.Code, service.CodeRateLimited)
	harness.Equal(t, "whether Retry-After is within the minute", seconds >= 1 && seconds <= 61, true)
	s.customer("acme", "").refused(429, service.CodeRateLimited, "GET webhooks", "")

	// Neither a stranger nor the customer uses up what another needs.
	rival := s.customer("rival", "")
	forged := rival
	forged.token = credential{acme.token, acme.token}.altered(1, `"acme"`, `"rival"`).token
	forged.refused(401, service.CodeUnauthorized, "GET webhooks", "")
	rival.list("")
	s.backend("acme").list("")
	s.backend("acme").refused(429, service.CodeRateLimited, "GET webhooks", "")
	s.backend("acme").do(204, "DELETE tokens", "")
}

func TestTestsHaveALowerRate(t *testing.T) {
	s := newSite(t, "requestsPerMinute: 300")
	acme := s.customer("acme", "")
	id := acme.add(s.Receiver().URL).ID
	for sent := 0; ; sent++ {
		a, err := acme.try("POST webhooks/"+id+"/test", "")
		s.Must(err)
		if a.status != http.StatusOK {
			harness.Equal(t, "whether at least 30 were sent first", sent >= 30, true)
			harness.Contains(t, "the refusal", a.body, service.CodeRateLimited, "30 a minute")
			break
		}
		s.Must(harness.Expect(sent < 200, "no test is refused"))
	}
	acme.list("")
}

func TestWhatIsPastABoundIsRefusedByName(t *testing.T) {
	s := newSite(t)
	acme := s.customer("acme", "")
	list := func(n int, format string) string {
		items := make([]string, n)
		for i := range items {
			items[i] = fmt.Sprintf(format, i)
		}
		return strings.Join(items, ",")
	}
	for _, c := range []struct{ code, field, body string }{
		{service.CodeInvalidURL, "url", endpointAt("")},
		{service.CodeInvalidURL, "url", endpointAt("example.com/hooks")},
		{service.CodeInvalidURL, "url", endpointAt(unusedURL + strings.Repeat("a", 2048))},
		{service.CodeInvalidURL, "url", `{"url": "http://127.0.0.1:1/\u0000"}`},
		{service.CodeInvalidField, "description", endpointAt(unusedURL, `"description": "`+strings.Repeat("é", 1025)+`"`)},
		{service.CodeInvalidField, "events", endpointAt(unusedURL, `"events": [`+list(257, `"type.%d"`)+`]`)},
		{service.CodeInvalidField, "events", endpointAt(unusedURL, `"events": [""]`)},
		{service.CodeUnknownEventType, "events", endpointAt(unusedURL, `"events": ["outhook.*"]`)},
		{service.CodeInvalidField, "subjects", endpointAt(unusedURL, `"subjects": [`+list(1001, `"%d"`)+`]`)},
		{service.CodeInvalidField, "events", endpointAt(unusedURL, `"events": [`+list(12, `"%d`+strings.Repeat("<", 250)+`"`)+`]`)},
		{service.CodeInvalidField, "subjects", endpointAt(unusedURL, `"subjects": [`+list(50, `"%d`+strings.Repeat("<", 250)+`"`)+`]`)},
		{service.CodeInvalidField, "headers", endpointAt(unusedURL, `"headers": {`+list(17, `"X-%d": "a"`)+`}`)},
		{service.CodeInvalidField, "headers", endpointAt(unusedURL, `"headers": {"Host": "a"}`)},
		{service.CodeInvalidField, "headers", endpointAt(unusedURL, `"headers": {"X-A": "a\r\nX-B: b"}`)},
		{service.CodeInvalidField, "headers", endpointAt(unusedURL, `"headers": {"X-A": "a", "x-a": "b"}`)},
		{service.CodeInvalidField, "headers", endpointAt(unusedURL, `"headers": {"X-A": ""}`)},
		{service.CodeInvalidField, "secret", endpointAt(unusedURL, `"secret": "short"`)},
	} {
		harness.Equal(t, fmt.Sprintf("the field at fault in %.80s", c.body), acme.refused(422, c.code, "POST webhooks", c.body).Details.Field, c.field)
	}
	acme.refused(413, service.CodeTooLarge, "POST webhooks", endpointAt(unusedURL+strings.Repeat("a", service.MaxBodyBytes)))
	for _, call := range []string{"webhooks?limit=101", "webhooks?cursor=x", "deliveries?limit=0", "deliveries?cursor=LTEu", "deliveries?phase=Done", "deliveries?type=%00"} {
		acme.refused(400, service.CodeInvalidRequest, "GET "+call, "")
	}
	harness.Equal(t, "what is stored", len(s.stored()), 0)

	// All that is within the bounds can be stored at once.
	large := acme.add(unusedURL+strings.Repeat("a", 2048-len(unusedURL)), `"description": "`+strings.Repeat("é", 1024)+`"`,
		`"events": [`+list(256, `"%064d"`)+`]`, `"subjects": [`+list(1000, `"%064d"`)+`]`, `"headers": {`+list(16, `"X-%062d": "a"`)+`}`)
	choices := s.GetWebhook(large.ID).Annotations
	acme.edit(large.ID, fmt.Sprintf(`{"description": %q}`, large.Description))
	harness.Equal(t, "the annotations after an edit that changes nothing", maps.Equal(s.GetWebhook(large.ID).Annotations, choices), true)
}

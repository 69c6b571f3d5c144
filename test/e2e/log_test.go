package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/signing"
	"outhook.dev/outhook/test/harness"
)

// logClient calls one namespace's history routes.
type logClient struct {
	*harness.Env
	t               *testing.T
	dispatcher      *harness.Role
	lister, patcher string
}

func newLogClient(t *testing.T, env *harness.Env, dispatcher *harness.Role) *logClient {
	return &logClient{env, t, dispatcher, env.DeliveriesToken("list"), env.DeliveriesToken("patch")}
}

// newDatabaseLog starts an operator on an empty database.
func newDatabaseLog(t *testing.T) *logClient {
	env := harness.NewIsolated(t)
	_, dispatcher := env.StartOperator(harness.Database(env.Postgres()))
	return newLogClient(t, env, dispatcher)
}

// call makes a request with the token that its method needs, and returns the answer if it has this status.
func (c *logClient) call(call string, want int) string {
	c.t.Helper()
	token := c.lister
	if strings.HasPrefix(call, http.MethodPost) {
		token = c.patcher
	}
	status, body := c.CallHistory(c.dispatcher, token, call)
	c.Must(harness.Expect(status == want, "%s answered %d, want %d: %s", call, status, want, body))
	return body
}

// search follows a query through all its pages.
func (c *logClient) search(query string) (found []v1alpha1.WebhookDelivery) {
	c.t.Helper()
	for next := ""; ; {
		var page v1alpha1.WebhookDeliveryList
		c.Must(json.Unmarshal([]byte(c.call("GET ?"+query+"&continue="+url.QueryEscape(next), http.StatusOK)), &page))
		if found, next = append(found, page.Items...), page.Continue; next == "" {
			return found
		}
	}
}

func (c *logClient) ids(query string) string {
	c.t.Helper()
	var ids []string
	for _, d := range c.search(query) {
		ids = append(ids, d.Spec.Event.ID)
	}
	return strings.Join(ids, " ")
}

func (c *logClient) waitIDs(query, want string) {
	c.t.Helper()
	c.Eventually(func() error {
		got := c.ids(query)
		return harness.Expect(got == want, "%s finds %q, want %q", query, got, want)
	})
}

// waitReason waits until an event's one delivery has a reason.
func (c *logClient) waitReason(id, reason string) *v1alpha1.WebhookDelivery {
	c.t.Helper()
	var found []v1alpha1.WebhookDelivery
	c.Eventually(func() error {
		found = c.search("order=oldest&id=" + id)
		return harness.Expect(len(found) == 1 && found[0].Status.Reason == reason, "event %s has the deliveries %+v, want one that is %s", id, found, reason)
	})
	return &found[0]
}

// publishEveryPhase leaves the deliveries of the events a.1 to f, which are accepted in that order.
func (c *logClient) publishEveryPhase() {
	anyTenant := `tenant: "*"`
	c.ReadyWebhook("up", c.Receiver().URL, "events: [order.*]", anyTenant)
	c.ReadyWebhook("down", c.Receiver(harness.Body(500, "a\x00\xffb")).URL, "events: [failed]", anyTenant, noRetry)
	c.ReadyWebhook("slow", c.Receiver(harness.Status(500)).URL, "events: [retried]", retryLater)
	c.ReadyWebhook("held", unusedURL, "events: [held]", "suspend: true")
	c.ReadyWebhook("deaf", unusedURL, "events: [ignored]", "suspend: true", "whenDisabled: Ignore")
	for _, event := range []string{
		`{"id":"a.1","type":"order.paid","tenant":"acme","subject":"s\u0000é","data":{"nul":"\u0000"}}`,
		`{"id":"b","type":"failed","tenant":"acme"}`, `{"id":"c","type":"retried","subject":"t"}`, `{"id":"d","type":"held","subject":"t"}`,
		`{"id":"e","type":"ignored"}`, `{"id":"f","type":"order.sent","tenant":"other"}`, `{"id":"stray","type":"unknown"}`,
	} {
		c.Publisher().Publish(event)
	}
	c.waitIDs("order=oldest&phase=Retrying,Succeeded,Failed,Ignored", "a.1 b c e f")
}

func TestLogFindsEveryPhaseByEachFilterThroughPgBouncer(t *testing.T) {
	env := harness.NewIsolated(t)
	sibling := env.Sibling()
	_, dispatcher := env.StartOperator(harness.Database(env.PgBouncer(env.Postgres())), harness.AlsoWatching(sibling))
	c, other := newLogClient(t, env, dispatcher), newLogClient(t, sibling, dispatcher)
	c.publishEveryPhase()
	all := c.search("order=oldest")
	third := url.QueryEscape(string(all[2].Spec.AcceptedAt))

	for filter, want := range map[string]string{
		"": "a.1 b c d e f", "webhook=up": "a.1 f", "webhook=u": "", "tenant=acme": "a.1 b", "subject=t": "c d", "type=held": "d",
		"type-pattern=order.*&type-pattern=failed": "a.1 b f", "id=c": "c", "id=a.1": "a.1", "id=" + signing.MessageID("a.1"): "a.1",
		"name=" + all[1].Name: "b", "name=" + all[3].Name: "d", "since=" + third: "c d e f", "until=" + third: "a.1 b",
		"phase=Pending": "d", "phase=Retrying": "c", "phase=Succeeded": "a.1 f", "phase=Failed": "b", "phase=Ignored": "e",
		"phase=Pending,Failed": "b d", "tenant=acme&phase=Failed&webhook=down": "b", "tenant=acme&subject=t": "",
		"subject=s%00%C3%A9": "a.1", "subject=%ff": "", "id=%00": "", "name=%00": "", "webhook=%ff%00": "", "tenant=%00": "", "type=%ff": "",
		"since=0001-01-01T00:00:01Z&until=9999-01-01T00:00:00Z": "a.1 b c d e f",
	} {
		reversed := strings.Fields(want)
		slices.Reverse(reversed)
		for _, limit := range []string{"1", "2", "100"} {
			harness.Equal(t, filter+", oldest first by "+limit, c.ids("order=oldest&limit="+limit+"&"+filter), want)
			harness.Equal(t, filter+", newest first by "+limit, c.ids("order=newest&limit="+limit+"&"+filter), strings.Join(reversed, " "))
		}
		harness.Equal(t, filter+" in another namespace", other.ids("order=oldest&"+filter), "")
	}
	harness.Equal(t, "the payload", *all[0].Spec.Event.RawData, `{"nul":"\u0000"}`)
	harness.Contains(t, "the answer", all[1].Status.Attempts[0].ResponseBody, "a", "b")

	harness.Equal(t, "what finished well", strings.Join(slices.Sorted(strings.FieldsSeq(c.ids("limit=1"))), " "), "a.1 e f")
	harness.Contains(t, "the stray event", c.call("GET /events?id=stray", http.StatusOK), `"deliveries":0`, `"type":"unknown"`)
	harness.Contains(t, "an event by its digest", c.call("GET /events?id="+signing.MessageID("a.1"), http.StatusOK), `"deliveries":1`, `"id":"a.1"`)
	harness.Contains(t, "dead letters", c.call("GET /dead-letters", http.StatusOK), `{"items":[{"webhook":"down","reason":"AttemptsExhausted","count":1}]}`)
	for _, call := range []string{"GET /events?id=a.1&tenant=other", "GET /events?id=%00", "GET /dead-letters?webhook=up", "GET /dead-letters?webhook=%00"} {
		harness.Contains(t, call, c.call(call, http.StatusOK), `{"items":[]}`)
	}
	for _, call := range []string{"GET /events?id=stray", "GET /dead-letters"} {
		harness.Contains(t, call+" in another namespace", other.call(call, http.StatusOK), `{"items":[]}`)
	}
	place := "?place=" + all[3].Annotations[v1alpha1.AnnotationHistoryPlace]
	other.call("POST /"+all[3].Name+"/replay"+place, http.StatusNotFound)
	other.call("POST /"+all[3].Name+"/cancel"+place, http.StatusNotFound)
	c.call("POST /"+all[1].Name+"/replay"+place, http.StatusNotFound)
}

func TestLogRoutesCheckRightsAndInputAndHideTheDatabase(t *testing.T) {
	env := harness.NewIsolated(t)
	server := env.OwnPostgres("fsync = off")
	_, dispatcher := env.StartOperator(harness.Database(server.URL))
	c := newLogClient(t, env, dispatcher)
	calls := []string{"GET ?order=newest", "GET /events?id=a", "GET /dead-letters", "POST /replay", "POST /a/replay", "POST /a/cancel"}
	for _, call := range calls {
		token := c.lister
		if strings.HasPrefix(call, http.MethodGet) {
			token = c.patcher
		}
		status, _ := c.CallHistory(dispatcher, token, call)
		harness.Equal(t, call+" with the other right", status, http.StatusForbidden)
	}
	for _, call := range []string{
		"GET ?order=up", "GET ?order=newest&continue=x", "GET ?continue=7-0", "GET ?phase=Failed,Dead", "GET /events",
		"POST /replay?webhok=a", "POST /replay?webhook=", "POST /a/replay?place=x",
	} {
		harness.Contains(t, call, c.call(call, http.StatusBadRequest), "InvalidQuery")
	}
	c.call("POST /a/cancel", http.StatusNotFound)
	c.call("POST /%00/replay", http.StatusNotFound)

	env.Must(server.Stop())
	address, err := url.Parse(server.URL)
	env.Must(err)
	for _, call := range calls {
		harness.Omits(t, call, c.call(call, http.StatusServiceUnavailable), address.Hostname(), address.Port(), address.User.Username())
	}
}

func TestLogReplaysInBulkOnlyWhatTheQuerySelects(t *testing.T) {
	c := newDatabaseLog(t)
	rcv := c.Receiver(harness.Status(400))
	c.ReadyWebhook("orders", rcv.URL, "retry: {giveUpOn: [400]}", "disable: {afterFailedDeliveries: 0}")
	const each = 30
	var events []string
	for i := range each {
		events = append(events, fmt.Sprintf(`{"id":"a%d","type":"wanted"},{"id":"b%[1]d","type":"other"}`, i))
	}
	c.Must(wantAccepted(c.Publisher().Post("[" + strings.Join(events, ",") + "]")))
	waitCount := func(query string, want int) {
		c.Eventually(func() error {
			got := len(c.search(query))
			return harness.Expect(got == want, "%s finds %d, want %d", query, got, want)
		})
	}
	waitCount("phase=Failed", 2*each)
	rcv.Script()
	c.call("POST /replay?webhook=orders&type=wanted", http.StatusAccepted)
	waitCount("order=newest&phase=Succeeded&type=wanted", each)
	harness.Equal(t, "dead letters left", len(c.search("phase=Failed")), each)
	harness.Equal(t, "deliveries", len(c.search("order=newest&limit=7")), 2*each)
	harness.Equal(t, "requests", len(rcv.Requests()), 3*each)
	harness.Contains(t, "the count", c.call("GET /dead-letters", http.StatusOK), fmt.Sprintf(`"count":%d}`, each))
}

func TestLogReplaysToARecreatedWebhookOnlyOfTheSameTenant(t *testing.T) {
	c := newDatabaseLog(t)
	rcv := c.Receiver()
	first := c.ReadyWebhook("orders", rcv.URL, "tenant: acme", "suspend: true")
	c.Publisher().Publish(`{"id":"a","type":"paid","tenant":"acme"}`)
	c.Delete(first)
	replay := "POST /" + c.waitReason("a", v1alpha1.ReasonWebhookDeleted).Name + "/replay"

	stranger := c.ReadyWebhook("orders", rcv.URL, "tenant: other")
	c.call(replay, http.StatusAccepted)
	c.waitReason("a", v1alpha1.ReasonTenantMismatch)
	harness.Equal(t, "requests to another tenant", len(rcv.Requests()), 0)

	c.Delete(stranger)
	c.ReadyWebhook("orders", rcv.URL, "tenant: acme")
	c.call(replay, http.StatusAccepted)
	c.waitReason("a", v1alpha1.ReasonDelivered)
	wantArrivals(t, rcv, "a")
}

func TestLogSendsAnEntryOnlyOnceItsObjectIsGone(t *testing.T) {
	c := newDatabaseLog(t)
	rcv := c.Receiver(harness.Status(500), harness.Status(500), harness.Status(500), harness.Status(200))
	c.ReadyWebhook("orders", rcv.URL, noRetry)
	c.Delivery("applied", "orders", "event: {type: paid, id: a}")
	c.waitReason("a", v1alpha1.ReasonAttemptsExhausted)
	c.Publisher().Publish(`{"id":"b","type":"paid"}`)
	c.waitReason("b", v1alpha1.ReasonAttemptsExhausted)
	c.Delivery("ping", "orders", "test: true", "event: {type: paid, id: t}")
	c.waitIDs("phase=Failed&id=t", "t")
	c.Delete(c.GetDelivery("ping"))
	harness.Contains(t, "the replay", c.call("POST /applied/replay", http.StatusConflict), "AlreadyExists")
	harness.Contains(t, "the count", c.call("GET /dead-letters", http.StatusOK), `"count":1}`)
	c.call("POST /replay", http.StatusAccepted)
	c.waitReason("b", v1alpha1.ReasonDelivered)
	wantArrivals(t, rcv, "a", "b", "t", "b")

	c.Delete(c.GetDelivery("applied"))
	c.call("POST /applied/replay", http.StatusAccepted)
	c.waitReason("a", v1alpha1.ReasonDelivered)
	wantArrivals(t, rcv, "a", "b", "t", "b", "a")
}

func TestLogReadsTheStreamsHistoryBeforeTheDatabases(t *testing.T) {
	env := harness.NewIsolated(t)
	stream := harness.Stream(env.NATS(localcluster.NATSOptions{}))
	_, dispatcher := env.StartOperator(stream)
	rcv := env.Receiver()
	env.ReadyWebhook("orders", rcv.URL, recordFailures)
	env.Publisher().Publish(`{"id":"old","type":"paid"}`)
	c := newLogClient(t, env, dispatcher)
	c.waitIDs("", "old")
	harness.Contains(t, "a bulk replay", c.call("POST /replay", http.StatusNotFound), "NoDatabase")

	env.Stop(dispatcher)
	c.dispatcher = env.StartDispatcher(stream, harness.Database(env.Postgres()))
	env.WaitStream(c.dispatcher)
	env.Publisher().To(c.dispatcher).Publish(`{"id":"new","type":"paid"}`)
	c.waitIDs("limit=1", "old new")
	harness.Equal(t, "the whole log", c.ids("order=oldest"), "new")
	old := c.search("id=old")[0]
	harness.Equal(t, "the old one is in the database", history.InDatabase(&old), false)

	u := newCLIUser(t, env)
	flags := " --dispatcher-url " + c.dispatcher.IngestURL + " --token " + supportToken(env)
	u.ok("deliveries -o jsonpath={.items[*].spec.event.id}"+flags, "old new")
	u.ok("replay "+old.Name+flags, "replayed")
	wantArrivals(t, rcv, "old", "new", "old")
}

func TestLogReplayWaitsForCachesThatAreBehind(t *testing.T) {
	env := harness.NewIsolated(t)
	proxy, rcv := env.APIProxy(), env.Receiver()
	env.StartController()
	c := newLogClient(t, env, env.StartDispatcher(harness.Database(env.Postgres()), harness.Via(proxy)))
	env.ReadyWebhook("refunds", rcv.URL, "events: [refunded]")
	env.Deliver("applied", "refunds", "event: {type: refunded, id: object}")
	c.waitReason("object", v1alpha1.ReasonDelivered)
	first := env.ReadyWebhook("orders", rcv.URL, "events: [paid]", "suspend: true")
	env.Publisher().Publish(`{"id":"orphan","type":"paid"}`)
	env.Delete(first)
	orphan := c.waitReason("orphan", v1alpha1.ReasonWebhookDeleted)

	showWebhooks, showDeliveries := proxy.HoldWatches("webhooks"), proxy.HoldWatches(deliveries)
	defer showWebhooks()
	defer showDeliveries()
	env.ReadyWebhook("orders", rcv.URL, "events: [paid]")
	env.Delete(env.GetDelivery("applied"))
	c.call("POST /"+orphan.Name+"/replay", http.StatusAccepted)
	c.call("POST /applied/replay", http.StatusAccepted)
	env.Consistently(rcv.Got(1))

	showWebhooks()
	wantArrivals(t, rcv, "object", "orphan")
	showDeliveries()
	wantArrivals(t, rcv, "object", "orphan", "object")
}

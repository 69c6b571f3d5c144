package ecosystem_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"k8s.io/utils/ptr"

	"outhook.dev/outhook/api/openapi"
	"outhook.dev/outhook/test/ecosystem/ingestapi"
	"outhook.dev/outhook/test/harness"
)

func newIngestClient(t *testing.T, dispatcher *harness.Role, token string) (*ingestapi.ClientWithResponses, *described) {
	t.Helper()
	checked := newDescribed(t, ingestDescription, &http.Client{Timeout: harness.Patience}, token)
	client, err := ingestapi.NewClientWithResponses(dispatcher.IngestURL, ingestapi.WithHTTPClient(checked))
	if err != nil {
		t.Fatal(err)
	}
	return client, checked
}

func TestAGeneratedClientUsesEveryRouteOfTheDispatcher(t *testing.T) {
	env := harness.NewIsolated(t)
	_, dispatcher := env.StartOperator(harness.Database(env.Postgres()))
	wantServed(t, http.DefaultClient, dispatcher.IngestURL, openapi.Ingest)

	token := env.Token("client", "outhook")
	env.Kubectl("create", "role", "client", "--verb=create,list,patch", "--resource=webhookevents.outhook.dev,webhookdeliveries.outhook.dev,webhooks.outhook.dev/probe")
	env.Kubectl("create", "rolebinding", "client", "--role=client", "--serviceaccount="+env.Namespace+":client")
	env.WaitAllowed("system:serviceaccount:"+env.Namespace+":client", "create", "webhooks.outhook.dev/probe")
	api, checked := newIngestClient(t, dispatcher, token)
	ctx, ns := t.Context(), env.Namespace
	ok, accepted := answered(t, http.StatusOK, ""), answered(t, http.StatusAccepted, "")

	rcv := env.Receiver(harness.Body(http.StatusInternalServerError, "no"))
	env.OpenPortal()
	env.ReadyWebhook("orders", rcv.URL, "tenant: acme", "events: [order.*]", "retry: {maxAttempts: 1}")
	env.ReadyWebhook("paused", rcv.URL, "events: [held]", "suspend: true")
	env.WaitCaches()

	var one, many ingestapi.Events
	env.Must(one.FromEvent(ingestapi.Event{
		Type: "order.paid", Tenant: new("acme"), Subject: new("42"), Source: new("/shop"), Time: new("2026-01-02T03:04:05Z"),
		Attributes: map[string]string{"region": "eu"}, Data: map[string]int{"order": 42},
	}))
	published, err := api.PublishWithResponse(ctx, ns, &ingestapi.PublishParams{IdempotencyKey: new("paid")}, one)
	accepted(published, err)
	receipt, err := published.JSON202.AsReceipt()
	harness.Equal(t, "the receipt", fmt.Sprint(receipt, err), "{paid [] [orders]} <nil>")

	env.Must(many.FromEvents1([]ingestapi.Event{
		{Type: "order.packed", ID: new("packed"), Tenant: new("acme"), RawDataBase64: new("/wA="), ContentType: new("application/octet-stream")},
		{Type: "held", ID: new("held"), RawData: new("text")},
	}))
	published, err = api.PublishWithResponse(ctx, ns, nil, many)
	accepted(published, err)
	receipts, err := published.JSON202.AsReceipts1()
	harness.Equal(t, "the receipts", fmt.Sprint(receipts, err), "[{packed [] [orders]} {held [] [paused]}] <nil>")

	cloudEvent := map[string]any{"specversion": "1.0", "type": "unwanted", "id": "unwanted", "source": "/shop"}
	accepted(api.PublishWithApplicationCloudeventsPlusJSONBodyWithResponse(ctx, ns, nil, cloudEvent))
	accepted(api.PublishWithApplicationCloudeventsBatchPlusJSONBodyWithResponse(ctx, ns, nil, []map[string]any{cloudEvent}))

	forwarded, err := api.PublishDataWithBodyWithResponse(ctx, ns, "other/sender",
		&ingestapi.PublishDataParams{ID: new("a&b"), Tenant: new("acme"), Subject: new("42")}, "text/csv", strings.NewReader("a,b\n"))
	accepted(forwarded, err)
	harness.Equal(t, "the receipt", fmt.Sprint(*forwarded.JSON202), "{a&b [] []}")

	search := func(params ingestapi.SearchHistoryParams, want string) (page *ingestapi.WebhookDeliveryList) {
		t.Helper()
		params.Order = new(ingestapi.SearchHistoryParamsOrder("newest"))
		env.Eventually(func() error {
			found, err := api.SearchHistoryWithResponse(ctx, ns, &params)
			ok(found, err)
			page = found.JSON200
			var got []string
			for _, d := range page.Items {
				got = append(got, *d.Spec.Event.ID+":"+ptr.Deref(ptr.Deref(d.Status, ingestapi.WebhookDeliveryStatus{}).Phase, ""))
			}
			return harness.Expect(strings.Join(got, " ") == want, "found %q, want %q", got, want)
		})
		return page
	}
	ofOrders := ingestapi.SearchHistoryParams{Webhook: new("orders")}
	paid := search(ofOrders, "packed:Failed paid:Failed").Items[1]
	first := search(ingestapi.SearchHistoryParams{Tenant: new("acme"), Limit: new(int64(1)), Slim: new(true)}, "packed:Failed")
	search(ingestapi.SearchHistoryParams{Tenant: new("acme"), Continue: first.Metadata.Continue}, "paid:Failed")
	// Each filter must narrow the search, as the dispatcher passes over a name that it does not know.
	for _, params := range []ingestapi.SearchHistoryParams{
		{Name: paid.Metadata.Name}, {ID: new("paid")}, {Subject: new("42")}, {Type: new("order.paid")}, {TypePattern: &[]string{"none.*", "*.paid"}},
	} {
		search(params, "paid:Failed")
	}
	search(ingestapi.SearchHistoryParams{Webhooks: &[]string{"none", "orders"}, Replayable: new(true)}, "packed:Failed paid:Failed")
	search(ingestapi.SearchHistoryParams{Phase: &[]ingestapi.SearchHistoryParamsPhase{"Succeeded", "Failed"}}, "packed:Failed paid:Failed")
	search(ingestapi.SearchHistoryParams{Since: new(time.Now().Add(time.Hour))}, "")
	search(ingestapi.SearchHistoryParams{Until: new(time.Now().Add(-time.Hour))}, "")

	events, err := api.FindEventsWithResponse(ctx, ns, &ingestapi.FindEventsParams{ID: "paid", Tenant: new("acme")})
	ok(events, err)
	harness.Contains(t, "the events", asJSON(events.JSON200.Items), `"deliveries":1`, `"type":"order.paid"`)
	dead, err := api.CountDeadLettersWithResponse(ctx, ns, &ingestapi.CountDeadLettersParams{Webhook: new("orders")})
	ok(dead, err)
	harness.Equal(t, "the dead letters", fmt.Sprint(dead.JSON200.Items), "[{2 AttemptsExhausted orders}]")

	rcv.Script()
	place := (*paid.Metadata.Annotations)["outhook.dev/history-place"]
	accepted(api.ReplayDeliveryWithResponse(ctx, ns, *paid.Metadata.Name, &ingestapi.ReplayDeliveryParams{Place: &place}))
	search(ofOrders, "packed:Failed paid:Succeeded")
	accepted(api.ReplayAllWithResponse(ctx, ns, &ingestapi.ReplayAllParams{
		Webhook: new("orders"), TypePattern: &[]string{"order.*"}, Phase: &[]ingestapi.ReplayAllParamsPhase{"Failed", "Ignored"}, Since: new(time.Now().Add(-time.Hour)),
	}))
	search(ofOrders, "packed:Succeeded paid:Succeeded")
	held := search(ingestapi.SearchHistoryParams{Webhook: new("paused")}, "held:Pending").Items[0]
	accepted(api.CancelDeliveryWithResponse(ctx, ns, *held.Metadata.Name, nil))

	probed, err := api.ProbeWithResponse(ctx, ns, ingestapi.Probe{
		Name: "draft", Event: &ingestapi.Event{Type: "order.paid"}, Secrets: &map[string]map[string][]byte{"token": {"value": []byte("abc")}},
		Spec: ingestapi.WebhookSpec{URL: &rcv.URL, Signing: &ingestapi.Signing{Scheme: new("None")}, Headers: &[]ingestapi.Header{
			{Name: "X-Token", ValueFrom: &ingestapi.ValueSource{SecretKeyRef: ingestapi.SecretKeyRef{Name: "token", Key: new("value")}}},
		}},
	})
	ok(probed, err)
	harness.Contains(t, "the probe's result", string(probed.Body), `"statusCode":200`)
	harness.Equal(t, "the probe's header", rcv.Last().Header.Get("X-Token"), "abc")
	harness.Equal(t, "the operations that were not tried", fmt.Sprint(checked.unused()), "[]")

	env.Must(one.FromEvent(ingestapi.Event{Type: "order.other", ID: new("paid"), Tenant: new("acme"), Source: new("/shop")}))
	answered(t, http.StatusConflict, "Conflict")(api.PublishWithResponse(ctx, ns, nil, one))
	answered(t, http.StatusBadRequest, "InvalidEvent")(api.PublishWithBodyWithResponse(ctx, ns, nil, "application/json", strings.NewReader("{}")))
	answered(t, http.StatusBadRequest, "InvalidQuery")(api.FindEventsWithResponse(ctx, ns, &ingestapi.FindEventsParams{}))
	answered(t, http.StatusConflict, "AlreadyFinished")(api.CancelDeliveryWithResponse(ctx, ns, *paid.Metadata.Name, nil))
	answered(t, http.StatusNotFound, "NotFound")(api.ReplayDeliveryWithResponse(ctx, ns, "missing", nil))
	answered(t, http.StatusForbidden, "Forbidden")(api.SearchHistoryWithResponse(ctx, "default", nil))
	anonymous, _ := newIngestClient(t, dispatcher, "")
	answered(t, http.StatusUnauthorized, "Unauthorized")(anonymous.PublishWithResponse(ctx, ns, nil, one))
}

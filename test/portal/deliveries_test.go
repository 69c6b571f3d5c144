package portal

import (
	"fmt"
	"io"
	"net/http"
	"net/url"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"outhook.dev/outhook/portal/service"
	"outhook.dev/outhook/test/harness"
)

func onEveryStore(t *testing.T, spec string, test func(s *site, store string)) {
	for store, start := range stores {
		t.Run(store, func(t *testing.T) {
			record := "Failures" // so that successes are in the log alone
			if store == "objects" {
				record = "All"
			}
			test(openSite(t, start(t), fmt.Sprintf("template: {history: {record: %s}}", record), spec), store)
		})
	}
}

func TestDeliveriesAreListedFilteredAndPagedOnEveryStore(t *testing.T) {
	onEveryStore(t, "template: {retry: {maxAttempts: 1}}", func(s *site, store string) {
		t, acme, rival := s.t, s.customer("acme", ""), s.customer("rival", "")
		acme.waitDeliveries("")
		good, bad := acme.add(s.Receiver().URL), acme.add(s.Receiver(harness.Body(500, "<b>broken</b>")).URL, `"events": ["order.paid"]`)
		rival.add(s.Receiver().URL)
		s.ReadyWebhook("audit", s.Receiver().URL, `tenant: "*"`)
		var all, paid []string
		for i := range 6 {
			id, eventType := fmt.Sprint("evt.", i), []string{"order.paid", "user.created"}[i%2]
			s.publish("rival", eventType, "rival-"+id)
			for range s.publish("acme", eventType, id)[1:] { // but for audit
				all = slices.Insert(all, 0, id)
			}
			if i%2 == 0 {
				paid = slices.Insert(paid, 0, id)
			}
		}
		failed := acme.waitDeliveries("phase=Failed", paid...)
		acme.waitDeliveries("phase=Succeeded&type=order.paid&limit=2", paid...)
		acme.waitDeliveries("phase=Succeeded&type=user.created", "evt.5", "evt.3", "evt.1")
		for _, limit := range []int{1, 2, 4, 100} {
			acme.waitDeliveries(fmt.Sprint("limit=", limit), all...)
		}
		acme.waitDeliveries("webhook="+bad.ID, paid...)
		acme.waitDeliveries("eventId=rival-evt.1")
		acme.waitDeliveries("phase=Pending,Retrying")
		middle := acme.waitDeliveries("eventId=evt.3", "evt.3")[0]
		at := url.QueryEscape(middle.CreatedAt.Format(time.RFC3339Nano))
		acme.waitDeliveries("webhook="+good.ID+"&since="+at, "evt.5", "evt.4", "evt.3")
		acme.waitDeliveries("webhook="+good.ID+"&limit=1&until="+at, "evt.2", "evt.1", "evt.0")

		detail := acme.delivery(failed[0].ID)
		harness.Equal(t, "the attempt", fmt.Sprint(len(detail.Attempts), detail.Attempts[0].StatusCode, detail.Attempts[0].ResponseBody), "1 500<b>broken</b>")
		harness.Contains(t, "the message", detail.Message, "500 Internal Server Error")
		harness.Equal(t, "the signature", detail.Request.Headers["Webhook-Signature"], "[redacted]")
		acme.waitDeliveries("webhook="+bad.ID+"&eventId="+detail.Request.Headers["Webhook-Id"], "evt.4")
		harness.Equal(t, "a success", acme.delivery(middle.ID).Phase, "Succeeded")
		rival.refused(404, service.CodeNotFound, "GET deliveries/"+middle.ID, "")
		rival.refused(404, service.CodeNotFound, "POST deliveries/"+middle.ID+"/replay", "")

		retention := map[string]string{"objects": "last 100 successful", "stream": "for up to 24 hours", "database": "days after they finish"}
		harness.Contains(t, "the retention", decode[service.DeliveryPage](acme, 200, "GET deliveries", "").Retention, retention[store])
	})
}

func TestADeliveryShowsOnlyWhatTheTemplateSends(t *testing.T) {
	const template = `template: {body: {expression: '{"total": event.data.total}'}, filter: 'event.data.total > 0'}`
	onEveryStore(t, template, func(s *site, _ string) {
		rcv, acme := s.Receiver(), s.customer("acme", "")
		w := acme.add(rcv.URL)
		publish := func(id, data string) {
			s.WaitCaches()
			s.Publisher().Publish(fmt.Sprintf(`{"tenant": "acme", "type": "order.paid", "id": %q, "subject": "hidden-subject", "source": "/hidden-source",
				"attributes": {"note": "hidden-attribute"}, "data": %s}`, id, data))
		}
		publish("undecided", `{"margin": "hidden-field"}`) // on which the filter fails
		publish("sent", `{"total": 7, "margin": "hidden-field"}`)
		sent := acme.waitDeliveries("phase=Succeeded", "sent")[0]
		harness.Equal(s.t, "the body", acme.delivery(sent.ID).Request.Body, string(rcv.Last().Body))
		harness.Omits(s.t, "the delivery", acme.do(200, "GET deliveries/"+sent.ID, "").body, "hidden-")
		acme.waitDeliveries("", "sent")

		acme.edit(w.ID, `{"enabled": false}`)
		publish("waiting", `{"total": 8, "margin": "hidden-field"}`)
		acme.edit(w.ID, `{"enabled": true}`)
		acme.waitDeliveries("phase=Succeeded", "waiting", "sent")
	})
}

func TestResendingCoversWhatFailedWasIgnoredOrWaitsOnEveryStore(t *testing.T) {
	onEveryStore(t, "template: {whenDisabled: Ignore, retry: {schedule: [1h], giveUpOn: [400]}}", func(s *site, _ string) {
		var mended atomic.Bool
		rcv := s.Receiver(func(w http.ResponseWriter, r *http.Request) {
			_, _ = io.Copy(io.Discard, r.Body)
			if id := r.Header.Get("Webhook-Id"); !mended.Load() && id != "succeeded" {
				w.WriteHeader(map[bool]int{true: 400, false: 500}[strings.Contains(id, "failed")])
			}
		})
		acme, rival := s.customer("acme", ""), s.customer("rival", "")
		w := acme.add(rcv.URL)
		rival.add(rcv.URL)
		s.publish("acme", "order.paid", "failed-early")
		acme.waitDeliveries("phase=Failed", "failed-early")
		acme.edit(w.ID, `{"enabled": false}`)
		s.WaitDisabled(w.ID, "Suspended")
		s.publish("acme", "order.paid", "ignored")
		ignored := acme.waitDeliveries("phase=Ignored", "ignored")[0]
		acme.refused(409, service.CodeDisabled, "POST webhooks/"+w.ID+"/replay", "")
		acme.refused(409, service.CodeDisabled, "POST deliveries/"+ignored.ID+"/replay", "")
		acme.edit(w.ID, `{"enabled": true}`)
		s.WaitActive(w.ID)
		for _, id := range []string{"succeeded", "failed", "retrying"} {
			s.publish("acme", "order.paid", id)
		}
		s.publish("rival", "order.paid", "failed-too")
		rival.waitDeliveries("phase=Failed", "failed-too")
		acme.waitDeliveries("phase=Failed", "failed", "failed-early")
		succeeded := acme.waitDeliveries("phase=Succeeded", "succeeded")[0]
		harness.Equal(s.t, "whether a retry is planned", acme.waitDeliveries("phase=Retrying", "retrying")[0].NextAttemptAt != nil, true)
		acme.waitState(w.ID, service.StateFailing)

		mended.Store(true)
		acme.do(202, "POST webhooks/"+w.ID+"/replay", fmt.Sprintf(`{"since": %q}`, ignored.CreatedAt.Format(time.RFC3339Nano)))
		acme.waitDeliveries("phase=Succeeded", "retrying", "failed", "succeeded", "ignored")
		acme.waitState(w.ID, service.StateActive)
		s.Consistently(rcv.Got(5 + 3))

		acme.do(202, "POST deliveries/"+succeeded.ID+"/replay", "")
		acme.do(202, "POST deliveries/"+acme.waitDeliveries("phase=Failed", "failed-early")[0].ID+"/replay", "")
		rcv.Wait(5 + 3 + 2)
		acme.waitDeliveries("phase=Succeeded&limit=2", "retrying", "failed", "succeeded", "ignored", "failed-early")
	})
}

func TestResendingRightAfterMendingSendsEachEventOnceAndNoneThatWasCancelled(t *testing.T) {
	const events = 30
	template := "template: {retry: {schedule: [1h], giveUpOn: [400]}, limits: {maxConcurrent: 2}, circuitBreaker: {afterFailures: 1000}, disable: {afterFailedDeliveries: 0}}"
	onEveryStore(t, template, func(s *site, _ string) {
		rcv, acme := s.Receiver(harness.Status(500)), s.customer("acme", "")
		w := acme.add(rcv.URL)
		s.publish("acme", "order.paid", "cancelled")
		name := acme.waitDeliveries("phase=Retrying", "cancelled")[0].ID
		status, _ := s.CallHistory(&harness.Role{IngestURL: strings.Split(s.Publisher().URL(), "/v1/")[0]}, s.DeliveriesToken("patch"), "POST /"+name+"/cancel")
		harness.Equal(s.t, "the answer to the cancellation", status, 202)
		acme.waitDeliveries("phase=Failed", "cancelled")
		var ids []string
		for i := range events {
			if i == events/2 {
				rcv.Wait(1 + i)
				rcv.Script(harness.Status(400))
			}
			ids = slices.Insert(ids, 0, fmt.Sprint("evt-", i))
			s.publish("acme", "order.paid", ids[0])
		}
		acme.waitDeliveries("phase=Retrying", ids[events/2:]...)
		acme.waitDeliveries("phase=Failed", append(ids[:events/2:events/2], "cancelled")...)

		// Attempts are in flight while the resends arrive.
		held, release := harness.Hold(harness.Status(200))
		rcv.Script(held)
		acme.edit(w.ID, `{"enabled": true}`)
		counts := race(2, []caller{acme}, func(int) (string, string) { return "POST webhooks/" + w.ID + "/replay", "" })
		harness.Equal(s.t, "the answers", fmt.Sprint(counts), "map[202:2]")
		release()
		acme.waitDeliveries("phase=Succeeded", ids...)
		s.Consistently(rcv.Got(1 + 2*events))
	})
}

package e2e

import (
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// publishNumbered publishes events with these ids, in order, as a client would that waits out a 429.
func publishNumbered(env *harness.Env, from, to int) {
	var events []string
	for id := from; id < to; id++ {
		events = append(events, fmt.Sprintf(`{"type":"a","id":"%d"}`, id))
	}
	publisher := env.Publisher()
	env.Eventually(func() error { return wantAccepted(publisher.Post("[" + strings.Join(events, ",") + "]")) })
}

func numberOf(header http.Header) int {
	number, _ := strconv.Atoi(header.Get("webhook-id"))
	return number
}

func statsAre(env *harness.Env, check func(v1alpha1.Stats) bool) func() error {
	return func() error {
		stats := env.GetWebhook("orders").Status.Stats
		return harness.Expect(check(stats), "the stats are %+v", stats)
	}
}

func TestOutageLongerThanTheBacklogLosesNothingAndIsAnnouncedOnce(t *testing.T) {
	const events = 40
	env := harness.New(t)
	rcv := env.Receiver(harness.Status(503))
	env.ReadyWebhook("orders", rcv.URL, "limits: {backlog: 5, maxConcurrent: 1}", "circuitBreaker: {afterFailures: 2}", "history: {failedLimit: 1}")
	audit := env.Receiver()
	env.ReadyWebhook("audit", audit.URL, "events: [outhook.webhook.failing, outhook.webhook.recovered, outhook.delivery.failed]")
	publishNumbered(env, 0, events)
	env.Eventually(statsAre(env, func(s v1alpha1.Stats) bool { return s.Pending == 5 && s.Overflowed == events-5 }))
	story := []string{"webhook.failing orders", "delivery.failed orders"}
	env.Eventually(heard(audit, story...))

	var taken []int
	arrived := make(chan int, 2*events)
	rcv.Script(func(_ http.ResponseWriter, r *http.Request) { arrived <- numberOf(r.Header) })
	env.EventuallyWithin(2*harness.Patience, holds(env, "orders", events, "Succeeded"))
	for range len(arrived) {
		taken = append(taken, <-arrived)
	}
	harness.Equal(t, "requests after the outage", len(taken), events)
	harness.Equal(t, fmt.Sprint(taken, " is oldest first after the probe"), slices.IsSorted(taken[1:]), true)
	env.Eventually(statsAre(env, func(s v1alpha1.Stats) bool { return s.Succeeded == events && s.Pending+s.Overflowed+s.Dropped == 0 }))
	story = append(story, "webhook.recovered orders")
	env.Eventually(heard(audit, story...))
	env.Consistently(heard(audit, story...))
}

func TestEventsThatACapDropsAreCountedWithTheirSpanAndTheRestArrive(t *testing.T) {
	env := harness.New(t)
	env.AnnotateNamespace(v1alpha1.AnnotationMaxDeliveries, "20")
	rcv := env.Receiver()
	env.ReadyWebhook("orders", rcv.URL, "suspend: true", "ordering: Strict", "limits: {backlog: 3}")
	publishNumbered(env, 0, 18)
	accepted := map[string]v1alpha1.Timestamp{}
	for _, d := range env.ListDeliveries("orders") {
		accepted[d.Spec.Event.ID] = d.Spec.AcceptedAt
	}
	env.Eventually(statsAre(env, func(s v1alpha1.Stats) bool { return s.Overflowed == 15 && s.Dropped == 0 }))

	publishNumbered(env, 18, 25)
	env.Eventually(statsAre(env, func(s v1alpha1.Stats) bool {
		return s.Overflowed == 15 && s.Dropped == 7 && s.DroppedFrom == accepted["3"] && s.DroppedUntil == accepted["9"]
	}))
	env.WaitWarning("orders", "EventsDropped")
	harness.Contains(t, "kubectl get -o wide", strings.Join(strings.Fields(env.Kubectl("get", "wh", "-o", "wide")), " "),
		"OVERFLOWED DROPPED", fmt.Sprintf("3 15 7 %s %s", accepted["3"], accepted["9"]))

	env.PatchWebhook("orders", "spec: {suspend: false}")
	for i, request := range rcv.Wait(18) {
		harness.Equal(t, "event", numberOf(request.Header), i+7*min(i/3, 1))
	}
}

func TestRejectedEventsBeyondTheBacklogStallNoOthers(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct{ path, record string }{
		"resource": {"resource", "All"}, "stream": {"stream", "All"}, "straight from the stream": {"stream", "Failures"},
		"database": {"database", "All"},
	} {
		t.Run(name, func(t *testing.T) {
			const events = 50
			env := onPath(t, c.path)
			rcv := env.Receiver(func(w http.ResponseWriter, r *http.Request) {
				if numberOf(r.Header)%5 == 0 {
					w.WriteHeader(http.StatusUnprocessableEntity)
				}
			})
			env.ReadyWebhook("orders", rcv.URL, retryLater, "limits: {backlog: 4}", "history: {record: "+c.record+"}")
			publishNumbered(env, 0, events)
			rcv.Wait(events)
			env.Eventually(statsAre(env, func(s v1alpha1.Stats) bool { return s.Succeeded == events*4/5 && s.Pending == events/5 }))

			rcv.Script()
			env.Resume("orders", time.Now())
			rcv.Wait(events + events/5)
		})
	}
}

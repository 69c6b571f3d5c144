package metrics

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"github.com/prometheus/client_golang/prometheus"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/send"
)

// gather returns a metric's values, by its label values in the order of their names.
func gather(t *testing.T, collector prometheus.Collector, name string) map[string]float64 {
	t.Helper()
	registry := prometheus.NewPedanticRegistry()
	registry.MustRegister(collector)
	families, err := registry.Gather()
	if err != nil {
		t.Fatal(err)
	}
	values := map[string]float64{}
	for _, family := range families {
		for _, m := range family.GetMetric() {
			var labels []string
			for _, label := range m.GetLabel() {
				labels = append(labels, label.GetValue())
			}
			if family.GetName() == name {
				values[strings.Join(labels, " ")] = m.GetGauge().GetValue() + m.GetCounter().GetValue()
			}
		}
	}
	return values
}

func waitingFor(age time.Duration) func() Backlog {
	return func() Backlog { return Backlog{Deliveries: 1, Oldest: time.Now().Add(-age)} }
}

func answer(code int32) *send.Result {
	return &send.Result{Attempt: v1alpha1.Attempt{StatusCode: code}}
}

func TestWebhooksBeyondTheBoundShareOneSeries(t *testing.T) {
	r := newWebhookCollector()
	for i := range maxWebhooks {
		r.add(key{"shop", fmt.Sprint(i)}, waitingFor(0))
	}
	old, young := r.add(key{"shop", "old"}, waitingFor(time.Hour)), r.add(key{"bank", "young"}, waitingFor(time.Minute))
	old.Attempted(answer(200), 0)
	young.Attempted(answer(200), 0)

	if got := gather(t, r, "outhook_backlog_deliveries"); len(got) != maxWebhooks+1 || got["_other _other"] != 2 {
		t.Errorf("%d series, and a backlog of %v for the others", len(got), got["_other _other"])
	}
	if got := gather(t, r, "outhook_backlog_oldest_age_seconds")["_other _other"]; got < 3600 {
		t.Errorf("the others' oldest is %v s old, want an hour", got)
	}
	old.Close()
	if got := gather(t, r, "outhook_attempts_total")["_other success _other"]; got != 2 {
		t.Errorf("the shared counter fell to %v when one of its Webhooks left", got)
	}
}

func TestSeriesLastUntilTheirLastUserCloses(t *testing.T) {
	r := newWebhookCollector()
	leaving, coming := r.add(key{"shop", "orders"}, waitingFor(0)), r.add(key{"shop", "orders"}, waitingFor(0))
	leaving.Close()
	leaving.Close()
	if got := gather(t, r, "outhook_backlog_deliveries"); got["shop orders"] != 1 || len(r.series) != 1 {
		t.Errorf("after a handover: %v", got)
	}
	coming.Close()
	if got := gather(t, r, "outhook_attempts_total"); len(got) != 0 || len(r.series) != 0 {
		t.Errorf("left over: %v", got)
	}
}

func TestAttemptsAreCountedByOutcome(t *testing.T) {
	for result, want := range map[*send.Result]string{
		answer(204): "success", answer(302): "rejected", answer(404): "rejected", answer(429): "unavailable",
		answer(503): "unavailable", answer(0): "no_response", {Denied: true}: "denied",
	} {
		if got := outcomes[outcomeOf(result)]; got != want {
			t.Errorf("%+v is %s, want %s", result, got, want)
		}
	}
}

func TestCountingAllocatesNothing(t *testing.T) {
	w := newWebhookCollector().add(key{"shop", "orders"}, waitingFor(0))
	result, status := answer(200), &v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseSucceeded}
	if n := testing.AllocsPerRun(100, func() {
		w.Attempted(result, time.Millisecond)
		w.Finished(status, time.Now())
	}); n != 0 {
		t.Errorf("%v allocations an attempt", n)
	}
}

func TestInactiveWebhooksAreNamedUpToTheBound(t *testing.T) {
	ledger := capacity.NewLedger(capacity.Usage{}, nil)
	for state, count := range map[string]int{v1alpha1.ReasonGone: maxWebhooks + 3, v1alpha1.ReasonActive: 2, "MadeUp": 1} {
		for i := range count {
			w := &v1alpha1.Webhook{}
			w.Namespace, w.Name, w.Status.State = "shop", fmt.Sprint(state, i), state
			ledger.SetWebhook(w)
		}
	}
	if got := gather(t, inventory{ledger}, "outhook_webhook_state"); len(got) != maxWebhooks+1 || got["_other Gone _other"] != 3 {
		t.Errorf("%d series, and %v others", len(got), got["_other Gone _other"])
	}
	if got := gather(t, inventory{ledger}, "outhook_webhooks"); len(got) != len(states) || got["Gone"] != maxWebhooks+3 || got["Active"] != 2 {
		t.Errorf("by state: %v", got)
	}
}

func TestPrunedCountStartsAtZeroAndGoesWithTheLastWebhook(t *testing.T) {
	const name = "outhook_dead_letters_pruned_total"
	ledger, w := capacity.NewLedger(capacity.Usage{}, nil), &v1alpha1.Webhook{}
	w.Namespace, w.Name = "bank", "orders"
	ledger.SetWebhook(w)
	if got, served := gather(t, inventory{ledger}, name)["bank"]; !served || got != 0 {
		t.Errorf("before any pruning: %v, served: %t", got, served)
	}
	DeadLettersPruned("bank", 3, 2)
	if got := gather(t, inventory{ledger}, "outhook_events_dropped_total")["bank"]; got != 2 {
		t.Errorf("dropped %v, want 2", got)
	}
	if got := gather(t, inventory{ledger}, name)["bank"]; got != 3 {
		t.Errorf("got %v, want 3", got)
	}
	ledger.RemoveWebhook(w)
	if got := gather(t, inventory{ledger}, name); len(got) != 0 {
		t.Errorf("left over: %v", got)
	}
}

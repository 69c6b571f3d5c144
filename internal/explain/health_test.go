package explain

import (
	"slices"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

var plugin = Commands{Program: "outhook"}

func webhook(state string, stats v1alpha1.Stats) *v1alpha1.Webhook {
	return &v1alpha1.Webhook{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: "orders"},
		Status:     v1alpha1.WebhookStatus{State: state, Stats: stats},
	}
}

var lostSpan = v1alpha1.Stats{Dropped: 600, DroppedFrom: "2026-01-02T03:00:00.500000Z", DroppedUntil: "2026-01-02T04:00:00.000000Z"}

func wantText(t *testing.T, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("%q lacks %q", text, part)
		}
	}
}

func TestHealthTellsOfUnsentEventsAndWhatSendsThem(t *testing.T) {
	const (
		active, test           = v1alpha1.ReasonActive, "outhook test orders -n shop"
		resume, sendAll, fails = "outhook resume orders -n shop", "outhook resume orders -n shop --replay", "outhook replay --webhook orders -n shop"
	)
	exhausted := DeadLetters{v1alpha1.ReasonAttemptsExhausted: 1}
	for name, c := range map[string]struct {
		state     string
		stats     v1alpha1.Stats
		dead      DeadLetters
		kinds     string
		says, fix []string
		troubled  bool
	}{
		"healthy, with failures that were sent later": {state: active, stats: v1alpha1.Stats{Failed: 9}, dead: DeadLetters{}},
		"pending": {state: active, stats: v1alpha1.Stats{Pending: 2}, kinds: "Pending", says: []string{"2 events wait"}, fix: []string{sendAll}},
		"overflowed": {state: active, stats: v1alpha1.Stats{Overflowed: 1600}, kinds: "Overflowed",
			says: []string{"1600 events", "need no replay"}, fix: []string{sendAll}, troubled: true},
		"dead letters": {state: active, dead: exhausted, kinds: "DeadLetters",
			says: []string{"1 dead letter (1 AttemptsExhausted)"}, fix: []string{fails}, troubled: true},
		"retries cut short": {state: active, dead: DeadLetters{v1alpha1.ReasonRetriesFull: 3, v1alpha1.ReasonGaveUp: 1}, kinds: "DeadLetters",
			says: []string{"4 dead letters (1 GaveUp, 3 RetriesFull)", "share of a cap"}, fix: []string{fails}, troubled: true},
		"dropped, and Active again": {state: active, stats: lostSpan, kinds: "Dropped",
			says: []string{"600 events were dropped", "from 2026-01-02T03:00:00.500000Z to 2026-01-02T04:00:00.000000Z", "publish"}, troubled: true},
		"suspended":               {state: v1alpha1.ReasonSuspended, fix: []string{resume}},
		"gone, with dead letters": {state: v1alpha1.ReasonGone, dead: exhausted, kinds: "DeadLetters", fix: []string{test, sendAll}, troubled: true},
		"in an outage": {state: v1alpha1.ReasonCircuitOpen, stats: v1alpha1.Stats{Pending: 1, Overflowed: 1, Dropped: 1}, dead: exhausted,
			kinds: "Pending Overflowed DeadLetters Dropped", fix: []string{test, sendAll}, troubled: true},
	} {
		t.Run(name, func(t *testing.T) {
			h := HealthOf(webhook(c.state, c.stats), c.dead, plugin)
			var kinds, messages []string
			for _, f := range h.Findings {
				kinds, messages = append(kinds, f.Kind), append(messages, f.Message)
			}
			if strings.Join(kinds, " ") != c.kinds || !slices.Equal(h.Fix, c.fix) || h.Troubled() != c.troubled {
				t.Errorf("found %q, fix %q, troubled %t; want %q, %q, %t", kinds, h.Fix, h.Troubled(), c.kinds, c.fix, c.troubled)
			}
			if (h.DeadLetters == nil) != (c.dead == nil) {
				t.Errorf("deadLetters is %v for the count %v; only an unknown count may be left out", h.DeadLetters, c.dead)
			}
			wantText(t, strings.Join(messages, "\n"), c.says...)
		})
	}
}

func TestHealthShowsABlockedStreamWhateverTheState(t *testing.T) {
	for state, commands := range map[string]int{v1alpha1.ReasonConsumerRefused: 0, v1alpha1.ReasonSuspended: 1} {
		w := webhook(state, v1alpha1.Stats{})
		w.Status.Conditions = []metav1.Condition{{
			Type: v1alpha1.ConditionStreamBlocked, Status: metav1.ConditionTrue, Reason: v1alpha1.ReasonConsumerRefused, Message: "raise the limit",
		}}
		h := HealthOf(w, nil, plugin)
		if !h.StreamBlocked() || len(h.Fix) != commands {
			t.Fatalf("%s: health is %+v", state, h)
		}
		wantText(t, h.Findings[0].Message, "ConsumerRefused", "raise the limit")
	}
}

func TestAStalledWebhooksCommandComesFromItsSpecAlone(t *testing.T) {
	for _, c := range []struct{ state, tlsSecret, want string }{
		{v1alpha1.ReasonSecretNotFound, "certs", "kubectl label secret certs outhook.dev/secret=true -n shop"},
		{v1alpha1.ReasonSecretNotFound, "", "kubectl edit webhook orders -n shop"},
		{v1alpha1.ReasonInvalidSecret, "certs", "kubectl edit secret certs orders-signing-key -n shop"},
		{v1alpha1.ReasonServiceNotFound, "", "kubectl label service billing outhook.dev/target=true -n shop"},
		{v1alpha1.ReasonInvalidURL, "certs", "kubectl edit webhook orders -n shop"},
	} {
		w := webhook(c.state, v1alpha1.Stats{})
		w.Spec.Service = &v1alpha1.ServiceTarget{Name: "billing"}
		if c.tlsSecret != "" {
			w.Spec.TLS = &v1alpha1.TLS{}
			w.Spec.TLS.SecretRef.Name = c.tlsSecret
		}
		w.Status.Conditions = []metav1.Condition{{Type: v1alpha1.ConditionReady, Status: metav1.ConditionFalse, Reason: c.state, Message: "reworded"}}
		if fix := HealthOf(w, nil, plugin).Fix; !slices.Equal(fix, []string{c.want}) {
			t.Errorf("%s with Secret %q: fix is %q, want %q", c.state, c.tlsSecret, fix, c.want)
		}
	}
}

func TestNoReplayIsAdvisedForAnOverflowedDelivery(t *testing.T) {
	for _, c := range []struct {
		overflowed bool
		status     v1alpha1.WebhookDeliveryStatus
		says       string
		replay     bool
	}{
		{true, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseFailed, Reason: v1alpha1.ReasonBacklogFull}, "need no replay", false},
		{true, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseFailed, Reason: v1alpha1.ReasonGaveUp, AttemptCount: 1}, "send it again", true},
		{true, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseFailed, Reason: v1alpha1.ReasonWebhookDeleted}, "send it again", true},
		{false, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseFailed, Reason: v1alpha1.ReasonRetriesFull}, "share of a cap", true},
		{false, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseRetrying, Reason: v1alpha1.ReasonAttemptFailed}, "try now", true},
		{false, v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseRetrying, Reason: v1alpha1.ReasonWebhookDisabled}, "outhook status", false},
	} {
		d := &v1alpha1.WebhookDelivery{Spec: v1alpha1.WebhookDeliverySpec{Overflowed: c.overflowed}, Status: c.status}
		advice := strings.Join(NextStep(d, plugin), "\n")
		if !strings.Contains(advice, c.says) || strings.Contains(advice, "outhook replay") != c.replay {
			t.Errorf("%s: the advice is %q, want %q, and a replay: %t", c.status.Reason, advice, c.says, c.replay)
		}
	}
}

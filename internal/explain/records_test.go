package explain

import (
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

func at(clock string) time.Time { return v1alpha1.Timestamp("2026-01-02T" + clock + "Z").Time() }

func TestReachLeavesOutWhatOutlastsTheHistory(t *testing.T) {
	failed := func(clock string, edit func(*v1alpha1.WebhookDelivery)) *v1alpha1.WebhookDelivery {
		d := &v1alpha1.WebhookDelivery{
			Spec:   v1alpha1.WebhookDeliverySpec{WebhookUID: "uid"},
			Status: v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseFailed, AttemptCount: 1, CompletionTime: v1alpha1.NewTimestamp(at(clock))},
		}
		if edit != nil {
			edit(d)
		}
		return d
	}
	applied := failed("01:00:00", func(d *v1alpha1.WebhookDelivery) { d.Spec.WebhookUID = "" })
	test := failed("02:00:00", func(d *v1alpha1.WebhookDelivery) { d.Spec.Test = true })
	untried := failed("03:00:00", func(d *v1alpha1.WebhookDelivery) { d.Status.AttemptCount = 0 })
	for name, c := range map[string]struct {
		sample []*v1alpha1.WebhookDelivery
		want   time.Time
	}{
		"none":         {},
		"mixed":        {[]*v1alpha1.WebhookDelivery{applied, test, untried, failed("05:00:00", nil), failed("04:00:00", nil)}, at("04:00:00")},
		"only untried": {[]*v1alpha1.WebhookDelivery{applied, untried}, at("03:00:00")},
	} {
		if got := ReachOf(c.sample, false).Oldest; !got.Equal(c.want) {
			t.Errorf("%s: reaches back to %v, want %v", name, got, c.want)
		}
	}
}

func TestRecordsSayHowFarBackTheyGoAndWhatWasDropped(t *testing.T) {
	for name, c := range map[string]struct {
		records Records
		history v1alpha1.History
		stats   v1alpha1.Stats
		want    []string
	}{
		"empty": {want: []string{"successes: none on record; spec.history keeps the newest 100, for 24h", "dead letters: none on record", "dropped: none"}},
		"each kind has its own reach": {
			records: Records{Successes: Reach{Oldest: at("11:30:00")}, DeadLetters: Reach{Oldest: at("02:00:00"), Partial: true}},
			history: v1alpha1.History{SucceededLimit: new(int32(5)), SucceededTTL: "7d", FailedLimit: new(int32(-1))},
			want: []string{
				"successes: on record back to 2026-01-02T11:30:00Z (30m ago); spec.history keeps the newest 5, for 7d",
				"dead letters: on record back to at least 2026-01-02T02:00:00Z (10h ago); spec.history keeps all",
			},
		},
		"dropped":            {stats: lostSpan, want: []string{"dropped: 600 events", string(lostSpan.DroppedFrom), string(lostSpan.DroppedUntil)}},
		"waiting":            {stats: v1alpha1.Stats{Pending: 3}, want: []string{"waiting: 3 events", "stream"}},
		"history unsearched": {history: v1alpha1.History{Record: v1alpha1.RecordFailures}, want: []string{"successes: not searched"}},
		"history searched": {
			records: Records{Successes: Reach{Oldest: at("11:30:00")}, HistorySearched: true},
			history: v1alpha1.History{Record: v1alpha1.RecordFailures},
			want:    []string{"successes: on record back to 2026-01-02T11:30:00Z (30m ago); under history.record"},
		},
	} {
		t.Run(name, func(t *testing.T) {
			c.records.Webhook = webhook(v1alpha1.ReasonActive, c.stats)
			c.records.Webhook.Spec.History = c.history
			wantText(t, strings.Join(c.records.Describe(at("12:00:00")), "\n"), c.want...)
		})
	}
}

func TestFateTellsLostFromPrunedFromWaiting(t *testing.T) {
	for _, c := range []struct {
		accepted string
		outcome  v1alpha1.Phase
		stats    v1alpha1.Stats
		want     string
	}{
		{"03:30:00", v1alpha1.PhaseSucceeded, lostSpan, "it was delivered"},
		{"03:30:00", v1alpha1.PhaseIgnored, lostSpan, "it was ignored"},
		{"03:30:00", v1alpha1.PhaseFailed, lostSpan, "it failed, within the span"},
		{"05:00:00", v1alpha1.PhaseFailed, lostSpan, "it failed, and the delivery is gone"},
		{"03:00:00", "", lostSpan, "may be lost"},
		{"04:00:00", "", lostSpan, "may be lost"},
		{"02:59:59", "", lostSpan, "may have been delivered and pruned"},
		{"04:00:01", "", lostSpan, "may have been delivered and pruned"},
		{"05:00:00", "", v1alpha1.Stats{Pending: 1}, "wait in the stream, or have been delivered"},
		{"07:00:00", "", v1alpha1.Stats{Pending: 1}, "a success would still be on record; the event may wait"},
		{"07:00:00", "", v1alpha1.Stats{}, "its spec may have changed"},
	} {
		r := Records{Webhook: webhook(v1alpha1.ReasonActive, c.stats), Successes: Reach{Oldest: at("06:00:00")}}
		wantText(t, r.Fate(at(c.accepted), c.outcome), c.want)
	}
}

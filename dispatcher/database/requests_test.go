package database

import (
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

func TestABulkReplayLeavesWhatHasFinishedSinceItWasAskedFor(t *testing.T) {
	const asked = 1000
	for name, c := range map[string]struct {
		selected, phase v1alpha1.Phase
		completed       int64
		want            bool
	}{
		"a dead letter":                {v1alpha1.PhaseFailed, v1alpha1.PhaseFailed, asked - 1, true},
		"one that was cancelled since": {v1alpha1.PhaseFailed, v1alpha1.PhaseFailed, asked + 1, false},
		"one that waits":               {v1alpha1.PhasePending, v1alpha1.PhasePending, 0, true},
		"one that has just succeeded":  {v1alpha1.PhasePending, v1alpha1.PhaseSucceeded, asked - 1, false},
	} {
		r := request{At: timestamp(asked), Query: &history.Query{Order: history.Oldest, Phases: []v1alpha1.Phase{c.selected}}}
		d := &v1alpha1.WebhookDelivery{Status: v1alpha1.WebhookDeliveryStatus{Phase: c.phase, CompletionTime: timestamp(c.completed)}}
		if got := r.stillSelects(d); got != c.want {
			t.Errorf("%s: selected = %t, want %t", name, got, c.want)
		}
	}
}

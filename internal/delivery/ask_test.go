package delivery

import (
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

func TestTheLaterOfACancelAndAReplayWins(t *testing.T) {
	const cancel, replay = v1alpha1.AnnotationCancel, v1alpha1.AnnotationReplay
	retrying := Status{Phase: v1alpha1.PhaseRetrying, Reason: v1alpha1.ReasonAttemptFailed, AttemptCount: 1}
	succeeded := Status{Phase: v1alpha1.PhaseSucceeded, Reason: v1alpha1.ReasonDelivered, AttemptCount: 1}
	for name, c := range map[string]struct {
		status     Status
		overflowed bool
		asked      []string
		want       string
	}{
		"waiting":             {retrying, false, []string{cancel}, v1alpha1.ReasonCancelled},
		"overflowed":          {Status{Phase: v1alpha1.PhaseFailed, Reason: v1alpha1.ReasonBacklogFull}, true, []string{cancel}, v1alpha1.ReasonCancelled},
		"finished":            {succeeded, false, []string{cancel}, v1alpha1.ReasonDelivered},
		"replayed afterwards": {retrying, false, []string{cancel, replay}, v1alpha1.ReasonReplayed},
		"replayed before":     {succeeded, false, []string{replay, cancel}, v1alpha1.ReasonCancelled},
	} {
		d := &v1alpha1.WebhookDelivery{Spec: v1alpha1.WebhookDeliverySpec{Overflowed: c.overflowed}, Status: c.status}
		now := time.Date(2026, 1, 2, 12, 0, 0, 0, time.UTC)
		for _, annotation := range c.asked {
			d, now = Ask(d, annotation, now), now.Add(-time.Minute) // each asker's clock is behind the last one's
		}
		for range 3 {
			if status := Review(d, &v1alpha1.Webhook{}, now); status != nil {
				d.Status = *status
			}
		}
		if d.Status.Reason != c.want || Waits(d) != (c.want == v1alpha1.ReasonReplayed) || Review(d, &v1alpha1.Webhook{}, now) != nil {
			t.Errorf("%s: came to %s (%s), want it to rest at %s", name, d.Status.Phase, d.Status.Reason, c.want)
		}
	}
}

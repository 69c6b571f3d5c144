package report

import (
	"testing"
	"testing/synctest"
	"time"

	"k8s.io/client-go/util/workqueue"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/lifecycle"
	"outhook.dev/outhook/internal/send"
)

func TestFailingSinceIsTheFirstFailureAfterASuccessOrAResume(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		r := &Reporter{budget: NewBudget(), queue: workqueue.NewTypedDelayingQueue[*Tally]()}
		defer r.queue.ShutDown()
		w, began := &v1alpha1.Webhook{}, time.Now()
		tally := r.Track(w)
		attempt := func(code int32, phase v1alpha1.Phase, reason string) func() {
			return func() {
				tally.Add(&delivery.Status{Phase: phase, Reason: reason, CompletionTime: v1alpha1.NewTimestamp(time.Now())},
					&send.Result{Attempt: v1alpha1.Attempt{StatusCode: code}})
			}
		}
		fail := attempt(500, v1alpha1.PhaseRetrying, v1alpha1.ReasonAttemptFailed)
		// Each step takes an hour, and since is the step whose time is wanted, or -1.
		for i, step := range []struct {
			name  string
			do    func()
			since int
		}{
			{"an answer that giveUpOn lists", attempt(422, v1alpha1.PhaseFailed, v1alpha1.ReasonGaveUp), -1},
			{"a failed attempt", fail, 1},
			{"a handover", func() { tally = r.Track(w) }, 1},
			{"a last attempt", attempt(500, v1alpha1.PhaseFailed, v1alpha1.ReasonAttemptsExhausted), 1},
			{"a success", attempt(200, v1alpha1.PhaseSucceeded, v1alpha1.ReasonDelivered), -1},
			{"a new failure", fail, 5},
			{"a new URL, before the lane hears of it", func() { w.Status.URLDigest = "old"; lifecycle.Resume(w, "new", time.Now()) }, -1},
			{"a failure once it has", func() { tally.Resume(w); fail() }, 7},
			{"a success under an older release", func() {
				w.Status.Stats.LastSuccessTime = v1alpha1.NewTimestamp(time.Now())
				tally = r.Track(w)
			}, -1},
		} {
			step.do()
			tally.take().apply(w)
			var want v1alpha1.Timestamp
			if step.since >= 0 {
				want = v1alpha1.NewTimestamp(began.Add(time.Duration(step.since) * time.Hour))
			}
			if w.Status.FailingSince != want {
				t.Errorf("after step %d, %s: failing since %q, want %q", i, step.name, w.Status.FailingSince, want)
			}
			time.Sleep(time.Hour)
		}
	})
}

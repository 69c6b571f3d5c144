package report

import (
	"cmp"
	"context"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/lifecycle"
	"outhook.dev/outhook/internal/send"
)

// Tally collects what has happened to one Webhook's deliveries since its status was last written.
type Tally struct {
	reporter *Reporter
	key      client.ObjectKey
	uid      types.UID
	writing  sync.Mutex // keeps an older delta from overwriting a newer one

	mu      sync.Mutex
	delta   statusDelta
	queued  bool
	written time.Time
}

// statusDelta is what to write. Succeeded, Failed and Ignored are added to the status; the rest replace it.
type statusDelta struct {
	v1alpha1.Stats
	failingSince v1alpha1.Timestamp
	circuitOpen  bool
	disable      *v1alpha1.AutomaticDisable
	blocked      delivery.Cause // why the stream cannot be read; zero if it can
	// resumeCount is status.resumeCount when the failures, circuitOpen and disable were noted. If the
	// Webhook has been resumed since, they are not written.
	resumeCount int64
}

// Track starts a Tally from a Webhook's status.
func (r *Reporter) Track(w *v1alpha1.Webhook) *Tally {
	s := &w.Status
	t := &Tally{reporter: r, key: client.ObjectKeyFromObject(w), uid: w.UID, delta: statusDelta{
		Stats:       v1alpha1.Stats{Pending: s.Stats.Pending, Overflowed: s.Stats.Overflowed, ConsecutiveFailures: s.Stats.ConsecutiveFailures},
		circuitOpen: meta.IsStatusConditionTrue(s.Conditions, v1alpha1.ConditionDegraded),
		resumeCount: s.ResumeCount, failingSince: lifecycle.FailingSince(w),
	}}
	t.Observe(w)
	return t
}

// update changes the delta, and has it written if that made a difference.
func (t *Tally) update(change func(*statusDelta)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	before := t.delta
	if change(&t.delta); t.delta != before {
		t.enqueue()
	}
}

// SetWaiting notes how many deliveries have not finished, and how many more have overflowed.
func (t *Tally) SetWaiting(pending, overflowed int) {
	t.update(func(n *statusDelta) { n.Pending, n.Overflowed = int64(pending), int64(overflowed) })
}

// Observe has the waiting counts and StreamBlocked written again if status shows others, as after
// the last write of the replica that sent before.
func (t *Tally) Observe(w *v1alpha1.Webhook) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if w.Status.Stats.Pending != t.delta.Pending || w.Status.Stats.Overflowed != t.delta.Overflowed ||
		meta.IsStatusConditionTrue(w.Status.Conditions, v1alpha1.ConditionStreamBlocked) != (t.delta.blocked.Reason != "") {
		t.enqueue()
	}
}

// SetCircuit notes whether the circuit is open.
func (t *Tally) SetCircuit(open bool) { t.update(func(n *statusDelta) { n.circuitOpen = open }) }

// SetStreamBlocked notes why the Webhook's events cannot be read from the stream. The zero Cause
// means that they can.
func (t *Tally) SetStreamBlocked(cause delivery.Cause) {
	t.update(func(n *statusDelta) { n.blocked = cause })
}

// Disable notes an automatic disable.
func (t *Tally) Disable(disable *v1alpha1.AutomaticDisable) {
	t.update(func(n *statusDelta) { n.disable = disable })
}

// Disabled returns what Disable was told since the last Resume, or nil.
func (t *Tally) Disabled() *v1alpha1.AutomaticDisable {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.delta.disable
}

// Resume forgets the failures in a row, the open circuit and any disable, as the Webhook's status has.
func (t *Tally) Resume(w *v1alpha1.Webhook) {
	t.update(func(n *statusDelta) {
		n.ConsecutiveFailures, n.failingSince, n.circuitOpen, n.disable, n.resumeCount = 0, "", false, nil, w.Status.ResumeCount
	})
}

// Add notes a delivery's new status, and the attempt that led to it if there was one. If the
// delivery ran out of attempts, it returns how many have in a row.
func (t *Tally) Add(status *delivery.Status, result *send.Result) (failures int64) {
	t.reporter.budget.earn(time.Now())
	t.update(func(n *statusDelta) {
		switch status.Phase {
		case v1alpha1.PhaseSucceeded:
			n.Succeeded++
		case v1alpha1.PhaseFailed:
			n.Failed++
		case v1alpha1.PhaseIgnored:
			n.Ignored++
		}
		switch {
		case result == nil:
		case result.Succeeded():
			n.ConsecutiveFailures, n.failingSince, n.LastSuccessTime = 0, "", status.CompletionTime
		default:
			n.LastFailureTime, n.LastError = v1alpha1.NewTimestamp(time.Now()), result.Summary()
			if status.Reason == v1alpha1.ReasonGaveUp {
				return
			}
			if n.failingSince = cmp.Or(n.failingSince, n.LastFailureTime); status.Phase == v1alpha1.PhaseFailed {
				n.ConsecutiveFailures++
				failures = n.ConsecutiveFailures
			}
		}
	})
	return failures
}

// FailingSince returns when an attempt first failed after the last success or resume, or the zero time.
func (t *Tally) FailingSince() time.Time {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.delta.failingSince.Time()
}

// WriteNow writes the delta outside the budget. If that fails, it waits its turn as usual.
func (t *Tally) WriteNow(ctx context.Context) { t.reporter.write(ctx, t) }

func (t *Tally) enqueue() {
	if !t.queued {
		t.queued = true
		t.reporter.enqueue(t, max(settleDelay, minInterval-time.Since(t.written)))
	}
}

// take returns the delta, and starts counting anew.
func (t *Tally) take() statusDelta {
	t.mu.Lock()
	defer t.mu.Unlock()
	taken := t.delta
	t.delta.Succeeded, t.delta.Failed, t.delta.Ignored = 0, 0, 0
	t.queued, t.written = false, time.Now()
	return taken
}

// putBack returns a delta that could not be written.
func (t *Tally) putBack(unwritten statusDelta) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.delta.Succeeded += unwritten.Succeeded
	t.delta.Failed += unwritten.Failed
	t.delta.Ignored += unwritten.Ignored
	t.enqueue()
}

func (n statusDelta) apply(w *v1alpha1.Webhook) {
	stats := &w.Status.Stats
	stats.Pending, stats.Overflowed = n.Pending, n.Overflowed
	stats.Succeeded += n.Succeeded
	stats.Failed += n.Failed
	stats.Ignored += n.Ignored
	stats.LastSuccessTime = cmp.Or(n.LastSuccessTime, stats.LastSuccessTime)
	stats.LastFailureTime = cmp.Or(n.LastFailureTime, stats.LastFailureTime)
	stats.LastError = cmp.Or(n.LastError, stats.LastError)
	lifecycle.SetStreamBlocked(w, n.blocked)
	if n.resumeCount != w.Status.ResumeCount {
		return
	}
	stats.ConsecutiveFailures, w.Status.FailingSince = n.ConsecutiveFailures, n.failingSince
	if n.circuitOpen != meta.IsStatusConditionTrue(w.Status.Conditions, v1alpha1.ConditionDegraded) {
		lifecycle.SetCircuit(w, n.circuitOpen)
	}
	if n.disable != nil && w.Status.AutomaticDisable == nil {
		w.Status.AutomaticDisable = new(*n.disable)
		lifecycle.SetDisabled(w, lifecycle.SwitchedOff(w, time.Now()), time.Now())
	}
}

package lane

import (
	"context"
	"net/http"
	"strconv"
	"sync"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// shelf is a Source that is first in, first out, and that a test empties by hand.
type shelf struct {
	mu       sync.Mutex
	saved    []*v1alpha1.WebhookDelivery
	hastened func(*v1alpha1.WebhookDelivery, bool) bool
}

func (s *shelf) Precedes(c Candidate) bool { return !c.Passed && c.Unoffered > 0 }
func (s *shelf) Wake(string, string)       {}
func (s *shelf) Void()                     {}

func (s *shelf) Hasten(_ *v1alpha1.Webhook, due func(*v1alpha1.WebhookDelivery, bool) bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.hastened = due
}

func (s *shelf) Save(_ context.Context, d *v1alpha1.WebhookDelivery, status *delivery.Status, _ bool) (*v1alpha1.WebhookDelivery, error) {
	saved := *d
	saved.Status = *status
	s.mu.Lock()
	defer s.mu.Unlock()
	s.saved = append(s.saved, &saved)
	return &saved, nil
}

// shelve accepts an event into the Source, and returns what offers it.
func (r *rig) shelve(subject string) (offer func()) {
	name := strconv.Itoa(r.events)
	d := &v1alpha1.WebhookDelivery{
		ObjectMeta: metav1.ObjectMeta{Namespace: "shop", Name: name, UID: types.UID("shelved-" + name)},
		Spec: v1alpha1.WebhookDeliverySpec{
			Webhook: "orders", WebhookUID: r.webhook.UID, AcceptedAt: v1alpha1.NewTimestamp(time.Now()),
			Event: &v1alpha1.Event{Type: "order.paid", ID: name, Subject: subject},
		},
		Status: v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhasePending},
	}
	r.events++
	r.pass(time.Microsecond)
	return func() { r.set.Load().Offer(r.source, d, r.source) }
}

func (r *rig) setBacklog(pending int) {
	r.set.Load().SetBacklog(r.source, "shop", "orders", "uid", Backlog{Pending: pending})
	r.pass(2 * time.Minute)
}

func TestOrderedOverflowWaitsForOlderEventsInASource(t *testing.T) {
	run(t, `{ordering: Strict, limits: {backlog: 1}, suspend: true}`, func(r *rig) {
		r.publish(1)
		offer := r.shelve("")
		r.publish(1)
		r.setBacklog(1)
		r.configure(`suspend: false`)
		r.pass(time.Minute)
		want(r, "taken while the Source holds an older event", r.taken(), []int{0})
		offer()
		r.setBacklog(0)
		want(r, "taken", r.taken(), []int{0, 1, 2})
	})
}

func TestOrderedOverflowGoesAsFarAsASourceHasBeenRead(t *testing.T) {
	run(t, `{ordering: PerSubject, limits: {backlog: 1}, retry: {schedule: [1d], maxAttempts: 2}}`, func(r *rig) {
		r.rejects(http.StatusInternalServerError, func(event int) bool { return event == 0 })
		r.publish(1, "stuck")
		r.pass(5 * time.Second)
		r.setBacklog(2)
		r.publish(1, "a")
		r.shelve("stuck")()
		r.publish(1, "b")
		r.pass(2 * time.Minute)
		want(r, "taken while an older event may be in the Source", r.taken(), []int{1})
		r.setBacklog(1)
		want(r, "taken", r.taken(), []int{1, 3})
	})
}

func TestDemandFollowsWhatTheLaneCanSend(t *testing.T) {
	run(t, `{limits: {maxConcurrent: 7}, circuitBreaker: {afterFailures: 1}, retry: {schedule: [1d]}}`, func(r *rig) {
		demand := func() Demand {
			r.set.Load().Demand("shop", "orders") // which has the Webhook resolved
			r.pass(time.Millisecond)
			d := r.set.Load().Demand("shop", "orders")
			d.Webhook = nil
			return d
		}
		want(r, "working", demand(), Demand{Concurrent: 7})
		r.always(http.StatusServiceUnavailable)
		r.shelve("")()
		want(r, "with an open circuit", demand(), Demand{Concurrent: 1, Probing: true})
		r.configure(`suspend: true`)
		want(r, "suspended", demand(), Demand{})
		r.configure(`whenDisabled: Ignore`)
		want(r, "ignoring", demand().Ends, true)
	})
}

func TestEndOfAnOutageHastensTheRetriesThatWereWithdrawn(t *testing.T) {
	run(t, `{circuitBreaker: {afterFailures: 1}}`, func(r *rig) {
		r.always(http.StatusServiceUnavailable)
		r.shelve("")()
		r.pass(time.Millisecond)
		var due time.Time
		r.set.Load().Withdraw(r.source, "shop", "orders", func(_ Ticket, at time.Time) bool { due = at; return true })
		want(r, "due", due.Equal(r.source.saved[0].Status.NextAttemptTime.Time()), true)

		r.always(http.StatusOK)
		r.shelve("")()
		r.pass(time.Minute)
		want(r, "taken", r.taken(), []int{1})
		want(r, "hastened", r.source.hastened(r.source.saved[0], false), true)
		want(r, "hastened against a Retry-After", r.source.hastened(r.source.saved[0], true), false)
	})
}

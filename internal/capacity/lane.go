package capacity

import (
	"time"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
)

// A lane turns overflowed deliveries and first attempts into retries, which no cap prunes, so it
// asks here too.

// Succeeded takes in a success, which on the stream path may leave no object to tell of it.
func (l *Ledger) Succeeded(w *v1alpha1.Webhook, at time.Time) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if a := l.account(w); a.webhook != nil && a.webhook.UID == w.UID {
		a.noteSuccess(at)
	}
}

// RoomToTry reports whether an endpoint that is not known to work may be sent an overflowed event, which
// would then wait for a retry.
func (l *Ledger) RoomToTry(w *v1alpha1.Webhook) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.roomToTry(w, l.account(w))
}

// Trying counts an overflowed delivery as a retry from the start of its attempt until the cache shows
// the outcome. Otherwise many lanes would each find the same last room.
func (l *Ledger) Trying(d *v1alpha1.WebhookDelivery) {
	l.mu.Lock()
	defer l.mu.Unlock()
	key := types.NamespacedName{Namespace: d.Namespace, Name: d.Name}
	if r := l.entries[key]; r != nil && r.Delivery != nil && r.overflowed {
		booked, retrying := *r, *r.Delivery
		retrying.Status = v1alpha1.WebhookDeliveryStatus{Phase: v1alpha1.PhaseRetrying, AttemptCount: 1, StartTime: v1alpha1.NewTimestamp(time.Now())}
		booked.Delivery, booked.totals, booked.overflowed = &retrying, totalsOf(&retrying, r.Usage), false
		l.put(key, &booked)
	}
}

// RetriesFull reports whether a Webhook's retries take its share of 90% of a cap. New events overflow
// only at its share of 100%, so the lane has time to end the oldest retries first.
func (l *Ledger) RetriesFull(w *v1alpha1.Webhook) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.retriesTakeShare(w.Namespace, l.account(w), nearCap)
}

package lane

import (
	"cmp"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// hastenRetries makes the retries of an outage due, now that it has ended. That happens once to a
// delivery, and not to its last attempt, so that an endpoint which flaps cannot use up its schedule.
func (l *lane) hastenRetries(now time.Time) {
	maxAttempts := int(cmp.Or(l.webhook.Spec.Retry.MaxAttempts, v1alpha1.DefaultMaxAttempts))
	lastSuccess := l.health.lastSuccess
	due := func(d *v1alpha1.WebhookDelivery, askedToWait bool) bool {
		return d.Status.Phase == v1alpha1.PhaseRetrying && !askedToWait && !delivery.Rejected(d, lastSuccess) && delivery.AttemptsSpent(d) < maxAttempts-1
	}
	for _, it := range l.items {
		if !it.busy && due(it.delivery, it.askedToWait) {
			it.hastened = true
			l.schedule(it, now)
		}
	}
	for _, source := range l.set.sources {
		source.Hasten(l.webhook, due)
	}
}

// endOldestRetries gives the oldest rejected events their last attempt now, to make room for a new
// retry. Two go for each that comes, so that a Webhook shrinks to its share when others need theirs.
func (l *lane) endOldestRetries(now time.Time) {
	for range 2 {
		oldest := l.retries.peek()
		if oldest == nil || !delivery.Rejected(oldest.delivery, l.health.lastSuccess) {
			return
		}
		oldest.lastChance = true
		l.schedule(oldest, now)
	}
}

// dueAt returns when an item's next attempt may start.
func (l *lane) dueAt(it *item) time.Time {
	if it.hastened || it.lastChance {
		return time.Time{}
	}
	return delivery.DueAt(it.delivery, l.resumed)
}

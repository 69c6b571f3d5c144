package lane

import (
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/announce"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/delivery"
)

// mayCatchUp reports whether overflowed deliveries may go. Each one that
// fails becomes a retry, which no cap can prune, so an endpoint that is down gets only a few,
// and so does a shaky one whose retries have no more room.
func (l *lane) mayCatchUp(now time.Time) bool {
	h, at := &l.health, now
	switch {
	case h.down():
		at = capacity.NextTry(h.lastTry, h.lastSuccess)
	case h.shaky() && l.set.Room.RetriesFull(l.webhook):
		at = h.lastTry.Add(capacity.TryInterval) // its successes are no reason to hurry
	case h.works || l.set.Room.RoomToTry(l.webhook):
		return true
	}
	if l.sending() > 0 {
		return false
	}
	if !at.After(now) {
		if l.set.Room.RoomToTry(l.webhook) {
			return true
		}
		at = now.Add(capacity.TryInterval)
	}
	l.wakeAt(at, now)
	return false
}

// announceOnce returns the status to write for a chore. Of the deliveries that overflow in one
// outage, outhook.delivery.failed tells only of the first.
func (l *lane) announceOnce(d *v1alpha1.WebhookDelivery, status *delivery.Status) *delivery.Status {
	if status.Reason != v1alpha1.ReasonBacklogFull || d.Status.Phase.Finished() {
		return status
	}
	if l.overflowAnnounced {
		return delivery.AlreadyAnnounced(status)
	}
	l.overflowAnnounced = !announce.IsOwn(d) // whose failures are never told of
	return status
}

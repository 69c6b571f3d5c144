package lane

import (
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// item is the newest that a lane knows of a delivery, from the cache or from its own writes. It
// stays until the cache has caught up with it, so that a stale copy cannot bring it back.
type item struct {
	delivery *v1alpha1.WebhookDelivery
	position delivery.Position
	arrived  time.Time
	ticket   Ticket  // nil for an object
	from     *supply // where the ticket came from

	version int64 // of delivery
	cached  int64 // the newest version that the cache has shown
	trusted bool  // no other sender can have moved it on
	gone    bool  // deleted, whether or not the cache knows
	busy    bool  // a step is working on it
	open    bool  // as the cache last showed it; it stays so where no status can be stored

	counter *int // the lane's count that it is in, if any

	hastened    bool // due now, as an outage has ended
	lastChance  bool // due now and for the last time, as the Webhook's retries have no room
	askedToWait bool // the last answer had a Retry-After

	notBefore time.Time // set to let the cache of Webhooks catch up

	group *group // under an ordering
	alarm time.Time
	in    [slots]membership
}

// keyOf returns what a lane knows a delivery by. That is its name, which it keeps if it becomes an
// object. One that has a UID without being an object never becomes one, and may share a name with one.
func keyOf(d *v1alpha1.WebhookDelivery) string {
	if d.ResourceVersion == "" && d.UID != "" {
		return "/" + string(d.UID)
	}
	return d.Name
}

// observe takes in a delivery from the cache.
func (l *lane) observe(d *v1alpha1.WebhookDelivery) {
	now, version := time.Now(), delivery.Version(d)
	it := l.items[d.Name]
	if it == nil {
		if delivery.Settled(d) {
			return
		}
		it = &item{delivery: d, arrived: now, position: delivery.PositionOf(d)}
		l.items[d.Name] = it
		l.noteObject(it)
		l.overflowAnnounced = l.overflowAnnounced || d.Status.Phase.Finished() && delivery.Overflowed(d)
	}
	if it.ticket != nil && !it.busy {
		it.ticket.Void()
		it.ticket = nil
	}
	it.cached, it.open = version, !delivery.Settled(d)
	if version >= it.version {
		it.delivery, it.version = d, version
		it.trusted = it.trusted || version > l.set.Takeover
	}
	l.schedule(it, now)
}

// forget takes in a deletion from the cache.
func (l *lane) forget(d *v1alpha1.WebhookDelivery) {
	if it := l.items[keyOf(d)]; it != nil && it.delivery.UID == d.UID {
		it.gone = true
		delete(l.items, keyOf(d))
		l.schedule(it, time.Now())
	}
}

// settle ends a step that began on one copy of a delivery, with the copy that the Store returned.
func (l *lane) settle(it *item, began, stored *v1alpha1.WebhookDelivery) {
	it.busy = false
	if stored == nil {
		it.gone = true
	} else if version := delivery.Version(stored); stored != began && (version >= it.version || it.delivery == began) {
		// Unless the cache has shown something newer meanwhile, the Store is right even with a lower
		// version: etcd has then been restored.
		it.delivery, it.version, it.trusted = stored, version, true
	}
	if it.version > 0 {
		it.ticket = nil
	}
	l.schedule(it, time.Now())
}

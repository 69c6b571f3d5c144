package lane

import (
	"context"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
)

// Source is a store that holds more deliveries than fit in memory, and offers each lane the next few.
// A lane calls its methods with its own lock held, so they must not block or call the Set.
type Source interface {
	// Precedes reports whether a delivery that the Source has not offered may have to go before
	// the candidate, which is not one of its own. It is asked only under an ordering.
	Precedes(Candidate) bool
	// Hasten asks for the Webhook's retries that are not in the lane to be due now, where due says so.
	Hasten(w *v1alpha1.Webhook, due func(d *v1alpha1.WebhookDelivery, askedToWait bool) bool)
	// Wake says that a Webhook, or its lane's Demand, may have changed.
	Wake(namespace, name string)
}

// Ticket is a Source's hold on a delivery that it has offered. The lane records outcomes with it.
type Ticket interface {
	// Save is like the Store's. What it returns has a resourceVersion if the delivery has become an
	// object. askedToWait is whether the endpoint's last answer had a Retry-After.
	Save(ctx context.Context, d *v1alpha1.WebhookDelivery, status *delivery.Status, askedToWait bool) (*v1alpha1.WebhookDelivery, error)
	// Void says that the lane has the delivery already, or now has an object of it, and goes by that.
	Void()
}

// Candidate is a delivery that is first in order among those that its lane knows.
type Candidate struct {
	Webhook  *v1alpha1.Webhook
	Delivery *v1alpha1.WebhookDelivery
	Arrived  time.Time // in the lane
	IsObject bool
	// Unoffered is how many deliveries of the asked Source's Backlog the lane does not have.
	Unoffered int
	// Passed is whether a later delivery has come, from that Source or as an object made by ingest.
	Passed bool
}

// Backlog is what waits for a Webhook in a Source, offered or not.
type Backlog struct {
	Pending, Overflowed int
	Oldest              time.Time // zero if the Source does not know
}

// Demand is what a lane can use from a Source.
type Demand struct {
	// Webhook is nil if there is none of this name.
	Webhook *v1alpha1.Webhook
	// Concurrent is how many deliveries the lane can work on at once; 0 while it holds them all back.
	Concurrent int
	// Probing is whether its circuit is open. It then wants the newest delivery too, in case the endpoint
	// is only rejecting a run of older ones.
	Probing bool
	// Blocked is how many deliveries wait behind objects of their subject. They need not keep others out.
	Blocked int
	// Ends is whether it ends deliveries without sending them, so that retries need not wait.
	Ends bool
}

// supply is what a lane knows of one Source.
type supply struct {
	Backlog
	source  Source
	offered int               // and unfinished
	newest  delivery.Position // of those offered
}

// AddSource must be called before Start. Lanes leave the Sources alone until then.
func (s *Set) AddSource(source Source) { s.sources = append(s.sources, source) }

func (l *lane) supplyOf(source Source) *supply {
	for _, known := range l.supplies {
		if known.source == source {
			return known
		}
	}
	l.supplies = append(l.supplies, &supply{source: source})
	return l.supplies[len(l.supplies)-1]
}

// Offer queues a delivery that is no object. It is scheduled and sent like any other.
func (s *Set) Offer(source Source, d *v1alpha1.WebhookDelivery, ticket Ticket) {
	s.with(d.Namespace, d.Spec.Webhook, func(l *lane) {
		if l.items[keyOf(d)] != nil {
			ticket.Void()
			return
		}
		now := time.Now()
		it := &item{delivery: d, ticket: ticket, from: l.supplyOf(source), position: delivery.PositionOf(d), arrived: now, trusted: true}
		l.items[keyOf(d)] = it
		if it.from.newest.Compare(it.position) < 0 {
			it.from.newest = it.position
		}
		l.schedule(it, now)
	})
}

// Withdraw takes back the deliveries that a Source has offered to a lane and that take accepts. take is
// called with the lane's lock held, for those that are unfinished and that no step is working on.
func (s *Set) Withdraw(source Source, namespace, webhook string, take func(t Ticket, due time.Time) bool) {
	s.with(namespace, webhook, func(l *lane) {
		from := l.supplyOf(source)
		for _, it := range l.items {
			if it.ticket != nil && it.from == from && !it.busy && !it.delivery.Status.Phase.Finished() && take(it.ticket, l.dueAt(it)) {
				from.newest, l.newestObject = delivery.Position{}, delivery.Position{} // older ones will come again
				l.forget(it.delivery)
			}
		}
	})
}

// Holds reports whether a Webhook's lane knows of a delivery that it has not finished with.
func (s *Set) Holds(namespace, webhook, name string) (holds bool) {
	s.with(namespace, webhook, func(l *lane) { holds = l.items[name] != nil })
	return holds
}

// Demand returns what a Webhook's lane can use now.
func (s *Set) Demand(namespace, name string) (d Demand) {
	s.with(namespace, name, func(l *lane) {
		switch d.Webhook = l.webhook; {
		case l.webhook == nil || l.resolve() && l.gate.Ignore:
			d.Concurrent, d.Ends = v1alpha1.DefaultMaxConcurrent, true
		case l.target != nil && l.gate.HoldFor(&v1alpha1.WebhookDelivery{}) != nil:
		case l.flow.breaker.Open():
			d.Concurrent, d.Probing = 1, true
		default:
			d.Concurrent = l.flow.maxConcurrent
		}
		if l.unfinished+l.overflowed > 0 && l.webhook != nil && l.webhook.Spec.Ordering == v1alpha1.OrderingPerSubject {
			for _, g := range l.groups {
				if g.waiting.peek().ticket == nil {
					d.Blocked += g.waiting.Len() - 1
				}
			}
		}
	})
	return d
}

// SetBacklog notes what waits in a Source for the Webhook of this name and, unless it is empty, UID.
func (s *Set) SetBacklog(source Source, namespace, name string, uid types.UID, backlog Backlog) {
	s.with(namespace, name, func(l *lane) {
		if l.webhook != nil && (uid == "" || l.webhook.UID == uid) {
			l.supplyOf(source).Backlog = backlog
		}
	})
}

// SetBlocked notes why a Source cannot read a Webhook's deliveries, if it cannot.
func (s *Set) SetBlocked(namespace, name string, uid types.UID, cause delivery.Cause) {
	s.with(namespace, name, func(l *lane) {
		if l.webhook != nil && l.webhook.UID == uid {
			l.tally.SetStreamBlocked(cause)
		}
	})
}

// Ended counts a delivery that ended in its Source without having been offered, as when it is cancelled.
func (s *Set) Ended(namespace, name string, status *delivery.Status) {
	s.with(namespace, name, func(l *lane) {
		if l.tally != nil {
			l.tally.Add(status, nil)
			l.meter.Finished(status, time.Time{})
		}
	})
}

func (l *lane) wakeSources() {
	if !l.set.running.Load() {
		return
	}
	for _, source := range l.set.sources {
		source.Wake(l.namespace, l.name)
	}
}

// saver is what records a delivery's status.
type saver func(ctx context.Context, d *v1alpha1.WebhookDelivery, status *delivery.Status, askedToWait bool) (*v1alpha1.WebhookDelivery, error)

func (l *lane) saverOf(it *item) saver {
	if it.ticket != nil {
		return it.ticket.Save
	}
	return func(ctx context.Context, d *v1alpha1.WebhookDelivery, status *delivery.Status, _ bool) (*v1alpha1.WebhookDelivery, error) {
		return l.set.Store.Save(ctx, d, status)
	}
}

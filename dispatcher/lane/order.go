package lane

import (
	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/announce"
	"outhook.dev/outhook/internal/delivery"
)

// group is unfinished deliveries that go one at a time, in the order of acceptance: all of a Webhook's
// under Strict, and one subject's under PerSubject. Its methods take nil for no group.
type group struct {
	subject string
	waiting queue
	// busy counts the members that a step is working on. One that was replayed can get ahead of
	// one in flight, and must still wait for it.
	busy int
}

// regroup puts an item in the group that it belongs in, if any, and returns another item whose turn
// may have come.
func (l *lane) regroup(it *item, waiting bool) (next *item) {
	// An item stays in a group until its step has ended, and holds up whichever group a change of
	// ordering moves it to meanwhile.
	waiting = waiting || it.busy && it.group != nil
	var subject string
	var ordered bool
	if waiting && l.webhook != nil {
		subject, ordered = delivery.OrderedBy(l.webhook, it.delivery.Spec.Event)
	}
	before := it.group
	if before != nil && (!ordered || before.subject != subject) {
		it.leave(slotGroup)
		it.group = nil
		if it.busy {
			before.vacate()
		}
		if before.waiting.Len() == 0 {
			delete(l.groups, before.subject)
		}
	}
	if ordered && it.group == nil {
		if it.group = l.groups[subject]; it.group == nil {
			it.group = &group{subject: subject, waiting: queue{less: byPosition, slot: slotGroup}}
			l.groups[subject] = it.group
		}
		it.group.waiting.add(it)
		if it.busy {
			it.group.occupy()
		}
	}
	if before == nil || before.busy > 0 {
		return nil
	}
	if head := before.waiting.peek(); head != nil && head != it && head.in[slotWork].queue == nil {
		return head
	}
	return nil
}

// hasTurn reports whether no other delivery in the lane must go first.
func (it *item) hasTurn() bool {
	return it.group == nil || it.group.busy == 0 && it.group.waiting.peek() == it
}

// precededInSource reports whether an item could overtake a delivery that a Source has yet to offer.
func (l *lane) precededInSource(it *item) bool {
	if it.group == nil {
		return false
	}
	for _, source := range l.set.sources {
		s := l.supplyOf(source)
		if (it.ticket == nil || it.from != s) && source.Precedes(Candidate{
			Webhook: l.webhook, Delivery: it.delivery, Arrived: it.arrived, IsObject: it.ticket == nil, Unoffered: s.Pending - s.offered,
			Passed: s.newest.Compare(it.position) >= 0 || l.newestObject.Compare(it.position) >= 0,
		}) {
			return true
		}
	}
	return false
}

// noteObject keeps newestObject, from the objects that a Source can have made of its deliveries.
func (l *lane) noteObject(it *item) {
	d := it.delivery
	if d.Spec.AcceptedAt != "" && !d.Spec.Overflowed && d.Annotations[v1alpha1.AnnotationWebhookEvent] == "" && !announce.IsOwn(d) &&
		l.newestObject.Compare(it.position) < 0 {
		l.newestObject = it.position
	}
}

func (g *group) occupy() {
	if g != nil {
		g.busy++
	}
}

func (g *group) vacate() {
	if g != nil {
		g.busy--
	}
}

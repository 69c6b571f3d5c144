package database

import (
	"cmp"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/dispatcher/lane"
)

// feed gives one Webhook's lane the deliveries that are about to be sent. Whatever concerns it goes into
// its mail, which a goroutine works through in turns. An idle feed has no goroutine, and an empty one ends.
//
// Each waiting row is in one of three states. It is held: in the window, and so in the lane or about to
// be recorded. It is unread: its id is past the cursor. Or it is set aside, to be read when its time
// comes: by the index on due (read_unordered.go), or with its group (read_ordered.go).
//
// Reads always start from a position, never from the front of an index. A long transaction of another
// client leaves the front full of dead rows.
type feed struct {
	term    *Feeds
	store   *Store
	webhook types.NamespacedName

	// mu is never held while calling the lane or the database. Its fields from spec on are changed
	// only during a turn, which may so read them without it.
	mu             sync.Mutex
	mail           mail
	running        bool
	pins           int // keep the feed from ending
	counts         counts
	recounted      recounted
	oldest, newest int64 // no waiting row is outside these ids
	widened        int64 // how often oldest may have been lowered
	start          int64 // where the cursor begins, until a turn has taken that in
	spec           *v1alpha1.Webhook
	ordering       v1alpha1.Ordering
	cursor         int64
	groups         map[int64]*group // by groupOf
	offering       int64            // under an ordering, the lowest id that is taken and not yet in the lane

	// turn guards the rest.
	turn sync.Mutex
	window
	// nextDue is a time before which nothing that is set aside is due; 0 if nothing is set aside.
	nextDue int64
	// readyGroups are the groups whose next row is due.
	readyGroups map[int64]struct{}
	review      review
	// scanSpan, unless 0, bounds the ids that one scan looks at.
	scanSpan time.Duration
	reported lane.Backlog
	// overflowing is whether rows have overflowed that earlier turns knew of.
	overflowing bool
	// retryAt is when to try again after a failed read or a lack of memory.
	retryAt time.Time
	timer   *time.Timer
}

// mail is what has happened since a feed's last turn.
type mail struct {
	unread     bool
	arrivals   []arrival
	bytes      int // of the arrivals' events
	overflowed []*row
	recorded   []*outcome
	// restart says that rows may have changed without the feed's knowledge.
	restart bool
	// from, with restart, is where an unordered feed has to read from. Without it, that is the oldest row.
	from   *recounted
	hasten func(*v1alpha1.WebhookDelivery, bool) bool
}

func newFeed(t *Feeds, webhook types.NamespacedName) *feed {
	return &feed{term: t, store: t.store, webhook: webhook, window: window{held: map[int64]*ticket{}}}
}

// noteArrival needs mu. A row that the mail has no room for is read from the database later.
func (f *feed) noteArrival(a arrival) {
	f.counts.add(a.row, 1)
	if f.newest == 0 {
		f.oldest, f.newest, f.start = a.id, a.id-1, a.id-1
	}
	if a.id <= f.newest { // ids have been taken back, and given out again
		f.noteRange(a.id, a.id)
		f.mail.restart, f.mail.from = true, nil
	}
	a.previous, f.newest = f.newest, max(f.newest, a.id)
	if len(f.mail.arrivals) < maxWindow && f.mail.bytes < maxMailBytes {
		f.mail.arrivals, f.mail.bytes = append(f.mail.arrivals, a), f.mail.bytes+int(a.bytes)
	}
	if a.overflowed() {
		f.mail.overflowed = append(f.mail.overflowed, a.row)
	}
}

func (f *feed) wake() { f.term.Wake(f.webhook.Namespace, f.webhook.Name) }

func (f *feed) run() {
	for more := true; more; {
		f.turn.Lock()
		again := f.term.counted.Load() && f.term.ctx.Err() == nil && f.takeTurn()
		more = f.endTurn(again)
		f.turn.Unlock()
	}
}

// takeTurn deals with the mail and reads what the lane has room for. It reports whether there is more to do at once.
func (f *feed) takeTurn() (again bool) {
	f.mu.Lock()
	m, newest := f.mail, f.newest
	f.mail = mail{}
	f.mu.Unlock()

	now := time.Now()
	demand := f.term.lanes.Demand(f.webhook.Namespace, f.webhook.Name)
	f.settle(m.recorded, now)
	f.adjust(demand, m.restart, m.from, now)
	f.planReview(demand, m.hasten)
	f.noteOverflow(m.overflowed)
	for _, a := range m.arrivals {
		if a.previous == f.cursor && f.consider(a.row, a.loaded, now) {
			f.moveCursor(a.id)
		}
	}
	if last := len(m.arrivals) - 1; last >= 0 && f.probing && !f.ordering.Ordered() && m.arrivals[last].id > f.cursor && !now.Before(f.retryAt) {
		f.takeProbe(m.arrivals[last].row, m.arrivals[last].loaded)
	}
	// What is offered may turn out to be blocked, which makes room.
	mayBlock := f.ordering == v1alpha1.OrderingPerSubject && len(f.unoffered) > 0 && f.cursor < newest
	err := f.offer()
	if err == nil && !now.Before(f.retryAt) && f.store.link.ours.Load() {
		again, err = f.read(newest, now)
	}
	again = again || mayBlock
	if err != nil {
		_ = f.store.failed("read", err)
		f.retryAt = time.Now().Add(retryInterval)
	}
	f.report(now)
	return again && err == nil
}

func (f *feed) read(newest int64, now time.Time) (again bool, err error) {
	if f.ordering.Ordered() {
		again, err = f.readOrdered(newest, now)
	} else {
		again, err = f.readUnordered(newest, now)
	}
	// What was taken before an error must be offered or given back all the same.
	if err = cmp.Or(err, f.offer()); err != nil || !f.review.pending() {
		return again, err
	}
	return true, f.reviewPage(now)
}

// adjust fits the feed to its Webhook and to the memory that is left.
func (f *feed) adjust(demand lane.Demand, restart bool, from *recounted, now time.Time) {
	ordering := v1alpha1.OrderingNone
	if w := demand.Webhook; w != nil && w.Spec.Ordering.Ordered() {
		ordering = w.Spec.Ordering
	}
	f.resize(demand, now)
	if f.ordering != "" && f.ordering != ordering {
		restart, from = true, nil
	}
	owes := f.owesMemory(now)
	if owes {
		f.retryAt = now.Add(stuckAfter) // or it would take the memory back at once
	}
	if owes || demand.Concurrent == 0 || restart && (from == nil || ordering.Ordered()) {
		f.withdraw(func(*ticket, time.Time) bool { return true })
	}
	f.mu.Lock()
	defer f.mu.Unlock()
	if (f.spec == nil) != (demand.Webhook == nil) || f.spec != nil && f.spec.UID != demand.Webhook.UID {
		f.reported.Pending = -1 // a lane forgets its backlog along with its Webhook
	}
	if f.spec, f.ordering = demand.Webhook, ordering; f.start > 0 {
		f.cursor, f.start = f.start, 0
	}
	switch {
	case !restart:
	case from != nil && !ordering.Ordered():
		if f.cursor = max(f.cursor, from.newest); from.first > 0 {
			f.cursor = min(f.cursor, from.first-1)
		}
		if from.due > 0 {
			f.noteDue(from.due)
		}
	default:
		f.dropGroups()
		if f.cursor, f.nextDue = max(f.oldest-1, 0), 0; !ordering.Ordered() && f.counts.later() > 0 {
			f.nextDue = 1
		}
	}
}

func (f *feed) moveCursor(id int64) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.cursor = id
}

// consider deals with the next unread row, and reports false if that has to stay unread for want of room.
func (f *feed) consider(r *row, loaded *storedEvent, now time.Time) bool {
	if f.ordering.Ordered() {
		return f.considerOrdered(r, loaded, now)
	}
	return f.held[r.id] != nil || f.take(r, loaded)
}

// putBack has a row that is not held read again when it is due.
func (f *feed) putBack(r *row) {
	switch {
	case f.ordering.Ordered():
		if r.id <= f.cursor { // or else it is unread
			f.setAside(r)
		}
	case r.due > 0:
		f.noteDue(r.due)
	default:
		f.moveCursor(min(f.cursor, r.id-1))
	}
}

func (f *feed) noteDue(due int64) { f.nextDue = lowest(f.nextDue, due) }

// report tells the lane how much waits, and sets the timer for the next thing that the feed waits for.
func (f *feed) report(now time.Time) {
	f.mu.Lock()
	backlog := lane.Backlog{Pending: int(f.counts.all - f.counts.overflowed), Overflowed: int(f.counts.overflowed)}
	if f.counts.all > int64(len(f.held)) {
		backlog.Oldest = time.UnixMicro(f.oldest)
	}
	counting := f.term.counting.Load() || f.mail.restart
	if !counting {
		f.overflowing = backlog.Overflowed > len(f.mail.overflowed)
	}
	lost := f.counts.all != 0 && len(f.held)+len(f.groups) == 0 && f.nextDue == 0 && f.cursor >= f.newest && !f.mail.unread
	f.mu.Unlock()
	switch {
	case counting: // the count wakes the feed when it is complete
	case lost:
		f.term.doubt() // another process has finished some of its rows
	case backlog != f.reported:
		f.reported = backlog
		f.term.lanes.SetBacklog(f.term, f.webhook.Namespace, f.webhook.Name, "", backlog)
	}
	at := f.retryAt
	if !at.After(now) {
		at = time.UnixMicro(f.nextDue).Add(-readLead)
	}
	switch {
	case !at.After(now): // an outcome, or the lane, wakes a feed that waits for room
	case f.timer == nil:
		f.timer = time.AfterFunc(time.Until(at), f.wake)
	default:
		f.timer.Reset(time.Until(at))
	}
}

// endTurn reports whether another turn follows. If none does and nothing waits, the feed ends.
func (f *feed) endTurn(again bool) (more bool) {
	t := f.term
	t.mu.Lock()
	defer t.mu.Unlock()
	f.mu.Lock()
	defer f.mu.Unlock()
	active := t.counted.Load() && t.ctx.Err() == nil
	if f.running = active && (again || f.mail.unread); f.running {
		return true
	}
	if active && !t.counting.Load() && f.counts.all == 0 && len(f.held) == 0 && f.pins == 0 && f.reported == (lane.Backlog{}) {
		delete(t.feeds, f.webhook)
		f.dropGroups()
		if f.timer != nil {
			f.timer.Stop()
		}
	}
	return false
}

// close gives back a stopped feed's memory, and reports whether any of its outcomes is still to be recorded.
func (f *feed) close() (unrecorded bool) {
	f.turn.Lock()
	defer f.turn.Unlock()
	if f.timer != nil {
		f.timer.Stop()
	}
	for _, t := range f.held {
		unrecorded = unrecorded || t.unrecorded.Load() > 0
	}
	f.store.memory.used.Add(-f.bytes)
	f.mu.Lock()
	defer f.mu.Unlock()
	f.dropGroups()
	return unrecorded
}

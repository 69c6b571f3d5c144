package source

import (
	"fmt"
	"slices"
	"strconv"
	"time"

	"golang.org/x/time/rate"
	"k8s.io/apimachinery/pkg/util/sets"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/event"
)

// One object causes at most flapBurst events at once, and then one every flapInterval.
const (
	flapBurst    = 10
	flapInterval = 30 * time.Second
)

// The causes of an event. An object's key with one of them is a slot, which holds at most one waiting event.
const (
	becameTrue key = iota
	created
	updated
	deleted
)

var changeOf = [...]v1alpha1.Change{created: v1alpha1.ChangeCreated, updated: v1alpha1.ChangeUpdated, deleted: v1alpha1.ChangeDeleted}

func (k key) about(cause key) key { return k | cause }

// outbox holds the events that are yet to be published.
type outbox struct {
	waiting map[key]*waiting // by slot
	// due are the slots whose events can go now, in order, and delayed those that wait for the rate, soonest first.
	due, delayed []key
	recent       map[key]*recent // by slot
	waitingBytes int
	// failure is why the last event could not be made, and failures how many wait for that to be mended.
	failure  string
	failures int
	// publishedVersion is the latest of the objects that events were published about.
	publishedVersion int64
	stats            v1alpha1.SourceStats
	// dirty is whether the Tracker has more to record than its version.
	dirty bool
}

type waiting struct {
	// event is nil while it is unmade: only its slot came from a checkpoint, or an expression failed.
	event  *event.Event
	failed bool
	// id is set once the event has been handed out.
	id string
	// old is the state before the first of the changes that the event stands for.
	old     frozen
	version int64
	at      time.Time // when the rate lets it go
}

func (w *waiting) bytes() int {
	if w.event == nil {
		return 2 * entryBytes
	}
	return 8*entryBytes + cap(w.event.Data) + cap(w.old)
}

// recent is what has lately been published in a slot.
type recent struct {
	limiter *rate.Limiter
	// count is of the events under the present serial, and version is that of the last.
	count, version int64
}

func (b *outbox) outboxBytes() int { return b.waitingBytes + len(b.recent)*3*entryBytes }

func (b *outbox) recentIn(slot key) *recent {
	if b.recent[slot] == nil {
		b.recent[slot] = &recent{limiter: rate.NewLimiter(rate.Every(flapInterval), flapBurst)}
	}
	return b.recent[slot]
}

func (b *outbox) set(slot key, w *waiting) {
	b.remove(slot)
	b.waiting[slot] = w
	if b.waitingBytes += w.bytes(); w.failed {
		b.failures++
	}
}

func (b *outbox) remove(slot key) {
	if w := b.waiting[slot]; w != nil {
		delete(b.waiting, slot)
		if b.waitingBytes -= w.bytes(); w.failed {
			b.failures--
		}
	}
}

func (b *outbox) unmade(slot key) bool { return b.waiting[slot] != nil && b.waiting[slot].event == nil }

// giveUp drops the unmade events of an object that no longer gives cause for them.
func (b *outbox) giveUp(slots ...key) {
	for _, slot := range slots {
		if !b.unmade(slot) {
			continue
		}
		b.remove(slot)
		b.stats.Failed++
		b.dirty = true
	}
}

func (b *outbox) giveUpAllBut(present sets.Set[key]) {
	for slot := range b.waiting {
		if !present.Has(slot &^ causeMask) {
			b.giveUp(slot)
		}
	}
}

// hurry makes a delayed event due.
func (b *outbox) hurry(slot key) {
	if i := slices.Index(b.delayed, slot); i >= 0 {
		b.due, b.delayed = append(b.due, slot), slices.Delete(b.delayed, i, i+1)
	}
}

// add makes the event of a slot. If one waits there already, the new one stands for both.
func (t *Tracker) add(slot key, o *Object, old frozen, now time.Time) {
	cause, earlier := slot&causeMask, t.waiting[slot]
	w := &waiting{version: delivery.Version(o)}
	if last := t.recent[slot]; cause == updated && last != nil && w.version <= last.version {
		return // a list and a watch have both shown it
	}
	if earlier != nil {
		w.id = earlier.id
	}
	queued := earlier != nil && earlier.event != nil
	if queued && cause == updated {
		if w.version <= earlier.version {
			return
		}
		old = earlier.old
	}

	before := old.thaw()
	if before != nil && cause != deleted && delivery.Version(before) >= w.version {
		before = nil // an earlier list has shown this very state, and the one before it was never seen
	}
	var err error
	if w.event, err = t.rule.newEvent(o, before, changeOf[cause]); err != nil {
		if earlier == nil || !earlier.failed { // the same failure at each change is no news
			t.failure, t.dirty = fmt.Sprintf("%s %s: %.400v", o.GetKind(), t.rule.nameOf(o), err), true
		}
		if queued || earlier == nil && len(t.waiting) >= t.room() {
			t.stats.Failed++
		} else {
			t.set(slot, &waiting{failed: true, id: w.id, version: w.version})
		}
		return
	}
	w.event.Default("", now.Truncate(time.Microsecond))
	if cause == updated {
		w.old = old
	}
	if queued {
		w.at = earlier.at
		t.stats.Suppressed++ // recorded when the event is published
	} else {
		t.schedule(slot, w, now)
	}
	t.set(slot, w)
}

func (b *outbox) schedule(slot key, w *waiting, now time.Time) {
	b.dirty = true
	var delay time.Duration
	if cause := slot & causeMask; cause == becameTrue || cause == updated { // the others happen once
		delay = b.recentIn(slot).limiter.ReserveN(now, 1).DelayFrom(now)
	}
	if w.at = now.Add(delay); delay == 0 {
		b.due = append(b.due, slot)
		return
	}
	i, _ := slices.BinarySearchFunc(b.delayed, w.at, func(other key, at time.Time) int { return b.waiting[other].at.Compare(at) })
	b.delayed = slices.Insert(b.delayed, i, slot)
}

// NextDue returns when an event that the rate holds back may go, or the zero time.
func (b *outbox) NextDue() time.Time {
	if len(b.delayed) == 0 {
		return time.Time{}
	}
	return b.waiting[b.delayed[0]].at
}

// Next returns the event to publish, or nil. It returns the same until Published is called.
func (t *Tracker) Next(now time.Time) *event.Event {
	for len(t.delayed) > 0 && !t.NextDue().After(now) {
		t.hurry(t.delayed[0])
	}
	if len(t.due) == 0 {
		return nil
	}
	slot := t.due[0]
	w := t.waiting[slot]
	if w.id == "" {
		w.id = t.idFor(slot, w.version)
	}
	w.event.ID = w.id
	return w.event
}

// idFor gives an event that is published again after a crash the same id, though its object may have changed
// meanwhile. So only an update's id has the object's version. Under spec.when it has the serial of the last
// checkpoint instead, which any successor starts from until the event is recorded.
func (t *Tracker) idFor(slot key, version int64) string {
	var occurrence []int64
	switch slot & causeMask {
	case becameTrue:
		occurrence = []int64{t.base.Generation, t.base.Serial, t.recent[slot].count}
	case updated:
		occurrence = []int64{version}
	}
	return "evt_" + event.Digest(string(t.rule.source.UID), strconv.FormatUint(uint64(slot), 16), fmt.Sprint(occurrence))
}

// Published notes that the event from Next is stored for each Webhook that wants it, if there is any.
func (b *outbox) Published(matched bool, now time.Time) {
	slot := b.due[0]
	version := b.waiting[slot].version
	b.publishedVersion = max(b.publishedVersion, version)
	if last := b.recent[slot]; last != nil {
		last.count, last.version = last.count+1, version
	}
	b.remove(slot)
	b.due, b.dirty = b.due[1:], true
	b.stats.Published, b.stats.LastEventTime = b.stats.Published+1, v1alpha1.NewTimestamp(now)
	if !matched {
		b.stats.Unmatched++
	}
}

// nextSerial restarts the counts, and forgets the slots that have been quiet for long enough.
func (t *Tracker) nextSerial(now time.Time) {
	t.base.Serial++
	for slot, last := range t.recent {
		if last.count = 0; t.waiting[slot] == nil && last.version <= t.base.Version && last.limiter.TokensAt(now) >= flapBurst {
			delete(t.recent, slot)
		}
	}
}

// TakeStats returns what has been counted since it was last called.
func (b *outbox) TakeStats() (stats v1alpha1.SourceStats) {
	stats, b.stats = b.stats, v1alpha1.SourceStats{}
	return stats
}

package database

import (
	"context"
	"slices"
	"sync"
	"time"

	"golang.org/x/time/rate"
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/dispatcher/shard"
	"outhook.dev/outhook/internal/delivery"
)

const (
	// copyWrites is the API server's writes a second that copies may take. A new one takes two, and its
	// pruning a third. With the Webhooks' status and the Leases, that is within 20.
	copyWrites, copyBurst = 8, 16
	// maxNoted is how many of a Webhook's deliveries of each urgency wait to get a copy. Older ones get none.
	maxNoted = 100
	// noteLife is how long they wait after the Webhook's last one, so that an idle install stops writing.
	noteLife = 10 * time.Minute
	// busyNotes is the number of changes a second from which copies of sound deliveries are only a sample.
	// One of those is then made a second, which leaves the API server alone.
	busyNotes = 200
	// pendingAge is how long a delivery waits before a copy shows that. Most have finished by then.
	pendingAge = time.Second
	// handoverTime is longer than a bucket stays without a holder after a crash.
	handoverTime = time.Minute
)

// urgency says which deliveries get a copy first.
type urgency int

const (
	needsAttention urgency = iota // retrying, failed or overflowed
	finished
	pending
	urgencies
)

// copies shows the newest deliveries of this replica's Webhooks as objects. This file keeps track of what
// to write, and copies_write.go writes it. Nothing waits for either.
type copies struct {
	store *Store
	pace  *rate.Limiter

	mu sync.Mutex
	// existing has all copies in the cache, and those that are being created, by the id of their row.
	existing map[int64]*v1alpha1.WebhookDelivery
	// stale are the ids of the copies that may differ from their rows, and asked of those with a new annotation.
	stale, asked idQueue
	// noted are the deliveries without a copy, and turns the order in which their Webhooks get one.
	noted [urgencies]map[types.NamespacedName]*notes
	turns [urgencies][]types.NamespacedName
	// recent counts the notes since sampled, which is when the last copy was begun that needs no attention.
	recent  int
	sampled time.Time
}

type notes struct {
	uid  types.UID // of the Webhook
	ids  []int64   // the last noted last
	last time.Time
}

// idQueue is first in, first out, and holds an id once.
type idQueue struct {
	ids []int64
	has map[int64]bool
}

func (q *idQueue) push(id int64) {
	if q.has == nil {
		q.has = map[int64]bool{}
	}
	if !q.has[id] {
		q.ids, q.has[id] = append(q.ids, id), true
	}
}

func (q *idQueue) pop(most int) []int64 {
	popped := slices.Clone(q.ids[:min(most, len(q.ids))])
	q.ids = q.ids[len(popped):]
	for _, id := range popped {
		delete(q.has, id)
	}
	return popped
}

func newCopies(s *Store) *copies {
	c := &copies{store: s, pace: rate.NewLimiter(copyWrites, copyBurst), existing: map[int64]*v1alpha1.WebhookDelivery{}}
	for u := range c.noted {
		c.noted[u] = map[types.NamespacedName]*notes{}
	}
	return c
}

// note takes in a row that is new, or has changed.
func (c *copies) note(r *row, changed bool) {
	u := needsAttention
	switch v1alpha1.Phase(r.phase) {
	case v1alpha1.PhaseSucceeded, v1alpha1.PhaseIgnored:
		u = finished
	case v1alpha1.PhasePending:
		u = pending
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.recent++
	if _, exists := c.existing[r.id]; exists && changed {
		c.stale.push(r.id)
		return
	}
	n := c.noted[u][r.webhook]
	if n == nil {
		n = &notes{}
		c.noted[u][r.webhook], c.turns[u] = n, append(c.turns[u], r.webhook)
	}
	if n.uid, n.ids, n.last = types.UID(r.webhookUID), append(n.ids, r.id), time.Now(); len(n.ids) > maxNoted {
		n.ids = n.ids[1:]
	}
	if waited := c.noted[pending][r.webhook]; changed && u != pending && waited != nil {
		if i, found := slices.BinarySearch(waited.ids, r.id); found {
			waited.ids = slices.Delete(waited.ids, i, i+1)
		}
	}
}

// next returns the id of the delivery to make a copy of, or 0: the newest of the Webhook whose turn it is.
// It counts as existing from now on, so that a change while it is being read is not missed.
func (c *copies) next(now time.Time) int64 {
	c.mu.Lock()
	defer c.mu.Unlock()
	since := now.Sub(c.sampled)
	for u := range urgencies {
		if u != needsAttention && since < time.Second && float64(c.recent) > busyNotes*since.Seconds() {
			break
		}
		for range len(c.turns[u]) {
			webhook := c.turns[u][0]
			n := c.noted[u][webhook]
			n.ids = slices.DeleteFunc(n.ids, func(id int64) bool { _, exists := c.existing[id]; return exists })
			if w := c.store.Index.Get(n.uid); u == finished && w != nil && !keeps(w, v1alpha1.PhaseSucceeded) {
				n.ids = nil
			}
			if c.turns[u] = c.turns[u][1:]; len(n.ids) == 0 || now.Sub(n.last) > noteLife {
				delete(c.noted[u], webhook)
				continue
			}
			c.turns[u] = append(c.turns[u], webhook)
			for _, id := range slices.Backward(n.ids) {
				if u != pending || id < now.Add(-pendingAge).UnixMicro() || now.Sub(n.last) > pendingAge {
					n.ids = slices.DeleteFunc(n.ids, func(other int64) bool { return other == id })
					if c.existing[id] = nil; u != needsAttention {
						c.recent, c.sampled = 0, now
					}
					return id
				}
			}
		}
	}
	return 0
}

// observe takes in an object from the cache, or one that was just written.
func (c *copies) observe(d *v1alpha1.WebhookDelivery) {
	if !delivery.IsCopy(d) || !delivery.MadeByOuthook(d) { // what a user has applied is left alone
		return
	}
	id := placeOf(d)
	c.mu.Lock()
	defer c.mu.Unlock()
	known, exists := c.existing[id]
	if known != nil && (known.Namespace != d.Namespace || known.Name != d.Name || delivery.Version(known) > delivery.Version(d)) {
		return
	}
	if c.existing[id] = d; !exists {
		c.stale.push(id) // another replica wrote it, maybe just before it lost the bucket
	}
	for _, annotation := range annotationOf {
		if asked := d.Annotations[annotation]; asked != "" && (known == nil || known.Annotations[annotation] != asked) {
			c.asked.push(id)
		}
	}
}

func (c *copies) forget(d *v1alpha1.WebhookDelivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if known := c.existing[placeOf(d)]; known != nil && known.UID == d.UID {
		delete(c.existing, placeOf(d))
	}
}

// takeOver has a bucket's copies compared with their rows.
func (c *copies) takeOver(bucket int) {
	c.doubt(func(d *v1alpha1.WebhookDelivery) bool { return shard.Of(d.Namespace, d.Spec.Webhook) == bucket })
}

// catchUp notes the rows up to an id that were stored just before some terms began, when their buckets may have had no holder.
func (c *copies) catchUp(ctx context.Context, begun []*Feeds, upTo int64) {
	if len(begun) == 0 {
		return
	}
	rows, err := c.store.rows(ctx, `SELECT `+waitingColumns+` FROM outhook.waiting WHERE id > $1 AND id <= $2 AND bucket = ANY($3) AND due = 0
		ORDER BY id DESC LIMIT $4`, upTo-handoverTime.Microseconds(), upTo, bucketsOf(begun), maxNoted*len(begun))
	if err != nil {
		_ = c.store.failed("copy", err)
	}
	for _, r := range slices.Backward(rows) {
		if c.store.serves(r.webhook.Namespace) {
			c.note(r, false)
		}
	}
}

func (c *copies) doubt(doubted func(*v1alpha1.WebhookDelivery) bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for id, d := range c.existing {
		if d != nil && doubted(d) {
			if c.stale.push(id); delivery.ReplayRequested(d) || delivery.CancelRequested(d) {
				c.asked.push(id)
			}
		}
	}
}

// take returns up to most of a queue's copies that are this replica's to write.
func (c *copies) take(from *idQueue, most int) (taken []*v1alpha1.WebhookDelivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for len(taken) < most && len(from.ids) > 0 {
		for _, id := range from.pop(most - len(taken)) {
			if d := c.existing[id]; d != nil && c.mine(d) {
				taken = append(taken, d)
			}
		}
	}
	return taken
}

func (c *copies) giveBack(to *idQueue, taken ...*v1alpha1.WebhookDelivery) {
	c.mu.Lock()
	defer c.mu.Unlock()
	for _, d := range taken {
		to.push(placeOf(d))
	}
}

func (c *copies) mine(d *v1alpha1.WebhookDelivery) bool {
	t := c.store.terms[shard.Of(d.Namespace, d.Spec.Webhook)].Load()
	return t != nil && t.Safe()
}

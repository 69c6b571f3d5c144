package lane

import (
	"cmp"
	"context"
	"strconv"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/send"
)

// memory is a Store that keeps the contract of the real one, and tells a cache of each write.
type memory struct {
	changes chan *v1alpha1.WebhookDelivery

	mu         sync.Mutex
	revision   int64
	deliveries map[string]*v1alpha1.WebhookDelivery
	webhookUID types.UID
	// away, unless nil, holds every Save until it is closed.
	away chan struct{}
}

func (m *memory) edit(change func()) {
	m.mu.Lock()
	defer m.mu.Unlock()
	change()
}

// put needs the lock.
func (m *memory) put(d v1alpha1.WebhookDelivery) *v1alpha1.WebhookDelivery {
	m.revision++
	d.ResourceVersion = strconv.FormatInt(m.revision, 10)
	m.deliveries[d.Name] = &d
	m.changes <- &d
	return &d
}

func (m *memory) get(event int) (d *v1alpha1.WebhookDelivery) {
	m.edit(func() { d = m.deliveries[strconv.Itoa(event)] })
	return d
}

func (m *memory) count(matches func(*v1alpha1.WebhookDelivery) bool) (n int) {
	m.edit(func() {
		for _, d := range m.deliveries {
			if matches(d) {
				n++
			}
		}
	})
	return n
}

func (m *memory) Fetch(_ context.Context, d *v1alpha1.WebhookDelivery) (live *v1alpha1.WebhookDelivery, _ error) {
	m.edit(func() { live = m.deliveries[d.Name].DeepCopy() })
	return live, nil
}

func (m *memory) Save(ctx context.Context, d *v1alpha1.WebhookDelivery, status *delivery.Status) (saved *v1alpha1.WebhookDelivery, _ error) {
	var away chan struct{}
	if m.edit(func() { away = m.away }); away != nil {
		select {
		case <-away:
		case <-ctx.Done():
			return nil, ctx.Err()
		}
	}
	m.edit(func() {
		saved = m.deliveries[d.Name].DeepCopy()
		if saved != nil && saved.Status.AttemptCount == d.Status.AttemptCount && saved.Status.Phase == d.Status.Phase {
			saved.Status = *status
			saved = m.put(*saved)
		}
	})
	return saved, nil
}

func (m *memory) WebhookUID(context.Context, string, string) (uid types.UID, _ error) {
	m.edit(func() { uid = m.webhookUID })
	return uid, nil
}

// counts is what a lane has told its Tally.
type counts struct {
	pending, overflowed int
	circuitOpen         bool
	exhausted           int64 // in a row
	disable             *v1alpha1.AutomaticDisable
}

// notes is a Tally that writes nowhere.
type notes struct {
	mu sync.Mutex
	counts
	failingSince time.Time
}

func (n *notes) edit(change func()) counts {
	n.mu.Lock()
	defer n.mu.Unlock()
	change()
	return n.counts
}

func (n *notes) now() counts { return n.edit(func() {}) }

func (n *notes) Observe(*v1alpha1.Webhook)       {}
func (n *notes) WriteNow(context.Context)        {}
func (n *notes) SetStreamBlocked(delivery.Cause) {}
func (n *notes) Resume(*v1alpha1.Webhook) {
	n.edit(func() { n.counts, n.failingSince = counts{}, time.Time{} })
}
func (n *notes) SetCircuit(open bool)                 { n.edit(func() { n.circuitOpen = open }) }
func (n *notes) Disable(d *v1alpha1.AutomaticDisable) { n.edit(func() { n.disable = d }) }
func (n *notes) Disabled() *v1alpha1.AutomaticDisable { return n.now().disable }

func (n *notes) FailingSince() (since time.Time) {
	n.edit(func() { since = n.failingSince })
	return since
}

func (n *notes) SetWaiting(pending, overflowed int) {
	n.edit(func() { n.pending, n.overflowed = pending, overflowed })
}

func (n *notes) Add(status *delivery.Status, result *send.Result) (failures int64) {
	n.edit(func() {
		if result != nil && result.Succeeded() {
			n.exhausted, n.failingSince = 0, time.Time{}
		} else if result != nil {
			if n.failingSince = cmp.Or(n.failingSince, time.Now()); status.Phase == v1alpha1.PhaseFailed {
				n.exhausted++
				failures = n.exhausted
			}
		}
	})
	return failures
}

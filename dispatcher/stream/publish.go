package stream

import (
	"cmp"
	"context"
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/fanout"
)

// wakeInterval is how long after a publish a Webhook's feed can be counted on to be running.
const wakeInterval = idleTimeout / 2

// Publisher stores the events of the ingest API in the stream.
type Publisher struct {
	Stream *Stream
	// DeadLetters stores the drafts that overflow, which are objects on either path.
	DeadLetters *fanout.Fanout
}

// Accept returns nil once JetStream has acknowledged every delivery of one request's events.
func (p Publisher) Accept(ctx context.Context, namespace string, publications []*fanout.Publication) error {
	s := p.Stream
	if _, err := s.awaitReady(ctx); err != nil {
		return err
	}
	if malformed := s.ledger.CheckCap(namespace); malformed != nil {
		return malformed
	}
	var drafts []*fanout.Draft
	for _, publication := range publications {
		publication.Digest = "" // JetStream tells repeats by id alone, so no object need stay as proof
		publication.Split()
		drafts = append(drafts, publication.Drafts...)
	}
	for _, d := range drafts {
		s.markRepeat(d)
	}
	var refusal error
	claims := fanout.Claims(drafts)
	defer s.shares.Written(claims) // after an error too, as they may have been
	if full := s.shares.Admit(claims); full != nil {
		refusal = full
	}

	// Overflow is stored first, as etcd can still refuse it. But a lane sends it as soon as it exists,
	// so at a Webhook that asks for order, the earlier drafts go before even that.
	ahead, overflowed, rest := splitOverflow(drafts)
	if err := s.publish(ctx, ahead); err != nil {
		return err
	}
	if len(overflowed) > 0 {
		if err := p.DeadLetters.Shed(ctx, namespace, overflowed); err != nil {
			refusal = errors.Join(refusal, err)
			s.shares.KeepRepeatable(fanout.Claims(rest))
			rest = slices.DeleteFunc(rest, func(d *fanout.Draft) bool { return !d.Admitted() })
		}
	}
	return cmp.Or(s.publish(ctx, rest), refusal)
}

// markRepeat sets Exists if an object shows that a draft was published before, and Repeat if this
// replica has published it so lately that JetStream will drop it.
func (s *Stream) markRepeat(d *fanout.Draft) {
	if !d.Repeatable {
		return
	}
	for _, name := range [...]string{d.Name, overflowName(d.Name)} {
		if r := s.ledger.Lookup(d.Webhook.Namespace, name); r != nil && r.Delivery != nil {
			d.Exists, d.Overflowed = true, delivery.Overflowed(r.Delivery)
			return
		}
	}
	_, d.Repeat = s.recent.Get(d.Name)
}

// wake tells the replica that sends to a Webhook to start its feed. It only saves waiting for the next count.
func (s *Stream) wake(id capacity.WebhookID) {
	if _, lately := s.woken.Get(id.UID); !lately {
		s.woken.Set(id.UID, nil, wakeInterval)
		_ = s.conn.Publish(s.options.Name+".wake", []byte(queueSubject(s.options.Name, id)))
	}
}

// splitOverflow sorts the admitted drafts: those that overflow, under their own names; those of the
// same Webhooks that have to be stored before them; and the rest.
func splitOverflow(drafts []*fanout.Draft) (ahead, overflowed, rest []*fanout.Draft) {
	ordered := sets.Set[types.UID]{}
	for _, d := range drafts {
		if d.Verdict == capacity.Overflow && d.Webhook.Spec.Ordering.Ordered() {
			ordered.Insert(d.Webhook.UID)
		}
	}
	for _, d := range drafts {
		switch {
		case !d.Admitted():
		case d.Overflowed:
			d.Name, overflowed = overflowName(d.Name), append(overflowed, d)
		case ordered.Has(d.Webhook.UID):
			ahead = append(ahead, d)
		default:
			rest = append(rest, d)
		}
	}
	return ahead, overflowed, rest
}

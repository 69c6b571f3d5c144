package fanout

import (
	"cmp"
	"context"
	"sync/atomic"
	"time"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/types"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/delivery"
)

const (
	parallelCreates = 16
	createTimeout   = 15 * time.Second
)

// line is deliveries that must keep their order.
type line struct {
	webhook types.UID
	subject string
}

// write creates the drafts that were admitted. Those that overflow may have to wait for room, so they
// come last where no order is asked for.
func (f *Fanout) write(ctx context.Context, drafts []*Draft) error {
	defer func() {
		for _, c := range drafts {
			if !c.Exists {
				f.Ledger.Release(&c.Claim)
			}
		}
	}()
	var queued, overflowed [][]*Draft
	lines := map[line]int{} // to the index in queued
	for _, c := range drafts {
		if c.Admitted() {
			// A dispatcher sends what it sees, so ordered deliveries must appear in order.
			subject, ordered := delivery.Line(c.Webhook, c.event)
			switch i, begun := lines[line{c.Webhook.UID, subject}]; {
			case ordered && begun:
				queued[i] = append(queued[i], c)
			case ordered || c.Verdict == capacity.Queue:
				lines[line{c.Webhook.UID, subject}] = len(queued)
				queued = append(queued, []*Draft{c})
			default:
				overflowed = append(overflowed, []*Draft{c})
			}
		}
	}
	return f.writeRuns(ctx, append(queued, overflowed...))
}

// writeRuns creates the drafts of each run in turn, and the runs side by side.
func (f *Fanout) writeRuns(ctx context.Context, runs [][]*Draft) error {
	// A failure stops further creates but cuts off none, so that Exists stays true to the facts.
	group, stopped := errgroup.WithContext(ctx)
	group.SetLimit(parallelCreates)
	// Dead letters compete for what pruning frees, so none gives up while others are getting room.
	var deadline atomic.Pointer[time.Time]
	extend := func() { deadline.Store(new(time.Now().Add(f.Patience))) }
	extend()
	denials := make([]error, len(runs))
	for i, run := range runs {
		group.Go(func() error {
			for _, c := range run {
				if err := stopped.Err(); err != nil {
					return err
				}
				switch err := f.create(ctx, c, &deadline); {
				case apierrors.IsForbidden(err) && c.Repeatable:
					// A policy may refuse only this Webhook's drafts, and a retry will not repeat the others.
					denials[i] = err
					return nil
				case err != nil:
					return err
				}
				extend()
			}
			return nil
		})
	}
	err := group.Wait()
	return cmp.Or(err, cmp.Or(denials...))
}

func (f *Fanout) create(ctx context.Context, c *Draft, deadline *atomic.Pointer[time.Time]) error {
	for c.Verdict == capacity.Overflow {
		full := f.Ledger.ReserveDeadLetter(&c.Claim)
		if full == nil {
			break
		}
		if !full.Prunable || !pause(ctx, *deadline.Load()) {
			return full
		}
	}

	ctx, cancel := context.WithTimeout(ctx, createTimeout)
	defer cancel()
	err := f.Deliveries.CreateDelivery(ctx, c.Delivery())
	if apierrors.IsAlreadyExists(err) {
		err = f.compare(ctx, c)
	}
	c.Exists = err == nil
	return err
}

// compare checks a draft against the delivery that has its name already.
func (f *Fanout) compare(ctx context.Context, c *Draft) error {
	existing, err := f.Deliveries.GetDelivery(ctx, c.Webhook.Namespace, c.Name)
	if err != nil {
		return err
	}
	// What came through the stream has no digest.
	if digest := existing.Annotations[v1alpha1.AnnotationDigest]; digest != "" && c.Digest != "" && digest != c.Digest {
		return &ConflictError{c.event.ID}
	}
	c.Overflowed = delivery.Overflowed(existing)
	return nil
}

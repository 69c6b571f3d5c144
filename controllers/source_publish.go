package controllers

import (
	"context"
	"errors"
	"slices"

	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/sets"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/fanout"
	"outhook.dev/outhook/internal/match"
)

// publishFunc stores an event for each Webhook that wants it, and reports whether any does. It tries until
// it has, and tells blocked what is in the way meanwhile. It gives up when ctx ends or blocked says so.
type publishFunc func(ctx context.Context, e *event.Event, blocked func(obstacle error) error) (matched bool, err error)

// sourcePublisher publishes the events of WebhookSources.
type sourcePublisher struct {
	index  *match.Index
	fanout *fanout.Fanout
	// refusal returns why RBAC closes a namespace, or nil. Its Webhooks may then be missing from the index.
	refusal func(namespace string) error
}

func (p sourcePublisher) into(namespace string) publishFunc {
	return func(ctx context.Context, e *event.Event, blocked func(error) error) (bool, error) {
		// A long wait outlasts the deliveries that would show who has been served.
		served := sets.Set[types.UID]{}
		for backoff := newSourceBackoff(); ; {
			obstacle := p.try(ctx, namespace, e, served)
			if obstacle == nil {
				return len(served) > 0, nil
			}
			if !sleep(ctx, backoff.Step()) {
				return false, ctx.Err()
			}
			if err := blocked(obstacle); err != nil {
				return false, err
			}
		}
	}
}

func (p sourcePublisher) try(ctx context.Context, namespace string, e *event.Event, served sets.Set[types.UID]) error {
	if err := p.refusal(namespace); err != nil {
		return err
	}
	publication := fanout.Own(e, slices.DeleteFunc(p.index.Match(namespace, e), func(m match.Match) bool { return served.Has(m.Webhook.UID) }))
	err := p.fanout.Accept(ctx, namespace, []*fanout.Publication{publication})
	if full, ok := errors.AsType[*capacity.Full](err); ok && full.Code == v1alpha1.ReasonBacklogFull {
		// The cluster cannot be asked to slow down, and one slow endpoint must not hold up the others.
		err = p.fanout.Shed(ctx, namespace, slices.DeleteFunc(slices.Clone(publication.Drafts), func(d *fanout.Draft) bool { return d.Exists }))
	}
	for _, d := range publication.Drafts {
		if d.Exists {
			served.Insert(d.Webhook.UID)
		}
	}
	return err
}

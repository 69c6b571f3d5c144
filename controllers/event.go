package controllers

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"k8s.io/apimachinery/pkg/api/equality"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/cluster"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/fanout"
	"outhook.dev/outhook/internal/match"
)

// +kubebuilder:rbac:groups=outhook.dev,resources=webhookevents,verbs=get;list;watch;delete
// +kubebuilder:rbac:groups=outhook.dev,resources=webhookevents/status,verbs=patch

const (
	// openFor is how long after its creation an event still reaches Webhooks that appear.
	openFor = 30 * time.Second
	// closeLag covers creation times being whole seconds, and the cache's delay.
	closeLag = 2 * time.Second
	// roomInterval is how often an event that found no room asks again.
	roomInterval = 500 * time.Millisecond
	// refusalInterval is longer, as each try after the API server's refusal costs it a request.
	refusalInterval = 2 * time.Second
)

// eventReconciler fans out WebhookEvents and sums up their deliveries.
//
// A delivery's name follows from the event and the Webhook, so a crash before the status is
// written makes none twice; and retention keeps a delivery until the status has its outcome.
type eventReconciler struct {
	index        *match.Index
	annotations  capacity.Annotations
	checkVersion func(earlier, later client.Object)
	live         client.Reader
	client       client.Client
	fanout       *fanout.Fanout

	mu         sync.Mutex
	namespaces map[string]*namespaceEvents
}

// reconcileEvent returns when the event next needs looking at, if ever.
func (r *eventReconciler) reconcileEvent(ctx context.Context, e *v1alpha1.WebhookEvent, events *namespaceEvents) (time.Time, error) {
	before := e.DeepCopy()
	next, err := r.advance(ctx, e, events)
	if errors.Is(err, errStale) {
		return next, err
	}
	// After any other error, the status tells how far it came and what stopped it.
	if !equality.Semantic.DeepEqual(before.Status, e.Status) {
		err = errors.Join(err, r.client.Status().Patch(ctx, e, client.MergeFromWithOptions(before, client.MergeFromWithOptimisticLock{})))
	}
	if err != nil {
		return next, err
	}
	expiry, expires := delivery.Expiry(e, e.Spec.TTLAfterFinished, e.Status.CompletionTime.Time())
	if e.Status.CompletionTime == "" || !expires {
		return next, nil
	}
	if expiry.After(time.Now()) {
		return expiry, nil
	}
	return time.Time{}, r.client.Delete(ctx, e, client.Preconditions{UID: &e.UID, ResourceVersion: &e.ResourceVersion})
}

func (r *eventReconciler) advance(ctx context.Context, e *v1alpha1.WebhookEvent, events *namespaceEvents) (time.Time, error) {
	now := time.Now()
	p := progressOf(e)
	err := r.collect(ctx, e, p)

	var next alarm
	if e.Status.CloseTime != "" {
		events.waiting.remove(e.Name)
	} else {
		err = errors.Join(err, r.fanOut(ctx, e, p, events))
		switch closing := closingTime(e); {
		case p.waiting > 0:
			p.obstacle, next.at = events.waiting.outlook(e.Name)
		case now.Before(closing) && p.invalid == "":
			next.set(closing)
		default:
			e.Status.CloseTime = v1alpha1.NewTimestamp(now)
		}
	}
	if p.unseen {
		next.set(now.Add(roomInterval))
	}
	p.write(e, now)
	return next.at, err
}

// closingTime returns when an event stops waiting for Webhooks to appear.
func closingTime(e *v1alpha1.WebhookEvent) time.Time {
	return cmp.Or(delivery.RestoreDeadline(e), e.CreationTimestamp.Add(openFor+closeLag))
}

// collect brings the outcomes of the event's known deliveries up to date.
func (r *eventReconciler) collect(ctx context.Context, e *v1alpha1.WebhookEvent, p *progress) error {
	for id, phase := range p.outcomes {
		key := client.ObjectKey{Namespace: e.Namespace, Name: fanout.DeliveryName(e.Name, id)}
		var d v1alpha1.WebhookDelivery
		if err := r.client.Get(ctx, key, &d, client.UnsafeDisableDeepCopy); err == nil {
			p.note(id, d.Status.Phase)
			continue
		}
		if phase.Finished() {
			continue
		}
		if r.fanout.Ledger.Lookup(key.Namespace, key.Name) != nil {
			p.unseen = true
			continue
		}
		if _, err := r.fanout.Deliveries.GetDelivery(ctx, key.Namespace, key.Name); cluster.Classify(err) == cluster.NotFound {
			p.note(id, v1alpha1.PhaseFailed)
		} else if err != nil {
			return err
		}
	}
	return nil
}

// awaitedByEvent reports whether a finished delivery's WebhookEvent has yet to record its outcome.
func awaitedByEvent(ctx context.Context, cache client.Reader, d *v1alpha1.WebhookDelivery) bool {
	name := d.Annotations[v1alpha1.AnnotationWebhookEvent]
	if name == "" {
		return false
	}
	var e v1alpha1.WebhookEvent
	if err := cache.Get(ctx, client.ObjectKey{Namespace: d.Namespace, Name: name}, &e, client.UnsafeDisableDeepCopy); err != nil {
		return cluster.Classify(err) != cluster.NotFound
	}
	id := fanout.IDOf(d.Name)
	if id != fanout.DeliveryID(string(e.UID), d.Spec.WebhookUID) {
		return false // it is from an earlier event of that name
	}
	if recorded := phaseIn(&e.Status.Deliveries, id); recorded != "" {
		return recorded != d.Status.Phase
	}
	return e.Status.CloseTime == ""
}

package service

import (
	"context"
	"maps"
	"net/http"
	"slices"
	"time"

	"golang.org/x/sync/errgroup"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
	"outhook.dev/outhook/internal/tenant"
)

// replaysAtOnce bounds the writes that one bulk replay has in flight.
const replaysAtOnce = 8

// ReplayDelivery sends a finished delivery again, and a waiting one now.
func (s *Session) ReplayDelivery(ctx context.Context, id string) error {
	d, w, err := s.ownDelivery(ctx, tenant.ScopeReplay, id)
	if err == nil && !d.Spec.Test {
		err = checkNotIgnoring(w)
	}
	if err == nil {
		err = s.replay(ctx, d, owned{w.Name: w}.shows)
	}
	return worded(err)
}

// ReplayWebhook resends all of an endpoint's deliveries in a period that failed, were ignored or wait
// for a retry, but for those that the operator cancelled. When it returns, the request is stored.
func (s *Session) ReplayWebhook(ctx context.Context, id string, period Period) error {
	w, err := s.ownWebhook(ctx, tenant.ScopeReplay, id)
	if err != nil {
		return err
	}
	if field, problem := period.problem(); problem != "" {
		return invalid(CodeInvalidField, field, "%s", problem)
	}
	if err := checkNotIgnoring(w); err != nil {
		return err
	}
	if err := s.spendCostly(); err != nil {
		return err
	}
	logs, err := s.service.whichLogs(ctx, s.Namespace)
	if err != nil {
		return unavailable(err)
	}
	done, err := takeTurn(ctx, s.limits.resending)
	if err != nil {
		return unavailable(err)
	}
	defer done()
	q := history.Query{
		Namespace: s.Namespace, Webhook: w.Name, Since: period.Since, Until: period.Until, Order: history.Oldest, Replayable: true, Uncancelled: true,
		Phases: []v1alpha1.Phase{v1alpha1.PhaseFailed, v1alpha1.PhaseIgnored, v1alpha1.PhaseRetrying},
	}
	found, err := s.replayable(ctx, w, q, logs.Stream)
	if err == nil {
		err = s.replayEach(ctx, found, w, q)
	}
	if q.Tenant = s.Tenant; err == nil && logs.Database {
		err = s.service.config.Dispatcher.ReplayAll(ctx, q)
	}
	return worded(err)
}

// checkNotIgnoring refuses a replay that would only end Ignored.
func checkNotIgnoring(w *v1alpha1.Webhook) error {
	if w.Spec.WhenDisabled == v1alpha1.WhenDisabledIgnore && disabledReason(w, time.Now()) != "" {
		return refuse(http.StatusConflict, CodeDisabled, "This endpoint is switched off, so it would skip what you resend. Enable it first.")
	}
	return nil
}

// replayable returns what a bulk replay selects of the objects and of the stream's history, oldest first.
func (s *Session) replayable(ctx context.Context, w *v1alpha1.Webhook, q history.Query, stream bool) ([]*v1alpha1.WebhookDelivery, error) {
	webhooks, latest := owned{w.Name: w}, map[string]*v1alpha1.WebhookDelivery{}
	if stream {
		err := s.scanStream(ctx, webhooks, q, func(d *v1alpha1.WebhookDelivery) {
			if delete(latest, d.Name); q.Matches(d) {
				delivery.Slim(d)
				latest[d.Name] = d
			}
		})
		if err != nil {
			return nil, err
		}
	}
	for _, d := range s.cachedDeliveries(webhooks) {
		if delete(latest, d.Name); q.Matches(d) {
			latest[d.Name] = d
		}
	}
	return slices.SortedFunc(maps.Values(latest), func(a, b *v1alpha1.WebhookDelivery) int {
		return delivery.PositionOf(a).Compare(delivery.PositionOf(b))
	}), nil
}

func (s *Session) replayEach(ctx context.Context, all []*v1alpha1.WebhookDelivery, w *v1alpha1.Webhook, q history.Query) error {
	asked := time.Now()
	wanted := func(d *v1alpha1.WebhookDelivery) bool {
		return owned{w.Name: w}.shows(d) && q.Matches(d) && !d.Status.CompletionTime.Time().After(asked) && !aboutToBeSent(d, w)
	}
	group, ctx := errgroup.WithContext(ctx)
	if group.SetLimit(replaysAtOnce); w.Spec.Ordering.Ordered() {
		group.SetLimit(1) // or a later one could be sent before an earlier one is back in line
	}
	for _, d := range all {
		group.Go(func() error {
			if err := s.replay(ctx, d, wanted); err != nil && AsError(err).Code != CodeNotFound {
				return err
			}
			return nil
		})
	}
	return group.Wait()
}

// aboutToBeSent reports whether a delivery's next attempt is due or in flight. A replay would then
// follow its success with a second request, as when a tenant mends an endpoint and resends at once.
func aboutToBeSent(d *v1alpha1.WebhookDelivery, w *v1alpha1.Webhook) bool {
	return delivery.ReplayRequested(d) ||
		d.Status.Phase == v1alpha1.PhaseRetrying && (resuming(w) || !delivery.DueAt(d, w.Status.ResumedAt.Time()).After(time.Now()))
}

// replay asks for a delivery to be sent again, if wanted says so. After a conflict it rereads the delivery
// and checks again. A delivery that is gone or not wanted is NotFound.
func (s *Session) replay(ctx context.Context, d *v1alpha1.WebhookDelivery, wanted func(*v1alpha1.WebhookDelivery) bool) error {
	for d != nil && wanted(d) {
		var err error
		if history.IsEntry(d) {
			err = s.service.config.Dispatcher.Replay(ctx, d)
		} else {
			unchanged := client.MergeFromWithOptions(d, client.MergeFromWithOptimisticLock{})
			err = s.service.config.Client.Patch(ctx, delivery.Ask(d, v1alpha1.AnnotationReplay, time.Now()), unchanged)
		}
		switch {
		case ingestclient.Busy(err):
			return tooMany(5*time.Second, "Too many deliveries are waiting for this endpoint. Try again once some have been sent.")
		case ingestclient.Refused(err, ingestclient.CodeNotFound) || apierrors.IsNotFound(err):
			return notFound("delivery")
		case !apierrors.IsConflict(err) && !ingestclient.Refused(err, ingestclient.CodeAlreadyExists): // an object stands for the entry by now
			return err
		}
		if d, err = s.liveDelivery(ctx, d.Name); err != nil {
			return err
		}
	}
	return notFound("delivery")
}

package cli

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/spf13/cobra"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/history"
)

func (a *app) newCancelCommand() *cobra.Command {
	q, wait, timeout := newQuery(history.Query{}), true, durationFlag("30s")
	cmd := &cobra.Command{
		Use:   "cancel [DELIVERY...]",
		Short: "End waiting deliveries without sending them",
		Long: `End waiting deliveries as Failed, with the reason Cancelled. If the Webhook keeps an order, its next event is then sent.
An attempt that has begun is not interrupted, and may still succeed. A cancelled delivery can be replayed.`,
		Example: `  # Get past an event that the endpoint keeps rejecting
  $0 cancel --event-id evt_123 --webhook billing`,
		ValidArgsFunction: a.completeDeliveries,
		RunE: func(cmd *cobra.Command, names []string) error {
			q.Namespace = a.namespace
			chosen, err := a.chooseToCancel(cmd.Context(), q, names)
			if err != nil {
				return err
			}
			return a.cancel(cmd.Context(), chosen, wait, timeout.length())
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&q.ID, "event-id", "", "Cancel the event with this id, or with this webhook-id header. Needs --webhook.")
	flags.StringVar(&q.Webhook, "webhook", "", "The Webhook that is not to get the event.")
	flags.BoolVar(&wait, "wait", wait, "Wait until the dispatcher has acted.")
	flags.Var(&timeout, "timeout", "How long to wait; 0 is for ever.")
	completeFlag(cmd, "webhook", a.completeWebhooks)
	a.addOutputFlag(cmd)
	return a.withHistory(historyRequired, a.online(cmd))
}

func (a *app) chooseToCancel(ctx context.Context, q query, names []string) ([]*v1alpha1.WebhookDelivery, error) {
	switch {
	case len(names) > 0 && q.Narrowed():
		return nil, errors.New("give either names, or --event-id with --webhook, not both")
	case len(names) > 0:
		return a.chooseByName(ctx, names)
	case q.ID == "" || q.Webhook == "":
		return nil, errors.New("name a delivery, or give both --event-id and --webhook")
	}
	found, _, err := a.deliveries.List(ctx, q)
	if err != nil {
		return nil, err
	}
	if len(found) == 0 {
		if err := a.checkWebhookFilter(ctx, q.Webhook); err != nil {
			return nil, err
		}
		a.hintAtHistory(ctx, q)
		return nil, fmt.Errorf("nothing was cancelled: no delivery of event %q to Webhook %q was found in %s", q.ID, q.Webhook, a.where())
	}
	// An id can be used again after a day. If some of its deliveries still wait, skip the finished ones, so that
	// they do not make the command fail.
	if slices.ContainsFunc(found, delivery.Cancellable) {
		found = slices.DeleteFunc(found, func(d *v1alpha1.WebhookDelivery) bool { return !delivery.Cancellable(d) })
	}
	return found, nil
}

// cancel cancels the newest delivery first. Under an ordering, cancelling an older one first would let the next one
// be sent.
func (a *app) cancel(ctx context.Context, chosen []*v1alpha1.WebhookDelivery, wait bool, timeout time.Duration) error {
	sortByPosition(chosen)
	for _, d := range slices.Backward(chosen) {
		if delivery.Cancellable(d) {
			if err := a.deliveries.Cancel(ctx, d); err != nil {
				return fmt.Errorf("cancelling %s: %w", d.Name, err)
			}
		}
	}
	var failures []error
	if wait {
		if err := poll(ctx, timeout, func(ctx context.Context) (bool, error) { return a.refreshWaiting(ctx, chosen) }); errors.Is(err, errTimeout) {
			failures = append(failures, fmt.Errorf("%w: the request is stored, but a dispatcher has yet to act on it; an attempt may be under way", err))
		} else if err != nil {
			return err
		}
	}
	chosen = slices.DeleteFunc(chosen, func(d *v1alpha1.WebhookDelivery) bool { return d == nil })
	for _, d := range chosen {
		outcome := "cancelled"
		if delivery.Cancellable(d) {
			outcome = "is being cancelled"
		} else if d.Status.Reason != v1alpha1.ReasonCancelled {
			failures = append(failures, fmt.Errorf("%s was not cancelled: it has ended %s (%s)", d.Name, d.Status.Phase, d.Status.Reason))
			continue
		}
		if !a.output.Structured() {
			a.out.Linef("webhookdelivery.outhook.dev/%s %s", d.Name, outcome)
		}
	}
	if a.output.Structured() {
		failures = append(failures, a.printDeliveryList(chosen, ""))
	}
	return errors.Join(failures...)
}

// refreshWaiting reads each waiting delivery in chosen again, and sets it to nil if it is gone. It reports whether
// all have stopped waiting.
func (a *app) refreshWaiting(ctx context.Context, chosen []*v1alpha1.WebhookDelivery) (bool, error) {
	done := true
	for i, d := range chosen {
		if d == nil || !delivery.Cancellable(d) {
			continue
		}
		switch latest, err := a.deliveries.Get(ctx, d.Namespace, d.Name); {
		case errors.Is(err, errNoDelivery):
			a.warnf("%s was removed before its outcome could be read; it may have been sent", d.Name)
			chosen[i] = nil
		case err != nil:
			return false, err
		default:
			chosen[i], done = latest, done && !delivery.Cancellable(latest)
		}
	}
	return done, nil
}

package cli

import (
	"context"
	"errors"
	"fmt"

	"github.com/spf13/cobra"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

func (a *app) newReplayCommand() *cobra.Command {
	q := newQuery(history.Query{})
	var all, dryRun bool
	cmd := &cobra.Command{
		Use:   "replay [DELIVERY...]",
		Short: "Send deliveries again, by name or in bulk",
		Long: `Send finished deliveries again, with the same event id and a full set of attempts. A waiting delivery is tried now.
Unless --phase says otherwise, --event-id selects the event's Pending, Retrying and Failed deliveries, and other
filters select only Failed ones. Filters never select tests, and only --event-id selects overflowed deliveries,
which need no replay. To send all of a Webhook's waiting and failed deliveries, use the resume command with --replay.
With a database, the dispatcher replays the deliveries that filters select in the background.`,
		Example: `  # See what an outage left behind, then send it
  $0 replay --webhook billing --since 1d --dry-run
  $0 replay --webhook billing --since 1d

  # Send one event now, whether it has failed or waits for a retry
  $0 replay --event-id evt_123`,
		ValidArgsFunction: a.completeDeliveries,
		RunE: func(cmd *cobra.Command, names []string) error {
			switch bulk := all || q.Narrowed(); {
			case len(names) > 0 && (bulk || a.allNamespaces):
				return errors.New("give either names or filters, not both")
			case len(names) == 0 && !bulk:
				return errors.New("name a delivery, give a filter such as --webhook, or pass --all for every dead letter")
			}
			q.Namespace, q.full = a.namespace, a.output.Structured() || q.ID != ""
			return a.runReplay(cmd.Context(), q, names, dryRun)
		},
	}
	a.addQueryFlags(cmd, &q)
	a.addOutputFlag(cmd)
	cmd.Flags().BoolVar(&all, "all", false, "Replay every dead letter in the namespace.")
	cmd.Flags().BoolVar(&dryRun, "dry-run", false, "Only list what would be replayed.")
	return a.withHistory(historyRequired, a.online(cmd))
}

func (a *app) runReplay(ctx context.Context, q query, names []string, dryRun bool) (err error) {
	var chosen, replayed []*v1alpha1.WebhookDelivery
	bulk := len(names) == 0 && q.ID == ""
	switch {
	case bulk:
		if q.Replayable = true; len(q.Phases) == 0 {
			q = q.deadLetters()
		}
		chosen, err = a.chooseInBulk(ctx, q)
	case len(names) > 0:
		chosen, err = a.chooseByName(ctx, names)
	default:
		chosen, err = a.chooseByEvent(ctx, q)
	}
	if err != nil {
		return err
	}
	if bulk {
		replayed, err = a.replayInBulk(ctx, q, chosen, dryRun)
	} else if replayed, err = a.replay(ctx, chosen, dryRun); err == nil && len(replayed) < len(chosen) {
		err = fmt.Errorf("%d of %d deliveries were pruned before they could be replayed; publish their events again", len(chosen)-len(replayed), len(chosen))
	}
	a.warnIfHeld(ctx, replayed)
	if a.output.Structured() && replayed != nil {
		err = errors.Join(err, a.printDeliveryList(replayed, ""))
	}
	return err
}

// replay goes one at a time, oldest first, so that a Webhook with an ordering gets them in order.
func (a *app) replay(ctx context.Context, chosen []*v1alpha1.WebhookDelivery, dryRun bool) ([]*v1alpha1.WebhookDelivery, error) {
	replayed, suffix := []*v1alpha1.WebhookDelivery{}, ""
	if dryRun {
		suffix = " (dry run)"
	}
	for i, d := range chosen {
		var err error
		if !dryRun {
			a.err.Progress(i, len(chosen))
			err = a.deliveries.Replay(ctx, d)
			a.err.EraseProgress()
		}
		switch {
		case apierrors.IsNotFound(err):
			a.warnf("%s was pruned before it could be replayed", d.Name)
			continue
		case err != nil:
			return nil, fmt.Errorf("stopped at %s, after replaying %d of %d: %w", d.Name, len(replayed), len(chosen), err)
		case !a.output.Structured():
			a.out.Linef("webhookdelivery.outhook.dev/%s replayed%s", d.Name, suffix)
		}
		replayed = append(replayed, d)
	}
	if len(chosen) > 1 {
		a.err.Linef("%d deliveries replayed%s.", len(replayed), suffix)
	}
	return replayed, nil
}

// warnIfHeld names the Webhooks that will not send what was replayed until they are mended.
func (a *app) warnIfHeld(ctx context.Context, replayed []*v1alpha1.WebhookDelivery) {
	seen := map[client.ObjectKey]bool{}
	for _, d := range replayed {
		key := client.ObjectKey{Namespace: d.Namespace, Name: d.Spec.Webhook}
		if seen[key] {
			continue
		}
		seen[key] = true
		var w v1alpha1.Webhook
		switch err := a.client.Get(ctx, key, &w); {
		case missing(err):
			a.warnf("Webhook %q does not exist, so nothing is sent to it", key.Name)
		case err == nil && w.Status.State != v1alpha1.ReasonActive:
			a.warnf("Webhook %q is not sending (%s); see: %s", w.Name, w.Status.State, a.suggest(w.Namespace, "status", w.Name))
		}
	}
}

package cluster

import (
	"context"
	"errors"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
	"outhook.dev/outhook/internal/match"
)

// follow keeps the Index and the Ledger in step with the cache.
func (c *Cluster) follow(ctx context.Context) error {
	c.Index, c.Ledger = match.NewIndex(), capacity.NewLedger(c.Options.Caps, c.Namespaces.Annotations)
	var seenWebhooks, seenDeliveries tracker
	webhooks, webhooksErr := Subscribe(ctx, c, &v1alpha1.Webhook{}, tracking(&seenWebhooks, Handler[*v1alpha1.Webhook]{
		Changed: func(w *v1alpha1.Webhook) { c.Ledger.SetWebhook(w); c.Index.Put(w) },
		Deleted: func(w *v1alpha1.Webhook) { c.Index.Remove(w); c.Ledger.RemoveWebhook(w) },
	}))
	deliveries, deliveriesErr := Subscribe(ctx, c, &v1alpha1.WebhookDelivery{}, tracking(&seenDeliveries, Handler[*v1alpha1.WebhookDelivery]{
		Changed: c.Ledger.Observe, Deleted: c.Ledger.Forget,
	}))
	progressErr := c.AddMetricsServerExtraHandler(ProgressPath, c.serveProgress(&seenWebhooks, &seenDeliveries))
	// The manager starts runnables once its informers have synced; their handlers take a little longer.
	return errors.Join(webhooksErr, deliveriesErr, progressErr, c.Add(EveryReplica(func(ctx context.Context) error {
		if AwaitSync(ctx, webhooks, deliveries, Subscription{Synced: c.Namespaces.synced}) == nil && c.Index.AwaitFilters(ctx) == nil {
			close(c.synced)
			c.Watchdog.Watch(ctx, "the watch on deliveries", c.cacheFollows(&seenDeliveries))
		}
		return nil
	})))
}

// Synced reports whether the caches, the Index and the Ledger have been filled.
func (c *Cluster) Synced() bool {
	select {
	case <-c.synced:
		return true
	default:
		return false
	}
}

// AwaitSynced waits until Synced is true, or returns ctx's error.
func (c *Cluster) AwaitSynced(ctx context.Context) error {
	return AwaitSync(ctx, Subscription{Synced: c.synced})
}

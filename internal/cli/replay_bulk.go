package cli

import (
	"context"
	"errors"
	"fmt"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
)

// bulkListed is how many of the database's deliveries a bulk replay reads, to say what it sends.
const bulkListed = 1000

// listForReplay returns all the objects that a bulk replay selects, and the oldest of the database's deliveries.
func (a *app) listForReplay(ctx context.Context, q query) ([]*v1alpha1.WebhookDelivery, error) {
	q.Order, q.Limit = history.Oldest, bulkListed
	found, _, err := a.deliveries.List(ctx, q)
	return found, err
}

// replayInBulk replays objects one by one, and the database's part of q with one request for each
// namespace. found is from listForReplay. It returns those of them that were replayed.
func (a *app) replayInBulk(ctx context.Context, q query, found []*v1alpha1.WebhookDelivery, dryRun bool) ([]*v1alpha1.WebhookDelivery, error) {
	var objects, entries []*v1alpha1.WebhookDelivery
	for _, d := range found {
		if history.InDatabase(d) {
			entries = append(entries, d)
		} else {
			objects = append(objects, d)
		}
	}
	listed, asked := int64(len(entries)), map[string]bool{}
	if dryRun {
		objects, entries = found, nil
	}
	replayed, err := a.replay(ctx, objects, dryRun)
	if err != nil {
		return nil, err
	}
	everything := q.forDatabase()
	everything.Limit = 0
	for _, d := range entries {
		if !asked[d.Namespace] {
			asked[d.Namespace] = true
			everything.Namespace = d.Namespace
			if err := a.dispatcher.ReplayAll(ctx, everything); err != nil {
				return nil, fmt.Errorf("replaying what the database holds of namespace %q: %w", d.Namespace, err)
			}
		}
	}
	count := explain.Count(listed, "delivery", "deliveries")
	if listed > bulkListed {
		count = "at least " + count
	}
	switch {
	case dryRun && listed > bulkListed:
		a.err.Linef("The database has %s that match, and only its oldest are listed. The deliveries command pages through them all.", count)
	case len(entries) > 0:
		a.err.Linef("Replaying %s from the database, in the background.", count)
	}
	if a.hintAtCopies(ctx, q.Namespace) && !dryRun {
		err = errors.New("the replay is incomplete: it took only objects and copies, not the rest of the database; run it again with --dispatcher-url")
	}
	return append(replayed, entries...), err
}

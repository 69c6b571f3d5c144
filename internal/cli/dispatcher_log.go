package cli

import (
	"context"
	"net/http"
	"net/url"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/history"
)

// logs says which logs a dispatcher has.
type logs struct{ stream, database bool }

// logs asks which there are, once.
func (c *dispatcherClient) logs(ctx context.Context, namespace string) (logs, error) {
	if known := c.known.Load(); known != nil {
		return *known, nil
	}
	probe := history.Query{Order: history.Newest, Limit: 1}
	header, err := c.call(ctx, http.MethodGet, namespace, "history", probe.Values(), &struct{}{})
	store := header.Get(history.StoreHeader)
	if err != nil && store == "" && !refused(err, "NoHistory") {
		return logs{}, err
	}
	found := logs{
		database: store == history.StoreDatabase,
		// A dispatcher of an earlier release names no store.
		stream: store == history.StoreStream || header.Get(history.OlderStoreHeader) == history.StoreStream || store == "" && err == nil,
	}
	c.known.Store(&found)
	return found, nil
}

// hasDatabase reports whether the dispatcher has said so far that it has one. c may be nil.
func (c *dispatcherClient) hasDatabase() bool {
	return c != nil && c.known.Load() != nil && c.known.Load().database
}

// scan asks for one page after another, and calls take for each delivery that q matches, until that returns false.
func (c *dispatcherClient) scan(ctx context.Context, q query, asked history.Query, take func(*v1alpha1.WebhookDelivery) bool) error {
	streamOnly := asked.Order == history.Finished
	for {
		var page v1alpha1.WebhookDeliveryList
		if _, err := c.call(ctx, http.MethodGet, q.Namespace, "history", asked.Values(), &page); err != nil {
			return err
		}
		for _, d := range page.Items {
			if !q.full {
				delivery.Slim(&d)
			}
			if streamOnly && history.InDatabase(&d) || q.matches(&d) && !take(&d) {
				return nil
			}
		}
		if asked.Continue = page.Continue; page.Continue == "" || streamOnly && strings.HasPrefix(page.Continue, history.DatabaseStart) {
			return nil
		}
	}
}

// scanStream scans the stream's history, in the order of finishing.
func (c *dispatcherClient) scanStream(ctx context.Context, q query, take func(*v1alpha1.WebhookDelivery) bool) error {
	if !q.reachesStream() {
		return nil
	}
	return c.scan(ctx, q, q.forStream(), take)
}

// items returns the answer of a route that lists something other than deliveries.
func items[T any](ctx context.Context, c *dispatcherClient, namespace, route string, values url.Values) ([]T, error) {
	var answer history.Items[T]
	_, err := c.call(ctx, http.MethodGet, namespace, "history/"+route, values, &answer)
	return answer.Items, err
}

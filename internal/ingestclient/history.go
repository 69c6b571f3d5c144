package ingestclient

import (
	"context"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/history"
)

// Logs says which logs a dispatcher has.
type Logs struct {
	Stream, Database bool
	// Retention is how long the database keeps a finished delivery, or 0 if that is not known.
	Retention time.Duration
}

// Logs asks the dispatcher which logs it has.
func (c *Client) Logs(ctx context.Context, namespace string) (Logs, error) {
	least := history.Query{Order: history.Newest, Limit: 1, Slim: true}
	header, err := c.call(ctx, request{method: http.MethodGet, namespace: namespace, path: "history", query: least.Values()}, &struct{}{})
	store := header.Get(history.StoreHeader)
	if err != nil && store == "" && !Refused(err, codeNoHistory) {
		return Logs{}, err
	}
	seconds, _ := strconv.Atoi(header.Get(history.RetentionHeader))
	return Logs{
		Database: store == history.StoreDatabase, Retention: time.Duration(seconds) * time.Second,
		// A dispatcher of an earlier release names no store.
		Stream: store == history.StoreStream || header.Get(history.OlderStoreHeader) == history.StoreStream || store == "" && err == nil,
	}, nil
}

// Page returns one page of a search.
func (c *Client) Page(ctx context.Context, q history.Query) (*v1alpha1.WebhookDeliveryList, error) {
	var page v1alpha1.WebhookDeliveryList
	_, err := c.call(ctx, request{method: http.MethodGet, namespace: q.Namespace, path: "history", query: q.Values()}, &page)
	return &page, err
}

// Scan asks for one page after another, and calls take for each delivery until that returns false.
// In the order history.Finished, it reads only the stream's history.
func (c *Client) Scan(ctx context.Context, q history.Query, take func(*v1alpha1.WebhookDelivery) bool) error {
	streamOnly := q.Order == history.Finished
	for {
		page, err := c.Page(ctx, q)
		if err != nil {
			return err
		}
		for _, d := range page.Items {
			if streamOnly && history.InDatabase(&d) || !take(&d) {
				return nil
			}
		}
		if q.Continue = page.Continue; page.Continue == "" || streamOnly && strings.HasPrefix(page.Continue, history.DatabaseStart) {
			return nil
		}
	}
}

// Items returns the answer of a history route that lists something other than deliveries.
func Items[T any](ctx context.Context, c *Client, namespace, route string, values url.Values) ([]T, error) {
	var answer history.Items[T]
	_, err := c.call(ctx, request{method: http.MethodGet, namespace: namespace, path: "history/" + route, query: values}, &answer)
	return answer.Items, err
}

// Replay asks the dispatcher to send an entry from Scan again.
func (c *Client) Replay(ctx context.Context, d *v1alpha1.WebhookDelivery) error {
	return c.act(ctx, d, "replay")
}

// Cancel ends an entry that Scan gave, if it still waits.
func (c *Client) Cancel(ctx context.Context, d *v1alpha1.WebhookDelivery) error {
	return c.act(ctx, d, "cancel")
}

func (c *Client) act(ctx context.Context, d *v1alpha1.WebhookDelivery, act string) error {
	_, err := c.call(ctx, request{
		method: http.MethodPost, namespace: d.Namespace, path: "history/" + url.PathEscape(d.Name) + "/" + act,
		query: url.Values{"place": {d.Annotations[v1alpha1.AnnotationHistoryPlace]}},
	}, &struct{}{})
	return err
}

// ReplayAll has the database replay what a query selects, in the background.
func (c *Client) ReplayAll(ctx context.Context, q history.Query) error {
	_, err := c.call(ctx, request{method: http.MethodPost, namespace: q.Namespace, path: "history/replay", query: q.Values()}, &struct{}{})
	return err
}

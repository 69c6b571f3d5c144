// Package history is the log of deliveries, whichever store keeps it. A Query says what to find, in
// Go and as URL parameters. A store implements Log, and the dispatcher's history routes serve Logs.
package history

import (
	"context"
	"errors"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
)

var (
	// ErrNotFound means that the log holds no such delivery.
	ErrNotFound = errors.New("the delivery is not in the history")
	// ErrWebhookDeleted means that a delivery has no Webhook to be replayed to.
	ErrWebhookDeleted = errors.New("the delivery's Webhook has been deleted")
)

// Log is a store's record of deliveries. Those that it returns have no resourceVersion, and have
// their place in the annotation outhook.dev/history-place.
type Log interface {
	// Search returns one page. Its continue token is set unless the search reached the end, even if
	// the page is short or empty. A token that the Log did not give out is an *InvalidError.
	Search(ctx context.Context, q Query) (*v1alpha1.WebhookDeliveryList, error)
	// Get returns the delivery of a name, or ErrNotFound. Without a place, it is the newest.
	Get(ctx context.Context, namespace, name, place string) (*v1alpha1.WebhookDelivery, error)
	// Replay has a delivery that Get returned sent again.
	Replay(ctx context.Context, d *v1alpha1.WebhookDelivery) error
}

// Database is a Log that holds every phase. Its Replay, Cancel and ReplayAll store a request and
// return, and the replica that sends to the Webhook carries it out.
type Database interface {
	Log
	// Cancel ends a waiting delivery that Get returned.
	Cancel(ctx context.Context, d *v1alpha1.WebhookDelivery) error
	// ReplayAll replays all that a query selects.
	ReplayAll(ctx context.Context, q Query) error
}

// NewPage returns an empty page of a search.
func NewPage() *v1alpha1.WebhookDeliveryList {
	page := &v1alpha1.WebhookDeliveryList{Items: []v1alpha1.WebhookDelivery{}}
	page.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("WebhookDeliveryList"))
	return page
}

// StoreHeader is the header in which the history routes name the store that new events go to.
const StoreHeader = "Outhook-Store"

// The values of StoreHeader.
const (
	StoreObjects  = "objects"
	StoreStream   = "stream"
	StoreDatabase = "database"
)

// DatabaseStart is the continue token of a Database's first page. Its other tokens begin with it.
const DatabaseStart = "d"

// Logs is the logs of one dispatcher. Either may be nil. It has both while it moves from NATS to a
// database, and the stream's is then the older.
type Logs struct {
	Stream   Log
	Database Database
}

// Store returns the value of StoreHeader.
func (l Logs) Store() string {
	switch {
	case l.Database != nil:
		return StoreDatabase
	case l.Stream != nil:
		return StoreStream
	}
	return StoreObjects
}

// Search returns one page. With both logs, Finished reads the stream's and then the database's, and
// the other orders only the database's. The stream's alone is always in the order of finishing.
func (l Logs) Search(ctx context.Context, q Query) (*v1alpha1.WebhookDeliveryList, error) {
	if l.Database == nil {
		return l.Stream.Search(ctx, q)
	}
	if l.Stream == nil || q.Order != Finished || strings.HasPrefix(q.Continue, DatabaseStart) {
		return l.Database.Search(ctx, q)
	}
	page, err := l.Stream.Search(ctx, q)
	switch {
	case err != nil || page.Continue != "":
		return page, err
	case len(page.Items) > 0:
		page.Continue = DatabaseStart
		return page, nil
	}
	q.Continue = ""
	return l.Database.Search(ctx, q)
}

// Get returns a delivery and the log that holds it.
func (l Logs) Get(ctx context.Context, namespace, name, place string) (*v1alpha1.WebhookDelivery, Log, error) {
	// The stream's places have a dash, and the database's are numbers.
	inStream := strings.Contains(place, "-")
	if l.Database != nil && (!inStream || l.Stream == nil) {
		d, err := l.Database.Get(ctx, namespace, name, place)
		if !errors.Is(err, ErrNotFound) || place != "" || l.Stream == nil {
			return d, l.Database, err
		}
	}
	if l.Stream == nil {
		return nil, nil, ErrNotFound
	}
	d, err := l.Stream.Get(ctx, namespace, name, place)
	return d, l.Stream, err
}

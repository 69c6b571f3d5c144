// Package history is the log of deliveries, whichever store keeps it. A Query says what to find, and converts to and
// from URL parameters. Each store implements Log, and Logs combines them for the dispatcher's history routes.
package history

import (
	"context"
	"errors"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

// StreamRetention is how long the stream's history keeps a delivery, if there is room.
const StreamRetention = 24 * time.Hour

var (
	// ErrNotFound means that the log holds no such delivery.
	ErrNotFound = errors.New("the delivery is not in the history")
	// ErrWebhookDeleted means that a delivery has no Webhook to be replayed to.
	ErrWebhookDeleted = errors.New("the delivery's Webhook has been deleted")
)

// Log is a store's record of deliveries. The deliveries that it returns have no resourceVersion. Each has a place, an
// opaque position in the log, in the annotation outhook.dev/history-place.
type Log interface {
	// Search returns one page. Its continue token is set unless the search reached the end, even if
	// the page is short or empty. A token that the Log did not give out is an *InvalidError.
	Search(ctx context.Context, q Query) (*v1alpha1.WebhookDeliveryList, error)
	// Get returns the delivery of a name, or ErrNotFound. Without a place, it is the newest.
	Get(ctx context.Context, namespace, name, place string) (*v1alpha1.WebhookDelivery, error)
	// Replay sends a delivery that Get returned again.
	Replay(ctx context.Context, d *v1alpha1.WebhookDelivery) error
}

// Database is a Log that holds every phase. Its Replay, Cancel and ReplayAll only store a request, which the replica
// that sends to the Webhook carries out. Clients see its errors, so they must not reveal its address or login.
type Database interface {
	Log
	// Cancel ends a waiting delivery that Get returned.
	Cancel(ctx context.Context, d *v1alpha1.WebhookDelivery) error
	// ReplayAll replays all that a query selects of the events accepted so far.
	ReplayAll(ctx context.Context, q Query) error
	// Events returns, newest first, the latest events with a query's Namespace, ID and Tenant.
	Events(ctx context.Context, q Query) ([]Event, error)
	// DeadLetters counts the dead letters of one Webhook, or of all if webhook is "". It leaves out the deliveries that
	// are named in except.
	DeadLetters(ctx context.Context, namespace, webhook string, except []string) ([]DeadLetters, error)
}

// Event is the record of an event that was published to the ingest API, whether or not it matched.
type Event struct {
	AcceptedAt v1alpha1.Timestamp `json:"acceptedAt"`
	// Deliveries is how many Webhooks it matched.
	Deliveries int            `json:"deliveries"`
	Event      v1alpha1.Event `json:"event"`
}

// DeadLetters is how many of a Webhook's deliveries failed for one reason. Only a replay sends them again.
type DeadLetters struct {
	Webhook string `json:"webhook"`
	Reason  string `json:"reason"`
	Count   int64  `json:"count"`
}

// Items is the answer of a history route that lists something other than deliveries.
type Items[T any] struct {
	Items []T `json:"items"`
}

// NewPage returns an empty page of a search.
func NewPage() *v1alpha1.WebhookDeliveryList {
	page := &v1alpha1.WebhookDeliveryList{Items: []v1alpha1.WebhookDelivery{}}
	page.SetGroupVersionKind(v1alpha1.GroupVersion.WithKind("WebhookDeliveryList"))
	return page
}

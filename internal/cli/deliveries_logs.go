package cli

import (
	"context"
	"errors"
	"maps"
	"slices"
	"time"

	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
)

const (
	// roomTimeout is how long a replay waits for room in its Webhook's backlog.
	roomTimeout = 30 * time.Second
	// sampledEntries is how many of a log's oldest entries Sample reads.
	sampledEntries = 10
)

// logFinder finds deliveries among the objects and in the dispatcher's logs. An object hides a log entry of the same
// name, but a copy gives way to the database's entry. Logs cannot be watched, so Watch sees only objects and copies.
type logFinder struct {
	objectFinder
	dispatcher *dispatcherClient
	webhooks   func(ctx context.Context, namespace string) ([]v1alpha1.Webhook, error)
	warnf      func(format string, args ...any)
}

func (f logFinder) List(ctx context.Context, q query) ([]*v1alpha1.WebhookDelivery, string, error) {
	found, cursor, err := f.objectFinder.List(ctx, q)
	if err != nil {
		return nil, "", err
	}
	entries := map[client.ObjectKey]*v1alpha1.WebhookDelivery{}
	err = f.eachNamespace(ctx, q, found, func(q query, logs ingestclient.Logs) error {
		if logs.Database {
			found = slices.DeleteFunc(found, func(d *v1alpha1.WebhookDelivery) bool { return d.Namespace == q.Namespace && delivery.IsCopy(d) })
		}
		return f.addEntries(ctx, q, logs, found, entries)
	})
	found = slices.AppendSeq(found, maps.Values(entries))
	sortByPosition(found)
	return found, cursor, err
}

// addEntries adds the matches in one namespace's logs that no object hides. found is the objects that match.
func (f logFinder) addEntries(ctx context.Context, q query, logs ingestclient.Logs, found []*v1alpha1.WebhookDelivery, entries map[client.ObjectKey]*v1alpha1.WebhookDelivery) error {
	var hidden map[client.ObjectKey]bool
	var listErr error
	add := func(d *v1alpha1.WebhookDelivery) (added bool) {
		if hidden == nil {
			hidden, listErr = f.objectNames(ctx, q, found)
		}
		key := client.ObjectKeyFromObject(d)
		if hidden[key] {
			return false
		}
		if history.InDatabase(d) { // in the database, one name can belong to several deliveries
			delete(entries, key)
			key.Name += "@" + d.Annotations[v1alpha1.AnnotationHistoryPlace]
		}
		entries[key] = d // in the stream's history, the newest record of a name comes last
		return true
	}
	if logs.Stream {
		if err := f.dispatcher.scanStream(ctx, q, func(d *v1alpha1.WebhookDelivery) bool { add(d); return true }); err != nil {
			return err
		}
	}
	if !logs.Database {
		return listErr
	}
	// Read one delivery more than the limit, to learn whether there is another page. Also read all that were
	// accepted at the same instant as the last one, because the database and sortByPosition order those differently.
	var taken int
	var last time.Time
	err := f.dispatcher.scan(ctx, q, q.forDatabase(), func(d *v1alpha1.WebhookDelivery) bool {
		accepted := history.Position(d).Accepted
		if !add(d) {
			return true
		}
		more := q.Limit == 0 || taken < q.Limit || accepted.Equal(last)
		taken, last = taken+1, accepted
		return more
	})
	return errors.Join(err, listErr)
}

// objectNames returns the names of the objects that replace log entries. It includes the objects that the
// query leaves out because they are in another phase by now, or on another page.
func (f logFinder) objectNames(ctx context.Context, q query, objects []*v1alpha1.WebhookDelivery) (_ map[client.ObjectKey]bool, err error) {
	if len(q.Phases) > 0 || q.after.name != "" {
		q.Phases, q.after, q.full, q.Replayable = nil, bookmark{}, false, false
		objects, _, err = f.objectFinder.List(ctx, q)
	}
	names := map[client.ObjectKey]bool{}
	for _, d := range objects {
		names[client.ObjectKeyFromObject(d)] = !delivery.IsCopy(d)
	}
	return names, err
}

// Sample adds the oldest matches in the logs of one namespace.
func (f logFinder) Sample(ctx context.Context, q query) ([]*v1alpha1.WebhookDelivery, bool, error) {
	found, partial, err := f.objectFinder.Sample(ctx, q)
	if err != nil {
		return nil, false, err
	}
	enough := len(found) + sampledEntries
	take := func(d *v1alpha1.WebhookDelivery) bool {
		found = append(found, d)
		return len(found) < enough
	}
	q.Order, q.chunkSize = history.Oldest, sampledEntries
	err = f.eachNamespace(ctx, q, found, func(q query, logs ingestclient.Logs) error {
		if logs.Database {
			return f.dispatcher.scan(ctx, q, q.forDatabase(), take)
		}
		if logs.Stream {
			return f.dispatcher.scanStream(ctx, q, take)
		}
		return nil
	})
	sortByPosition(found)
	return found, partial, err
}

// eachNamespace calls read once for each namespace that may have a log, because a request to the dispatcher covers
// only one. Under -A, those are the namespaces that have Webhooks, or that have a copy among objects.
func (f logFinder) eachNamespace(ctx context.Context, q query, objects []*v1alpha1.WebhookDelivery, read func(query, ingestclient.Logs) error) error {
	readOne := func(q query) error {
		logs, err := f.dispatcher.logs(ctx, q.Namespace)
		if err != nil && !q.reachesStream() && !slices.ContainsFunc(objects, isCopy) {
			f.dispatcher.warned.Do(func() { f.warnf("only objects were searched: %v", err) })
			return nil // without a database, the objects are the whole answer
		} else if err != nil {
			return err
		}
		return read(q, logs)
	}
	if q.Namespace != "" {
		return readOne(q)
	}
	webhooks, err := f.webhooks(ctx, "")
	if err != nil {
		return err
	}
	namespaces := map[string]bool{}
	for _, w := range webhooks {
		if q.Webhook == "" || q.Webhook == w.Name {
			namespaces[w.Namespace] = true
		}
	}
	for _, d := range objects {
		if delivery.IsCopy(d) {
			namespaces[d.Namespace] = true
		}
	}
	for _, q.Namespace = range slices.Sorted(maps.Keys(namespaces)) {
		switch err := readOne(q); {
		case ingestclient.Refused(err, ingestclient.CodeNotFound): // the dispatcher does not serve it
		case ingestclient.Refused(err, ingestclient.CodeForbidden):
			f.warnf("your token may not read the history of namespace %q", q.Namespace)
		case err != nil:
			return err
		}
	}
	return nil
}

func (f logFinder) Get(ctx context.Context, namespace, name string) (*v1alpha1.WebhookDelivery, error) {
	object, absent := f.objectFinder.Get(ctx, namespace, name)
	if !errors.Is(absent, errNoDelivery) && (absent != nil || !delivery.IsCopy(object)) {
		return object, absent
	}
	logs, err := f.dispatcher.logs(ctx, namespace)
	var entry *v1alpha1.WebhookDelivery
	q := newQuery(history.Query{Namespace: namespace, Name: name, Order: history.Newest, Limit: 1}).inFull()
	if logs.Database {
		err = f.dispatcher.scan(ctx, q, q.forDatabase(), func(d *v1alpha1.WebhookDelivery) bool { entry = d; return false })
	}
	if logs.Stream && entry == nil && err == nil {
		err = f.dispatcher.scanStream(ctx, q, func(d *v1alpha1.WebhookDelivery) bool { entry = d; return true })
	}
	if entry != nil || err != nil {
		return entry, err
	}
	return object, absent
}

func (f logFinder) Replay(ctx context.Context, d *v1alpha1.WebhookDelivery) error {
	if !history.IsEntry(d) {
		return f.objectFinder.Replay(ctx, d)
	}
	var err error
	waited := poll(ctx, roomTimeout, func(ctx context.Context) (bool, error) {
		err = f.dispatcher.Replay(ctx, d)
		return !ingestclient.Busy(err), nil
	})
	switch {
	case waited != nil:
		return errors.Join(waited, err)
	case ingestclient.Refused(err, ingestclient.CodeNotFound):
		return apierrors.NewNotFound(v1alpha1.GroupVersion.WithResource("webhookdeliveries").GroupResource(), d.Name)
	case ingestclient.Refused(err, ingestclient.CodeAlreadyExists): // someone else has replayed it meanwhile
		if d, err = f.objectFinder.Get(ctx, d.Namespace, d.Name); err == nil {
			return f.objectFinder.Replay(ctx, d)
		}
	}
	return err
}

func (f logFinder) Cancel(ctx context.Context, d *v1alpha1.WebhookDelivery) error {
	if !history.IsEntry(d) {
		return f.objectFinder.Cancel(ctx, d)
	}
	if err := f.dispatcher.Cancel(ctx, d); !ingestclient.Refused(err, ingestclient.CodeAlreadyFinished) { // The caller reads and reports the outcome.
		return err
	}
	return nil
}

func isCopy(d *v1alpha1.WebhookDelivery) bool { return delivery.IsCopy(d) }

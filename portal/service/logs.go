package service

import (
	"context"
	"fmt"
	"maps"
	"time"

	"k8s.io/utils/ptr"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/explain"
	"outhook.dev/outhook/internal/history"
	"outhook.dev/outhook/internal/ingestclient"
)

// logsTTL is how long the portal remembers which logs the dispatcher has.
const logsTTL = 10 * time.Second

type knownLogs struct {
	ingestclient.Logs
	at time.Time
}

// whichLogs returns which logs the dispatcher has. While the dispatcher is down, its last answer is used,
// so an install without logs goes on showing its objects.
func (s *Service) whichLogs(ctx context.Context, namespace string) (ingestclient.Logs, error) {
	known := s.logs.Load()
	if known != nil && time.Since(known.at) < logsTTL {
		return known.Logs, nil
	}
	logs, err := s.config.Dispatcher.Logs(ctx, namespace)
	if err != nil && known == nil {
		return logs, err
	} else if err != nil {
		logs = known.Logs
	}
	s.logs.Store(&knownLogs{logs, time.Now()})
	return logs, nil
}

// loggedDelivery returns the newest entry of a name that these Webhooks show, or nil.
func (s *Session) loggedDelivery(ctx context.Context, webhooks owned, name string) (found *v1alpha1.WebhookDelivery, err error) {
	done, err := takeTurn(ctx, s.limits.searching)
	if err != nil {
		return nil, err
	}
	defer done()
	logs, err := s.service.whichLogs(ctx, s.Namespace)
	dispatcher := s.service.config.Dispatcher
	if logs.Database {
		q := history.Query{Namespace: s.Namespace, Name: name, Order: history.Newest, Limit: 1}
		err = dispatcher.Scan(ctx, webhooks.narrow(q, s.Tenant), func(d *v1alpha1.WebhookDelivery) bool {
			if webhooks.shows(d) {
				found = d
			}
			return found == nil
		})
	}
	if logs.Stream && found == nil && err == nil {
		err = s.scanStream(ctx, webhooks, history.Query{Name: name}, func(d *v1alpha1.WebhookDelivery) { found = d })
	}
	return found, err
}

// scanStream calls take for the records of the stream's history that these Webhooks show, in the order
// of finishing. It applies only the filters of q that give the same result for all records of one delivery.
// The caller must apply the others, such as the phase.
func (s *Session) scanStream(ctx context.Context, webhooks owned, q history.Query, take func(*v1alpha1.WebhookDelivery)) error {
	webhooks = maps.Clone(webhooks)
	// Other Webhooks keep all of their deliveries as objects.
	if maps.DeleteFunc(webhooks, func(_ string, w *v1alpha1.Webhook) bool { return w.Spec.History.Record != v1alpha1.RecordFailures }); len(webhooks) == 0 {
		return nil
	}
	done, err := takeTurn(ctx, s.service.limits.streamScans)
	if err != nil {
		return err
	}
	defer done()
	asked := webhooks.narrow(history.Query{Namespace: s.Namespace, Name: q.Name, Type: q.Type, Since: q.Since, Limit: history.MaxLimit}, "")
	if !history.IsDigest(q.ID) {
		asked.ID = q.ID
	}
	return s.service.config.Dispatcher.Scan(ctx, asked, func(d *v1alpha1.WebhookDelivery) bool {
		if webhooks.shows(d) {
			take(d)
		}
		return true
	})
}

// retentionText says how far back deliveries go, for Webhooks with this history.
func retentionText(logs ingestclient.Logs, kept v1alpha1.History) string {
	if logs.Database {
		if logs.Retention == 0 {
			return "Deliveries are kept for a limited time after they finish."
		}
		return fmt.Sprintf("Deliveries are kept for %s after they finish.", lengthText(logs.Retention))
	}
	failures := "all failed ones"
	if n := ptr.Deref(kept.FailedLimit, v1alpha1.DefaultFailedLimit); n >= 0 {
		failures = fmt.Sprintf("its last %d failed ones", n)
	}
	switch {
	case kept.Record == v1alpha1.RecordFailures && logs.Stream:
		return fmt.Sprintf("Each endpoint keeps successful deliveries for up to %s, and %s.", lengthText(history.StreamRetention), failures)
	case kept.Record == v1alpha1.RecordFailures:
		return fmt.Sprintf("Each endpoint keeps no successful deliveries, and %s.", failures)
	}
	return fmt.Sprintf("Each endpoint keeps its last %d successful deliveries for up to %s, and %s.",
		ptr.Deref(kept.SucceededLimit, v1alpha1.DefaultSucceededLimit), lengthText(kept.SucceededTTL.Or(v1alpha1.DefaultSucceededTTL)), failures)
}

// lengthText rounds down, so that it promises no more than is kept.
func lengthText(length time.Duration) string {
	switch day := 24 * time.Hour; {
	case length >= 2*day:
		return explain.Count(int64(length/day), "day", "days")
	case length >= time.Hour:
		return explain.Count(int64(length/time.Hour), "hour", "hours")
	default:
		return explain.Count(int64(length/time.Minute), "minute", "minutes")
	}
}

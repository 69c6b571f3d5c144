package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
)

// compareWithSingle measures a load on count new Webhooks with this spec.
func (r *rig) compareWithSingle(ctx context.Context, opts options, name string, count int, spec v1alpha1.WebhookSpec, work load) (measurement, error) {
	if err := r.needSingleRate(ctx, opts); err != nil {
		return measurement{}, err
	}
	if err := r.addWebhooks(ctx, ownWebhook, count, spec); err != nil {
		return measurement{}, err
	}
	return r.warmThenMeasure(ctx, opts, name, work)
}

func databaseRetries(ctx context.Context, r *rig, opts options) error {
	var failed sync.Map
	var failures atomic.Int64
	r.receiver.follow(tenant(ownWebhook), func(request *http.Request) int {
		// Ids end in consecutive numbers.
		if id := request.Header.Get("Webhook-Id"); strings.HasSuffix(id, "0") {
			if _, again := failed.LoadOrStore(id, true); !again {
				failures.Add(1)
				return http.StatusInternalServerError
			}
		}
		return http.StatusNoContent
	})
	spec := v1alpha1.WebhookSpec{Retry: v1alpha1.Retry{Schedule: []v1alpha1.Duration{"200ms"}}}
	m, err := r.compareWithSingle(ctx, opts, "retries", 1, spec, singleEvents(opts, ownWebhook))
	if err != nil {
		return err
	}
	opts.database.baselines.printAgainstSingle("one in ten is retried", m, 70)
	fmt.Printf("  %d first attempts were answered 500; the Webhook has retry.schedule: [200ms]\n", failures.Load())
	return nil
}

func databaseArrays(ctx context.Context, r *rig, opts options) error {
	work := singleEvents(opts, ownWebhook)
	work.events, work.batch = cmp.Or(opts.events, 200_000), 100
	m, err := r.compareWithSingle(ctx, opts, "arrays", 1, v1alpha1.WebhookSpec{}, work)
	if err == nil {
		opts.database.baselines.printAgainstSingle("arrays of 100", m, 170)
	}
	return err
}

// databaseFanout takes --events as the number of deliveries, so that it runs as long as the others.
func databaseFanout(ctx context.Context, r *rig, opts options) error {
	const matches = 10
	work := singleEvents(opts, ownWebhook)
	work.events = max(cmp.Or(opts.events, 200_000)/matches, 1)
	m, err := r.compareWithSingle(ctx, opts, "fanout", matches, v1alpha1.WebhookSpec{Tenant: tenant(ownWebhook)}, work)
	if err == nil {
		opts.database.baselines.printAgainstSingle("each matches 10 Webhooks", m, 170)
	}
	return err
}

// databaseHeld measures twice in a row, because the rows that PostgreSQL cannot vacuum pile up.
func databaseHeld(ctx context.Context, r *rig, opts options) error {
	if err := errors.Join(r.needSingleRate(ctx, opts), r.addWebhooks(ctx, ownWebhook, 1, v1alpha1.WebhookSpec{})); err != nil {
		return err
	}
	release, err := r.holdTransaction(ctx)
	if err != nil {
		return err
	}
	for round, what := range []string{"beside an open transaction", "as many again, still open"} {
		m, err := r.warmThenMeasure(ctx, opts, fmt.Sprint("held-", round+1), singleEvents(opts, ownWebhook))
		if err != nil {
			return errors.Join(err, release())
		}
		fmt.Printf("%-28s %6.0f/s  %.0f%% of single events\n", what, m.rate(), 100*m.rate()/opts.database.baselines.single)
		m.printCosts()
	}
	return release()
}

func databaseLatency(ctx context.Context, r *rig, opts options) error {
	if err := r.addWebhooks(ctx, ownWebhook, 1, v1alpha1.WebhookSpec{}); err != nil {
		return err
	}
	work := singleEvents(opts, ownWebhook)
	work.events, work.perSecond = 50, 50
	if err := r.sendAll(ctx, work); err != nil {
		return err
	}
	r.ledger.reset()
	work.events = opts.database.pacedEvents
	m, err := r.measure(ctx, opts, "latency", func() error { return r.sendAll(ctx, work) })
	if err != nil {
		return err
	}
	p99 := r.ledger.delay(99)
	fmt.Printf("%-28s p50 %v, p90 %v, p99 %v (target: 8ms) %s\n",
		"publish to receipt at 50/s", r.ledger.delay(50), r.ledger.delay(90), p99, verdict(p99 <= 8*time.Millisecond))
	m.printCosts()
	return nil
}

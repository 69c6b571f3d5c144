package main

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
)

// direct sends straight from the stream.
var direct = v1alpha1.WebhookSpec{History: v1alpha1.History{Record: v1alpha1.RecordFailures}}

func streamPath(ctx context.Context, r *rig, opts options) error {
	events := cmp.Or(opts.events, 50_000)
	one, err := r.oneEndpoint(ctx, localcluster.NATSOptions{}, events, opts, 15)
	if err != nil {
		return err
	}
	var each [2]time.Duration
	for i, step := range []struct{ first, count int }{{1, 99}, {100, 900}} {
		if err := r.addWebhooks(ctx, step.first, step.count, direct); err != nil {
			return err
		}
		work := load{publishers: opts.publishers, tenants: step.first + step.count}
		t, err := r.warmThenDeliver(ctx, work, events)
		if err != nil {
			return err
		}
		each[i] = t.elapsed() / time.Duration(events)
		fmt.Printf("%4d Webhooks            %6.0f/s  %3.0f%% of one (target at 1,000: 50%%)\n", work.tenants, t.rate(), 100*t.rate()/one)
	}
	printGrowth("100 and 1,000 Webhooks", each)
	return nil
}

func streamSynced(ctx context.Context, r *rig, opts options) error {
	events := cmp.Or(opts.events, 20_000)
	single, err := r.oneEndpoint(ctx, localcluster.NATSOptions{SyncAlways: true}, events, opts, 5)
	if err != nil {
		return err
	}
	t, err := r.warmThenDeliver(ctx, load{publishers: opts.publishers, batch: 100}, events)
	if err != nil {
		return err
	}
	fmt.Printf("arrays of 100            %6.0f/s  %3.0f%% of single events\n", t.rate(), 100*t.rate()/single)
	return nil
}

// oneEndpoint compares the stream path with bare POSTs, and returns its rate for events without ids.
func (r *rig) oneEndpoint(ctx context.Context, nats localcluster.NATSOptions, events int, opts options, target int) (rate float64, err error) {
	if err := r.startStream(ctx, nats); err != nil {
		return 0, err
	}
	if err := r.addWebhooks(ctx, 0, 1, direct); err != nil {
		return 0, err
	}
	bare, err := r.barePosts(ctx, opts.publishers, 60_000)
	if err != nil {
		return 0, err
	}
	fmt.Printf("bare signed POSTs        %6.0f/s\n", bare)
	for _, ids := range []bool{true, false} {
		t, err := r.warmThenDeliver(ctx, load{publishers: opts.publishers, ids: ids}, events)
		if err != nil {
			return 0, err
		}
		rate = t.rate()
		fmt.Printf("Outhook, ids: %-5t      %6.0f/s  %4.1f%% of that (target: %d%%), %d duplicates\n", ids, rate, 100*rate/bare, target, t.duplicates)
	}
	return rate, nil
}

// warmThenDeliver opens connections and consumers with a few events, then measures.
func (r *rig) warmThenDeliver(ctx context.Context, work load, events int) (tally, error) {
	work.events = 2000
	if _, err := r.deliver(ctx, work); err != nil {
		return tally{}, err
	}
	work.events = events
	return r.deliver(ctx, work)
}

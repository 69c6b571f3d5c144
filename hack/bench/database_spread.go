package main

import (
	"context"
	"errors"
	"fmt"
	"time"
)

// databaseSpread sends events in turn to many Webhooks. The rate counts only what reaches the healthy
// ones. The others answer when the measurement is over, so that their events are verified too.
func databaseSpread(ctx context.Context, r *rig, opts options) error {
	if err := r.needSingleRate(ctx, opts); err != nil {
		return err
	}
	count := opts.database.webhooks
	hung := max(count/100, 1)
	for i := range hung {
		r.receiver.follow(tenant(ownWebhook+i), r.receiver.hang)
	}
	defer r.receiver.release()
	began := time.Now()
	if err := r.addManyWebhooks(ctx, count, hung); err != nil {
		return err
	}
	fmt.Printf("%d Webhooks with one signing Secret, ready in %.0f s; %d hang with every slot taken, under timeout: 5m\n",
		count, time.Since(began).Seconds(), hung)

	held := 0 // deliveries to the hung Webhooks, which are the first in each turn
	send := func(events, webhooks int) error {
		work := singleEvents(opts, ownWebhook)
		work.events, work.tenants = events, webhooks
		held += events/webhooks*hung + min(events%webhooks, hung)
		if err := r.publish(ctx, work); err != nil {
			return err
		}
		return r.ledger.awaitMissing(ctx, held)
	}
	if err := errors.Join(send(20*hung, hung), send(count, count)); err != nil {
		return err
	}
	m, err := r.measure(ctx, opts, "spread", func() error { return send(singleEvents(opts, ownWebhook).events, count) })
	if err != nil {
		return err
	}
	opts.database.baselines.printAgainstSingle(fmt.Sprintf("over %d Webhooks", count), m, 70)
	return printMemory(r.operator, "memory afterwards")
}

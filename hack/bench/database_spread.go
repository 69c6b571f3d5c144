package main

import (
	"context"
	"errors"
	"fmt"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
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

// addManyWebhooks is addWebhooks at about half the cost to the API server: the Webhooks share a
// signing Secret, and are listed rather than fetched one by one.
func (r *rig) addManyWebhooks(ctx context.Context, count, hung int) error {
	const key = "whsec_BwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwcHBwc="
	secret := &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: "shared-key", Labels: map[string]string{v1alpha1.LabelSecret: "true"}},
		StringData: map[string]string{v1alpha1.DefaultSecretKey: key},
	}
	if err := r.client.Create(ctx, secret); err != nil {
		return err
	}
	spec := v1alpha1.WebhookSpec{Signing: v1alpha1.Signing{SecretRef: &v1alpha1.SecretKeyRef{Name: secret.Name}}}
	err := parallel(ctx, 8, count, func(ctx context.Context, i int) error {
		w := r.webhook(ownWebhook+i, spec)
		if i < hung {
			w.Spec.Timeout = "5m"
		}
		return errors.Join(r.receiver.expect(w.Name, key), r.client.Create(ctx, w))
	})
	if err != nil {
		return err
	}

	// The controller works in the order of creation, so the costly list waits for the last Webhook.
	last := r.webhook(ownWebhook+count-1, spec)
	err = wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		if err := r.client.Get(ctx, client.ObjectKeyFromObject(last), last); err != nil || !isReady(last) {
			return false, err
		}
		var list v1alpha1.WebhookList
		if err := r.client.List(ctx, &list, client.InNamespace(namespace)); err != nil {
			return false, err
		}
		for i := range list.Items {
			if !isReady(&list.Items[i]) {
				last = &list.Items[i]
				return false, nil
			}
		}
		return true, nil
	})
	if err != nil {
		return fmt.Errorf("waiting for Webhook %q to be ready: %w", last.Name, err)
	}
	time.Sleep(time.Second) // for the dispatcher's cache
	return nil
}

func isReady(w *v1alpha1.Webhook) bool {
	return meta.IsStatusConditionTrue(w.Status.Conditions, v1alpha1.ConditionReady)
}

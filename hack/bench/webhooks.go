package main

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/types"
	"k8s.io/apimachinery/pkg/util/wait"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
)

// addWebhooks declares the Webhooks of count tenants, and waits until they are ready. Without a URL
// in spec, they point at the receiver. With a tenant in spec, they all have that one.
func (r *rig) addWebhooks(ctx context.Context, first, count int, spec v1alpha1.WebhookSpec) error {
	webhook := func(i int) *v1alpha1.Webhook { return r.webhook(first+i, spec) }
	err := parallel(ctx, 8, count, func(ctx context.Context, i int) error { return r.client.Create(ctx, webhook(i)) })
	if err != nil {
		return err
	}
	err = parallel(ctx, 2, count, func(ctx context.Context, i int) error {
		w := webhook(i)
		err := wait.PollUntilContextTimeout(ctx, 100*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
			err := r.client.Get(ctx, client.ObjectKeyFromObject(w), w)
			return isReady(w), err
		})
		if err != nil {
			return fmt.Errorf("waiting for Webhook %q to be ready: %w", w.Name, err)
		}
		var secret corev1.Secret
		if err := r.client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: w.Name + "-signing-key"}, &secret); err != nil {
			return err
		}
		return r.receiver.expect(w.Name, string(secret.Data["key"]))
	})
	time.Sleep(time.Second) // for the dispatcher's cache
	return err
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
	return r.awaitAllReady(ctx, tenant(ownWebhook+count-1))
}

// awaitAllReady waits until every Webhook is ready, which keeps the controller's work out of a measurement. The
// controller works in the order of creation, so the costly list waits for the Webhook named last, if one is.
func (r *rig) awaitAllReady(ctx context.Context, last string) error {
	err := wait.PollUntilContextCancel(ctx, time.Second, true, func(ctx context.Context) (bool, error) {
		if last != "" {
			var w v1alpha1.Webhook
			if err := r.client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: last}, &w); err != nil || !isReady(&w) {
				return false, err
			}
		}
		var all v1alpha1.WebhookList
		if err := r.client.List(ctx, &all, client.InNamespace(namespace)); err != nil {
			return false, err
		}
		i := slices.IndexFunc(all.Items, func(w v1alpha1.Webhook) bool { return !isReady(&w) })
		if i >= 0 {
			last = all.Items[i].Name
		}
		return i < 0, nil
	})
	if err != nil {
		return fmt.Errorf("waiting for Webhook %q to be ready: %w", last, err)
	}
	time.Sleep(time.Second) // for the caches of the dispatcher and the portal
	return nil
}

func isReady(w *v1alpha1.Webhook) bool {
	return meta.IsStatusConditionTrue(w.Status.Conditions, v1alpha1.ConditionReady)
}

func (r *rig) webhook(n int, spec v1alpha1.WebhookSpec) *v1alpha1.Webhook {
	w := &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: tenant(n)}, Spec: *spec.DeepCopy()}
	w.Spec.Tenant, w.Spec.URL = cmp.Or(spec.Tenant, w.Name), cmp.Or(spec.URL, r.receiver.url(w.Name))
	return w
}

func (r *rig) patchWebhook(ctx context.Context, n int, spec string) error {
	w := &v1alpha1.Webhook{ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: tenant(n)}}
	return r.client.Patch(ctx, w, client.RawPatch(types.MergePatchType, []byte(`{"spec":`+spec+`}`)))
}

// awaitPending waits until a Webhook's stats show that many deliveries waiting.
func (r *rig) awaitPending(ctx context.Context, n int, pending int64) error {
	var w v1alpha1.Webhook
	err := wait.PollUntilContextTimeout(ctx, 200*time.Millisecond, patience, true, func(ctx context.Context) (bool, error) {
		err := r.client.Get(ctx, client.ObjectKey{Namespace: namespace, Name: tenant(n)}, &w)
		return w.Status.Stats.Pending == pending, err
	})
	if err != nil {
		return fmt.Errorf("stats.pending is %d, not %d: %w", w.Status.Stats.Pending, pending, err)
	}
	return nil
}

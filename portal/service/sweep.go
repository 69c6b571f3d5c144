package service

import (
	"context"
	"errors"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	"k8s.io/apimachinery/pkg/util/wait"
	toolscache "k8s.io/client-go/tools/cache"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/tenant"
)

const (
	sweepInterval = time.Minute
	// recordTTL is how long a tenant's Record is kept after its last token and its last change.
	recordTTL = time.Hour
)

// sweepOften removes what a crash left behind, and what has run out. Every replica does, as repeating it is harmless.
func (s *Service) sweepOften(ctx context.Context, c *cache) {
	if !toolscache.WaitForCacheSync(ctx.Done(), c.synced) {
		return
	}
	wait.JitterUntilWithContext(ctx, func(ctx context.Context) {
		ctx, cancel := context.WithTimeout(ctx, sweepInterval)
		defer cancel()
		now := time.Now()
		if err := errors.Join(s.sweepPending(ctx, c.namespace, now), s.sweepRecords(ctx, c, now)); err != nil && ctx.Err() == nil {
			s.config.Log.Error(err, "Removing leftover Secrets failed, and will be tried again", "namespace", c.namespace)
		}
	}, sweepInterval, 0.5, true)
}

func (s *Service) sweepPending(ctx context.Context, namespace string, now time.Time) error {
	var pending corev1.SecretList
	failed := s.config.Client.List(ctx, &pending, client.InNamespace(namespace), client.MatchingLabels{v1alpha1.LabelPortal: "true", labelPending: "true"})
	for i := range pending.Items {
		secret := &pending.Items[i]
		if v1alpha1.Timestamp(secret.Annotations[annotationUntil]).Time().After(now) || secret.Annotations[annotationFor] == "" {
			continue
		}
		w, err := s.liveWebhook(ctx, secret.Namespace, secret.Annotations[annotationFor])
		if err == nil {
			err = s.settle(ctx, secret, w)
		}
		failed = errors.Join(failed, err)
	}
	return failed
}

func (s *Service) sweepRecords(ctx context.Context, c *cache, now time.Time) (failed error) {
	for _, secret := range typed[*corev1.Secret](c.records.GetStore().List()) {
		if !tenant.Obsolete(secret, now.Add(-recordTTL)) {
			continue
		}
		// The precondition spares one that has just come into use again.
		err := s.config.Client.Delete(ctx, secret, client.Preconditions{ResourceVersion: &secret.ResourceVersion})
		if !apierrors.IsNotFound(err) && !apierrors.IsConflict(err) {
			failed = errors.Join(failed, err)
		}
	}
	return failed
}

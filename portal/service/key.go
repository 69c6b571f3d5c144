package service

import (
	"context"
	"fmt"
	"net/http"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/retry"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/tenant"
)

// Secret returns what verifies an endpoint's requests. A key that the operator brought is never
// shown, as it may sign for others too.
func (s *Session) Secret(ctx context.Context, id string) (*Secret, error) {
	w, err := s.ownSigningWebhook(ctx, id)
	if err != nil {
		return nil, err
	}
	secret, err := s.keySecret(ctx, w)
	if err != nil {
		return nil, worded(err)
	}
	return viewSecret(w, secret), nil
}

// RotateSecret gives an endpoint a new signing key.
func (s *Session) RotateSecret(ctx context.Context, id string) (*Secret, error) {
	w, err := s.ownSigningWebhook(ctx, id)
	if err != nil {
		return nil, err
	}
	var rotated *corev1.Secret
	err = s.withLock(ctx, func(ctx context.Context) (_ int64, err error) {
		if w, err = s.rereadToChange(ctx, w); err == nil {
			_, rotated, err = s.replaceKey(ctx, w, endpoint.GenerateKey(w))
		}
		return 0, err
	})
	if err != nil {
		return nil, writeFailed(err)
	}
	return viewSecret(w, rotated), nil
}

func (s *Session) ownSigningWebhook(ctx context.Context, id string) (*v1alpha1.Webhook, error) {
	w, err := s.ownWebhook(ctx, tenant.ScopeSecrets, id)
	if err == nil && !endpoint.GeneratesKey(w) {
		return nil, refuse(http.StatusNotFound, CodeNotFound, "This endpoint has no signing secret of its own.")
	}
	return w, err
}

func viewSecret(w *v1alpha1.Webhook, secret *corev1.Secret) *Secret {
	view := &Secret{Secret: endpoint.ReceiverKey(w, string(secret.Data[v1alpha1.DefaultSecretKey]))}
	if end := endpoint.OverlapEnd(secret); end.After(time.Now()) && endpoint.RotationOverlaps(w.Spec.Signing) {
		view.PreviousExpiresAt = &end
	}
	return view
}

// keySecret reads the Secret that was generated for this very Webhook.
func (s *Session) keySecret(ctx context.Context, w *v1alpha1.Webhook) (*corev1.Secret, error) {
	name := endpoint.GeneratedSecretName(w.Name)
	secret, err := getOrNil(ctx, s.service.config.Client, w.Namespace, name, &corev1.Secret{})
	if err == nil && (secret == nil || !endpoint.GeneratedFor(secret, w)) {
		return nil, fmt.Errorf("the controller has not generated Secret %s/%s", w.Namespace, name)
	}
	return secret, err
}

// replaceKey stores a key, and returns the Secret as it was and as it is. Storing the same key again
// changes nothing, so a repeated request does not cut short the time in which the old one signs.
func (s *Session) replaceKey(ctx context.Context, w *v1alpha1.Webhook, key string) (before, after *corev1.Secret, err error) {
	err = retry.RetryOnConflict(retry.DefaultRetry, func() (err error) {
		if before, err = s.keySecret(ctx, w); err != nil {
			return err
		}
		if after = before.DeepCopy(); string(after.Data[v1alpha1.DefaultSecretKey]) == key {
			return nil
		}
		endpoint.ReplaceKey(w, after, key, time.Now())
		return s.service.config.Client.Update(ctx, after)
	})
	return before, after, err
}

// restoreKey undoes replaceKey.
func (s *Session) restoreKey(ctx context.Context, w *v1alpha1.Webhook, before *corev1.Secret) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	err := retry.RetryOnConflict(retry.DefaultRetry, func() error {
		secret, err := s.keySecret(ctx, w)
		if err != nil {
			return err
		}
		secret.Annotations, secret.Data = before.Annotations, before.Data
		return s.service.config.Client.Update(ctx, secret)
	})
	if err != nil {
		s.service.config.Log.Error(err, "An edit failed, but its new signing key stays", "namespace", w.Namespace, "webhook", w.Name)
	}
}

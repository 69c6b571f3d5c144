package service

import (
	"context"
	"errors"
	"slices"
	"time"

	corev1 "k8s.io/api/core/v1"
	apierrors "k8s.io/apimachinery/pkg/api/errors"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/tenant"
)

const (
	// labelPending is "true" on a Secret that was written ahead of its Webhook, which annotationFor names.
	// After annotationUntil, that write has either happened or never will.
	labelPending    = "outhook.dev/pending"
	annotationFor   = "outhook.dev/pending-for"
	annotationUntil = "outhook.dev/pending-until"
	// pendingTTL covers a whole request to the portal, and the minute that the API server gives a write.
	pendingTTL = 2 * time.Minute

	// cleanUpTimeout is for what follows a write, even when the request has ended.
	cleanUpTimeout = 4 * time.Second
)

// pendingSecret returns an empty Secret for a Webhook that does not name it yet.
func pendingSecret(w *v1alpha1.Webhook, name string) *corev1.Secret {
	return &corev1.Secret{
		ObjectMeta: metav1.ObjectMeta{
			Namespace: w.Namespace, Name: name,
			Labels:      map[string]string{v1alpha1.LabelSecret: "true", v1alpha1.LabelPortal: "true", labelPending: "true"},
			Annotations: map[string]string{annotationFor: w.Name, annotationUntil: string(v1alpha1.NewTimestamp(time.Now().Add(pendingTTL)))},
		},
		Type: corev1.SecretTypeOpaque, Data: map[string][]byte{},
	}
}

// settle hands a pending Secret to the Webhook if that names it, and deletes it otherwise. w may be nil.
func (s *Service) settle(ctx context.Context, secret *corev1.Secret, w *v1alpha1.Webhook) error {
	if w == nil || !slices.Contains(endpoint.SecretNames(w), secret.Name) {
		return client.IgnoreNotFound(s.config.Client.Delete(ctx, secret, client.Preconditions{UID: &secret.UID}))
	}
	owned := secret.DeepCopy()
	owned.OwnerReferences = endpoint.OwnedBy(w)
	delete(owned.Labels, labelPending)
	delete(owned.Annotations, annotationFor)
	delete(owned.Annotations, annotationUntil)
	return client.IgnoreNotFound(s.config.Client.Patch(ctx, owned, client.MergeFrom(secret)))
}

// settleAfterWrite settles the Secrets that were made for a write of w, which ended with writeErr. What
// it cannot settle is left to sweep.
func (s *Service) settleAfterWrite(ctx context.Context, secrets []*corev1.Secret, w *v1alpha1.Webhook, writeErr error) {
	if writeErr != nil && !certainlyRefused(writeErr) {
		return // the write may yet take effect
	} else if writeErr != nil {
		w = nil
	}
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	for _, secret := range secrets {
		if err := s.settle(ctx, secret, w); err != nil {
			s.config.Log.Error(err, "A pending Secret is left for later", "namespace", secret.Namespace, "secret", secret.Name)
		}
	}
}

// certainlyRefused tells a write that did not happen from one that timed out or lost its answer.
func certainlyRefused(err error) bool {
	answer, answered := errors.AsType[*apierrors.StatusError](err)
	_, own := errors.AsType[*Error](err)
	return own || errors.Is(err, errChanged) || answered && answer.ErrStatus.Code/100 == 4
}

// headersSecret reads the Secret with the values of a tenant's headers. It is nil if there is none,
// or if it is not one that the portal wrote.
func (s *Session) headersSecret(ctx context.Context, c choices) (*corev1.Secret, error) {
	if len(c.headers) == 0 {
		return nil, nil
	}
	secret, err := getOrNil(ctx, s.service.config.Client, s.Namespace, c.HeadersSecret, &corev1.Secret{})
	if secret == nil || !tenant.InPortal(secret) || secret.Labels[v1alpha1.LabelSecret] != "true" ||
		metav1.HasAnnotation(secret.ObjectMeta, v1alpha1.AnnotationGeneratedFor) {
		return nil, err
	}
	return secret, nil
}

// discardHeaders deletes the Secret that an earlier state of a Webhook named. If that fails, it goes
// when the Webhook does.
func (s *Session) discardHeaders(ctx context.Context, earlier *v1alpha1.Webhook) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanUpTimeout)
	defer cancel()
	secret, err := s.headersSecret(ctx, choicesOf(earlier))
	if secret != nil {
		err = s.service.settle(ctx, secret, nil)
	}
	if err != nil {
		s.service.config.Log.Error(err, "A Secret with replaced headers stays", "namespace", earlier.Namespace, "webhook", earlier.Name)
	}
}

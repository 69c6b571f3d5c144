package controllers

import (
	"time"

	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/internal/signing"
)

const (
	// keyOverlap is how long a replaced key still signs.
	keyOverlap = 24 * time.Hour

	// A generated Secret carries the state of its rotation, so that one write does and records it.
	annotationRotatedFor    = "outhook.dev/rotated-for"
	annotationPreviousUntil = "outhook.dev/previous-until"

	currentKey  = v1alpha1.DefaultSecretKey
	previousKey = currentKey + v1alpha1.PreviousKeySuffix
)

// fillKey gives a Secret a first key, which also answers any rotation that has been asked for.
func fillKey(secret *corev1.Secret, w *v1alpha1.Webhook) {
	key := signing.GenerateSymmetric()
	if w.Spec.Signing.KeyType == v1alpha1.KeyEd25519 {
		key = signing.GenerateEd25519()
	}
	secret.Data = map[string][]byte{currentKey: []byte(key)}
	delete(secret.Annotations, annotationPreviousUntil)
	if asked, requested := delivery.ActionRequested(w, v1alpha1.AnnotationRotateKey, lastRotation(secret, w)); requested {
		secret.Annotations[annotationRotatedFor] = string(asked)
	}
}

// rotateKey replaces the key or drops the previous one, where either is due, and reports whether it did.
func rotateKey(secret *corev1.Secret, w *v1alpha1.Webhook, now time.Time) bool {
	current := secret.Data[currentKey]
	key, err := signing.ParseKey(string(current))
	_, requested := delivery.ActionRequested(w, v1alpha1.AnnotationRotateKey, lastRotation(secret, w))
	wrongType := err == nil && (key.Public() != "") != (w.Spec.Signing.KeyType == v1alpha1.KeyEd25519)
	if requested || wrongType {
		fillKey(secret, w)
		if err == nil {
			secret.Data[previousKey] = current
			secret.Annotations[annotationPreviousUntil] = string(v1alpha1.NewTimestamp(now.Add(keyOverlap)))
		}
		return true
	}
	if end := overlapEnd(secret); end.IsZero() || end.After(now) {
		return false
	}
	delete(secret.Data, previousKey)
	delete(secret.Annotations, annotationPreviousUntil)
	return true
}

// lastRotation returns the newest request for a rotation that has been answered.
func lastRotation(secret *corev1.Secret, w *v1alpha1.Webhook) v1alpha1.Timestamp {
	recorded := v1alpha1.Timestamp(secret.Annotations[annotationRotatedFor])
	if recorded.Time().After(w.Status.LastHandledRotateKey.Time()) {
		return recorded
	}
	return w.Status.LastHandledRotateKey
}

// overlapEnd returns when the previous key stops signing, or the zero time.
func overlapEnd(secret *corev1.Secret) time.Time {
	return v1alpha1.Timestamp(secret.Annotations[annotationPreviousUntil]).Time()
}

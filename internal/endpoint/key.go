package endpoint

import (
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/signing"
	"outhook.dev/outhook/internal/text"
)

const (
	// keyOverlap is how long a replaced key still signs. The plugin, the portal and the manual promise this figure.
	keyOverlap              = 24 * time.Hour
	annotationPreviousUntil = "outhook.dev/previous-until"

	currentKey  = v1alpha1.DefaultSecretKey
	previousKey = currentKey + v1alpha1.PreviousKeySuffix
)

// GenerateKey returns a new key of the kind that a Webhook asks for.
func GenerateKey(w *v1alpha1.Webhook) string {
	if w.Spec.Signing.KeyType == v1alpha1.KeyEd25519 {
		return signing.GenerateEd25519()
	}
	return signing.GenerateSymmetric()
}

// WrongKeyType reports whether a key is a valid one, but not of the kind that a Webhook asks for.
func WrongKeyType(w *v1alpha1.Webhook, key string) bool {
	parsed, err := signing.ParseKey(key)
	return err == nil && (parsed.Public() != "") != (w.Spec.Signing.KeyType == v1alpha1.KeyEd25519)
}

// ReceiverKey returns what a receiver verifies with: the public half of an Ed25519 key, or else the key itself.
func ReceiverKey(w *v1alpha1.Webhook, key string) string {
	if parsed, err := signing.ParseKey(key); err == nil && parsed.Public() != "" && w.Spec.Signing.Scheme != v1alpha1.SchemeHMAC {
		return parsed.Public()
	}
	return key
}

// worthKeeping reports whether a replaced key can still sign. A damaged one would stall the Webhook.
func worthKeeping(w *v1alpha1.Webhook, replaced []byte) bool {
	if s := w.Spec.Signing; s.Scheme == v1alpha1.SchemeHMAC && RotationOverlaps(s) { // a tenant may have brought any text
		key, err := text.Line(replaced)
		return err == nil && key != "" && len(key) <= maxValueBytes
	}
	_, err := signing.ParseKey(string(replaced))
	return err == nil
}

// ReplaceKey puts a new key in a Webhook's generated Secret. The old key stays there until OverlapEnd, unless it is
// damaged. If RotationOverlaps, it also goes on signing until then.
func ReplaceKey(w *v1alpha1.Webhook, secret *corev1.Secret, key string, now time.Time) {
	replaced := secret.Data[currentKey]
	secret.Data = map[string][]byte{currentKey: []byte(key)}
	delete(secret.Annotations, annotationPreviousUntil)
	if worthKeeping(w, replaced) {
		secret.Data[previousKey] = replaced
		metav1.SetMetaDataAnnotation(&secret.ObjectMeta, annotationPreviousUntil, string(v1alpha1.NewTimestamp(now.Add(keyOverlap))))
	}
}

// OverlapEnd returns when a generated Secret's previous key stops signing, or the zero time.
func OverlapEnd(secret *corev1.Secret) time.Time {
	return v1alpha1.Timestamp(secret.Annotations[annotationPreviousUntil]).Time()
}

// DropPreviousKey removes the previous key if its time is up, and reports whether it did.
func DropPreviousKey(secret *corev1.Secret, now time.Time) bool {
	if end := OverlapEnd(secret); end.IsZero() || end.After(now) {
		return false
	}
	delete(secret.Data, previousKey)
	delete(secret.Annotations, annotationPreviousUntil)
	return true
}

// OwnedBy returns the owner reference for a Secret that is to be deleted with a Webhook. It does not set
// blockOwnerDeletion, which would need rights to the Webhook's finalizers.
func OwnedBy(webhook *v1alpha1.Webhook) []metav1.OwnerReference {
	return []metav1.OwnerReference{{
		APIVersion: v1alpha1.GroupVersion.String(), Kind: "Webhook",
		Name: webhook.Name, UID: webhook.UID, Controller: new(true),
	}}
}

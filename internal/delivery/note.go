package delivery

import (
	"cmp"
	"strings"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/text"
)

const noteSeparator = ". Note: "

// note says what d asks for in vain, if anything.
func note(d *v1alpha1.WebhookDelivery) string {
	return cmp.Or(MalformedAction(d, v1alpha1.AnnotationReplay), MalformedAction(d, v1alpha1.AnnotationCancel), TTLNote(d, d.Spec.TTLAfterFinished))
}

// WithNote returns a message of a length that status can hold, which ends in the note if there is one.
func WithNote(message, note string) string {
	message, _, _ = strings.Cut(message, noteSeparator)
	if note != "" {
		note = noteSeparator + note
	}
	if room := v1alpha1.MaxRecordedBytes - len(note); len(message) > room {
		message = text.Excerpt([]byte(message), room)
	}
	return message + note
}

package delivery

import (
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

// Ask returns d with the replay or the cancel annotation set. Its time is now, or just after the
// last request of either kind if that came from a clock which is ahead, so that this request wins.
func Ask(d *v1alpha1.WebhookDelivery, annotation string, now time.Time) *v1alpha1.WebhookDelivery {
	last := d.Status.LastHandledReplay
	for _, earlier := range []string{v1alpha1.AnnotationReplay, v1alpha1.AnnotationCancel} {
		if asked, later := ActionRequested(d, earlier, last); later {
			last = asked
		}
	}
	if next := last.Time().Add(time.Microsecond); next.After(now) {
		now = next
	}
	asking := d.DeepCopy()
	metav1.SetMetaDataAnnotation(&asking.ObjectMeta, annotation, string(v1alpha1.NewTimestamp(now)))
	return asking
}

// Cancellable reports whether a delivery waits, or is about to because a replay has been asked for.
func Cancellable(d *v1alpha1.WebhookDelivery) bool { return Waits(d) || ReplayRequested(d) }

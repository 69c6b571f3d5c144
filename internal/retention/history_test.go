package retention

import (
	"strings"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/capacity"
)

const succeeded, failed, ignored = v1alpha1.PhaseSucceeded, v1alpha1.PhaseFailed, v1alpha1.PhaseIgnored

var now = time.Date(2026, 1, 2, 3, 4, 5, 0, time.UTC)

type (
	records = []*capacity.Entry
	trait   func(*v1alpha1.WebhookDelivery)
)

func withID(d *v1alpha1.WebhookDelivery)   { d.Annotations[v1alpha1.AnnotationDigest] = "digest" }
func awaited(d *v1alpha1.WebhookDelivery)  { d.Annotations[v1alpha1.AnnotationWebhookEvent] = "order" }
func applied(d *v1alpha1.WebhookDelivery)  { d.Spec.WebhookUID = "" }
func copied(d *v1alpha1.WebhookDelivery)   { d.Annotations[corev1.LastAppliedConfigAnnotation] = "{}" }
func tracked(d *v1alpha1.WebhookDelivery)  { d.Annotations["argocd.argoproj.io/tracking-id"] = "shop" }
func hourTTL(d *v1alpha1.WebhookDelivery)  { d.Spec.TTLAfterFinished = "1h" }
func cutOff(d *v1alpha1.WebhookDelivery)   { d.Status.Reason = v1alpha1.ReasonWebhookDeleted }
func untried(d *v1alpha1.WebhookDelivery)  { d.Status.AttemptCount = 0 }
func formerly(d *v1alpha1.WebhookDelivery) { d.Spec.WebhookUID = "former" }
func overflowed(d *v1alpha1.WebhookDelivery) {
	d.Spec.Overflowed, d.Status.Reason, d.Status.AttemptCount = true, v1alpha1.ReasonBacklogFull, 0
}
func replayed(d *v1alpha1.WebhookDelivery) {
	d.Annotations[v1alpha1.AnnotationReplay] = now.Format(time.RFC3339)
}

func restored(d *v1alpha1.WebhookDelivery) {
	d.Labels = map[string]string{v1alpha1.LabelBackupName: "nightly"}
}

func fromBackup(w *v1alpha1.Webhook) *v1alpha1.Webhook {
	w.Labels = map[string]string{v1alpha1.LabelBackupName: "nightly"}
	return w
}

func isAwaited(d *v1alpha1.WebhookDelivery) bool {
	return d.Annotations[v1alpha1.AnnotationWebhookEvent] != ""
}

func record(name string, phase v1alpha1.Phase, age time.Duration, traits ...trait) *capacity.Entry {
	d := &v1alpha1.WebhookDelivery{
		ObjectMeta: metav1.ObjectMeta{Name: name, CreationTimestamp: metav1.NewTime(now.Add(-age)), Annotations: map[string]string{}},
		Spec:       v1alpha1.WebhookDeliverySpec{WebhookUID: "current"},
		Status:     v1alpha1.WebhookDeliveryStatus{Phase: phase, AttemptCount: 1},
	}
	for _, apply := range traits {
		apply(d)
	}
	return &capacity.Entry{Delivery: d, Usage: capacity.Usage{Objects: 1, Bytes: 100}, Completed: now.Add(-age)}
}

func keeping(successes, failures int32) *v1alpha1.Webhook {
	return &v1alpha1.Webhook{
		ObjectMeta: metav1.ObjectMeta{UID: "current"},
		Spec:       v1alpha1.WebhookSpec{History: v1alpha1.History{SucceededLimit: &successes, FailedLimit: &failures}},
	}
}

func names(list records) string {
	var joined strings.Builder
	for _, r := range list {
		joined.WriteString(r.Delivery.Name)
	}
	return joined.String()
}

func TestExpired(t *testing.T) {
	const hour, day = time.Hour, 24 * time.Hour
	for _, c := range []struct {
		name     string
		webhook  *v1alpha1.Webhook
		finished records
		want     string
		next     time.Duration // 0 for never
	}{
		{"each phase has a limit of its own", keeping(1, 1), records{
			record("a", succeeded, 6*hour), record("b", ignored, 5*hour), record("c", failed, 4*hour),
			record("d", succeeded, 3*hour), record("e", ignored, 2*hour), record("f", failed, hour),
		}, "abc", 21 * hour},
		{"successes age and dead letters do not", keeping(9, 9), records{
			record("a", failed, 99*day), record("b", succeeded, day), record("c", ignored, day),
		}, "bc", 0},
		{"failedLimit neither prunes nor counts what was never tried", keeping(0, 1), records{
			record("a", failed, 99*day), record("b", failed, 9*day), record("c", failed, 8*day, untried), record("d", failed, day, overflowed, hourTTL),
		}, "a", 0},
		{"nor does a Webhook's deletion", nil, records{record("a", failed, 9*day, overflowed), record("b", failed, day, untried)}, "", 6 * day},
		{"a failedLimit of -1 keeps all", keeping(0, -1), records{record("a", failed, day)}, "", 0},
		{"what users applied stays", keeping(0, 0), records{record("a", succeeded, day, applied), record("b", failed, day, copied)}, "", 0},
		{"what users applied follows its TTL", nil, records{
			record("a", failed, hour, applied, hourTTL), record("b", failed, time.Minute, applied, hourTTL),
		}, "a", 59 * time.Minute},
		{"GitOps overrides a TTL", nil, records{record("a", succeeded, day, applied, hourTTL, tracked)}, "", 0},
		{"an id is remembered for a minute", keeping(0, 0), records{
			record("a", succeeded, 61*time.Second, withID), record("b", succeeded, 59*time.Second, withID),
		}, "a", 2 * time.Second},
		{"a WebhookEvent reads the outcome first", keeping(0, 0), records{record("a", succeeded, day, awaited)}, "", recheck},
		{"a replay saves a dead letter", keeping(0, 0), records{record("a", failed, day, replayed)}, "", 0},
		{"a deleted Webhook leaves only its backlog, for seven days", nil, records{
			record("a", failed, 7*day, cutOff), record("b", failed, 6*day, cutOff), record("c", failed, hour), record("d", succeeded, 0),
		}, "acd", day},
		{"a restored dead letter waits for its Webhook", nil, records{record("a", failed, time.Minute, restored)}, "", 59 * time.Minute},
		{"and is that Webhook's, whose UID is new", fromBackup(keeping(0, 1)), records{
			record("a", failed, 2*day, restored, formerly), record("b", failed, day, restored, formerly),
		}, "a", 0},
		{"a namesake's history does not prune that backlog", keeping(0, 0), records{record("a", failed, day, cutOff, formerly)}, "", 6 * day},
	} {
		t.Run(c.name, func(t *testing.T) {
			expired, next := Expired(capacity.Holding{Webhook: c.webhook, Finished: c.finished}, isAwaited, now)
			var want time.Time
			if c.next > 0 {
				want = now.Add(c.next)
			}
			if names(expired) != c.want || !next.Equal(want) {
				t.Errorf("got %q, next at %s; want %q, next at %s", names(expired), next, c.want, want)
			}
		})
	}
}

package e2e

import (
	"fmt"
	"strings"
	"testing"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/test/harness"
)

func showsEvents(env *harness.Env, want string) func() error {
	return func() error {
		var got []string
		for _, d := range storedFor(env, "orders") {
			got = append(got, fmt.Sprintf("%s:%s", d.Spec.Event.ID, d.Status.Phase))
			if !delivery.IsCopy(&d) {
				return fmt.Errorf("%s is not marked as a copy", d.Name)
			}
		}
		return harness.Expect(strings.Join(got, " ") == want, "the copies are %q, want %q", got, want)
	}
}

func TestCopiesShowTheNewestWithinTheHistoryAndCanBeDeletedOrReplayed(t *testing.T) {
	db := startWithDatabase(t)
	rcv := db.Receiver()
	db.ReadyWebhook("orders", rcv.URL, "history: {succeededLimit: 2}", retryLater, strictOrder)
	publishNumbered(db.Env, 0, 5)
	db.Eventually(showsEvents(db.Env, "3:Succeeded 4:Succeeded"))

	rcv.Script(harness.Status(500))
	publishNumbered(db.Env, 5, 7)
	db.Eventually(showsEvents(db.Env, "3:Succeeded 4:Succeeded 5:Retrying 6:Pending"))
	copies := storedFor(db.Env, "orders")
	db.Delete(&copies[3])
	db.WaitCounts("orders", v1alpha1.Stats{Pending: 2, Succeeded: 5}) // a dispatcher that stops has only a second to write them
	db.restart()
	db.Consistently(rcv.Got(6)) // no copy is taken for a delivery
	db.WaitCounts("orders", v1alpha1.Stats{Pending: 2, Succeeded: 5})

	rcv.Script()
	db.Replay(copies[2].Name)
	db.Eventually(showsEvents(db.Env, "5:Succeeded 6:Succeeded"))
	db.Replay(copies[2].Name)
	db.WaitDelivery(copies[2].Name, func(s v1alpha1.WebhookDeliveryStatus) error {
		return harness.Expect(s.AttemptCount == 3 && s.Phase == v1alpha1.PhaseSucceeded && s.Conditions[0].Status == metav1.ConditionTrue, "the status is %+v", s)
	})
	wantArrivals(t, rcv, strings.Fields("0 1 2 3 4 5 5 6 5")...)
}

func TestCopiesShowWhatWasAcceptedWhileItsBucketHadNoHolder(t *testing.T) {
	db := startWithDatabase(t)
	db.ReadyWebhook("orders", unusedURL, "suspend: true")
	db.WaitBuckets(1)
	db.Kill(db.dispatcher) // its Leases stay until they run out
	db.Publisher().To(db.StartDispatcher(harness.Database(db.url))).Publish(`{"type":"a","id":"0"}`)
	db.Eventually(showsEvents(db.Env, "0:Pending"))
}

func TestNoCopyIsWrittenWhileAReplicaLacksTheDatabase(t *testing.T) {
	db := startWithDatabase(t)
	db.ReadyWebhook("orders", db.Receiver().URL, "suspend: true")
	publishNumbered(db.Env, 0, 1)
	db.Eventually(holds(db.Env, "orders", 1, v1alpha1.ReasonWebhookDisabled))

	without := db.StartDispatcher()
	db.WaitBuckets(2)
	db.Eventually(showsEvents(db.Env, ""))
	db.Publisher().To(db.dispatcher).Publish(`{"type":"a","id":"1"}`)
	db.Consistently(showsEvents(db.Env, ""))

	db.Stop(without)
	db.PatchWebhook("orders", "spec: {suspend: false}")
	db.Eventually(showsEvents(db.Env, "0:Succeeded 1:Succeeded"))
}

func TestACopyThatSomeoneMadeUpReplaysNothing(t *testing.T) {
	env := harness.NewIsolated(t)
	intruder := env.Sibling()
	_, dispatcher := env.StartOperator(harness.Database(env.Postgres()), harness.AlsoWatching(intruder))
	c, rcv := newLogClient(t, env, dispatcher), env.Receiver()
	env.ReadyWebhook("orders", rcv.URL)
	intruder.ReadyWebhook("orders", rcv.URL)
	publishNumbered(env, 0, 1)
	original := c.waitReason("0", v1alpha1.ReasonDelivered)

	intruder.Must(intruder.TryCreate(fmt.Sprintf(`{apiVersion: outhook.dev/v1alpha1, kind: WebhookDelivery, spec: {webhook: orders, webhookUID: made-up, event: {type: a}},
		metadata: {name: %s, labels: {%s: "true"}, annotations: {%s: %q, %s: "2100-01-01T00:00:00Z"}}}`,
		original.Name, v1alpha1.LabelCopy, v1alpha1.AnnotationHistoryPlace, original.Annotations[v1alpha1.AnnotationHistoryPlace], v1alpha1.AnnotationReplay)))
	env.Consistently(rcv.Got(1))
}

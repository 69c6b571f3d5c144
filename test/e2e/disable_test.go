package e2e

import (
	"fmt"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// exhaust creates a delivery and waits until it has Failed.
func exhaust(env *harness.Env, name, webhook string, spec ...string) *v1alpha1.WebhookDelivery {
	env.Delivery(name, webhook, spec...)
	return env.WaitPhase(name, v1alpha1.PhaseFailed)
}

func TestGoneStopsSendingAtOnceAndOverARestartUntilResumed(t *testing.T) {
	env := harness.NewIsolated(t)
	controller, dispatcher := env.StartOperator()
	held, answer := harness.Hold(harness.Status(410))
	rcv := env.Receiver(held)
	env.ReadyWebhook("orders", rcv.URL, retryAtOnce, "limits: {maxConcurrent: 1}")
	env.Stop(controller) // disabling does not depend on it
	names := env.Deliveries(3, "orders")
	answer()

	harness.Contains(t, "message", env.WaitDisabled("orders", v1alpha1.ReasonGone), "410", v1alpha1.AnnotationResume)
	env.WaitWarning("orders", v1alpha1.ReasonGone)
	disabled := env.WaitReady("orders")
	harness.Equal(t, "generation", disabled.Generation, 1)
	harness.Equal(t, "disabledAt is set", disabled.Status.DisabledAt != "", true)

	env.Stop(dispatcher)
	env.StartOperator()
	env.Delivery("later", "orders")
	env.WaitReason("later", v1alpha1.ReasonWebhookDisabled)
	env.Must(rcv.Got(1)())
	harness.Equal(t, "disabledAt", env.GetWebhook("orders").Status.DisabledAt, disabled.Status.DisabledAt)

	rcv.Script()
	env.Resume("orders", time.Now())
	for _, name := range append(names, "later") {
		env.WaitPhase(name, v1alpha1.PhaseSucceeded)
	}
	harness.Equal(t, "disabledAt", env.WaitActive("orders").Status.DisabledAt, "")
}

func TestConsecutiveFailuresDisableUntilAResumeThatResetsTheCount(t *testing.T) {
	t.Parallel()
	for name, resume := range map[string]func(env *harness.Env, url string){
		"annotation": func(env *harness.Env, _ string) { env.Resume("orders", time.Now()) },
		"url in the spec": func(env *harness.Env, url string) {
			env.PatchWebhook("orders", fmt.Sprintf("spec: {urlFrom: null, url: %q}", url+"/new"))
		},
		"url in a Secret": func(env *harness.Env, url string) { env.Secret("hook", map[string]string{"url": url + "/new"}) },
		"suspension lifted": func(env *harness.Env, _ string) {
			env.PatchWebhook("orders", "spec: {suspend: true}")
			env.WaitDisabled("orders", v1alpha1.ReasonSuspended)
			env.PatchWebhook("orders", "spec: {suspend: false}")
		},
	} {
		t.Run(name, func(t *testing.T) {
			env := harness.New(t)
			rcv := env.Receiver(harness.Status(500))
			env.Secret("hook", map[string]string{"url": rcv.URL})
			env.ReadyWebhook("orders", "", urlFromHook, noRetry, "disable: {afterFailedDeliveries: 2}")
			exhaust(env, "first", "orders")
			exhaust(env, "second", "orders")
			env.WaitDisabled("orders", v1alpha1.ReasonConsecutiveFailures)
			env.WaitWarning("orders", v1alpha1.ReasonConsecutiveFailures)

			resume(env, rcv.URL)
			harness.Equal(t, "consecutiveFailures", env.WaitActive("orders").Status.Stats.ConsecutiveFailures, 0)
			exhaust(env, "third", "orders")
			env.WaitCounts("orders", v1alpha1.Stats{Failed: 3, ConsecutiveFailures: 1})
			env.WaitActive("orders")
		})
	}
}

func TestTheTimeOfFailingOutlastsARestartOnEveryStore(t *testing.T) {
	t.Parallel()
	for name, option := range everyStore {
		t.Run(name, func(t *testing.T) {
			env := harness.NewIsolated(t)
			store := option(env)
			_, dispatcher := env.StartOperator(store)
			env.ReadyWebhook("orders", env.Receiver(harness.Status(503)).URL, noRetry, "disable: {afterFailedDeliveries: 2, afterFailingFor: 1d}")
			for range 3 {
				env.Publisher().Publish(`{"type":"a"}`)
			}
			env.WaitCounts("orders", v1alpha1.Stats{Failed: 3, ConsecutiveFailures: 3})
			harness.Equal(t, "failingSince is set", env.WaitActive("orders").Status.FailingSince != "", true)

			// Days pass while no dispatcher runs.
			env.Stop(dispatcher)
			since := time.Now().Add(-48 * time.Hour).UTC().Format(time.RFC3339)
			env.Kubectl("patch", "webhook", "orders", "--subresource=status", "--type=merge", fmt.Sprintf(`--patch={"status":{"failingSince":%q}}`, since))
			env.StartDispatcher(store)
			env.Publisher().Publish(`{"type":"a"}`)
			harness.Contains(t, "the message", env.WaitDisabled("orders", v1alpha1.ReasonConsecutiveFailures), since, "afterFailingFor (1d)", "4 deliveries")

			env.Resume("orders", time.Now())
			harness.Equal(t, "failingSince after a resume", env.WaitActive("orders").Status.FailingSince, "")
		})
	}
}

func TestOldURLCannotDisableTheNewOneThroughAStaleCache(t *testing.T) {
	env := harness.NewIsolated(t)
	proxy := startProxied(env)
	old, moved := env.Receiver(harness.Status(410)), env.Receiver()
	env.Secret("hook", map[string]string{"url": old.URL})
	env.ReadyWebhook("orders", "", urlFromHook, retryAtOnce)
	env.Delivery("first", "orders")
	env.WaitDisabled("orders", v1alpha1.ReasonGone)

	release := proxy.HoldWatches("secrets")
	env.Secret("hook", map[string]string{"url": moved.URL})
	env.WaitActive("orders")
	env.Consistently(old.Got(1))
	release()
	env.WaitPhase("first", v1alpha1.PhaseSucceeded)
}

func TestNeitherAnOldResumeNorAnotherEditEndsADisable(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver(harness.Status(410))
	env.ReadyWebhook("orders", rcv.URL, retryAtOnce)
	env.Delivery("first", "orders")
	env.WaitDisabled("orders", v1alpha1.ReasonGone)
	env.Resume("orders", time.Now())
	rcv.Wait(2)
	env.WaitDisabled("orders", v1alpha1.ReasonGone)

	env.Resume("orders", time.Now().Add(-time.Hour))
	env.PatchWebhook("orders", "spec: {description: edited}")
	env.WaitDisabled("orders", v1alpha1.ReasonGone)
	env.Consistently(rcv.Got(2))
}

func TestAutomaticDisableCanBeTurnedOff(t *testing.T) {
	env := harness.New(t)
	env.ReadyWebhook("orders", env.Receiver(harness.Status(410)).URL, noRetry, "disable: {onGone: false, afterFailedDeliveries: 0}")
	env.Deliveries(11, "orders")
	env.WaitCounts("orders", v1alpha1.Stats{Failed: 11, ConsecutiveFailures: 11})
	env.WaitActive("orders")
}

func TestWhenDisabledIgnoreRecordsEventsWithoutSendingThem(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver(harness.Status(410), harness.Status(200))
	env.ReadyWebhook("orders", rcv.URL, noRetry, "whenDisabled: Ignore")
	exhaust(env, "first", "orders")
	receipt := env.Publisher().Publish(`{"type":"order.created"}`)
	ignored := env.WaitPhase(deliveryOf(env, receipt.ID), v1alpha1.PhaseIgnored)
	harness.Equal(t, "reason", ignored.Status.Reason, v1alpha1.ReasonWebhookDisabled)
	env.WaitCounts("orders", v1alpha1.Stats{Failed: 1, Ignored: 1, ConsecutiveFailures: 1})

	env.Resume("orders", time.Now())
	env.WaitActive("orders")
	env.Deliver("after", "orders")
	env.Must(rcv.Got(2)())
	env.Replay(ignored.Name)
	env.WaitPhase(ignored.Name, v1alpha1.PhaseSucceeded)
}

func TestExpiryStopsSendingByItselfUntilItIsRemoved(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver(harness.Status(500))
	env.ReadyWebhook("orders", rcv.URL, retryOften, "circuitBreaker: {afterFailures: 0}")
	env.Delivery("first", "orders")
	env.PatchWebhook("orders", fmt.Sprintf("spec: {expiresAt: %q}", v1alpha1.NewTimestamp(time.Now().Add(2*time.Second))))
	env.WaitDisabled("orders", v1alpha1.ReasonExpired)
	held := env.WaitReason("first", v1alpha1.ReasonWebhookDisabled)
	rcv.Script()
	env.Consistently(rcv.Got(int(held.Status.AttemptCount)))

	env.PatchWebhook("orders", "spec: {expiresAt: null}")
	env.WaitPhase("first", v1alpha1.PhaseSucceeded)
}

func TestLockURLRefusesEveryWayToChangeTheURL(t *testing.T) {
	env := harness.New(t)
	env.Webhook("orders", unusedURL, "lockURL: true")
	for _, patch := range []string{
		`spec: {url: "` + unusedURL + `/new"}`, "spec: {lockURL: false}", "spec: {lockURL: null}",
		"spec: {url: null, lockURL: null, " + urlFromHook + "}",
	} {
		harness.Contains(t, "the answer to "+patch, fmt.Sprint(env.TryPatch(env.GetWebhook("orders"), patch)), "lockURL is set")
	}
	env.PatchWebhook("orders", "spec: {description: edited}")
}

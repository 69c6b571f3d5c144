package e2e

import (
	"testing"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func circuitIs(env *harness.Env, open bool) func() error {
	return func() error {
		got := meta.IsStatusConditionTrue(env.GetWebhook("orders").Status.Conditions, v1alpha1.ConditionDegraded)
		return harness.Expect(got == open, "Degraded = %t, want %t", got, open)
	}
}

func TestRatePerSecondBoundsAttemptsRetriesIncluded(t *testing.T) {
	env := harness.New(t)
	rcv := env.Receiver(harness.Status(400), harness.Status(400), harness.Status(400), harness.Status(200))
	env.ReadyWebhook("orders", rcv.URL, "limits: {ratePerSecond: 5}", retryAtOnce)
	began := time.Now()
	env.Deliveries(10, "orders")
	for i, request := range rcv.Wait(13) {
		if after, earliest := request.Time.Sub(began), time.Duration(i)*time.Second/5; after < earliest {
			t.Errorf("request %d came after %s, want at least %s", i+1, after, earliest)
		}
	}
}

func TestOpenCircuitSendsOneProbeAndTheRestCostNothing(t *testing.T) {
	env := harness.NewIsolated(t)
	proxy := startProxied(env)
	probe, release := harness.Hold(harness.Status(200))
	rcv := env.Receiver(harness.HangUp(), harness.Status(503), harness.Status(429), probe)
	env.ReadyWebhook("orders", rcv.URL, "circuitBreaker: {afterFailures: 3}", "timeout: 5m", retryLater)
	for _, name := range []string{"cut-off", "unavailable", "overloaded"} {
		env.Delivery(name, "orders")
		env.WaitPhase(name, v1alpha1.PhaseRetrying)
	}
	env.WaitCondition("orders", v1alpha1.ConditionDegraded, metav1.ConditionTrue, v1alpha1.ReasonCircuitOpen)

	writes := proxy.Count(harness.Writes(deliveries))
	waiting := env.Deliveries(10, "orders")
	rcv.Wait(4)
	env.Consistently(rcv.Got(4))
	harness.Equal(t, "writes while waiting", proxy.Count(harness.Writes(deliveries))-writes, 0)

	release()
	for _, name := range waiting {
		harness.Equal(t, "attemptCount of "+name, env.WaitPhase(name, v1alpha1.PhaseSucceeded).Status.AttemptCount, 1)
	}
	harness.Equal(t, "writes in all", proxy.Count(harness.Writes(deliveries))-writes, len(waiting))
	env.Eventually(circuitIs(env, false))
}

func TestTimeoutsOpenTheCircuitAndFailedProbesBackOff(t *testing.T) {
	env := harness.New(t)
	env.ReadyWebhook("orders", env.Receiver(harness.Hang()).URL,
		"circuitBreaker: {afterFailures: 1}", "limits: {maxConcurrent: 1}", "timeout: 100ms", retryLater)
	names := env.Deliveries(3, "orders")
	opened := env.WaitPhase(names[0], v1alpha1.PhaseRetrying).Status.StartTime.Time()
	for i, earliest := range []time.Duration{time.Second, 3 * time.Second} {
		if after := env.WaitPhase(names[i+1], v1alpha1.PhaseRetrying).Status.StartTime.Time().Sub(opened); after < earliest {
			t.Errorf("probe %d came after %s, want at least %s", i+1, after, earliest)
		}
	}
	env.Eventually(circuitIs(env, true))

	env.PatchWebhook("orders", "spec: {circuitBreaker: {afterFailures: 0}}")
	env.Eventually(circuitIs(env, false))
}

func TestClientErrorsLeaveTheCircuitClosed(t *testing.T) {
	env := harness.New(t)
	env.Webhook("orders", env.Receiver(harness.Status(422)).URL, "circuitBreaker: {afterFailures: 1}", noRetry)
	env.Deliveries(3, "orders")
	env.Eventually(func() error {
		failed := env.GetWebhook("orders").Status.Stats.Failed
		return harness.Expect(failed == 3, "stats.failed = %d, want 3", failed)
	})
	env.Must(circuitIs(env, false)())
}

func TestCircuitStaysOpenOverARestart(t *testing.T) {
	env := harness.NewIsolated(t)
	_, dispatcher := env.StartOperator()
	probe, release := harness.Hold(harness.Status(200))
	rcv := env.Receiver(harness.Status(500), probe)
	env.Webhook("orders", rcv.URL, "circuitBreaker: {afterFailures: 1}", "timeout: 5m", retryLater)
	env.Delivery("first", "orders")
	env.Eventually(circuitIs(env, true))

	env.Stop(dispatcher)
	env.Deliveries(5, "orders")
	env.StartDispatcher()
	rcv.Wait(2)
	env.Consistently(rcv.Got(2))
	release()
	rcv.Wait(6)
}

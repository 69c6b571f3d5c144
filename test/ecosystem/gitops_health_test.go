package ecosystem_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/fluxcd/cli-utils/pkg/kstatus/status"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

const (
	// neverTimesOut outlasts harness.Patience, so that health cannot come from an attempt's end.
	neverTimesOut = "timeout: 2m"
	singleAttempt = "retry: {maxAttempts: 1}"
	hourlyRetries = "retry: {schedule: [1h]}"
	watchJobs     = "resource: {apiVersion: batch/v1, kind: Job}\nchanges: [Created]"
)

// argoVerdicts are Argo CD's words for those of kstatus.
var argoVerdicts = map[status.Status]string{
	status.InProgressStatus: "Progressing", status.CurrentStatus: "Healthy", status.FailedStatus: "Degraded",
}

// waitHealth waits until Argo CD's message about the manifest's object starts with prefix, and
// requires that kstatus and Argo CD then both say want. They must agree at every step on the way.
func (f *flux) waitHealth(manifest string, want status.Status, prefix string) {
	f.t.Helper()
	object := f.build([]string{manifest})[0]
	script := argoCheck(f.Env, object.GetKind())
	f.Eventually(func() error {
		f.Must(harness.Expect(f.Find(object.GetName(), object), "%s %q does not exist", object.GetKind(), object.GetName()))
		result, err := status.Compute(object)
		f.Must(err)
		verdict, message, err := argoHealth(script, object)
		f.Must(err)
		harness.Equal(f.t, "Argo CD's verdict with "+message, verdict, argoVerdicts[result.Status])
		if !strings.HasPrefix(message, prefix) {
			return harness.Expect(false, "%s %q has the message %q, want %q", object.GetKind(), object.GetName(), message, prefix)
		}
		harness.Equal(f.t, "kstatus with "+message, result.Status, want)
		return nil
	})
}

// applyHealthy syncs a manifest, whose object must be healthy when it gives reason.
func (f *flux) applyHealthy(manifest, reason string) {
	f.t.Helper()
	f.sync(manifest)
	f.waitHealth(manifest, status.CurrentStatus, reason+": ")
}

func TestObjectsAreInProgressUntilOuthookHasSeenTheirGeneration(t *testing.T) {
	f := newFlux(t, harness.NewIsolated(t))
	url := f.Receiver().URL
	f.GrantSources(f.Env, "jobs.batch")
	for _, ttl := range []string{"1h", "2h"} {
		manifests := []string{
			harness.WebhookManifest("orders", url, "history: {succeededTTL: "+ttl+"}"),
			harness.DeliveryManifest("first", "orders", "ttlAfterFinished: "+ttl),
			harness.EventManifest("first", "ttlAfterFinished: "+ttl),
			harness.Manifest("WebhookPortal", v1alpha1.PortalName, "title: "+ttl),
			harness.Manifest("WebhookSource", "jobs", watchJobs, "event: {type: "+ttl+"}"),
		}
		f.apply(manifests...)
		for _, manifest := range manifests {
			f.waitHealth(manifest, status.InProgressStatus, "Waiting for Outhook")
		}

		controller, dispatcher := f.StartOperator()
		f.Must(f.wait(manifests...))
		f.waitHealth(manifests[0], status.CurrentStatus, v1alpha1.ReasonConfigured)
		f.waitHealth(manifests[1], status.CurrentStatus, v1alpha1.ReasonDelivered)
		f.waitHealth(manifests[2], status.CurrentStatus, v1alpha1.ReasonDelivered)
		f.waitHealth(manifests[3], status.CurrentStatus, v1alpha1.ReasonConfigured)
		f.waitHealth(manifests[4], status.CurrentStatus, v1alpha1.ReasonWatching)
		f.Stop(controller)
		f.Stop(dispatcher)
	}
}

func TestStalledWebhookFailsTheSyncUntilItIsMended(t *testing.T) {
	f := newFlux(t, harness.New(t))
	webhook := harness.WebhookManifest("orders", "", "urlFrom: {secretKeyRef: {name: hook, key: url}}")
	f.apply(webhook)
	f.waitHealth(webhook, status.FailedStatus, v1alpha1.ReasonSecretNotFound)
	if err := f.wait(webhook); err == nil || !strings.Contains(err.Error(), "stalled") {
		t.Errorf("the health check returned %v, want an early failure", err)
	}
	f.applyHealthy(harness.DeliveryManifest("first", "orders"), v1alpha1.ReasonWebhookNotReady)

	f.Secret("hook", map[string]string{"url": f.Receiver().URL})
	f.waitHealth(webhook, status.CurrentStatus, v1alpha1.ReasonConfigured)
}

func TestStalledWebhookPortalFailsTheSyncAndAServedOneDoesNotDrift(t *testing.T) {
	f := newFlux(t, harness.New(t))
	const template = "template: {auth: {basic: {secretRef: {name: login}}}}"
	portal := harness.Manifest("WebhookPortal", v1alpha1.PortalName, template)
	f.apply(portal)
	f.waitHealth(portal, status.FailedStatus, v1alpha1.ReasonCredentialsNotShared)

	portal = harness.Manifest("WebhookPortal", v1alpha1.PortalName, template, "shareCredentials: true")
	f.applyHealthy(portal, v1alpha1.ReasonConfigured) // before any portal runs
	f.StartPortal(nil)
	f.Eventually(func() error {
		var served v1alpha1.WebhookPortal
		return harness.Expect(f.Find(v1alpha1.PortalName, &served) && served.Status.URL != "", "the portal has not set status.url")
	})
	f.requireNoDrift(portal)
}

func TestStalledWebhookSourceFailsTheSyncAndAWatchingOneDoesNotDrift(t *testing.T) {
	f := newFlux(t, harness.New(t))
	source := harness.Manifest("WebhookSource", "jobs", watchJobs, "event: {type: job.created}")
	f.apply(source)
	f.waitHealth(source, status.FailedStatus, v1alpha1.ReasonForbidden)
	f.GrantSources(f.Env, "jobs.batch")
	f.waitHealth(source, status.CurrentStatus, v1alpha1.ReasonWatching)
	f.requireNoDrift(source)
}

func TestWebhookIsHealthyOnlyOnceItIsVerified(t *testing.T) {
	f := newFlux(t, harness.New(t))
	held, release := harness.Hold(harness.Status(http.StatusInternalServerError))
	rcv := f.Receiver(held)
	webhook := harness.WebhookManifest("orders", rcv.URL, "verify: true")
	f.apply(webhook)
	f.waitHealth(webhook, status.InProgressStatus, v1alpha1.ReasonVerifying)
	release()
	f.waitHealth(webhook, status.FailedStatus, v1alpha1.ReasonVerificationFailed)
	rcv.Script()
	f.waitHealth(webhook, status.CurrentStatus, v1alpha1.ReasonConfigured)
}

func TestDisabledWebhookBlocksNoSync(t *testing.T) {
	for reason, spec := range map[string]string{
		v1alpha1.ReasonSuspended:           "suspend: true",
		v1alpha1.ReasonExpired:             `expiresAt: "2020-01-01T00:00:00Z"`,
		v1alpha1.ReasonGone:                "disable: {onGone: true}",
		v1alpha1.ReasonConsecutiveFailures: "disable: {onGone: false, afterFailedDeliveries: 1}",
	} {
		t.Run(reason, func(t *testing.T) {
			f := newFlux(t, harness.New(t))
			webhook := harness.WebhookManifest("orders", f.Receiver(harness.Status(http.StatusGone)).URL, spec, singleAttempt)
			f.sync(webhook, harness.DeliveryManifest("first", "orders"))
			f.waitHealth(webhook, status.CurrentStatus, reason)
			f.applyHealthy(harness.DeliveryManifest("second", "orders"), v1alpha1.ReasonWebhookDisabled)
			f.requireNoDrift(webhook)
		})
	}
}

func TestHungEndpointBlocksNoSync(t *testing.T) {
	for name, spec := range map[string]string{"concurrency": "limits: {maxConcurrent: 1}", "ordering": "ordering: Strict"} {
		t.Run(name, func(t *testing.T) {
			f := newFlux(t, harness.New(t))
			rcv := f.Receiver(harness.Hang())
			f.sync(harness.WebhookManifest("orders", rcv.URL, spec, neverTimesOut))
			f.applyHealthy(harness.DeliveryManifest("in-flight", "orders"), v1alpha1.ReasonQueued)
			rcv.Wait(1)
			f.applyHealthy(harness.DeliveryManifest("behind", "orders"), v1alpha1.ReasonQueued)
			f.applyHealthy(harness.EventManifest("behind"), v1alpha1.ReasonDelivering)
			f.Must(rcv.Got(1)())
		})
	}
}

func TestOpenCircuitBlocksNoSync(t *testing.T) {
	f := newFlux(t, harness.New(t))
	rcv := f.Receiver(harness.Status(http.StatusServiceUnavailable), harness.Hang())
	webhook := harness.WebhookManifest("orders", rcv.URL, "circuitBreaker: {afterFailures: 1}", hourlyRetries, neverTimesOut)
	f.sync(webhook)
	f.applyHealthy(harness.DeliveryManifest("retrying", "orders"), v1alpha1.ReasonAttemptFailed)
	f.waitHealth(webhook, status.CurrentStatus, v1alpha1.ReasonCircuitOpen)
	f.applyHealthy(harness.DeliveryManifest("probe", "orders"), v1alpha1.ReasonQueued)
	f.applyHealthy(harness.DeliveryManifest("behind", "orders"), v1alpha1.ReasonQueued)
	f.applyHealthy(harness.DeliveryManifest("retrying", "orders", "ttlAfterFinished: 1h"), v1alpha1.ReasonAttemptFailed)
}

func TestFailuresBlockNoSync(t *testing.T) {
	f := newFlux(t, harness.New(t))
	f.sync(harness.WebhookManifest("orders", f.Receiver(harness.HangUp()).URL, singleAttempt))
	f.applyHealthy(harness.DeliveryManifest("failed", "orders"), v1alpha1.ReasonAttemptsExhausted)
	f.applyHealthy(harness.EventManifest("failed"), v1alpha1.ReasonDeliveryFailed)
}

func TestMissingWebhookBlocksNoSync(t *testing.T) {
	f := newFlux(t, harness.New(t))
	f.applyHealthy(harness.DeliveryManifest("waiting", "orders"), v1alpha1.ReasonWebhookNotFound)
	f.applyHealthy(harness.EventManifest("unheard"), v1alpha1.ReasonNoMatch)
}

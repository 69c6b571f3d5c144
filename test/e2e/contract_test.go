package e2e

import (
	"crypto/hmac"
	"encoding/hex"
	"fmt"
	"hash"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"
	"time"

	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/retry"
	"outhook.dev/outhook/test/harness"
)

// sampleSecret is the placeholder in the samples' Secrets.
const sampleSecret = "replace-me"

var (
	sampleSchedule = regexp.MustCompile(`schedule: \[.*\]`)
	sampleDelay    = regexp.MustCompile(`delay: \w+`)
	anyUUID        = regexp.MustCompile(`^[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}$`)
)

// applySample applies config/samples/<name>.yaml with short delays, pointed at rcv, and waits until
// its Webhook is Ready. It returns the spec as shipped.
func applySample(env *harness.Env, name string, rcv *harness.Receiver) v1alpha1.WebhookSpec {
	const placeholder = "url: https://example.com/"
	content, err := os.ReadFile(filepath.Join(localcluster.Root(), "config", "samples", name+".yaml"))
	env.Must(err)
	shipped := string(content)
	env.Must(harness.Expect(strings.Contains(shipped, placeholder), "sample %s lacks %q", name, placeholder))
	env.Must(env.TryApply(shipped, "--dry-run=server"))

	local := strings.ReplaceAll(shipped, placeholder, "url: "+rcv.URL+"/")
	local = sampleSchedule.ReplaceAllString(local, "schedule: [50ms]")
	env.Apply(sampleDelay.ReplaceAllString(local, "delay: 20ms, maxDelay: 80ms"))
	env.WaitReady(filepath.Base(name))

	var webhook v1alpha1.Webhook
	documents := strings.Split(shipped, "\n---\n")
	env.Must(yaml.Unmarshal([]byte(documents[len(documents)-1]), &webhook))
	return webhook.Spec
}

// firstDelays returns the first n delays between attempts, without jitter.
func firstDelays(spec v1alpha1.WebhookSpec, n int) string {
	delays := make([]time.Duration, n)
	for i := range delays {
		delays[i] = retry.NewPolicy(spec.Retry).Delay(i+1, 0.5)
	}
	return fmt.Sprint(delays)
}

func hexHMAC(algorithm func() hash.Hash, key string, body []byte) string {
	mac := hmac.New(algorithm, []byte(key))
	mac.Write(body)
	return hex.EncodeToString(mac.Sum(nil))
}

func wantHeaders(t *testing.T, r harness.Request, want map[string]string) {
	t.Helper()
	for name, value := range want {
		harness.Equal(t, name, strings.Join(r.Header.Values(name), ","), value)
	}
}

func waitSampleDisabled(env *harness.Env, name, reason string) {
	env.WaitCondition(name, v1alpha1.ConditionDisabled, metav1.ConditionTrue, reason)
}

func resumeSample(env *harness.Env, name string) *v1alpha1.Webhook {
	env.Kubectl("annotate", "--overwrite", "webhook", name, v1alpha1.AnnotationResume+"="+time.Now().UTC().Format(time.RFC3339Nano))
	env.WaitCondition(name, v1alpha1.ConditionDisabled, metav1.ConditionFalse, v1alpha1.ReasonActive)
	return env.GetWebhook(name)
}

func replayUntilDelivered(env *harness.Env, name string) {
	env.Kubectl("annotate", "webhookdelivery", name, v1alpha1.AnnotationReplay+"="+time.Now().UTC().Format(time.RFC3339))
	env.WaitPhase(name, v1alpha1.PhaseSucceeded)
}

// wantNothingOfAPause publishes an event while a sample's Webhook is suspended, and one after that.
// Only the second may arrive. fields are the members that make an event match.
func wantNothingOfAPause(t *testing.T, env *harness.Env, name string, rcv *harness.Receiver, fields string) {
	t.Helper()
	publisher := env.Publisher()
	env.PatchWebhook(name, "spec: {suspend: true}")
	env.WaitDisabled(name, v1alpha1.ReasonSuspended)
	publisher.Publish(`{"id":"paused",` + fields + "}")
	env.WaitPhase(deliveryOf(env, "paused"), v1alpha1.PhaseIgnored)
	env.PatchWebhook(name, "spec: {suspend: false}")
	env.WaitActive(name)
	publisher.Publish(`{"id":"resumed",` + fields + "}")
	env.WaitPhase(deliveryOf(env, "resumed"), v1alpha1.PhaseSucceeded)
	for _, request := range rcv.Requests() {
		harness.Omits(t, "an id that arrived", request.Header.Get("Webhook-Id"), "paused")
	}
}

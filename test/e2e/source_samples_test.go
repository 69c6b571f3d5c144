package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// slackStyle answers as an incoming webhook of Slack does.
func slackStyle(env *harness.Env) *harness.Receiver {
	rcv := env.Receiver(harness.Body(http.StatusOK, "ok"))
	env.Kubectl("create", "secret", "generic", "slack", "--from-literal=url="+rcv.URL+"/services/T0/B0/token")
	env.Kubectl("label", "secret", "slack", v1alpha1.LabelSecret+"=true")
	return rcv
}

// wantSlackTexts waits until Slack has been told exactly these, in any order.
func wantSlackTexts(t *testing.T, env *harness.Env, slack *harness.Receiver, want ...string) {
	t.Helper()
	got := map[string]int{}
	for _, request := range slack.Wait(len(want)) {
		var message struct{ Text string }
		env.Must(json.Unmarshal(request.Body, &message))
		harness.Equal(t, "Content-Type", request.Header.Get("Content-Type"), "application/json")
		got[strings.ReplaceAll(message.Text, env.Namespace, "NS")]++
	}
	wanted := map[string]int{}
	for _, text := range want {
		wanted[text]++
	}
	harness.Equal(t, "what Slack was told", fmt.Sprint(got), fmt.Sprint(wanted))
}

// setStatus does what a controller manager or a kubelet would; neither runs here.
func setStatus(env *harness.Env, object, status string) {
	env.Kubectl("patch", object, "--subresource=status", "--type=merge", "--patch", "status: "+status)
}

func TestFailedJobSampleReachesSlackAndAServiceExactlyOnceAcrossRestarts(t *testing.T) {
	env := harness.NewIsolated(t)
	controller, _ := env.StartOperator()
	for _, job := range []string{"earlier", "before", "during", "late", "fine"} {
		env.Kubectl("create", "job", job, "--image=example.com/job")
	}
	setStatus(env, "job/earlier", "{failed: 1}")
	slack, service := slackStyle(env), env.ServiceReceiver("on-call")
	// It keeps no history, so that no delivery is left to recognise a repeat by.
	env.Apply(harness.WebhookManifest("on-call", "", "service: {name: on-call}", "events: [job.failed]", "history: {record: Failures}"))
	env.Kubectl("apply", "--filename", configDir("samples/sources/failed-job.yaml"))
	env.Kubectl("wait", "webhooksource/failed-job", "webhook/failed-job", "webhook/on-call", "--for=condition=Ready", "--timeout=1m")

	setStatus(env, "job/before", "{failed: 1}")
	slack.Wait(1)
	service.Wait(1)
	env.Stop(controller)
	env.Kubectl("delete", "webhookdeliveries", "--all")
	setStatus(env, "job/before", "{failed: 2}")
	setStatus(env, "job/earlier", "{failed: 2}")
	setStatus(env, "job/during", "{failed: 3}")
	setStatus(env, "job/fine", "{active: 1}")
	controller = env.StartController()
	slack.Wait(2)

	crash(env, controller)
	const reached = `status: "True", reason: DeadlineExceeded, message: Job was active longer than <specified> deadline`
	setStatus(env, "job/late", `{startTime: "2026-01-02T03:04:05Z", conditions: [{type: FailureTarget, `+reached+`}, {type: Failed, `+reached+`}]}`)
	env.StartController()
	wantSlackTexts(t, env, slack, "Job NS/before failed: 1 of its Pods so far", "Job NS/during failed: 3 of its Pods so far",
		"Job NS/late failed: Job was active longer than &lt;specified&gt; deadline")
	for _, request := range service.Wait(3) {
		env.Must(request.Verify(env.GeneratedKey("on-call")))
		harness.Contains(t, "the Service's event", string(request.Body), `"type":"job.failed"`)
	}
	env.Consistently(slack.Got(3))
	env.Must(service.Got(3)())
}

func TestRolloutAndCrashLoopSamplesTellSlackOnce(t *testing.T) {
	env := harness.New(t)
	slack := slackStyle(env)
	env.Kubectl("apply", "--filename", configDir("samples/sources"))
	env.Kubectl("wait", "webhooksources,webhooks", "--all", "--for=condition=Ready", "--timeout=1m")

	env.Kubectl("create", "deployment", "shop", "--image=example.com/shop:2")
	for _, progressing := range []string{
		`"True", reason: NewReplicaSetCreated`, `"True", reason: ReplicaSetUpdated`, `"False", reason: ProgressDeadlineExceeded`,
		`"True", reason: NewReplicaSetAvailable`, `"True", reason: NewReplicaSetAvailable, message: after scaling`,
	} {
		setStatus(env, "deployment/shop", "{conditions: [{type: Progressing, status: "+progressing+"}]}")
	}

	env.Kubectl("run", "worker", "--image=example.com/worker")
	const (
		running    = "state: {running: {}}"
		backingOff = "state: {waiting: {reason: CrashLoopBackOff}}"
		shortRun   = `lastState: {terminated: {exitCode: 1, startedAt: "2026-01-02T03:00:00Z", finishedAt: "2026-01-02T03:00:05Z"}}`
		longRun    = `lastState: {terminated: {exitCode: 1, startedAt: "2026-01-02T03:00:00Z", finishedAt: "2026-01-02T09:00:00Z"}}`
	)
	for _, container := range []string{
		"0, " + running, "1, " + running + ", " + shortRun,
		"1, " + backingOff + ", " + shortRun, "2, " + running + ", " + shortRun, "2, " + backingOff + ", " + shortRun, "3, " + running + ", " + shortRun,
		"4, " + running + ", " + longRun, "4, " + backingOff + ", " + shortRun, // it recovers, and later loops again
	} {
		setStatus(env, "pod/worker", "{containerStatuses: [{name: worker, image: worker, imageID: worker, ready: false, restartCount: "+container+"}]}")
	}

	const looping = "Pod NS/worker is crash-looping; see: kubectl logs --previous --all-containers -n NS worker"
	wantSlackTexts(t, env, slack, looping, looping,
		"Deployment NS/shop missed its deadline for rolling out example.com/shop:2", "Deployment NS/shop has rolled out example.com/shop:2")
	env.Consistently(slack.Got(4))
	harness.Omits(t, "the sources' messages", env.Kubectl("get", "webhooksources", "--output=wide"), "Note:")
}

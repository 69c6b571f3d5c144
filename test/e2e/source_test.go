package e2e

import (
	"encoding/json"
	"fmt"
	"net/http"
	"path/filepath"
	"slices"
	"strings"
	"testing"

	coordinationv1 "k8s.io/api/coordination/v1"
	corev1 "k8s.io/api/core/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// Most sources here watch ConfigMaps with one entry, and tell of them as "name old>new".
const (
	watchConfigMaps = "resource: {apiVersion: v1, kind: ConfigMap}"
	whenStateIsBad  = `when: object.?data.state.orValue("").startsWith("bad")`
	tellOfStates    = `event: {type: state, data: "object.metadata.name + ' ' + oldObject.?data.state.orValue('-') + '>' + object.data.state"}`
)

func setState(env *harness.Env, name, state string) {
	object := &corev1.ConfigMap{ObjectMeta: metav1.ObjectMeta{Name: name}}
	if env.Find(name, object) {
		env.Must(env.TryPatch(object, fmt.Sprintf("data: {state: %q}", state)))
		return
	}
	env.Must(env.TryCreate(fmt.Sprintf("{apiVersion: v1, kind: ConfigMap, metadata: {name: %s}, data: {state: %q}}", name, state)))
}

// listenToSources has a Webhook send each event's data, in order.
func listenToSources(env *harness.Env) *harness.Receiver {
	rcv := env.Receiver()
	env.ReadyWebhook("listener", rcv.URL, "body: {expression: event.data}", "ordering: Strict")
	return rcv
}

// wantBodies waits until a receiver has got exactly these.
func wantBodies(env *harness.Env, rcv *harness.Receiver, want ...string) {
	var got []string
	for _, request := range rcv.Wait(len(want)) {
		got = append(got, string(request.Body))
	}
	env.Must(harness.Expect(slices.Equal(got, want), "the receiver got %q, want %q", got, want))
}

func waitPublished(env *harness.Env, source string, want int64) {
	env.Eventually(func() error {
		stats := env.GetSource(source).Status.Stats
		return harness.Expect(stats.Published == want, "WebhookSource %q has the stats %+v, want %d published", source, stats, want)
	})
}

// crash kills a controller, and spares the next one the wait for its Lease.
func crash(env *harness.Env, controller *harness.Role) {
	env.Kill(controller)
	env.Delete(&coordinationv1.Lease{ObjectMeta: metav1.ObjectMeta{Name: "outhook-controller"}})
}

func TestSourceAnnouncesWhatBecomesTrueAfterItsCreation(t *testing.T) {
	env := harness.NewIsolated(t)
	env.GrantSources(env, "configmaps")
	setState(env, "already", "bad")
	setState(env, "early", "good")
	env.Source("states", watchConfigMaps, whenStateIsBad, tellOfStates)
	// No controller sees these happen.
	setState(env, "already", "bad still")
	setState(env, "early", "bad")
	rcv := env.Receiver()
	env.Webhook("listener", rcv.URL, "body: {expression: event.data}", "ordering: Strict")
	proxy := env.APIProxy()
	controller := env.StartController(harness.Via(proxy))
	env.StartDispatcher()
	harness.Equal(t, "the message", env.WaitSource("states", v1alpha1.ReasonWatching), "Watching configmaps in namespace "+env.Namespace)

	for _, state := range []string{"good", "bad", "bad still", "good", "bad again"} {
		setState(env, "a", state)
	}
	want := []string{"early ->bad", "a good>bad", "a good>bad again"}
	wantBodies(env, rcv, want...)
	waitPublished(env, "states", 3)

	t.Log("an idle source writes nothing, and a lost watch repeats nothing")
	writes := proxy.Count(harness.Writes("webhooksources"))
	proxy.CutWatches("configmaps")
	setState(env, "a", "bad as ever")
	setState(env, "unrelated", "good")
	env.Consistently(func() error {
		return harness.Expect(proxy.Count(harness.Writes("webhooksources")) == writes, "the status was written")
	})

	t.Log("a crash before the event is recorded")
	proxy.Fail(harness.StatusWrites("webhooksources"), http.StatusServiceUnavailable)
	setState(env, "unrecorded", "bad")
	rcv.Wait(4)
	crash(env, controller)
	setState(env, "unrecorded", "bad still")
	setState(env, "passing", "bad")
	setState(env, "passing", "good")
	setState(env, "while-down", "bad")
	env.StartController()
	wantBodies(env, rcv, append(want, "unrecorded ->bad", "while-down ->bad")...)
	env.Consistently(rcv.Got(5))
}

func TestSourceOfChangesMissesNothingAcrossARestart(t *testing.T) {
	env := harness.NewIsolated(t)
	proxy := env.APIProxy()
	controller := env.StartController(harness.Via(proxy))
	env.StartDispatcher()
	env.GrantSources(env, "configmaps")
	rcv := listenToSources(env)
	setState(env, "old", "1")
	env.Source("changes", watchConfigMaps, "changes: [Created, Updated, Deleted]", strings.Replace(tellOfStates, `"object`, `"change + ' ' + object`, 1))
	env.WaitSource("changes", v1alpha1.ReasonWatching)
	setState(env, "old", "2")
	setState(env, "new", "1")
	want := []string{"Updated old 1>2", "Created new ->1"}
	wantBodies(env, rcv, want...)

	env.Stop(controller)
	setState(env, "brief", "1")
	env.Kubectl("delete", "configmap", "brief", "old")
	setState(env, "new", "2")
	env.StartController(harness.Via(proxy))
	want = append(want, "Created brief ->1", "Deleted brief ->1", "Deleted old ->2", "Updated new ->2")
	wantBodies(env, rcv, want...)

	t.Log("a watch that has expired")
	mend := proxy.Fail(func(c harness.Call) bool {
		return harness.Watches("configmaps")(c) && !c.Query.Has("labelSelector") // not that of the controller's own
	}, http.StatusGone)
	release := proxy.HoldWatches("configmaps")
	setState(env, "later", "1")
	env.Kubectl("delete", "configmap", "new")
	proxy.CutWatches("configmaps")
	release()
	wantBodies(env, rcv, append(want, "Created later ->1", "Deleted new 2>2")...)
	mend()
	env.Consistently(rcv.Got(len(want) + 2))
}

func TestSourceEventsGoToItsOwnNamespaceAndTheirTenant(t *testing.T) {
	env := harness.New(t)
	other := env.Sibling()
	other.GrantSources(env, "configmaps")
	env.GrantSources(env, "configmaps")
	acme, globex, abroad := env.Receiver(), env.Receiver(), other.Receiver()
	env.ReadyWebhook("acme", acme.URL, "tenant: acme")
	env.ReadyWebhook("globex", globex.URL, "tenant: globex")
	other.ReadyWebhook("all", abroad.URL, "tenant: '*'")
	env.Source("teams", watchConfigMaps, "when: 'true'", fmt.Sprintf("namespaces: [%s, %s]", env.Namespace, other.Namespace),
		"selector: {matchExpressions: [{key: team, operator: Exists}]}", "event: {type: team.joined, tenant: object.metadata.labels.team}")
	env.WaitSource("teams", v1alpha1.ReasonWatching)

	setState(other, "unlabelled", "any")
	setState(other, "a", "any")
	other.Kubectl("label", "configmap", "a", "team=acme")
	setState(env, "b", "any")
	env.Kubectl("label", "configmap", "b", "team=nobody")
	var got struct {
		Type, Tenant, Subject string
		Data                  map[string]string
	}
	env.Must(json.Unmarshal(acme.Wait(1)[0].Body, &got))
	harness.Equal(t, "the event", got.Type+" "+got.Tenant+" "+got.Subject, "team.joined acme "+other.Namespace+"/a")
	delete(got.Data, "uid")
	harness.Equal(t, "its data", fmt.Sprint(got.Data), "map[apiVersion:v1 kind:ConfigMap name:a namespace:"+other.Namespace+"]")
	waitPublished(env, "teams", 2)
	harness.Equal(t, "unmatched", env.GetSource("teams").Status.Stats.Unmatched, 1)
	env.Must(globex.Got(0)())
	env.Must(abroad.Got(0)())
	harness.Contains(t, "kubectl get", strings.Join(strings.Fields(env.Kubectl("get", "whs")), " "), "teams True Watching ConfigMap team.joined 2")
}

func TestSourceIsNotHeldUpByASlowEndpoint(t *testing.T) {
	env := harness.New(t)
	env.GrantSources(env, "configmaps")
	held, release := harness.Hold(harness.Status(http.StatusNoContent))
	slow, quick := env.Receiver(held), listenToSources(env)
	env.ReadyWebhook("slow", slow.URL, "limits: {backlog: 1, maxConcurrent: 1}", "timeout: 2m")
	env.Source("states", watchConfigMaps, whenStateIsBad, tellOfStates)
	env.WaitSource("states", v1alpha1.ReasonWatching)
	for i := range 5 {
		setState(env, fmt.Sprint("n", i), "bad")
	}
	quick.Wait(5)
	release()
	slow.Wait(5)
}

func TestSourceWaitsWithAnEventThatCannotBeStored(t *testing.T) {
	env := harness.New(t)
	env.GrantSources(env, "configmaps")
	rcv := listenToSources(env)
	env.Source("states", watchConfigMaps, whenStateIsBad, tellOfStates)
	env.WaitSource("states", v1alpha1.ReasonWatching)
	env.AnnotateNamespace(v1alpha1.AnnotationMaxDeliveries, "plenty")
	// The Webhook shows when the controller has seen a later annotation, and so this one.
	env.AnnotateNamespace(allowHTTP, "false")
	env.WaitStalled("listener", v1alpha1.ReasonEgressDenied)
	env.AnnotateNamespace(allowHTTP, "true")
	env.WaitReady("listener")
	setState(env, "a", "bad")
	setState(env, "b", "bad")
	harness.Contains(t, "the message", env.WaitSource("states", v1alpha1.ReasonPublishFailed), v1alpha1.AnnotationMaxDeliveries)
	env.AnnotateNamespace(v1alpha1.AnnotationMaxDeliveries, "100")
	wantBodies(env, rcv, "a ->bad", "b ->bad")
	env.WaitSource("states", v1alpha1.ReasonWatching)
}

func TestSourceThatKeepsTooMuchIsStalledAlone(t *testing.T) {
	env := harness.NewIsolated(t)
	env.StartController(harness.Flags("--max-source-bytes=2Mi"))
	env.GrantSources(env, "configmaps")
	for i := range 6 { // more than one page may hold
		setState(env, fmt.Sprint("large-", i), strings.Repeat("a", 900_000))
	}
	env.Source("keeps", watchConfigMaps, whenStateIsBad, tellOfStates)
	env.Source("forgets", watchConfigMaps, whenStateIsBad, "event: {type: state}")
	harness.Contains(t, "the message", env.WaitSource("keeps", v1alpha1.ReasonOutOfMemory), "--max-source-bytes=2Mi", "narrow spec.selector")
	setState(env, "a", "bad")
	waitPublished(env, "forgets", 1)

	env.Source("keeps", watchConfigMaps, whenStateIsBad, "event: {type: state}")
	env.WaitSource("keeps", v1alpha1.ReasonWatching)
	waitPublished(env, "keeps", 1)
}

func TestInvalidWebhookSourcesAreRefusedWithFieldAndFix(t *testing.T) {
	env := harness.New(t)
	const event = "event: {type: a}"
	for _, c := range []struct {
		spec       []string
		field, fix string
	}{
		{[]string{"resource: {apiVersion: v1, kind: Secret}", whenStateIsBad, event}, "spec.resource", "Secrets cannot be watched"},
		{[]string{"resource: {apiVersion: outhook.dev/v1alpha1, kind: Webhook}", whenStateIsBad, event}, "spec.resource", "own kinds"},
		{[]string{"resource: {apiVersion: /v1, kind: Secret}", whenStateIsBad, event}, "spec.resource.apiVersion", "such as batch/v1"},
		{[]string{"resource: {apiVersion: ../api/v1, kind: Secret}", whenStateIsBad, event}, "spec.resource.apiVersion", "such as batch/v1"},
		{[]string{"resource: {apiVersion: v1, kind: pods/log}", whenStateIsBad, event}, "spec.resource.kind", "such as Job"},
		{[]string{watchConfigMaps, whenStateIsBad, "event: {type: outhook.webhook.deleted}"}, "spec.event.type", "reserved"},
		{[]string{watchConfigMaps, event}, "spec", "exactly one of when and changes"},
		{[]string{watchConfigMaps, whenStateIsBad, "changes: [Created]", event}, "spec", "exactly one of when and changes"},
		{[]string{watchConfigMaps, "changes: [Added]", event}, "spec.changes[0]", `"Created"`},
		{[]string{watchConfigMaps, whenStateIsBad, event, "namespaces: ['*', shop]"}, "spec.namespaces", "list it alone"},
	} {
		err := env.TryCreate(harness.Manifest("WebhookSource", "invalid", c.spec...), client.DryRunAll)
		harness.Contains(t, fmt.Sprintf("the refusal of %q", c.spec), fmt.Sprint(err), c.field, c.fix)
	}
}

// Nothing of Outhook's own changes after the snapshot, so only the source can tell that it was restored.
func TestSourceGoesOnAfterARestoreOfEtcd(t *testing.T) {
	t.Parallel()
	env := harness.NewRestartable(t)
	env.StartOperator(harness.Restarting())
	env.GrantSources(env, "configmaps")
	rcv := listenToSources(env)
	env.Source("states", watchConfigMaps, whenStateIsBad, tellOfStates)
	env.WaitSource("states", v1alpha1.ReasonWatching)
	snapshot := filepath.Join(t.TempDir(), "etcd")
	env.Must(env.Cluster().SnapshotEtcd(snapshot))
	for i := range 300 {
		setState(env, "busy", fmt.Sprint("good ", i))
	}

	env.Must(env.Cluster().RestoreEtcd(t.Context(), snapshot, false))
	env.WaitAllowed("system:serviceaccount:"+env.Namespace+":"+v1alpha1.SourceAccount, "watch", "configmaps")
	setState(env, "a", "bad")
	wantBodies(env, rcv, "a ->bad")
}

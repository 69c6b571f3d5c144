package e2e

import (
	"fmt"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// runFix runs the kubectl commands that end a message.
func runFix(env *harness.Env, message string) {
	_, commands, found := strings.Cut(message, "; run: ")
	env.Must(harness.Expect(found, "%q names no command", message))
	for command := range strings.SplitSeq(commands, " && ") {
		env.Kubectl(strings.Fields(command)[1:]...)
	}
}

func TestSourceSeesOnlyWhatItsOwnAccountIsGrantedAndForAsLong(t *testing.T) {
	env := harness.New(t)
	stranger := env.Sibling()
	revoke := env.GrantSources(env, "configmaps")
	rcv, overheard := listenToSources(env), listenToSources(stranger)
	spec := []string{watchConfigMaps, whenStateIsBad, tellOfStates, "namespaces: [" + env.Namespace + "]"}
	env.Source("states", spec...)
	env.WaitSource("states", v1alpha1.ReasonWatching)
	stranger.Source("states", spec...)
	harness.Contains(t, "the stranger's message", stranger.WaitSource("states", v1alpha1.ReasonForbidden),
		"may not list and watch configmaps in namespace "+env.Namespace)
	stranger.WaitWarning("states", v1alpha1.ReasonForbidden)
	setState(env, "granted", "bad")
	rcv.Wait(1)

	revoke()
	env.EventuallyWithin(2*time.Minute, env.SourceIs("states", v1alpha1.ReasonForbidden))
	setState(env, "revoked", "bad")
	env.Consistently(rcv.Got(1))

	runFix(env, env.WaitSource("states", v1alpha1.ReasonForbidden))
	wantBodies(env, rcv, "granted ->bad", "revoked ->bad")
	env.WaitSource("states", v1alpha1.ReasonWatching)
	env.Must(overheard.Got(0)())
}

func TestControllerMayImpersonateNobodyButTheSourcesAccount(t *testing.T) {
	env := harness.New(t)
	// A check without a name asks about any name.
	wantDenied(t, env, controllerUser, "impersonate serviceaccounts", "impersonate users", "impersonate groups", "list pods", "list jobs.batch")
	wantDenied(t, env, dispatcherUser, "impersonate serviceaccounts", "list webhooksources.outhook.dev")
}

func TestStalledSourcesSayHowToMendThemAndDelayNoOther(t *testing.T) {
	env := harness.New(t)
	env.GrantSources(env, "configmaps")
	rcv := listenToSources(env)
	group := env.Namespace + ".example.com"
	const always, event = "when: 'true'", "event: {type: a, data: object.metadata.name}"
	broken := []struct {
		name, reason, message string
		spec                  []string
	}{
		{"absent", v1alpha1.ReasonKindNotFound, "install its CRD", []string{"resource: {apiVersion: " + group + "/v1, kind: Widget}", always, event}},
		{"plural", v1alpha1.ReasonKindNotFound, "write kind: Job", []string{"resource: {apiVersion: batch/v1, kind: jobs}", always, event}},
		{"secret", v1alpha1.ReasonKindNotFound, "no kind secret in v1", []string{"resource: {apiVersion: v1, kind: secret}", always, event}},
		{"unwatchable", v1alpha1.ReasonInvalidResource, "no watch on bindings", []string{"resource: {apiVersion: v1, kind: Binding}", always, event}},
		{"scoped", v1alpha1.ReasonInvalidResource, "remove spec.namespaces", []string{"resource: {apiVersion: v1, kind: Node}", "namespaces: [a]", always, event}},
		{"everywhere", v1alpha1.ReasonForbidden, "configmaps in the whole cluster", []string{watchConfigMaps, "namespaces: ['*']", always, event}},
		{"typo", v1alpha1.ReasonInvalidExpression, "spec.when: line 1, column 1", []string{watchConfigMaps, "when: objct.a", event}},
		{"selector", v1alpha1.ReasonInvalidSelector, "spec.selector", []string{watchConfigMaps, "selector: {matchLabels: {'a b': c}}", always, event}},
		{"failing", v1alpha1.ReasonExpressionError, "ConfigMap a: spec.event.data: no such key: spec", []string{watchConfigMaps, always, "event: {type: a, data: object.spec}"}},
	}
	for _, b := range broken {
		env.Source(b.name, b.spec...)
	}
	env.Source("sound", watchConfigMaps, whenStateIsBad, tellOfStates)
	setState(env, "a", "bad")
	want := []string{"a ->bad"}
	wantBodies(env, rcv, want...)
	for _, b := range broken {
		harness.Contains(t, "the message of "+b.name, env.WaitSource(b.name, b.reason), b.message)
		env.Kubectl("wait", "webhooksource/"+b.name, "--for=condition=Stalled", "--timeout=0")
	}

	t.Log("a mended expression publishes what was held back")
	env.Source("failing", watchConfigMaps, always, event)
	want = append(want, "a")
	wantBodies(env, rcv, want...)
	env.WaitSource("failing", v1alpha1.ReasonWatching)

	t.Log("a kind without a namespace arrives, is granted, and goes")
	env.Apply(widgetCRD(group))
	runFix(env, env.WaitSource("absent", v1alpha1.ReasonForbidden))
	env.WaitSource("absent", v1alpha1.ReasonWatching)
	env.Apply("apiVersion: " + group + "/v1\nkind: Widget\nmetadata: {name: first}")
	wantBodies(env, rcv, append(want, "first")...)
	env.Kubectl("delete", "customresourcedefinition", "widgets."+group)
	env.WaitSource("absent", v1alpha1.ReasonKindNotFound)
}

func widgetCRD(group string) string {
	return fmt.Sprintf(`apiVersion: apiextensions.k8s.io/v1
kind: CustomResourceDefinition
metadata: {name: widgets.%[1]s}
spec:
  group: %[1]s
  scope: Cluster
  names: {kind: Widget, plural: widgets}
  versions: [{name: v1, served: true, storage: true, schema: {openAPIV3Schema: {type: object}}}]`, group)
}

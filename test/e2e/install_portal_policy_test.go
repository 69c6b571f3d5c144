package e2e

import (
	"fmt"
	"strings"
	"testing"

	jsonpatch "gopkg.in/evanphx/json-patch.v4"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/apimachinery/pkg/types"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/internal/delivery"
	"outhook.dev/outhook/test/harness"
)

const (
	portalUser = "system:serviceaccount:" + config.Namespace + ":outhook-portal"

	portalsSecret  = `{apiVersion: v1, kind: Secret, metadata: {generateName: s-, labels: {outhook.dev/portal: "true"}}, data: {key: YQ==}}`
	portalsWebhook = `{apiVersion: outhook.dev/v1alpha1, kind: Webhook, metadata: {generateName: w-, labels: {outhook.dev/portal: "true"}},
  spec: {url: "` + unusedURL + `", tenant: acme}}`

	unlabelled = "metadata: {labels: null}"
	allowed    = ""
)

// portalWrites tries writes as the portal's ServiceAccount, with no role running.
type portalWrites struct {
	*harness.Env
	t      *testing.T
	portal client.Client
}

func newPortalWrites(t *testing.T) portalWrites {
	env := harness.NewIsolated(t)
	return portalWrites{env, t, env.PortalClient()}
}

// object returns a manifest's object with merge patches, which are YAML too.
func (w portalWrites) object(manifest string, patches ...string) *unstructured.Unstructured {
	w.t.Helper()
	object := &unstructured.Unstructured{}
	w.Must(yaml.Unmarshal([]byte(manifest), &object.Object))
	return w.patched(object, patches...)
}

func (w portalWrites) patched(object *unstructured.Unstructured, patches ...string) *unstructured.Unstructured {
	w.t.Helper()
	text, err := object.MarshalJSON()
	w.Must(err)
	for _, patch := range patches {
		text, err = jsonpatch.MergePatch(text, w.json(patch))
		w.Must(err)
	}
	result := &unstructured.Unstructured{}
	w.Must(result.UnmarshalJSON(text))
	return result
}

func (w portalWrites) json(text string) []byte {
	w.t.Helper()
	converted, err := yaml.YAMLToJSON([]byte(text))
	w.Must(err)
	return converted
}

func (w portalWrites) merge(patch string) client.Patch {
	w.t.Helper()
	return client.RawPatch(types.MergePatchType, w.json(patch))
}

// stored returns an object that an admin has created.
func (w portalWrites) stored(manifest string, patches ...string) *unstructured.Unstructured {
	w.t.Helper()
	object := w.object(manifest, patches...)
	w.Must(w.Client.Create(w.t.Context(), object))
	return object
}

// want requires that a write was allowed, or else that the policy refused it in these words.
func (w portalWrites) want(write string, err error, refusal string) {
	w.t.Helper()
	if refusal != allowed {
		harness.Contains(w.t, "the answer to "+write, fmt.Sprint(err), harness.PortalRefusal, refusal)
	} else if err != nil {
		w.t.Errorf("%s was refused: %v", write, err)
	}
}

// wantOfEachWrite has the portal create, update and delete an object that someone has shaped with a patch.
func (w portalWrites) wantOfEachWrite(manifest, patch, refusal string) {
	w.t.Helper()
	ctx := w.t.Context()
	w.want("creating with "+patch, w.portal.Create(ctx, w.object(manifest, patch)), refusal)
	stored := w.stored(manifest, patch)
	w.want("updating with "+patch, w.portal.Update(ctx, w.patched(stored, "metadata: {annotations: {note: a}}")), refusal)
	w.want("deleting with "+patch, w.portal.Delete(ctx, stored), refusal)
}

// wantOfBothChanges has the portal apply a patch to an object, and undo it on one that has it.
func (w portalWrites) wantOfBothChanges(manifest, patch, refusal string) {
	w.t.Helper()
	w.want("changing to "+patch, w.portal.Update(w.t.Context(), w.patched(w.stored(manifest), patch)), refusal)
	stored, undone := w.stored(manifest, patch), w.object(manifest)
	undone.SetName(stored.GetName())
	undone.SetResourceVersion(stored.GetResourceVersion())
	w.want("changing from "+patch, w.portal.Update(w.t.Context(), undone), refusal)
}

func TestPortalMayWriteOnlyLabelledWebhooksOfOneTenant(t *testing.T) {
	w := newPortalWrites(t)
	for patch, refusal := range map[string]string{
		"spec: {description: a, suspend: true, events: [a], signing: {keyType: Ed25519}}":          allowed,
		"spec: {headers: [{name: X-A, valueFrom: {secretKeyRef: {name: headers}}}]}":               allowed,
		"spec: {query: [{name: a, valueFrom: {secretKeyRef: {name: shared}}}]}":                    allowed,
		`metadata: {labels: {team: a}, annotations: {outhook.dev/resume: "2026-01-02T03:04:05Z"}}`: allowed,
		unlabelled: "the label",
		`metadata: {labels: {outhook.dev/portal: "false"}}`:           "the label",
		"spec: {tenant: null}":                                        "one tenant",
		`spec: {tenant: "*"}`:                                         "one tenant",
		"spec: {url: null, urlFrom: {secretKeyRef: {name: private}}}": "spec.urlFrom",
		"spec: {url: null, service: {name: billing}}":                 "spec.service",
		"spec: {signing: {secretRef: {name: private}}}":               "spec.signing.secretRef",
	} {
		w.wantOfEachWrite(portalsWebhook, patch, refusal)
		w.wantOfBothChanges(portalsWebhook, patch, refusal)
	}
	w.wantOfEachWrite(portalsWebhook, "spec: {tenant: 'Other Inc./ü'}", allowed)
	w.wantOfBothChanges(portalsWebhook, "spec: {tenant: other}", "never changes spec.tenant")
	w.wantOfBothChanges(portalsWebhook, "metadata: {finalizers: [example.com/hold]}", "finalizers")
	w.want("creating with a finalizer", w.portal.Create(t.Context(), w.object(portalsWebhook, "metadata: {finalizers: [example.com/hold]}")), "finalizers")

	held := w.stored(portalsWebhook, "metadata: {finalizers: [example.com/hold]}")
	w.want("keeping another's finalizer", w.portal.Update(t.Context(), w.patched(held, "spec: {suspend: true}")), allowed)
}

func TestPortalsPolicyTakesAsTrackedByGitWhatOuthookDoes(t *testing.T) {
	w := newPortalWrites(t)
	refused := 0
	for _, key := range []string{
		"argocd.argoproj.io/tracking-id", "argocd.argoproj.io/instance", "app.kubernetes.io/instance",
		"kustomize.toolkit.fluxcd.io/name", "helm.toolkit.fluxcd.io/name", "app.kubernetes.io/managed-by",
	} {
		for _, shape := range []string{"metadata: {labels: {%s: a}}", "metadata: {annotations: {%s: a}}", "metadata: {labels: {%s: ''}}"} {
			patch, refusal := fmt.Sprintf(shape, key), allowed
			if delivery.TrackedByGitOps(w.object(portalsWebhook, patch)) {
				refusal = "change it in Git"
				refused++
			}
			w.wantOfEachWrite(portalsWebhook, patch, refusal)
			w.wantOfBothChanges(portalsWebhook, patch, refusal)
		}
	}
	harness.Equal(t, "the marks of Git", refused, 5)
}

func TestPortalMayWriteOnlyLabelledOpaqueSecrets(t *testing.T) {
	w := newPortalWrites(t)
	owner := w.stored(portalsWebhook)
	for patch, refusal := range map[string]string{
		`{type: Opaque, data: {key: Yg==}, metadata: {labels: {outhook.dev/secret: "true"}}}`: allowed,
		fmt.Sprintf("metadata: {ownerReferences: [{apiVersion: outhook.dev/v1alpha1, kind: Webhook, name: %s, uid: %s, controller: true}]}",
			owner.GetName(), owner.GetUID()): allowed,
		unlabelled: "the label",
		`metadata: {labels: {outhook.dev/portal: null, outhook.dev/secret: "true"}}`: "the label",
	} {
		w.wantOfEachWrite(portalsSecret, patch, refusal)
		w.wantOfBothChanges(portalsSecret, patch, refusal)
	}
	for _, patch := range []string{
		"{type: kubernetes.io/service-account-token, metadata: {annotations: {kubernetes.io/service-account.name: default}}}",
		"{type: kubernetes.io/tls, data: {tls.crt: YQ==, tls.key: YQ==}}",
		"type: example.com/other",
	} {
		w.wantOfEachWrite(portalsSecret, patch, "type Opaque")
	}

	ctx, label := t.Context(), w.merge(`metadata: {labels: {outhook.dev/portal: "true"}}`)
	w.want("patching", w.portal.Patch(ctx, w.stored(portalsSecret), w.merge("data: {key: Yg==}")), allowed)
	w.want("labelling by a patch", w.portal.Patch(ctx, w.stored(portalsSecret, unlabelled), label), "the label")
	applied := w.object(portalsSecret, "metadata: {generateName: null, name: "+w.stored(portalsSecret, unlabelled).GetName()+"}")
	w.want("labelling by an apply", w.portal.Apply(ctx, client.ApplyConfigurationFromUnstructured(applied), client.FieldOwner("portal")), "the label")
}

func TestPortalMayChangeOnlyTheReplayAnnotationOfADelivery(t *testing.T) {
	w := newPortalWrites(t)
	const (
		bare = `{apiVersion: outhook.dev/v1alpha1, kind: WebhookDelivery, metadata: {generateName: d-},
  spec: {webhook: orders, event: {type: a, data: {none: null, list: [1, 0.5, {a: null}]}}}}`
		marked = "metadata: {labels: {team: a}, annotations: {note: a, outhook.dev/replay: '2026-01-01T00:00:00Z'}}"
		replay = "metadata: {annotations: {outhook.dev/replay: '2026-01-02T03:04:05Z'}}"
		only   = "only the annotation outhook.dev/replay"
	)
	large := "spec: {event: {data: {list: [" + strings.Repeat("1,", 100_000) + "1]}}}"
	for _, c := range []struct{ before, patch, refusal string }{
		{"{}", replay, allowed},
		{marked, replay, allowed},
		{large, replay, allowed},
		{"{}", "metadata: {annotations: {outhook.dev/cancel: '2026-01-02T03:04:05Z'}}", only},
		{marked, "metadata: {annotations: {note: b}}", only},
		{marked, "metadata: {annotations: null}", only},
		{"{}", `metadata: {labels: {outhook.dev/copy: "true"}}`, only},
		{marked, unlabelled, only},
		{"{}", "spec: {ttlAfterFinished: 1s}", only},
		{"{}", "metadata: {finalizers: [example.com/hold]}", "finalizers"},
	} {
		w.want("patching with "+c.patch, w.portal.Patch(t.Context(), w.stored(bare, c.before), w.merge(c.patch)), c.refusal)
	}
}

func TestPortalMayChangeOnlyTheURLOfAWebhookPortal(t *testing.T) {
	w := newPortalWrites(t)
	portal := w.stored("{apiVersion: outhook.dev/v1alpha1, kind: WebhookPortal, metadata: {name: default}}")
	condition := func(status string) string {
		return "status: {conditions: [{type: Ready, status: '" + status + "', reason: A, message: a, lastTransitionTime: '2026-01-02T03:04:05Z'}]}"
	}
	try := func(patch, refusal string) {
		t.Helper()
		w.want("patching with "+patch, w.portal.Status().Patch(t.Context(), portal.DeepCopy(), w.merge(patch)), refusal)
	}
	try("status: {url: 'https://a.example.com'}", allowed)
	try(condition("True"), "only status.url")
	w.Must(w.Client.Status().Patch(t.Context(), portal, w.merge(condition("False"))))
	try("status: {url: 'https://b.example.com'}", allowed)
	try(condition("True"), "only status.url")
	try("status: {conditions: null}", "only status.url")
	try("status: {observedGeneration: 1}", "only status.url")
}

func TestPortalsPolicyFollowsItsAccountToAnotherNamespace(t *testing.T) {
	w := newPortalWrites(t)
	create := func(account string) error {
		user := "system:serviceaccount:" + w.Namespace + ":" + account
		w.Kubectl("create", "rolebinding", "moved-"+account, "--clusterrole=outhook-portal", "--user="+user)
		w.WaitAllowed(user, "create", "secrets")
		return w.TryApply("apiVersion: v1\nkind: Secret\nmetadata: {name: unlabelled}", "--as="+user)
	}
	w.want("a moved portal's write", create("outhook-portal"), "the label")
	w.want("another account's write", create("outhook-portal-backend"), allowed)
}

func TestPortalHasRightsOnlyWhereItIsOpenedAndOnlyForItsJob(t *testing.T) {
	env := harness.NewIsolated(t)
	env.PortalClient()
	closed := env.Sibling()
	wantDenied(t, closed, portalUser, "get secrets", "list secrets", "create secrets", "list webhooks.outhook.dev",
		"create webhooks.outhook.dev/probe", "list webhookdeliveries.outhook.dev", "list webhookportals.outhook.dev", "get namespaces")
	wantDenied(t, env, portalUser, "deletecollection secrets", "deletecollection webhooks.outhook.dev", "patch webhooks.outhook.dev/status",
		"update webhooks.outhook.dev/status", "create webhookevents.outhook.dev", "create webhookdeliveries.outhook.dev",
		"delete webhookdeliveries.outhook.dev", "patch webhookdeliveries.outhook.dev/status", "patch webhookportals.outhook.dev",
		"update webhookportals.outhook.dev", "create webhookportals.outhook.dev/tenants", "create serviceaccounts/token",
		"create leases.coordination.k8s.io", "list configmaps", "create pods")

	env.BackendToken()
	backend := "system:serviceaccount:" + env.Namespace + ":" + harness.BackendAccount
	for _, verb := range []string{"get", "create", "patch", "delete"} {
		env.WaitAllowed(backend, verb, "webhookportals.outhook.dev/tenants")
		wantDenied(t, closed, backend, verb+" webhookportals.outhook.dev/tenants")
		wantDenied(t, env, backend, verb+" webhookportals.outhook.dev", verb+" webhooks.outhook.dev", verb+" secrets")
	}
}

package e2e

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	corev1 "k8s.io/api/core/v1"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/config"
	"outhook.dev/outhook/test/harness"
)

const (
	controllerUser = "system:serviceaccount:" + config.Namespace + ":outhook-controller"
	dispatcherUser = "system:serviceaccount:" + config.Namespace + ":outhook-dispatcher"
)

// wantDenied reports each of actions, written as "VERB RESOURCE", that user may do.
func wantDenied(t *testing.T, env *harness.Env, user string, actions ...string) {
	t.Helper()
	for _, action := range actions {
		if verb, resource, _ := strings.Cut(action, " "); env.Allowed(user, verb, resource) {
			t.Errorf("%s may %s", user, action)
		}
	}
}

func TestRolesMayDoNoMoreThanTheirJobsInATenantsNamespace(t *testing.T) {
	env := harness.New(t)
	for _, user := range []string{controllerUser, dispatcherUser} {
		env.WaitAllowed(user, "watch", "secrets")
		wantDenied(t, env, user, "list configmaps", "create configmaps", "create leases.coordination.k8s.io",
			"update webhooks.outhook.dev", "patch webhooks.outhook.dev", "delete webhooks.outhook.dev", "patch namespaces")
	}
	wantDenied(t, env, dispatcherUser, "create secrets", "update secrets", "patch secrets", "delete secrets",
		"update webhookdeliveries.outhook.dev", "deletecollection webhookdeliveries.outhook.dev", "delete webhookevents.outhook.dev")
}

func TestUserRolesAggregateAndCannotWriteStatus(t *testing.T) {
	env := harness.New(t)
	for builtIn, want := range map[string]string{"view": "outhook-view", "edit": "outhook-edit", "admin": "outhook-edit"} {
		selector := "--selector=rbac.authorization.k8s.io/aggregate-to-" + builtIn + "=true"
		harness.Contains(t, "the parts of "+builtIn, env.Kubectl("get", "clusterroles", selector, "--output=name"), want)
	}
	env.Kubectl("create", "rolebinding", "viewer", "--clusterrole=outhook-view", "--user=viewer")
	env.Kubectl("create", "rolebinding", "editor", "--clusterrole=outhook-edit", "--user=editor")
	for _, resource := range []string{"webhooks.outhook.dev", "webhookevents.outhook.dev", "webhookdeliveries.outhook.dev", "webhooksources.outhook.dev"} {
		env.WaitAllowed("viewer", "list", resource)
		env.WaitAllowed("editor", "patch", resource)
		wantDenied(t, env, "viewer", "create "+resource, "patch "+resource, "delete "+resource)
		wantDenied(t, env, "editor", "patch "+resource+"/status", "update "+resource+"/status")
	}
}

func TestOnlyANamespacesAdminsMayWriteItsWebhookPortal(t *testing.T) {
	env := harness.New(t)
	const portals = "webhookportals.outhook.dev"
	for role, joins := range map[string]bool{"view": false, "edit": false, "admin": true} {
		parts := env.Kubectl("get", "clusterroles", "--selector=rbac.authorization.k8s.io/aggregate-to-"+role+"=true", "--output=name")
		harness.Equal(t, "outhook-admin is a part of "+role, strings.Contains(parts, "outhook-admin"), joins)
		env.Kubectl("create", "rolebinding", role, "--clusterrole=outhook-"+role, "--user="+role)
		env.WaitAllowed(role, "list", portals)
		for _, verb := range []string{"create", "update", "patch", "delete"} {
			harness.Equal(t, role+" may "+verb, env.Allowed(role, verb, portals), joins)
		}
		wantDenied(t, env, role, "patch "+portals+"/status", "create "+portals+"/tenants", "create webhooks.outhook.dev/probe")
	}
}

func TestOnlyOuthookCreatesDeliveriesOfItsOwnEventTypes(t *testing.T) {
	env := harness.New(t)
	// With a webhookUID, the schema alone would take it for one of Outhook's.
	forged := harness.DeliveryManifest("forged", "audit",
		"webhookUID: 7c9e6679-7425-40de-944b-e07fc1f90ae7", "event: {type: outhook.webhook.deleted}")
	create := func(flags ...string) error { return env.TryApply(forged, append(flags, "--dry-run=server")...) }
	namesake := "system:serviceaccount:" + env.Namespace + ":outhook-controller"
	env.Kubectl("create", "rolebinding", "namesake", "--clusterrole=outhook-edit", "--user="+namesake)

	for _, flags := range [][]string{nil, {"--as=" + namesake}} {
		env.Eventually(func() error {
			err := create(flags...)
			return harness.Expect(strings.Contains(fmt.Sprint(err), "outhook-reserved-types"), "creating with %q: %v, want a refusal", flags, err)
		})
	}
	env.Must(create("--as=" + controllerUser))
	env.Must(create("--as=" + dispatcherUser))
	env.Must(env.TryApply(harness.Manifest("WebhookDelivery", "eventless", "webhook: audit", "test: true"), "--dry-run=server"))
}

func TestNamespacedInstallWorksWithRolesAlone(t *testing.T) {
	env := harness.NewIsolated(t)
	overlay := t.TempDir()
	base, err := filepath.Rel(overlay, configDir("namespaced"))
	env.Must(err)
	kustomization := fmt.Appendf(nil, "namespace: %s\nresources: [%q]\n", env.Namespace, base)
	env.Must(os.WriteFile(filepath.Join(overlay, "kustomization.yaml"), kustomization, 0o600))
	harness.Omits(t, "what was applied", env.Kubectl("apply", "--kustomize", overlay), "clusterrole", "admissionregistration", "flowschema")
	for _, role := range []string{"controller", "dispatcher"} {
		user := "system:serviceaccount:" + env.Namespace + ":outhook-" + role
		env.WaitAllowed(user, "watch", "secrets")
		env.WaitAllowed(user, "create", "leases.coordination.k8s.io")
	}
	env.StartOperator(harness.InstalledIn(env))

	rcv := env.Receiver()
	env.ReadyWebhook("orders", rcv.URL)
	env.Event("order", harness.DefaultEvent)
	env.Must(rcv.Wait(1)[0].Verify(env.GeneratedKey("orders")))
	env.Deliver("direct", "orders")

	listen(env, "audit")
	entry := "outhook-webhook-" + string(env.GetWebhook("orders").UID)
	env.Eventually(func() error {
		return harness.Expect(env.Find(entry, &corev1.ConfigMap{}), "the Webhook is not on the roster")
	})
	env.GrantSources(env, "configmaps")
	env.Source("states", watchConfigMaps, whenStateIsBad, tellOfStates)
	env.WaitSource("states", v1alpha1.ReasonWatching)
	harness.Omits(t, "the logs", env.Logs(), "is forbidden")

	// Only ingest needs more: no Role can allow reviewing a token.
	env.ReadyWebhook("invoices", rcv.URL, "events: [invoice.paid]")
	publisher := env.Publisher()
	const invoice = `{"type":"invoice.paid"}`
	harness.Equal(t, "status without auth-delegator", publisher.Post(invoice).Status, http.StatusServiceUnavailable)
	env.Kubectl("create", "clusterrolebinding", env.Namespace, "--clusterrole=system:auth-delegator",
		"--serviceaccount="+env.Namespace+":outhook-dispatcher")

	env.Eventually(func() error {
		answer := publisher.Post(invoice)
		return harness.Expect(answer.Status == http.StatusAccepted, "answered %d %s", answer.Status, answer.Body)
	})
	env.WaitPhase(env.ListDeliveries("invoices")[0].Name, v1alpha1.PhaseSucceeded)
}

// The control plane checks who may change an owner reference, as OpenShift's does.
func TestControllerMayGiveARestoredKeyToItsWebhook(t *testing.T) {
	env := harness.New(t)
	env.ReadyWebhook("orders", unusedURL)
	key, secret := env.GeneratedKey("orders"), env.GetSecret("orders-signing-key")
	env.Must(env.TryPatch(secret, "metadata: {ownerReferences: null}"))
	env.Eventually(func() error {
		return harness.Expect(len(env.GetSecret(secret.Name).OwnerReferences) == 1, "the key has no owner")
	})
	harness.Equal(t, "the key", env.GeneratedKey("orders"), key)
}

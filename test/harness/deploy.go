package harness

import (
	"bytes"
	"os/exec"
	"testing"

	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
)

// NewUninstalled is [NewPrivate] without Outhook's CRDs, RBAC and Deployments, for a test that calls [Env.Deploy].
func NewUninstalled(t *testing.T) *Env {
	t.Helper()
	e := newPrivate(t, localcluster.Options{Dir: t.TempDir(), SkipCRDs: true})
	objects, err := defaultInstall()
	e.Must(err)
	for _, object := range objects {
		// Nothing here would finish deleting the namespace.
		if object.GetKind() != "Namespace" {
			e.Must(client.IgnoreNotFound(e.plane.client.Delete(t.Context(), object.DeepCopy())))
		}
	}
	return e
}

// Deploy installs or upgrades to the manifests of a binary, as `make deploy` does, and waits until its
// CRDs are served. Roles that run go on running; those that start later get the new Deployments' arguments.
// Each of leaseHomes gets a copy of the Roles and their bindings, so that it can be a --lease-namespace.
func (e *Env) Deploy(binary string, leaseHomes ...*Env) {
	e.t.Helper()
	manifests, err := outputOf("", exec.Command(binary, "manifests", "--image", config.PlaceholderImage))
	e.Must(err)
	// This call gets its own discovery cache. Otherwise later calls of kubectl would not know the new kinds.
	apply := e.plane.Kubectl(e.t.Context(), "--cache-dir", e.t.TempDir(), "apply", "--server-side", "--filename=-")
	apply.Stdin = bytes.NewReader(manifests)
	_, err = outputOf("", apply)
	e.Must(err)

	objects, err := decode(manifests)
	e.Must(err)
	for _, home := range leaseHomes {
		for _, role := range rolesFor(home.Namespace, objects) {
			e.Must(e.plane.client.Apply(e.t.Context(), client.ApplyConfigurationFromUnstructured(role), client.FieldOwner("harness")))
		}
	}
	for _, object := range objects {
		if object.GetKind() == "CustomResourceDefinition" {
			e.waitServed(object)
		}
	}
	for _, home := range leaseHomes {
		home.WaitAllowed(accountUser(config.Namespace, "outhook-dispatcher"), "create", "leases.coordination.k8s.io")
	}
}

// waitServed waits until the kind that a CRD defines can be listed.
func (e *Env) waitServed(definition *unstructured.Unstructured) {
	e.t.Helper()
	kind, _, err := unstructured.NestedString(definition.Object, "spec", "names", "kind")
	e.Must(err)
	e.Eventually(func() error {
		_, err := e.list(e.t.Context(), kind+"List")
		return err
	})
}

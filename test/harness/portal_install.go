package harness

import (
	"context"
	"fmt"
	"path/filepath"
	"strings"
	"sync"

	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/apis/meta/v1/unstructured"
	"k8s.io/client-go/rest"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/kustomize/api/krusty"
	"sigs.k8s.io/kustomize/kyaml/filesys"

	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
)

const (
	portalAccount = "outhook-portal"
	// PortalRefusal is in the error of a write that the portal's admission policy refuses.
	PortalRefusal = "ValidatingAdmissionPolicy 'outhook-portal'"
)

var portalInstall = sync.OnceValues(func() ([]*unstructured.Unstructured, error) {
	component := filepath.Join(localcluster.Root(), "config", "portal")
	resources, err := krusty.MakeKustomizer(krusty.MakeDefaultOptions()).Run(filesys.MakeFsOnDisk(), component)
	if err != nil {
		return nil, err
	}
	manifests, err := resources.AsYaml()
	if err != nil {
		return nil, err
	}
	return decode(manifests)
})

// installPortal creates config/portal, when a test first needs it.
func (p *plane) installPortal(ctx context.Context) error {
	p.portal.Lock()
	defer p.portal.Unlock()
	if p.portal.installed {
		return nil
	}
	objects, err := portalInstall()
	if err != nil {
		return err
	}
	for _, object := range objects {
		if err := client.IgnoreAlreadyExists(p.client.Create(ctx, object.DeepCopy())); err != nil {
			return fmt.Errorf("installing %s %s: %w", object.GetKind(), object.GetName(), err)
		}
	}
	p.portal.installed = true
	return nil
}

// PortalClient opens this namespace to the portal's ServiceAccount, and returns a client that acts as it.
func (e *Env) PortalClient() client.Client {
	e.t.Helper()
	return e.openToPortal(e.Namespace)
}

// openToPortal returns once the portal has its rights in a namespace, and the admission policy limits them.
func (e *Env) openToPortal(namespace string) client.Client {
	e.t.Helper()
	ctx := e.t.Context()
	e.Must(e.plane.installPortal(ctx))
	e.bind(namespace, "outhook-portal", config.Namespace, portalAccount)
	asPortal := rest.CopyConfig(e.plane.Config)
	asPortal.Impersonate.UserName = accountUser(config.Namespace, portalAccount)
	portal, err := client.New(asPortal, client.Options{Scheme: e.plane.client.Scheme(), Mapper: e.plane.client.RESTMapper()})
	e.Must(err)
	portal = client.NewNamespacedClient(portal, namespace)
	// RBAC comes before admission, so the policy's refusal shows that both are in force.
	e.Eventually(func() error {
		err := portal.Create(ctx, &corev1.Secret{ObjectMeta: metav1.ObjectMeta{GenerateName: "unlabelled-"}}, client.DryRunAll)
		return Expect(strings.Contains(fmt.Sprint(err), PortalRefusal), "the portal's unlabelled Secret got %v, want the policy's refusal", err)
	})
	return portal
}

// bind gives a ServiceAccount a ClusterRole in a namespace.
func (e *Env) bind(namespace, role, accountNamespace, account string) {
	e.t.Helper()
	e.Must(client.IgnoreAlreadyExists(e.plane.client.Create(e.t.Context(), &rbacv1.RoleBinding{
		ObjectMeta: metav1.ObjectMeta{Namespace: namespace, Name: role},
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: role},
		Subjects:   []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: accountNamespace, Name: account}},
	})))
}

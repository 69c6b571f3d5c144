package harness

import (
	"os"
	"path/filepath"
	"strings"

	authorizationv1 "k8s.io/api/authorization/v1"
	corev1 "k8s.io/api/core/v1"
	rbacv1 "k8s.io/api/rbac/v1"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/apimachinery/pkg/util/yaml"
	"sigs.k8s.io/controller-runtime/pkg/client"

	"outhook.dev/outhook/hack/localcluster"
)

// PublisherAccount is the ServiceAccount that [Env.Publisher] publishes as.
const PublisherAccount = "publisher"

// Token returns a token of a ServiceAccount, which it creates if need be. With no audiences, the
// token is for the API server.
func (e *Env) Token(account string, audiences ...string) string {
	e.t.Helper()
	ctx, meta := e.t.Context(), metav1.ObjectMeta{Name: account}
	e.Must(client.IgnoreAlreadyExists(e.Client.Create(ctx, &corev1.ServiceAccount{ObjectMeta: meta})))
	token, err := e.plane.token(ctx, e.Namespace, account, audiences...)
	e.Must(err)
	return token
}

// bindPublisher gives [PublisherAccount] the shipped role, and waits until that takes effect.
func (e *Env) bindPublisher() {
	e.t.Helper()
	ctx := e.t.Context()
	manifest, err := os.ReadFile(filepath.Join(localcluster.Root(), "config", "rbac", "users", "publisher.yaml"))
	e.Must(err)
	var role rbacv1.ClusterRole
	e.Must(yaml.Unmarshal(manifest, &role))
	e.Must(client.IgnoreAlreadyExists(e.plane.client.Create(ctx, &role)))
	e.Must(client.IgnoreAlreadyExists(e.Client.Create(ctx, &rbacv1.RoleBinding{
		ObjectMeta: metav1.ObjectMeta{Name: PublisherAccount},
		RoleRef:    rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "ClusterRole", Name: role.Name},
		Subjects:   []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: e.Namespace, Name: PublisherAccount}},
	})))
	e.WaitAllowed(accountUser(e.Namespace, PublisherAccount), "create", "webhookevents.outhook.dev")
}

// Allowed reports whether user may do verb in this namespace, to a resource that is written as
// RESOURCE[.GROUP][/SUBRESOURCE].
func (e *Env) Allowed(user, verb, resource string) bool {
	e.t.Helper()
	attributes := &authorizationv1.ResourceAttributes{Namespace: e.Namespace, Verb: verb}
	resource, attributes.Subresource, _ = strings.Cut(resource, "/")
	attributes.Resource, attributes.Group, _ = strings.Cut(resource, ".")
	review := &authorizationv1.SubjectAccessReview{Spec: authorizationv1.SubjectAccessReviewSpec{User: user, ResourceAttributes: attributes}}
	e.Must(e.plane.client.Create(e.t.Context(), review))
	return review.Status.Allowed
}

// WaitAllowed waits until [Env.Allowed] holds, as a new binding takes a moment.
func (e *Env) WaitAllowed(user, verb, resource string) {
	e.t.Helper()
	e.Eventually(func() error { return Expect(e.Allowed(user, verb, resource), "%s may not %s %s", user, verb, resource) })
}

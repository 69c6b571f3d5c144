package harness

import (
	"strings"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"

	"outhook.dev/outhook/api/v1alpha1"
)

// GrantSources lets the WebhookSources of reader's namespace list and watch a resource, written as
// RESOURCE[.GROUP], in this namespace. revoke takes that back.
func (e *Env) GrantSources(reader *Env, resource string) (revoke func()) {
	e.t.Helper()
	plural, group, _ := strings.Cut(resource, ".")
	name := metav1.ObjectMeta{Name: reader.Namespace + "-" + resource}
	binding := &rbacv1.RoleBinding{
		ObjectMeta: name, RoleRef: rbacv1.RoleRef{APIGroup: rbacv1.GroupName, Kind: "Role", Name: name.Name},
		Subjects: []rbacv1.Subject{{Kind: rbacv1.ServiceAccountKind, Namespace: reader.Namespace, Name: v1alpha1.SourceAccount}},
	}
	role := &rbacv1.Role{ObjectMeta: name, Rules: []rbacv1.PolicyRule{{APIGroups: []string{group}, Resources: []string{plural}, Verbs: []string{"list", "watch"}}}}
	e.Must(e.Client.Create(e.t.Context(), role))
	e.Must(e.Client.Create(e.t.Context(), binding))
	e.WaitAllowed(accountUser(reader.Namespace, v1alpha1.SourceAccount), "watch", resource)
	return func() {
		e.Delete(binding)
		e.Delete(role)
	}
}

// Source applies a WebhookSource.
func (e *Env) Source(name string, spec ...string) {
	e.t.Helper()
	e.Apply(Manifest("WebhookSource", name, spec...))
}

// GetSource returns a WebhookSource that must exist.
func (e *Env) GetSource(name string) *v1alpha1.WebhookSource {
	e.t.Helper()
	source := &v1alpha1.WebhookSource{}
	e.Must(Expect(e.Find(name, source), "WebhookSource %q does not exist", name))
	return source
}

// SourceIs returns a check that a WebhookSource's Ready condition is current, and has this reason.
func (e *Env) SourceIs(name, reason string) func() error {
	return func() error {
		source := e.GetSource(name)
		ready := meta.FindStatusCondition(source.Status.Conditions, v1alpha1.ConditionReady)
		return Expect(ready != nil && ready.Reason == reason && source.Status.ObservedGeneration == source.Generation,
			"WebhookSource %q has the conditions %+v, want reason %s", name, source.Status.Conditions, reason)
	}
}

// WaitSource waits until [Env.SourceIs] holds, and returns the condition's message.
func (e *Env) WaitSource(name, reason string) string {
	e.t.Helper()
	e.Eventually(e.SourceIs(name, reason))
	return meta.FindStatusCondition(e.GetSource(name).Status.Conditions, v1alpha1.ConditionReady).Message
}

package portal

import (
	"fmt"
	"testing"

	corev1 "k8s.io/api/core/v1"
	"sigs.k8s.io/controller-runtime/pkg/client"
	"sigs.k8s.io/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/tenant"
	"outhook.dev/outhook/test/harness"
)

// site is a namespace that is open to a portal.
type site struct {
	*harness.Env
	t      *testing.T
	portal *harness.Role
}

// newSite adds a portal to the shared operator. spec is lines of the WebhookPortal's.
func newSite(t *testing.T, spec ...string) *site { return openSite(t, harness.New(t), spec...) }

func openSite(t *testing.T, env *harness.Env, spec ...string) *site {
	s := &site{Env: env, t: t}
	s.configure(spec...)
	s.portal = env.StartPortal(nil)
	return s
}

// stores start an operator with each of the places where deliveries can wait.
var stores = map[string]func(*testing.T) *harness.Env{
	"objects": harness.New,
	"database": func(t *testing.T) *harness.Env {
		env := harness.NewIsolated(t)
		env.StartOperator(harness.Database(env.Postgres()))
		return env
	},
	"stream": func(t *testing.T) *harness.Env {
		env := harness.NewIsolated(t)
		env.StartOperator(harness.Stream(env.NATS(localcluster.NATSOptions{})))
		return env
	},
}

// configure merges lines of YAML into the WebhookPortal's spec. Unless they set one, there is no rate to speak of.
func (s *site) configure(spec ...string) {
	s.t.Helper()
	s.OpenPortal(func(p *v1alpha1.WebhookPortalSpec) {
		p.RequestsPerMinute = 1_000_000
		for _, line := range spec {
			s.Must(yaml.UnmarshalStrict([]byte(line), p))
		}
	})
}

// customer returns a caller with a new token. request is the body that asks for it, or "".
func (s *site) customer(id, request string) caller {
	s.t.Helper()
	token, _, _ := s.TenantToken(s.portal, id, request)
	return caller{site: s, base: s.portal.PortalURL, tenant: id, token: token}
}

func (s *site) backend(id string) caller {
	return caller{site: s, base: s.portal.BackendURL, tenant: id, token: s.BackendToken()}
}

// publish sends an event of a tenant, and returns the Webhooks that it matched.
func (s *site) publish(id, eventType, eventID string) []string {
	s.t.Helper()
	s.WaitCaches() // the harness does not know what the portal has written
	return s.Publisher().Publish(fmt.Sprintf(`{"tenant": %q, "type": %q, "id": %q, "data": {"total": 1}}`, id, eventType, eventID)).Webhooks
}

// stored returns the names of the namespace's Webhooks, and of its Secrets but for the tenants' records.
func (s *site) stored() (names []string) {
	s.t.Helper()
	var (
		webhooks v1alpha1.WebhookList
		secrets  corev1.SecretList
	)
	s.Must(s.Client.List(s.t.Context(), &webhooks))
	s.Must(s.Client.List(s.t.Context(), &secrets, client.HasLabels{v1alpha1.LabelPortal}))
	for _, w := range webhooks.Items {
		names = append(names, fmt.Sprintf("webhook/%s@%d", w.Name, w.Generation))
	}
	for _, secret := range secrets.Items {
		if secret.Labels[tenant.LabelRecord] == "" {
			names = append(names, fmt.Sprintf("secret/%s=%q", secret.Name, secret.Data))
		}
	}
	return names
}

// labelled creates a Webhook as an operator would, and opens it to its tenant.
func (s *site) labelled(name, url string, spec ...string) {
	s.t.Helper()
	s.Webhook(name, url, spec...)
	s.PatchWebhook(name, "metadata: {labels: {"+v1alpha1.LabelPortal+`: "true"}}`)
	s.WaitReady(name)
}

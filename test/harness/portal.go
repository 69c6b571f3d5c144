package harness

import (
	"cmp"
	"crypto/tls"
	"crypto/x509"
	"encoding/json"
	"errors"
	"io"
	"net/http"
	"net/url"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"time"

	"k8s.io/apimachinery/pkg/api/meta"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	"k8s.io/client-go/util/cert"
	"k8s.io/client-go/util/retry"
	"sigs.k8s.io/controller-runtime/pkg/controller/controllerutil"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/config"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/internal/tenant"
)

// BackendAccount is the ServiceAccount of [Env.BackendToken].
const BackendAccount = "backend"

type portalConfig struct {
	prefix, publicURL string
	tls               bool
}

// PortalPrefix serves the portal below a path, such as "/webhooks".
func PortalPrefix(path string) Option {
	return func(c *roleConfig) { c.portal.prefix = path }
}

// PublicURL sets --portal-url, and with it the prefix, for a portal behind a proxy or a second replica.
func PublicURL(url string) Option {
	return func(c *roleConfig) { c.portal.publicURL = url }
}

// PortalTLS serves both of the portal's listeners with a certificate that [Role.Client] trusts.
func PortalTLS() Option {
	return func(c *roleConfig) { c.portal.tls = true }
}

// StartPortal starts a portal for this namespace, with the RBAC and the admission policy of
// config/portal, and waits until it is ready. A nil dispatcher is the shared one, or else the one
// that the test started last.
func (e *Env) StartPortal(dispatcher *Role, options ...Option) *Role {
	e.t.Helper()
	if dispatcher = cmp.Or(dispatcher, e.lastDispatcher()); dispatcher == nil {
		e.t.Fatal("no dispatcher serves this namespace; start one before the portal")
		return nil
	}
	c := newRoleConfig(e.plane)
	c.namespaces, c.egress = []string{e.Namespace}, nil
	for _, option := range options {
		option(&c)
	}
	if c.installNamespace == config.Namespace {
		for _, namespace := range c.namespaces {
			e.openToPortal(namespace)
		}
	}

	dir, err := os.MkdirTemp(suite.dir, "portal-")
	e.Must(err)
	public, publicErr := localcluster.FreeAddress()
	backend, backendErr := localcluster.FreeAddress()
	// The kubelet would project this token into the Pod.
	token, tokenErr := e.plane.token(e.t.Context(), c.installNamespace, portalAccount, "outhook")
	tokenFile := filepath.Join(dir, "token")
	e.Must(errors.Join(publicErr, backendErr, tokenErr, os.WriteFile(tokenFile, []byte(token), 0o600)))
	flags := []string{
		"--portal-bind-address", public, "--backend-bind-address", backend,
		"--dispatcher-url", dispatcher.IngestURL, "--dispatcher-token-file", tokenFile,
	}
	scheme, transport := "http://", &http.Transport{}
	e.t.Cleanup(transport.CloseIdleConnections)
	if c.portal.tls {
		scheme, flags = "https://", append(flags, "--portal-cert-dir", dir)
		transport.TLSClientConfig = &tls.Config{RootCAs: e.WriteCertificate(dir)}
	}
	address, err := url.Parse(cmp.Or(c.portal.publicURL, scheme+public+c.portal.prefix))
	e.Must(err)
	c.flags = slices.Concat(flags, []string{"--portal-url", address.String()}, c.flags)

	role := e.run("portal", c)
	role.PortalURL, role.BackendURL = scheme+public+strings.TrimSuffix(address.Path, "/"), scheme+backend
	role.Client = &http.Client{Transport: transport, Timeout: Patience}
	if !c.unready {
		e.Must(role.waitReady())
	}
	return role
}

// WriteCertificate puts tls.crt and tls.key for loopback into dir, and returns roots that trust them.
func (e *Env) WriteCertificate(dir string) *x509.CertPool {
	e.t.Helper()
	chain, key, err := cert.GenerateSelfSignedCertKey("127.0.0.1", nil, []string{"localhost"})
	e.Must(err)
	e.Must(errors.Join(os.WriteFile(filepath.Join(dir, "tls.crt"), chain, 0o600), os.WriteFile(filepath.Join(dir, "tls.key"), key, 0o600)))
	roots, err := cert.NewPoolFromBytes(chain)
	e.Must(err)
	return roots
}

// OpenPortal creates the namespace's WebhookPortal or edits the one that it has, and waits until that
// is Ready. A new one allows private addresses, as every [Receiver] is on loopback.
func (e *Env) OpenPortal(edits ...func(*v1alpha1.WebhookPortalSpec)) *v1alpha1.WebhookPortal {
	e.t.Helper()
	var portal *v1alpha1.WebhookPortal
	e.Must(retry.RetryOnConflict(retry.DefaultBackoff, func() error {
		portal = &v1alpha1.WebhookPortal{ObjectMeta: metav1.ObjectMeta{Namespace: e.Namespace, Name: v1alpha1.PortalName}}
		_, err := controllerutil.CreateOrUpdate(e.t.Context(), e.Client, portal, func() error {
			if portal.ResourceVersion == "" {
				portal.Spec.AllowPrivateAddresses = true
			}
			for _, edit := range edits {
				edit(&portal.Spec)
			}
			return nil
		})
		return err
	}))
	e.Eventually(func() error {
		portal = get(e, v1alpha1.PortalName, &v1alpha1.WebhookPortal{})
		ready := meta.IsStatusConditionTrue(portal.Status.Conditions, v1alpha1.ConditionReady)
		return Expect(ready && portal.Status.ObservedGeneration == portal.Generation, "the WebhookPortal is not Ready: %+v", portal.Status)
	})
	e.changes.note()
	return portal
}

// BackendToken returns a Kubernetes token that has the shipped role outhook-portal-backend in this namespace.
func (e *Env) BackendToken() string {
	e.t.Helper()
	if e.backendToken == "" {
		e.Must(e.plane.installPortal(e.t.Context()))
		e.backendToken = e.Token(BackendAccount)
		e.bind(e.Namespace, "outhook-portal-backend", e.Namespace, BackendAccount)
		e.WaitAllowed(accountUser(e.Namespace, BackendAccount), "create", "webhookportals.outhook.dev/tenants")
	}
	return e.backendToken
}

// TenantPath returns the path that a tenant's routes begin with. Dots are escaped for the tenants "." and "..".
func (e *Env) TenantPath(id string) string {
	return "/v1/namespaces/" + e.Namespace + "/tenants/" + strings.ReplaceAll(url.PathEscape(id), ".", "%2E")
}

// TenantToken asks a portal for a tenant's token and login link, as a backend would. An empty body is
// "{}". It tries again until the portal has seen the WebhookPortal.
func (e *Env) TenantToken(portal *Role, id, body string) (token, link string, expiresAt time.Time) {
	e.t.Helper()
	route := portal.BackendURL + e.TenantPath(id) + "/tokens"
	var issued tenant.Issued
	e.Eventually(func() error {
		request, err := http.NewRequestWithContext(e.t.Context(), http.MethodPost, route, strings.NewReader(cmp.Or(body, "{}")))
		e.Must(err)
		request.Header.Set("Authorization", "Bearer "+e.BackendToken())
		request.Header.Set("Content-Type", "application/json")
		response, err := portal.Client.Do(request)
		e.Must(err)
		answer, err := io.ReadAll(response.Body)
		e.Must(errors.Join(err, response.Body.Close()))
		refused := Expect(response.StatusCode == http.StatusCreated, "asking for a token of %q: answered %s %s", id, response.Status, answer)
		if response.StatusCode == http.StatusNotFound || response.StatusCode == http.StatusServiceUnavailable {
			return refused
		}
		e.Must(refused)
		e.Must(json.Unmarshal(answer, &issued))
		return nil
	})
	return issued.Token, issued.URL, issued.ExpiresAt
}

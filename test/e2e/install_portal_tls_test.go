package e2e

import (
	"crypto/tls"
	"errors"
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"k8s.io/client-go/util/cert"

	"outhook.dev/outhook/test/harness"
)

// These are the flags that the chart sets for ingest.tlsSecretName and portal.backendTLSSecretName.
func TestPortalChecksTheDispatchersCertificateAndHasOneForItsBackend(t *testing.T) {
	env := harness.NewIsolated(t)
	certificate := func() (dir, file string) {
		chain, key, err := cert.GenerateSelfSignedCertKey("127.0.0.1", nil, nil)
		dir = t.TempDir()
		file = filepath.Join(dir, "tls.crt")
		env.Must(errors.Join(err, os.WriteFile(file, chain, 0o600), os.WriteFile(filepath.Join(dir, "tls.key"), key, 0o600)))
		return dir, file
	}
	ingestDir, ingestCA := certificate()
	backendDir, backendCA := certificate()
	env.StartController()
	env.OpenPortal()
	dispatcher := env.StartDispatcher(harness.Flags("--ingest-cert-dir", ingestDir))
	dispatcher.IngestURL = strings.Replace(dispatcher.IngestURL, "http:", "https:", 1)
	roots, err := cert.NewPool(backendCA)
	env.Must(err)
	endpoint := fmt.Sprintf(`{"url": %q}`, env.Receiver().URL)

	for ca, want := range map[string]int{ingestCA: http.StatusCreated, backendCA: http.StatusServiceUnavailable} {
		portal := env.StartPortal(dispatcher, harness.PublicURL("https://webhooks.example.com"), harness.Flags("--dispatcher-ca", ca, "--backend-cert-dir", backendDir))
		portal.BackendURL = strings.Replace(portal.BackendURL, "http:", "https:", 1)
		portal.Client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
		token, _, _ := env.TenantToken(portal, "acme", "")

		// The public port stays plain, for a proxy that ends TLS.
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost,
			portal.PortalURL+"/v1/namespaces/"+env.Namespace+"/tenants/acme/webhooks", strings.NewReader(endpoint))
		env.Must(err)
		request.Header = http.Header{"Content-Type": {"application/json"}, "Authorization": {"Bearer " + token}}
		response, err := portal.Client.Do(request)
		env.Must(err)
		env.Must(response.Body.Close())
		harness.Equal(t, "the answer to a new endpoint", response.StatusCode, want)
		env.Stop(portal)
		harness.Equal(t, "the log blames the certificate", strings.Contains(portal.Log(), "x509"), want != http.StatusCreated)
	}
}

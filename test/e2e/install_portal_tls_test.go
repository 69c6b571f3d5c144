package e2e

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"path/filepath"
	"strings"
	"testing"

	"outhook.dev/outhook/test/harness"
)

// These are the flags that the chart sets for ingest.tlsSecretName and portal.backendTLSSecretName.
func TestPortalChecksTheDispatchersCertificateAndHasOneForItsBackend(t *testing.T) {
	env := harness.NewIsolated(t)
	ingestDir, backendDir := t.TempDir(), t.TempDir()
	env.WriteCertificate(ingestDir)
	roots := env.WriteCertificate(backendDir)
	ingestCA, backendCA := filepath.Join(ingestDir, "tls.crt"), filepath.Join(backendDir, "tls.crt")
	env.StartController()
	env.OpenPortal()
	dispatcher := env.StartDispatcher(harness.Flags("--ingest-cert-dir", ingestDir))
	dispatcher.IngestURL = strings.Replace(dispatcher.IngestURL, "http:", "https:", 1)
	endpoint := fmt.Sprintf(`{"url": %q}`, env.Receiver().URL)

	for ca, want := range map[string]int{ingestCA: http.StatusCreated, backendCA: http.StatusServiceUnavailable} {
		portal := env.StartPortal(dispatcher, harness.PublicURL("https://webhooks.example.com"), harness.Flags("--dispatcher-ca", ca, "--backend-cert-dir", backendDir))
		portal.BackendURL = strings.Replace(portal.BackendURL, "http:", "https:", 1)
		portal.Client.Transport = &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}
		token, _, _ := env.TenantToken(portal, "acme", "")

		// The public port stays plain, for a proxy that ends TLS.
		request, err := http.NewRequestWithContext(t.Context(), http.MethodPost,
			portal.PortalURL+env.TenantPath("acme")+"/webhooks", strings.NewReader(endpoint))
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

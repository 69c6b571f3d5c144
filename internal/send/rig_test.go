package send

import (
	"crypto/x509"
	"encoding/pem"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"testing"
	"time"

	corev1 "k8s.io/api/core/v1"
	"k8s.io/apimachinery/pkg/util/yaml"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
)

// secretValue changes under every encoding.
const secretValue = `S3cret/+"<é>&=value`

var loopback = egress.Policy{AllowHTTP: true, Allowed: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}}

// serve starts a server on loopback, which speaks HTTP/2 over TLS or else plain HTTP/1.1.
func serve(t *testing.T, http2 bool, handler http.HandlerFunc) *httptest.Server {
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	if server.EnableHTTP2 = http2; http2 {
		server.StartTLS()
	} else {
		server.Start()
	}
	t.Cleanup(server.Close)
	return server
}

// endpointOf resolves a spec, given as YAML. Every Secret exists, and a certificate is trusted if one is given.
func endpointOf(t *testing.T, url string, certificate *x509.Certificate, spec string) *endpoint.Endpoint {
	t.Helper()
	w := &v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{URL: url, Timeout: "1m"}}
	w.Spec.Signing.SecretRef = &v1alpha1.SecretKeyRef{Name: "s", Key: "signing"}
	if err := yaml.UnmarshalStrict([]byte(spec), &w.Spec); err != nil {
		t.Fatal(err)
	}
	secret := &corev1.Secret{Data: map[string][]byte{
		"key": []byte(secretValue), "signing": []byte("whsec_MfKQ9r8GKYqrTwjUPD8ILPZIo2LaLaSw"), "clientID": []byte("shop"), "clientSecret": []byte("hunter2"),
	}}
	if certificate != nil {
		w.Spec.TLS = &v1alpha1.TLS{}
		secret.Data["ca.crt"] = pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: certificate.Raw})
	}
	to, problem := endpoint.Build(w, func(string) *corev1.Secret { return secret }, loopback)
	if problem != nil {
		t.Fatal(problem)
	}
	return to
}

func senderTo(t *testing.T, server *httptest.Server, spec string) *Sender {
	t.Helper()
	sender := New(endpointOf(t, server.URL, server.Certificate(), spec), egress.Network{}, 16)
	t.Cleanup(sender.Close)
	return sender
}

func attempt(t *testing.T, s *Sender) *Result {
	t.Helper()
	result, err := s.Send(t.Context(), endpoint.Message{Event: &event.Event{ID: "evt_1", Type: "a"}, Attempt: 1, Time: time.Now()})
	if err != nil {
		t.Error(err)
		return &Result{}
	}
	return result
}

package send

import (
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"
	corev1 "k8s.io/api/core/v1"
	"k8s.io/client-go/util/cert"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
)

// describingServer answers with the protocol, the body, and whether it was given a client certificate.
func describingServer(t *testing.T, config *tls.Config) *httptest.Server {
	server := httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		_, _ = fmt.Fprint(w, r.Proto, " ", string(body), " ", len(r.TLS.PeerCertificates) > 0)
	}))
	server.TLS, server.Config.ErrorLog = config, log.New(io.Discard, "", 0)
	t.Cleanup(server.Close)
	return server
}

// sendTwiceWithCertificate returns how each of two attempts ended.
func sendTwiceWithCertificate(t *testing.T, server *httptest.Server) (outcomes []string) {
	t.Helper()
	chain, key, err := cert.GenerateSelfSignedCertKey("shop.test", nil, nil)
	if err != nil {
		t.Fatal(err)
	}
	secret := &corev1.Secret{Data: map[string][]byte{
		"tls.crt": chain, "tls.key": key, "ca.crt": pem.EncodeToMemory(&pem.Block{Type: "CERTIFICATE", Bytes: server.Certificate().Raw}),
	}}
	w := &v1alpha1.Webhook{Spec: v1alpha1.WebhookSpec{URL: server.URL, TLS: &v1alpha1.TLS{}, Body: v1alpha1.Body{Expression: "event.id"}}}
	w.Spec.Signing.Scheme = v1alpha1.SchemeNone
	to, problem := endpoint.Build(w, func(string) *corev1.Secret { return secret }, egress.Policy{Allowed: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}})
	if problem != nil {
		t.Fatal(problem)
	}
	sender := New(to, egress.Network{}, 1)
	defer sender.Close()
	for range 2 {
		result, err := sender.Send(t.Context(), endpoint.Message{Event: &event.Event{Type: "a", ID: "evt"}, Time: time.Now()})
		if err != nil {
			t.Fatal(err)
		}
		outcomes = append(outcomes, result.Attempt.Error+result.Attempt.ResponseBody)
	}
	return outcomes
}

func TestAServerThatRequiresHTTP1GetsItWithinTheAttemptAndFromThenOn(t *testing.T) {
	for name, refuse := range map[string]func(*http2.Framer, uint32) error{
		"by resetting the stream": func(f *http2.Framer, id uint32) error { return f.WriteRSTStream(id, http2.ErrCodeHTTP11Required) },
		"by going away":           func(f *http2.Framer, _ uint32) error { return f.WriteGoAway(0, http2.ErrCodeHTTP11Required, nil) },
	} {
		var refusals atomic.Int32
		server := describingServer(t, &tls.Config{NextProtos: []string{"h2", "http/1.1"}, ClientAuth: tls.RequireAnyClientCert})
		server.Config.TLSNextProto = map[string]func(*http.Server, *tls.Conn, http.Handler){"h2": func(_ *http.Server, conn *tls.Conn, _ http.Handler) {
			framer := http2.NewFramer(conn, conn)
			_, err := io.ReadFull(conn, make([]byte, len(http2.ClientPreface)))
			if err == nil {
				err = framer.WriteSettings()
			}
			for err == nil {
				var frame http2.Frame
				if frame, err = framer.ReadFrame(); err == nil && frame.Header().Type == http2.FrameHeaders {
					refusals.Add(1)
					err = refuse(framer, frame.Header().StreamID)
				}
			}
		}}
		server.StartTLS()
		if got := fmt.Sprint(sendTwiceWithCertificate(t, server)); got != "[HTTP/1.1 evt true HTTP/1.1 evt true]" || refusals.Load() != 1 {
			t.Errorf("%s: got %s after %d refusals", name, got, refusals.Load())
		}
	}
}

// A Secret that is there for its ca.crt may hold a certificate too, and the token URL gets the same settings.
func TestAClientCertificateIsWithheldFromAServerThatListsAnotherIssuer(t *testing.T) {
	other, _, err := cert.GenerateSelfSignedCertKey("other.test", nil, nil)
	listed := x509.NewCertPool()
	if err != nil || !listed.AppendCertsFromPEM(other) {
		t.Fatalf("making a CA: %v", err)
	}
	server := describingServer(t, &tls.Config{ClientAuth: tls.VerifyClientCertIfGiven, ClientCAs: listed})
	server.StartTLS()
	if got := fmt.Sprint(sendTwiceWithCertificate(t, server)); got != "[HTTP/1.1 evt false HTTP/1.1 evt false]" {
		t.Errorf("got %s", got)
	}
}

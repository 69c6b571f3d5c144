package send

import (
	"crypto/tls"
	"errors"
	"net"
	"net/http"
	"strings"
	"sync"
	"sync/atomic"
)

// quirks is how connections to a server must differ from the usual.
type quirks struct {
	// http1 is for a server that offers HTTP/2 and then refuses a request with HTTP_1_1_REQUIRED, as IIS
	// does when it must renegotiate for a client certificate.
	http1 bool
	// listedOnly is for one that needs no client certificate, yet rejects one whose issuer it did not list.
	listedOnly bool
}

// fallback learns each server's quirks from a refusal, and sends that request again. Both refusals come
// before the server has handled the request.
type fallback struct {
	build func() *http.Transport
	// sentUnlisted is set once a server has been given a certificate whose issuer it did not list.
	sentUnlisted atomic.Bool

	mu         sync.Mutex
	learnt     map[string]quirks // by host: the endpoint's, and the token URL's
	transports map[quirks]*transport
}

func newFallback(build func() *http.Transport) *fallback {
	return &fallback{build: build, learnt: map[string]quirks{}, transports: map[quirks]*transport{}}
}

// RoundTrip needs a request that has GetBody.
func (f *fallback) RoundTrip(request *http.Request) (*http.Response, error) {
	host := request.URL.Host
	f.mu.Lock()
	known := f.learnt[host]
	f.mu.Unlock()

	var rejection error
	for q := known; ; {
		response, err := f.transport(q).RoundTrip(request)
		switch {
		case !q.http1 && requiresHTTP1(err):
			q.http1 = true
		case !q.listedOnly && f.sentUnlisted.Load() && rejectsCertificate(err):
			q.listedOnly, rejection = true, err
		default:
			// Unless it worked without the certificate, offer that again: the server may come to trust it.
			if q.listedOnly = q.listedOnly && err == nil && response.StatusCode < http.StatusBadRequest; q != known {
				f.mu.Lock()
				f.learnt[host] = q
				f.mu.Unlock()
			}
			if rejection != nil && rejectsCertificate(err) {
				return nil, rejection // it says what is wrong with the certificate
			}
			return response, err
		}
		request = request.WithContext(request.Context())
		if request.Body, err = request.GetBody(); err != nil {
			return nil, err
		}
	}
}

func (f *fallback) transport(q quirks) *transport {
	f.mu.Lock()
	defer f.mu.Unlock()
	if f.transports[q] == nil {
		t := f.build()
		if q.http1 {
			t.Protocols = new(http.Protocols)
			t.Protocols.SetHTTP1(true)
		}
		if config := t.TLSClientConfig; len(config.Certificates) > 0 && !q.listedOnly {
			config.GetClientCertificate = f.offer(&config.Certificates[0])
		}
		f.transports[q] = newTransport(t)
	}
	return f.transports[q]
}

// offer presents a certificate whichever issuers the server lists, which crypto/tls would not. Servers
// list a root where the chain lacks the intermediate, cut a long list short, or trust by thumbprint.
func (f *fallback) offer(certificate *tls.Certificate) func(*tls.CertificateRequestInfo) (*tls.Certificate, error) {
	return func(asked *tls.CertificateRequestInfo) (*tls.Certificate, error) {
		anyIssuer := *asked
		anyIssuer.AcceptableCAs = nil
		if usable := anyIssuer.SupportsCertificate(certificate) == nil; !usable {
			return &tls.Certificate{}, nil // the server cannot check this kind of key
		}
		if asked.SupportsCertificate(certificate) != nil {
			f.sentUnlisted.Store(true)
		}
		return certificate, nil
	}
}

func (f *fallback) closeIdle() {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, t := range f.transports {
		t.pooled.CloseIdleConnections()
	}
}

// requiresHTTP1 goes by the text, as net/http has no type for the code in a GOAWAY.
func requiresHTTP1(err error) bool {
	return err != nil && strings.Contains(err.Error(), "HTTP_1_1_REQUIRED")
}

// rejectsCertificate reports whether err is a TLS alert that servers send about a client's certificate.
func rejectsCertificate(err error) bool {
	alert, ok := errors.AsType[*net.OpError](err)
	return ok && alert.Op == "remote error" &&
		(strings.Contains(alert.Err.Error(), "certificate") || strings.Contains(alert.Err.Error(), "handshake failure"))
}

package send

import (
	"net/http"
	"strings"
	"sync"
)

// fallback is for a server that offers HTTP/2 and then refuses a request with HTTP_1_1_REQUIRED, as IIS does
// when it must renegotiate for a client certificate. It has not handled that request, which is sent again.
type fallback struct {
	usual *transport
	http1 *transport
	// refusers holds the hosts that have refused: the endpoint's, the token URL's, or both.
	refusers sync.Map
}

func newFallback(build func() *http.Transport) *fallback {
	http1 := build()
	http1.Protocols = new(http.Protocols)
	http1.Protocols.SetHTTP1(true)
	return &fallback{usual: newTransport(build()), http1: newTransport(http1)}
}

// RoundTrip needs a request that has GetBody.
func (f *fallback) RoundTrip(request *http.Request) (*http.Response, error) {
	if _, refuses := f.refusers.Load(request.URL.Host); refuses {
		return f.http1.RoundTrip(request)
	}
	response, err := f.usual.RoundTrip(request)
	// This goes by the text, as net/http has no type for the code in a GOAWAY.
	if err == nil || !strings.Contains(err.Error(), "HTTP_1_1_REQUIRED") {
		return response, err
	}
	f.refusers.Store(request.URL.Host, true)
	again := request.WithContext(request.Context())
	if again.Body, err = request.GetBody(); err != nil {
		return nil, err
	}
	return f.http1.RoundTrip(again)
}

func (f *fallback) closeIdle() {
	f.usual.pooled.CloseIdleConnections()
	f.http1.pooled.CloseIdleConnections()
}

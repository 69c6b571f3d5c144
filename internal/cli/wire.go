package cli

import (
	"maps"
	"net/http"
	"slices"
	"strings"
	"unicode/utf8"
)

// wireRequest is an HTTP request as render and listen print it.
type wireRequest struct {
	Method  string            `json:"method"`
	URL     string            `json:"url"`
	Headers map[string]string `json:"headers"`
	// Exactly one of these holds a body that is not empty.
	Body       string `json:"body,omitempty"`
	BodyBase64 []byte `json:"bodyBase64,omitempty"`
}

// joinValues gives each header one line.
func joinValues(header http.Header) map[string]string {
	joined := map[string]string{}
	for name, values := range header {
		joined[name] = strings.Join(values, ", ")
	}
	return joined
}

func newWireRequest(method, url string, headers map[string]string, body []byte) *wireRequest {
	r := &wireRequest{Method: method, URL: url, Headers: headers}
	if utf8.Valid(body) {
		r.Body = string(body)
	} else {
		r.BodyBase64 = body
	}
	return r
}

func (a *app) printRequest(indent string, r *wireRequest) {
	a.out.Linef("%s%s %s", indent, r.Method, r.URL)
	for _, name := range slices.Sorted(maps.Keys(r.Headers)) {
		a.out.Linef("%s%s: %s", indent, name, r.Headers[name])
	}
	a.out.Linef("")
	a.out.Block(indent, r.Body+string(r.BodyBase64))
}

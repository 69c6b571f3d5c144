package endpoint

import (
	"fmt"
	"iter"
	"net/http"
	"net/url"
	"slices"
	"strconv"
	"strings"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/expr"
	"outhook.dev/outhook/internal/signing"
	"outhook.dev/outhook/internal/text"
	"outhook.dev/outhook/internal/version"
)

// Message is one attempt's worth of input.
type Message struct {
	Event *event.Event
	// Attempt counts from 1.
	Attempt int
	// Time is when the attempt begins.
	Time time.Time
	// DeliveryID is a UUID that is the same on every attempt.
	DeliveryID string
	// Test shortens the timeout.
	Test bool
}

func (m Message) attempt() expr.Attempt {
	return expr.Attempt{DeliveryID: m.DeliveryID, Number: m.Attempt, Time: m.Time}
}

// Request is ready to be sent.
type Request struct {
	Method string
	URL    *url.URL
	// Header has each name as it is to be written, so its Get misses those that are not in canonical form.
	Header http.Header
	Body   []byte

	// secret lists the headers that are not to be recorded.
	secret []string
}

// Outhook's own headers go out capitalised, as every release has sent them: a receiver may depend on that.
const (
	headerUserAgent, headerAuthorization       = "User-Agent", "Authorization"
	headerID, headerTimestamp, headerSignature = "Webhook-Id", "Webhook-Timestamp", "Webhook-Signature"
	headerTraceParent, headerTraceState        = "Traceparent", "Tracestate"
)

var userAgent = "Outhook/" + version.String()

// ExpressionError reports an expression that failed on an event.
type ExpressionError struct {
	Field string
	Err   error
}

func (e *ExpressionError) Error() string {
	return fmt.Sprintf("%s failed on this event: %v; mend it, then replay", e.Field, e.Err)
}

// Request writes and signs the request for a message. An error is the fault of the event or of an
// expression, never of the endpoint.
func (e *Endpoint) Request(m Message) (*Request, error) {
	input := expr.NewEvent(m.Event)
	target, err := e.urlFor(m, input)
	if err != nil {
		return nil, err
	}
	body, contentType, err := e.bodyFor(m.Event, input)
	if err != nil {
		return nil, err
	}

	r := &Request{Method: e.method, URL: target, Body: body, Header: make(http.Header, 8+len(e.headers))}
	id, timestamp := signing.MessageID(m.Event.ID), m.Time.Unix()
	r.Header["Content-Type"] = []string{contentType}
	r.Header[headerUserAgent] = []string{userAgent}
	r.Header[headerID] = []string{id}
	r.Header[headerTimestamp] = []string{strconv.FormatInt(timestamp, 10)}
	e.signer(r, id, timestamp)
	if parent := m.Event.Trace.Parent; parent != "" {
		r.set(headerTraceParent, parent, false)
	}
	if state := m.Event.Trace.State; state != "" {
		r.set(headerTraceState, state, false)
	}
	for _, h := range e.headers {
		if err := h.apply(r, m, input); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// SetToken adds an OAuth2 access token.
func (r *Request) SetToken(token string) { r.set(headerAuthorization, "Bearer "+token, true) }

// HasAuthorization reports whether the request has credentials, which a token must not replace.
func (r *Request) HasAuthorization() bool {
	for name, values := range r.Header {
		if strings.EqualFold(name, headerAuthorization) {
			return values[0] != ""
		}
	}
	return false
}

// set replaces a header, in whatever case it was written before.
func (r *Request) set(name, value string, secret bool) {
	if r.remove(name); value == "" && strings.EqualFold(name, headerUserAgent) {
		return // net/http leaves an empty one out in only some of its spellings
	}
	r.Header[name] = []string{value}
	if secret || strings.EqualFold(name, headerAuthorization) {
		r.secret = append(r.secret, name)
	}
}

func (r *Request) remove(name string) {
	for written := range r.Header {
		if len(written) == len(name) && strings.EqualFold(written, name) {
			delete(r.Header, written)
		}
	}
	if strings.EqualFold(name, headerUserAgent) {
		r.Header[headerUserAgent] = nil // net/http adds its own unless it finds this very key
	}
}

// ShownHeaders yields the name and value of each header that is sent, secrets included.
func (r *Request) ShownHeaders() iter.Seq2[string, string] {
	return func(yield func(name, value string) bool) {
		for name, values := range r.Header {
			if len(values) > 0 && !yield(name, values[0]) {
				return
			}
		}
	}
}

// Record describes a request for status. Signatures are left out along with the secrets: whoever
// has one can repeat the request.
func (e *Endpoint) Record(r *Request) *v1alpha1.Request {
	const maxURL, maxValue = 2048, 256
	record := &v1alpha1.Request{
		Method:  r.Method,
		URL:     text.Excerpt([]byte(e.showURL(r.URL)), maxURL),
		Headers: make(map[string]v1alpha1.HeaderValue, len(r.Header)),
	}
	for name, sent := range r.ShownHeaders() {
		value := Redacted
		if !slices.ContainsFunc(r.secret, func(secret string) bool { return strings.EqualFold(secret, name) }) {
			value = text.Excerpt([]byte(sent), maxValue)
		}
		record.Headers[name] = v1alpha1.HeaderValue(value)
	}
	if e.body != nil {
		record.Body = text.Excerpt(r.Body, v1alpha1.MaxRecordedBytes)
	}
	return record
}

package endpoint

import (
	"fmt"
	"net/http"
	"net/url"
	"slices"
	"strconv"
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

// Request is a POST, ready to be sent.
type Request struct {
	URL    *url.URL
	Header http.Header
	Body   []byte

	// secret lists the headers that are not to be recorded.
	secret []string
}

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
	target, err := e.urlFor(m.Event.Type)
	if err != nil {
		return nil, err
	}
	input := expr.NewEvent(m.Event)
	body, contentType, err := e.bodyFor(m.Event, input)
	if err != nil {
		return nil, err
	}

	r := &Request{URL: target, Body: body, Header: make(http.Header, 8+len(e.headers))}
	id, timestamp := signing.MessageID(m.Event.ID), m.Time.Unix()
	r.set("Content-Type", contentType, false)
	r.set("User-Agent", userAgent, false)
	r.set(signing.HeaderID, id, false)
	r.set(signing.HeaderTimestamp, strconv.FormatInt(timestamp, 10), false)
	e.signer(r, id, timestamp)
	if parent := m.Event.Trace.Parent; parent != "" {
		r.set(event.TraceParent, parent, false)
	}
	if state := m.Event.Trace.State; state != "" {
		r.set(event.TraceState, state, false)
	}
	for _, h := range e.headers {
		if err := h.apply(r, m, input); err != nil {
			return nil, err
		}
	}
	return r, nil
}

// SetToken adds an OAuth2 access token.
func (r *Request) SetToken(token string) { r.set("Authorization", "Bearer "+token, true) }

func (r *Request) set(name, value string, secret bool) {
	name = http.CanonicalHeaderKey(name)
	r.Header[name] = []string{value}
	if secret || name == "Authorization" {
		r.secret = append(r.secret, name)
	}
}

// Record describes a request for status. Signatures are left out along with the secrets: whoever
// has one can repeat the request.
func (e *Endpoint) Record(r *Request) *v1alpha1.Request {
	const maxURL, maxValue = 2048, 256
	record := &v1alpha1.Request{
		URL:     text.Excerpt([]byte(e.showURL(r.URL)), maxURL),
		Headers: make(map[string]v1alpha1.HeaderValue, len(r.Header)),
	}
	for name, values := range r.Header {
		value := Redacted
		if !slices.Contains(r.secret, name) {
			value = text.Excerpt([]byte(values[0]), maxValue)
		}
		record.Headers[name] = v1alpha1.HeaderValue(value)
	}
	if e.body != nil {
		record.Body = text.Excerpt(r.Body, v1alpha1.MaxRecordedBytes)
	}
	return record
}

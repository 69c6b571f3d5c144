// Package send makes attempts: an endpoint and an event go in, and what happened comes out.
package send

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/event"
	"outhook.dev/outhook/internal/retry"
	"outhook.dev/outhook/internal/text"
)

// maxResponseBytes is how much of an answer is read. Reading a short one to its end keeps the
// connection; a longer one costs the connection instead of the time.
const maxResponseBytes = 64 << 10

// TestTimeout bounds the one attempt of a test delivery.
const TestTimeout = 5 * time.Second

// Sender sends to one endpoint. Its connections are its own, so none that was dialled under one
// egress policy is used under another.
type Sender struct {
	Endpoint  *endpoint.Endpoint
	transport *http.Transport
	tokens    *tokens // nil without OAuth2
}

// New returns a Sender that keeps up to maxIdle connections open.
func New(e *endpoint.Endpoint, network egress.Network, maxIdle int) *Sender {
	s := &Sender{Endpoint: e, transport: network.Transport(e.Egress, e.TLS, maxIdle)}
	if e.OAuth2 != nil {
		s.tokens = newTokens(e.OAuth2, s.transport)
	}
	return s
}

// Close lets go of idle connections. Attempts in flight finish.
func (s *Sender) Close() { s.transport.CloseIdleConnections() }

// Result is what came of an attempt. It holds no secret.
type Result struct {
	Attempt v1alpha1.Attempt
	Request *v1alpha1.Request
	// RetryAfter is how long the endpoint asked to be left alone.
	RetryAfter time.Duration
	// Denied is set when the egress guard refused the connection.
	Denied bool
}

// Succeeded reports whether the endpoint took the event.
func (r *Result) Succeeded() bool { return r.Attempt.StatusCode/100 == 2 && r.Attempt.Error == "" }

// Unavailable reports whether the endpoint seems down or overloaded, rather than displeased with
// this one event.
func (r *Result) Unavailable() bool {
	code := r.Attempt.StatusCode
	return code == 0 || code == http.StatusTooManyRequests || code >= 500
}

// Summary says in a line how the attempt ended.
func (r *Result) Summary() string { return Summary(r.Attempt) }

// Summary says in a line how an attempt ended.
func Summary(attempt v1alpha1.Attempt) string {
	if attempt.Error != "" {
		return attempt.Error
	}
	if name := http.StatusText(int(attempt.StatusCode)); name != "" {
		return fmt.Sprintf("HTTP %d %s", attempt.StatusCode, name)
	}
	return fmt.Sprintf("HTTP %d", attempt.StatusCode)
}

// Send makes one attempt. An error means that no request could be written for this event, and
// says nothing about the endpoint.
func (s *Sender) Send(ctx context.Context, m endpoint.Message) (*Result, error) {
	request, err := s.Endpoint.Request(m)
	if err != nil {
		return nil, err
	}
	timeout := s.Endpoint.Timeout
	if m.Test {
		timeout = TestTimeout
	}
	ctx, cancel := context.WithTimeout(ctx, timeout)
	defer cancel()

	// m is not used past this line, so that a slow endpoint holds one copy of the payload and not two.
	number, startTime := int32(m.Attempt), v1alpha1.NewTimestamp(m.Time)
	began := time.Now()
	answer, redactor, err := s.exchange(ctx, request)
	result := &Result{
		Request:    s.Endpoint.Record(request),
		RetryAfter: retry.After(answer.retryAfter, time.Now()),
		Attempt: v1alpha1.Attempt{
			Number:         number,
			StartTime:      startTime,
			DurationMillis: time.Since(began).Milliseconds(),
			StatusCode:     int32(answer.statusCode),
			ResponseBody:   excerpt(redactor.Redact(string(answer.body))),
		},
	}
	var denied *egress.DeniedError
	switch a := &result.Attempt; {
	case err == nil:
	case errors.As(err, &denied):
		result.Denied, a.ErrorKind, a.Error = true, v1alpha1.ErrorEgressDenied, excerpt(denied.Error())
	case errors.Is(ctx.Err(), context.DeadlineExceeded):
		a.ErrorKind, a.Error = v1alpha1.ErrorTimeout, fmt.Sprintf("timeout: no complete answer within %s", timeout)
	default:
		a.ErrorKind, a.Error = kindOf(err), excerpt(redactor.Redact(err.Error()))
	}
	return result, nil
}

// exchange posts a request, with a token if it needs one, and returns what to redact from the outcome.
func (s *Sender) exchange(ctx context.Context, r *endpoint.Request) (answer, endpoint.Redactor, error) {
	redactor := s.Endpoint.Redactor()
	if s.tokens == nil || r.Header.Get("Authorization") != "" {
		a, err := s.post(ctx, r)
		return a, redactor, err
	}
	for rejected := ""; ; {
		token, err := s.tokens.get(ctx, rejected)
		if err != nil {
			return answer{}, redactor, err
		}
		redactor = redactor.With(token)
		// The transport may still be reading the header of the request before.
		r.Header = r.Header.Clone()
		r.SetToken(token)
		a, err := s.post(ctx, r)
		if a.statusCode != http.StatusUnauthorized || rejected != "" {
			return a, redactor, err
		}
		rejected = token
	}
}

type answer struct {
	statusCode int
	retryAfter string
	body       []byte
}

// post goes to the transport directly: a redirect is an answer like any other, and the errors of
// an http.Client quote the URL.
func (s *Sender) post(ctx context.Context, r *endpoint.Request) (answer, error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodPost, "", bytes.NewReader(r.Body))
	if err != nil {
		return answer{}, err
	}
	request.URL, request.Header = r.URL, r.Header
	response, err := s.transport.RoundTrip(request)
	if err != nil {
		return answer{}, err
	}
	defer func() { _ = response.Body.Close() }()

	a := answer{statusCode: response.StatusCode, retryAfter: response.Header.Get("Retry-After")}
	// The status is the endpoint's verdict. A body that breaks off or dawdles does not undo it, and
	// after 101 the body is a connection that no deadline covers.
	if response.Body != http.NoBody && response.StatusCode != http.StatusSwitchingProtocols {
		a.body, _ = io.ReadAll(io.LimitReader(response.Body, maxResponseBytes))
	}
	return a, nil
}

// excerpt cuts text for status. It cuts more of what swells sixfold in etcd, as control characters do.
func excerpt(s string) string {
	s = text.Excerpt([]byte(s), v1alpha1.MaxRecordedBytes)
	for event.StoredSize(s) > 2*v1alpha1.MaxRecordedBytes {
		s = text.Excerpt([]byte(s), len(s)*7/8)
	}
	return s
}

// Package ingestclient calls a dispatcher's API, for the plugin and the portal: it reads and replays
// the log, and has Webhooks tested.
package ingestclient

import (
	"bytes"
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/url"
	"time"

	certutil "k8s.io/client-go/util/cert"
)

const (
	timeout        = 30 * time.Second
	maxAnswerBytes = 64 << 20
)

// Client calls one dispatcher, or a Service in front of several.
type Client struct {
	base *url.URL
	http *http.Client
}

// ParseURL reads the value of --dispatcher-url.
func ParseURL(text string) (*url.URL, error) {
	base, err := url.Parse(text)
	if err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Hostname() == "" || base.User != nil {
		return nil, errors.New("--dispatcher-url must be an http or https URL without credentials, such as http://127.0.0.1:8082")
	}
	return base, nil
}

// TLSConfig trusts the authority in the file that --dispatcher-ca names or, without one, those of the system.
func TLSConfig(caFile string) (config *tls.Config, err error) {
	config = &tls.Config{MinVersion: tls.VersionTLS12}
	if caFile != "" {
		if config.RootCAs, err = certutil.NewPool(caFile); err != nil {
			return nil, fmt.Errorf("--dispatcher-ca: %w", err)
		}
	}
	return config, nil
}

// New returns a Client whose transport adds a Kubernetes token. It follows no redirect, which would
// take the token elsewhere.
func New(base *url.URL, transport http.RoundTripper) *Client {
	return &Client{base: base, http: &http.Client{
		Transport: transport, Timeout: timeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}
}

// The codes of the refusals that callers act on.
const (
	CodeForbidden       = "Forbidden"
	CodeNotFound        = "NotFound"
	CodeAlreadyExists   = "AlreadyExists"
	CodeAlreadyFinished = "AlreadyFinished"
	codeNoHistory       = "NoHistory"
)

// Refusal is an error that the dispatcher answered with.
type Refusal struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (r *Refusal) Error() string {
	return fmt.Sprintf("the dispatcher answered %d %s: %s", r.Status, r.Code, r.Message)
}

// Refused reports whether err is a Refusal with this code.
func Refused(err error, code string) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && r.Code == code
}

// Busy reports whether err is a 429, after which the same request may succeed later.
func Busy(err error) bool {
	r, ok := errors.AsType[*Refusal](err)
	return ok && r.Status == http.StatusTooManyRequests
}

// request is one call to the dispatcher. Its path is relative to /v1/namespaces/NAMESPACE.
type request struct {
	method, namespace, path string
	query                   url.Values
	body                    *Probe
}

// call decodes the answer to a request. It returns the headers of a refusal too.
func (c *Client) call(ctx context.Context, r request, answer any) (http.Header, error) {
	target := c.base.JoinPath("v1/namespaces", url.PathEscape(r.namespace), r.path)
	target.RawQuery = r.query.Encode()
	var sent bytes.Buffer
	if r.body != nil {
		if err := json.NewEncoder(&sent).Encode(r.body); err != nil {
			return nil, err
		}
	}
	request, err := http.NewRequestWithContext(ctx, r.method, target.String(), &sent)
	if err != nil {
		return nil, err
	}
	what := "the history"
	if r.body != nil {
		what = "a test"
		request.Header.Set("Content-Type", "application/json")
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("asking %s for %s: %w", c.base, what, errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	body := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes))
	if response.StatusCode < http.StatusMultipleChoices {
		if body.Decode(answer) == nil {
			return response.Header, nil
		}
	} else if failure := new(struct{ Error Refusal }); body.Decode(failure) == nil && failure.Error.Code != "" {
		failure.Error.Status = response.StatusCode
		return response.Header, &failure.Error
	}
	return nil, fmt.Errorf("%s answered %s, and not as Outhook's dispatcher does; check --dispatcher-url", c.base, response.Status)
}

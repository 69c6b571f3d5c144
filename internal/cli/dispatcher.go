package cli

import (
	"context"
	"crypto/tls"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"k8s.io/client-go/rest"
	"k8s.io/client-go/transport"
	certutil "k8s.io/client-go/util/cert"
)

const (
	dispatcherTimeout = 30 * time.Second
	maxAnswerBytes    = 64 << 20
)

// dispatcherOptions say where the dispatcher is. The address is only ever the user's word, never
// something read from the cluster, because the user's token goes there.
type dispatcherOptions struct {
	url, ca, serverName string
	allowHTTP           bool
}

// dispatcherClient calls the dispatcher's API as the kubeconfig's user.
type dispatcherClient struct {
	base *url.URL
	http *http.Client
	// known is nil until the dispatcher has said which logs it has.
	known atomic.Pointer[logs]
	// warned is done once the user knows that the dispatcher cannot be asked.
	warned sync.Once
}

// refusal is an error that the dispatcher answered with.
type refusal struct {
	Status  int    `json:"-"`
	Code    string `json:"code"`
	Message string `json:"message"`
}

func (r *refusal) Error() string {
	return fmt.Sprintf("the dispatcher answered %d %s: %s", r.Status, r.Code, r.Message)
}

// refused reports whether err is a refusal with this code.
func refused(err error, code string) bool {
	r, ok := errors.AsType[*refusal](err)
	return ok && r.Code == code
}

func newDispatcherClient(o dispatcherOptions, config *rest.Config) (*dispatcherClient, error) {
	base, err := url.Parse(o.url)
	switch {
	case err != nil || base.Scheme != "http" && base.Scheme != "https" || base.Hostname() == "" || base.User != nil:
		return nil, errors.New("--dispatcher-url must be an http or https URL without credentials, such as http://127.0.0.1:8082")
	case base.Scheme == "http" && !o.allowHTTP && !isLoopback(base.Hostname()):
		return nil, fmt.Errorf("your token would cross the network to %s in the clear; use https or kubectl port-forward, or pass --dispatcher-allow-http", base.Host)
	}
	wire := &http.Transport{TLSClientConfig: &tls.Config{MinVersion: tls.VersionTLS12, ServerName: o.serverName}}
	if base.Scheme == "https" {
		wire.Proxy = http.ProxyFromEnvironment // over plain http, a proxy would see the token
	}
	if o.ca != "" {
		if wire.TLSClientConfig.RootCAs, err = certutil.NewPool(o.ca); err != nil {
			return nil, fmt.Errorf("--dispatcher-ca: %w", err)
		}
	}
	// These wrappers add the token, be it static, in a file or from an exec plugin.
	authenticated, err := rest.HTTPWrappersForConfig(config, bearerOnly{wire})
	if err != nil {
		return nil, err
	}
	return &dispatcherClient{base: base, http: &http.Client{
		Transport: authenticated, Timeout: dispatcherTimeout,
		CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse },
	}}, nil
}

func isLoopback(host string) bool {
	address, _ := netip.ParseAddr(host)
	return address.IsLoopback() || host == "localhost"
}

// bearerOnly stops a request that the dispatcher would not take for the same user as the API server.
type bearerOnly struct{ next http.RoundTripper }

func (b bearerOnly) RoundTrip(r *http.Request) (*http.Response, error) {
	switch {
	case r.Header.Get(transport.ImpersonateUserHeader) != "":
		return nil, errors.New("the dispatcher cannot impersonate; instead of --as, pass that user's --token")
	case !strings.HasPrefix(r.Header.Get("Authorization"), "Bearer "):
		return nil, errors.New("the dispatcher takes only a bearer token, not a client certificate, and the kubeconfig has no token; " +
			`pass one, as in: --token "$(kubectl create token ACCOUNT)"`)
	}
	return b.next.RoundTrip(r)
}

// call decodes the answer from a path below a namespace's. It returns the headers of a refusal too.
func (c *dispatcherClient) call(ctx context.Context, method, namespace, path string, query url.Values, answer any) (http.Header, error) {
	target := c.base.JoinPath("v1/namespaces", url.PathEscape(namespace), path)
	target.RawQuery = query.Encode()
	request, err := http.NewRequestWithContext(ctx, method, target.String(), nil)
	if err != nil {
		return nil, err
	}
	response, err := c.http.Do(request)
	if err != nil {
		return nil, fmt.Errorf("asking %s for the history: %w", c.base, errors.Unwrap(err))
	}
	defer func() { _ = response.Body.Close() }()
	body := json.NewDecoder(io.LimitReader(response.Body, maxAnswerBytes))
	if response.StatusCode < http.StatusMultipleChoices {
		if body.Decode(answer) == nil {
			return response.Header, nil
		}
	} else if failure := new(struct{ Error refusal }); body.Decode(failure) == nil && failure.Error.Code != "" {
		failure.Error.Status = response.StatusCode
		return response.Header, &failure.Error
	}
	return nil, fmt.Errorf("%s answered %s, and not as Outhook's dispatcher does; check --dispatcher-url", c.base, response.Status)
}

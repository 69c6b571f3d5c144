package e2e

import (
	"bufio"
	"crypto/tls"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/test/harness"
)

const orderCreated = `{"type":"order.created"}`

func wantRefusal(t *testing.T, answer harness.Answer, status int, code string, parts ...string) {
	t.Helper()
	harness.Equal(t, "status", answer.Status, status)
	harness.Equal(t, "error code", answer.Code, code)
	harness.Contains(t, "error message", answer.Message, parts...)
}

// dialIngest opens a connection and writes the start of a request's header.
func dialIngest(t *testing.T, env *harness.Env, publisher *harness.Publisher) net.Conn {
	t.Helper()
	target, err := url.Parse(publisher.URL())
	env.Must(err)
	conn, err := net.Dial("tcp", target.Host)
	env.Must(err)
	t.Cleanup(func() { _ = conn.Close() })
	env.Must(conn.SetDeadline(time.Now().Add(harness.Patience)))
	_, err = fmt.Fprintf(conn, "POST %s HTTP/1.1\r\nHost: %s\r\nAuthorization: Bearer %s\r\n", target.Path, target.Host, publisher.Token)
	env.Must(err)
	return conn
}

// withholdBody announces a body, never sends it, and returns the first answer.
func withholdBody(t *testing.T, env *harness.Env, publisher *harness.Publisher, length int, header string) harness.Answer {
	t.Helper()
	conn := dialIngest(t, env, publisher)
	_, err := fmt.Fprintf(conn, "%sContent-Length: %d\r\n\r\n", header, length)
	env.Must(err)
	response, err := http.ReadResponse(bufio.NewReader(conn), nil) //nolint:bodyclose // ReadAnswer closes it
	env.Must(err)
	answer, err := harness.ReadAnswer(response)
	env.Must(err)
	return answer
}

// expectContinue makes a server that starts to read the body say so first.
const expectContinue = "Expect: 100-continue\r\n"

func TestIngestRefusesStrangersBeforeReadingTheBody(t *testing.T) {
	env := harness.New(t)
	publisher := env.Publisher()
	for name, test := range map[string]struct {
		token  string
		status int
	}{
		"no token":                {"", http.StatusUnauthorized},
		"not a token":             {"nonsense", http.StatusUnauthorized},
		"another audience":        {env.Token(harness.PublisherAccount, "vault"), http.StatusUnauthorized},
		"no role":                 {env.Token("reader"), http.StatusForbidden},
		"no role, audience":       {env.Token("reader", "outhook"), http.StatusForbidden},
		"a role in another place": {env.Sibling().Publisher().Token, http.StatusForbidden},
	} {
		t.Run(name, func(t *testing.T) {
			publisher.Token = test.token
			for _, header := range []string{"", expectContinue} {
				wantRefusal(t, withholdBody(t, env.For(t), publisher, 100, header), test.status, http.StatusText(test.status))
			}
		})
	}
}

func TestIngestTakesTokensForItsOwnAudience(t *testing.T) {
	env := harness.New(t)
	publisher := env.Publisher()
	for _, audiences := range [][]string{{"outhook"}, {"vault", "outhook"}} {
		publisher.Token = env.Token(harness.PublisherAccount, audiences...)
		publisher.Publish(orderCreated)
	}
}

func TestIngestCachesReviewsAndTellsAnOutageFromABadToken(t *testing.T) {
	env := harness.NewIsolated(t)
	proxy := env.APIProxy()
	env.StartDispatcher(harness.Via(proxy))
	publisher := env.Publisher()
	reviews := []harness.Match{harness.Writes("tokenreviews"), harness.Writes("subjectaccessreviews")}
	for _, review := range reviews {
		mend := proxy.Fail(review, http.StatusInternalServerError)
		wantRefusal(t, publisher.Post(orderCreated), http.StatusServiceUnavailable, "Unavailable")
		mend()
	}
	const requests = 40
	for range requests {
		publisher.Publish(orderCreated)
	}
	for _, review := range reviews {
		env.Must(harness.Expect(proxy.Count(review) < requests/2, "%d reviews for %d requests", proxy.Count(review), requests))
	}
}

func TestIngestReloadsItsCertificate(t *testing.T) {
	env := harness.NewIsolated(t)
	dir := t.TempDir()
	issue := func() *http.Client {
		roots := env.WriteCertificate(dir)
		return &http.Client{Timeout: harness.Patience, Transport: &http.Transport{TLSClientConfig: &tls.Config{RootCAs: roots}, DisableKeepAlives: true}}
	}
	first := issue()
	env.StartDispatcher(harness.Flags("--ingest-cert-dir", dir))
	publisher := env.Publisher()
	publish := func(client *http.Client) error {
		request, err := http.NewRequest(http.MethodPost, strings.Replace(publisher.URL(), "http:", "https:", 1), strings.NewReader(orderCreated))
		env.Must(err)
		request.Header.Set("Authorization", "Bearer "+publisher.Token)
		response, err := client.Do(request) //nolint:bodyclose // ReadAnswer closes it
		if err != nil {
			return err
		}
		answer, err := harness.ReadAnswer(response)
		env.Must(err)
		return harness.Expect(answer.Status == http.StatusAccepted, "answered %d %s", answer.Status, answer.Body)
	}
	env.Must(publish(first))
	second := issue()
	env.Eventually(func() error { return publish(second) })
	env.Must(harness.Expect(publish(first) != nil, "the old certificate is still served"))
}

func TestIngestHangsUpOnSlowHeaders(t *testing.T) {
	env := harness.New(t)
	_, err := io.ReadAll(dialIngest(t, env, env.Publisher()))
	env.Must(err)
}

func TestIngestTimesOutASlowBody(t *testing.T) {
	env := harness.New(t)
	wantRefusal(t, withholdBody(t, env, env.Publisher(), 100, ""), http.StatusRequestTimeout, "Timeout")
}

func TestIngestIsUnreadyUntilItsCachesHaveSynced(t *testing.T) {
	env := harness.NewIsolated(t)
	env.Webhook("orders", env.Receiver().URL)
	proxy := env.APIProxy()
	mend := proxy.Fail(harness.Reads("webhooks"), http.StatusInternalServerError)
	dispatcher := env.StartDispatcher(harness.Via(proxy), harness.Unready())
	publisher := env.Publisher()
	env.Eventually(func() error { return dispatcher.Probe("/healthz") })
	env.Eventually(func() error {
		return harness.Expect(proxy.Count(harness.Reads("webhooks")) > 0, "the dispatcher has not asked for Webhooks")
	})
	env.Must(harness.Expect(dispatcher.Probe("/readyz") != nil, "ready without its Webhooks"))
	answer := publisher.Post(orderCreated)
	wantRefusal(t, answer, http.StatusServiceUnavailable, "Unavailable", "caches")
	harness.Equal(t, "Retry-After", answer.Header.Get("Retry-After"), "1")

	mend()
	env.Eventually(func() error { return dispatcher.Probe("/readyz") })
	wantWebhooks(t, publisher.Publish(orderCreated), "orders")
}

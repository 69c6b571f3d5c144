package send

import (
	"context"
	"fmt"
	"net"
	"net/http"
	"strings"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"outhook.dev/outhook/internal/egress"
)

// provider is a token URL and an endpoint, reached over pipes so that synctest's clock applies.
type provider struct {
	conns chan net.Conn
	// expiresIn is the JSON of that member, or empty for none.
	expiresIn string

	mu          sync.Mutex
	down, hangs bool
	refuses     func(age time.Duration) bool
	requests    int
	forms       []string
	issued      map[string]time.Time
	oldest      time.Duration
}

func (p *provider) Accept() (net.Conn, error) {
	if conn, open := <-p.conns; open {
		return conn, nil
	}
	return nil, net.ErrClosed
}

func (p *provider) Close() error   { close(p.conns); return nil }
func (p *provider) Addr() net.Addr { return &net.TCPAddr{} }

func (p *provider) ServeHTTP(w http.ResponseWriter, r *http.Request) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if r.URL.Path != "/token" {
		age := time.Since(p.issued[strings.TrimPrefix(r.Header.Get("Authorization"), "Bearer ")])
		if p.oldest = max(p.oldest, age); p.refuses != nil && p.refuses(age) {
			w.WriteHeader(http.StatusUnauthorized)
		}
		return
	}
	if p.hangs && r.ParseForm() == nil {
		p.mu.Unlock()
		<-r.Context().Done()
		p.mu.Lock()
		return
	}
	if p.requests++; p.down || r.ParseForm() != nil {
		w.WriteHeader(http.StatusServiceUnavailable)
		return
	}
	value := fmt.Sprint("token-", p.requests)
	p.issued[value], p.forms = time.Now(), append(p.forms, r.PostForm.Encode())
	w.Header().Set("Content-Type", "application/json")
	if p.expiresIn == "" {
		fmt.Fprintf(w, `{"access_token":%q}`, value)
	} else {
		fmt.Fprintf(w, `{"access_token":%q,"expires_in":%s}`, value, p.expiresIn)
	}
}

// start returns a Sender to the provider. more goes into auth.oauth2.
func (p *provider) start(t *testing.T, more string) *Sender {
	p.conns, p.issued = make(chan net.Conn), map[string]time.Time{}
	server := &http.Server{Handler: p}
	go func() { _ = server.Serve(p) }()
	to := endpointOf(t, "http://127.0.0.1/", nil, `auth: {oauth2: {tokenURL: "http://127.0.0.1/token", secretRef: {name: s}, `+more+`}}`)
	sender := New(to, egress.Network{Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		p.conns <- server
		return client, nil
	}}, 1)
	t.Cleanup(func() {
		sender.Close()
		_ = server.Close()
	})
	return sender
}

// change edits the provider between attempts.
func (p *provider) change(edit func()) {
	p.mu.Lock()
	defer p.mu.Unlock()
	edit()
}

// failuresOver makes attempts at a steady pace, and returns how many failed.
func failuresOver(t *testing.T, s *Sender, period, pause time.Duration) (failures int) {
	for end := time.Now().Add(period); time.Now().Before(end); time.Sleep(pause) {
		if !attempt(t, s).Succeeded() {
			failures++
		}
	}
	return failures
}

func TestATokenIsRenewedInTimeAndNotOften(t *testing.T) {
	for _, c := range []struct {
		expiresIn             string
		period, pause, maxAge time.Duration
		maxFetches            int
	}{
		{"", time.Hour, 20 * time.Second, 5 * time.Minute, 13},
		{"0", time.Hour, 20 * time.Second, 5 * time.Minute, 13},
		{`"3600"`, 3 * time.Hour, time.Minute, time.Hour, 4},
		{"99999999999", 72 * time.Hour, time.Hour, 24 * time.Hour, 3},
		{"5", 20 * time.Second, 100 * time.Millisecond, 5 * time.Second, 24},
		{"1", 20 * time.Second, 100 * time.Millisecond, time.Second, 24},
		{"-1", 20 * time.Second, 100 * time.Millisecond, time.Second, 24},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := &provider{expiresIn: c.expiresIn}
			failures := failuresOver(t, p.start(t, ""), c.period, c.pause)
			if failures > 0 || p.requests > c.maxFetches || p.oldest >= c.maxAge {
				t.Errorf("%+v: %d failures, %d fetches, and a token of %s was sent", c, failures, p.requests, p.oldest)
			}
		})
	}
}

func TestFetchesThatDoNotHelpGrowRareAndRecoveryIsSoon(t *testing.T) {
	for name, c := range map[string]struct {
		provider    *provider
		maxRequests int
		summary     string
	}{
		"always 401": {&provider{expiresIn: "3600", refuses: func(time.Duration) bool { return true }}, 11, "HTTP 401 Unauthorized"},
		// Until it has had a token, the library tries both ways of logging in.
		"a token URL that is down": {&provider{down: true}, 2 * 10, "getting an OAuth2 token: the token URL answered HTTP 503"},
	} {
		synctest.Test(t, func(t *testing.T) {
			p := c.provider
			sender := p.start(t, "")
			failuresOver(t, sender, 2*time.Minute, 500*time.Millisecond)
			if got := attempt(t, sender).Summary(); got != c.summary || p.requests > c.maxRequests {
				t.Errorf("%s: %q, after %d requests for a token", name, got, p.requests)
			}
			mended := time.Now()
			p.change(func() { p.down, p.refuses = false, func(age time.Duration) bool { return age > time.Since(mended) } })
			time.Sleep(maxFetchPause)
			if r := attempt(t, sender); !r.Succeeded() {
				t.Errorf("%s: %s after it was mended", name, r.Summary())
			}
		})
	}
}

func TestATokenThatHasWorkedIsReplacedAtOnceOn401(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &provider{expiresIn: "3600", refuses: func(age time.Duration) bool { return age > 5*time.Second }}
		if failures := failuresOver(t, p.start(t, ""), 2*time.Minute, time.Second); failures > 0 || p.requests != 20 {
			t.Errorf("%d failures and %d fetches", failures, p.requests)
		}
	})
}

func TestA401ForSomeEventsDelaysNoOther(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		var refusing bool
		p := &provider{expiresIn: "3600", refuses: func(time.Duration) bool { return refusing }}
		sender, began := p.start(t, ""), time.Now()
		for i := range 40 {
			p.change(func() { refusing = i%2 == 1 })
			if r := attempt(t, sender); r.Succeeded() == refusing {
				t.Fatalf("attempt %d: %s", i, r.Summary())
			}
		}
		if p.requests != fetchBurst || time.Since(began) > 0 {
			t.Errorf("%d fetches in %s", p.requests, time.Since(began))
		}
	})
}

func TestATokenServesToItsEndWhileItsRenewalFails(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &provider{expiresIn: "60"}
		sender := p.start(t, "")
		attempt(t, sender)
		p.change(func() { p.down = true })
		if failures := failuresOver(t, sender, time.Minute, time.Second); failures > 0 || attempt(t, sender).Succeeded() {
			t.Errorf("%d attempts failed before the token's end, or none after it", failures)
		}
	})
}

func TestParamsJoinTheGrantAndEachResourceStandsAlone(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &provider{}
		attempt(t, p.start(t, `scopes: [read], params: {audience: "my api", resource: "urn:a  urn:b"}`))
		const want = "[audience=my+api&grant_type=client_credentials&resource=urn%3Aa&resource=urn%3Ab&scope=read]"
		if got := fmt.Sprint(p.forms); got != want {
			t.Errorf("got %s, want %s", got, want)
		}
	})
}

func TestATokenURLThatHangsLeavesTimeToUseTheTokenAtHand(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		p := &provider{expiresIn: "60"}
		sender := p.start(t, "")
		attempt(t, sender)
		time.Sleep(time.Minute - renewMargin + time.Second)
		p.mu.Lock()
		p.hangs = true
		p.mu.Unlock()
		if r := attempt(t, sender); !r.Succeeded() {
			t.Error(r.Summary())
		}
	})
}

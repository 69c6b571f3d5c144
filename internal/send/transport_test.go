package send

import (
	"context"
	"crypto/tls"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"golang.org/x/net/http2"

	"outhook.dev/outhook/api/v1alpha1"
)

// closer is a server whose connections can be made stale: each is then ended by the next request on it.
type closer struct {
	*httptest.Server
	// era is raised to make the open connections stale.
	era, requests atomic.Int32
	dropAll       atomic.Bool
	// together holds requests back, so that each needs a connection of its own.
	together atomic.Pointer[sync.WaitGroup]
}

type connection struct {
	net.Conn
	era int32
}

func newCloser(t *testing.T, useHTTP2 bool, end func(http.ResponseWriter, net.Conn)) *closer {
	c := &closer{}
	c.Server = httptest.NewUnstartedServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		c.requests.Add(1)
		if conn := r.Context().Value(c).(connection); conn.era < c.era.Load() || c.dropAll.Load() {
			end(w, conn.Conn)
			return
		}
		if all := c.together.Load(); all != nil {
			all.Done()
			all.Wait()
		}
		w.Header().Set("Content-Type", "application/json")
		fmt.Fprintf(w, `{"access_token":"t","read":%t,"key":%q}`, len(body) > 0, r.Header["Idempotency-Key"])
	}))
	c.Config.ErrorLog = log.New(io.Discard, "", 0)
	c.Config.ConnContext = func(ctx context.Context, conn net.Conn) context.Context {
		return context.WithValue(ctx, c, connection{conn, c.era.Load()})
	}
	if c.EnableHTTP2 = useHTTP2; useHTTP2 {
		c.StartTLS()
	} else {
		c.Start()
	}
	t.Cleanup(c.Close)
	return c
}

// leaveStale gives a sender several idle connections, all of them stale.
func (c *closer) leaveStale(t *testing.T, s *Sender) {
	const connections = 4
	attempt(t, s) // so that HTTP/2, which needs one connection, leaves no spare dial under way
	var arrived, done sync.WaitGroup
	arrived.Add(connections)
	c.together.Store(&arrived)
	for range connections {
		done.Go(func() { attempt(t, s) })
	}
	done.Wait()
	c.together.Store(nil)
	c.requests.Store(0)
	c.era.Add(1)
}

func hangUp(_ http.ResponseWriter, conn net.Conn) { _ = conn.Close() }

func TestARequestThatMeetsAClosedConnectionIsResentOnANewOne(t *testing.T) {
	goAway := func(lastStream uint32) func(http.ResponseWriter, net.Conn) {
		return func(_ http.ResponseWriter, conn net.Conn) {
			_ = http2.NewFramer(conn, nil).WriteGoAway(lastStream, http2.ErrCodeNo, nil)
			_ = conn.Close()
		}
	}
	for name, c := range map[string]struct {
		http2 bool
		end   func(http.ResponseWriter, net.Conn)
	}{
		"closed": {false, hangUp},
		"reset": {false, func(_ http.ResponseWriter, conn net.Conn) {
			_ = conn.(*net.TCPConn).SetLinger(0)
			_ = conn.Close()
		}},
		"closed with a 408": {false, func(w http.ResponseWriter, _ net.Conn) {
			w.Header().Set("Connection", "close")
			w.WriteHeader(http.StatusRequestTimeout)
		}},
		"HTTP/2, closed":                    {true, hangUp},
		"HTTP/2, closed under TLS":          {true, func(_ http.ResponseWriter, conn net.Conn) { _ = conn.(*tls.Conn).NetConn().Close() }},
		"HTTP/2, GOAWAY before the request": {true, goAway(0)},
		"HTTP/2, GOAWAY for no stream":      {true, goAway(1<<31 - 1)},
	} {
		t.Run(name, func(t *testing.T) {
			server := newCloser(t, c.http2, c.end)
			sender := senderTo(t, server.Server, "method: PUT")
			server.leaveStale(t, sender)
			r := attempt(t, sender)
			if want := `{"access_token":"t","read":true,"key":[]}`; !r.Succeeded() || r.Attempt.ResponseBody != want || server.requests.Load() != 2 {
				t.Errorf("%s, with %s after %d requests", r.Summary(), r.Attempt.ResponseBody, server.requests.Load())
			}
		})
	}
}

func TestAReceiverThatHangsUpOnARequestGetsItAtMostTwice(t *testing.T) {
	for _, spec := range []string{"", "headers: [{name: Idempotency-Key, expression: event.id}]"} {
		for _, useHTTP2 := range []bool{false, true} {
			server := newCloser(t, useHTTP2, hangUp)
			sender := senderTo(t, server.Server, spec)
			server.leaveStale(t, sender)
			server.dropAll.Store(true)
			for _, want := range []int32{2, 3} { // the second attempt has a new connection
				if r := attempt(t, sender); r.Attempt.ErrorKind != v1alpha1.ErrorConnectionClosed || server.requests.Load() != want {
					t.Errorf("%q, HTTP/2 %v: %s after %d requests, want %d", spec, useHTTP2, r.Summary(), server.requests.Load(), want)
				}
			}
		}
	}
}

func TestARequestThatTheReceiverReactedToIsNotResent(t *testing.T) {
	for name, c := range map[string]struct {
		http2 bool
		end   func(http.ResponseWriter, net.Conn)
	}{
		"half an answer": {false, func(_ http.ResponseWriter, conn net.Conn) {
			_, _ = io.WriteString(conn, "HTTP/1.1 2")
			_ = conn.Close()
		}},
		"a late hang-up": {false, func(w http.ResponseWriter, conn net.Conn) {
			time.Sleep(closeRace + time.Second)
			hangUp(w, conn)
		}},
		"a 408 that keeps the connection": {false, func(w http.ResponseWriter, _ net.Conn) { w.WriteHeader(http.StatusRequestTimeout) }},
		"a reset stream":                  {true, func(http.ResponseWriter, net.Conn) { panic(http.ErrAbortHandler) }},
	} {
		server := newCloser(t, c.http2, c.end)
		sender := senderTo(t, server.Server, "")
		server.leaveStale(t, sender)
		if r := attempt(t, sender); r.Succeeded() || server.requests.Load() != 1 {
			t.Errorf("%s: %s after %d requests", name, r.Summary(), server.requests.Load())
		}
	}
}

func TestARequestForATokenIsResentToo(t *testing.T) {
	issuer := newCloser(t, false, hangUp)
	var refuse atomic.Bool
	receiver := serve(t, false, func(w http.ResponseWriter, _ *http.Request) {
		if refuse.Swap(false) {
			w.WriteHeader(http.StatusUnauthorized)
		}
	})
	sender := senderTo(t, receiver, fmt.Sprintf("auth: {oauth2: {tokenURL: %q, secretRef: {name: s}}}", issuer.URL))
	attempt(t, sender)
	issuer.era.Add(1)
	refuse.Store(true)
	if r := attempt(t, sender); !r.Succeeded() || issuer.requests.Load() != 3 {
		t.Errorf("%s after %d requests for a token", r.Summary(), issuer.requests.Load())
	}
}

package chaos

import (
	"encoding/json"
	"hash/fnv"
	"io"
	"math/rand/v2"
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"outhook.dev/outhook/test/harness"
)

// receiver is the endpoint of every line. It checks each request, and answers a few of them badly.
type receiver struct {
	*httptest.Server
	ledger *ledger
	seed   uint64
	down   atomic.Bool // for the lines that go down

	mu   sync.Mutex
	keys map[string][]string // all that each line has had, newest first
}

func startReceiver(g *ledger, seed uint64, lines []line) *receiver {
	r := &receiver{ledger: g, seed: seed, keys: map[string][]string{}}
	mux := http.NewServeMux()
	for _, l := range lines {
		mux.HandleFunc("POST /"+l.name, func(w http.ResponseWriter, request *http.Request) { r.reply(l, request)(w, request) })
	}
	r.Server = httptest.NewServer(mux)
	return r
}

// trust adds a key of a line, and returns the one before it.
func (r *receiver) trust(l line, key string) (previous string) {
	r.mu.Lock()
	defer r.mu.Unlock()
	keys := append([]string{key}, r.keys[l.name]...)
	r.keys[l.name] = keys
	return keys[min(1, len(keys)-1)]
}

func (r *receiver) verifies(l line, request harness.Request) bool {
	r.mu.Lock()
	keys := r.keys[l.name]
	r.mu.Unlock()
	return slices.ContainsFunc(keys, func(key string) bool { return request.Verify(key) == nil })
}

func (r *receiver) reply(l line, request *http.Request) (reply http.HandlerFunc) {
	body, err := io.ReadAll(request.Body)
	if err != nil {
		return harness.HangUp() // the sender has died
	}
	var envelope struct{ Data int }
	id := request.Header.Get("webhook-id")
	if json.Unmarshal(body, &envelope) != nil || id != l.id(envelope.Data) || !r.verifies(l, harness.Request{Header: request.Header, Body: body}) {
		r.ledger.complain("%s came to %s altered or badly signed: %s", id, l.name, body)
		return harness.Status(http.StatusBadRequest)
	}
	r.ledger.arrive(l, envelope.Data, func(earlier int) bool {
		reply = r.misbehaviour(l, envelope.Data, earlier)
		return reply == nil
	})
	if reply == nil {
		return harness.Status(http.StatusNoContent)
	}
	return reply
}

// misbehaviour returns nil for a request that is to succeed.
func (r *receiver) misbehaviour(l line, number, earlier int) http.HandlerFunc {
	digest := fnv.New64()
	_, _ = io.WriteString(digest, l.id(number))
	switch roll := rand.New(rand.NewPCG(r.seed+uint64(earlier), digest.Sum64())).IntN(1000); {
	case l.goesDown && r.down.Load():
		return harness.Status(http.StatusServiceUnavailable)
	case l.rejects(number) && l.picky && number%20 == 0:
		return harness.Status(http.StatusInternalServerError)
	case l.rejects(number):
		return harness.Status(http.StatusUnprocessableEntity)
	case roll >= 20 || l.ignores && l.streamed: // an object of such a line is pruned once it is Ignored
		return nil
	case roll == 0:
		return harness.Hang()
	case roll == 1:
		return harness.Endless(http.StatusBadGateway, "x", 100*time.Millisecond)
	case roll == 2:
		return onSocket(dripHeaders)
	case roll < 10:
		return onSocket(func(conn *net.TCPConn) { _ = conn.SetLinger(0) }) // closing it then resets it
	default:
		return harness.Status(http.StatusInternalServerError)
	}
}

func onSocket(do func(*net.TCPConn)) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		if conn, _, err := http.NewResponseController(w).Hijack(); err == nil {
			do(conn.(*net.TCPConn))
			_ = conn.Close()
		}
	}
}

// dripHeaders begins a success that it never completes.
func dripHeaders(conn *net.TCPConn) {
	for _, b := range []byte("HTTP/1.1 200 OK\r\nX-Slow: aaaaaaaaaaaaaaaaaaaaaaaa") {
		if _, err := conn.Write([]byte{b}); err != nil {
			return
		}
		time.Sleep(100 * time.Millisecond)
	}
}

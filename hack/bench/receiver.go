package main

import (
	"bytes"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
)

// receiver plays endpoints, one path a Webhook. It answers at once unless a script says otherwise,
// and checks every signature with the official Standard Webhooks library.
type receiver struct {
	server  *httptest.Server
	mux     *http.ServeMux
	ledger  *ledger
	fail    func(error)
	release func()    // has the hung endpoint answer
	hang    script    // answers once released
	scripts sync.Map  // from a Webhook's name to its script
	buffers sync.Pool // The receiver shares its cores with what it measures.
}

// script decides on the status for a request whose signature is valid. The event has arrived unless
// that is a 5xx.
type script func(*http.Request) int

func startReceiver(ledger *ledger, fail func(error)) *receiver {
	r := &receiver{mux: http.NewServeMux(), ledger: ledger, fail: fail}
	r.buffers.New = func() any { return new(bytes.Buffer) }
	released := make(chan struct{})
	r.release = sync.OnceFunc(func() { close(released) })
	r.hang = func(request *http.Request) int {
		select {
		case <-request.Context().Done():
			return http.StatusGatewayTimeout
		case <-released:
			return http.StatusNoContent
		}
	}
	r.mux.HandleFunc("POST /hung", func(w http.ResponseWriter, request *http.Request) {
		_, _ = io.Copy(io.Discard, request.Body) // lets the server notice when the sender gives up
		w.WriteHeader(r.hang(request))
	})
	r.server = httptest.NewServer(r.mux)
	return r
}

func (r *receiver) url(webhook string) string { return r.server.URL + "/" + webhook }

// follow has a Webhook's endpoint answer as s says.
func (r *receiver) follow(webhook string, s script) { r.scripts.Store(webhook, s) }

// expect serves a Webhook's requests, which must be signed with key.
func (r *receiver) expect(webhook, key string) error {
	verifier, err := standardwebhooks.NewWebhook(key)
	if err != nil {
		return fmt.Errorf("the key of Webhook %q: %w", webhook, err)
	}
	r.mux.HandleFunc("POST /"+webhook, func(w http.ResponseWriter, request *http.Request) {
		body := r.buffers.Get().(*bytes.Buffer)
		defer r.buffers.Put(body)
		body.Reset()
		if _, err := body.ReadFrom(request.Body); err != nil {
			w.WriteHeader(http.StatusBadRequest) // The sender gave up, and owes another attempt.
			return
		}
		id := request.Header.Get("Webhook-Id")
		if err := verifier.Verify(body.Bytes(), request.Header); err != nil {
			r.fail(fmt.Errorf("event %q to Webhook %q has a bad signature: %w", id, webhook, err))
			w.WriteHeader(http.StatusUnauthorized)
			return
		}
		status := http.StatusNoContent
		if s, ok := r.scripts.Load(webhook); ok {
			status = s.(script)(request)
		}
		if status < http.StatusInternalServerError {
			r.ledger.receive(copyKey{webhook, id})
		}
		w.WriteHeader(status)
	})
	return nil
}

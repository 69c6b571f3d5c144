package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync"
	"sync/atomic"

	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	metav1 "k8s.io/apimachinery/pkg/apis/meta/v1"
	corev1client "k8s.io/client-go/kubernetes/typed/core/v1"
)

const maxBodyBytes = 4 << 20

// receiver plays the endpoint. It checks each request with the official Standard Webhooks library,
// and fails the first genuine one to show a retry.
type receiver struct {
	server   *httptest.Server
	secrets  corev1client.SecretInterface
	verified atomic.Int64
	key      atomic.Value // the last one that was read, as a string

	// While quiet is set, the ids of genuine requests go to quietIDs instead of the screen.
	quiet    atomic.Bool
	quietIDs sync.Map
}

func startReceiver(secrets corev1client.SecretInterface) *receiver {
	r := &receiver{secrets: secrets}
	r.server = httptest.NewServer(r)
	return r
}

func (r *receiver) ServeHTTP(w http.ResponseWriter, request *http.Request) {
	answer := func(code int, why string) {
		fmt.Printf("    receiver: %d, %s\n", code, why)
		w.Header().Set("Content-Type", "text/plain; charset=utf-8")
		w.WriteHeader(code)
		_, _ = io.WriteString(w, http.StatusText(code))
	}

	body, err := io.ReadAll(http.MaxBytesReader(w, request.Body, maxBodyBytes))
	if err != nil {
		answer(http.StatusBadRequest, "unreadable body: "+err.Error())
		return
	}
	if err := r.verify(request.Context(), body, request.Header); err != nil {
		answer(http.StatusUnauthorized, fmt.Sprintf("not verified with Secret %q: %v", signingSecret, err))
		return
	}
	if r.quiet.Load() {
		r.quietIDs.Store(request.Header.Get("webhook-id"), true)
		return
	}
	if r.verified.Add(1) == 1 {
		answer(http.StatusServiceUnavailable, "signature verified, but failing the first request on purpose")
		return
	}
	answer(http.StatusOK, fmt.Sprintf("signature verified: %.300s", body))
}

func (r *receiver) quietCount() (count int) {
	for range r.quietIDs.Range {
		count++
	}
	return count
}

// verify reads the key again when the last one fails, because it is generated after the receiver
// starts, and can be rotated.
func (r *receiver) verify(ctx context.Context, body []byte, header http.Header) error {
	if key, known := r.key.Load().(string); known && verifyWith(key, body, header) == nil {
		return nil
	}
	secret, err := r.secrets.Get(ctx, signingSecret, metav1.GetOptions{})
	if err != nil {
		return err
	}
	key := string(secret.Data["key"])
	r.key.Store(key)
	return verifyWith(key, body, header)
}

func verifyWith(key string, body []byte, header http.Header) error {
	verifier, err := standardwebhooks.NewWebhook(key)
	if err != nil {
		return err
	}
	return verifier.Verify(body, header)
}

package cli

import (
	"context"
	"net/http"
	"strings"
	"sync"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
	"outhook.dev/outhook/internal/signing"
)

// verifier returns nil for a request that is genuine.
type verifier func(header http.Header, body []byte) error

func keyVerifier(key string) (verifier, error) {
	if path, isFile := strings.CutPrefix(key, "@"); isFile {
		data, err := readText(path)
		if err != nil {
			return nil, err
		}
		key = string(data)
	}
	return standardVerifier(key)
}

func standardVerifier(key string) (verifier, error) {
	v, err := signing.NewVerifier(key)
	return func(header http.Header, body []byte) error { return v.Verify(header, body, time.Now()) }, err
}

// webhookVerifier verifies as a Webhook's receiver must. Before it rejects a request it reads the
// key again, which may have been rotated.
func (a *app) webhookVerifier(ctx context.Context, name string) (verifier, error) {
	if err := a.connect(); err != nil {
		return nil, err
	}
	current, err := a.loadVerifier(ctx, name)
	var mu sync.Mutex
	return func(header http.Header, body []byte) error {
		mu.Lock()
		defer mu.Unlock()
		if current(header, body) == nil {
			return nil
		}
		if fresh, err := a.loadVerifier(ctx, name); err == nil {
			current = fresh
		}
		return current(header, body)
	}, err
}

func (a *app) loadVerifier(ctx context.Context, name string) (verifier, error) {
	w, err := a.getWebhook(ctx, name)
	if err != nil {
		return nil, err
	}
	key, err := a.receiverKey(ctx, w, false, false)
	if err != nil {
		return nil, err
	}
	if w.Spec.Signing.Scheme != v1alpha1.SchemeHMAC {
		return standardVerifier(key)
	}
	mac, problem := endpoint.NewHMAC(w.Spec.Signing.HMAC)
	if problem != nil {
		return nil, problem
	}
	return func(header http.Header, body []byte) error { return mac.Verify([]byte(key), header, body, time.Now()) }, nil
}

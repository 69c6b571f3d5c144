package page

import (
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/signing"
)

const signedBody = `{"order":42}`

// signedRequest is what a receiver has of a request with signedBody.
type signedRequest struct {
	signing v1alpha1.Signing
	secret  string
	header  http.Header
}

func signedRequests(t *testing.T) map[string]signedRequest {
	standard := func(s v1alpha1.Signing, generate func() string) signedRequest {
		secret, now := generate(), time.Now().Unix()
		var keys []signing.Key
		for _, text := range []string{generate(), secret} { // as during a rotation
			key, err := signing.ParseKey(text)
			if err != nil {
				t.Fatal(err)
			}
			keys = append(keys, key)
		}
		if s.KeyType == v1alpha1.KeyEd25519 {
			secret = keys[1].Public()
		}
		return signedRequest{s, secret, http.Header{
			"Webhook-Id": {"evt-1"}, "Webhook-Timestamp": {strconv.FormatInt(now, 10)},
			"Webhook-Signature": {signing.Sign(keys, "evt-1", now, []byte(signedBody))},
		}}
	}
	hmac := func(spec *v1alpha1.HMAC, header string, h signing.HMAC) signedRequest {
		return signedRequest{v1alpha1.Signing{Scheme: v1alpha1.SchemeHMAC, HMAC: spec}, "k3y", http.Header{header: {h.Sign([]byte("k3y"), []byte(signedBody))}}}
	}
	return map[string]signedRequest{
		"Standard Webhooks": standard(v1alpha1.Signing{}, signing.GenerateSymmetric),
		"Ed25519":           standard(v1alpha1.Signing{KeyType: v1alpha1.KeyEd25519}, signing.GenerateEd25519),
		"default HMAC":      hmac(nil, "X-Signature", signing.HMAC{}),
		"custom HMAC": hmac(&v1alpha1.HMAC{Algorithm: v1alpha1.SHA512, Encoding: v1alpha1.EncodingBase64, Header: "X-Shop-Signature", Prefix: `v="1",`},
			"X-Shop-Signature", signing.HMAC{SHA512: true, Base64: true, Prefix: `v="1",`}),
	}
}

func TestTheGoSnippetAcceptsWhatTheTemplateSignsAndNoAlteredBody(t *testing.T) {
	for name, r := range signedRequests(t) {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			guide, err := newSigningGuide(r.signing)
			if err != nil {
				t.Fatal(err)
			}
			file := filepath.Join(t.TempDir(), "main.go")
			program := fmt.Sprintf("package main\n%s\nfunc main() { for _, body := range []string{%q, `{}`} { println(genuine(%q, %#v, []byte(body))) } }",
				guide.snippets[len(guide.snippets)-1].code, signedBody, r.secret, r.header)
			if err := os.WriteFile(file, []byte(program), 0o600); err != nil {
				t.Fatal(err)
			}
			cmd := exec.CommandContext(t.Context(), "go", "run", file)
			cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
			if out, err := cmd.CombinedOutput(); err != nil || string(out) != "true\nfalse\n" {
				t.Errorf("%s\nprinted %s (%v)", program, out, err)
			}
		})
	}
}

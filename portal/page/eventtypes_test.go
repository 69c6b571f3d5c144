package page

import (
	"encoding/json"
	"fmt"
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"
	"time"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/endpoint"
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
	hmac := func(spec *v1alpha1.HMAC, ownHeaders bool, keys ...string) signedRequest {
		mac, problem := endpoint.NewHMAC(spec)
		if problem != nil {
			t.Fatal(problem)
		}
		var signers [][]byte
		for _, key := range keys {
			signers = append(signers, []byte(key))
		}
		now := time.Now().Unix()
		header := http.Header{mac.Header: {mac.Sign(signers, "evt-1", now, []byte(signedBody))}}
		if ownHeaders {
			header["Webhook-Id"], header["Webhook-Timestamp"] = []string{"evt-1"}, []string{strconv.FormatInt(now, 10)}
		}
		return signedRequest{v1alpha1.Signing{Scheme: v1alpha1.SchemeHMAC, HMAC: spec}, "k3y", header}
	}
	stripe := &v1alpha1.HMAC{Content: "{timestamp}.{body}", Value: "t={timestamp},v1={signature}", RotationSeparator: ",v1="}
	return map[string]signedRequest{
		"Standard Webhooks": standard(v1alpha1.Signing{}, signing.GenerateSymmetric),
		"Ed25519":           standard(v1alpha1.Signing{KeyType: v1alpha1.KeyEd25519}, signing.GenerateEd25519),
		"default HMAC":      hmac(nil, false, "k3y"),
		"custom HMAC": hmac(&v1alpha1.HMAC{Algorithm: v1alpha1.SHA512, Encoding: v1alpha1.EncodingBase64, Header: "X-Shop-Signature", Prefix: `v="1",`},
			false, "k3y"),
		"Stripe's format":                  hmac(stripe, false, "k3y"),
		"Stripe's format, with an old key": hmac(stripe, false, "new", "k3y"),
		"a prefix and a separator":         hmac(&v1alpha1.HMAC{Prefix: "{v1}=", RotationSeparator: " "}, false, "k3y", "old"),
		"an id in the header":              hmac(&v1alpha1.HMAC{Content: "{body}{id}", Value: "{id}.{signature}"}, false, "k3y"),
		"awkward text": hmac(&v1alpha1.HMAC{
			Algorithm: v1alpha1.SHA512, Encoding: v1alpha1.EncodingBase64, Content: "é\"\\{id}\n{timestamp}`{body}\n", Value: `(?P<a>"\[{signature}]`,
		}, true, "k3y"),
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

// The other snippets need a library that the tests do not install.
func TestTheHMACSnippetsForNodeAndPythonAcceptWhatTheTemplateSignsAndNoAlteredBody(t *testing.T) {
	for i, language := range []struct {
		command []string
		call    string
		// spell writes a header's name as the snippet looks it up. Python's frameworks take any case.
		spell func(name string) []string
	}{
		{[]string{"node", "--input-type=module", "-e"}, `for (const body of [%s, "{}"]) console.log(genuine(%s, %s, Buffer.from(body)));`,
			func(name string) []string { return []string{strings.ToLower(name)} }},
		{[]string{"python3", "-c"}, `for body in [%s, "{}"]: print(genuine(%s, %s, body.encode()))`,
			func(name string) []string { return []string{name, strings.ToLower(name)} }},
	} {
		t.Run(language.command[0], func(t *testing.T) {
			t.Parallel()
			if _, err := exec.LookPath(language.command[0]); err != nil {
				t.Skip(err)
			}
			for name, r := range signedRequests(t) {
				if r.signing.Scheme != v1alpha1.SchemeHMAC {
					continue
				}
				headers := map[string]string{}
				for name, values := range r.header {
					for _, spelling := range language.spell(name) {
						headers[spelling] = values[0]
					}
				}
				encoded, _ := json.Marshal(headers)
				guide, err := newSigningGuide(r.signing)
				if err != nil {
					t.Fatal(err)
				}
				program := guide.snippets[i].code + "\n" + fmt.Sprintf(language.call, quote(signedBody), quote(r.secret), encoded)
				out, err := exec.CommandContext(t.Context(), language.command[0], append(language.command[1:], program)...).CombinedOutput()
				if err != nil || strings.ToLower(string(out)) != "true\nfalse\n" {
					t.Errorf("%s:\n%s\nprinted %s (%v)", name, program, out, err)
				}
			}
		})
	}
}

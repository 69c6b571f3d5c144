package send

import (
	"bufio"
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"slices"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/egress"
)

// namesOnTheWire returns the names of a request's headers as HTTP/1.1 carries them, which net/http's server hides.
func namesOnTheWire(t *testing.T, spec string) (names []string, record *v1alpha1.Request) {
	wire := make(chan string, 1)
	sender := New(endpointOf(t, "http://127.0.0.1/", nil, spec), egress.Network{Dial: func(context.Context, string, string) (net.Conn, error) {
		client, server := net.Pipe()
		go func() {
			defer server.Close()
			var raw bytes.Buffer
			if request, err := http.ReadRequest(bufio.NewReader(io.TeeReader(server, &raw))); err == nil {
				_, _ = io.Copy(io.Discard, request.Body)
			}
			wire <- raw.String()
			_, _ = io.WriteString(server, "HTTP/1.1 204 No Content\r\n\r\n")
		}()
		return client, nil
	}}, 1)
	defer sender.Close()
	result := attempt(t, sender)
	if !result.Succeeded() {
		t.Fatal(result.Summary())
	}
	head, _, _ := strings.Cut(<-wire, "\r\n\r\n")
	for _, line := range strings.Split(head, "\r\n")[1:] {
		if name, _, _ := strings.Cut(line, ":"); name != "Host" && name != "Content-Length" {
			names = append(names, name)
		}
	}
	slices.Sort(names)
	return names, result.Request
}

// overrides replaces each header that Outhook or net/http would set, in another case than theirs. The token
// URL is never asked, as there are credentials already.
const overrides = `
auth: {oauth2: {tokenURL: "http://127.0.0.1:1/", secretRef: {name: s}}}
headers:
- {name: user-agent, value: agent}
- {name: content-type, value: text/csv}
- {name: AUTHORIZATION, value: Token abc}
- {name: WEBHOOK-ID, value: mine}
- {name: Webhook-Timestamp, expression: "null"}
- {name: x-api-KEY, valueFrom: {secretKeyRef: {name: s}}}`

func TestHeaderNamesGoOutAsWrittenAndOnce(t *testing.T) {
	for spec, want := range map[string]string{
		"": "Content-Type User-Agent Webhook-Id Webhook-Signature Webhook-Timestamp",
		"headers: [{name: X-GitHub-Event, value: a}]":                            "Content-Type User-Agent Webhook-Id Webhook-Signature Webhook-Timestamp X-GitHub-Event",
		"signing: {scheme: HMAC, hmac: {header: x-HMAC}}":                        "Content-Type User-Agent Webhook-Id Webhook-Timestamp x-HMAC",
		"signing: {scheme: HMAC, hmac: {header: Webhook-ID}}":                    "Content-Type User-Agent Webhook-ID Webhook-Timestamp",
		`headers: [{name: user-agent, value: ""}]`:                               "Content-Type Webhook-Id Webhook-Signature Webhook-Timestamp",
		"url: http://a:b@127.0.0.1/\nheaders: [{name: authorization, value: c}]": "Content-Type User-Agent Webhook-Id Webhook-Signature Webhook-Timestamp authorization",
		overrides: "AUTHORIZATION WEBHOOK-ID Webhook-Signature content-type user-agent x-api-KEY",
	} {
		if names, _ := namesOnTheWire(t, spec); strings.Join(names, " ") != want {
			t.Errorf("%s: got %s, want %s", spec, names, want)
		}
	}
}

func TestTheRecordRedactsHeadersInAnyCase(t *testing.T) {
	_, record := namesOnTheWire(t, overrides)
	const want = "map[AUTHORIZATION:[redacted] WEBHOOK-ID:mine Webhook-Signature:[redacted] content-type:text/csv user-agent:agent x-api-KEY:[redacted]]"
	if got := fmt.Sprint(record.Headers); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestHTTP2CarriesEachOverriddenHeaderOnce(t *testing.T) {
	server := serve(t, true, func(w http.ResponseWriter, r *http.Request) {
		fmt.Fprint(w, r.ProtoMajor, r.Header["User-Agent"], r.Header["Content-Type"], r.Header["Webhook-Id"], r.Header["Webhook-Timestamp"], len(r.Header["Authorization"]))
	})
	if got, want := attempt(t, senderTo(t, server, overrides)).Attempt.ResponseBody, "2 [agent] [text/csv] [mine] [] 1"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

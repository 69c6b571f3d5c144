package ecosystem_test

import (
	"bytes"
	"fmt"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/slack-go/slack"
	"github.com/stripe/stripe-go/v85/webhook"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

// signatureSample applies a sample, pointed at a receiver. It returns what sends an event whose text looks
// like a template, until a request passes a check: the dispatcher learns of a new key a moment after the test.
func signatureSample(env *harness.Env, name string) (sendUntil func(check func(harness.Request) error) harness.Request) {
	rcv, sent := env.Receiver(), 0
	content, err := os.ReadFile(filepath.Join(localcluster.Root(), "config", "samples", name+".yaml"))
	env.Must(err)
	env.Apply(strings.ReplaceAll(string(content), "https://example.com", rcv.URL))
	env.WaitReady(name)
	return func(check func(harness.Request) error) harness.Request {
		env.Eventually(func() error {
			sent++
			env.Deliver(fmt.Sprint("event-", sent), name, `event: {type: order.paid, data: {command: /order, text: "{timestamp} & {body} é"}}`)
			return check(rcv.Last())
		})
		return rcv.Last()
	}
}

func TestStripesLibraryTakesTheSampleWithEitherKeyOfARotation(t *testing.T) {
	const name = "stripe-signature"
	env := harness.New(t)
	sendUntil := signatureSample(env, name)
	with := func(key string) func(harness.Request) error {
		return func(r harness.Request) error {
			e, err := webhook.ConstructEvent(r.Body, r.Header.Get("Stripe-Signature"), key)
			if err != nil {
				return err
			}
			return harness.Expect(e.Type == "order.paid" && e.Data.Object["text"] == "{timestamp} & {body} é", "read %+v", e)
		}
	}
	oldKey := env.GeneratedKey(name)
	before := sendUntil(with(oldKey))

	annotate(env, "webhook/"+name, v1alpha1.AnnotationRotateKey)
	newKey := waitNewKey(env, name, oldKey)
	during := sendUntil(with(newKey))
	env.Must(with(oldKey)(during))
	harness.Equal(t, "the error with a key that did not sign", with(newKey)(before), webhook.ErrNoValidSignature)
}

func TestSlacksLibraryTakesTheSampleWithTheCurrentKeyAlone(t *testing.T) {
	const name = "slack-signature"
	env := harness.New(t)
	sendUntil := signatureSample(env, name)
	with := func(key string) func(harness.Request) error {
		return func(r harness.Request) error {
			verifier, err := slack.NewSecretsVerifier(r.Header, key)
			if err != nil {
				return err
			}
			_, _ = verifier.Write(r.Body) // A hash never fails.
			return verifier.Ensure()
		}
	}
	got := sendUntil(with("replace-me"))
	request := httptest.NewRequest(got.Method, "/", bytes.NewReader(got.Body))
	request.Header = got.Header
	command, err := slack.SlashCommandParse(request)
	env.Must(err)
	harness.Equal(t, "the command", command.Command+" "+command.Text, "/order {timestamp} & {body} é")

	env.Secret(name, map[string]string{"key": "the-next", "key.previous": "replace-me"})
	during := sendUntil(with("the-next"))
	harness.Equal(t, "the old key still verifies", with("replace-me")(during) == nil, false)
}

package e2e

import (
	"crypto/tls"
	"fmt"
	"net/http"
	"strings"
	"testing"

	rbacv1 "k8s.io/api/rbac/v1"
	"k8s.io/client-go/util/cert"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/hack/localcluster"
	"outhook.dev/outhook/test/harness"
)

const toBilling = "service: {name: billing}"

// everyStore gives the option for each place where deliveries can wait.
var everyStore = map[string]func(*harness.Env) harness.Option{
	"objects":  func(*harness.Env) harness.Option { return harness.Flags() },
	"database": func(env *harness.Env) harness.Option { return harness.Database(env.Postgres()) },
	"stream":   func(env *harness.Env) harness.Option { return harness.Stream(env.NATS(localcluster.NATSOptions{})) },
}

// echoHost answers with the host that the request and its TLS handshake named.
func echoHost(w http.ResponseWriter, r *http.Request) {
	if _, _ = fmt.Fprint(w, r.Host); r.TLS != nil {
		_, _ = fmt.Fprint(w, " ", r.TLS.ServerName)
	}
}

func TestAServiceIsReachedWithNoGrantAndOnlyWhileItIsLabelled(t *testing.T) {
	t.Parallel()
	for name, store := range everyStore {
		t.Run(name, func(t *testing.T) {
			env, proxy := harness.NewIsolated(t), harness.Flags()
			if name == "objects" {
				proxy = harness.Flags("--egress-proxy", env.Receiver(harness.Status(http.StatusForbidden)).URL)
			}
			env.StartController(harness.DefaultEgress())
			env.StartDispatcher(harness.DefaultEgress(), store(env), proxy)
			publisher := env.Publisher()
			env.Webhook("orders", "", `service: {name: billing, path: "/hooks?city=Köln"}`, "verify: true", recordFailures, retryOften)
			harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonServiceNotFound), "kubectl label service billing "+v1alpha1.LabelTarget)
			publisher.Publish(`{"type":"a","id":"early"}`)

			old := env.ServiceReceiver("billing")
			request := old.Wait(2)[1] // after the test of its URL
			env.Must(request.Verify(env.GeneratedKey("orders")))
			harness.Equal(t, "the request line", request.URL.RequestURI(), "/hooks?city=K%C3%B6ln")
			harness.Equal(t, "status.host", env.WaitReady("orders").Status.Host, env.ServiceHost("billing"))

			env.Must(env.TryPatch(env.GetService("billing"), "metadata: {labels: null}"))
			env.WaitStalled("orders", v1alpha1.ReasonServiceNotFound)
			publisher.Publish(`{"type":"a","id":"held"}`)
			env.WaitCounts("orders", v1alpha1.Stats{Succeeded: 1, Pending: 1})

			env.Delete(env.GetService("billing"))
			env.PatchWebhook("orders", "spec: {verify: false}")
			env.WaitStalled("orders", v1alpha1.ReasonServiceNotFound) // or the controller may see the new port first, and test it
			wantArrivals(t, env.ServiceReceiver("billing"), "held")
			env.Must(old.Got(2)())
		})
	}
}

func TestTheDispatcherFollowsAServiceWithoutTheController(t *testing.T) {
	env := harness.NewIsolated(t)
	controller, _ := env.StartOperator(harness.DefaultEgress())
	rcv := env.ServiceReceiver("billing", harness.Status(http.StatusOK), harness.Status(500))
	env.ReadyWebhook("orders", "", toBilling, retryOften, "circuitBreaker: {afterFailures: 0}")
	env.Deliver("first", "orders")

	// The Service opens nothing to another Webhook.
	env.Webhook("by-address", strings.Replace(rcv.URL, "http:", "https:", 1))
	env.WaitStalled("by-address", v1alpha1.ReasonEgressDenied)
	env.AnnotateNamespace(allowHTTP, "false")
	harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), allowHTTP)
	env.Kubectl("annotate", "namespace", env.Namespace, allowHTTP+"-")
	env.WaitReady("orders")
	env.Stop(controller)

	// These retries keep a connection in the pool.
	env.Delivery("second", "orders")
	env.WaitPhase("second", v1alpha1.PhaseRetrying)
	env.Must(env.TryPatch(env.GetService("billing"), "spec: {selector: null}"))
	held := env.WaitReason("second", v1alpha1.ReasonWebhookNotReady)
	harness.Contains(t, "the message", held.Status.Message, v1alpha1.ReasonInvalidService)
	env.Consistently(rcv.Got(1 + int(held.Status.AttemptCount)))

	rcv.Script()
	env.Must(env.TryPatch(env.GetService("billing"), "spec: {selector: {app: billing}}"))
	env.WaitPhase("second", v1alpha1.PhaseSucceeded)
}

func TestAServicesCertificateIsCheckedAgainstItsName(t *testing.T) {
	env := harness.New(t)
	name := "billing." + env.Namespace + ".svc"
	chain, key, err := cert.GenerateSelfSignedCertKey(name, nil, nil)
	env.Must(err)
	pair, err := tls.X509KeyPair(chain, key)
	env.Must(err)
	env.Secret("ca", map[string]string{"ca.crt": string(chain)})
	for _, service := range []string{"billing", "impostor"} {
		env.TLSServiceReceiver(service, &tls.Config{Certificates: []tls.Certificate{pair}}, echoHost)
		env.ReadyWebhook(service, "", "service: {name: "+service+", port: https}", "tls: {secretRef: {name: ca}}", noRetry)
	}
	harness.Equal(t, "Host and SNI", env.Deliver("first", "billing").Status.Attempts[0].ResponseBody, env.ServiceHost("billing")+" "+name)
	harness.Equal(t, "the error", exhaust(env, "second", "impostor").Status.Attempts[0].ErrorKind, v1alpha1.ErrorTLS)
}

func TestRolesWithoutTheRightToReadServicesServeOtherWebhooks(t *testing.T) {
	env := harness.NewIsolated(t)
	other := env.Sibling()
	installWatching(t, env, other)
	copyRoles(t, env, other)
	shipped := map[string][]rbacv1.PolicyRule{}
	setRules := func(edit func(*rbacv1.Role)) {
		for _, name := range []string{"outhook-controller", "outhook-dispatcher"} {
			var role rbacv1.Role
			env.Find(name, &role)
			edit(&role)
			env.Must(env.Client.Update(t.Context(), &role))
		}
	}
	setRules(func(role *rbacv1.Role) {
		shipped[role.Name] = role.DeepCopy().Rules
		for _, rule := range role.Rules {
			for i, resource := range rule.Resources {
				rule.Resources[i] = strings.Replace(resource, "services", "none", 1)
			}
		}
	})
	env.StartOperator(harness.InstalledIn(env))

	rcv := env.ServiceReceiver("billing")
	env.Webhook("orders", "", toBilling)
	harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), "apply the roles")
	waitHeld(env, "held", "orders")
	env.ReadyWebhook("by-url", env.Receiver().URL)
	env.Deliver("first", "by-url")
	other.ServiceReceiver("billing")
	other.Webhook("orders", "", toBilling)
	other.Deliver("first", "orders")

	setRules(func(role *rbacv1.Role) { role.Rules = shipped[role.Name] })
	rcv.Wait(1)
}

func TestTheSchemaRefusesAMalformedService(t *testing.T) {
	env := harness.New(t)
	for spec, says := range map[string]string{
		toBilling + "\nurl: " + unusedURL:      "exactly one",
		toBilling + "\nlockURL: true":          "lockURL needs url",
		"service: {name: billing.other}":       "spec.service.name",
		"service: {name: a, port: 0}":          "from 1 to 65535",
		"service: {name: a, port: 4294967376}": "from 1 to 65535",
		`service: {name: a, port: ""}`:         "from 1 to 65535",
		"service: {name: a, path: hooks}":      "begin with a slash",
		`service: {name: a, path: "/a#b"}`:     "%23",
		"service: {name: a, scheme: grpc}":     "spec.service.scheme",
	} {
		harness.Contains(t, "the answer to "+spec, fmt.Sprint(env.TryCreate(harness.WebhookManifest("orders", "", spec))), says)
	}
}

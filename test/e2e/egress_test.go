package e2e

import (
	"os/exec"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// Every URL here leads to the test's own receiver, so that a broken guard reaches nothing else.
// The other ranges, and proxy variables (which Go never applies to loopback), need an injected
// resolver and dialer, and are tested in internal/egress.

const (
	allowHTTP  = "outhook.dev/allow-http"
	allowCIDRs = "outhook.dev/allow-cidrs"
)

// withHost spells the host of a receiver's URL in another way.
func withHost(rcv *harness.Receiver, host string) string {
	return strings.Replace(rcv.URL, "127.0.0.1", host, 1)
}

// waitHeld creates a delivery and waits until it is held, with no attempt spent.
func waitHeld(env *harness.Env, name, webhook string) {
	env.Delivery(name, webhook)
	env.WaitDelivery(name, func(s v1alpha1.WebhookDeliveryStatus) error {
		held := s.Reason == v1alpha1.ReasonWebhookNotReady || s.Reason == v1alpha1.ReasonEgressDenied
		return harness.Expect(held && s.AttemptCount == 0, "status is %+v", s)
	})
}

func TestLoopbackAndHTTPAreDeniedByDefault(t *testing.T) {
	env := harness.NewIsolated(t)
	env.StartOperator(harness.DefaultEgress())
	plain, secure := env.Receiver(), env.TLSReceiver()

	for _, tc := range []struct{ name, url, fix string }{
		{"http", plain.URL, "--allow-"},
		{"address", secure.URL, "--allow-cidr"},
		{"mapped", withHost(secure, "[::ffff:127.0.0.1]"), "--allow-cidr"},
		{"name", withHost(secure, "localhost"), "--allow-cidr"},
	} {
		env.Webhook(tc.name, tc.url)
		harness.Contains(t, tc.name+": the message", env.WaitStalled(tc.name, v1alpha1.ReasonEgressDenied), tc.fix)
		waitHeld(env, tc.name, tc.name)
	}
	env.Must(plain.Got(0)())
}

func TestAllowHostOpensOneNameAndPort(t *testing.T) {
	env := harness.NewIsolated(t)
	rcv, other := env.Receiver(), env.Receiver()
	named := withHost(rcv, "localhost")
	env.StartOperator(harness.DefaultEgress(), harness.Flags("--allow-http", "--allow-host", strings.TrimPrefix(named, "http://")))
	env.Webhook("named", named)
	env.Deliver("first", "named")

	env.Webhook("port", withHost(other, "localhost"))
	harness.Contains(t, "the message", env.WaitStalled("port", v1alpha1.ReasonEgressDenied), "--allow-host=localhost:")
	env.Webhook("address", rcv.URL)
	env.WaitStalled("address", v1alpha1.ReasonEgressDenied)
}

func TestAMalformedProxyIsRefusedWithoutShowingItsPassword(t *testing.T) {
	t.Parallel()
	cmd := exec.Command(harness.Binary(), "dispatcher", "--egress-proxy", "http://user:P@hunter2#1@127.0.0.1:1")
	cmd.Env = []string{"HOME=" + t.TempDir()}
	out, _ := cmd.CombinedOutput() // The output says how it ended.
	harness.Contains(t, "the output", string(out), "--egress-proxy", "percent-encode")
	harness.Omits(t, "the output", string(out), "hunter2")
}

func TestNamespaceAnnotationsGrantAndRevokeEgress(t *testing.T) {
	env := harness.NewIsolated(t)
	env.StartOperator(harness.DefaultEgress(), harness.Flags("--grantable-cidr", "127.0.0.0/8"))
	rcv := env.Receiver()
	env.AnnotateNamespace(allowCIDRs, "127.0.0.1/32")
	env.Webhook("orders", rcv.URL, retryOften)
	harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), "--allow-http", allowHTTP)
	waitHeld(env, "first", "orders")

	env.AnnotateNamespace(allowHTTP, "true")
	env.WaitReady("orders")
	env.WaitPhase("first", v1alpha1.PhaseSucceeded)

	// These retries keep a connection in the pool.
	rcv.Script(harness.Status(500))
	env.Delivery("second", "orders")
	env.WaitPhase("second", v1alpha1.PhaseRetrying)
	env.AnnotateNamespace(allowCIDRs, "127.0.0.2/32")
	harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), allowCIDRs)
	attempts := env.WaitReason("second", v1alpha1.ReasonWebhookNotReady).Status.AttemptCount
	env.Consistently(rcv.Got(1 + int(attempts)))
}

func TestAnnotationGrantsOnlyWhatIsGrantable(t *testing.T) {
	t.Parallel()
	for name, flags := range map[string][]string{
		"nothing grantable":       {"--allow-http"},
		"another range grantable": {"--allow-http", "--grantable-cidr", "127.0.0.2/32"},
	} {
		t.Run(name, func(t *testing.T) {
			env := harness.NewIsolated(t)
			env.AnnotateNamespace(allowCIDRs, "127.0.0.0/8")
			env.StartOperator(harness.DefaultEgress(), harness.Flags(flags...))
			rcv := env.Receiver()
			env.Webhook("orders", rcv.URL)
			harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), "--grantable-cidr")
			waitHeld(env, "first", "orders")
			env.Must(rcv.Got(0)())
		})
	}
}

func TestMalformedAnnotationFailsClosedAndIsNamed(t *testing.T) {
	env := harness.NewIsolated(t)
	env.AnnotateNamespace(allowCIDRs, "127.0.0.1/32,not-a-range")
	env.StartOperator(harness.DefaultEgress(), harness.Flags("--allow-http", "--grantable-cidr", "127.0.0.0/8"))
	rcv := env.Receiver()
	env.Webhook("orders", rcv.URL)
	harness.Contains(t, "the message", env.WaitStalled("orders", v1alpha1.ReasonEgressDenied), allowCIDRs, "not-a-range")
	waitHeld(env, "first", "orders")
	env.Must(rcv.Got(0)())
}

func TestPooledConnectionCarriesNoPermissionToAnotherNamespace(t *testing.T) {
	env := harness.NewIsolated(t)
	other := env.Sibling()
	env.AnnotateNamespace(allowCIDRs, "127.0.0.1/32")
	// A grant of other loopback addresses may let the name through, and leave it to the dialler.
	other.AnnotateNamespace(allowCIDRs, "127.0.0.2/32")
	// The controller allows it all, so that only the dispatcher's own guard is in the way.
	env.StartController(harness.AlsoWatching(other))
	env.StartDispatcher(harness.AlsoWatching(other), harness.DefaultEgress(),
		harness.Flags("--allow-http", "--grantable-cidr", "127.0.0.0/8"))
	rcv := env.Receiver()
	env.Webhook("orders", withHost(rcv, "localhost"))
	env.Deliver("first", "orders")

	other.ReadyWebhook("orders", withHost(rcv, "localhost"))
	other.Delivery("first", "orders")
	other.WaitDelivery("first", func(s v1alpha1.WebhookDeliveryStatus) error {
		return harness.Expect(strings.Contains(s.Message, "--allow-cidr"), "the message is %q", s.Message)
	})
	env.Must(rcv.Got(1)())
}

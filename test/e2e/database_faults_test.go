package e2e

import (
	"net/http"
	"net/url"
	"os/exec"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func wantUnavailable(env *harness.Env, mention string) {
	env.Eventually(func() error {
		answer := env.Publisher().Post(`{"type":"unmatched"}`)
		return harness.Expect(answer.Status == http.StatusServiceUnavailable && strings.Contains(answer.Message, mention), "answered %d %s", answer.Status, answer.Body)
	})
}

func TestWhileTheDatabaseIsAwayObjectsAreSentAndNothingIsRepeated(t *testing.T) {
	env := harness.NewIsolated(t)
	server, served := env.OwnPostgres(), env.Metrics()
	env.StartController()
	c := newLogClient(t, env, env.StartDispatcher(harness.Database(server.URL), served.Served()))
	held, release := harness.Hold(harness.Status(200))
	rcv := env.Receiver(held)
	env.ReadyWebhook("orders", rcv.URL, "events: [a]", "timeout: 5m")
	publishNumbered(env, 0, 5)
	rcv.Wait(5)

	server.Kill()
	wantUnavailable(env, "the database is not available")
	served.Wait(map[string]float64{"outhook_database_up": 0})
	release()
	env.Deliver("applied", "orders", "event: {type: a, id: applied}")
	env.Consistently(rcv.Got(6))

	env.Must(server.Start(t.Context()))
	env.Must(server.SetReadOnly(t.Context(), true))
	wantUnavailable(env, "read-only")
	env.WaitDatabase(c.dispatcher) // the log can still be read
	env.Must(server.SetReadOnly(t.Context(), false))
	publishNumbered(env, 5, 6)
	env.WaitCounts("orders", v1alpha1.Stats{Succeeded: 7})
	served.Wait(map[string]float64{"outhook_database_up": 1, "outhook_database_waiting_deliveries": 0, "outhook_database_memory_bytes": 0})
	env.Eventually(func() error {
		return harness.Expect(len(c.search("order=oldest&phase=Succeeded")) == 7, "the log has %q", c.ids("order=oldest"))
	})
	env.Must(rcv.Got(7)())

	parsed, err := url.Parse(server.URL)
	env.Must(err)
	password, _ := parsed.User.Password()
	harness.Omits(t, "the logs", env.Logs(), password)
}

func TestASecondInstallIsRefusedUntilTheFirstHasFallenSilent(t *testing.T) {
	first := startWithDatabase(t)
	second := first.Sibling()
	_, dispatcher := second.StartOperator(harness.Database(first.url), harness.Unready())
	second.Eventually(func() error { return dispatcher.Probe("/readyz") })
	wantUnavailable(second, "another install")
	second.Eventually(func() error {
		return harness.Expect(strings.Contains(dispatcher.Log(), "another install"), "the refusal is not logged")
	})
	harness.Contains(t, "its log", dispatcher.Log(), first.Namespace, "--database-schema")

	// With a schema of its own, another install is welcome.
	first.Sibling().StartDispatcher(harness.Database(first.url), harness.Flags("--database-schema", "third"))
	first.Publisher().Publish(`{"type":"a"}`)

	first.Stop(first.dispatcher)
	second.WaitDatabase(dispatcher)
}

func TestBadDatabaseFlagsAreExplainedWithoutThePassword(t *testing.T) {
	t.Parallel()
	const good = "--database-url=postgres://me:hunter2@127.0.0.1:1/db"
	for want, args := range map[string][]string{
		"does nothing without --database-url": {"--database-drain"},
		"--database-retention: \"1 month\"":   {good, "--database-retention=1 month"},
		"--database-schema must be":           {good, "--database-schema=a;b"},
		"percent-encoded":                     {"--database-url=postgres://me:hunter2/x@127.0.0.1:1/db"},
		"--database-url is not valid":         {"--database-url=host=127.0.0.1 password=hunter2 port=none"},
		"cannot be read":                      {good + "?sslmode=verify-full&sslrootcert=/missing.pem"},
	} {
		output, err := exec.CommandContext(t.Context(), harness.Binary(), append([]string{"dispatcher", "--kubeconfig=/missing"}, args...)...).CombinedOutput()
		harness.Equal(t, want+" fails", err != nil, true)
		harness.Contains(t, "the error", string(output), want)
		harness.Omits(t, "the error", string(output), "hunter2")
	}
}

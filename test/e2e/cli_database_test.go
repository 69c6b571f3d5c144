package e2e

import (
	"encoding/json"
	"fmt"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/internal/signing"
	"outhook.dev/outhook/test/harness"
)

// cliDatabase is a user of a dispatcher that has a database.
type cliDatabase struct {
	*cliUser
	log *logClient
	// flags name the dispatcher, and a token that it takes.
	flags string
}

func newCLIDatabase(t *testing.T) *cliDatabase {
	log := newDatabaseLog(t)
	return &cliDatabase{newCLIUser(t, log.Env), log, " --dispatcher-url " + log.dispatcher.IngestURL + " --token " + supportToken(log.Env)}
}

// supportToken returns a token that may read and patch Outhook's kinds in one namespace.
func supportToken(env *harness.Env) string {
	token := env.Token("support")
	env.Kubectl("create", "role", "support", "--verb=get,list,patch", "--resource=webhookdeliveries.outhook.dev,webhooks.outhook.dev,webhookevents.outhook.dev")
	env.Kubectl("create", "rolebinding", "support", "--role=support", "--serviceaccount="+env.Namespace+":support")
	env.WaitAllowed("system:serviceaccount:"+env.Namespace+":support", "list", "webhookdeliveries.outhook.dev")
	return token
}

// pages follows a listing to its end, and returns the event ids with a bar after each page.
func (d *cliDatabase) pages(filters string) string {
	var words []string
	for next := ""; ; words = append(words, "|") {
		stdout, err := d.command("deliveries -o json --continue=" + next + " " + filters + d.flags).Output()
		d.Must(err)
		var page v1alpha1.WebhookDeliveryList
		d.Must(json.Unmarshal(stdout, &page))
		for _, item := range page.Items {
			words = append(words, item.Spec.Event.ID)
		}
		if next = page.Continue; next == "" {
			return strings.Join(words, " ")
		}
	}
}

func TestCLIPagesThroughTheDatabaseAndItsObjects(t *testing.T) {
	d := newCLIDatabase(t)
	d.log.publishEveryPhase()
	third := string(d.log.search("order=oldest")[2].Spec.AcceptedAt)
	waitObjectOf(d.Env, "up", "f")
	for filters, want := range map[string]string{
		"": "a.1 b c d e f", "--limit 4": "c d e f | a.1 b", "--limit 4 --order newest --chunk-size 1": "f e d c | b a.1",
		"--limit 2 --order oldest": "a.1 b | c d | e f", "--webhook up --limit 1": "f | a.1", "--tenant acme": "a.1 b", "--subject t": "c d",
		"--type held": "d", "--type order.* --type failed": "a.1 b f", "--phase Pending,Failed": "b d", "--since " + third: "c d e f",
		"--until " + third: "a.1 b", "--event-id " + signing.MessageID("a.1"): "a.1",
	} {
		harness.Equal(t, filters, d.pages(filters), want)
	}
	d.ok("deliveries --limit 1"+d.flags, "For the next page, add: --continue ")
	d.fails("deliveries --continue 7"+d.flags, "the page before")
	d.ok("inspect a.1"+d.flags, "Kept in:    the database\n", "attempt 1: HTTP 200")
	d.fails("inspect stray"+d.flags, "matched no Webhook", `up: spec.events ["order.*"] does not select the type "unknown"`)
	d.fails("inspect nothing"+d.flags, "older than the database's retention", "the database keeps them")
	d.ok("status held"+d.flags, "1 waiting, the oldest accepted")

	d.Delivery("applied", "down", "event: {type: paid, id: g}")
	d.log.waitReason("g", v1alpha1.ReasonAttemptsExhausted)
	harness.Equal(t, "an object and its entry", d.pages("--event-id g"), "g")
	harness.Omits(t, "the object", d.ok("inspect applied"+d.flags), "Kept in")
	d.ok("status down"+d.flags, "2 dead letters")
}

func TestCLIPagesSplitOneEventsDeliveriesWithoutLosingAny(t *testing.T) {
	d := newCLIDatabase(t)
	for i := range 5 {
		d.ReadyWebhook(fmt.Sprint("w", i), unusedURL, "suspend: true")
	}
	d.Publisher().Publish(`{"type":"a","id":"e"}`)
	for _, order := range []string{"newest", "oldest"} {
		harness.Equal(t, order, d.pages("--limit 2 --order "+order), "e e | e e | e")
	}
}

func TestCLIReplaysTheWholeDatabaseOnlyThroughTheDispatcher(t *testing.T) {
	d := newCLIDatabase(t)
	const total = 1100 // more than a listing or a bulk replay reads
	rcv := d.Receiver(harness.Status(400))
	d.ReadyWebhook("orders", rcv.URL, "retry: {giveUpOn: [400]}", "disable: {afterFailedDeliveries: 0}", "history: {failedLimit: 2}")
	for range total / 100 {
		d.Must(wantAccepted(d.Publisher().Post("[" + strings.Repeat(`{"type":"a"},`, 99) + `{"type":"a"}]`)))
	}
	waitDeadLetters := func(want int) {
		d.Eventually(func() error {
			got := strings.TrimSpace(d.ok("status orders -o jsonpath={.deadLetters}" + d.flags))
			return harness.Expect(got == fmt.Sprint(want), "status counts %s dead letters, want %d", got, want)
		})
	}
	waitDeadLetters(total)
	d.Eventually(func() error { return harness.Expect(len(d.ListDeliveries("orders")) > 0, "there is no copy") })
	harness.Equal(t, "rows by default", strings.Count(d.ok("deliveries"+d.flags, "--continue"), "GaveUp"), 500)
	harness.Equal(t, "all rows", strings.Count(d.ok("deliveries --limit 0"+d.flags), "GaveUp"), total)

	const window = "only a window"
	for _, line := range []string{"deliveries", "status", "replay --all --dry-run"} {
		d.ok(line, window, "OUTHOOK_DISPATCHER_URL")
		harness.Omits(t, line, d.ok(line+d.flags), window)
	}
	d.fails("inspect nothing", window, "in the database, which was not searched")
	d.fails("replay --type other", window, "the replay is incomplete")

	rcv.Script()
	d.ok("resume orders --replay"+d.flags, "Replaying at least 1001 deliveries from the database")
	rcv.Wait(2 * total)
	waitDeadLetters(0)
	harness.Equal(t, "requests", len(rcv.Requests()), 2*total)
}

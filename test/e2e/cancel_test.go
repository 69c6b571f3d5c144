package e2e

import (
	"net/http"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// stickUnderStrict leaves the event "stuck" waiting an hour for its retry, and "next" behind it.
func stickUnderStrict(env *harness.Env) *harness.Receiver {
	rcv := env.Receiver(harness.Status(400), harness.Status(200))
	env.ReadyWebhook("orders", rcv.URL, strictOrder, retryLater)
	env.Must(wantAccepted(env.Publisher().Post(`[{"type":"a","id":"stuck"},{"type":"a","id":"next"}]`)))
	rcv.Wait(1)
	return rcv
}

// waitObjectOf waits for the WebhookDelivery of an event, be it a copy or not.
func waitObjectOf(env *harness.Env, webhook, id string) (name string) {
	env.Eventually(func() error {
		for _, d := range env.ListDeliveries(webhook) {
			if d.Spec.Event.ID == id {
				name = d.Name
			}
		}
		return harness.Expect(name != "", "event %s has no object", id)
	})
	return name
}

func TestCancelGetsStrictPastAStuckObject(t *testing.T) {
	u := newCLIUser(t, harness.New(t))
	rcv := stickUnderStrict(u.Env)
	stuck := waitObjectOf(u.Env, "orders", "stuck")
	u.fails("cancel", "name a delivery")
	u.fails("cancel --event-id stuck", "both --event-id and --webhook")
	u.fails("cancel "+stuck+" --webhook orders", "not both")
	u.fails("cancel --event-id other --webhook orders", "nothing was cancelled")

	u.ok("cancel --event-id stuck --webhook orders", stuck+" cancelled")
	wantArrivals(t, rcv, "stuck", "next")
	u.ok("cancel "+stuck+" -o jsonpath={.items[0].status.reason}", v1alpha1.ReasonCancelled)
	next := u.WaitPhase(waitObjectOf(u.Env, "orders", "next"), v1alpha1.PhaseSucceeded)
	u.fails("cancel "+next.Name, "was not cancelled: it has ended Succeeded")

	u.ok("replay " + stuck)
	u.WaitPhase(stuck, v1alpha1.PhaseSucceeded)
}

func TestCancelRouteEndsAnObjectWithoutADatabase(t *testing.T) {
	env := harness.NewIsolated(t)
	_, dispatcher := env.StartOperator()
	c, rcv := newLogClient(t, env, dispatcher), stickUnderStrict(env)
	stuck := waitObjectOf(env, "orders", "stuck")
	c.call("POST /unknown/cancel", http.StatusNotFound)
	c.call("POST /"+stuck+"/cancel", http.StatusAccepted)
	env.WaitReason(stuck, v1alpha1.ReasonCancelled)
	wantArrivals(t, rcv, "stuck", "next")
	harness.Contains(t, "a second cancel", c.call("POST /"+stuck+"/cancel", http.StatusConflict), "AlreadyFinished")
}

func TestCancelGetsStrictPastAStuckRow(t *testing.T) {
	for name, cancel := range map[string]func(*cliDatabase){
		"route": func(d *cliDatabase) {
			d.log.call("POST /"+d.log.search("order=oldest")[0].Name+"/cancel", http.StatusAccepted)
		},
		"dispatcher": func(d *cliDatabase) { d.ok("cancel --event-id stuck --webhook orders"+d.flags, " cancelled") },
		"copy":       func(d *cliDatabase) { d.ok("cancel "+waitObjectOf(d.Env, "orders", "stuck"), " cancelled") },
	} {
		t.Run(name, func(t *testing.T) {
			d := newCLIDatabase(t)
			rcv := stickUnderStrict(d.Env)
			cancel(d)
			stuck := d.log.waitReason("stuck", v1alpha1.ReasonCancelled)
			wantArrivals(t, rcv, "stuck", "next")
			d.log.call("POST /"+stuck.Name+"/cancel", http.StatusConflict)
			d.ok("replay " + stuck.Name + d.flags)
			wantArrivals(t, rcv, "stuck", "next", "stuck")
		})
	}
}

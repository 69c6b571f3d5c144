package browser_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"outhook.dev/outhook/test/harness"
)

func TestACustomerAddsTestsMendsResendsAndRotates(t *testing.T) {
	t.Parallel()
	t.Run("in a tab, without a database", func(t *testing.T) {
		s := newSite(t, harness.New(t), nil)
		walkThrough(s, s.signIn())
	})
	t.Run("in another site's iframe, with a database, over TLS and below a prefix", func(t *testing.T) {
		env := harness.NewIsolated(t)
		env.StartOperator(harness.Database(env.Postgres()))
		s := newSite(t, env, nil, harness.PortalTLS(), harness.PortalPrefix("/settings/webhooks"))
		b := newBrowser(t, env)
		b.open(framing(s.app, s.link("")))
		walkThrough(s, b.frame())
	})
}

func walkThrough(s *site, b *tab) {
	broken, working := s.Receiver(harness.Body(http.StatusInternalServerError, "the disk is full")), s.Receiver()

	b.see("No endpoints yet")
	b.follow("Add endpoint")
	b.fill("Endpoint URL", broken.URL+"/hooks")
	b.fill("Description", "Fulfilment")
	b.press("Selected events")
	b.press("order.paid")
	b.follow("Add endpoint")
	b.see("Endpoint added.", "Fulfilment", "order.paid")
	id, firstSecret := s.endpoints()[0].ID, b.text("#secret")
	s.WaitReady(id)

	b.press("Send test")
	b.choose("Event", "Example of order.paid")
	b.follow("Send test")
	b.see("The test failed", "500 Internal Server Error", "the disk is full")
	s.Must(broken.Last().Verify(firstSecret))
	s.Must(harness.Expect(strings.Contains(string(broken.Last().Body), `"order":42`), "the test sent %s", broken.Last().Body))

	// The failure and its banner arrive without a reload.
	s.publish("order.paid", "evt-1", `{"order":7}`)
	b.see("evt-1", "Deliveries to this endpoint are failing", "The endpoint answered 500 Internal Server Error.", "1 failed")

	b.follow("Edit")
	b.fill("Endpoint URL", working.URL+"/hooks")
	b.follow("Save changes")
	b.see("Changes saved.")
	s.WaitReady(id)
	b.press("Send test")
	b.follow("Send test")
	b.see("The test succeeded", "Resend what failed")

	b.follow("Deliveries")
	b.follow("Failed")
	b.seeRows(1)
	b.follow("order.paid")
	b.seeIn("#attempts", "500 Internal Server Error", "the disk is full")
	b.seeIn("#request", `"order": 7`, "evt-1")
	b.follow("Resend")
	b.seeIn("#state", "Succeeded")
	b.seeIn("#attempts", "200 OK")
	s.Must(harness.Expect(working.Last().Header.Get("webhook-id") == "evt-1", "the resent request is %+v", working.Last()))

	b.follow(working.URL)
	b.seeNo(firstSecret)
	b.follow("Reveal")
	b.seeIn("#secret", firstSecret)
	b.press("Rotate")
	b.follow("Rotate secret")
	b.see("Secret rotated.", "The previous one also works until")
	secret := b.text("#secret")
	s.Must(harness.Expect(secret != firstSecret && secret == s.GeneratedKey(id), "the page does not show the new secret"))
	b.press("Copy the secret")
	b.reload()
	b.seeNo(secret, "Secret rotated.")

	b.follow("Edit")
	b.focus("Description", false)
	call(b.top, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Commands: []string{"paste"}})
	s.Eventually(func() error {
		return harness.Expect(b.value("Description") == secret, "the clipboard held %q", b.value("Description"))
	})
	b.follow("Cancel")

	b.follow("Pause")
	b.see("Sending is paused")
	b.follow("Enable endpoint")
	b.seeIn("#state", "Active")

	b.press("Delete endpoint")
	b.see("Delete this endpoint?")
	run(b.top, chromedp.KeyEvent(kb.Escape))
	s.Eventually(func() error { return harness.Expect(b.count("dialog[open]") == 0, "Escape left the dialog open") })
	b.press("Delete endpoint")
	b.see("Delete this endpoint?")
	b.follow("Delete endpoint")
	b.see("Endpoint deleted.", "No endpoints yet")
}

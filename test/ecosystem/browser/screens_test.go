package browser_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/chromedp"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func TestEveryScreenIsAccessibleAndFitsAPhone(t *testing.T) {
	s := newSite(t, harness.New(t), shopPortal)
	b := s.signIn()
	b.expectErrors("status of 401", "status of 404", "status of 422")
	var shop shop
	inspect := func(name string, texts ...string) {
		t.Helper()
		b.see(texts...)
		b.inspect(name, shop.hosts)
	}

	inspect("endpoints-empty", "No endpoints yet")
	eval[bool](b, `(document.body.append(document.createElement("button")), true)`)
	s.Must(harness.Expect(len(eval[[]string](b, seriousViolations)) > 0, "axe-core overlooks a button without a name"))
	b.follow("Deliveries")
	inspect("deliveries-empty", "No deliveries yet")

	shop = stockShop(s)
	b.follow("Endpoints")
	inspect("endpoints", "Active", "Failing", "Disabled", "Paused")

	b.follow("Add endpoint")
	inspect("add")
	b.fill("Endpoint URL", "shop.example/webhooks")
	b.press("Selected events")
	b.press("order.paid")
	b.press("Subjects and headers")
	b.press("Add header")
	b.fill("Header name", "X-Api-Key")
	b.fill("Header value", "k-2041")
	b.follow("Add endpoint")
	inspect("add-refused")

	b.open(s.page("/endpoints/" + shop.healthy))
	inspect("endpoint")
	b.press("Rotate")
	inspect("dialog-rotate", "Rotate the secret?")
	b.follow("Rotate secret")
	inspect("endpoint-secret", "Secret rotated.")
	b.follow("Edit")
	inspect("edit")

	b.open(s.page("/endpoints/" + shop.failing))
	inspect("endpoint-failing", "are failing")
	b.press("Test it again")
	inspect("dialog-test", "Send a test")
	b.follow("Send test")
	inspect("endpoint-tested", "The test failed")
	b.press("Resend since")
	inspect("dialog-resend", "Resend everything since")

	b.open(s.page("/endpoints/" + shop.disabled))
	inspect("endpoint-disabled", "410 Gone")
	b.press("Delete endpoint")
	inspect("dialog-delete", "Delete this endpoint?")

	b.open(s.page("/deliveries"))
	inspect("deliveries")
	b.follow("Retrying")
	b.press("Time")
	inspect("deliveries-filtered")
	b.follow("order.")
	inspect("delivery", "Next attempt", "503 Service Unavailable")

	b.follow("Event types")
	inspect("event-types", "Verify requests")
	b.fill("Search event types", "BANK")
	b.seeIn("#catalogue", "payout.sent", "payout.failed")
	b.seeNo("order.paid", "No event type matches.")
	b.open(s.page("/nowhere"))
	inspect("not-found", "There is no such page.")

	// Another provider's portal, with a colour that is hard to read and a customer who is never brief.
	long := s.add(endpoint{
		URL: s.Receiver().URL + "/" + strings.Repeat("segment", 200), Description: strings.Repeat("Everything else. ", 60),
		Subjects: strings.Fields(strings.Repeat("x", 250) + " a b c d e f g h i j"),
	})
	title := strings.Repeat("Yellow ", 10) + "Webhooks"
	s.OpenPortal(func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Title, spec.AccentColor, spec.Logo, spec.EventTypes = title, "#fe0", "", nil
		spec.Template.Signing = v1alpha1.Signing{Scheme: v1alpha1.SchemeHMAC, HMAC: &v1alpha1.HMAC{Prefix: "sha256="}}
	})
	s.Eventually(func() error {
		b.open(s.page("/event-types"))
		return harness.Expect(b.text(".brand") == title, "the portal has not seen its new settings")
	})
	inspect("plain-event-types", "The header X-Signature holds sha256= and then the HMAC-SHA256 of the body, in hex.")
	b.open(s.page("/endpoints/" + long))
	inspect("plain-endpoint")
	b.follow("Edit")
	b.press("Selected events")
	inspect("plain-edit", "One on each line.")

	s.backend(http.MethodDelete, "/tokens", nil, nil)
	b.open(s.page("/endpoints"))
	inspect("expired", "Your session has ended")
	b.open(s.page("/login#used"))
	inspect("login", "This link no longer works")
}

// seriousViolations is an expression for what axe-core finds, one line for each element.
const seriousViolations = `axe.run({resultTypes: ["violations"], preload: false}).then(({violations}) => violations
	.filter((v) => ["serious", "critical"].includes(v.impact))
	.flatMap((v) => v.nodes.map((n) => v.id + " at " + n.target + ": " + n.failureSummary)))`

// inspect checks the page on a desktop and on a phone, in both colour schemes.
func (b *tab) inspect(name string, hosts map[string]string) {
	b.t.Helper()
	axe, err := readAxe()
	b.Must(err)
	if !eval[bool](b, `"axe" in window`) {
		run(b, chromedp.Evaluate[bool](string(axe)+`;true`))
	}
	for _, look := range []struct {
		scheme, size  string
		width, height int64
	}{{"dark", "narrow", 375, 740}, {"light", "narrow", 375, 740}, {"dark", "wide", 1200, 720}, {"light", "wide", 1200, 720}} {
		file := fmt.Sprintf("%s-%s-%s.png", name, look.size, look.scheme)
		run(b, chromedp.EmulateViewport(look.width, look.height))
		call(b, emulation.SetEmulatedMedia, emulation.SetEmulatedMediaParams{Features: []*emulation.MediaFeature{{Name: "prefers-color-scheme", Value: look.scheme}}})
		if eval[bool](b, `document.documentElement.scrollWidth > innerWidth`) {
			b.t.Errorf("%s: the page scrolls sideways", file)
		}
		// A phone shows no colour that a desktop does not, so one scheme does for it.
		if look.size == "wide" || look.scheme == "light" {
			for _, violation := range eval[[]string](b, seriousViolations) {
				b.t.Errorf("%s: %s", file, violation)
			}
		}
		if *screenshots != "" {
			b.photograph(file, hosts)
		}
	}
}

// photograph writes a picture of the page. Receivers are on loopback, so their addresses are first
// replaced with the hosts that they stand for.
func (b *tab) photograph(file string, hosts map[string]string) {
	b.t.Helper()
	for address, host := range hosts {
		eval[bool](b, `((address, host) => {
			const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
			for (let text; text = texts.nextNode();) {
				const scheme = text.parentElement.matches("#endpoint-url, .request-line") ? "https://" : "";
				text.data = text.data.replace(address, scheme + host);
			}
			for (const input of document.querySelectorAll("#url")) input.value = input.value.replace(address, "https://" + host);
			return true;
		})(`+quote(address)+`, `+quote(host)+`)`)
	}
	picture := chromedp.FullScreenshot(100)
	if eval[bool](b, `(scrollTo(0, 0), !!document.querySelector("dialog[open]"))`) {
		picture = chromedp.CaptureScreenshot()
	}
	b.Must(os.MkdirAll(*screenshots, 0o755))
	b.Must(os.WriteFile(filepath.Join(*screenshots, file), run(b, picture), 0o644))
}

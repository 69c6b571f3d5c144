package browser_test

import (
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/chromedp/chromedp"

	"outhook.dev/outhook/test/harness"
)

func TestDeliveriesAreFilteredAndPagedInTheCustomersTimeZone(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	orders, shipping := s.Receiver(), s.Receiver(harness.Status(http.StatusBadGateway))
	s.add(endpoint{URL: orders.URL, Events: []string{"order.paid"}})
	s.add(endpoint{URL: shipping.URL, Events: []string{"order.shipped"}})
	for i := range 26 {
		s.publish("order.paid", fmt.Sprintf("paid-%02d", i), `{}`)
	}
	s.publish("order.shipped", "shipped-1", `{}`)
	s.waitDeliveries("phase=Succeeded", 26)
	created := s.waitDeliveries("phase=Failed", 1)[0].CreatedAt.In(time.FixedZone(timeZone, 5*3600+1800))

	b := s.signIn()
	b.follow("Deliveries")
	b.seeRows(25)
	b.seeIn("tbody tr", "shipped-1", created.Format("3:04:05"))
	b.seeIn("#paging", "keeps its last")
	b.follow("Next page")
	b.seeRows(2)

	b.follow("Succeeded")
	b.follow("Next page")
	b.seeRows(1)
	b.fill("Event ID", " paid-07 ")
	b.follow("Apply")
	b.seeRows(1)
	b.seeIn("tbody", "paid-07")
	// The whole row is a link.
	at := eval[[2]float64](b, `(({x, y}) => [x + 10, y + 10])(document.querySelector("td.time").getBoundingClientRect())`)
	run(b, chromedp.MouseClickXY(at[0], at[1]))
	b.seeIn("#event-id", "paid-07")

	b.follow("Deliveries")
	b.choose("Endpoint", shipping.URL)
	b.follow("Apply")
	b.seeRows(1)
	b.choose("Event type", "order.paid")
	b.follow("Apply")
	b.see("No deliveries match")

	const local = "2006-01-02T15:04"
	from := created.Add(-10 * time.Minute).Format(local)
	b.follow("Clear")
	b.press("Time")
	b.choose("From", from)
	b.choose("Before", created.Add(10*time.Minute).Format(local))
	b.follow("Apply")
	b.seeRows(25)
	s.Must(harness.Expect(b.value("From") == from, "the filter came back as %s, want %s", b.value("From"), from))
}

func TestNewDeliveriesAppearWithoutAReloadButNotWhileHidden(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	s.add(endpoint{URL: s.Receiver().URL})
	b := s.signIn()
	b.follow("Deliveries")
	b.fill("Event ID", "half typed")
	s.publish("order.paid", "evt-1", `{}`)
	b.seeIn("#deliveries", "evt-1", "Succeeded")
	s.Must(harness.Expect(b.value("Event ID") == "half typed", "the update emptied the search"))

	// A headless tab is never hidden, so the page is told that it is. The event makes it ask at once if it may.
	setHidden := func(hidden bool) {
		eval[bool](b, fmt.Sprintf(`(Object.defineProperty(document, "hidden", {value: %t, configurable: true}),
			document.dispatchEvent(new Event("visibilitychange")))`, hidden))
	}
	b.focus("order.paid", false)
	setHidden(true)
	eval[int](b, `(window.asked = 0, window.fetch = new Proxy(fetch, {apply: (f, _, args) => (window.asked++, f(...args))}), 0)`)
	setHidden(true)
	s.publish("order.paid", "evt-2", `{}`)
	s.Consistently(func() error {
		return harness.Expect(eval[int](b, `window.asked`) == 0, "a hidden page asked for updates")
	})

	setHidden(false)
	b.seeRows(2)
	focused := eval[string](b, `document.activeElement.closest("tr")?.innerText ?? ""`)
	s.Must(harness.Expect(strings.Contains(focused, "evt-1"), "the update moved the focus to %q", focused))
}

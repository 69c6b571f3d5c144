package browser_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

// seeProblemAt requires that a field has the focus, and is described by a problem with a text.
func (b *tab) seeProblemAt(name, text string) {
	b.t.Helper()
	b.seeIn("#"+eval[string](b, control(name)+`.getAttribute("aria-describedby")`), text)
	b.Must(harness.Expect(eval[bool](b, `document.activeElement === `+control(name)), "%s does not have the focus", name))
}

func TestARefusedFormKeepsWhatWasTypedAndSaysWhatIsWrongAtTheField(t *testing.T) {
	s := newSite(t, harness.New(t), func(spec *v1alpha1.WebhookPortalSpec) { spec.EventTypes, spec.Template.Verify = nil, true })
	receiver := s.Receiver(harness.Body(http.StatusUnauthorized, "who are you?"), harness.Status(http.StatusOK))
	b := s.signIn()
	b.expectErrors("status of 422")

	b.follow("Add endpoint")
	b.fill("Endpoint URL", "no address")
	b.fill("Description", "Books")
	b.press("Selected events")
	b.press("Subjects and headers")
	b.fill("Subjects", "shop-1\nshop-2")
	b.press("Add header")
	b.fill("Header name", "Host")
	b.fill("Header value", "s3cret")
	b.follow("Add endpoint")
	b.seeProblemAt("Selected events", "Choose at least one event type.")

	eval[string](b, `document.querySelector("#events").value = "order.*, invoice.sent"`)
	b.follow("Add endpoint")
	b.seeProblemAt("Endpoint URL", "URL")

	b.fill("Endpoint URL", receiver.URL)
	b.follow("Add endpoint")
	b.seeProblemAt("Header name", "Host")

	b.fill("Header name", "X-Api-Key")
	b.follow("Add endpoint")
	b.seeProblemAt("Endpoint URL", "401")
	b.see("who are you?")

	b.follow("Add endpoint")
	b.see("Endpoint added.")
	w := s.endpoints()[0]
	if w.Description != "Books" || !slices.Equal(w.Events, []string{"order.*", "invoice.sent"}) ||
		!slices.Equal(w.Subjects, []string{"shop-1", "shop-2"}) || receiver.Last().Header.Get("X-Api-Key") != "s3cret" {
		t.Errorf("the endpoint is %+v, and was sent %v", w, receiver.Last().Header)
	}
}

func TestAnEditKeepsWhatTheFormDoesNotShow(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	receiver := s.Receiver()
	id := s.add(endpoint{
		URL: strings.Replace(receiver.URL, "//", "//shop:hunter2@", 1), Events: []string{"order.*"},
		Headers: map[string]string{"X-Dropped": "old", "X-Kept": "s3cret"},
	})
	b := s.signIn()
	b.open(s.page("/endpoints/" + id + "/edit"))
	if source := eval[string](b, `document.body.outerHTML`); strings.Contains(source, "hunter2") || strings.Contains(source, "s3cret") {
		t.Errorf("the form holds a credential: %s", source)
	}
	b.press("Remove header")
	b.follow("Save changes")
	b.see("Changes saved.", "order.*")
	s.WaitReady(id)

	s.publish("order.shipped", "evt-1", `{}`)
	got := http.Request{Header: receiver.Wait(1)[0].Header}
	if _, password, _ := got.BasicAuth(); password != "hunter2" || got.Header.Get("X-Kept") != "s3cret" || got.Header.Get("X-Dropped") != "" {
		t.Errorf("the endpoint was sent %v", got.Header)
	}
}

func TestTheBannerEnablesADisabledEndpointWhoseFailuresAreThenResent(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	receiver := s.Receiver(harness.Status(http.StatusGone), harness.Status(http.StatusOK))
	id := s.add(endpoint{URL: receiver.URL})
	b := s.signIn()
	b.follow(receiver.URL)

	s.publish("order.paid", "evt-1", `{}`)
	b.seeIn(".banner", "410 Gone")
	b.follow("Enable endpoint")
	b.see("Endpoint enabled.")
	s.WaitActive(id)

	// Read as UTC, this time would be hours after the event.
	b.press("Resend since")
	b.press("1 hour ago")
	b.follow("Resend")
	b.see("queued to be sent again")
	b.seeIn("#recent", "Succeeded")
	receiver.Wait(2)
}

package browser_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/chromedp"

	"outhook.dev/outhook/api/v1alpha1"
	"outhook.dev/outhook/test/harness"
)

func TestAnOriginThatIsNotAllowedCannotFrameThePage(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	b, link := newBrowser(t, s.Env), s.link("")
	b.expectErrors("frame-ancestors")
	b.open(framing(startApp(t), link))
	b.waitError("frame-ancestors")

	// The refused frame ran no script, so the link is unused.
	b.open(framing(s.app, link))
	b.frame().see("No endpoints yet")
}

func TestForgedFormsAreRefused(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	pause := "/endpoints/" + s.add(endpoint{URL: s.Receiver().URL}) + "/pause"
	b := newBrowser(t, s.Env)
	b.expectErrors("status of 403")
	newSession := func() (formToken string) {
		b.signIn(s.link(""))
		b.follow("Add endpoint")
		return b.formToken()
	}
	earlier, genuine := newSession(), newSession()
	cookie, token := b.cookie().Name+"="+b.cookie().Value, "form_token="+genuine

	// Not even an origin that may frame the page can post to it, and not even with the token.
	b.open(s.app)
	eval[bool](b, `(() => {
		const form = Object.assign(document.createElement("form"), {method: "post", action: `+quote(s.page(pause))+`});
		form.append(Object.assign(document.createElement("input"), {name: "form_token", value: `+quote(genuine)+`}));
		document.body.appendChild(form).submit();
		return window.leaving = true;
	})()`)
	b.see("came from another site")

	for name, c := range map[string]struct {
		path, cookie, form string
		want               int
	}{
		"no token":               {pause, cookie, "", http.StatusForbidden},
		"another cookie's token": {pause, cookie, "form_token=" + earlier, http.StatusForbidden},
		"the token in the query": {pause + "?" + token, cookie, "", http.StatusForbidden},
		"no cookie":              {pause, "", token, http.StatusUnauthorized},
		"too large a body":       {pause, cookie, token + "&x=" + strings.Repeat("x", 128<<10), http.StatusRequestEntityTooLarge},
	} {
		if status, _ := s.request(http.MethodPost, c.path, c.cookie, c.form); status != c.want {
			t.Errorf("%s: answered %d, want %d", name, status, c.want)
		}
	}
	s.Must(harness.Expect(s.endpoints()[0].Enabled, "a forged form paused the endpoint"))

	status, body := s.request(http.MethodPost, pause, cookie, token)
	s.Must(harness.Expect(status == http.StatusSeeOther && !s.endpoints()[0].Enabled, "the genuine form was answered %d %s", status, body))
}

func TestMarkupStaysText(t *testing.T) {
	const markup = `</pre></textarea></title>"'><img class=injected src=x><script class=injected>console.error(1)</script>`
	s := newSite(t, harness.New(t), func(spec *v1alpha1.WebhookPortalSpec) {
		spec.Title = `</title><b class=injected>Shop</b>`
		spec.EventTypes = []v1alpha1.EventType{{Name: "order.paid", Description: markup, Example: example(`{"note":` + quote(markup) + `}`)}}
	})
	receiver := s.Receiver(harness.WithHeader("Content-Type", "text/html", harness.Body(http.StatusBadRequest, markup)))
	id := s.add(endpoint{URL: receiver.URL, Description: markup})
	s.publish("order.paid", markup, `{"<b class=injected>":"<i class=injected>"}`)
	s.waitDeliveries("phase=Failed", 1)

	b := s.signIn()
	staysText := func(selector, text string) {
		t.Helper()
		b.seeIn(selector, text)
		s.Must(harness.Expect(b.count(".injected") == 0, "%s has become markup on %s", text, b.address()))
	}
	staysText("header", "<b class=injected>Shop</b>")
	staysText("main", markup)
	b.follow("Event types")
	staysText("#catalogue", markup)

	b.open(s.page("/endpoints/" + id))
	b.press("Send test")
	b.follow("Send test")
	staysText("#test-result", markup)
	b.follow("Edit")
	s.Must(harness.Expect(b.value("Description") == markup, "the form holds %q", b.value("Description")))

	b.follow("Deliveries")
	b.fill("Event ID", markup)
	b.follow("Apply")
	staysText("tbody", markup)
	b.follow("order.paid")
	staysText("#attempts", markup)
	staysText("#payload", `"<b class=injected>": "<i class=injected>"`)
}

func TestThePolicyLetsNoOtherScriptRun(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	b := s.signIn()
	b.expectErrors("Content Security Policy")
	ran := eval[bool](b, `(document.body.append(Object.assign(document.createElement("script"), {text: "window.ran = true"})), !!window.ran)`)
	s.Must(harness.Expect(!ran, "an inline script ran"))
	b.waitError("script-src")

	headers := run(b, chromedp.Evaluate[map[string]string](`fetch(location.href).then((r) => Object.fromEntries(r.headers))`, chromedp.EvalAwaitPromise))
	for name, want := range map[string]string{"cache-control": "no-store", "x-content-type-options": "nosniff", "referrer-policy": "same-origin"} {
		if headers[name] != want {
			t.Errorf("%s is %q, want %q", name, headers[name], want)
		}
	}
}

func TestThePageOffersOnlyWhatIsAllowed(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	id := s.add(endpoint{URL: s.Receiver().URL})
	s.publish("order.paid", "evt-1", `{}`)
	sent := s.waitDeliveries("phase=Succeeded", 1)[0].ID
	b := newBrowser(t, s.Env)

	b.signIn(s.link(`{"scopes":["read"]}`))
	b.seeNo("Add endpoint")
	b.open(s.page("/endpoints/" + id))
	b.see("evt-1")
	b.seeNo("Send test", "Edit", "Pause", "Delete", "Reveal", "Rotate", "Resend")
	b.open(s.page("/deliveries/" + sent))
	b.see("200 OK")
	b.seeNo("Resend")

	b.signIn(s.link(`{"maxWebhooks":1}`))
	b.see("1 of 1 endpoints enabled. Pause or delete one to add another.")
	s.Must(harness.Expect(eval[bool](b, control("Add endpoint")+`.disabled === true`), "an endpoint can be added past the limit"))

	s.PatchWebhook(id, `metadata: {labels: {kustomize.toolkit.fluxcd.io/name: shop}}`)
	s.Eventually(func() error {
		b.open(s.page("/endpoints/" + id))
		return harness.Expect(strings.Contains(b.text("#state"), "Managed for you"), "the endpoint is not read-only")
	})
	b.see("Send test", "Reveal", "Resend")
	b.seeNo("Edit", "Pause", "Delete", "Rotate")
}

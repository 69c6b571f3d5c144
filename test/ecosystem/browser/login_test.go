package browser_test

import (
	"net/http"
	"strings"
	"testing"

	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/network"
	"github.com/chromedp/cdproto/storage"
	"github.com/chromedp/chromedp"

	"outhook.dev/outhook/test/harness"
)

// cookie returns the browser's only cookie.
func (b *tab) cookie() *network.Cookie {
	b.t.Helper()
	cookies := call(b, storage.GetCookies, storage.GetCookiesParams{}).Cookies
	b.Must(harness.Expect(len(cookies) == 1, "the browser has the cookies %+v", cookies))
	return cookies[0]
}

// formToken returns that of the page's first form.
func (b *tab) formToken() string {
	b.t.Helper()
	return eval[string](b, `document.forms[0].form_token.value`)
}

func TestALinkWorksOnceAndLeavesNoCodeBehind(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	b, link := newBrowser(t, s.Env), s.link("")
	b.expectErrors("status of 401")
	b.signIn(link)

	for _, entry := range run(b, chromedp.NavigationEntries()).Entries {
		if strings.Contains(entry.URL, "/login") {
			t.Errorf("the history holds %s", entry.URL)
		}
	}
	c := b.cookie()
	if !c.Secure || !c.HTTPOnly || c.SameSite != "None" || c.PartitionKey == nil || s.portal.PortalURL+c.Path != s.page("") {
		t.Errorf("the cookie is %+v", c)
	}

	call(b, storage.ClearCookies, storage.ClearCookiesParams{})
	b.open(link)
	b.see("This link no longer works")
	if got := b.address(); got != s.page("/login") {
		t.Errorf("the address bar holds %s", got)
	}
	b.open(s.page("/endpoints"))
	b.see("Your session has ended")
}

func TestALinkIsNotSpentByABrowserThatRefusesItsCookie(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	b, link := newBrowser(t, s.Env), s.link("")
	call(b, emulation.SetDocumentCookieDisabled, emulation.SetDocumentCookieDisabledParams{Disabled: true})
	b.open(link)
	b.see("Your browser blocks", "Allow cookies")
	b.newTab().signIn(link)
}

func TestAReloadedIframeKeepsItsSessionUntilThatIsRevoked(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	b := newBrowser(t, s.Env)
	b.expectErrors("status of 401")
	b.open(framing(s.app, s.link("")))
	frame := b.frame()
	frame.see("No endpoints yet")
	if kept := eval[string](frame, `(document.cookie = "plain=1; Secure; SameSite=None", document.cookie)`); kept != "" {
		t.Fatalf("the browser does not block third-party cookies: it kept %q", kept)
	}

	b.reload()
	frame = b.frame()
	frame.follow("Deliveries")
	frame.see("No deliveries yet")

	s.backend(http.MethodDelete, "/tokens", nil, nil)
	frame.see("this page no longer updates")
	frame.follow("Endpoints")
	frame.see("Your session has ended", "Reload the page to sign in again.")
}

func TestAFormStillWorksAfterAnotherTabHasSignedIn(t *testing.T) {
	s := newSite(t, harness.New(t), nil)
	id := s.add(endpoint{URL: s.Receiver().URL})
	b := s.signIn()
	b.open(s.page("/endpoints/" + id + "/edit"))
	b.fill("Description", "Typed before")

	before, other := b.formToken(), b.newTab()
	other.signIn(s.link(""))
	s.Eventually(func() error {
		return harness.Expect(b.formToken() != before, "the form has the token of the old cookie")
	})
	b.follow("Save changes")
	b.see("Changes saved.", "Typed before")
}

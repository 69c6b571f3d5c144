package browser_test

import (
	"context"
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/chromedp/cdproto/cdp"
	"github.com/chromedp/cdproto/emulation"
	"github.com/chromedp/cdproto/input"
	"github.com/chromedp/chromedp"
	"github.com/chromedp/chromedp/kb"

	"outhook.dev/outhook/test/harness"
)

// timeZone is the browser's. It is 5:30 ahead of UTC all year, so no test can mistake one for the other.
const timeZone = "Asia/Kolkata"

// blockThirdPartyCookies is the profile's setting of that name.
const blockThirdPartyCookies = `{"profile": {"cookie_controls_mode": 1, "block_third_party_cookies": true}}`

// tab is a browser's tab, or an iframe in one. It is worked by keyboard, and finds things by the words
// that a customer reads.
type tab struct {
	*harness.Env
	t   *testing.T
	ctx context.Context
	// top is the tab itself, or the one that holds the iframe. Keys go to it.
	top *tab

	mu sync.Mutex
	// expected holds parts of console errors that the test brings about, and logged all errors so far.
	expected, logged []string
}

// newBrowser starts a Chromium with an empty profile, which resolves no name but localhost.
func newBrowser(t *testing.T, env *harness.Env) *tab {
	t.Helper()
	found, err := findChromium()
	env.Must(err)
	// Not t.TempDir, which fails the test if Chromium's helpers are still writing as it is removed.
	profile, err := os.MkdirTemp("", "outhook-chromium-")
	env.Must(err)
	t.Cleanup(func() { _ = os.RemoveAll(profile) })
	env.Must(os.Mkdir(filepath.Join(profile, "Default"), 0o700))
	env.Must(os.WriteFile(filepath.Join(profile, "Default", "Preferences"), []byte(blockThirdPartyCookies), 0o600))

	options := append(slices.Clone(chromedp.DefaultExecAllocatorOptions[:]),
		chromedp.ExecPath(found[0]), chromedp.Env(append(found[1:], "TZ="+timeZone, "LANGUAGE=en_US")...), chromedp.UserDataDir(profile),
		chromedp.DisableGPU, chromedp.WindowSize(1280, 900), chromedp.Flag("hide-scrollbars", true),
		chromedp.IgnoreCertErrors, // for harness.PortalTLS
		chromedp.Flag("no-sandbox", os.Geteuid() == 0), chromedp.Flag("no-proxy-server", true),
		chromedp.Flag("disable-quic", true), chromedp.Flag("disable-component-update", true),
		chromedp.Flag("host-resolver-rules", "MAP * ~NOTFOUND, EXCLUDE localhost, EXCLUDE 127.0.0.1"),
	)
	ctx, stop := chromedp.NewExecAllocator(context.Background(), options...)
	t.Cleanup(stop)
	return (&tab{Env: env, t: t, ctx: ctx}).attach(nil)
}

// newTab opens another tab of the same browser.
func (b *tab) newTab() *tab { return b.attach(nil) }

func (b *tab) attach(top *tab, options ...chromedp.ContextOption) *tab {
	b.t.Helper()
	ctx, closeTab := chromedp.NewContext(b.ctx, options...)
	next := &tab{Env: b.Env, t: b.t, ctx: ctx, top: top}
	b.Must(chromedp.Do(ctx))
	if top == nil {
		next.top = next
	}
	// Of several windows, only one would have the focus.
	call(next, emulation.SetFocusEmulationEnabled, emulation.SetFocusEmulationEnabledParams{Enabled: true})
	var watching sync.WaitGroup
	messages := chromedp.Console(ctx)
	watching.Go(func() {
		for message, err := range messages {
			if err == nil && (message.Type == chromedp.ConsoleError || message.IsException()) && !next.top.record(message.Text) {
				b.t.Errorf("the console has an error from %s: %s", message.URL, message.Text)
			}
		}
	})
	b.t.Cleanup(func() {
		closeTab()
		watching.Wait()
	})
	return next
}

// expectErrors lets the console have errors that contain one of these, such as "status of 422".
func (b *tab) expectErrors(parts ...string) {
	b.top.mu.Lock()
	defer b.top.mu.Unlock()
	b.top.expected = append(b.top.expected, parts...)
}

// waitError waits until the console has had an error that contains part.
func (b *tab) waitError(part string) {
	b.t.Helper()
	b.Eventually(func() error {
		b.top.mu.Lock()
		defer b.top.mu.Unlock()
		return harness.Expect(strings.Contains(strings.Join(b.top.logged, "\n"), part), "the console has only the errors %q", b.top.logged)
	})
}

func (b *tab) record(text string) (expected bool) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.logged = append(b.logged, text)
	return slices.ContainsFunc(b.expected, func(part string) bool { return strings.Contains(text, part) })
}

// frame returns the tab's iframe, which is a target of its own because it is of another site.
func (b *tab) frame() (frame *tab) {
	b.t.Helper()
	b.seeIn("h1", "Settings") // Until the tab has loaded, the iframe of the page before may be listed.
	b.Eventually(func() error {
		targets, err := chromedp.Targets(b.ctx)
		for _, target := range targets {
			if target.Type == "iframe" && strings.HasSuffix(target.URL, "/endpoints") {
				frame = b.attach(b, chromedp.WithTargetID(target.TargetID))
			}
		}
		return harness.Expect(frame != nil, "no iframe of another site has signed in (%v)", err)
	})
	eval[bool](b, `(document.querySelector("iframe").contentWindow.focus(), true)`)
	return frame
}

func try[T any](b *tab, action chromedp.Action[T]) (T, error) {
	ctx, cancel := context.WithTimeout(b.ctx, harness.Patience)
	defer cancel()
	return chromedp.Run(ctx, action)
}

func run[T any](b *tab, action chromedp.Action[T]) T {
	b.t.Helper()
	value, err := try(b, action)
	b.Must(err)
	return value
}

func call[P, R any](b *tab, command cdp.Command[P, R], params P) R {
	b.t.Helper()
	return run(b, func(ctx context.Context, t *chromedp.Target) (R, error) { return cdp.Call(ctx, t, command, params) })
}

// eval returns the value of a JavaScript expression, once the page has loaded and it does not throw.
func eval[T any](b *tab, expression string) (value T) {
	b.t.Helper()
	b.Eventually(func() (err error) {
		value, err = try(b, chromedp.Evaluate[T](`(async () => {
			if (document.readyState !== "complete" || window.leaving) throw new Error("the next page has not loaded");
			return `+expression+`
		})()`, chromedp.EvalAwaitPromise))
		return err
	})
	return value
}

func quote(text string) string {
	quoted, _ := json.Marshal(text) // Any string can be encoded.
	return string(quoted)
}

// open goes to an address, without waiting for what its script does next.
func (b *tab) open(address string) {
	b.t.Helper()
	eval[bool](b, `(window.leaving = true, location.assign(`+quote(address)+`), true)`)
}

func (b *tab) reload() {
	b.t.Helper()
	eval[bool](b, `(window.leaving = true, location.reload(), true)`)
}

func (b *tab) address() string {
	b.t.Helper()
	return eval[string](b, `location.href`)
}

// text returns what can be read in the first element that a selector finds, with single spaces.
func (b *tab) text(selector string) string {
	b.t.Helper()
	return strings.Join(strings.Fields(eval[string](b, `document.querySelector(`+quote(selector)+`).innerText`)), " ")
}

func (b *tab) count(selector string) int {
	b.t.Helper()
	return eval[int](b, `document.querySelectorAll(`+quote(selector)+`).length`)
}

// see waits until the page shows all of the texts.
func (b *tab) see(texts ...string) {
	b.t.Helper()
	b.seeIn("body", texts...)
}

func (b *tab) seeIn(selector string, texts ...string) {
	b.t.Helper()
	b.Eventually(func() error {
		shown := b.text(selector)
		for _, text := range texts {
			if !strings.Contains(shown, text) {
				return fmt.Errorf("%s does not show %q, but: %s", selector, text, shown)
			}
		}
		return nil
	})
}

// seeNo requires that the page shows none of the texts.
func (b *tab) seeNo(texts ...string) {
	b.t.Helper()
	shown := b.text("body")
	for _, text := range texts {
		b.Must(harness.Expect(!strings.Contains(shown, text), "the page shows %q: %s", text, shown))
	}
}

// seeRows waits until the list of deliveries has n rows.
func (b *tab) seeRows(n int) {
	b.t.Helper()
	b.Eventually(func() error {
		return harness.Expect(b.count("tbody tr") == n, "the list does not have %d rows: %s", n, b.text("main"))
	})
}

// control is an expression for the visible link, button or field of a name, or else the first whose
// name begins with it. An open dialog hides the rest.
func control(name string) string {
	return `((name) => {
		const nameOf = (e) => (e.ariaLabel ?? e.labels?.[0]?.innerText ?? e.innerText).trim();
		const controls = [...(document.querySelector("dialog[open]") ?? document).querySelectorAll("a, button, input, select, textarea, summary")]
			.filter((e) => e.checkVisibility());
		const found = controls.find((e) => nameOf(e) === name) ?? controls.find((e) => nameOf(e).startsWith(name));
		if (!found) throw new Error("no control is named " + name + " on: " + document.body.innerText);
		return found;
	})(` + quote(name) + `)`
}

// focus returns the key that activates the control.
func (b *tab) focus(name string, leaving bool) (key string) {
	b.t.Helper()
	return eval[string](b, fmt.Sprintf(`((e) => {
		e.focus();
		e.select?.();
		if (document.activeElement !== e || !document.hasFocus()) throw new Error("the control does not take the focus");
		window.leaving = %t;
		return e.matches("[type=checkbox], [type=radio]") ? " " : %s;
	})(%s)`, leaving, quote(kb.Enter), control(name)))
}

// press activates a control that stays on the page.
func (b *tab) press(name string) {
	b.t.Helper()
	run(b.top, chromedp.KeyEvent(b.focus(name, false)))
}

// follow activates a control that loads a page. Whatever comes next waits for that page.
func (b *tab) follow(name string) {
	b.t.Helper()
	b.focus(name, true)
	// The key is not released, as an event that reaches a page while it is replaced gets no answer.
	call(b.top, input.DispatchKeyEvent, input.DispatchKeyEventParams{Type: "keyDown", Key: "Enter", Code: "Enter", Text: kb.Enter, WindowsVirtualKeyCode: 13})
}

// fill replaces the text of a field.
func (b *tab) fill(name, text string) {
	b.t.Helper()
	b.focus(name, false)
	call(b.top, input.InsertText, input.InsertTextParams{Text: text})
	b.Eventually(func() error { return harness.Expect(b.value(name) == text, "%s holds %q", name, b.value(name)) })
}

// choose sets a select to the option with a text, or a time field to a value.
func (b *tab) choose(name, choice string) {
	b.t.Helper()
	eval[string](b, `((e, choice) => e.value = e.options ? [...e.options].find((o) => o.text === choice).value : choice)(`+control(name)+`, `+quote(choice)+`)`)
}

func (b *tab) value(name string) string {
	b.t.Helper()
	return eval[string](b, control(name)+`.value`)
}

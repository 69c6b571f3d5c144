package page

import (
	"bytes"
	"encoding/json"
	"html"
	"regexp"
	"strings"
	"testing"
)

func TestJSONIsIndentedAndColouredWithoutChangingItsNumbersOrOrder(t *testing.T) {
	want := `{
  <span class="json-key">&#34;b&#34;:</span> <span class="json-scalar">12345678901234567890.50</span>,
  <span class="json-key">&#34;a&#34;:</span> <span class="json-string">&#34;\&#34;:&lt;&#34;</span>
}`
	if got := formattedHTML(`{"b":12345678901234567890.50,"a":"\":<"}`); got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestABodyThatWouldGrowTooMuchIsShownAsItIs(t *testing.T) {
	for _, body := range []string{strings.Repeat("[", 5000) + strings.Repeat("]", 5000), "[" + strings.Repeat("1,", maxIndentedBytes) + "1]"} {
		if got := formattedHTML(body); got != body {
			t.Errorf("a body of %d bytes became %d", len(body), len(got))
		}
	}
}

var ownSpans = regexp.MustCompile(`<span class="json-\w+">|</span>`)

func FuzzAFormattedBodyHasNoMarkupButItsOwnAndLosesNothing(f *testing.F) {
	for _, seed := range []string{"", "<script>", `{"</span><b>":["\\",-1e-3,null,"&amp;"]}`, `{"cut": "sho`, "\"\xff\"", ` "a" `} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, body string) {
		escaped := ownSpans.ReplaceAllString(formattedHTML(body), "")
		if strings.ContainsAny(escaped, `<>"`) {
			t.Fatalf("%q became %q", body, escaped)
		}
		var got, want bytes.Buffer
		shown := html.UnescapeString(escaped)
		if shown != body && (json.Compact(&got, []byte(shown)) != nil || json.Compact(&want, []byte(body)) != nil || got.String() != want.String()) {
			t.Fatalf("%q is shown as %q", body, shown)
		}
	})
}

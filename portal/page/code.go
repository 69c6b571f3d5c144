package page

import (
	"bytes"
	"encoding/json"
	"html"
	"regexp"
	"strings"

	"github.com/a-h/templ"

	"outhook.dev/outhook/internal/event"
)

// Indenting multiplies a text's size by its depth, and colouring by about ten. What is past these
// bounds is shown as it is.
const (
	maxIndentedBytes, maxIndentedDepth = 256 << 10, 20
	maxColoredBytes                    = 64 << 10
)

// jsonToken matches a key with its colon, a string, or another scalar, in JSON that is known to be valid.
var jsonToken = regexp.MustCompile(`"(?:[^"\\]|\\.)*":?|[-\w][-+.\w]*`)

// formatted shows a body as text, indented and coloured if it is JSON.
func formatted(body string) templ.Component { return templ.Raw(formattedHTML(body)) }

func formattedHTML(body string) string {
	var indented bytes.Buffer
	if len(body) > maxIndentedBytes || event.DeeperThan([]byte(body), maxIndentedDepth) || json.Indent(&indented, []byte(body), "", "  ") != nil {
		return html.EscapeString(body)
	}
	text := strings.TrimSpace(indented.String())
	if len(text) > maxColoredBytes {
		return html.EscapeString(text)
	}
	var out strings.Builder
	end := 0
	for _, at := range jsonToken.FindAllStringIndex(text, -1) {
		token, class := text[at[0]:at[1]], "json-scalar"
		switch token[len(token)-1] {
		case ':':
			class = "json-key"
		case '"':
			class = "json-string"
		}
		out.WriteString(html.EscapeString(text[end:at[0]]) + `<span class="` + class + `">` + html.EscapeString(token) + "</span>")
		end = at[1]
	}
	return out.String() + html.EscapeString(text[end:])
}

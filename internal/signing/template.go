package signing

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
)

// The placeholders of a template.
const (
	PlaceholderID        = "{id}"
	PlaceholderTimestamp = "{timestamp}"
	PlaceholderBody      = "{body}"
	PlaceholderSignature = "{signature}"
)

// Part is a piece of a template. Exactly one of its fields is set.
type Part struct{ Text, Placeholder string }

// Template is text with placeholders. It is split once, so what fills a placeholder is never searched for more.
type Template []Part

// Has reports whether the template holds a placeholder.
func (t Template) Has(placeholder string) bool {
	return slices.Contains(t, Part{Placeholder: placeholder})
}

var templatePart = regexp.MustCompile(`[^{}]+|\{[^{}]*\}|[{}]`)

// parseTemplate reads a template that must hold one placeholder, and may hold the id and the timestamp.
func parseTemplate(source, required string) (Template, error) {
	var t Template
	for _, part := range templatePart.FindAllString(source, -1) {
		switch {
		case part == required || part == PlaceholderID || part == PlaceholderTimestamp:
			t = append(t, Part{Placeholder: part})
		case strings.ContainsAny(part, "{}"):
			return nil, fmt.Errorf("%q is no placeholder here; write braces only in %s, %s and %s", part, PlaceholderID, PlaceholderTimestamp, required)
		default:
			t = append(t, Part{Text: part})
		}
	}
	if !t.Has(required) {
		return nil, fmt.Errorf("it must hold %s", required)
	}
	return t, nil
}

// expand returns a part's text. The body and the signature are its caller's to fill in.
func (p Part) expand(id, timestamp string) string {
	switch p.Placeholder {
	case PlaceholderID:
		return id
	case PlaceholderTimestamp:
		return timestamp
	}
	return p.Text
}

package event

import (
	"net/url"
	"regexp"
)

// notInURI matches a percent-encoded byte, or a character that RFC 3986 allows nowhere.
var notInURI = regexp.MustCompile(`%[0-9A-Fa-f]{2}|[^A-Za-z0-9._~:/?#\[\]@!$&'()*+,;=-]`)

// EscapeURI percent-encodes the characters that a URI cannot hold, and leaves what is encoded already.
func EscapeURI(text string) string {
	return notInURI.ReplaceAllStringFunc(text, func(match string) string {
		if len(match) == 3 && match[0] == '%' {
			return match
		}
		return url.PathEscape(match)
	})
}

package signing

import (
	"crypto/hmac"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"
)

// Pattern returns a regular expression for the header's value. Its groups are named signature, previous
// if the format has room for two, and id and timestamp if the value holds those.
func (h *HMAC) Pattern() string {
	// Fixed lengths keep apart what a template does not separate.
	signature := fmt.Sprintf("[0-9a-f]{%d}", len(h.signature(nil, "", "", nil)))
	if h.Base64 {
		signature = strings.Replace(signature, "0-9a-f", "0-9A-Za-z+/=", 1)
	}
	pattern := "^"
	for i, part := range h.Value {
		switch part.Placeholder {
		case PlaceholderID:
			pattern += "(?P<id>[0-9A-Za-z_-]+)"
		case PlaceholderTimestamp:
			pattern += "(?P<timestamp>[0-9]{10})"
		case PlaceholderSignature:
			if pattern += "(?P<signature>" + signature + ")"; h.Separator != "" {
				pattern += "(?:" + regexp.QuoteMeta(h.Separator) + "(?P<previous>" + signature + "))?"
			}
		default:
			if i == 0 {
				part.Text = strings.TrimLeft(part.Text, " ") // as HTTP does
			}
			pattern += regexp.QuoteMeta(part.Text)
		}
	}
	return pattern + "$"
}

// Verify returns nil if one of a request's signatures was made with the key, and its timestamp is recent
// if that is signed. An id or timestamp that the signature's header lacks is read from its own.
func (h *HMAC) Verify(key []byte, header http.Header, body []byte, now time.Time) error {
	if header.Get(h.Header) == "" {
		return fmt.Errorf("the header %s is missing", h.Header)
	}
	pattern, err := regexp.Compile(h.Pattern())
	if err != nil {
		return err
	}
	groups := pattern.FindStringSubmatch(header.Get(h.Header))
	if groups == nil {
		return fmt.Errorf("%w: the header %s has another format", errMismatch, h.Header)
	}
	found := map[string]string{"id": header.Get(HeaderID), "timestamp": header.Get(HeaderTimestamp)}
	for i, name := range pattern.SubexpNames() {
		found[name] = groups[i]
	}
	switch {
	case h.Content.Has(PlaceholderID) && found["id"] == "":
		return fmt.Errorf("the header %s is missing", HeaderID)
	case h.Content.Has(PlaceholderTimestamp) && found["timestamp"] == "":
		return fmt.Errorf("the header %s is missing", HeaderTimestamp)
	case h.Content.Has(PlaceholderTimestamp):
		if _, err := checkTimestamp("the signed timestamp", found["timestamp"], now); err != nil {
			return err
		}
	}
	want := []byte(h.signature(key, found["id"], found["timestamp"], body))
	if !hmac.Equal([]byte(found["signature"]), want) && !hmac.Equal([]byte(found["previous"]), want) {
		return errMismatch
	}
	return nil
}

package signing

import (
	"cmp"
	"crypto/hmac"
	"crypto/sha256"
	"crypto/sha512"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"fmt"
	"io"
	"slices"
	"strconv"
	"strings"
)

// HMACFormat describes a signature in one header, as many senders make it. But for the header's name,
// the zero value is the SHA-256 of the body in hex.
type HMACFormat struct {
	Header         string
	SHA512, Base64 bool
	// Content is the template of what is signed, and Value that of the header.
	Content, Value string
	// Prefix goes before the signature where there is no Value. It is plain text.
	Prefix string
	// Separator goes between the signatures of two keys. Without one, only the first key signs.
	Separator string
}

// HMAC signs and verifies in one format. It is safe for concurrent use.
type HMAC struct {
	Header         string
	SHA512, Base64 bool
	Content, Value Template
	Separator      string
}

// NewHMAC reads a format's templates. Its errors begin with the name of the one at fault.
func NewHMAC(f HMACFormat) (*HMAC, error) {
	content, err := parseTemplate(cmp.Or(f.Content, PlaceholderBody), PlaceholderBody)
	if err != nil {
		return nil, fmt.Errorf("content: %w", err)
	}
	value, err := parseTemplate(cmp.Or(f.Value, PlaceholderSignature), PlaceholderSignature)
	if err != nil {
		return nil, fmt.Errorf("value: %w", err)
	}
	for i, part := range value {
		if part.Placeholder != "" && slices.Contains(value[:i], part) {
			return nil, fmt.Errorf("value: it may hold %s only once", part.Placeholder)
		}
	}
	if f.Prefix != "" {
		if f.Value != "" {
			return nil, errors.New("prefix: it cannot be set with value; write it into value")
		}
		value = slices.Insert(value, 0, Part{Text: f.Prefix})
	}
	return &HMAC{Header: f.Header, SHA512: f.SHA512, Base64: f.Base64, Content: content, Value: value, Separator: f.Separator}, nil
}

// Sign returns the value of the signature's header. keys holds the current key, and perhaps the previous
// one after it. The timestamp is in Unix seconds.
func (h *HMAC) Sign(keys [][]byte, id string, timestamp int64, body []byte) string {
	seconds := strconv.FormatInt(timestamp, 10)
	var value strings.Builder
	for _, part := range h.Value {
		if part.Placeholder != PlaceholderSignature {
			value.WriteString(part.expand(id, seconds))
			continue
		}
		value.WriteString(h.signature(keys[0], id, seconds, body))
		if len(keys) > 1 && h.Separator != "" {
			value.WriteString(h.Separator)
			value.WriteString(h.signature(keys[1], id, seconds, body))
		}
	}
	return value.String()
}

func (h *HMAC) signature(key []byte, id, timestamp string, body []byte) string {
	algorithm := sha256.New
	if h.SHA512 {
		algorithm = sha512.New
	}
	mac := hmac.New(algorithm, key)
	for _, part := range h.Content {
		if part.Placeholder == PlaceholderBody {
			mac.Write(body)
		} else {
			_, _ = io.WriteString(mac, part.expand(id, timestamp)) // A hash never fails.
		}
	}
	if h.Base64 {
		return base64.StdEncoding.EncodeToString(mac.Sum(nil))
	}
	return hex.EncodeToString(mac.Sum(nil))
}

package signing

import (
	"crypto/ed25519"
	"crypto/hmac"
	"encoding/base64"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"
)

// Tolerance is how far a request's timestamp may be from the receiver's clock.
const Tolerance = 5 * time.Minute

var errMismatch = errors.New("the signature does not match the key")

// Verifier checks Standard Webhooks signatures.
type Verifier struct {
	key    Key
	public ed25519.PublicKey
}

// NewVerifier takes what ParseKey takes, or a public key that begins with whpk_.
func NewVerifier(text string) (Verifier, error) {
	encoded, public := strings.CutPrefix(strings.TrimSpace(text), publicPrefix)
	if !public {
		key, err := ParseKey(text)
		return Verifier{key: key}, err
	}
	key, err := base64.RawStdEncoding.DecodeString(strings.TrimRight(encoded, "="))
	if err != nil || len(key) != ed25519.PublicKeySize {
		return Verifier{}, errors.New("a public key is whpk_ and the base64 of 32 bytes")
	}
	return Verifier{public: key}, nil
}

// Verify returns nil if a request is recent and any of its signatures was made with the key.
func (v Verifier) Verify(header http.Header, body []byte, now time.Time) error {
	for _, name := range []string{HeaderID, HeaderTimestamp, HeaderSignature} {
		if header.Get(name) == "" {
			return fmt.Errorf("the header %s is missing", name)
		}
	}
	timestamp, err := checkTimestamp("the header "+HeaderTimestamp, header.Get(HeaderTimestamp), now)
	if err != nil {
		return err
	}
	if !slices.ContainsFunc(strings.Fields(header.Get(HeaderSignature)), v.matcher(header.Get(HeaderID), timestamp, body)) {
		return errMismatch
	}
	return nil
}

func (v Verifier) matcher(id string, timestamp int64, body []byte) func(signature string) bool {
	if v.public == nil {
		// Both kinds of signature are deterministic, so whoever has the key can make it again.
		want := []byte(Sign([]Key{v.key}, id, timestamp, body))
		return func(signature string) bool { return hmac.Equal([]byte(signature), want) }
	}
	signed := fmt.Appendf(nil, "%s.%d.%s", id, timestamp, body)
	return func(signature string) bool {
		encoded, ok := strings.CutPrefix(signature, "v1a,")
		decoded, err := base64.StdEncoding.DecodeString(encoded)
		return ok && err == nil && ed25519.Verify(v.public, signed, decoded)
	}
}

// checkTimestamp reads Unix seconds that must be near now. what names them in an error.
func checkTimestamp(what, seconds string, now time.Time) (int64, error) {
	timestamp, err := strconv.ParseInt(seconds, 10, 64)
	if err != nil {
		return 0, fmt.Errorf("%s is not in Unix seconds", what)
	}
	if now.Sub(time.Unix(timestamp, 0)).Abs() > Tolerance {
		return 0, fmt.Errorf("%s is more than %s from this machine's clock", what, Tolerance)
	}
	return timestamp, nil
}

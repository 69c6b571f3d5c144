package signing

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/hex"
	"net/http"
	"strconv"
	"strings"
	"testing"
	"time"
)

const signedAt = 1767323045

func hexSHA256(key, content string) string {
	mac := hmac.New(sha256.New, []byte(key))
	mac.Write([]byte(content))
	return hex.EncodeToString(mac.Sum(nil))
}

func mustHMAC(t *testing.T, f HMACFormat) *HMAC {
	t.Helper()
	f.Header = "X-Signature"
	h, err := NewHMAC(f)
	if err != nil {
		t.Fatal(err)
	}
	return h
}

var (
	stripeFormat = HMACFormat{Content: "{timestamp}.{body}", Value: "t={timestamp},v1={signature}", Separator: ",v1="}
	slackFormat  = HMACFormat{Content: "v0:{timestamp}:{body}", Value: "v0={signature}"}
	bothKeys     = [][]byte{[]byte("new"), []byte("old")}
)

func TestAnHMACFollowsItsTemplatesAndExpandsNothingInTheBody(t *testing.T) {
	const body = `{"a":"{timestamp}{id}{body}{signature}"}`
	for name, c := range map[string]struct {
		format HMACFormat
		keys   [][]byte
		want   string
	}{
		"the default":             {HMACFormat{}, bothKeys, hexSHA256("new", body)},
		"a prefix is no template": {HMACFormat{Prefix: "{id}="}, bothKeys, "{id}=" + hexSHA256("new", body)},
		"room for one":            {slackFormat, bothKeys, "v0=" + hexSHA256("new", "v0:1767323045:"+body)},
		"room for two, one key":   {stripeFormat, bothKeys[:1], "t=1767323045,v1=" + hexSHA256("new", "1767323045."+body)},
		"room for two": {stripeFormat, bothKeys,
			"t=1767323045,v1=" + hexSHA256("new", "1767323045."+body) + ",v1=" + hexSHA256("old", "1767323045."+body)},
		"text after two": {HMACFormat{Content: "{body}\n{id}{id}", Value: "[{signature}]{id}", Separator: " "}, bothKeys,
			"[" + hexSHA256("new", body+"\nevt_1evt_1") + " " + hexSHA256("old", body+"\nevt_1evt_1") + "]evt_1"},
	} {
		if got := mustHMAC(t, c.format).Sign(c.keys, "evt_1", signedAt, []byte(body)); got != c.want {
			t.Errorf("%s: got %s, want %s", name, got, c.want)
		}
	}
}

func TestABadTemplateIsRefusedByName(t *testing.T) {
	for f, want := range map[HMACFormat]string{
		{Content: "{timestamp}"}:               "content: it must hold {body}",
		{Content: "{body}{signature}"}:         `content: "{signature}" is no placeholder`,
		{Content: "{{body}}"}:                  `content: "{" is no placeholder`,
		{Value: "t={timestamp}"}:               "value: it must hold {signature}",
		{Value: "{Signature}"}:                 `value: "{Signature}" is no placeholder`,
		{Value: "{signature}{body}"}:           `value: "{body}" is no placeholder`,
		{Value: "{signature},{signature}"}:     "value: it may hold {signature} only once",
		{Value: "{signature}", Prefix: "sha="}: "prefix: it cannot be set with value",
	} {
		if _, err := NewHMAC(f); err == nil || !strings.HasPrefix(err.Error(), want) {
			t.Errorf("%+v: error %v, want %q", f, err, want)
		}
	}
}

func TestAnHMACVerifiesWithEachKeyThatSignedAndNothingElse(t *testing.T) {
	body, now := []byte("{}"), time.Unix(signedAt, 0)
	for _, f := range []HMACFormat{
		{}, {Prefix: " sha256="}, stripeFormat, slackFormat,
		{SHA512: true, Base64: true, Content: "{id}.{body}", Value: "{id}{timestamp}{signature}", Separator: "="},
		{Content: "{id}{timestamp}{body}", Value: `(\{signature}`, Separator: "a"},
	} {
		h, header := mustHMAC(t, f), http.Header{}
		header.Set(h.Header, strings.TrimSpace(h.Sign(bothKeys, "evt_1", signedAt, body)))
		if !h.Value.Has(PlaceholderID) {
			header.Set(HeaderID, "evt_1")
		}
		if !h.Value.Has(PlaceholderTimestamp) {
			header.Set(HeaderTimestamp, strconv.Itoa(signedAt))
		}
		for name, c := range map[string]struct {
			err     error
			genuine bool
		}{
			"the current key":  {h.Verify(bothKeys[0], header, body, now), true},
			"the previous key": {h.Verify(bothKeys[1], header, body, now), f.Separator != ""},
			"another key":      {h.Verify([]byte("other"), header, body, now), false},
			"another body":     {h.Verify(bothKeys[0], header, []byte("[]"), now), false},
			"no header":        {h.Verify(bothKeys[0], http.Header{}, body, now), false},
			"an hour later":    {h.Verify(bothKeys[0], header, body, now.Add(time.Hour)), !strings.Contains(f.Content, "{timestamp}")},
		} {
			if (c.err == nil) != c.genuine {
				t.Errorf("%+v with %s: error %v, want genuine to be %v", f, name, c.err, c.genuine)
			}
		}
	}
}

func FuzzATemplateIsRefusedOrVerifiesWhatItSigns(f *testing.F) {
	f.Add(stripeFormat.Content, stripeFormat.Value, stripeFormat.Separator)
	f.Add("{body}{", "}{signature}", "")
	f.Add("{id}{body}", "$^*{signature}+?{timestamp}", "|")
	f.Fuzz(func(t *testing.T, content, value, separator string) {
		h, err := NewHMAC(HMACFormat{Header: "S", Content: content, Value: value, Separator: separator})
		unprintable := func(r rune) bool { return r <= ' ' || r > '~' }
		if err != nil || strings.ContainsFunc(value+separator, unprintable) {
			return
		}
		header := http.Header{"S": {h.Sign(bothKeys, "evt_", signedAt, nil)}, "Webhook-Id": {"evt_"}, "Webhook-Timestamp": {strconv.Itoa(signedAt)}}
		// An id that nothing separates from two signatures can be read in more than one way.
		if err := h.Verify(bothKeys[0], header, nil, time.Unix(signedAt, 0)); err != nil && (separator == "" || !h.Value.Has(PlaceholderID)) {
			t.Fatalf("%s: %v", header, err)
		}
	})
}

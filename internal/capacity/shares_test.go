package capacity

import (
	"strings"
	"testing"

	"outhook.dev/outhook/api/v1alpha1"
)

// newShares returns the Shares of a store with room for ten of the claims of 2,000 bytes.
func newShares(s *store) *Shares {
	return NewShares(s.Ledger, SharesOptions{MaxBytes: 20_000, FullCode: "StoreFull", Name: "the store", MaxBytesSetting: "--max"})
}

func shareOfOne(w *v1alpha1.Webhook) { w.Spec.Limits.StreamBacklog = 1 }
func strict(w *v1alpha1.Webhook)     { w.Spec.Ordering = v1alpha1.OrderingStrict }

func TestSharesAdmit(t *testing.T) {
	one := Count{Deliveries: 1, Bytes: 2000}
	for _, c := range []struct {
		name    string
		options []option // of Webhook a
		count   Count    // of Webhook a
		store   Counts
		// request has a word for each claim: its Webhook, then i if it has an id, e if it exists,
		// r if it is a repeat, L if it is large, and A if it always overflows.
		request, want string
	}{
		{name: "there is room", request: "a b a", want: "QQQ"},
		{name: "a full healthy Webhook refuses an event without an id whole", options: []option{shareOfOne}, count: one, request: "b a", want: "RR BacklogFull"},
		{name: "an event with an id goes to the others", options: []option{shareOfOne}, count: one, request: "bi ai", want: "QR BacklogFull"},
		{name: "what is known needs no room", options: []option{shareOfOne}, count: one, request: "ai aie air", want: "RSQ BacklogFull"},
		{name: "an ailing Webhook overflows", options: []option{shareOfOne, suspended}, request: "a a b", want: "QOQ"},
		{name: "so does one that is catching up", options: []option{shareOfOne}, count: Count{Overflows: true}, request: "a a", want: "QO"},
		{name: "a claim may ask to overflow at a healthy Webhook", options: []option{shareOfOne}, request: "aA aA", want: "QO"},
		{name: "a small claim does not pass a refused one", request: "aiL ai bi", want: "RRQ BacklogFull"},
		{name: "nor one that overflowed", options: []option{suspended}, request: "aL a", want: "OO"},
		{name: "nor, under order, one that is withdrawn", options: []option{strict}, request: "ai a ai bL", want: "QRRR BacklogFull"},
		{name: "without order it may", request: "ai a ai bL", want: "QRQR BacklogFull"},
		{name: "a Webhook gets half of the bytes", count: Count{Deliveries: 1, Bytes: 8000}, request: "ai ai", want: "QR BacklogFull"},
		{name: "its bytes are estimated if need be", count: Count{Deliveries: 4}, store: Counts{Bytes: 8000}, request: "ai ai", want: "QR BacklogFull"},
		{name: "the store is full", store: Counts{Bytes: 18_000}, request: "ai bi", want: "QR StoreFull"},
		{name: "an ailing Webhook gets one event in the second half", options: []option{suspended}, store: Counts{Bytes: 10_000}, request: "a a b b", want: "QOQQ"},
		{name: "the store's own size counts", store: Counts{MaxBytes: 4000}, request: "ai ai", want: "QR BacklogFull"},
		{name: "and its limit for each Webhook", store: Counts{MaxEach: 2}, count: one, request: "ai ai", want: "QR BacklogFull"},
	} {
		t.Run(c.name, func(t *testing.T) {
			s := newStore()
			shares, webhooks := newShares(s), map[byte]*v1alpha1.Webhook{'a': s.webhook("a", c.options...), 'b': s.webhook("b")}
			c.store.Webhooks = map[WebhookID]Count{IDOf(webhooks['a']): c.count}
			shares.Complete(c.store)
			var claims []*Claim
			for word := range strings.FieldsSeq(c.request) {
				claim := s.claims(webhooks[word[0]])[0]
				claim.Repeatable, claim.Exists, claim.Repeat = strings.Contains(word, "i"), strings.Contains(word, "e"), strings.Contains(word, "r")
				if claim.Bytes = 2000 + objectOnlyBytes; strings.Contains(word, "L") {
					claim.Bytes += 9000
				}
				if strings.Contains(word, "A") {
					claim.Mode = Always
				}
				claims = append(claims, claim)
			}
			if got := verdicts(claims, shares.Admit(claims)); got != c.want {
				t.Errorf("got %q, want %q", got, c.want)
			}
		})
	}
}

func TestAShareIsHeldUntilReleasedOrCounted(t *testing.T) {
	for name, c := range map[string]struct {
		then func(*Shares, *Claim)
		free bool
	}{
		"nothing":                  {func(*Shares, *Claim) {}, false},
		"released":                 {func(s *Shares, c *Claim) { s.Release(c) }, true},
		"withdrawn":                {func(s *Shares, c *Claim) { s.KeepRepeatable([]*Claim{c}) }, true},
		"a count that began late":  {func(s *Shares, c *Claim) { s.Written([]*Claim{c}); s.Begin(); s.Complete(Counts{}) }, true},
		"a count that had begun":   {func(s *Shares, c *Claim) { s.Written([]*Claim{c}); s.Complete(Counts{}) }, false},
		"a count that failed":      {func(s *Shares, c *Claim) { s.Written([]*Claim{c}); s.Begin() }, false},
		"a count during the write": {func(s *Shares, _ *Claim) { s.Begin(); s.Complete(Counts{}) }, false},
		"an outdated count": {func(s *Shares, c *Claim) {
			s.Written([]*Claim{c})
			s.Begin()
			s.Complete(Counts{Outdated: func(WebhookID) bool { return true }})
		}, false},
	} {
		s := newStore()
		shares, w := newShares(s), s.webhook("orders", shareOfOne)
		first := s.claims(w)
		shares.Begin()
		if full := shares.Admit(first); full != nil {
			t.Fatal(full)
		}
		c.then(shares, first[0])
		if full := shares.Admit(s.claims(w)); (full == nil) != c.free {
			t.Errorf("after %s: got %v", name, full)
		}
	}
}

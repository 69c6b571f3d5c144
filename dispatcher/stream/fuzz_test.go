package stream

import (
	"strings"
	"testing"
)

func FuzzSubjectsAndPlacesAreWrittenAsTheyAreRead(f *testing.F) {
	for _, seed := range []string{"", "outhook.queue.shop.a_b.uid", "outhook.queue...", "outhook.history.shop", "7-0", "07-0", "1--1", "1-2-3"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		prefix, _, _ := strings.Cut(text, ".")
		if id, ok := parseSubject(text); ok && queueSubject(prefix, id) != text {
			t.Errorf("the subject %q reads as %+v", text, id)
		}
		if p, err := ParsePlace(text); err == nil && text != "" && (p.String() != text || p.Record < 0) {
			t.Errorf("the place %q reads as %+v", text, p)
		}
	})
}
